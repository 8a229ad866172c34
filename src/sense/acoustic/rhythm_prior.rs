//! This person's rhythm, learnt from the phases that the filter names. It gives the filter's prior and the period.

use super::evidence::{FRAME_S, FilterTuning};
use super::filter::{CHANGE_CHANCE, Prior};
use crate::breath::{Period, Phase, Rhythm};
use crate::dsp::{History, ramp};

/// A shorter sound is a click or an error of the classifier.
const MIN_SOUND_S: f32 = 0.16;
/// A talker inhales more quickly.
const MIN_TALKER_SOUND_S: f32 = 0.08;
/// No phase of the slowest breath lasts longer, unless this person or their technique is known to be so slow.
const MAX_SOUND_S: f32 = 11.0;
const MAX_PAUSE_S: f32 = 10.0;
/// Two like sounds closer than this are one breath, as in a sigh; further apart, a phase went unheard.
const MAX_TOP_UP_GAP_S: f32 = 0.7;
/// A dip in the level may end a phase that has lasted this share of its expected length. shii·haa calls that the valley gate.
const MIN_PHASE_SHARE: f32 = 0.6;
/// The chance in a frame that a sound turns with no pause.
const TURN_CHANCE: f32 = 0.01;
/// The same at a dip in the level, once the phase has its minimum length.
const VALLEY_TURN_CHANCE: f32 = 0.9;
/// The first sound has no rhythm to hold it to its direction, so it follows the evidence as that grows.
const FIRST_TURN_CHANCE: f32 = 0.2;
/// After this many sounds in a row that went the same way, the other phase is taken to be inaudible.
const REPEATS_TO_INFER: u8 = 2;
/// A first sound that goes on may be a machine that has started. Between these times it gains `MACHINE_LOG_ODDS` of breath.
const MACHINE_PENALTY_FROM_S: f32 = 2.0;
const MACHINE_PENALTY_UNTIL_S: f32 = 5.0;
const MACHINE_LOG_ODDS: f32 = -1.5;
/// The pacer's request is expected to be met within this.
const PREP_S: f32 = 2.5;

#[derive(Clone, Default)]
struct SoundHistory {
    period: Period,
    /// The latest sound that counted, and how long it has sounded.
    direction: Phase,
    length_s: f32,
    /// Of inhales and of exhales: their lengths, and the time from the last one's start to the next phase.
    lengths_s: [History<3>; 2],
    until_next_s: [Option<f32>; 2],
    repeats: u8,
    is_topped_up: bool,
}

fn side(direction: Phase) -> usize {
    usize::from(direction == Phase::Exhale)
}

#[derive(Default)]
pub struct RhythmPrior {
    tuning: FilterTuning,
    /// The running technique gives expected lengths and a floor, never a time at which to change phase.
    pub rhythm: Option<Rhythm>,
    breaths: SoundHistory,
    /// As they were before the latest sound, in case that turns out to go the other way.
    before: SoundHistory,
    phase: Phase,
    phase_s: f32,
    is_counted: bool,
    is_repeat: bool,
    /// Since a sound that counted was last heard.
    pause_s: f32,
    /// What the pacer has asked for, and how much longer that holds.
    requested: (Phase, f32),
}

impl RhythmPrior {
    pub fn new(tuning: FilterTuning, rhythm: Option<Rhythm>) -> Self {
        Self { tuning, rhythm, ..Self::default() }
    }

    /// The pacer has asked for this next. The person may not obey, so clear evidence outweighs it.
    pub fn expect(&mut self, direction: Phase) {
        self.requested = (direction, PREP_S);
    }

    /// What the pacer has asked for, until a sound has been counted or it is too late.
    pub fn requested(&self) -> Option<Phase> {
        (self.requested.1 > 0.0).then_some(self.requested.0)
    }

    pub fn prior(&self, is_valley: bool, is_talking: bool) -> Prior {
        let SoundHistory { direction, length_s, repeats, is_topped_up, .. } = self.breaths;
        let (alternation, rhythm) = (self.tuning.alternation, self.rhythm);
        let is_soon = direction != Phase::Unknown && self.pause_s < MAX_TOP_UP_GAP_S;
        let inhale_log_odds = match self.requested {
            (Phase::Inhale, 1e-3..) => [alternation; 3],
            (_, 1e-3..) => [-alternation; 3],
            _ if is_soon && !is_topped_up && rhythm.is_some_and(|r| r.top_up_s > 0.0) => {
                [0.0, 0.2 * alternation, alternation]
            }
            _ if repeats >= REPEATS_TO_INFER => [0.0, alternation, -alternation],
            _ => [0.0, -alternation, alternation],
        };
        let is_due =
            is_soon && length_s >= self.min_phase_s(direction) && rhythm.is_none_or(|r| r.hold_s == 0.0);
        let is_first = self.before.direction == Phase::Unknown;
        let turn_chance = match () {
            () if is_valley && is_due && self.is_counted => VALLEY_TURN_CHANCE,
            () if is_talking => CHANGE_CHANCE,
            () if is_first => FIRST_TURN_CHANCE,
            () => TURN_CHANCE,
        };
        let breath_log_odds = MACHINE_LOG_ODDS
            * f32::from(is_first)
            * ramp(length_s, MACHINE_PENALTY_FROM_S, MACHINE_PENALTY_UNTIL_S);
        let previous_pause = (!self.is_counted).then_some(self.pause());
        Prior {
            start_chance: if is_due { 2.0 * CHANGE_CHANCE } else { CHANGE_CHANCE },
            breath_log_odds,
            inhale_log_odds,
            turn_chance,
            previous_pause,
        }
    }

