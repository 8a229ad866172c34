//! What the model sees of each 20 ms of sound. Every value is a difference of levels, so gain has no effect.
//!
//! Training gets its features from this code. Changing it needs new weights and a new `model::FORMAT`.

use crate::dsp::ramp;

pub const WINDOW: usize = 512;
pub const BANDS: usize = 36;
/// Coarser views average this many neighbouring bands.
const GROUP: usize = 3;
const GROUPS: usize = BANDS / GROUP;
pub const FEATURES: usize = 3 * BANDS + 3 * GROUPS + 2;

/// First bin of each band, 31.25 Hz a bin, roughly on the mel scale.
const EDGES: [usize; BANDS + 1] = [
    1, 3, 5, 7, 9, 11, 14, 17, 20, 23, 26, 30, 34, 38, 42, 47, 52, 57, 63, 69, 76, 83, 90, 98, 107, 116, 126,
    136, 147, 158, 170, 183, 196, 210, 224, 238, 252,
];
/// The floor is the minimum over this many blocks: 12 s, longer than one phase of the slowest breath.
const FLOOR_BLOCKS: usize = 12;
/// The floor that follows music and other changing sound looks back over this many.
const RECENT_BLOCKS: usize = 2;
const BLOCK_FRAMES: u32 = 50;
/// Devices and decoders start with zeros or a fade, which must not be taken for the room's floor.
const WARM_UP_FRAMES: u32 = 12;
/// The person's usual sound is the mean of about 8 s of loud frames.
const USUAL_FRAMES: f32 = 400.0;

pub type Bands = [f32; BANDS];

pub struct Features {
    warm_frames: u32,
    level_db: Bands,
    smooth_db: Bands,
    slow_db: Bands,
    /// Minima of the current block and of the ones before it, newest first.
    minima_db: [Bands; FLOOR_BLOCKS],
    past_floor_db: Bands,
    past_recent_floor_db: Bands,
    frames_in_block: u32,
    usual_db: Bands,
    usual_weight: f32,
    peakiness_db: f32,
    values: [f32; FEATURES],
}

impl Default for Features {
    fn default() -> Self {
        Self {
            warm_frames: 0,
            level_db: [0.0; BANDS],
            smooth_db: [0.0; BANDS],
            slow_db: [0.0; BANDS],
            minima_db: [[f32::MAX; BANDS]; FLOOR_BLOCKS],
            past_floor_db: [f32::MAX; BANDS],
            past_recent_floor_db: [f32::MAX; BANDS],
            frames_in_block: 0,
            usual_db: [0.0; BANDS],
            usual_weight: 0.0,
            peakiness_db: 0.0,
            values: [0.0; FEATURES],
        }
    }
}

impl Features {
    /// Takes the power spectrum of a `WINDOW` at 16 kHz, once every 20 ms.
    pub fn update(&mut self, power: &[f32]) -> &[f32; FEATURES] {
        let peakiness_db = self.measure_bands(power);
        self.peakiness_db = mean(&peakiness_db[6..21]);
        if self.warm_frames < WARM_UP_FRAMES {
            self.warm_frames += 1;
            self.minima_db[0] = [f32::MAX; BANDS];
            [self.smooth_db, self.slow_db, self.usual_db] = [self.level_db; 3];
        }
        self.follow_floor();
        let level_db = self.level_db;
        let above = |reference: &dyn Fn(usize) -> f32| -> Bands {
            std::array::from_fn(|band| (level_db[band] - reference(band)).clamp(-50.0, 50.0))
        };
        let over_floor = above(&|band| self.past_floor_db[band].min(self.minima_db[0][band]));
        let over_recent = above(&|band| self.past_recent_floor_db[band].min(self.minima_db[0][band]));
        let over_usual = above(&|band| self.usual_db[band]);
        let rise = above(&|band| self.slow_db[band]);
        let mean_db = mean(&level_db);
        let shape = above(&|_| mean_db);
        self.follow_usual(ramp(mean(&over_floor), 5.0, 11.0));

        let fine = [over_floor.map(compress), over_usual.map(|db| db / 15.0), shape.map(|db| db / 15.0)];
        let coarse =
            [over_recent.map(compress), rise.map(compress), peakiness_db.map(|db| compress(db - 2.0))];
        let values = (fine.as_flattened().iter().copied())
            .chain(coarse.as_flattened().chunks(GROUP).map(mean))
            .chain([self.usual_weight.min(100.0) / 100.0, mean(&fine[0])]);
        self.values.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        &self.values
    }

