//! Transforms between sound and spectra whose real and imaginary parts lie apart, which vectorises well.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealToComplex};

use crate::dsp::fft;

/// The first `N` bins of `2 N` samples. The last bin holds nothing that a microphone passes.
#[derive(Clone)]
pub struct Spectrum<const N: usize> {
    pub re: [f32; N],
    pub im: [f32; N],
}

impl<const N: usize> Spectrum<N> {
    pub const ZERO: Self = Self { re: [0.0; N], im: [0.0; N] };

    pub fn power(&self, bin: usize) -> f32 {
        self.re[bin] * self.re[bin] + self.im[bin] * self.im[bin]
    }

    pub fn conjugate(&mut self) {
        self.im.iter_mut().for_each(|im| *im = -*im);
    }

    pub fn add_product(&mut self, a: &Self, b: &Self) {
        for bin in 0..N {
            self.re[bin] += a.re[bin] * b.re[bin] - a.im[bin] * b.im[bin];
            self.im[bin] += a.re[bin] * b.im[bin] + a.im[bin] * b.re[bin];
        }
    }
}

pub struct RealFft<const N: usize> {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    sound: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl<const N: usize> Default for RealFft<N> {
    fn default() -> Self {
        let (forward, inverse) = fft::plans(2 * N);
        let scratch = vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { sound: forward.make_input_vec(), bins: forward.make_output_vec(), forward, inverse, scratch }
    }
}

impl<const N: usize> RealFft<N> {
    /// The spectrum of the `2 N` samples that `fill` writes over zeros.
    pub fn analyse(&mut self, spectrum: &mut Spectrum<N>, fill: impl FnOnce(&mut [f32])) {
        self.sound.fill(0.0);
        fill(&mut self.sound);
        self.analyse_sound(spectrum);
    }

    fn analyse_sound(&mut self, spectrum: &mut Spectrum<N>) {
        // The buffers are the plan's own, so this cannot fail.
        _ = self.forward.process_with_scratch(&mut self.sound, &mut self.bins, &mut self.scratch);
        for (bin, value) in self.bins[..N].iter().enumerate() {
            (spectrum.re[bin], spectrum.im[bin]) = (value.re, value.im);
        }
    }

    pub fn synthesise(&mut self, spectrum: &Spectrum<N>) -> &[f32] {
        for (bin, value) in self.bins[..N].iter_mut().enumerate() {
            *value = Complex32::new(spectrum.re[bin], spectrum.im[bin]) * (0.5 / N as f32);
        }
        (self.bins[0].im, self.bins[N]) = (0.0, Complex32::ZERO);
        // As above, and the first and the last bin are real.
        _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.sound, &mut self.scratch);
        &self.sound
    }

    /// Silences the second half of the spectrum's sound.
    pub fn keep_first_half(&mut self, spectrum: &mut Spectrum<N>) {
        self.synthesise(spectrum);
        self.sound[N..].fill(0.0);
        self.analyse_sound(spectrum);
    }
}
