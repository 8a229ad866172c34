//! The columns of the reports' tables, and when a figure is left out.

use super::means::{Means, Measure};

/// The heart's variability means little over less than this.
const MIN_HRV_S: f64 = 60.0;
/// Above this share of untrusted time, what is left is the edge of a neighbouring breath.
const MAX_UNTRUSTED: f64 = 0.99;
/// A shorter pause is part of any breath.
const MIN_HOLD_S: f64 = 3.0;
pub const UNKNOWN: &str = "–";

#[derive(Clone, Copy)]
pub struct Figure {
    pub title: &'static str,
    pub unit: &'static str,
    pub decimals: usize,
    pub of: fn(&Means) -> Option<f64>,
}

impl Figure {
    pub const fn new(
        title: &'static str,
        unit: &'static str,
        decimals: usize,
        of: fn(&Means) -> Option<f64>,
    ) -> Self {
        Self { title, unit, decimals, of }
    }

    pub fn text(&self, means: &Means) -> String {
        (self.of)(means).map_or(UNKNOWN.into(), |value| format!("{value:.0$}", self.decimals))
    }

    /// Of the figures as they are shown, so that the rows add up.
    pub fn change(&self, first: &Means, last: &Means) -> String {
        let shown = |means| self.text(means).parse::<f64>().ok();
        match shown(last).zip(shown(first)).map(|(last, first)| last - first) {
            Some(0.0) => "0".into(),
            Some(change) => format!("{change:+.0$}", self.decimals),
            None => UNKNOWN.into(),
        }
    }
}

fn of_breath(means: &Means, measure: Measure) -> Option<f64> {
    means.mean(measure).filter(|_| means.mean(Measure::Untrusted).is_some_and(|share| share < MAX_UNTRUSTED))
}

fn of_variability(means: &Means, measure: Measure) -> Option<f64> {
    means.mean(measure).filter(|_| means.known_s(Measure::Pulse) >= MIN_HRV_S)
}

pub const RATE: Figure = Figure::new("Rate", "a minute", 1, |own| of_breath(own, Measure::Rate));
pub const RMSSD: Figure = Figure::new("RMSSD", "ms", 0, |own| of_variability(own, Measure::Rmssd));
pub const LONGEST_HOLD: Figure = Figure::new("Longest hold", "s", 0, |own| {
    Some(own.longest_hold_s).filter(|hold_s| *hold_s >= MIN_HOLD_S)
});

pub const FIGURES: [Figure; 10] = [
    RATE,
    Figure::new("In to out", "ratio", 2, |own| {
        Some(of_breath(own, Measure::Inhale)? / own.mean(Measure::Exhale)?)
    }),
    Figure::new("Consistency", "%", 0, |own| Some(100.0 * of_breath(own, Measure::Consistency)?)),
    Figure::new("Match", "%", 0, |own| Some(100.0 * of_breath(own, Measure::Match)?)),
    Figure::new("Pulse", "a minute", 0, |own| own.mean(Measure::Pulse)),
    RMSSD,
    Figure::new("LF power", "ms²", 0, |own| of_variability(own, Measure::LfLn).map(f64::exp)),
    Figure::new("HF power", "ms²", 0, |own| of_variability(own, Measure::HfLn).map(f64::exp)),
    Figure::new("Not trusted", "% of time", 0, |own| Some(100.0 * own.mean(Measure::Untrusted)?)),
    LONGEST_HOLD,
];
