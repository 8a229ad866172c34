//! Tests whether a sensor shows more than its own noise, which the network can mistake for a body in its first
//! seconds.

use super::tilt_network::FRAME_S;
use crate::dsp::ease;
use crate::dsp::vector::{Vector, length, plus};

/// Noise alone never keeps the network's log odds of a body above this for a second.
const MAX_NOISE_LOG_ODDS: f32 = 3.5;
/// White noise changes the signal as much over a short lag as over a long one. A body changes it at least this many
/// times more over the long one.
const MIN_LAG_RATIO: f32 = 1.6;
const SHORT_LAG_FRAMES: usize = 3;
const LONG_LAG_FRAMES: usize = 10;

#[derive(Default)]
pub struct NoiseTest {
    mean_log_odds: f32,
    /// Newest first.
    steps_g: [Vector; LONG_LAG_FRAMES],
    /// The mean change in acceleration over the short lag and over the long one.
    distances_g: [f32; 2],
}

impl NoiseTest {
    /// Takes the change since the last frame and the network's log odds of a body. Returns whether there is more
    /// than noise.
    pub fn step(&mut self, step_g: Vector, log_odds: f32) -> bool {
        ease(&mut self.mean_log_odds, log_odds, FRAME_S, 1.0);
        self.steps_g.rotate_right(1);
        self.steps_g[0] = step_g;
        for (distance_g, frames) in self.distances_g.iter_mut().zip([SHORT_LAG_FRAMES, LONG_LAG_FRAMES]) {
            ease(
                distance_g,
                length(self.steps_g[..frames].iter().copied().fold([0.0; 3], plus)),
                FRAME_S,
                5.0,
            );
        }
        self.distances_g[1] > MIN_LAG_RATIO * self.distances_g[0]
            || log_odds.min(self.mean_log_odds) > MAX_NOISE_LOG_ODDS
    }
}
