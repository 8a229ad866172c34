//! Breath from a belt, or any other sensor with one number that rises as the lungs fill.
//!
//! In: untimed samples in any unit. Out: an `Estimate`. The samples pass through a playout buffer and an outlier
//! filter, and are averaged into frames. A gated recurrent unit (GRU) network removes all but the breath, and
//! min-max normalisation over the last few breaths gives the wave.

mod network;
mod range;
mod stream;

use crate::breath::{
    BodyEvidence, BreathSensor, DEEPEST_BREATH, Direction, Estimate, MAX_HOLD_S, SourceState,
};
use crate::dsp::network::sigmoid;
use crate::dsp::{ease, ramp};
use crate::sense::lungs::{LungsTracker, SensorHints, TurnChances};
pub use network::network_readings;
use network::{BeltNetwork, BeltReading, FRAME_S};
use range::RollingRange;
use stream::BeltStream;

const STEP_S: f32 = 0.01;
const STEPS_PER_FRAME: u8 = 5;
/// The chance that the value rises on the inhale. It is meant to, but some belts are wired the other way.
const UPRIGHT_CHANCE: f32 = 0.98;
/// A belt has little lag, so a turn need not be announced until it is clearly likely.
const TURN_CHANCES: TurnChances = TurnChances { fast: 0.6, slow: 0.7 };
/// Noise does not move in one direction for this many frames, so after them a turn is announced at a lower chance.
const MONOTONIC_FRAMES: u8 = 6;
const MONOTONIC_TURN_CHANCES: TurnChances = TurnChances { fast: 0.35, slow: 0.35 };
/// Before the first breath, the range is at least this share of the swing that the network expects.
const MIN_RANGE_SHARE: f32 = 0.5;
/// Typical log odds from the network that its rate is right: while walking, and at rest.
const WALKING_RATE_LOG_ODDS: f32 = 2.0;
const RESTING_RATE_LOG_ODDS: f32 = 3.5;
/// A belt that is only being tightened shows breath again within this time.
const TIGHTENING_S: f32 = 3.5;
/// After a longer gap in the readings, anybody may be wearing it.
const MAX_GAP_S: f32 = 10.0;

#[derive(Default)]
pub struct Belt {
    stream: BeltStream,
    /// The latest sample, then the number of steps in this frame and the sum of their samples.
    latest: Option<f64>,
    steps: u8,
    sum: f64,
    /// The last frame's mean. None after a gap, so that the change across it is not taken for breath.
    previous: Option<f64>,
    network: BeltNetwork,
    estimator: BeltEstimator,
    /// The estimates of the last two frames. Each step interpolates between them.
    frames: [Estimate; 2],
    estimate: Estimate,
}

/// Turns the network's readings into an estimate. The state is valid while the belt stays in place on one person.
#[derive(Default)]
struct BeltEstimator {
    tracker: LungsTracker,
    range: RollingRange,
    age_s: f32,
    /// Since the belt was last handled, it has shown no breath.
    may_be_off: bool,
    last_step: f32,
    /// The number of frames in a row that have moved in the same direction.
    monotonic_frames: u8,
    slope_per_s: f32,
    rate_log_odds: f32,
}

impl Belt {
    /// Takes over the sample stream from the previous visit. A belt that has shown no breath since it was taken off
    /// may be on the next person already, so it keeps all of its state.
    pub fn inherit(&mut self, before: Self) {
        if !before.estimator.tracker.has_breathed() {
            *self = before;
            return;
        }
        self.reset();
        (self.stream, self.latest) = (before.stream, before.latest);
        self.estimate = Estimate::only(before.estimate.state);
    }

    pub fn handle_sample(&mut self, value: f32) {
        // Larger values are beyond any ADC's range. This drops NaN too.
        if value.abs() < 1e12 {
            self.stream.push(value);
        }
    }

    fn next_estimate(&mut self) -> Option<Estimate> {
        let swing = self.network.swing().unwrap_or(0.0);
        let allowed_change = if self.estimator.tracker.has_breathed() { 0.5 * swing } else { 0.0 };
        self.latest = self.stream.step(STEP_S, allowed_change).or(self.latest);
        let latest = self.latest?;
        // No body or buckle moves this far between two samples: the sensor has just started, or has failed.
        if self.stream.take_jump() > DEEPEST_BREATH * swing || self.stream.overdue_s() > MAX_GAP_S {
            self.reset();
        }
        if self.stream.overdue_s() > 0.0 {
            // The network pauses, and resumes from the next sample's value.
            (self.steps, self.sum, self.previous, self.frames[0]) = (0, 0.0, None, self.frames[1]);
            self.estimator.tracker.interrupt();
        } else {
            (self.steps, self.sum) = ((self.steps + 1) % STEPS_PER_FRAME, self.sum + latest);
            if self.steps == 0 {
                self.finish_frame();
            }
        }
        if self.stream.is_lost() {
            return Some(Estimate::only(SourceState::Lost));
        }
        let share = f32::from(self.steps + 1) / f32::from(STEPS_PER_FRAME);
        let estimate = self.frames[1].interpolated_from(&self.frames[0], share);
        Some(Estimate { delay_s: self.stream.delay_s(), ..estimate }.fading(self.stream.overdue_s()))
    }