    /// A band's level is the mean of its bins in dB, which hears the noise between a tone's partials.
    /// Returns how far each band's plain power lies above that.
    fn measure_bands(&mut self, power: &[f32]) -> Bands {
        // 100 dB under the strongest bin is rounding noise, however the sound was stored.
        let least = power.iter().fold(1e-10_f32, |most, &bin| most.max(bin)) * 1e-10;
        std::array::from_fn(|band| {
            let bins = &power[EDGES[band]..EDGES[band + 1]];
            // Products of eight fit an f64, and save most of the logarithms.
            let products =
                bins.chunks(8).map(|some| some.iter().map(|&bin| f64::from(bin + least)).product());
            self.level_db[band] = 10.0 * products.map(f64::log10).sum::<f64>() as f32 / bins.len() as f32;
            10.0 * (mean(bins) + least).log10() - self.level_db[band]
        })
    }

    fn follow_floor(&mut self) {
        if self.frames_in_block == BLOCK_FRAMES {
            self.frames_in_block = 0;
            let lowest = |blocks: &[Bands]| -> Bands {
                std::array::from_fn(|band| blocks.iter().fold(f32::MAX, |low, block| low.min(block[band])))
            };
            self.past_floor_db = lowest(&self.minima_db);
            self.past_recent_floor_db = lowest(&self.minima_db[..RECENT_BLOCKS]);
            self.minima_db.rotate_right(1);
            self.minima_db[0] = [f32::MAX; BANDS];
        }
        self.frames_in_block += 1;
        for band in 0..BANDS {
            self.smooth_db[band] += 0.3 * (self.level_db[band] - self.smooth_db[band]);
            self.slow_db[band] += 0.12 * (self.level_db[band] - self.slow_db[band]);
            self.minima_db[0][band] = self.minima_db[0][band].min(self.smooth_db[band]);
        }
    }

    fn follow_usual(&mut self, loudness: f32) {
        self.usual_weight = (self.usual_weight + loudness).min(USUAL_FRAMES);
        let share = loudness / (self.usual_weight + 1.0);
        for (usual, level) in self.usual_db.iter_mut().zip(self.level_db) {
            *usual += share * (level - *usual);
        }
    }

    /// How far the power between 400 and 2500 Hz lay in tones: about 2 for noise, and 3 to 6 for music.
    pub fn peakiness_db(&self) -> f32 {
        self.peakiness_db
    }

    /// Whether the zeros or the fade with which a device starts are over.
    pub fn is_warm(&self) -> bool {
        self.warm_frames == WARM_UP_FRAMES
    }

    /// The mean of all bins in decibels, which hears noise far better than tones.
    pub fn mean_db(&self) -> f32 {
        let sums =
            self.level_db.iter().zip(EDGES.windows(2)).map(|(db, edges)| db * (edges[1] - edges[0]) as f32);
        sums.sum::<f32>() / (EDGES[BANDS] - EDGES[0]) as f32
    }

    /// Each band's level in the last frame.
    pub fn level_db(&self) -> &Bands {
        &self.level_db
    }
}

/// Keeps small differences, which mark faint breath, as visible as large ones.
fn compress(db: f32) -> f32 {
    db / (6.0 + 0.35 * db.abs())
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gain_changes_nothing() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut loud, mut faint) = (Features::default(), Features::default());
        for frame in 0..900 {
            let swell = if frame % 100 < 40 { 1e-3 } else { 1e-5 };
            let power: Vec<f32> = (0..=WINDOW / 2).map(|_| swell * (random.f32() + 0.01)).collect();
            let turned_down: Vec<f32> = power.iter().map(|bin| bin * 1e-5).collect();
            for (a, b) in loud.update(&power).iter().zip(faint.update(&turned_down)) {
                assert!((a - b).abs() < 1e-3, "{a} and {b} in frame {frame}");
            }
        }
    }
}
