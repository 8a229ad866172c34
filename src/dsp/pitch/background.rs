//! Learns hum and drones, so that they are not taken for a voice and a voice is followed over them.
//!
//! A person has to breathe and a machine does not: whatever has not paused once in 18 s is background.

use super::LOW_BINS;
use super::spectrum::{HOP, WINDOW};

const BLOCKS: usize = 6;
const BLOCK_HOPS: u32 = 300;
/// Smoothing over 0.1 s keeps the minimum near the mean, yet lets the shortest breath pause through.
const SMOOTHING: f32 = 0.1;
/// A minimum lies under the mean by about this factor, with some to spare.
const MARGIN: f32 = 4.0;
/// At the start there is no past to go by. Sound that is there from the first moment is taken for
/// background up to this power in a bin, a hum of about -45 dBFS.
const OPENING_POWER: f32 = 4e-6;

pub struct MinimumStatistics {
    smoothed: [f32; LOW_BINS],
    block_minimum: [f32; LOW_BINS],
    past_minima: Box<[[f32; LOW_BINS]; BLOCKS]>,
    minimum: [f32; LOW_BINS],
    hops: u32,
    opening_hops: usize,
}

impl MinimumStatistics {
    pub fn new() -> Self {
        Self {
            smoothed: [OPENING_POWER; LOW_BINS],
            block_minimum: [f32::MAX; LOW_BINS],
            past_minima: Box::new([[OPENING_POWER; LOW_BINS]; BLOCKS]),
            minimum: [OPENING_POWER; LOW_BINS],
            hops: 0,
            opening_hops: WINDOW.div_ceil(HOP),
        }
    }

    /// Returns the background's spectrum.
    pub fn remove_from(&mut self, power: &mut [f32; LOW_BINS]) -> &[f32; LOW_BINS] {
        // The first hops only fill the window; the next one is taken as it is.
        let smoothing = match self.opening_hops {
            0 => SMOOTHING,
            left => f32::from(left == 1),
        };
        self.opening_hops = self.opening_hops.saturating_sub(1);
        for (bin, power) in power.iter_mut().enumerate() {
            // The offset keeps digital silence out of the slow subnormal range.
            self.smoothed[bin] += smoothing * (*power + 1e-20 - self.smoothed[bin]);
            self.block_minimum[bin] = self.block_minimum[bin].min(self.smoothed[bin]);
            self.minimum[bin] = self.minimum[bin].min(self.smoothed[bin]);
            *power = (*power - MARGIN * self.minimum[bin]).max(0.0);
        }
        self.hops += 1;
        if self.hops == BLOCK_HOPS {
            self.hops = 0;
            self.past_minima.rotate_right(1);
            self.past_minima[0] = std::mem::replace(&mut self.block_minimum, [f32::MAX; LOW_BINS]);
            let least = |bin| self.past_minima.iter().fold(f32::MAX, |least, block| least.min(block[bin]));
            self.minimum = std::array::from_fn(least);
        }
        &self.minimum
    }
}
