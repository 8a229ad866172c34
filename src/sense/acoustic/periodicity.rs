//! The rate from how the spectrum repeats, for breath whose single phases are too faint to catch.

use super::evidence::FRAME_S;
use super::features::{BANDS, Bands};
use crate::dsp::ease;

const FRAMES_PER_STEP: u32 = 5;
const STEP_S: f32 = FRAMES_PER_STEP as f32 * FRAME_S;
const CHANNELS: usize = 12;
/// Periods from 1 to 20 s, with a margin.
const MIN_LAG: usize = 9;
const LAGS: usize = 215;
const MEMORY_S: f32 = 25.0;

type Levels = [f32; CHANNELS];

pub struct Periodicity {
    lowest_db: Levels,
    frames: u32,
    steps: u32,
    smooth_db: Levels,
    mean_db: Levels,
    /// Newest first.
    past: [Levels; LAGS],
    products: [Levels; LAGS],
    breath_share: f32,
    best: (f32, f32),
}

impl Default for Periodicity {
    fn default() -> Self {
        Self {
            lowest_db: [f32::MAX; CHANNELS],
            frames: 0,
            steps: 0,
            smooth_db: [0.0; CHANNELS],
            mean_db: [0.0; CHANNELS],
            past: [[0.0; CHANNELS]; LAGS],
            products: [[0.0; CHANNELS]; LAGS],
            breath_share: 0.0,
            best: (0.0, 0.0),
        }
    }
}

impl Periodicity {
    pub fn step(&mut self, level_db: &Bands, breath: f32) {
        ease(&mut self.breath_share, breath, FRAME_S, 15.0);
    }

    pub fn best(&self) -> (f32, f32) {
        self.best
    }

    pub fn reconcile(&self, counted_s: Option<f32>, regularity: f32) -> Option<f32> {
        counted_s
    }
}
