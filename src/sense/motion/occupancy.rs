//! Whether a sensor that lies still has a body under it: soon enough for the wave, and then for certain.

use super::follower::FRAME_S;
use crate::breath::{BodyEvidence, MAX_HOLD_S};
use crate::dsp::ease;
use crate::dsp::vector::{Vector, length, plus};

/// The network's log odds of a body at which the wave is shown, and under which it rests again.
const SHOWS: (f32, f32) = (1.5, -0.5);
/// Under these it lies on a table, and so whoever had it has gone.
const TABLE: f32 = -2.0;
/// Noise alone never keeps them over these for a second.
const BEYOND_NOISE: f32 = 3.5;
/// The network starts out expecting a body, and needs this long to see that a table is none.
const FIRST_LOOK_S: f32 = 0.6;
/// A body is certain once the log odds, added up over the seconds in which the wave was shown, reach this.
const CERTAIN_S: f32 = 9.0;
/// After this many turns it has breathed, and stillness may be a hold.
const BREATHED_TURNS: u8 = 2;
/// The search is called off after this long with no sign of a body.
const SEARCH_S: f32 = 5.0;
/// Noise takes a sensor as far in a moment as in a second. A body takes it this many times further.
const WANDERS: f32 = 1.6;
const MOMENT_FRAMES: usize = 3;
const SECOND_FRAMES: usize = 10;

#[derive(Default)]
pub struct Occupancy {
    age_s: f32,
    log_odds: f32,
    mean_log_odds: f32,
    log_odds_s: f32,
    is_shown: bool,
    /// Since the last turn that was a body's, or since the body was found. None until it is certain.
    since_breath_s: Option<f32>,
    turns: u8,
    has_had_a_body: bool,
    has_been_empty: bool,
    /// Newest first.
    steps_g: [Vector; SECOND_FRAMES],
    /// The mean way that it goes in a moment, and in a second.
    ways_g: [f32; 2],
}

impl Occupancy {
    /// Nobody can leave without moving the sensor. So a body that has breathed stays, for as long as a hold can last.
    pub fn step(&mut self, step_g: Vector, log_odds: f32, has_turned: bool) {
        (self.age_s, self.log_odds) = (self.age_s + FRAME_S, log_odds);
        ease(&mut self.mean_log_odds, log_odds, FRAME_S, 1.0);
        let has_breathed = has_turned && log_odds > 0.0;
        self.turns = self.turns.saturating_add(has_breathed.into());
        // Where it has lain empty, a body is far less likely than where it has just been laid.
        self.log_odds_s += (log_odds - if self.has_been_empty { SHOWS.0 } else { 0.0 }) * FRAME_S;
        let is_no_noise = self.wander(step_g) > WANDERS || log_odds.min(self.mean_log_odds) > BEYOND_NOISE;
        let is_found = self.log_odds_s > CERTAIN_S && is_no_noise && (has_breathed || !self.has_been_empty);
        self.since_breath_s = match self.since_breath_s {
            None => is_found.then_some(0.0),
            Some(_) if has_breathed => Some(0.0),
            Some(since_s) => Some(since_s + FRAME_S),
        };
        let has_gone = self.since_breath_s.is_some_and(|since_s| since_s > MAX_HOLD_S && log_odds < SHOWS.0);
        let may_hold = self.is_certain() && self.turns >= BREATHED_TURNS;
        let least = if self.is_shown { SHOWS.1 } else { SHOWS.0 };
        self.is_shown = !has_gone && (may_hold || (log_odds > least && self.age_s > FIRST_LOOK_S));
        self.has_had_a_body |= may_hold;
        if !self.is_shown {
            (self.since_breath_s, self.log_odds_s, self.turns) = (None, 0.0, 0);
            self.has_been_empty |= self.age_s > SEARCH_S;
        }
    }

    fn wander(&mut self, step_g: Vector) -> f32 {
        self.steps_g.rotate_right(1);
        self.steps_g[0] = step_g;
        for (way_g, frames) in self.ways_g.iter_mut().zip([MOMENT_FRAMES, SECOND_FRAMES]) {
            ease(way_g, length(self.steps_g[..frames].iter().copied().fold([0.0; 3], plus)), FRAME_S, 5.0);
        }
        self.ways_g[1] / (self.ways_g[0] + 1e-9)
    }

    pub fn is_shown(&self) -> bool {
        self.is_shown
    }

    pub fn is_certain(&self) -> bool {
        self.since_breath_s.is_some()
    }

    pub fn is_empty(&self) -> bool {
        !self.is_shown && self.has_been_empty
    }

    pub fn has_had_a_body(&self) -> bool {
        self.has_had_a_body
    }

    pub fn evidence(&self) -> BodyEvidence {
        let lifted = BodyEvidence::default();
        match self.since_breath_s {
            Some(since_s) => {
                let is_too_faint_to_count = since_s > MAX_HOLD_S - 1.0 && self.log_odds > SHOWS.0;
                BodyEvidence {
                    chance: f32::from(since_s < 1.0 || is_too_faint_to_count),
                    may_hide_s: MAX_HOLD_S,
                }
            }
            None if self.log_odds_s > 0.25 * CERTAIN_S => {
                BodyEvidence { chance: BodyEvidence::PERHAPS, ..lifted }
            }
            None if self.log_odds < TABLE => BodyEvidence { may_hide_s: 0.0, ..lifted },
            None => lifted,
        }
    }
}
