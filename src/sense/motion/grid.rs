//! Resamples an accelerometer's unevenly timed samples to a fixed rate.

use crate::dsp::vector::{Vector, between, plus, scaled};
use crate::wire::samples::MotionSample;

/// A longer gap is not interpolated.
const MAX_GAP_S: f64 = 2.5;

#[derive(Clone, Copy, Debug)]
pub struct GridPoint {
    pub t_s: f64,
    pub g: Vector,
    /// This is the first point, or the first after a gap that was not interpolated.
    pub follows_gap: bool,
}

/// Each point is the mean of the linearly interpolated samples over one step. This box filter keeps the heartbeat's
/// vibration from aliasing into the band of breath.
pub struct UniformGrid {
    step_s: f64,
    newest: Option<MotionSample>,
    /// The interpolated sample up to which `sum` has been integrated.
    cursor: MotionSample,
    filled_s: f64,
    sum: Vector,
    follows_gap: bool,
}

impl UniformGrid {
    pub fn new(rate_hz: f32) -> Self {
        let cursor = MotionSample { t_s: 0.0, g: [0.0; 3] };
        let step_s = 1.0 / f64::from(rate_hz);
        Self { step_s, newest: None, cursor, filled_s: 0.0, sum: [0.0; 3], follows_gap: true }
    }

    /// Returns whether the sample is newer than the last. If so, call `pop` until it gives nothing.
    pub fn push(&mut self, sample: MotionSample) -> bool {
        let gap_s = self.newest.map_or(f64::INFINITY, |newest| sample.t_s - newest.t_s);
        if gap_s <= 0.0 {
            return false;
        }
        if gap_s > MAX_GAP_S {
            (self.cursor, self.filled_s, self.sum, self.follows_gap) = (sample, 0.0, [0.0; 3], true);
        }
        self.newest = Some(sample);
        true
    }

    /// Accepts the next sample even if its time goes back.
    pub fn reset_time(&mut self) {
        self.newest = None;
    }

    pub fn pop(&mut self) -> Option<GridPoint> {
        let newest = self.newest?;
        let (ahead_s, remaining_s) = (newest.t_s - self.cursor.t_s, self.step_s - self.filled_s);
        let taken_s = ahead_s.min(remaining_s);
        let t_s = self.cursor.t_s + taken_s;
        // The second test ends the loop at times so large that a step is lost in rounding.
        if ahead_s <= 0.0 || t_s + self.step_s == t_s {
            return None;
        }
        let g = between(self.cursor.g, newest.g, (taken_s / ahead_s) as f32);
        self.sum = plus(self.sum, scaled(plus(self.cursor.g, g), (0.5 * taken_s / self.step_s) as f32));
        self.cursor = MotionSample { t_s, g };
        self.filled_s += taken_s;
        if self.filled_s < self.step_s - 1e-9 {
            return None;
        }
        self.filled_s = 0.0;
        Some(GridPoint {
            t_s,
            g: std::mem::take(&mut self.sum),
            follows_gap: std::mem::take(&mut self.follows_gap),
        })
    }
}
