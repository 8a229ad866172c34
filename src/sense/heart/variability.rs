//! Heart rate variability (HRV): SDNN, RMSSD, LF and HF power, and coherence.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

use super::Vitals;

const RESAMPLE_HZ: f64 = 4.0;
const LF_HZ: Range<f64> = 0.04..0.15;
const HF_HZ: Range<f64> = 0.15..0.4;
/// Coherence is the share of the power in the highest peak above `MIN_PEAK_HZ`, within this distance to each side.
const PEAK_HALF_WIDTH_HZ: f64 = 0.02;
const MIN_PEAK_HZ: f64 = 0.04;
/// The least signal for the time-domain measures, and for the spectral ones.
const MIN_SPAN_S: f64 = 10.0;
const MIN_SPECTRUM_SPAN_S: f64 = 25.0;

/// A normal-to-normal interval: one that is no artefact.
#[derive(Clone, Copy, Debug)]
struct NnInterval {
    t_s: f64,
    rr_ms: f64,
    /// The beat before was accepted too, so their difference is a real one.
    is_successive: bool,
}

/// A sliding window of accepted beats. The results depend on the intervals alone.
pub struct HrvWindow {
    window_s: f64,
    beats: VecDeque<NnInterval>,
    last_was_accepted: bool,
    spectrum_due_s: f64,
    resampled_ms: Vec<f64>,
    powers: Vec<f64>,
    vitals: Vitals,
}

impl HrvWindow {
    pub fn new(window_s: f32) -> Self {
        let capacity = 4 * window_s as usize + 8;
        Self {
            window_s: window_s.into(),
            beats: VecDeque::with_capacity(capacity),
            last_was_accepted: false,
            spectrum_due_s: 0.0,
            resampled_ms: Vec::with_capacity(capacity),
            powers: Vec::with_capacity(capacity),
            vitals: Vitals::default(),
        }
    }

    /// `rr_ms` is `None` for an artefact, which leaves a gap: no beat is made up to fill it.
    pub fn push(&mut self, t_s: f64, rr_ms: Option<f32>) {
        let is_successive = std::mem::replace(&mut self.last_was_accepted, rr_ms.is_some());
        while self.beats.front().is_some_and(|beat| beat.t_s <= t_s - self.window_s) {
            self.beats.pop_front();
        }
        self.beats.extend(rr_ms.map(|ms| NnInterval { t_s, rr_ms: ms.into(), is_successive }));
        let (count, span_s) =
            (self.beats.len() as f64, self.beats.iter().map(|b| b.rr_ms / 1000.0).sum::<f64>());
        if span_s < MIN_SPAN_S {
            self.vitals = Vitals::default();
            return;
        }
        let mean_ms = 1000.0 * span_s / count;
        let squares = self.beats.iter().map(|beat| (beat.rr_ms - mean_ms).powi(2)).sum::<f64>();
        self.vitals.sdnn_ms = (squares / (count - 1.0)).sqrt() as f32;
        let pairs = self.beats.iter().zip(self.beats.iter().skip(1)).filter(|(_, next)| next.is_successive);
        let (squares, pairs) =
            pairs.fold((0.0, 0.0), |(sum, n), (a, b)| (sum + (b.rr_ms - a.rr_ms).powi(2), n + 1.0));
        self.vitals.rmssd_ms = (squares / f64::max(pairs, 1.0)).sqrt() as f32;
        if span_s >= MIN_SPECTRUM_SPAN_S && t_s >= self.spectrum_due_s {
            self.spectrum_due_s = t_s + self.window_s / 30.0;
            self.resample(mean_ms);
            self.measure_spectrum();
        }
    }

    /// Only the HRV fields are filled in.
    pub fn vitals(&self) -> Vitals {
        self.vitals
    }

    /// Lagrange interpolation through the six nearest beats. Linear interpolation would lose a third of the HF
    /// power.
    fn resample(&mut self, mean_ms: f64) {
        self.resampled_ms.clear();
        let (beats, mut next) = (&self.beats, 1);
        let last = beats.len() - 1;
        for i in 0..=((beats[last].t_s - beats[0].t_s) * RESAMPLE_HZ) as usize {
            let t_s = beats[0].t_s + i as f64 / RESAMPLE_HZ;
            while next < last && beats[next].t_s < t_s {
                next += 1;
            }
            // Near a gap or an end, a polynomial of high order would overshoot.
            let is_gapless = |half_width: &usize| {
                (next + 1).checked_sub(*half_width).filter(|&first| first > 0).is_some_and(|first| {
                    (first..next + half_width).all(|j| beats.get(j).is_some_and(|beat| beat.is_successive))
                })
            };
            let half_width = [3, 2].into_iter().find(is_gapless).unwrap_or(1);
            let near = next - half_width..next + half_width;
            let term = |j: usize| {
                let others = near.clone().filter(|&k| k != j).map(|k| beats[k].t_s);
                others.fold(beats[j].rr_ms, |term, other_s| term * (t_s - other_s) / (beats[j].t_s - other_s))
            };
            self.resampled_ms.push(near.clone().map(term).sum::<f64>() - mean_ms);
        }
    }

    /// A Hann periodogram up to the top of the HF band, at every 0.005 Hz or finer.
    fn measure_spectrum(&mut self) {
        let count = self.resampled_ms.len() as f64;
        for (i, ms) in self.resampled_ms.iter_mut().enumerate() {
            *ms *= 0.5 - 0.5 * (TAU * (i as f64 + 0.5) / count).cos();
        }
        let step_hz = 0.005 / (self.window_s / 200.0).ceil();
        let bin = |hz: f64| (hz / step_hz).round() as usize;
        let scale = 2.0 * step_hz / (RESAMPLE_HZ * 0.375 * count);
        self.powers.clear();
        self.powers.extend((0..bin(HF_HZ.end)).map(|k| {
            // Goertzel's recurrence.
            let twice_cos = 2.0 * (TAU * (k as f64 + 0.5) * step_hz / RESAMPLE_HZ).cos();
            let (a, b) = self.resampled_ms.iter().fold((0.0, 0.0), |(a, b), ms| (ms + twice_cos * a - b, a));
            scale * (a * a + b * b - twice_cos * a * b)
        }));
        let power_ln =
            |hz: Range<f64>| self.powers[bin(hz.start)..bin(hz.end)].iter().sum::<f64>().max(1.0).ln() as f32;
        (self.vitals.lf_ln, self.vitals.hf_ln) = (power_ln(LF_HZ), power_ln(HF_HZ));
        // A short window widens even a pure tone's peak, so the band is never narrower than that.
        let side = bin(PEAK_HALF_WIDTH_HZ.max(1.2 * RESAMPLE_HZ / count));
        let peaks = self.powers[bin(MIN_PEAK_HZ).saturating_sub(side)..].windows(2 * side);
        let peak = peaks.map(|near| near.iter().sum()).fold(0.0, f64::max);
        self.vitals.coherence = (peak / self.powers.iter().sum::<f64>().max(1.0)) as f32;
    }
}
