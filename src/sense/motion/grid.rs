use crate::dsp::vector::{Vector, between, plus, scaled};
use crate::wire::samples::MotionSample;

/// A hole longer than this is not bridged with a straight line.
const MAX_GAP_S: f64 = 2.5;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub t_s: f64,
    pub g: Vector,
    /// Nothing is known of the time just before.
    pub follows_gap: bool,
}

/// Puts uneven samples on an even grid. Each point is the mean of the line through the samples over one
/// step, which keeps the heartbeat's vibration from folding down into the breath's band.
pub struct Grid {
    step_s: f64,
    newest: Option<MotionSample>,
    /// How far along the line the sum has come.
    reached: MotionSample,
    filled_s: f64,
    sum: Vector,
    follows_gap: bool,
}

impl Grid {
    pub fn new(rate_hz: f32) -> Self {
        let reached = MotionSample { t_s: 0.0, g: [0.0; 3] };
        let step_s = 1.0 / f64::from(rate_hz);
        Self { step_s, newest: None, reached, filled_s: 0.0, sum: [0.0; 3], follows_gap: true }
    }

    /// Returns whether the sample is newer than the last. If so, call `pop` until it gives nothing.
    pub fn push(&mut self, sample: MotionSample) -> bool {
        let gap_s = self.newest.map_or(f64::INFINITY, |newest| sample.t_s - newest.t_s);
        if gap_s <= 0.0 {
            return false;
        }
        if gap_s > MAX_GAP_S {
            (self.reached, self.filled_s, self.sum, self.follows_gap) = (sample, 0.0, [0.0; 3], true);
        }
        self.newest = Some(sample);
        true
    }

    pub fn allow_any_time(&mut self) {
        self.newest = None;
    }

    pub fn pop(&mut self) -> Option<Point> {
        let newest = self.newest?;
        let (ahead_s, room_s) = (newest.t_s - self.reached.t_s, self.step_s - self.filled_s);
        let taken_s = ahead_s.min(room_s);
        let t_s = self.reached.t_s + taken_s;
        // The second test ends the loop at times so large that a step is lost in rounding.
        if ahead_s <= 0.0 || t_s + self.step_s == t_s {
            return None;
        }
        let g = between(self.reached.g, newest.g, (taken_s / ahead_s) as f32);
        self.sum = plus(self.sum, scaled(plus(self.reached.g, g), (0.5 * taken_s / self.step_s) as f32));
        self.reached = MotionSample { t_s, g };
        self.filled_s += taken_s;
        if self.filled_s < self.step_s - 1e-9 {
            return None;
        }
        self.filled_s = 0.0;
        Some(Point {
            t_s,
            g: std::mem::take(&mut self.sum),
            follows_gap: std::mem::take(&mut self.follows_gap),
        })
    }
}
