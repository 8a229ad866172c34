//! Breath from a belt, or any other sensor with one number that rises as the lungs fill.
//!
//! Readings are played out evenly and averaged into frames. A network takes all but the breath out of those, and
//! a rolling range makes the wave from what is left.

mod network;
mod range;
mod stream;

use crate::breath::{
    BodyEvidence, BreathSensor, DEEPEST_BREATH, Direction, Estimate, MAX_HOLD_S, SourceState,
};
use crate::dsp::network::sigmoid;
use crate::dsp::{ease, ramp};
use crate::sense::lungs::{SensorHints, Tracker, TurnChances};
pub use network::bare_readings;
use network::{BeltNetwork, BeltReading, FRAME_S};
use range::RollingRange;
use stream::Stream;

const STEP_S: f32 = 0.01;
const STEPS_PER_FRAME: u8 = 5;
/// The contract says that up is in; some belts are wired otherwise.
const UPRIGHT: f32 = 0.98;
/// A belt shows a turn promptly, so that can wait until it is clearly the likelier.
const TURN_CHANCES: TurnChances = TurnChances { fast: 0.6, slow: 0.7 };
/// Noise does not go one way for this many frames in a row, so after them a turn needs less chance.
const STEADY_FRAMES: u8 = 6;
const STEADY_TURN_CHANCES: TurnChances = TurnChances { fast: 0.35, slow: 0.35 };
/// Before there has been a breath, the range is at least this share of the one that the network expects.
const FIRST_RANGE: f32 = 0.5;
/// The network's log odds that its rate is right, among footfalls and on a still person.
const UNSURE_RATE: f32 = 2.0;
const SURE_RATE: f32 = 3.5;
/// A belt that is only being tightened shows breath again within this time.
const TIGHTENING_S: f32 = 3.5;
/// After a longer gap in the readings, anybody may be wearing it.
const MAX_GAP_S: f32 = 10.0;

#[derive(Default)]
pub struct Belt {
    stream: Stream,
    /// The latest reading, and this frame's steps and the sum of its readings.
    latest: Option<f64>,
    steps: u8,
    sum: f64,
    /// The last frame's mean, unless the step from it is no breath.
    previous: Option<f64>,
    network: BeltNetwork,
    wearer: Wearer,
    /// Those of the last two frames, between which the steps move.
    frames: [Estimate; 2],
    estimate: Estimate,
}

/// All that is learnt while the belt lies in one place on one person.
#[derive(Default)]
struct Wearer {
    tracker: Tracker,
    range: RollingRange,
    age_s: f32,
    /// Since the belt was last handled, it has shown no breath.
    may_be_off: bool,
    last_step: f32,
    /// For how long every step has gone the same way.
    steady_frames: u8,
    slope_per_s: f32,
    rate_is_right: f32,
}

impl Belt {
    /// Takes over the stream of readings. A belt that has shown no breath since it was taken off may be on the next
    /// person already, so it goes on as it is.
    pub fn inherit(&mut self, before: Self) {
        if !before.wearer.tracker.has_breathed() {
            *self = before;
            return;
        }
        self.reset();
        (self.stream, self.latest) = (before.stream, before.latest);
        self.estimate = Estimate::only(before.estimate.state);
    }

    pub fn handle_sample(&mut self, value: f32) {
        // Beyond any converter's counts.
        if value.abs() < 1e12 {
            self.stream.push(value);
        }
    }

    fn follow(&mut self) -> Option<Estimate> {
        let swing = self.network.swing().unwrap_or(0.0);
        let free_step = if self.wearer.tracker.has_breathed() { 0.5 * swing } else { 0.0 };
        self.latest = self.stream.step(STEP_S, free_step).or(self.latest);
        let latest = self.latest?;
        // No body or buckle moves so far between two readings: the sensor has woken up, or has failed.
        if self.stream.take_jump() > DEEPEST_BREATH * swing || self.stream.overdue_s() > MAX_GAP_S {
            self.reset();
        }
        if self.stream.overdue_s() > 0.0 {
            // The network waits, and takes up the belt where it then is.
            (self.steps, self.sum, self.previous, self.frames[0]) = (0, 0.0, None, self.frames[1]);
            self.wearer.tracker.interrupt();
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
        let estimate = self.frames[1].approached_from(&self.frames[0], share);
        Some(Estimate { delay_s: self.stream.delay_s(), ..estimate }.fading(self.stream.overdue_s()))
    }

    fn finish_frame(&mut self) {
        if self.wearer.tracker.still_s() > MAX_HOLD_S {
            self.reset();
            self.wearer.tracker = Tracker::empty();
        }
        let mean = std::mem::take(&mut self.sum) / f64::from(STEPS_PER_FRAME);
        let step = (mean - self.previous.replace(mean).unwrap_or(mean)) as f32;
        let reading = self.network.step(step, self.stream.resolution() as f32);
        self.frames = [self.frames[1], self.wearer.step(&reading)];
    }
}

impl BreathSensor for Belt {
    fn step(&mut self, _: f64) {
        self.estimate = self.follow().unwrap_or_default();
    }

