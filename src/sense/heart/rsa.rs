//! Breath from respiratory sinus arrhythmia (RSA): the heart speeds up as the lungs fill.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use super::ridge::{RATE_HZ, Ridge, RidgeTracker};
use crate::breath::{Direction, Estimate, Phase, TrustFeatures};
use crate::dsp::{History, ease, ramp};
use crate::sense::calibrations;

const STEP_S: f64 = 1.0 / RATE_HZ as f64;
/// Differentiating the heart rate boosts high frequencies. Weighting power by frequency to minus this undoes part
/// of that.
const SPECTRAL_TILT: f32 = 0.55;
/// Mayer waves of blood pressure modulate the heart at this frequency regardless of breath, so power there counts
/// less. Breath at this rate still wins, because it resonates.
const MAYER_HZ: f32 = 0.1;
const MAYER_DISCOUNT: f32 = 0.55;
/// The slope is clipped at this many times its usual size, so that a startle or a swallow weighs little.
const SLOPE_CLIP_RATIO: f32 = 1.5;
/// In slow breathing, the heart rate leads the lungs by about this angle.
const SLOW_LEAD_RAD: f32 = 0.6;
/// The least signal before there is an estimate.
const MIN_SIGNAL_S: f32 = 10.0;
const LAGS: usize = 6;
/// The Box-Pierce statistic at which breath is detected. Random beats reach it about once in a thousand tries.
const DETECT_BOX_PIERCE: f32 = 25.0;
/// The statistic under which breath is lost again, which is its mean for random beats.
const RELEASE_BOX_PIERCE: f32 = 6.0;
/// Exercise withdraws vagal tone, which causes RSA. It starts to fade at `RESTING_BPM`, and is gone at
/// `EXERCISE_BPM`.
const RESTING_BPM: f32 = 100.0;
const EXERCISE_BPM: f32 = 120.0;
/// A breath of this many beats is slow. It is then deep too, and modulates the heart rate by more than
/// `SLOW_RSA_DEPTH`. Mayer waves reach half of that.
const SLOW_BEATS: f32 = 9.0;
const SLOW_RSA_DEPTH: f32 = 0.03;
/// The share of people whose heart speeds up nearer to the inhale than to the exhale.
const UPRIGHT_CHANCE: f32 = 0.9;

/// The log of the heart rate, in beats a millisecond, at a moment of heart time.
#[derive(Clone, Copy, Default)]
struct LogRate {
    t_s: f64,
    value: f32,
}

/// Beats are known a second or more late, which is a good part of a breath. So the wave is a sine that is
/// phase-locked to the measured modulation and extrapolated to the present. It has no holds.
pub struct RsaBreath {
    /// The last interval, placed at its middle.
    last: Option<LogRate>,
    /// The last point of the uniformly resampled series.
    sampled: LogRate,
    slopes: History<100>,
    /// The logs of the last beats' rates.
    log_rates: History<64>,
    tracker: RidgeTracker,
    ridge: Ridge,
    /// The ridge's purity, wander and margin, the Box-Pierce statistic, and breaths per beat, each smoothed over a
    /// few seconds.
    trust_features: TrustFeatures,
    /// From 0 if the modulation cannot be due to breath, to 1.
    plausibility: f32,
    is_detected: bool,
    usual_size: f32,
    volume: f32,
    /// 0 with full lungs, ±π with empty ones.
    angle: f32,
}

impl Default for RsaBreath {
    fn default() -> Self {
        Self {
            last: None,
            sampled: LogRate::default(),
            slopes: History::default(),
            log_rates: History::default(),
            tracker: RidgeTracker::new(|hz| {
                let near_mayer = (-((hz / MAYER_HZ).ln() / 0.4).powi(2)).exp();
                hz.powf(-SPECTRAL_TILT) * (1.0 - MAYER_DISCOUNT * near_mayer) / (1.0 + hz * hz)
            }),
            ridge: Ridge::default(),
            trust_features: TrustFeatures::default(),
            plausibility: 1.0,
            is_detected: false,
            usual_size: 0.0,
            volume: 0.0,
            angle: 0.0,
        }
    }
}

