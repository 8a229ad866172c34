use std::f32::consts::PI;

use crate::breath::{Phase, Rhythm};

/// The truth about the simulated breath at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Air {
    pub phase: Phase,
    /// Empty 0 to full 1.
    pub volume: f32,
    /// Out -1 to in 1.
    pub flow: f32,
}

/// Breathes a rhythm, each breath a little longer or shorter than the last.
pub struct Lungs {
    rhythm: Rhythm,
    next_rhythm: Rhythm,
    unevenness: f32,
    stretch: f32,
    elapsed_s: f32,
    random: fastrand::Rng,
}

impl Lungs {
    /// `unevenness` is the largest share by which a breath's length strays.
    pub fn new(rhythm: Rhythm, unevenness: f32, seed: u64) -> Self {
        let random = fastrand::Rng::with_seed(seed);
        Self { rhythm, next_rhythm: rhythm, unevenness, stretch: 1.0, elapsed_s: 0.0, random }
    }

    /// Takes effect with the next breath.
    #[cfg(test)]
    pub fn set_rhythm(&mut self, rhythm: Rhythm) {
        self.next_rhythm = rhythm;
    }

    pub fn step(&mut self, dt_s: f32) -> Air {
        self.elapsed_s += dt_s / self.stretch;
        if self.elapsed_s >= self.rhythm.cycle_s() {
            self.elapsed_s -= self.rhythm.cycle_s();
            self.rhythm = self.next_rhythm;
            self.stretch = 1.0 + self.unevenness * (2.0 * self.random.f32() - 1.0);
        }
        let Rhythm { inhale_s, top_up_s, hold_s, exhale_s, .. } = self.rhythm;
        let first_top = inhale_s / (inhale_s + top_up_s);
        let mut into_s = self.elapsed_s;
        for (phase, length_s, from, to) in [
            (Phase::Inhale, inhale_s, 0.0, first_top),
            (Phase::Inhale, top_up_s, first_top, 1.0),
            (Phase::Hold, hold_s, 1.0, 1.0),
            (Phase::Exhale, exhale_s, 1.0, 0.0),
        ] {
            if into_s < length_s {
                let (sin, cos) = (PI * into_s / length_s).sin_cos();
                let flow = if phase.is_active() { sin.copysign(to - from) } else { 0.0 };
                return Air { phase, volume: from + (to - from) * 0.5 * (1.0 - cos), flow };
            }
            into_s -= length_s;
        }
        Air { phase: Phase::Rest, volume: 0.0, flow: 0.0 }
    }
}
