use std::collections::VecDeque;
use std::f32::consts::{PI, TAU};

use super::GRID_S;
use crate::dsp::vector::{Vector, between, dot, minus, plus, scaled};
use crate::dsp::{History, ease};
use crate::sense::rate::RATE_HZ;

/// Two breaths at the slowest rate.
const KEPT: usize = 200;
const CORNER_RATIO: f32 = 3.0;
const MIN_CORNER_HZ: f32 = 0.5;
const LEAD: f32 = 0.7;
const LEAD_S: f32 = 0.1;
const RANGE_S: f32 = 12.0;
const RANGE_SHARE: f32 = 0.06;
const BASE_PERIODS: f32 = 1.0;
const HEADROOM: f32 = 0.05;
const SHAPE_S: f32 = 90.0;
const SLOPE_SAY: f32 = 0.5;

/// Turns tilt into a wave from 0 to 1.
///
/// The baseline is the mean over one whole breath. Unlike a high-pass filter, that neither shifts the wave
/// nor lets a hold sag. All three axes are kept, so that a new axis applies to the past as well.
pub struct Wave {
    /// The sum of the speeds given, leaking slowly so that it stays small.
    position: Vector,
    smooth: Vector,
    speed: Vector,
    positions: VecDeque<Vector>,
    tilts: VecDeque<Vector>,
    baseline: Vector,
    baseline_goal: Vector,
    range: (f32, f32),
    range_goal: (f32, f32),
    skew: (f32, f32),
    shape_s: f32,
}

impl Default for Wave {
    fn default() -> Self {
        Self {
            position: [0.0; 3],
            smooth: [0.0; 3],
            speed: [0.0; 3],
            positions: VecDeque::with_capacity(KEPT),
            tilts: VecDeque::with_capacity(KEPT),
            baseline: [0.0; 3],
            baseline_goal: [0.0; 3],
            range: (0.0, 0.0),
            range_goal: (0.0, 0.0),
            skew: (0.0, 0.0),
            shape_s: 0.0,
        }
    }
}

impl Wave {
    pub fn forget(&mut self) {
        self.positions.clear();
        self.tilts.clear();
        (self.skew, self.shape_s) = ((0.0, 0.0), 0.0);
    }

    /// Takes the speed of tilt in g/s at every point of the grid.
    pub fn push(&mut self, speed: Vector, breath_hz: f32) {
        self.position = plus(scaled(self.position, 1.0 - GRID_S / 600.0), speed.map(|x| x * GRID_S + 1e-18));
        let omega = corner_omega(breath_hz);
        let pull = minus(scaled(minus(self.position, self.smooth), omega), scaled(self.speed, 1.4));
        self.speed = plus(self.speed, scaled(pull, omega * GRID_S));
        self.smooth = plus(self.smooth, scaled(self.speed, GRID_S));
        self.baseline = between(self.baseline, self.baseline_goal, 0.2);
        ease(&mut self.range.0, self.range_goal.0, GRID_S, 0.5);
        ease(&mut self.range.1, self.range_goal.1, GRID_S, 0.5);
    }

    /// Tilt from the baseline, moved forward to make up for most of the smoothing's delay.
    pub fn tilt(&self, breath_hz: f32) -> Vector {
        let lead_s = LEAD * 1.4 / corner_omega(breath_hz) + LEAD_S;
        minus(plus(self.smooth, scaled(self.speed, lead_s)), self.baseline)
    }

    /// Renews the baseline and the range. Call it `RATE_HZ` times a second, except during a long pause.
    pub fn review(&mut self, axis: Vector, breath_hz: f32) {
        let tilt = self.tilt(breath_hz);
        for (kept, value) in [(&mut self.positions, self.smooth), (&mut self.tilts, tilt)] {
            kept.truncate(KEPT - 1);
            kept.push_front(value);
        }
        let period = RATE_HZ / breath_hz;
        let count = (BASE_PERIODS * period).min(self.positions.len() as f32);
        let shares = (0..count.ceil() as usize).map(|i| (count - i as f32).min(1.0) / count);
        self.baseline_goal = self
            .positions
            .iter()
            .zip(shares)
            .fold([0.0; 3], |sum, (&at, share)| plus(sum, scaled(at, share)));

        let mut levels = History::<KEPT>::default();
        let count = (1.3 * period).max(RANGE_S * RATE_HZ) as usize;
        self.tilts.iter().take(count).for_each(|&tilt| levels.push(dot(tilt, axis)));
        let [low, high] = [RANGE_SHARE, 1.0 - RANGE_SHARE].map(|share| levels.quantile(share).unwrap_or(0.0));
        self.range_goal = (low, high);
    }

    /// Adds to the evidence on which way up the wave is, and returns it: positive for upright. People
    /// linger at the bottom of a breath, and breathe in faster than out.
    pub fn judge_shape(&mut self, axis: Vector, breath_hz: f32, trust: f32) -> f32 {
        let level = (2.0 * dot(minus(self.smooth, self.baseline), axis) / self.span()).clamp(-1.5, 1.5);
        let flow = self.flow(axis, breath_hz);
        let dt_s = trust / RATE_HZ;
        self.shape_s = (self.shape_s + dt_s).min(SHAPE_S);
        let middle = (2.0 * self.level(axis, breath_hz) - 1.0).clamp(-1.0, 1.0);
        let _ = level;
        ease(&mut self.skew.0, -middle, dt_s, self.shape_s + 3.0);
        ease(&mut self.skew.1, flow * flow.abs(), dt_s, self.shape_s + 3.0);
        self.skew.0 + SLOPE_SAY * self.skew.1
    }

    /// The usual distance from empty to full, in g.
    pub fn span(&self) -> f32 {
        (self.range.1 - self.range.0).max(1e-5)
    }

    pub fn level(&self, axis: Vector, breath_hz: f32) -> f32 {
        let level = (dot(self.tilt(breath_hz), axis) - self.range.0) / self.span();
        (HEADROOM + (1.0 - 2.0 * HEADROOM) * level).clamp(0.0, 1.0)
    }

    /// A sine of the usual size and rate peaks at 1.
    pub fn flow(&self, axis: Vector, breath_hz: f32) -> f32 {
        (dot(self.speed, axis) / (PI * breath_hz * self.span())).clamp(-1.0, 1.0)
    }
}

/// The smoothing follows the rate, so that the heartbeat is removed from all but the fastest breath.
fn corner_omega(breath_hz: f32) -> f32 {
    TAU * (CORNER_RATIO * breath_hz).clamp(MIN_CORNER_HZ, 2.0)
}
