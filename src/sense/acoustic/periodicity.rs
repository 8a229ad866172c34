//! The breathing rate from the autocorrelation of the spectrum, for breath too faint or irregular to count by
//! phases.
//!
//! The level of each of twelve bands has a leaky autocorrelation, and the most periodic bands weigh most. Inhale
//! and exhale differ in timbre, so a whole breath correlates better than half of one.

use super::evidence::FRAME_S;
use super::features::{BANDS, Features};
use crate::dsp::{LeakyAutocorrelation, ease, parabolic_peak};

const FRAMES_PER_STEP: u32 = 5;
const STEP_S: f32 = FRAMES_PER_STEP as f32 * FRAME_S;
const CHANNELS: usize = 12;
/// In steps: periods from 1 to 20 s, with a margin.
const MIN_LAG: usize = 9;
const LAGS: usize = 215;
const MEMORY_S: f32 = 25.0;
const STEPS_PER_SEARCH: u32 = 5;
/// Twice the period correlates as well as the period, so each second of lag costs this much correlation.
const COST_PER_S: f32 = 0.012;
/// Half a minute of noise reaches about 0.2 by chance.
const MIN_CORRELATION: f32 = 0.22;
/// Music is periodic too. So a rate is given only while this share of the sound has been classed as breath, or
/// while the sound is noise with a slow and clearly periodic envelope, as the next three constants define.
const MIN_BREATH_SHARE: f32 = 0.1;
const NOISE_PEAKINESS_DB: f32 = 2.6;
const SLOW_ZERO_CROSSING_LAG: usize = 5;
const CLEAR_CORRELATION: f32 = 0.28;
/// The rate is dropped when the correlation over `RECENT_S` falls under this share of the long-term one.
const RECENT_SHARE: f32 = 0.15;
const RECENT_S: f32 = 5.0;

type BandLevels = [f32; CHANNELS];

pub struct Periodicity {
    /// The lowest level within the step, which leaves out clicks.
    lowest_db: BandLevels,
    frames: u32,
    steps: u32,
    smooth_db: BandLevels,
    mean_db: BandLevels,
    spread_db: BandLevels,
    /// Of the normalised levels.
    levels: LeakyAutocorrelation<LAGS, CHANNELS>,
    correlation: [f32; LAGS],
    breath_share: f32,
    peakiness_db: f32,
    is_slow: bool,
    /// The correlation at the best lag over the last few seconds alone.
    recent_correlation: f32,
    /// The same at a quarter of that lag. It is high only for a steady offset of the levels, such as the quiet after the
    /// last breath, which correlates at any lag.
    recent_offset: f32,
    best_lag: Option<usize>,
}

impl Default for Periodicity {
    fn default() -> Self {
        Self {
            lowest_db: [f32::MAX; CHANNELS],
            frames: 0,
            steps: 0,
            smooth_db: [0.0; CHANNELS],
            mean_db: [0.0; CHANNELS],
            spread_db: [0.0; CHANNELS],
            levels: LeakyAutocorrelation::default(),
            correlation: [0.0; LAGS],
            breath_share: 0.0,
            peakiness_db: 0.0,
            is_slow: false,
            recent_correlation: 0.0,
            recent_offset: 0.0,
            best_lag: None,
        }
    }
}

impl Periodicity {
    /// Call once a frame. `breath_chance` is the chance that the frame is breath.
    pub fn step(&mut self, features: &Features, breath_chance: f32) {
        let level_db = features.level_db();
        ease(&mut self.peakiness_db, features.peakiness_db(), FRAME_S, 4.0);
        ease(&mut self.breath_share, breath_chance, FRAME_S, 6.0);
        for (lowest, bands) in self.lowest_db.iter_mut().zip(level_db.chunks(BANDS / CHANNELS)) {
            *lowest = lowest.min(bands.iter().sum::<f32>() / bands.len() as f32);
        }
        self.frames += 1;
        if !self.frames.is_multiple_of(FRAMES_PER_STEP) {
            return;
        }
        self.steps = self.steps.saturating_add(1);
        let normalised = self.normalised();
        self.levels.push(normalised, STEP_S / MEMORY_S);
        if let Some(lag) = self.best_lag {
            let dot = |a: &BandLevels, b: &BandLevels| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
            for (recent, lag) in [(&mut self.recent_correlation, lag), (&mut self.recent_offset, lag / 4)] {
                let past = &self.levels.past[lag];
                let size = dot(&normalised, &normalised).midpoint(dot(past, past)) + 1e-3;
                ease(recent, dot(&normalised, past) / size, STEP_S, RECENT_S);
            }
        }
        if self.frames == FRAMES_PER_STEP * STEPS_PER_SEARCH {
            self.frames = 0;
            self.search();
        }
    }

