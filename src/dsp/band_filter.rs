use std::ops::Range;

use super::Biquad;

/// A wide band-pass: a Butterworth high-pass and low-pass in series, each of second order.
#[derive(Clone, Copy, Debug)]
pub struct BandFilter {
    high_pass: Biquad,
    low_pass: Biquad,
}

impl BandFilter {
    pub fn new(band_hz: Range<f64>, rate_hz: f64) -> Self {
        Self {
            high_pass: Biquad::high_pass(band_hz.start, rate_hz),
            low_pass: Biquad::low_pass(band_hz.end, rate_hz),
        }
    }

    /// Call before the first sample, so that a DC offset of `input` makes no transient.
    pub fn settle(&mut self, input: f32) {
        self.high_pass.settle(input);
    }

    pub fn process(&mut self, input: f32) -> f32 {
        self.low_pass.process(self.high_pass.process(input))
    }
}
