//! The means that a report gives for a stretch of time.

use crate::analysis::series::{Series, Summary};

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Rate,
    /// The rate while no pacer guides.
    FreeRate,
    /// Shares of a breath's length. Their quotient is the ratio.
    Inhale,
    Exhale,
    Consistency,
    Match,
    PacerRate,
    Pulse,
    Rmssd,
    LfLn,
    HfLn,
    Untrusted,
    Synchrony,
    Count,
}

const MEASURES: usize = Measure::Count as usize + 1;

#[derive(Clone, Copy, Default)]
pub struct Means {
    /// For each measure, its integral over time, and the time for which it was known.
    integrals: [f64; MEASURES],
    known_s: [f64; MEASURES],
    pub longest_hold_s: f64,
}

/// A report's plots have about a slice for every two pixels.
pub type MeanSeries = Series<Means, 400>;

impl Summary for Means {
    fn join(self, other: Self) -> Self {
        Self {
            integrals: std::array::from_fn(|at| self.integrals[at] + other.integrals[at]),
            known_s: std::array::from_fn(|at| self.known_s[at] + other.known_s[at]),
            longest_hold_s: self.longest_hold_s.max(other.longest_hold_s),
        }
    }
}

impl Means {
    pub fn add(&mut self, measure: Measure, value: f64, seconds: f64) {
        self.integrals[measure as usize] += value * seconds;
        self.known_s[measure as usize] += seconds;
    }

    pub fn known_s(&self, measure: Measure) -> f64 {
        self.known_s[measure as usize]
    }

    pub fn mean(&self, measure: Measure) -> Option<f64> {
        (self.known_s(measure) > 0.0).then(|| self.integrals[measure as usize] / self.known_s(measure))
    }
}
