//! Times each beat with a matched filter, whose template is the mean of this chest's last beats.

use super::{RATE_HZ, VibrationBuffer};
use crate::dsp::vector::{Vector, between, dot};

/// The template, in points. It spans both bursts of a beat (the valves' opening and closing), and starts
/// `PRE_ROLL_POINTS` before the stronger one.
const TEMPLATE_POINTS: usize = 48;
const PRE_ROLL_POINTS: usize = 10;
/// The search window for the next beat, and the standard deviation of the Gaussian prior on its time, in periods.
const EARLIEST_PERIODS: f32 = 0.6;
const LATEST_PERIODS: f32 = 1.4;
const PRIOR_SD_PERIODS: f32 = 0.15;
/// About how many of the template's values are independent: twice its band times its length, on three axes.
const DEGREES_OF_FREEDOM: f32 = 60.0;
const TEMPLATE_BEATS: f32 = 12.0;
/// The first beat is found by epoch folding over this many periods.
const FOLDS: usize = 3;
/// A beat that correlates less with the template counts as missed. After `MAX_MISSES` in a row, the template is
/// dropped.
const MIN_CORRELATION: f32 = 0.4;
const MAX_MISSES: u8 = 4;
/// The length of the search window at the longest period, in points.
const MAX_CANDIDATES: usize = 140;

#[derive(Clone, Copy, Debug)]
pub struct BeatMatch {
    /// In points of the vibration buffer.
    pub position: f64,
    /// The standard deviation of its time, including the chance of a cycle slip to a neighbouring correlation peak.
    pub error_s: f32,
    /// Nothing matched the template, so the position is a guess.
    pub is_missed: bool,
}

pub struct MatchedFilter {
    template: [Vector; TEMPLATE_POINTS],
    beats: f32,
    last_position: f64,
    misses: u8,
}

impl MatchedFilter {
    /// Starts at the strongest burst of a few beats ago. `None` while the buffer is too short.
    pub fn find(buffer: &VibrationBuffer, period_s: f32) -> Option<Self> {
        let period = (period_s * RATE_HZ) as usize;
        let first = buffer
            .points()
            .checked_sub((FOLDS * period + TEMPLATE_POINTS) as u64)
            .filter(|&first| first > PRE_ROLL_POINTS as u64)?;
        let norm = |start: u64| buffer.iter_from(start - 4).take(9).map(|g| dot(g, g)).sum::<f32>().sqrt();
        let folded = |start: &u64| (0..FOLDS).map(|fold| norm(start + (fold * period) as u64)).sum::<f32>();
        let (position, _) = (first..first + period as u64)
            .map(|start| (start, folded(&start)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let template = [[0.0; 3]; TEMPLATE_POINTS];
        let mut filter = Self { template, beats: 0.0, last_position: position as f64, misses: 0 };
        filter.update_template(buffer);
        Some(filter)
    }

    pub fn is_lost(&self) -> bool {
        self.misses >= MAX_MISSES
    }

    /// The next beat, once the buffer covers its whole search window.
    pub fn next(&mut self, buffer: &VibrationBuffer, period_s: f32) -> Option<BeatMatch> {
        let period = period_s * RATE_HZ;
        let [first, last] = [EARLIEST_PERIODS, LATEST_PERIODS]
            .map(|share| (self.last_position + f64::from(share * period)) as u64);
        if last + (TEMPLATE_POINTS - PRE_ROLL_POINTS) as u64 >= buffer.points() {
            return None;
        }
        let correlations: arrayvec::ArrayVec<f32, MAX_CANDIDATES> =
            (first..=last).take(MAX_CANDIDATES).map(|position| self.correlation(buffer, position)).collect();
        let log_chance = |index: usize| {
            let lateness = (EARLIEST_PERIODS + index as f32 / period - 1.0) / PRIOR_SD_PERIODS;
            -0.5 * (DEGREES_OF_FREEDOM * (1.01 - correlations[index].max(0.0).powi(2)).ln()
                + lateness * lateness)
        };
        let peaks = (1..correlations.len() - 1)
            .filter(|&i| correlations[i] >= correlations[i - 1].max(correlations[i + 1]));
        let best = peaks
            .clone()
            .max_by(|&a, &b| log_chance(a).total_cmp(&log_chance(b)))
            .unwrap_or(correlations.len() / 2);
        let [before, peak, after] = [best - 1, best, best + 1].map(|index| correlations[index]);
        let curvature = (2.0 * peak - before - after).max(1e-3);
        let offset = (0.5 * (after - before) / curvature).clamp(-0.5, 0.5);
        // The variance is the Cramér-Rao bound for this peak, plus the spread of all peaks weighted by their
        // likelihood.
        let peak_variance = (1.01 - peak * peak) / (DEGREES_OF_FREEDOM * peak.max(0.1) * curvature);
        let rivals =
            peaks.map(|index| ((log_chance(index) - log_chance(best)).exp(), index as f32 - best as f32));
        let (moment, mass) = rivals.fold((0.0, 1e-9), |(moment, mass), (chance, distance)| {
            (moment + chance * distance * distance, mass + chance)
        });

        self.last_position = (first + best as u64) as f64 + f64::from(offset);
        let is_missed = peak < MIN_CORRELATION;
        self.misses = if is_missed { self.misses.saturating_add(1) } else { 0 };
        if !is_missed {
            self.update_template(buffer);
        }
        let error_s = (peak_variance + moment / mass).sqrt() / RATE_HZ;
        Some(BeatMatch { position: self.last_position, error_s, is_missed })
    }

    fn correlation(&self, buffer: &VibrationBuffer, position: u64) -> f32 {
        let pairs = buffer.iter_from(position - PRE_ROLL_POINTS as u64).zip(self.template);
        let (product, power) = pairs.fold((0.0, 1e-20), |(product, power), (g, template)| {
            (product + dot(g, template), power + dot(g, g))
        });
        product / power.sqrt()
    }

    /// Averages the last beat into the template. Both are normalised, so a jolt weighs no more than any other beat.
    fn update_template(&mut self, buffer: &VibrationBuffer) {
        let (start, fraction) =
            (self.last_position as u64 - PRE_ROLL_POINTS as u64, self.last_position.fract() as f32);
        let pairs = || buffer.iter_from(start).zip(buffer.iter_from(start + 1));
        let beat = || pairs().take(TEMPLATE_POINTS).map(|(a, b)| between(a, b, fraction));
        let norm = beat().map(|g| dot(g, g)).sum::<f32>().sqrt() + 1e-12;
        self.beats = (self.beats + 1.0).min(TEMPLATE_BEATS);
        for (template, g) in self.template.iter_mut().zip(beat()) {
            *template = between(*template, g.map(|g| g / norm), 1.0 / self.beats);
        }
        let norm = self.template.iter().map(|&g| dot(g, g)).sum::<f32>().sqrt() + 1e-12;
        self.template.iter_mut().flatten().for_each(|g| *g /= norm);
    }
}
