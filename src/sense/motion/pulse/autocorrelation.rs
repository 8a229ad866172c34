//! The heart's period, from the autocorrelation of the vibration's envelope. It needs no single beat to be clear.

use super::RATE_HZ;
use crate::dsp::vector::{Vector, dot};
use crate::dsp::{History, LeakyAutocorrelation, centroid, ease};

const POINTS_PER_FRAME: u32 = 2;
const FRAME_S: f32 = POINTS_PER_FRAME as f32 / RATE_HZ;
const FRAMES_PER_SEARCH: u32 = 10;
const SEARCH_S: f32 = FRAMES_PER_SEARCH as f32 * FRAME_S;
/// In frames: from 150 beats a minute down to 36. The two bursts of one beat are closer than `MIN_LAG`.
const MIN_LAG: usize = 20;
const LAGS: usize = 86;
const SMOOTHING_S: f32 = 0.04;
/// The envelope is clipped at this many times its median, about what a clear beat reaches, so that jolts weigh
/// little.
const CLIP_RATIO: f32 = 2.5;
/// Breath modulates the envelope too. Subtracting a mean over this time removes that.
const MEAN_S: f32 = 1.0;
const MEMORY_S: f32 = 4.0;
/// Twice the period correlates nearly as well, so the shortest lag wins that has this share of the highest peak.
const MIN_PEAK_SHARE: f32 = 0.7;
/// A period within this share of the tracked one updates it, with the time constant `PERIOD_SMOOTHING_S`.
const PERIOD_TOLERANCE: f32 = 0.2;
const PERIOD_SMOOTHING_S: f32 = 0.5;
/// Noise reaches this correlation at some lag. The excess over it is integrated over time, as evidence.
const NOISE_CORRELATION: f32 = 0.2;
/// The evidence at which the period locks, under which it unlocks, and at which the integral saturates. A rate
/// therefore outlasts a cough by up to 7 s.
const LOCK_EVIDENCE_S: f32 = 0.6;
const UNLOCK_EVIDENCE_S: f32 = 0.2;
const MAX_EVIDENCE_S: f32 = 1.6;

pub struct EnvelopeAutocorrelation {
    points: u32,
    /// The vibration's power after each of two one-pole low-pass filters.
    powers: [f32; 2],
    envelopes: History<100>,
    median: f32,
    mean: f32,
    /// Of the normalised envelope.
    levels: LeakyAutocorrelation<LAGS, 1>,
    period_s: Option<f32>,
    evidence_s: f32,
    is_locked: bool,
}

impl Default for EnvelopeAutocorrelation {
    fn default() -> Self {
        Self {
            points: 0,
            powers: Default::default(),
            envelopes: Default::default(),
            median: 0.0,
            mean: 1.0,
            levels: LeakyAutocorrelation::default(),
            period_s: None,
            evidence_s: 0.0,
            is_locked: false,
        }
    }
}

impl EnvelopeAutocorrelation {
    pub fn push(&mut self, vibration: Vector) {
        let ([rough, smooth], share) = (&mut self.powers, 1.0 / (1.0 + SMOOTHING_S * RATE_HZ));
        *rough += share * (dot(vibration, vibration) + 1e-18 - *rough);
        *smooth += share * (*rough - *smooth);
        self.points = self.points.wrapping_add(1);
        if self.points.is_multiple_of(POINTS_PER_FRAME) {
            self.correlate();
        }
        if self.points.is_multiple_of(POINTS_PER_FRAME * FRAMES_PER_SEARCH) {
            self.median = self.envelopes.quantile(0.5).unwrap_or(0.0);
            self.update_lock(self.best_peak());
        }
    }

    fn correlate(&mut self) {
        let envelope = self.powers[1].sqrt();
        self.envelopes.push(envelope);
        let level = if self.median > 0.0 { (envelope / self.median).min(CLIP_RATIO) } else { 1.0 };
        self.mean += (level - self.mean) * FRAME_S / MEAN_S;
        self.levels.push([level - self.mean], FRAME_S / MEMORY_S);
    }

    /// The period in seconds, and the height of its peak.
    fn best_peak(&self) -> Option<(f32, f32)> {
        let curve = self.levels.products.map(|[product]| product / self.levels.products[0][0]);
        let peaks =
            (MIN_LAG..LAGS - 1).filter(|&lag| curve[lag] > curve[lag - 1].max(curve[lag + 1])).map(|lag| {
                let trough = curve[..lag].iter().copied().fold(f32::MAX, f32::min);
                (lag, curve[lag] - trough.max(0.0))
            });
        let best = peaks.clone().map(|(_, height)| height).fold(0.0, f32::max);
        let (lag, height) = peaks.clone().find(|&(_, height)| height > MIN_PEAK_SHARE * best)?;
        // Sinus arrhythmia widens or splits the peak, so take the centroid of its upper half.
        let near = (lag * 3 / 4..(lag * 4 / 3).min(LAGS))
            .map(|lag| (lag as f32, (curve[lag] - 0.5 * height).max(0.0)));
        Some((centroid(near, 1e-9) * FRAME_S, height))
    }

    fn update_lock(&mut self, peak: Option<(f32, f32)>) {
        let (found_s, correlation) = peak.unwrap_or_default();
        let period_s = self.period_s.get_or_insert(found_s);
        let is_same = (found_s / *period_s - 1.0).abs() < PERIOD_TOLERANCE;
        if is_same {
            ease(period_s, found_s, SEARCH_S, PERIOD_SMOOTHING_S);
        }
        self.evidence_s += SEARCH_S * (if is_same { correlation } else { 0.0 } - NOISE_CORRELATION);
        self.evidence_s = self.evidence_s.clamp(0.0, MAX_EVIDENCE_S);
        self.period_s.take_if(|_| self.evidence_s == 0.0);
        self.is_locked = self.evidence_s > if self.is_locked { UNLOCK_EVIDENCE_S } else { LOCK_EVIDENCE_S };
    }

    /// The best guess so far.
    pub fn period_s(&self) -> Option<f32> {
        self.period_s
    }

    pub fn is_locked(&self) -> bool {
        self.is_locked
    }
}
