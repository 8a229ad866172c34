use std::f32::consts::PI;
use std::sync::LazyLock;

use crate::dsp::fft;

pub const RATE_HZ: f32 = 16_000.0;
/// 10 ms.
pub const HOP: usize = 160;
/// 45 ms: nearly three periods of the lowest pitch.
pub const WINDOW: usize = 720;
/// Leaves room after the window for the longest period, so that the autocorrelation does not wrap.
const FFT_LEN: usize = 1024;
pub const BINS: usize = FFT_LEN / 2;
pub const BIN_HZ: f32 = RATE_HZ / FFT_LEN as f32;
/// Floating-point files can hold anything; this keeps every power finite.
const MAX_SAMPLE: f32 = 8.0;
/// A high-pass at 13 Hz, against the constant offset of cheap microphones.
const OFFSET_FOLLOW: f32 = 0.005;

/// A Hann window, scaled so that the bins add up to the sound's mean square.
static TAPER: LazyLock<[f32; WINDOW]> = LazyLock::new(|| {
    let scale = (16.0 / (3 * WINDOW * FFT_LEN) as f32).sqrt();
    std::array::from_fn(|i| scale * (PI * (i as f32 + 0.5) / WINDOW as f32).sin().powi(2))
});

/// The power spectrum of the latest sound.
pub struct PitchSpectrum {
    offset: f32,
    sound: [f32; WINDOW],
    power: [f32; BINS],
}

impl PitchSpectrum {
    pub fn new() -> Self {
        Self { offset: 0.0, sound: [0.0; WINDOW], power: [0.0; BINS] }
    }

    pub fn push(&mut self, hop: &[f32; HOP]) {
        self.sound.copy_within(HOP.., 0);
        for (kept, sample) in self.sound[WINDOW - HOP..].iter_mut().zip(hop) {
            *kept = sample.clamp(-MAX_SAMPLE, MAX_SAMPLE) - self.offset;
            self.offset += OFFSET_FOLLOW * *kept;
        }
        // Subnormal numbers are very slow, and in digital silence the offset would stay among them.
        if self.offset.abs() < 1e-9 {
            self.offset = 0.0;
        }
        fft::power_spectrum(&self.sound, &*TAPER, FFT_LEN, &mut self.power);
    }

    pub fn power(&self) -> &[f32; BINS] {
        &self.power
    }
}
