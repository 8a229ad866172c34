//! Slices of time that grow longer as time goes on, so that memory stays flat however long a recording is.

use std::ops::Range;

/// What is known of one slice.
pub trait Summary: Copy + Default {
    fn join(self, other: Self) -> Self;
}

pub fn overlap_s(a: &Range<f64>, b: &Range<f64>) -> f64 {
    (a.end.min(b.end) - a.start.max(b.start)).max(0.0)
}

/// From time 0 on. Beyond `MAX_SLICES`, neighbours are merged in pairs.
#[derive(Clone)]
pub struct Series<T, const MAX_SLICES: usize> {
    slice_s: f64,
    slices: Vec<T>,
}

impl<T: Summary, const MAX_SLICES: usize> Series<T, MAX_SLICES> {
    pub fn new(slice_s: f64) -> Self {
        Self { slice_s, slices: Vec::new() }
    }

    /// Calls `add` with each slice that `span` touches, and the seconds that they share.
    pub fn add(&mut self, span: &Range<f64>, add: impl Fn(&mut T, f64)) {
        self.reach(span.end);
        let (slice_s, first) = (self.slice_s, (span.start / self.slice_s) as usize);
        let later = self.slices.iter_mut().enumerate().skip(first);
        for (index, slice) in later.take_while(|(index, _)| *index as f64 * slice_s < span.end) {
            add(slice, overlap_s(&(index as f64 * slice_s..(index + 1) as f64 * slice_s), span));
        }
    }

    pub fn reach(&mut self, end_s: f64) {
        while end_s > self.slice_s * MAX_SLICES as f64 {
            self.halve();
        }
        self.slices.resize(self.slices.len().max((end_s / self.slice_s).ceil() as usize), T::default());
    }

    fn halve(&mut self) {
        self.slices =
            self.slices.chunks(2).map(|pair| pair.iter().copied().fold(T::default(), T::join)).collect();
        self.slice_s *= 2.0;
    }

    /// `later` must reach at least as far.
    pub fn join(&mut self, later: &Self) {
        while self.slice_s < later.slice_s {
            self.halve();
        }
        self.slices.resize(self.slices.len().max(later.slices.len()), T::default());
        self.slices.iter_mut().zip(&later.slices).for_each(|(own, other)| *own = own.join(*other));
    }

    pub fn slices(&self) -> impl Iterator<Item = (Range<f64>, &T)> {
        let span_of = |index: usize| index as f64 * self.slice_s..(index + 1) as f64 * self.slice_s;
        self.slices.iter().enumerate().map(move |(index, slice)| (span_of(index), slice))
    }

    /// Of the slices whose middles lie in `span`.
    pub fn over(&self, span: Range<f64>) -> T {
        let within = self.slices().filter(|(slice, _)| span.contains(&slice.start.midpoint(slice.end)));
        within.fold(T::default(), |sum, (_, slice)| sum.join(*slice))
    }

    pub fn whole(&self) -> T {
        self.over(0.0..f64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Summary for f64 {
        fn join(self, other: Self) -> Self {
            self + other
        }
    }

    #[test]
    fn a_day_takes_no_more_slices_than_a_minute_and_loses_nothing() {
        let mut series = Series::<f64, 400>::new(0.5);
        for minute in 0..1440 {
            let span = f64::from(minute) * 60.0..f64::from(minute + 1) * 60.0;
            series.add(&span, |sum, seconds| *sum += seconds * if minute < 360 { 2.0 } else { 1.0 });
        }
        assert!(series.slices.len() <= 400);
        assert_eq!([series.whole(), series.over(0.0..2560.0)], [108_000.0, 5120.0]);
    }
}
