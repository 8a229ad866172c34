//! Means over time, for a whole stretch and for slices of it.

use std::ops::Range;

/// At this many slices, neighbours are merged in pairs.
const MAX_SLICES: usize = 400;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Rate,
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

/// For each measure, its integral and the time for which it was known.
#[derive(Clone, Copy, Default)]
pub struct Tally([(f64, f64); MEASURES]);

impl Tally {
    pub fn add(&mut self, measure: Measure, value: f64, seconds: f64) {
        let (sum, known_s) = &mut self.0[measure as usize];
        (*sum, *known_s) = (*sum + value * seconds, *known_s + seconds);
    }

    pub fn join(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| (self.0[at].0 + other.0[at].0, self.0[at].1 + other.0[at].1)))
    }

    pub fn known_s(&self, measure: Measure) -> f64 {
        self.0[measure as usize].1
    }

    pub fn mean(&self, measure: Measure) -> Option<f64> {
        let (sum, known_s) = self.0[measure as usize];
        (known_s > 0.0).then(|| sum / known_s)
    }
}

pub fn overlap_s(a: &Range<f64>, b: &Range<f64>) -> f64 {
    (a.end.min(b.end) - a.start.max(b.start)).max(0.0)
}

/// Slices from time 0 on, which grow longer so that their number stays small.
#[derive(Clone)]
pub struct Series {
    slice_s: f64,
    slices: Vec<Tally>,
}

impl Default for Series {
    fn default() -> Self {
        Self { slice_s: 0.5, slices: Vec::new() }
    }
}

impl Series {
    pub fn add(&mut self, measure: Measure, value: f64, span: &Range<f64>) {
        self.reach(span.end);
        for index in (span.start / self.slice_s) as usize..self.slices.len() {
            let slice = index as f64 * self.slice_s..(index + 1) as f64 * self.slice_s;
            if slice.start >= span.end {
                break;
            }
            self.slices[index].add(measure, value, overlap_s(&slice, span));
        }
    }

    pub fn reach(&mut self, end_s: f64) {
        while end_s > self.slice_s * MAX_SLICES as f64 {
            self.halve();
        }
        self.slices.resize(self.slices.len().max((end_s / self.slice_s).ceil() as usize), Tally::default());
    }

    fn halve(&mut self) {
        self.slices = self
            .slices
            .chunks(2)
            .map(|pair| pair.iter().copied().fold(Tally::default(), Tally::join))
            .collect();
        self.slice_s *= 2.0;
    }

    /// `later` must reach at least as far.
    pub fn join(&mut self, later: &Self) {
        while self.slice_s < later.slice_s {
            self.halve();
        }
        self.slices.resize(self.slices.len().max(later.slices.len()), Tally::default());
        self.slices.iter_mut().zip(&later.slices).for_each(|(own, other)| *own = own.join(*other));
    }

    pub fn slices(&self) -> impl Iterator<Item = (Range<f64>, &Tally)> {
        self.slices
            .iter()
            .enumerate()
            .map(|(at, tally)| (at as f64 * self.slice_s..(at + 1) as f64 * self.slice_s, tally))
    }

    /// Of the slices whose middles lie in `span`.
    pub fn over(&self, span: Range<f64>) -> Tally {
        let within = self.slices().filter(|(slice, _)| span.contains(&slice.start.midpoint(slice.end)));
        within.fold(Tally::default(), |sum, (_, tally)| sum.join(*tally))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_takes_no_more_slices_than_a_minute_and_loses_nothing() {
        let mut series = Series::default();
        for minute in 0..1440 {
            series.add(
                Measure::Rate,
                if minute < 360 { 12.0 } else { 6.0 },
                &(f64::from(minute) * 60.0..f64::from(minute + 1) * 60.0),
            );
        }
        assert!(series.slices.len() <= MAX_SLICES);
        assert_eq!(
            [0.0..1e5, 0.0..3600.0].map(|span| series.over(span).mean(Measure::Rate)),
            [Some(7.5), Some(12.0)]
        );
    }
}
