//! Times each beat with a matched filter, whose template is the mean of this chest's last beats.

use super::{RATE_HZ, Trace};
use crate::dsp::vector::{Vector, between, dot};

/// The template holds both thuds of a beat, and begins this many points before the stronger one.
const LENGTH: usize = 48;
const LEAD: usize = 10;
/// The next beat is looked for between these shares of a period on, and expected to within the third.
const EARLIEST: f32 = 0.6;
const LATEST: f32 = 1.4;
const SPREAD: f32 = 0.15;
/// About how many of the template's values are independent: twice its band times its length, on three axes.
const FREEDOM: f32 = 60.0;
const REMEMBERED_BEATS: f32 = 12.0;
/// The first beat is found by laying this many periods over one another.
const FOLDS: usize = 3;
/// A beat that correlates less with the template is hidden. After this many in a row the template is worthless.
const HIDDEN: (f32, u8) = (0.4, 4);
/// Candidates over the longest period.
const MAX_CANDIDATES: usize = 140;

#[derive(Clone, Copy, Debug)]
pub struct Match {
    /// In points of the trace.
    pub place: f64,
    /// The standard deviation of its time, which takes in the chance that it slipped by a whole ripple.
    pub error_s: f32,
    /// Nothing like a beat was found, so the place is a guess.
    pub is_hidden: bool,
}

pub struct Matcher {
    template: [Vector; LENGTH],
    beats: f32,
    last_place: f64,
    hidden: u8,
}

impl Matcher {
    /// Starts at the strongest thud of a few beats ago. `None` while the trace is too short.
    pub fn find(trace: &Trace, period_s: f32) -> Option<Self> {
        let period = (period_s * RATE_HZ) as usize;
        let first = trace
            .points()
            .checked_sub((FOLDS * period + LENGTH) as u64)
            .filter(|&first| first > LEAD as u64)?;
        let size = |start: u64| trace.from(start - 4).take(9).map(|g| dot(g, g)).sum::<f32>().sqrt();
        let folded = |start: &u64| (0..FOLDS).map(|fold| size(start + (fold * period) as u64)).sum::<f32>();
        let (place, _) = (first..first + period as u64)
            .map(|start| (start, folded(&start)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let mut matcher =
            Self { template: [[0.0; 3]; LENGTH], beats: 0.0, last_place: place as f64, hidden: 0 };
        matcher.learn(trace);
        Some(matcher)
    }

    pub fn is_lost(&self) -> bool {
        self.hidden >= HIDDEN.1
    }

    /// The next beat, once the trace is long enough to be sure of it.
    pub fn next(&mut self, trace: &Trace, period_s: f32) -> Option<Match> {
        let period = period_s * RATE_HZ;
        let [first, last] =
            [EARLIEST, LATEST].map(|share| (self.last_place + f64::from(share * period)) as u64);
        if last + (LENGTH - LEAD) as u64 >= trace.points() {
            return None;
        }
        let correlations: arrayvec::ArrayVec<f32, MAX_CANDIDATES> =
            (first..=last).take(MAX_CANDIDATES).map(|place| self.correlation(trace, place)).collect();
        let log_chance = |index: usize| {
            let lateness = (EARLIEST + index as f32 / period - 1.0) / SPREAD;
            -0.5 * (FREEDOM * (1.01 - correlations[index].max(0.0).powi(2)).ln() + lateness * lateness)
        };
        let peaks = (1..correlations.len() - 1)
            .filter(|&i| correlations[i] >= correlations[i - 1].max(correlations[i + 1]));
        let best = peaks
            .clone()
            .max_by(|&a, &b| log_chance(a).total_cmp(&log_chance(b)))
            .unwrap_or(correlations.len() / 2);
        let [before, peak, after] = [best - 1, best, best + 1].map(|index| correlations[index]);
        let bend = (2.0 * peak - before - after).max(1e-3);
        let offset = (0.5 * (after - before) / bend).clamp(-0.5, 0.5);
        // The Cramér-Rao bound for this ripple, and the rival ripples by their chances.
        let own = (1.01 - peak * peak) / (FREEDOM * peak.max(0.1) * bend);
        let rivals =
            peaks.map(|index| ((log_chance(index) - log_chance(best)).exp(), index as f32 - best as f32));
        let (moment, mass) = rivals.fold((0.0, 1e-9), |(moment, mass), (chance, away)| {
            (moment + chance * away * away, mass + chance)
        });

        self.last_place = (first + best as u64) as f64 + f64::from(offset);
        let is_hidden = peak < HIDDEN.0;
        self.hidden = if is_hidden { self.hidden.saturating_add(1) } else { 0 };
        if !is_hidden {
            self.learn(trace);
        }
        Some(Match { place: self.last_place, error_s: (own + moment / mass).sqrt() / RATE_HZ, is_hidden })
    }

    fn correlation(&self, trace: &Trace, place: u64) -> f32 {
        let pairs = trace.from(place - LEAD as u64).zip(self.template);
        let (shared, power) =
            pairs.fold((0.0, 1e-20), |(shared, power), (g, own)| (shared + dot(g, own), power + dot(g, g)));
        shared / power.sqrt()
    }

    /// Each beat comes in at unit length, so that a jolt weighs no more, and the template keeps unit length.
    fn learn(&mut self, trace: &Trace) {
        let (start, fraction) = (self.last_place as u64 - LEAD as u64, self.last_place.fract() as f32);
        let beat = || {
            trace.from(start).zip(trace.from(start + 1)).take(LENGTH).map(|(a, b)| between(a, b, fraction))
        };
        let size = beat().map(|g| dot(g, g)).sum::<f32>().sqrt() + 1e-12;
        self.beats = (self.beats + 1.0).min(REMEMBERED_BEATS);
        for (own, g) in self.template.iter_mut().zip(beat()) {
            *own = between(*own, g.map(|g| g / size), 1.0 / self.beats);
        }
        let size = self.template.iter().map(|&g| dot(g, g)).sum::<f32>().sqrt() + 1e-12;
        self.template.iter_mut().flatten().for_each(|g| *g /= size);
    }
}
