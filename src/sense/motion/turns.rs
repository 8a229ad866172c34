use super::GRID_S;
use crate::breath::{MAX_BPM, MIN_BPM, Phase};
use crate::dsp::History;

/// The minimum distance, as a share of the mean of the last five maxima less that of the minima.
const DISTANCE_SHARE: f32 = 0.08;
/// Flow below this is a pause, once it has lasted.
const STILL_FLOW: f32 = 0.18;
/// Flow over this ends a pause after a quarter of the minimum distance.
const BRISK_FLOW: f32 = 0.5;
/// The turn of a smooth breath stays under `STILL_FLOW` for 6% of its period; a pause lasts longer.
const PAUSE_SHARE: f32 = 0.075;
const MIN_PAUSE_S: f32 = 0.6;
/// Travel during a pause is forgotten over this long, so that creep does not end it.
const CREEP_S: f32 = 4.0;

/// The wave at one point of the grid.
#[derive(Clone, Copy, Debug)]
pub struct Movement {
    /// In g.
    pub level: f32,
    /// The level's own flow, -1 to 1.
    pub flow: f32,
    /// The body's flow, which unlike a filter's does not ring on through a pause.
    pub true_flow: f32,
    /// The same in spans a second.
    pub pace: f32,
}

/// Finds turning points, gated by a minimum distance that adapts, and the pauses between them.
#[derive(Debug, Default)]
pub struct Turns {
    rising: bool,
    /// The furthest point of the present movement.
    extreme: f32,
    turn: f32,
    swings: History<10>,
    halves_s: History<3>,
    since_turn_s: f32,
    still_s: f32,
    paused_s: f32,
    /// Travel since the pause began, in spans, with slow creep forgotten.
    stirred: f32,
}

impl Turns {
    /// `span` is the level's usual swing.
    pub fn push(&mut self, movement: Movement, span: f32, period_s: f32) {
        let Movement { level, flow, true_flow, pace } = movement;
        let swing = self.swings.mean().unwrap_or(span).clamp(0.7 * span, 1.4 * span);
        let sign = if self.rising { 1.0 } else { -1.0 };
        self.since_turn_s = (self.since_turn_s + GRID_S).min(60.0);
        if sign * (level - self.extreme) > 0.0 {
            self.extreme = level;
        }
        self.follow_pause(true_flow, pace, period_s);
        // A turn soon after the last is more likely a wobble, and has to go further.
        let doubt = if self.since_turn_s < 0.25 * period_s { 4.0 } else { 1.0 };
        let is_far = sign * (self.extreme - level) > swing * DISTANCE_SHARE * doubt;
        let is_back = if self.paused_s > 0.0 {
            // A breath far slower than the last ones has little flow, but still covers ground.
            -sign * self.stirred > DISTANCE_SHARE * if -sign * true_flow > BRISK_FLOW { 0.25 } else { 1.0 }
        } else {
            is_far && sign * flow < -STILL_FLOW && sign * true_flow < -STILL_FLOW
        };
        if is_back {
            self.halves_s.push(self.since_turn_s);
            self.swings.push((self.extreme - self.turn).abs());
            (self.turn, self.extreme, self.rising) = (self.extreme, level, !self.rising);
            (self.since_turn_s, self.paused_s, self.still_s) = (0.0, 0.0, 0.0);
        } else if sign * self.stirred > 1.5 * DISTANCE_SHARE {
            (self.paused_s, self.still_s) = (0.0, 0.0);
        }
    }

    fn follow_pause(&mut self, flow: f32, pace: f32, period_s: f32) {
        self.still_s = if flow.abs() > STILL_FLOW { 0.0 } else { (self.still_s + GRID_S).min(period_s) };
        if self.paused_s > 0.0 || self.still_s > MIN_PAUSE_S.max(PAUSE_SHARE * period_s) {
            self.paused_s = (self.paused_s + GRID_S).min(600.0);
            self.stirred += (pace - self.stirred / CREEP_S) * GRID_S;
        } else {
            self.stirred = 0.0;
        }
    }

    pub fn phase(&self) -> Phase {
        match (self.rising, self.paused_s > 0.0) {
            (true, false) => Phase::Inhale,
            (true, true) => Phase::Hold,
            (false, false) => Phase::Exhale,
            (false, true) => Phase::Rest,
        }
    }

    /// The rate of the last breath, if half a breath earlier it was the same and it still may be.
    pub fn steady_bpm(&self) -> Option<f32> {
        let mut halves_s = self.halves_s.iter();
        let (first_s, second_s, third_s) = (halves_s.next()?, halves_s.next()?, halves_s.next()?);
        let period_s = second_s + third_s;
        let is_steady = (first_s - third_s).abs() < 0.1 * period_s && self.since_turn_s < 0.8 * period_s;
        Some(60.0 / period_s).filter(|bpm| is_steady && (MIN_BPM..=MAX_BPM).contains(bpm))
    }

    /// How long the present pause has been known; 0 while air moves.
    pub fn paused_s(&self) -> f32 {
        self.paused_s
    }

    /// The mean size of the last two movements.
    pub fn last_swing(&self) -> f32 {
        self.swings.iter().rev().take(2).sum::<f32>() / self.swings.len().clamp(1, 2) as f32
    }
}
