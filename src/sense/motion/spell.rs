//! From the network's readings to an estimate, for as long as the sensor lies in one place.

use super::follower::{ChestReading, FRAME_S};
use super::occupancy::Occupancy;
use crate::breath::{Direction, Estimate, Phase, SourceState, Turns, bpm_of};
use crate::dsp::network::sigmoid;
use crate::dsp::vector::Vector;
use crate::dsp::{ease, ramp};
use crate::sense::calibrations;

/// The leaning swings within each breath, and the error with it. Each is a mean over this time.
const MEAN_S: f32 = 8.0;
/// Real chests, standing ones above all, show their way up less plainly than the network has learnt.
const LEANING_SHARE: f32 = 0.5;
/// As the wave's expected error grows over this range, the rate passes from counted turns to the network's own.
const COUNTABLE: (f32, f32) = (0.08, 0.18);
/// Until there is a rate, the chance stays under the 0.8 at which patches gate.
const WITHOUT_RATE: f32 = 0.75;

pub struct Spell {
    age_s: f32,
    turns: Turns,
    pub occupancy: Occupancy,
    leaning: f32,
    usual_swing_g: Option<f32>,
    depth: f32,
    error: f32,
    recent_error: f32,
    disagreement: f32,
}

impl Default for Spell {
    fn default() -> Self {
        Self {
            age_s: 0.0,
            // The network has scaled the wave already, so the distance need not adapt far.
            turns: Turns::new(0.1..=0.25),
            occupancy: Occupancy::default(),
            leaning: 0.0,
            usual_swing_g: None,
            depth: 0.5,
            error: 0.2,
            recent_error: 0.2,
            disagreement: 0.0,
        }
    }
}

impl Spell {
    pub fn step(&mut self, step_g: Vector, reading: &ChestReading) -> Estimate {
        self.age_s += FRAME_S;
        let has_turned = self.follow_turns(reading);
        self.occupancy.step(step_g, reading.is_present, has_turned);
        let unknown = Estimate { body: self.occupancy.evidence(), ..Estimate::only(SourceState::Searching) };
        if !self.occupancy.is_shown() {
            self.turns = Self::default().turns;
            return if self.occupancy.is_empty() {
                Estimate { state: SourceState::Silent, ..unknown }
            } else {
                unknown
            };
        }
        ease(&mut self.error, reading.error, FRAME_S, MEAN_S.min(0.3 * self.age_s));
        ease(&mut self.recent_error, reading.error, FRAME_S, 1.0);
        ease(&mut self.leaning, LEANING_SHARE * reading.is_upright, FRAME_S, MEAN_S.min(0.3 * self.age_s));
        let wave = Estimate {
            has_wave: true,
            wave: reading.wave,
            wave_error: self.recent_error,
            flow: reading.flow,
            depth: self.depth,
            direction: Direction::Arbitrary(self.leaning),
            delay_s: -FRAME_S,
            ..unknown
        };
        if !self.occupancy.is_certain() {
            return wave;
        }
        let (bpm, trust_features) = self.rate(reading);
        let body = sigmoid(reading.is_present);
        // A wave that is off by a quarter of its range goes the wrong way about a third of the time.
        let phase_chance = body * (1.0 - 1.4 * self.error);
        Estimate {
            state: SourceState::Live,
            phase: self.turns.phase(),
            phase_chance: if bpm > 0.0 { phase_chance } else { phase_chance.min(WITHOUT_RATE) },
            bpm,
            rate_chance: if bpm > 0.0 { body * calibrations::MOTION.chance(trust_features) } else { 0.0 },
            trust_features,
            ..wave
        }
    }

    fn follow_turns(&mut self, reading: &ChestReading) -> bool {
        let has_turned = self.turns.step(FRAME_S, reading.wave, reading.heading).is_some();
        if has_turned {
            let swing_g = self.turns.last_swing() * reading.swing_g;
            let usual_g = self.usual_swing_g.get_or_insert(swing_g);
            // The usual breath is the mean of about the last ten.
            *usual_g += 0.05 * (swing_g - *usual_g);
            self.depth = swing_g / (swing_g + *usual_g);
        }
        has_turned
    }

    fn rate(&mut self, reading: &ChestReading) -> (f32, [f32; 5]) {
        let period = self.turns.period();
        let counted_bpm = bpm_of(period.mean_s());
        if counted_bpm == 0.0 || self.turns.phase() == Phase::Unknown {
            return Default::default();
        }
        let bpm = counted_bpm + ramp(self.error, COUNTABLE.0, COUNTABLE.1) * (reading.bpm - counted_bpm);
        ease(&mut self.disagreement, (counted_bpm - reading.bpm).abs().min(4.0), FRAME_S, 1.0);
        let trust_features =
            [reading.rate_is_right, self.error.ln(), self.disagreement, period.regularity(), 0.0];
        (bpm_of(Some(60.0 / bpm)), trust_features)
    }
}
