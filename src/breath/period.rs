//! How long a breath lasts, from the moments at which inhales and exhales begin.

use super::{MAX_BPM, MIN_BPM, Phase};
use crate::dsp::{History, ramp};

/// A longer wait is a break in breathing, not a breath.
const MAX_PERIOD_S: f32 = 1.2 * 60.0 / MIN_BPM;
/// The mean reaches this far back from the middle of the last breath, and so describes the last 20 s.
const WINDOW_S: f32 = 17.0;
/// Two whole breaths give three overlapping periods.
const MIN_PERIODS: f32 = 3.0;
/// The usual period is the mean of those of the last three breaths' periods that lie within `TYPICAL_SHARE` of
/// their median.
const RECENT_PERIODS: usize = 6;
const TYPICAL_SHARE: f32 = 0.25;
/// At a steady pace, resting breaths vary by up to this share.
const STEADY_SHARE: f32 = 0.3;

/// Measures from inhale to inhale and from exhale to exhale, which gives two periods a breath.
#[derive(Clone, Debug, Default)]
pub struct Period {
    since_start_s: [Option<f32>; 2],
    periods_s: History<40>,
    recent_s: History<RECENT_PERIODS>,
}

impl Period {
    pub fn step(&mut self, dt_s: f32) {
        for since_s in &mut self.since_start_s {
            *since_s = since_s.map(|s| s + dt_s).filter(|&s| s <= MAX_PERIOD_S);
        }
    }

    /// Some of the breath was missed, so the one under way gives no period.
    pub fn interrupt(&mut self) {
        self.since_start_s = [None; 2];
    }

    /// How long ago an inhale, or an exhale, last began.
    pub fn since_start_s(&self, direction: Phase) -> Option<f32> {
        self.since_start_s[usize::from(direction == Phase::Exhale)]
    }

    /// An inhale or an exhale began `age_s` ago.
    pub fn handle_start(&mut self, direction: Phase, age_s: f32) {
        if let Some(since_s) = self.since_start_s[usize::from(direction == Phase::Exhale)].replace(age_s) {
            self.periods_s.push(since_s - age_s);
            self.recent_s.push(since_s - age_s);
        }
    }

    /// The mean of all recent periods. No outlier is dropped, because in speech the breaths follow the sentences.
    pub fn mean_s(&self) -> Option<f32> {
        let (mut sum_s, mut count) = (0.0, 0.0);
        for period_s in self.periods_s.iter().rev() {
            let room = ((2.0 * WINDOW_S - sum_s) / period_s).clamp(0.0, 1.0);
            let share = if count < MIN_PERIODS { 1.0 } else { room };
            (sum_s, count) = (sum_s + share * period_s, count + share);
        }
        (count > 0.0).then(|| sum_s / count)
    }

    /// A robust mean, which leaves out missed and doubled breaths.
    pub fn usual_s(&self) -> Option<f32> {
        self.typical().map(|(sum_s, count)| sum_s / count)
    }

    /// The usual period, averaged with the similar periods of the last 20 s. None until several support it, because
    /// a single one may be a breath that was detected in pieces.
    pub fn confirmed_s(&self) -> Option<f32> {
        let (sum_s, count) = self.typical()?;
        let usual_s = (count >= 2.0 || self.recent_s.len() >= 4).then_some(sum_s / count)?;
        let max_periods = RECENT_PERIODS.max((2.0 * WINDOW_S / usual_s) as usize);
        let is_typical = |period_s: &f32| (period_s / usual_s - 1.0).abs() < STEADY_SHARE;
        let steady = self.periods_s.iter().rev().take(max_periods).filter(is_typical);
        let (sum_s, count) =
            steady.fold((usual_s, 1.0), |(sum_s, count), period_s| (sum_s + period_s, count + 1.0));
        Some(sum_s / count)
    }

    /// 1 when three whole breaths agree on the period, 0 before there is one.
    pub fn regularity(&self) -> f32 {
        self.typical().map_or(0.0, |(_, count)| ramp(count, 0.0, RECENT_PERIODS as f32))
    }

    /// The sum and the number of the recent periods that lie near their median.
    fn typical(&self) -> Option<(f32, f32)> {
        let median_s = self.recent_s.quantile(0.5)?;
        let near = self.recent_s.iter().filter(|period_s| (period_s / median_s - 1.0).abs() < TYPICAL_SHARE);
        near.map(|period_s| (period_s, 1.0)).reduce(|a, b| (a.0 + b.0, a.1 + b.1))
    }
}

/// The rate that is reported for a period; 0 for none.
pub fn bpm_of(period_s: Option<f32>) -> f32 {
    period_s.map_or(0.0, |period_s| (60.0 / period_s).clamp(MIN_BPM, MAX_BPM))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(breaths_s: &[f32]) -> Period {
        let mut period = Period::default();
        for length_s in breaths_s {
            for (direction, part_s) in [(Phase::Inhale, 1.0), (Phase::Exhale, length_s - 1.0)] {
                period.handle_start(direction, 0.0);
                period.step(part_s);
            }
        }
        period
    }

    #[test]
    fn the_mean_forgets_what_is_older_than_twenty_seconds() {
        let period = after(&[[2.0; 9].as_slice(), &[4.0; 6]].concat());
        assert!((period.mean_s().unwrap() - 4.0).abs() < 0.01 && period.regularity() == 1.0);
    }

    #[test]
    fn a_missed_breath_moves_the_mean_but_not_the_usual_period() {
        let period = after(&[4.0, 4.0, 4.0, 10.0, 4.0, 4.0]);
        assert!((period.usual_s().unwrap() - 4.0).abs() < 0.01 && period.mean_s().unwrap() > 4.9);
    }

    #[test]
    fn a_long_hold_is_no_period() {
        assert!((after(&[4.0, 4.0, 60.0, 4.0, 4.0]).mean_s().unwrap() - 4.0).abs() < 0.01);
        assert_eq!(after(&[4.0]).mean_s(), None);
    }
}
