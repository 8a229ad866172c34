use super::GRID_S;
use crate::dsp::History;
use crate::dsp::vector::{Vector, between, length, minus, plus, scaled};

/// Breath moves for at least this share of the time, even with long holds.
const USUAL_SHARE: f32 = 0.75;
/// Drift is the mean speed over about this long.
const DRIFT_S: f32 = 18.0;
/// Speed this many times over the cap is a jolt, and the further over, the less of it is kept.
const JOLT: f32 = 2.0;

/// Caps the speed of tilt near what has lately been usual, after taking off its drift. A shrug or a shift
/// of the phone then weighs no more than a breath, and leaves no step behind.
#[derive(Debug, Default)]
pub struct Limiter {
    sizes: History<100>,
    latest: f32,
    usual: Option<f32>,
    drift: Vector,
}

impl Limiter {
    /// The cap is `headroom` times the usual speed. `drift_share` of the drift is taken off.
    pub fn limit(&mut self, speed: Vector, headroom: f32, drift_share: f32) -> Vector {
        let drift = scaled(self.drift, drift_share);
        let speed = minus(speed, drift);
        self.latest = length(speed);
        let share = self.usual.map_or(1.0, |usual| (headroom * usual + 1e-4) / self.latest.max(1e-9));
        let speed = scaled(speed, share.min(1.0) * (share * JOLT).min(1.0));
        // The first seconds may hold the end of the movement that laid the phone down.
        if self.sizes.len() > 25 {
            self.drift = between(self.drift, plus(speed, drift).map(|x| x + 1e-15), GRID_S / DRIFT_S);
        }
        speed
    }

    /// Counts the latest speed towards the usual one, which is taken over the last 100 calls.
    pub fn learn(&mut self) {
        self.sizes.push(self.latest);
        self.usual = self.sizes.quantile(USUAL_SHARE);
    }
}
