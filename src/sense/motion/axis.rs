use crate::dsp::vector::{Covariance, Vector, between, dot, plus, scaled, unit};
use crate::sense::rate::{Phasor, RATE_HZ};

const MEMORY_S: f32 = 20.0;
const AXIS_MEMORY_S: f32 = 25.0;
/// A direction with less than about this share of the movement is not turned up any further: in the search
/// for the rate, and in steering the axis away from sway.
const WHITEN_FLOOR: f32 = 0.2;
const STEER_FLOOR: f32 = 0.05;
/// Variance of speed, in (g/s)², below what any accelerometer resolves.
const NOISE_FLOOR: f32 = 1e-8;

/// Learns the direction in which breath shows best against sway and drift.
#[derive(Debug, Default)]
pub struct Axis {
    /// Of all movement.
    movement: Covariance,
    /// Of the movement at the breath's frequency.
    breath: Covariance,
    /// Of the tilt that the wave is made from.
    tilt: Covariance,
    learned_s: f32,
    direction: Vector,
}

impl Axis {
    /// Starts afresh, keeping the direction only so that its sign carries over.
    pub fn forget(&mut self) {
        *self = Self { direction: self.direction, ..Self::default() };
    }

    fn share(&self, memory_s: f32) -> f32 {
        1.0 / (RATE_HZ * self.learned_s.min(memory_s)).max(1.0)
    }

    /// Returns channels in which every direction that moves at all is equally loud. The one that swings
    /// steadily then has the tallest spectral peak, even if another moves more.
    pub fn handle_speed(&mut self, speed: Vector) -> [Vector; 3] {
        self.learned_s = (self.learned_s + 1.0 / RATE_HZ).min(600.0);
        self.movement.learn(speed, self.share(MEMORY_S));
        self.movement.whitener(WHITEN_FLOOR * self.movement.total() + NOISE_FLOOR)
    }

    pub fn handle_swing(&mut self, swing: [Phasor; 3], tilt: Vector) {
        let share = self.share(AXIS_MEMORY_S);
        self.breath.learn(swing.map(|z| z.re), 0.5 * share);
        self.breath.learn(swing.map(|z| z.im), 0.5 * share);
        self.tilt.learn(tilt, share);
        let Some(line) = self.breath.principal() else { return };

        // The minimum-variance beam: all of the breath's line, and as little as can be of the rest.
        let rows = self.tilt.whitener(STEER_FLOOR * self.tilt.total() + 1e-10);
        let beam = rows.iter().fold([0.0; 3], |sum, &row| plus(sum, scaled(row, dot(row, line))));
        let Some(beam) = unit(beam) else { return };
        let beam = if dot(line, self.direction) < 0.0 { scaled(beam, -1.0) } else { beam };
        self.direction = unit(between(self.direction, beam, self.share(1.5))).unwrap_or(beam);
    }

    pub fn direction(&self) -> Vector {
        self.direction
    }
}