impl RsaBreath {
    pub fn handle_beat(&mut self, beat_s: f64, rr_ms: f32) {
        let to = LogRate { t_s: beat_s - f64::from(rr_ms) / 2000.0, value: -rr_ms.ln() };
        let Some(from) = self.last.replace(to).filter(|last| to.t_s - last.t_s < 10.0) else {
            self.sampled = to;
            return;
        };
        while self.sampled.t_s + STEP_S <= to.t_s {
            let t_s = self.sampled.t_s + STEP_S;
            let value =
                from.value + (to.value - from.value) * ((t_s - from.t_s) / (to.t_s - from.t_s)) as f32;
            let slope = (value - self.sampled.value) * RATE_HZ;
            self.sampled = LogRate { t_s, value };
            self.slopes.push(slope.abs());
            let limit = SLOPE_CLIP_RATIO * self.slopes.quantile(0.6).unwrap_or(0.0);
            self.tracker.push(slope.clamp(-limit, limit));
        }
        self.ridge = self.tracker.ridge();

        self.log_rates.push(to.value);
        let mean = self.log_rates.mean().unwrap_or(0.0);
        let box_pierce = self.box_pierce(mean);
        let Ridge { purity, wander, margin, bpm, .. } = self.ridge;
        let latest = [purity, wander, margin, box_pierce.ln_1p(), bpm * rr_ms / 60_000.0];
        for (feature, now) in self.trust_features.iter_mut().zip(latest) {
            ease(feature, now, rr_ms / 1000.0, 2.0);
        }
        self.plausibility = self.plausibility(mean);
        self.is_detected = self.tracker.signal_s() >= MIN_SIGNAL_S
            && box_pierce > if self.is_detected { RELEASE_BOX_PIERCE } else { DETECT_BOX_PIERCE };
        let size = self.size();
        ease(&mut self.usual_size, size, rr_ms / 1000.0, if self.is_detected { 60.0 } else { 1.0 });
    }

    fn plausibility(&self, mean: f32) -> f32 {
        let squares: f32 = self.log_rates.iter().map(|value| (value - mean).powi(2)).sum();
        let (heart_bpm, depth) = (60_000.0 * mean.exp(), (squares / self.log_rates.len() as f32).sqrt());
        let is_slow = ramp(heart_bpm / self.ridge.bpm.max(1.0), 0.7 * SLOW_BEATS, SLOW_BEATS);
        ramp(heart_bpm, EXERCISE_BPM, RESTING_BPM)
            * (1.0 - is_slow * ramp(depth, SLOW_RSA_DEPTH, 0.5 * SLOW_RSA_DEPTH))
    }

    /// The Box-Pierce statistic of the recent beats: near `LAGS` if they are white noise, and far more if they
    /// oscillate.
    fn box_pierce(&self, mean: f32) -> f32 {
        let centred = self.log_rates.iter().map(|value| value - mean);
        let product = |lag| centred.clone().zip(centred.clone().skip(lag)).map(|(a, b)| a * b).sum::<f32>();
        // The floor stands for a strap's quantisation to 1 ms.
        let power = product(0) + 1e-6 * self.log_rates.len() as f32;
        self.log_rates.len() as f32 * (1..=LAGS).map(|lag| (product(lag) / power).powi(2)).sum::<f32>()
    }

    /// Proportional to the amplitude of the heart rate's modulation.
    fn size(&self) -> f32 {
        self.tracker.size() / self.ridge.recent_hz.max(0.01)
    }

    /// `now_s` is heart time. The state is left for the caller to fill in.
    pub fn step(&mut self, now_s: f64, dt_s: f32) -> Estimate {
        let omega = TAU * self.ridge.recent_hz;
        // The tracker's input is the slope, which leads by a quarter of a cycle and is half a step old.
        let age_s = (now_s - self.sampled.t_s + 0.5 * STEP_S) as f32;
        let measured =
            self.tracker.angle() - SLOW_LEAD_RAD * ramp(self.ridge.recent_hz, 0.2, 0.08) - FRAC_PI_2
                + omega * age_s;
        if !self.is_detected {
            self.angle = wrap(measured);
            return Estimate::default();
        }
        let before = self.angle.cos();
        // The angle never runs backwards, so no breath is counted twice.
        self.angle = wrap(self.angle + omega * dt_s * (1.0 + wrap(measured - self.angle).clamp(-0.7, 0.7)));
        let (sin, cos) = self.angle.sin_cos();
        self.volume += 0.5 * (cos - before) * (self.size() / self.usual_size.max(1e-9)).min(3.0);
        Estimate {
            phase: if self.angle < 0.0 { Phase::Inhale } else { Phase::Exhale },
            wave: 0.5 + 0.5 * cos,
            // A sine, and often a good part of a breath early or late.
            wave_error: 0.25,
            flow: -sin,
            volume: Some(self.volume),
            // The flow has fallen to a quarter of its peak.
            is_at_end: sin.abs() < 0.25 && sin * cos < 0.0,
            bpm: self.ridge.bpm,
            has_wave: true,
            rate_chance: calibrations::HEART.chance(self.trust_features)
                * self.plausibility
                * ramp(age_s, 12.0, 3.0),
            trust_features: self.trust_features,
            direction: Direction::Known(UPRIGHT_CHANCE),
            ..Estimate::default()
        }
    }
}

fn wrap(angle: f32) -> f32 {
    (angle + PI).rem_euclid(TAU) - PI
}
