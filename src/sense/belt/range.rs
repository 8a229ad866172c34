//! The levels that stand for empty and full lungs in the wave: a rolling range over the last few breaths.

use crate::dsp::{History, ease, ramp};

/// The range widens at once, and narrows with this time constant.
const NARROWING_S: f32 = 2.0;

#[derive(Clone, Copy, Debug, Default)]
struct Extent {
    low: f32,
    high: f32,
}

impl Extent {
    fn with(self, level: f32) -> Self {
        Self { low: self.low.min(level), high: self.high.max(level) }
    }
}

/// The level starts at 0.
#[derive(Default)]
pub struct RollingRange {
    range: Extent,
    /// What the present inhale or exhale and the three before it have covered, newest first.
    covered: [Extent; 4],
    swings: History<10>,
    least_size: f32,
}

impl RollingRange {
    /// `least_size` keeps noise from filling the range before there has been a breath.
    pub fn step(&mut self, dt_s: f32, level: f32, has_turned: bool, least_size: f32) {
        if has_turned {
            let Extent { low, high } = self.covered[0];
            let turn = if level - low < high - level { low } else { high };
            self.swings.push(high - low);
            self.covered.rotate_right(1);
            self.covered[0] = Extent { low: turn, high: turn };
        }
        self.covered[0] = self.covered[0].with(level);
        if let Some(usual) = self.swings.quantile(0.7).filter(|_| self.swings.len() > 2) {
            // The usual size leaves out the largest swings, so a sigh shrinks only the next breath.
            let low = self.covered.iter().fold(f32::MAX, |low, swing| low.min(swing.low));
            let high = self.covered[0].high.max(self.covered[1].high).max(low + usual);
            ease(&mut self.range.low, low, dt_s, NARROWING_S);
            ease(&mut self.range.high, high, dt_s, NARROWING_S);
            self.least_size = 0.0;
        } else {
            self.least_size = least_size;
        }
        self.range = self.range.with(level);
    }

    pub fn size(&self) -> f32 {
        (self.range.high - self.range.low).max(self.least_size).max(f32::MIN_POSITIVE)
    }

    pub fn wave(&self, level: f32) -> f32 {
        ramp((level - self.range.low.midpoint(self.range.high)) / self.size(), -0.5, 0.5)
    }
}
