//! The pulse as far as a body lies under it, and what it adds to the chest's estimate.
//!
//! Its beats come from the same samples as the wave. So they are no second source of breath for fusion, and only
//! help this one: with the way up, and through a hold.

use super::pulse::Pulse;
use crate::breath::{BodyEvidence, Direction, Estimate, SourceState};
use crate::dsp::History;
use crate::wire::samples::{Beat, MotionSample};

const WAVE_EVERY_S: f64 = 0.1;
/// The slow drift of the rate and of the wave is taken out over this many beats.
const DRIFT_BEATS: f32 = 8.0;
/// The heart speeds up on the inhale in nine people of ten, which limits the log odds that it can give.
const MOST_LEANING: f32 = 2.2;

#[derive(Default)]
pub struct Heartbeat {
    pulse: Pulse,
    placed_s: f32,
    is_on_a_body: bool,
    is_disturbed: bool,
    waves: History<32>,
    newest_wave_s: f64,
    sinus: Sinus,
}

/// The correlation of the heart's rate with the wave.
#[derive(Default)]
struct Sinus {
    beats: f32,
    means: [f32; 2],
    squares: [f32; 2],
    product: f32,
}

impl Sinus {
    fn push(&mut self, rate_and_wave: [f32; 2]) {
        // The sums fade over a few minutes, so that they stay finite.
        let kept = 0.995;
        self.beats = kept * self.beats + 1.0;
        let swings: [f32; 2] = std::array::from_fn(|i| {
            self.means[i] += (rate_and_wave[i] - self.means[i]) / self.beats.min(DRIFT_BEATS);
            rate_and_wave[i] - self.means[i]
        });
        self.squares = std::array::from_fn(|i| kept * self.squares[i] + swings[i] * swings[i]);
        self.product = kept * self.product + swings[0] * swings[1];
    }

    /// Log odds that the wave rises on the inhale.
    fn leaning(&self) -> f32 {
        let correlation = self.product / ((self.squares[0] * self.squares[1]).sqrt() + 1e-6);
        (correlation * (self.beats - 2.0).max(0.0).sqrt()).clamp(-MOST_LEANING, MOST_LEANING)
    }
}

impl Heartbeat {
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        let beat = self.pulse.handle_sample(sample)?;
        let age_s = self.newest_wave_s - beat.t_s + 0.5 * f64::from(beat.rr_ms) / 1000.0;
        let wave = self.waves.iter().nth_back((age_s / WAVE_EVERY_S).round() as usize);
        if let Some(wave) = wave.filter(|_| beat.error_ms.is_some()) {
            self.sinus.push([-beat.rr_ms.ln(), wave]);
        }
        self.bpm().map(|_| beat)
    }

    /// Takes each reading of the chest.
    pub fn follow(&mut self, t_s: f64, chest: &Estimate) {
        if chest.placed_s > 0.0 && chest.placed_s < std::mem::replace(&mut self.placed_s, chest.placed_s) {
            *self = Self { placed_s: chest.placed_s, ..Self::default() };
        }
        self.is_disturbed = chest.state == SourceState::Disturbed;
        // Only breath shows that a vibration is a body's. After that, the beats go on showing it.
        self.is_on_a_body = chest.has_wave || (self.is_on_a_body && self.pulse.bpm().is_some());
        if !chest.has_wave {
            self.waves = History::default();
        } else if (t_s - self.newest_wave_s).abs() > 0.95 * WAVE_EVERY_S {
            self.waves.push(chest.wave);
            self.newest_wave_s = t_s;
        }
    }

    pub fn bpm(&self) -> Option<f32> {
        self.pulse.bpm().filter(|_| self.is_on_a_body && !self.is_disturbed)
    }

    pub fn added_to(&self, mut chest: Estimate) -> Estimate {
        if self.bpm().is_none() {
            return chest;
        }
        if let Direction::Arbitrary(leaning) = &mut chest.direction {
            *leaning += self.sinus.leaning();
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
