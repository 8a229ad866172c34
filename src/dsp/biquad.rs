use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// A second-order filter. State is f64 because corners lie as low as a thousandth of the sample rate.
#[derive(Clone, Copy, Debug)]
pub struct Biquad {
    feed_forward: [f64; 3],
    feed_back: [f64; 2],
    state: [f64; 2],
}

impl Biquad {
    /// Butterworth.
    pub fn low_pass(corner_hz: f64, rate_hz: f64) -> Self {
        Self::design(corner_hz / rate_hz, FRAC_1_SQRT_2, |cos, _| [0.5, 1.0, 0.5].map(|k| k * (1.0 - cos)))
    }

    /// Butterworth.
    pub fn high_pass(corner_hz: f64, rate_hz: f64) -> Self {
        Self::design(corner_hz / rate_hz, FRAC_1_SQRT_2, |cos, _| [0.5, -1.0, 0.5].map(|k| k * (1.0 + cos)))
    }

    /// Unity gain at the centre.
    pub fn band_pass(centre_hz: f64, q: f64, rate_hz: f64) -> Self {
        Self::design(centre_hz / rate_hz, q, |_, alpha| [alpha, 0.0, -alpha])
    }

    /// The bilinear designs of Bristow-Johnson's "Audio EQ Cookbook".
    fn design(cycles_per_sample: f64, q: f64, numerator: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        let (sin, cos) = (TAU * cycles_per_sample).sin_cos();
        let alpha = sin / (2.0 * q);
        Self {
            feed_forward: numerator(cos, alpha).map(|b| b / (1.0 + alpha)),
            feed_back: [-2.0 * cos, 1.0 - alpha].map(|a| a / (1.0 + alpha)),
            state: [0.0; 2],
        }
    }

    pub fn process(&mut self, input: f32) -> f32 {
        // The offset is far below any signal and keeps the state out of the slow subnormal range.
        let input = f64::from(input) + 1e-25;
        let ([b0, b1, b2], [a1, a2]) = (self.feed_forward, self.feed_back);
        let output = b0 * input + self.state[0];
        self.state = [b1 * input - a1 * output + self.state[1], b2 * input - a2 * output];
        output as f32
    }

    /// Sets the state as if `input` had always been there, so that starting makes no transient.
    pub fn settle(&mut self, input: f32) {
        let input = f64::from(input);
        let ([b0, b1, b2], [a1, a2]) = (self.feed_forward, self.feed_back);
        let output = input * (b0 + b1 + b2) / (1.0 + a1 + a2);
        self.state = [output - b0 * input, b2 * input - a2 * output];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gain(mut filter: Biquad, hz: f64) -> f32 {
        let outputs = (0..4000).map(|i| filter.process((TAU * hz * f64::from(i) / 100.0).sin() as f32));
        outputs.skip(2000).fold(0.0, f32::max)
    }

    #[test]
    fn corners_are_3_db_down_and_stop_bands_fall_40_db_a_decade() {
        assert!((gain(Biquad::low_pass(1.0, 100.0), 1.0) - 0.707).abs() < 0.01);
        assert!((gain(Biquad::high_pass(1.0, 100.0), 0.1) - 0.01).abs() < 0.001);
        assert!((gain(Biquad::band_pass(2.0, 3.0, 100.0), 2.0) - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_settled_filter_has_no_transient() {
        let mut filter = Biquad::high_pass(0.05, 100.0);
        filter.settle(1.0);
        assert!((0..1000).all(|_| filter.process(1.0).abs() < 1e-6));
    }
}
