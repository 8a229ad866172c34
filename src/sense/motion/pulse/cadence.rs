//! How often the samples come, and how far their times can be trusted.
//!
//! An accelerometer samples at a steady rate. Times that stray from it were made up or bent on the way, as those of
//! an app that sends none, and would pass for the heart's variability.

/// The mean is over this many samples: half a minute, from a browser.
const REMEMBERED: f64 = 2000.0;

#[derive(Default)]
pub struct Cadence {
    period_s: f64,
    samples: f64,
    drift_s: f64,
}

impl Cadence {
    /// Takes the time since the sample before.
    pub fn push(&mut self, gap_s: f64) {
        // Once the rate is known, a sample that was lost is told from a late one.
        let periods = if self.samples > 20.0 { (gap_s / self.period_s - 0.2).round().max(1.0) } else { 1.0 };
        self.samples = (self.samples + 1.0).min(REMEMBERED);
        self.period_s += (gap_s / periods - self.period_s) / self.samples;
        self.drift_s += gap_s - periods * self.period_s;
    }

    /// How far the samples' times have run ahead of their count.
    pub fn drift_s(&self) -> f32 {
        self.drift_s as f32
    }

    pub fn rate_hz(&self) -> f32 {
        (1.0 / self.period_s) as f32
    }
}
