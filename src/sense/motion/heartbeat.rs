//! Reports the pulse only while the sensor is on a body, and uses it to improve the chest's estimate.
//!
//! The beats come from the same samples as the wave, so fusion does not get them as a second source. They only add
//! evidence of the polarity, and of a body during a breath hold.

use super::pulse::ScgDetector;
use crate::breath::{BodyEvidence, Direction, Estimate, SourceState};
use crate::dsp::History;
use crate::wire::samples::{Beat, MotionSample};

const WAVE_INTERVAL_S: f64 = 0.1;
/// Slow drift is removed from the heart rate and from the wave by a running mean over this many beats.
const DRIFT_BEATS: f32 = 8.0;
/// The heart speeds up on the inhale in nine people of ten, which limits the log odds that it can contribute.
const MAX_LOG_ODDS: f32 = 2.2;

#[derive(Default)]
pub struct ChestPulse {
    pulse: ScgDetector,
    placed_s: f32,
    is_on_a_body: bool,
    is_disturbed: bool,
    /// The recent wave, sampled every `WAVE_INTERVAL_S`.
    waves: History<32>,
    newest_wave_s: f64,
    rsa: RsaCorrelation,
}

/// The running correlation of heart rate and wave, which respiratory sinus arrhythmia (RSA) makes positive.
#[derive(Default)]
struct RsaCorrelation {
    beats: f32,
    means: [f32; 2],
    squares: [f32; 2],
    product: f32,
}

impl RsaCorrelation {
    fn push(&mut self, rate_and_wave: [f32; 2]) {
        // The sums decay over a few minutes, so that they stay finite.
        let decay = 0.995;
        self.beats = decay * self.beats + 1.0;
        let deviations: [f32; 2] = std::array::from_fn(|i| {
            self.means[i] += (rate_and_wave[i] - self.means[i]) / self.beats.min(DRIFT_BEATS);
            rate_and_wave[i] - self.means[i]
        });
        self.squares = std::array::from_fn(|i| decay * self.squares[i] + deviations[i] * deviations[i]);
        self.product = decay * self.product + deviations[0] * deviations[1];
    }

    /// Log odds that the wave rises on the inhale.
    fn upright_log_odds(&self) -> f32 {
        let correlation = self.product / ((self.squares[0] * self.squares[1]).sqrt() + 1e-6);
        (correlation * (self.beats - 2.0).max(0.0).sqrt()).clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS)
    }
}

impl ChestPulse {
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        let beat = self.pulse.handle_sample(sample)?;
        let age_s = self.newest_wave_s - beat.t_s + 0.5 * f64::from(beat.rr_ms) / 1000.0;
        let wave = self.waves.iter().nth_back((age_s / WAVE_INTERVAL_S).round() as usize);
        if let Some(wave) = wave.filter(|_| beat.error_ms.is_some()) {
            self.rsa.push([-beat.rr_ms.ln(), wave]);
        }
        self.bpm().map(|_| beat)
    }

    /// Call with each estimate from the chest.
    pub fn follow(&mut self, t_s: f64, chest: &Estimate) {
        if chest.placed_s > 0.0 && chest.placed_s < std::mem::replace(&mut self.placed_s, chest.placed_s) {
            *self = Self { placed_s: chest.placed_s, ..Self::default() };
        }
        self.is_disturbed = chest.state == SourceState::Disturbed;
        // A periodic vibration counts as a pulse only after breath has been seen. It then counts for as long as it
        // lasts.
        self.is_on_a_body = chest.has_wave || (self.is_on_a_body && self.pulse.bpm().is_some());
        if !chest.has_wave {
            self.waves = History::default();
        } else if (t_s - self.newest_wave_s).abs() > 0.95 * WAVE_INTERVAL_S {
            self.waves.push(chest.wave);
            self.newest_wave_s = t_s;
        }
    }

    pub fn bpm(&self) -> Option<f32> {
        self.pulse.bpm().filter(|_| self.is_on_a_body && !self.is_disturbed)
    }

    /// Adds the pulse's evidence of the polarity and of a body to an estimate.
    pub fn add_evidence(&self, mut chest: Estimate) -> Estimate {
        if self.bpm().is_none() {
            return chest;
        }
        if let Direction::Arbitrary(upright_log_odds) = &mut chest.direction {
            *upright_log_odds += self.rsa.upright_log_odds();
        }
        if chest.body.chance < BodyEvidence::PERHAPS && chest.state != SourceState::Live {
            chest.body = BodyEvidence { chance: BodyEvidence::PERHAPS, ..BodyEvidence::default() };
        }
        if chest.state == SourceState::Silent {
            chest.state = SourceState::Searching;
        }
        chest
    }
}
