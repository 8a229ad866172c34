//! The levels that stand for empty and full lungs in the wave: a rolling range over the last few breaths.

use crate::dsp::{History, ease, ramp};

/// The range widens at once, and narrows with this time constant.
const NARROWING_S: f32 = 2.0;

#[derive(Clone, Copy, Debug, Default)]
struct LevelSpan {
    low: f32,
    high: f32,
}

impl LevelSpan {
    fn including(self, level: f32) -> Self {
        Self { low: self.low.min(level), high: self.high.max(level) }
    }
}

/// The level starts at 0.
#[derive(Default)]
pub struct RollingRange {
    range: LevelSpan,
    /// The spans of the current inhale or exhale and of the three before it, newest first.
    spans: [LevelSpan; 4],
    swings: History<10>,
    min_size: f32,
}

impl RollingRange {
    /// `min_size` keeps noise from filling the range before the first breath.
    pub fn step(&mut self, dt_s: f32, level: f32, has_turned: bool, min_size: f32) {
        if has_turned {
            let LevelSpan { low, high } = self.spans[0];
            let turn = if level - low < high - level { low } else { high };
            self.swings.push(high - low);
            self.spans.rotate_right(1);
            self.spans[0] = LevelSpan { low: turn, high: turn };
        }
        self.spans[0] = self.spans[0].including(level);
        if let Some(usual) = self.swings.quantile(0.7).filter(|_| self.swings.len() > 2) {
            // The quantile ignores the largest swings, so a sigh shrinks only the next breath.
            let low = self.spans.iter().fold(f32::MAX, |low, swing| low.min(swing.low));
            let high = self.spans[0].high.max(self.spans[1].high).max(low + usual);
            ease(&mut self.range.low, low, dt_s, NARROWING_S);
            ease(&mut self.range.high, high, dt_s, NARROWING_S);
            self.min_size = 0.0;
        } else {
            self.min_size = min_size;
        }
        self.range = self.range.including(level);
    }

    pub fn size(&self) -> f32 {
        (self.range.high - self.range.low).max(self.min_size).max(f32::MIN_POSITIVE)
    }

    pub fn wave(&self, level: f32) -> f32 {
        ramp((level - self.range.low.midpoint(self.range.high)) / self.size(), -0.5, 0.5)
    }
}
