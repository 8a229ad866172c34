use super::Air;
use crate::breath::Phase;
use crate::dsp::Biquad;

const RATE_HZ: f64 = crate::dsp::RATE_HZ as f64;

/// Breath as a close microphone hears it, at 16 kHz: a bright inhale and a darker exhale over room tone.
pub struct BreathSound {
    inhale: [Biquad; 2],
    exhale: [Biquad; 2],
    random: fastrand::Rng,
}

impl BreathSound {
    pub fn new(seed: u64) -> Self {
        Self {
            inhale: [1700.0, 3200.0].map(|hz| Biquad::band_pass(hz, 2.5, RATE_HZ)),
            exhale: [Biquad::low_pass(250.0, RATE_HZ), Biquad::band_pass(900.0, 1.5, RATE_HZ)],
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Fills about 10 ms of sound, during which `air` is taken to be constant.
    pub fn fill(&mut self, air: Air, samples: &mut [f32]) {
        let loudness = air.flow.abs().sqrt();
        let (filters, gain) =
            if air.phase == Phase::Inhale { (&mut self.inhale, 0.05) } else { (&mut self.exhale, 0.2) };
        for sample in samples {
            let noise = self.random.f32() - 0.5;
            let breath: f32 = filters.iter_mut().map(|filter| filter.process(noise)).sum();
            *sample = gain * loudness * breath + 0.001 * (self.random.f32() - 0.5);
        }
    }
}
