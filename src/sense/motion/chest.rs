//! Turns the tilt network's readings into an estimate. The state is valid while the sensor stays in one place.

use super::noise_test::NoiseTest;
use super::panting::PantingReading;
use super::tilt_network::{ChestReading, FRAME_S};
use crate::breath::{Direction, Estimate, SourceState, bpm_of};
use crate::dsp::network::sigmoid;
use crate::dsp::vector::Vector;
use crate::dsp::{ease, ramp};
use crate::sense::calibrations;
use crate::sense::lungs::{LungsTracker, SensorHints, TurnChances};

/// The polarity and error outputs vary within each breath, so they are smoothed over this time.
const SMOOTHING_S: f32 = 8.0;
/// Scales the network's polarity log odds. Real chests, above all standing ones, show their polarity less clearly
/// than its training data.
const POLARITY_WEIGHT: f32 = 0.5;
/// As the wave's expected error rises over this range, the rate crossfades from the counted one to the network's.
const COUNTABLE_ERROR: f32 = 0.08;
const UNCOUNTABLE_ERROR: f32 = 0.18;
/// Tilt lags the lungs, so in fast breathing a turn is announced a little before its chance reaches a half.
const TURN_CHANCES: TurnChances = TurnChances { fast: 0.4, slow: 0.7 };
/// Not calibrated, for lack of recordings. Panting is detected only when it is unambiguous.
const PANTING_CHANCE: f32 = 0.85;
/// Until there is a rate, the phase chance stays under the 0.8 at which patches gate.
const MAX_CHANCE_WITHOUT_RATE: f32 = 0.75;

pub struct ChestEstimator {
    pub tracker: LungsTracker,
    noise_test: NoiseTest,
    age_s: f32,
    upright_log_odds: f32,
    /// The wave's expected error, smoothed over `SMOOTHING_S` and over 1 s.
    error: f32,
    recent_error: f32,
    /// The smoothed difference between the network's rate and the counted one.
    disagreement_bpm: f32,
}

impl Default for ChestEstimator {
    fn default() -> Self {
        Self::new(LungsTracker::default())
    }
}

impl ChestEstimator {
    pub fn new(tracker: LungsTracker) -> Self {
        Self {
            tracker,
            noise_test: NoiseTest::default(),
            age_s: 0.0,
            upright_log_odds: 0.0,
            error: 0.2,
            recent_error: 0.2,
            disagreement_bpm: 0.0,
        }
    }

    pub fn step_panting(&mut self, panting: &PantingReading) -> Estimate {
        Estimate {
            phase: panting.phase,
            wave: panting.wave,
            wave_error: self.recent_error,
            flow: panting.flow,
            bpm: bpm_of(Some(60.0 / panting.bpm)),
            phase_chance: PANTING_CHANCE,
            rate_chance: PANTING_CHANCE,
            direction: Direction::Arbitrary(self.upright_log_odds),
            ..self.tracker.step_without_reading(panting.rise_g)
        }
    }

    pub fn step(&mut self, step_g: Vector, reading: &ChestReading) -> Estimate {
        self.age_s += FRAME_S;
        let is_beyond_noise = self.noise_test.step(step_g, reading.lungs.worn_log_odds);
        let hints =
            SensorHints { is_in_place: true, is_beyond_noise, turn_chances: TURN_CHANCES, is_rising: None };
        let tracked = self.tracker.step(FRAME_S, &reading.lungs, hints);
        if !tracked.has_wave {
            return tracked;
        }
        let mean_s = SMOOTHING_S.min(0.3 * self.age_s);
        ease(&mut self.error, reading.error, FRAME_S, mean_s);
        ease(&mut self.recent_error, reading.error, FRAME_S, 1.0);
        ease(&mut self.upright_log_odds, POLARITY_WEIGHT * reading.upright_log_odds, FRAME_S, mean_s);
        let wave = Estimate {
            wave: reading.wave,
            wave_error: self.recent_error,
            flow: reading.flow,
            direction: Direction::Arbitrary(self.upright_log_odds),
            delay_s: -FRAME_S,
            ..tracked
        };
        if tracked.state != SourceState::Live {
            return wave;
        }
        let body = sigmoid(reading.lungs.worn_log_odds);
        // A wave that is off by a quarter of its range goes the wrong way about a third of the time.
        let phase_chance = body * (1.0 - 1.4 * self.error);
        if !self.tracker.has_breathed() {
            return Estimate { phase_chance: phase_chance.min(MAX_CHANCE_WITHOUT_RATE), ..wave };
        }
        // The network has a rate half a breath before the count has one.
        let counted_bpm = if tracked.bpm > 0.0 { tracked.bpm } else { reading.lungs.bpm };
        let excess_bpm = reading.lungs.bpm - counted_bpm;
        let bpm = counted_bpm + ramp(self.error, COUNTABLE_ERROR, UNCOUNTABLE_ERROR) * excess_bpm;
        // Above 30 breaths a minute, the tolerance is proportional to the rate.
        let disagreement_bpm = excess_bpm.abs() / (bpm / 30.0).max(1.0);
        ease(&mut self.disagreement_bpm, disagreement_bpm.min(4.0), FRAME_S, 1.0);
        let regularity = self.tracker.period().regularity();
        let trust_features =
            [reading.lungs.rate_log_odds, self.error.ln(), self.disagreement_bpm, regularity, 0.0];
        let rate_chance = body * calibrations::MOTION.chance(trust_features);
        Estimate { phase_chance, bpm: bpm_of(Some(60.0 / bpm)), rate_chance, trust_features, ..wave }
    }
}
