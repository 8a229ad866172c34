//! Heart rate variability from seismocardiogram (SCG) beats, which come from the chest's motion. Each measure is
//! given only if the beats' timing is accurate enough for it.

use super::artefacts::ArtefactFilter;
use super::variability::HrvWindow;
use super::{HeartSource, Vitals};
use crate::dsp::History;
use crate::wire::samples::Beat;

/// Timing errors may make up this share of a measure's power, which raises its root by a quarter.
const MAX_NOISE_SHARE: f32 = 0.36;
/// The gains from the variance of the timing error to RMSSD squared and to HF power. For SDNN squared it is 1.
const RMSSD_NOISE_GAIN: f32 = 3.0;
const HF_NOISE_GAIN: f32 = 0.45;
/// The LF band is under half as wide as HF, and differenced errors have little power that low.
const LF_NOISE_GAIN: f32 = 0.1;
/// If a smaller share of the intervals could be timed, they are a biased sample.
const MIN_TIMED_SHARE: f32 = 0.7;

pub struct ScgBeats {
    artefacts: ArtefactFilter,
    variability: HrvWindow,
    /// 1 for each interval that was timed, and 0 for each that was not.
    timed: History<40>,
    errors_ms2: History<40>,
    last_s: f64,
    rr_ms: f32,
}

impl ScgBeats {
    pub fn new(window_s: f32) -> Self {
        let (artefacts, timed, errors_ms2) = Default::default();
        let variability = HrvWindow::new(window_s);
        Self { artefacts, variability, timed, errors_ms2, last_s: f64::NEG_INFINITY, rr_ms: 0.0 }
    }

    /// Returns the interval, if it is accurate enough to show the heart's variability.
    pub fn handle_beat(&mut self, beat: Beat) -> Option<f32> {
        let start_s = beat.t_s - f64::from(beat.rr_ms) / 1000.0;
        if (start_s - std::mem::replace(&mut self.last_s, beat.t_s)).abs() > 0.1 {
            self.variability.push(start_s, None);
        }
        self.timed.push(f32::from(beat.error_ms.is_some()));
        let error_ms = beat.error_ms.filter(|_| self.artefacts.accepts(beat.rr_ms));
        self.variability.push(beat.t_s, error_ms.map(|_| beat.rr_ms));
        self.errors_ms2.push(error_ms?.powi(2));
        self.rr_ms = beat.rr_ms;
        (self.vitals(0.0).sdnn_ms > 0.0).then_some(beat.rr_ms)
    }

    pub fn since_beat_s(&self, now_s: f64) -> f32 {
        (now_s - self.last_s) as f32
    }

    pub fn vitals(&self, bpm: f32) -> Vitals {
        let (timed, noise_ms2) = (self.timed.mean().unwrap_or(0.0), self.errors_ms2.mean().unwrap_or(0.0));
        let if_accurate = |measure: f32, power_ms2: f32, noise_gain: f32| {
            let is_accurate = noise_gain * noise_ms2 < MAX_NOISE_SHARE * power_ms2;
            if timed >= MIN_TIMED_SHARE && is_accurate { measure } else { 0.0 }
        };
        let Vitals { rmssd_ms, sdnn_ms, lf_ln, hf_ln, coherence, .. } = self.variability.vitals();
        Vitals {
            source: HeartSource::Motion,
            bpm,
            rr_ms: self.rr_ms,
            rmssd_ms: if_accurate(rmssd_ms, rmssd_ms.powi(2), RMSSD_NOISE_GAIN),
            sdnn_ms: if_accurate(sdnn_ms, sdnn_ms.powi(2), 1.0),
            lf_ln: if_accurate(lf_ln, lf_ln.exp(), LF_NOISE_GAIN),
            hf_ln: if_accurate(hf_ln, hf_ln.exp(), HF_NOISE_GAIN),
            coherence: if_accurate(coherence, sdnn_ms.powi(2), 1.0),
            confidence: 0.5 + 0.5 * timed,
            ..Vitals::default()
        }
    }
}