    fn pause(&self) -> Phase {
        match self.breaths.direction {
            Phase::Inhale => Phase::Hold,
            Phase::Exhale => Phase::Rest,
            _ => Phase::Unknown,
        }
    }

    pub fn follow(&mut self, phase: Phase, is_talking: bool) {
        self.breaths.period.step(FRAME_S);
        self.before.period.step(FRAME_S);
        self.requested.1 = (self.requested.1 - FRAME_S).max(0.0);
        if std::mem::replace(&mut self.phase, phase) != phase {
            (self.phase_s, self.is_counted, self.is_repeat) = (0.0, false, false);
        }
        self.phase_s += FRAME_S;
        let min_sound_s = if is_talking { MIN_TALKER_SOUND_S } else { MIN_SOUND_S };
        if phase.is_active() && !self.is_counted && self.phase_s >= min_sound_s {
            self.count(phase, is_talking);
        }
        self.pause_s = if self.is_counted { 0.0 } else { self.pause_s + FRAME_S };
        self.breaths.length_s += if self.is_counted { FRAME_S } else { 0.0 };
    }

    fn count(&mut self, direction: Phase, is_talking: bool) {
        (self.is_counted, self.requested.1) = (true, 0.0);
        let (gap_s, mut age_s, last) = (self.pause_s - self.phase_s, self.phase_s, &self.breaths);
        // A sound that turned before its minimum length went this way all along.
        if direction != last.direction
            && gap_s < 0.0
            && !is_talking
            && last.length_s < self.min_phase_s(last.direction)
        {
            age_s += last.length_s;
            self.breaths = self.before.clone();
        }
        let min_cycle_s = self.rhythm.map_or(0.0, |r| r.min_cycle_s).max(self.tuning.min_cycle_s);
        let (was_inferred, breaths) = (self.breaths.repeats >= REPEATS_TO_INFER, &mut self.breaths);
        let is_too_soon =
            breaths.period.since_start_s(direction).is_some_and(|since_s| since_s - age_s < min_cycle_s);
        let is_same = direction == breaths.direction;
        if is_same
            && (is_too_soon || gap_s < MAX_TOP_UP_GAP_S.min(0.3 * breaths.period.usual_s().unwrap_or(1.5)))
        {
            (breaths.is_topped_up, breaths.length_s) = (true, breaths.length_s + age_s);
            return;
        }
        self.before = breaths.clone();
        if breaths.direction != Phase::Unknown {
            breaths.lengths_s[side(breaths.direction)].push(breaths.length_s);
            breaths.until_next_s[side(breaths.direction)] = breaths.period.since_start_s(breaths.direction);
        }
        if !is_too_soon {
            breaths.period.handle_start(direction, age_s);
        }
        breaths.repeats = if is_same { breaths.repeats.saturating_add(1) } else { 0 };
        (breaths.direction, breaths.length_s, breaths.is_topped_up) = (direction, age_s, false);
        self.is_repeat = is_same && !(was_inferred && gap_s > self.unheard_s().start);
    }

    /// The part of a pause in which the phase that the microphone does not hear should be under way.
    fn unheard_s(&self) -> std::ops::Range<f32> {
        let period_s = self.period().usual_s().filter(|_| self.breaths.repeats >= REPEATS_TO_INFER);
        let heard_s = self.expected_s(self.breaths.direction).unwrap_or(0.0);
        let pause_s = period_s.map_or(f32::INFINITY, |period_s| (period_s - heard_s).max(0.2 * period_s));
        0.3 * pause_s..1.5 * pause_s
    }

    /// The filter's phase, with an inaudible one put in once for each that is heard, as behind a noise gate.
    pub fn phase(&self) -> Phase {
        let is_unheard = !self.phase.is_active() && self.unheard_s().contains(&self.pause_s);
        if is_unheard { self.breaths.direction.flipped() } else { self.phase }
    }

    /// Whether the sound under way is a new breath that goes the same way as the last.
    pub fn is_repeat(&self) -> bool {
        self.is_repeat
    }

    /// The person's own length if known, else the technique's.
    pub fn expected_s(&self, direction: Phase) -> Option<f32> {
        let paced = |r: Rhythm| if direction == Phase::Inhale { r.inhale_s + r.top_up_s } else { r.exhale_s };
        self.breaths.lengths_s[side(direction)].quantile(0.5).or(self.rhythm.map(paced))
    }

    fn min_phase_s(&self, direction: Phase) -> f32 {
        self.expected_s(direction)
            .map_or(0.0, |length_s| MIN_PHASE_SHARE * length_s)
            .max(self.tuning.min_phase_s)
    }

    /// Whether the present sound or pause has outlasted any that this person's breath could have.
    pub fn is_overlong(&self) -> bool {
        let paced_pause_s = self.rhythm.map_or(0.0, |rhythm| rhythm.hold_s.max(rhythm.rest_s));
        let pause_s =
            (1.2 * self.period().usual_s().unwrap_or(0.0)).max(1.5 * paced_pause_s).max(MAX_PAUSE_S);
        match self.phase {
            Phase::Unknown => false,
            Phase::Hold | Phase::Rest => self.pause_s > pause_s,
            sound => self.phase_s > (1.5 * self.expected_s(sound).unwrap_or(0.0)).max(MAX_SOUND_S),
        }
    }

    pub fn period(&self) -> &Period {
        &self.breaths.period
    }

    /// 1 until the next phase is due by the last breath's timing, and falling to 0 as it stays away.
    pub fn punctuality(&self) -> f32 {
        let SoundHistory { period, direction, until_next_s, .. } = &self.breaths;
        let times_s = period.since_start_s(*direction).zip(until_next_s[side(*direction)]);
        times_s.map_or(1.0, |(since_s, due_s)| ramp(since_s - 0.3, 1.7 * due_s, 1.2 * due_s))
    }
}