    /// Each band's deviation from its mean, scaled to a common size, with most of the common mode removed.
    fn normalised(&mut self) -> BandLevels {
        let lowest_db = std::mem::replace(&mut self.lowest_db, [f32::MAX; CHANNELS]);
        let share = |memory_s: f32| (STEP_S / memory_s).max(1.0 / self.steps as f32);
        let normalised: BandLevels = std::array::from_fn(|channel| {
            self.smooth_db[channel] += share(0.2) * (lowest_db[channel] - self.smooth_db[channel]);
            self.mean_db[channel] += share(6.0) * (self.smooth_db[channel] - self.mean_db[channel]);
            let deviation_db = self.smooth_db[channel] - self.mean_db[channel];
            self.spread_db[channel] += share(10.0) * (deviation_db.abs() + 0.04 - self.spread_db[channel]);
            (deviation_db / (1.25 * self.spread_db[channel])).clamp(-1.5, 1.5)
        });
        let common = normalised.iter().sum::<f32>() / CHANNELS as f32;
        normalised.map(|value| value - 0.6 * common)
    }

    fn search(&mut self) {
        // A band's weight is the square of its best correlation after the first zero crossing.
        let weights: BandLevels = std::array::from_fn(|channel| {
            let curve = self
                .levels
                .products
                .iter()
                .map(|products| products[channel] / self.levels.products[0][channel]);
            curve.skip_while(|&value| value > 0.0).fold(0.0, f32::max).powi(2)
        });
        let total = weights.iter().sum::<f32>() + 1e-6;
        let scales: BandLevels =
            std::array::from_fn(|channel| weights[channel] / (total * self.levels.products[0][channel]));
        self.correlation = self
            .levels
            .products
            .map(|products| products.iter().zip(scales).map(|(p, scale)| p * scale).sum());
        let curve = &self.correlation;
        let zero_crossing = curve.iter().position(|&value| value < 0.0).unwrap_or(LAGS);
        self.is_slow = zero_crossing >= SLOW_ZERO_CROSSING_LAG;
        let longest = (self.steps as usize / 2).min(LAGS - 1);
        let peaks = (zero_crossing.max(MIN_LAG)..longest)
            .filter(|&lag| curve[lag] >= curve[lag - 1].max(curve[lag + 1]));
        let score = |lag: &usize| curve[*lag] - COST_PER_S * STEP_S * *lag as f32;
        self.best_lag =
            peaks.max_by(|a, b| score(a).total_cmp(&score(b))).filter(|&lag| curve[lag] >= MIN_CORRELATION);
    }

    /// Gives no rate until the sound has been periodic again.
    pub fn invalidate(&mut self) {
        self.recent_correlation = 0.0;
    }

    /// The period in seconds, refined by parabolic interpolation, and its correlation.
    fn period_s(&self) -> Option<(f32, f32)> {
        let recent = self.recent_correlation - self.recent_offset.max(0.0);
        let lag = self.best_lag.filter(|&lag| recent > RECENT_SHARE * self.correlation[lag])?;
        let [before, peak, after] = [lag - 1, lag, lag + 1].map(|lag| self.correlation[lag]);
        let is_modulated_noise =
            self.peakiness_db < NOISE_PEAKINESS_DB && self.is_slow && peak >= CLEAR_CORRELATION;
        if self.breath_share < MIN_BREATH_SHARE && !is_modulated_noise {
            return None;
        }
        let offset = parabolic_peak([before, peak, after]).0;
        Some(((lag as f32 + offset) * STEP_S, peak))
    }

    /// Chooses between the period counted from phases and the autocorrelation's. Counting follows a change of rate
    /// sooner, so it wins unless it is unsure, or it correlates poorly and is either irregular or an octave off.
    pub fn reconcile(&self, counted_s: Option<f32>, regularity: f32, is_sure: bool) -> Option<f32> {
        let Some((repeating_s, peak)) = self.period_s() else { return counted_s };
        let Some(counted_s) = counted_s else { return Some(repeating_s) };
        let factor = (repeating_s / counted_s).max(counted_s / repeating_s);
        let at_counted = self.correlation.get((counted_s / STEP_S).round() as usize).copied().unwrap_or(0.0);
        let is_octave_error = (1.7..2.3).contains(&factor) && at_counted < 0.6 * peak;
        let is_unsure = !is_sure && factor > 1.15;
        let is_irregular = regularity < 0.9 && at_counted < 0.8 * peak;
        Some(if is_octave_error || is_irregular || is_unsure { repeating_s } else { counted_s })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Breath whose sound repeats best at the first of these (lag, correlation).
    fn repeating(peaks: [(usize, f32); 2]) -> Periodicity {
        let mut correlation = [0.0; LAGS];
        peaks.into_iter().for_each(|(lag, value)| correlation[lag] = value);
        let best_lag = Some(peaks[0].0);
        Periodicity {
            correlation,
            best_lag,
            recent_correlation: 1.0,
            breath_share: 0.7,
            ..Periodicity::default()
        }
    }

    #[test]
    fn a_steady_count_stands_when_inhale_and_exhale_sound_alike() {
        assert_eq!(repeating([(18, 0.6), (36, 0.5)]).reconcile(Some(3.6), 1.0, true), Some(3.6));
    }

    #[test]
    fn a_count_that_does_not_repeat_gives_way() {
        let period_s = repeating([(40, 0.6), (20, 0.1)]).reconcile(Some(2.0), 1.0, true).unwrap();
        assert!((period_s - 4.0).abs() < 0.01, "{period_s}");
    }
}
