use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::sense::within;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AcousticEngine {
    #[default]
    Model,
    Rules,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AcousticSettings {
    pub engine: AcousticEngine,
    /// The user's own weights, in place of the built-in ones.
    pub model: Option<PathBuf>,
    /// From 0 to 1. Lower is for a room full of sounds that are like breath.
    pub sensitivity: f32,
    pub rules: RuleSettings,
}

impl Default for AcousticSettings {
    fn default() -> Self {
        Self {
            engine: AcousticEngine::default(),
            model: None,
            sensitivity: 0.5,
            rules: RuleSettings::default(),
        }
    }
}

/// The options of the shii·haa library and its rhythm machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RuleSettings {
    /// In samples at 16 kHz.
    pub fft_size: usize,
    /// Per 33 ms, as in the library.
    pub smoothing_alpha: f32,
    pub min_cycle_gap_s: f32,
    pub min_phase_s: f32,
    pub threshold_factor: f32,
    pub freq_low_hz: f32,
    pub freq_high_hz: f32,
    pub enable_centroid: bool,
    pub centroid_threshold_hz: f32,
    /// 0 turns automatic calibration off.
    pub recalibrate_s: f32,
    pub peak_fallback: bool,
}

impl Default for RuleSettings {
    /// The library's values, except where they would shut out fast breathing (2.5 s and 1.5 s) or suit
    /// another sample rate (4096).
    fn default() -> Self {
        Self {
            fft_size: 1024,
            smoothing_alpha: 0.25,
            min_cycle_gap_s: 0.9,
            min_phase_s: 0.4,
            threshold_factor: 0.35,
            freq_low_hz: 150.0,
            freq_high_hz: 2500.0,
            enable_centroid: true,
            centroid_threshold_hz: 40.0,
            recalibrate_s: 10.0,
            peak_fallback: true,
        }
    }
}

impl AcousticSettings {
    pub fn validate(&self) -> Result<(), String> {
        within("sensitivity", self.sensitivity, 0.0..=1.0)?;
        let rules = &self.rules;
        within("rules.fft_size", rules.fft_size, 512..=8192)?;
        within("rules.smoothing_alpha", rules.smoothing_alpha, 0.01..=1.0)?;
        within("rules.min_cycle_gap_s", rules.min_cycle_gap_s, 0.5..=20.0)?;
        within("rules.min_phase_s", rules.min_phase_s, 0.1..=10.0)?;
        within("rules.threshold_factor", rules.threshold_factor, 0.01..=1.0)?;
        within("rules.freq_low_hz", rules.freq_low_hz, 30.0..=7900.0)?;
        within("rules.freq_high_hz", rules.freq_high_hz, rules.freq_low_hz + 100.0..=8000.0)?;
        within("rules.centroid_threshold_hz", rules.centroid_threshold_hz, 1.0..=4000.0)?;
        within("rules.recalibrate_s", rules.recalibrate_s, 0.0..=600.0)
    }
}
