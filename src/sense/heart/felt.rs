//! Beats that were felt in the chest's motion. Each figure is given only if their timing is good enough for it.

use super::artefacts::Artefacts;
use super::variability::Variability;
use super::{HeartSource, Vitals};
use crate::dsp::History;
use crate::wire::samples::Beat;

/// Errors of timing may make up this share of a figure's power, which raises its root by a quarter.
const MOST_NOISE: f32 = 0.36;
/// Those errors go into the squares of RMSSD and into HF power by these factors, and once into that of SDNN.
const IN_RMSSD: f32 = 3.0;
const IN_HF: f32 = 0.45;
/// The band is under half as wide, and differences of errors have little power that low.
const IN_LF: f32 = 0.1;
/// With fewer of the intervals timed, those that are left are no fair sample.
const LEAST_TIMED: f32 = 0.7;

pub struct FeltBeats {
    artefacts: Artefacts,
    variability: Variability,
    /// 1 for each interval that was timed, and 0 for each that was not.
    timed: History<40>,
    errors_ms2: History<40>,
    last_s: f64,
    rr_ms: f32,
}

impl FeltBeats {
    pub fn new(window_s: f32) -> Self {
        let (artefacts, timed, errors_ms2) = Default::default();
        let variability = Variability::new(window_s);
        Self { artefacts, variability, timed, errors_ms2, last_s: f64::NEG_INFINITY, rr_ms: 0.0 }
    }

    /// Returns the interval, if the heart's swing can be read from it.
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
        let if_clear = |figure: f32, power_ms2: f32, factor: f32| {
            if timed >= LEAST_TIMED && factor * noise_ms2 < MOST_NOISE * power_ms2 { figure } else { 0.0 }
        };
        let Vitals { rmssd_ms, sdnn_ms, lf_ln, hf_ln, coherence, .. } = self.variability.vitals();
        Vitals {
            source: HeartSource::Motion,
            bpm,
            rr_ms: self.rr_ms,
            rmssd_ms: if_clear(rmssd_ms, rmssd_ms.powi(2), IN_RMSSD),
            sdnn_ms: if_clear(sdnn_ms, sdnn_ms.powi(2), 1.0),
            lf_ln: if_clear(lf_ln, lf_ln.exp(), IN_LF),
            hf_ln: if_clear(hf_ln, hf_ln.exp(), IN_HF),
            coherence: if_clear(coherence, sdnn_ms.powi(2), 1.0),
            confidence: 0.5 + 0.5 * timed,
            ..Vitals::default()
        }
    }
}
