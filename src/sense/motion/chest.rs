//! From the tilt network's readings to an estimate, for as long as the sensor lies in one place.

use super::noise_test::NoiseTest;
use super::panting::Pant;
use super::tilt_network::{ChestReading, FRAME_S};
use crate::breath::{Direction, Estimate, SourceState, bpm_of};
use crate::dsp::network::sigmoid;
use crate::dsp::vector::Vector;
use crate::dsp::{ease, ramp};
use crate::sense::calibrations;
use crate::sense::lungs::{SensorHints, Tracker, TurnChances};

/// The leaning swings within each breath, and the error with it. Each is a mean over this time.
const MEAN_S: f32 = 8.0;
/// Real chests, standing ones above all, show their way up less plainly than the network has learnt.
const LEANING_SHARE: f32 = 0.5;
/// As the wave's expected error grows between these, the rate passes from counted turns to the network's own.
const COUNTABLE_ERROR: f32 = 0.08;
const UNCOUNTABLE_ERROR: f32 = 0.18;
/// A tilt shows a turn later than the lungs make it, so the turn is called a little before it is the likelier.
const TURN_CHANCES: TurnChances = TurnChances { fast: 0.4, slow: 0.7 };
/// Panting is found only where it is plain, and there is no recording of it to fit this to.
const PANTING_CHANCE: f32 = 0.85;
/// Until there is a rate, the chance stays under the 0.8 at which patches gate.
const WITHOUT_RATE: f32 = 0.75;

pub struct Chest {
    pub tracker: Tracker,
    noise_test: NoiseTest,
    age_s: f32,
    leaning: f32,
    error: f32,
    recent_error: f32,
    disagreement: f32,
}

impl Default for Chest {
    fn default() -> Self {
        Self::new(Tracker::default())
    }
}

impl Chest {
    pub fn new(tracker: Tracker) -> Self {
        Self {
            tracker,
            noise_test: NoiseTest::default(),
            age_s: 0.0,
            leaning: 0.0,
            error: 0.2,
            recent_error: 0.2,
            disagreement: 0.0,
        }
    }

    pub fn pant(&mut self, pant: &Pant) -> Estimate {
        Estimate {
            phase: pant.phase,
            wave: pant.wave,
            wave_error: self.recent_error,
            flow: pant.flow,
            bpm: bpm_of(Some(60.0 / pant.bpm)),
            phase_chance: PANTING_CHANCE,
            rate_chance: PANTING_CHANCE,
            direction: Direction::Arbitrary(self.leaning),
            ..self.tracker.step_without_reading(pant.rise_g)
        }
    }

    pub fn step(&mut self, step_g: Vector, reading: &ChestReading) -> Estimate {
        self.age_s += FRAME_S;
        let is_beyond_noise = self.noise_test.step(step_g, reading.lungs.is_worn);
        let hints =
            SensorHints { is_in_place: true, is_beyond_noise, turn_chances: TURN_CHANCES, is_rising: None };
        let tracked = self.tracker.step(FRAME_S, &reading.lungs, hints);
        if !tracked.has_wave {
            return tracked;
        }
        let mean_s = MEAN_S.min(0.3 * self.age_s);
        ease(&mut self.error, reading.error, FRAME_S, mean_s);
        ease(&mut self.recent_error, reading.error, FRAME_S, 1.0);
        ease(&mut self.leaning, LEANING_SHARE * reading.is_upright, FRAME_S, mean_s);
        let wave = Estimate {
            wave: reading.wave,
            wave_error: self.recent_error,
            flow: reading.flow,
            direction: Direction::Arbitrary(self.leaning),
            delay_s: -FRAME_S,
            ..tracked
        };
        if tracked.state != SourceState::Live {
            return wave;
        }
        let body = sigmoid(reading.lungs.is_worn);
        // A wave that is off by a quarter of its range goes the wrong way about a third of the time.
        let phase_chance = body * (1.0 - 1.4 * self.error);
        if !self.tracker.has_breathed() {
            return Estimate { phase_chance: phase_chance.min(WITHOUT_RATE), ..wave };
        }
        // The network has a rate half a breath before the count has one.
        let counted_bpm = if tracked.bpm > 0.0 { tracked.bpm } else { reading.lungs.bpm };
        let excess_bpm = reading.lungs.bpm - counted_bpm;
        let bpm = counted_bpm + ramp(self.error, COUNTABLE_ERROR, UNCOUNTABLE_ERROR) * excess_bpm;
        // Over 30 a minute, a rate is right to within a share of itself.
        let disagreement = excess_bpm.abs() / (bpm / 30.0).max(1.0);
        ease(&mut self.disagreement, disagreement.min(4.0), FRAME_S, 1.0);
        let regularity = self.tracker.period().regularity();
        let trust_features =
            [reading.lungs.rate_is_right, self.error.ln(), self.disagreement, regularity, 0.0];
        let rate_chance = body * calibrations::MOTION.chance(trust_features);
        Estimate { phase_chance, bpm: bpm_of(Some(60.0 / bpm)), rate_chance, trust_features, ..wave }
    }
}