    /// Off until its first sample.
    fn estimate(&self) -> Estimate {
        self.estimate
    }

    fn reset(&mut self) {
        (self.network, self.wearer, self.steps, self.previous) = Default::default();
        (self.frames, self.sum) = ([Estimate::only(SourceState::Searching); 2], 0.0);
    }
}

impl Wearer {
    fn step(&mut self, &BeltReading { ref lungs, handling_chance, is_rising }: &BeltReading) -> Estimate {
        let is_handled = handling_chance > 0.5;
        self.may_be_off = is_handled || (self.may_be_off && !self.tracker.has_just_turned());
        let is_steady =
            std::mem::replace(&mut self.last_step, lungs.sensed_step) * lungs.sensed_step.signum() > 0.0;
        self.steady_frames = if is_steady { self.steady_frames.saturating_add(1) } else { 0 };
        let hints = SensorHints {
            is_in_place: !self.may_be_off,
            is_beyond_noise: true,
            turn_chances: if self.steady_frames >= STEADY_FRAMES {
                STEADY_TURN_CHANCES
            } else {
                TURN_CHANCES
            },
            is_rising: Some(is_rising),
        };
        let tracked = self.tracker.step(FRAME_S, lungs, hints);
        let body = BodyEvidence { may_hide_s: TIGHTENING_S, ..tracked.body };
        if !tracked.has_wave {
            let tracker = if is_handled { Tracker::default() } else { std::mem::take(&mut self.tracker) };
            *self = Self { tracker, ..Self::default() };
            let state = if is_handled { SourceState::Disturbed } else { tracked.state };
            return Estimate { state, body, ..tracked };
        }
        self.age_s += FRAME_S;
        let (level, period) = (self.tracker.level(), self.tracker.period());
        self.range.step(FRAME_S, level, self.tracker.has_just_turned(), FIRST_RANGE * lungs.swing);
        ease(&mut self.slope_per_s, lungs.rise / self.range.size() / FRAME_S, FRAME_S, 0.08);
        ease(&mut self.rate_is_right, lungs.rate_is_right, FRAME_S, 1.0);
        // Among footfalls, the count and the network's own rate err in different ways, and their mean is better than either.
        let counted = 0.5 + 0.5 * ramp(self.rate_is_right, UNSURE_RATE, SURE_RATE);
        let bpm = if tracked.bpm > 0.0 { lungs.bpm + counted * (tracked.bpm - lungs.bpm) } else { 0.0 };
        // Belts are what the other sensors are calibrated against, so these chances have no reference.
        let phase_chance = sigmoid(lungs.is_worn) * (0.8 + 0.18 * period.regularity());
        Estimate {
            wave: self.range.wave(level),
            wave_error: 0.04 + 0.1 * f32::from(!self.tracker.has_breathed()),
            // A sine's steepest slope is π times its range in a period, and a breath's is a little more.
            flow: (self.slope_per_s * period.usual_s().unwrap_or(4.0) / 3.4).clamp(-1.0, 1.0),
            direction: Direction::Known(UPRIGHT),
            phase_chance: if tracked.state == SourceState::Live { phase_chance } else { 0.0 },
            bpm,
            rate_chance: if bpm > 0.0 { phase_chance.min(sigmoid(self.rate_is_right)) } else { 0.0 },
            body,
            placed_s: self.age_s,
            ..tracked
        }
    }
}

#[cfg(test)]
mod tests;
