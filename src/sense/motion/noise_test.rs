//! Whether a sensor shows more than its own noise, which the network can take for a body in its first seconds.

use super::tilt_network::FRAME_S;
use crate::dsp::ease;
use crate::dsp::vector::{Vector, length, plus};

/// Noise alone never keeps the network's log odds of a body over these for a second.
const BEYOND_NOISE: f32 = 3.5;
/// Noise takes a sensor as far in a moment as in a second. A body takes it this many times further.
const FURTHER_TIMES: f32 = 1.6;
const MOMENT_FRAMES: usize = 3;
const SECOND_FRAMES: usize = 10;

#[derive(Default)]
pub struct NoiseTest {
    mean_log_odds: f32,
    /// Newest first.
    steps_g: [Vector; SECOND_FRAMES],
    /// The mean distance that it goes in a moment, and in a second.
    distances_g: [f32; 2],
}

impl NoiseTest {
    pub fn step(&mut self, step_g: Vector, log_odds: f32) -> bool {
        ease(&mut self.mean_log_odds, log_odds, FRAME_S, 1.0);
        self.steps_g.rotate_right(1);
        self.steps_g[0] = step_g;
        for (distance_g, frames) in self.distances_g.iter_mut().zip([MOMENT_FRAMES, SECOND_FRAMES]) {
            ease(
                distance_g,
                length(self.steps_g[..frames].iter().copied().fold([0.0; 3], plus)),
                FRAME_S,
                5.0,
            );
        }
        self.distances_g[1] > FURTHER_TIMES * self.distances_g[0]
            || log_odds.min(self.mean_log_odds) > BEYOND_NOISE
    }
}
