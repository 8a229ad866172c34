//! The classifier of the breathing app shii·haa: band energy says whether, and the centroid says which way.

use super::band::BandEnergy;
use super::calibration::LevelRange;
use super::evidence::{Evidence, FRAME_S, FilterTuning};
use super::settings::RuleSettings;
use super::valley::ValleyDetector;
use crate::dsp::network::sigmoid;
use crate::dsp::spectrogram::Spectrogram;

/// The library's tick, for which `smoothing_alpha` is given.
const LIBRARY_TICK_S: f32 = 0.033;
/// A sound ends at this share of the threshold that began it, which keeps the quiet tail of an exhale.
const RELEASE_SHARE: f32 = 0.65;
/// The log odds of breath for each threshold's worth that the level lies over it, and under it. The slope under
/// it is gentle, so that a dip between two phases is no pause.
const OPEN_SLOPE: f32 = 8.0;
const CLOSED_SLOPE: f32 = 2.5;
/// The dividing centroid is the mean of about this much breath.
const CENTROID_MEMORY_S: f32 = 12.0;

pub struct Rules {
    settings: RuleSettings,
    spectrogram: Spectrogram,
    calibration: LevelRange,
    smooth_db: Option<f32>,
    is_open: bool,
    valleys: ValleyDetector,
    dividing_centroid_hz: f32,
    breath_heard_s: f32,
}

impl Rules {
    pub fn new(settings: &RuleSettings) -> Self {
        Self {
            settings: settings.clone(),
            spectrogram: Spectrogram::new(settings.fft_size),
            calibration: LevelRange::new(settings.recalibrate_s),
            smooth_db: None,
            is_open: false,
            valleys: ValleyDetector::default(),
            dividing_centroid_hz: 0.0,
            breath_heard_s: 0.0,
        }
    }

    pub fn tuning(&self) -> FilterTuning {
        FilterTuning {
            direction_weight: 0.2,
            alternation: 3.0,
            min_phase_s: self.settings.min_phase_s,
            min_cycle_s: self.settings.min_cycle_gap_s,
            uses_envelope: false,
        }
    }

    pub fn calibrate(&mut self) {
        self.calibration.request();
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.spectrogram.push(samples);
    }

    pub fn classify(&mut self) -> Evidence {
        let Some(power) = self.spectrogram.power() else { return Evidence::default() };
        let band = BandEnergy::measure(power, self.settings.freq_low_hz, self.settings.freq_high_hz);
        let alpha = 1.0 - (1.0 - self.settings.smoothing_alpha).powf(FRAME_S / LIBRARY_TICK_S);
        let smooth_db = self.smooth_db.get_or_insert(band.level_db);
        *smooth_db += alpha * (band.level_db - *smooth_db);
        let level_db = *smooth_db;
        let thresholds = self.calibration.place(level_db) / self.settings.threshold_factor;
        let excess = thresholds - if self.is_open { RELEASE_SHARE } else { 1.0 };
        self.is_open = excess > 0.0;
        let breath = sigmoid(excess * if self.is_open { OPEN_SLOPE } else { CLOSED_SLOPE });
        let valley = self.valleys.step(level_db) && self.settings.peak_fallback;
        let inhale_log_odds = if thresholds > 1.0 { self.direction(band.centroid_hz) } else { 0.0 };
        Evidence { breath, inhale_log_odds, valley, level_db, ..Evidence::default() }
    }

    /// An inhale is brighter than this person's mean, and an exhale darker.
    fn direction(&mut self, centroid_hz: f32) -> f32 {
        self.breath_heard_s = (self.breath_heard_s + FRAME_S).min(CENTROID_MEMORY_S);
        self.dividing_centroid_hz +=
            (centroid_hz - self.dividing_centroid_hz) * FRAME_S / self.breath_heard_s;
        if !self.settings.enable_centroid {
            return 0.0;
        }
        let thresholds = (centroid_hz - self.dividing_centroid_hz) / self.settings.centroid_threshold_hz;
        (0.5 * thresholds).clamp(-2.0, 2.0)
    }
}
