//! Measures the sample rate, and the error in the samples' timestamps.
//!
//! An accelerometer samples at a steady rate. Timestamps that deviate from it were distorted in transit, or made up
//! on arrival for an app that sends none. Their jitter would be mistaken for heart rate variability.

/// The mean is over this many samples: half a minute, from a browser.
const MEAN_SAMPLES: f64 = 2000.0;

#[derive(Default)]
pub struct SampleJitter {
    period_s: f64,
    samples: f64,
    drift_s: f64,
}

impl SampleJitter {
    /// Takes the time since the sample before.
    pub fn push(&mut self, gap_s: f64) {
        // Once the rate is known, a lost sample can be told from a late one.
        let periods = if self.samples > 20.0 { (gap_s / self.period_s - 0.2).round().max(1.0) } else { 1.0 };
        self.samples = (self.samples + 1.0).min(MEAN_SAMPLES);
        self.period_s += (gap_s / periods - self.period_s) / self.samples;
        self.drift_s += gap_s - periods * self.period_s;
    }

    /// How far the timestamps have run ahead of a steady sample clock.
    pub fn drift_s(&self) -> f32 {
        self.drift_s as f32
    }

    pub fn rate_hz(&self) -> f32 {
        (1.0 / self.period_s) as f32
    }
}
