use std::f32::consts::PI;
use std::sync::{Arc, LazyLock};

use realfft::RealToComplex;
use realfft::num_complex::Complex32;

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
    fft: Arc<dyn RealToComplex<f32>>,
    offset: f32,
    sound: [f32; WINDOW],
    padded: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: [f32; BINS],
}

impl PitchSpectrum {
    pub fn new() -> Self {
        let fft = crate::dsp::fft::forward(FFT_LEN);
        Self {
            offset: 0.0,
            sound: [0.0; WINDOW],
            padded: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            power: [0.0; BINS],
            fft,
        }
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
        for ((padded, sample), weight) in self.padded.iter_mut().zip(&self.sound).zip(&*TAPER) {
            *padded = sample * weight;
        }
        self.padded[WINDOW..].fill(0.0);
        if self.fft.process_with_scratch(&mut self.padded, &mut self.bins, &mut self.scratch).is_ok() {
            self.power.iter_mut().zip(&self.bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        }
    }

    pub fn power(&self) -> &[f32; BINS] {
        &self.power
    }
}