    fn finish_frame(&mut self) {
        if self.estimator.tracker.still_s() > MAX_HOLD_S {
            self.reset();
            self.estimator.tracker = LungsTracker::unworn();
        }
        let mean = std::mem::take(&mut self.sum) / f64::from(STEPS_PER_FRAME);
        let step = (mean - self.previous.replace(mean).unwrap_or(mean)) as f32;
        let reading = self.network.step(step, self.stream.resolution() as f32);
        self.frames = [self.frames[1], self.estimator.step(&reading)];
    }
}

impl BreathSensor for Belt {
    fn step(&mut self, _: f64) {
        self.estimate = self.next_estimate().unwrap_or_default();
    }

    /// Off until its first sample.
    fn estimate(&self) -> Estimate {
        self.estimate
    }

    fn reset(&mut self) {
        (self.network, self.estimator, self.steps, self.previous) = Default::default();
        (self.frames, self.sum) = ([Estimate::only(SourceState::Searching); 2], 0.0);
    }
}

impl BeltEstimator {
    fn step(&mut self, &BeltReading { ref lungs, handling_chance, is_rising }: &BeltReading) -> Estimate {
        let is_handled = handling_chance > 0.5;
        self.may_be_off = is_handled || (self.may_be_off && !self.tracker.has_just_turned());
        let is_monotonic =
            std::mem::replace(&mut self.last_step, lungs.raw_step) * lungs.raw_step.signum() > 0.0;
        self.monotonic_frames = if is_monotonic { self.monotonic_frames.saturating_add(1) } else { 0 };
        let hints = SensorHints {
            is_in_place: !self.may_be_off,
            is_beyond_noise: true,
            turn_chances: if self.monotonic_frames >= MONOTONIC_FRAMES {
                MONOTONIC_TURN_CHANCES
            } else {
                TURN_CHANCES
            },
            is_rising: Some(is_rising),
        };
        let tracked = self.tracker.step(FRAME_S, lungs, hints);
        let body = BodyEvidence { timeout_s: TIGHTENING_S, ..tracked.body };
        if !tracked.has_wave {
            let tracker =
                if is_handled { LungsTracker::default() } else { std::mem::take(&mut self.tracker) };
            *self = Self { tracker, ..Self::default() };
            let state = if is_handled { SourceState::Disturbed } else { tracked.state };
            return Estimate { state, body, ..tracked };
        }
        self.age_s += FRAME_S;
        let (level, period) = (self.tracker.level(), self.tracker.period());
        self.range.step(FRAME_S, level, self.tracker.has_just_turned(), MIN_RANGE_SHARE * lungs.swing);
        ease(&mut self.slope_per_s, lungs.rise / self.range.size() / FRAME_S, FRAME_S, 0.08);
        ease(&mut self.rate_log_odds, lungs.rate_log_odds, FRAME_S, 1.0);
        // While walking, the counted rate and the network's have different errors, and their mean is better than
        // either.
        let counted_weight =
            0.5 + 0.5 * ramp(self.rate_log_odds, WALKING_RATE_LOG_ODDS, RESTING_RATE_LOG_ODDS);
        let bpm =
            if tracked.bpm > 0.0 { lungs.bpm + counted_weight * (tracked.bpm - lungs.bpm) } else { 0.0 };
        // These chances are not calibrated, because belts are the reference for the other sensors.
        let phase_chance = sigmoid(lungs.worn_log_odds) * (0.8 + 0.18 * period.regularity());
        Estimate {
            wave: self.range.wave(level),
            wave_error: 0.04 + 0.1 * f32::from(!self.tracker.has_breathed()),
            // A sine's steepest slope is π times its range in a period, and a breath's is a little more.
            flow: (self.slope_per_s * period.usual_s().unwrap_or(4.0) / 3.4).clamp(-1.0, 1.0),
            direction: Direction::Known(UPRIGHT_CHANCE),
            phase_chance: if tracked.state == SourceState::Live { phase_chance } else { 0.0 },
            bpm,
            rate_chance: if bpm > 0.0 { phase_chance.min(sigmoid(self.rate_log_odds)) } else { 0.0 },
            body,
            placed_s: self.age_s,
            ..tracked
        }
    }
}

#[cfg(test)]
mod tests;
