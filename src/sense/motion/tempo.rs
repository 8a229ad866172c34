use crate::dsp::{ease, ramp};
use crate::sense::rate::{RATE_HZ, Ridge};

const REVIEW_S: f32 = 1.0 / RATE_HZ;
/// The longest that a doubtful rate is kept waiting, so that a cough or a shrug is ridden out.
const PATIENCE_S: f32 = 14.0;
/// Counted breaths overrule the spectrum when the log of their ratio is over this, and for this long.
const NEWS: (f32, f32) = (0.3, 5.0);
/// Confidence rises within a second, and falls over this long: most doubts pass.
const DOUBT_S: f32 = 8.0;
/// Someone lying down does not sway, so the wave is breath even when it is too uneven to have one rate.
const LYING_CONFIDENCE: f32 = 0.3;

/// Settles the rate between the spectrum and the turning points, and says how sure it is.
#[derive(Debug)]
pub struct Tempo {
    bpm: f32,
    hz: f32,
    news_s: f32,
    confidence: f32,
    breaths: f32,
}

impl Default for Tempo {
    fn default() -> Self {
        Self { bpm: 0.0, hz: 0.25, news_s: 0.0, confidence: 0.0, breaths: 0.0 }
    }
}

impl Tempo {
    /// Call it `RATE_HZ` times a second. `lying` is 1 for a phone that lies flat and 0 for one that stands.
    pub fn review(&mut self, ridge: Ridge, counted_bpm: Option<f32>, lying: f32) {
        let is_news = |bpm: f32| (ridge.bpm / bpm).ln().abs() > NEWS.0;
        self.news_s = (self.news_s - REVIEW_S).max(0.0);
        if let Some(bpm) = counted_bpm.filter(|&bpm| is_news(bpm)) {
            ease(&mut self.bpm, bpm, REVIEW_S, 0.5);
            self.news_s = NEWS.1;
        } else if self.news_s == 0.0 || !is_news(self.bpm) {
            let patience_s =
                PATIENCE_S * self.confidence * ramp(self.breaths, 4.0, 7.0) * ramp(ridge.chance, 0.8, 0.2);
            ease(&mut self.bpm, ridge.bpm, REVIEW_S, 0.01 + patience_s);
        }
        ease(&mut self.hz, self.bpm / 60.0, REVIEW_S, 1.0);
        self.breaths = (self.breaths + self.hz * REVIEW_S).min(100.0);
        let least = LYING_CONFIDENCE * lying;
        let confidence = (least + (1.0 - least) * ridge.chance) * ramp(self.breaths, 0.0, 3.0);
        let memory_s = if confidence > self.confidence { 1.0 } else { (self.breaths / self.hz).min(DOUBT_S) };
        ease(&mut self.confidence, confidence, REVIEW_S, memory_s);
    }

    pub fn bpm(&self) -> f32 {
        self.bpm
    }

    /// The rate, smoothed for tuning filters to.
    pub fn hz(&self) -> f32 {
        self.hz
    }

    pub fn confidence(&self) -> f32 {
        self.confidence
    }

    /// About how many breaths have been felt, up to 100.
    pub fn breaths(&self) -> f32 {
        self.breaths
    }
}
