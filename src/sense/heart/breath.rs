use std::f32::consts::{FRAC_PI_2, PI, TAU};

use super::line::{RATE_HZ, RateTracker, Ridge};
use crate::breath::{Direction, Estimate, Phase, TrustFeatures};
use crate::dsp::{History, ease, ramp};
use crate::sense::calibrations;

const STEP_S: f64 = 1.0 / RATE_HZ as f64;
/// The slope favours quick swings; this exponent gives some of the weight back to slow ones.
const SLOW_FAVOUR: f32 = 0.55;
/// Blood pressure swings the heart at this rate whatever the breath does, so power there counts less.
/// Breath at this rate still wins, because it resonates.
const MAYER_HZ: f32 = 0.1;
const MAYER_DISCOUNT: f32 = 0.55;
/// The slope is capped at this many times its usual size, so that a start or a swallow weighs little.
const SLOPE_HEADROOM: f32 = 1.5;
/// In slow breathing the heart runs ahead of the lungs, by about this angle.
const SLOW_LEAD: f32 = 0.6;
/// How long it listens before it answers.
const FIRST_S: f32 = 10.0;
const LAGS: usize = 6;
/// Random beats reach this order about once in a thousand tries.
const FOUND_ORDER: f32 = 25.0;
/// The order of random beats on average.
const DROPPED_ORDER: f32 = 6.0;
/// Exercise withdraws the vagus nerve, which carries the breath's swing. It begins to go at the first of these heart
/// rates, and is gone at the second.
const RESTING_BPM: f32 = 100.0;
const EXERCISE_BPM: f32 = 120.0;
/// A breath of this many beats is a slow one. It is deep too, and swings the heart's rate by over this share, where
/// the blood pressure's own slow wave swings it by half of that.
const SLOW_BEATS: f32 = 9.0;
const SLOW_SWING: f32 = 0.03;
/// The share of people whose heart speeds up nearer to the inhale than to the exhale.
const UPRIGHT: f32 = 0.9;

/// Breath from sinus arrhythmia: the heart speeds up as the lungs fill.
///
/// Beats are known a second or more late, a good part of a breath. So the wave is a sine that is kept in
/// step with the measured swing and carried forward to the present; it has no holds.
pub struct SinusBreath {
    /// Heart time of the middle of the last interval, and the log of its rate.
    last: Option<(f64, f32)>,
    sampled: (f64, f32),
    derivatives: History<100>,
    /// The logs of the last beats' rates.
    recent: History<64>,
    rate: RateTracker,
    ridge: Ridge,
    /// The line's purity, wander and lead, the beats' order, and breaths for each beat, over the last few seconds.
    trust_features: TrustFeatures,
    /// From 0 for a heart whose swing cannot be the breath's, to 1.
    plausibility: f32,
    found: bool,
    usual_size: f32,
    volume: f32,
    /// 0 with full lungs, ±π with empty ones.
    angle: f32,
}

impl Default for SinusBreath {
    fn default() -> Self {
        Self {
            last: None,
            sampled: (0.0, 0.0),
            derivatives: History::default(),
            recent: History::default(),
            rate: RateTracker::new(|hz| {
                let near_mayer = (-((hz / MAYER_HZ).ln() / 0.4).powi(2)).exp();
                hz.powf(-SLOW_FAVOUR) * (1.0 - MAYER_DISCOUNT * near_mayer) / (1.0 + hz * hz)
            }),
            ridge: Ridge::default(),
            trust_features: TrustFeatures::default(),
            plausibility: 1.0,
            found: false,
            usual_size: 0.0,
            volume: 0.0,
            angle: 0.0,
        }
    }
}

impl SinusBreath {
    pub fn handle_beat(&mut self, beat_s: f64, rr_ms: f32) {
        let (to_s, to) = (beat_s - f64::from(rr_ms) / 2000.0, -rr_ms.ln());
        let Some((from_s, from)) = self.last.replace((to_s, to)).filter(|last| to_s - last.0 < 10.0) else {
            self.sampled = (to_s, to);
            return;
        };
        while self.sampled.0 + STEP_S <= to_s {
            let t_s = self.sampled.0 + STEP_S;
            let value = from + (to - from) * ((t_s - from_s) / (to_s - from_s)) as f32;
            let slope = (value - std::mem::replace(&mut self.sampled, (t_s, value)).1) * RATE_HZ;
            self.derivatives.push(slope.abs());
            let limit = SLOPE_HEADROOM * self.derivatives.quantile(0.6).unwrap_or(0.0);
            self.rate.push(slope.clamp(-limit, limit));
        }
        self.ridge = self.rate.ridge();

        self.recent.push(to);
        let mean = self.recent.mean().unwrap_or(0.0);
        let order = self.order(mean);
        let Ridge { purity, wander, lead, bpm, .. } = self.ridge;
        for (feature, now) in
            self.trust_features.iter_mut().zip([purity, wander, lead, order.ln_1p(), bpm * rr_ms / 60_000.0])
        {
            ease(feature, now, rr_ms / 1000.0, 2.0);
        }
        self.plausibility = self.plausibility(mean);
        self.found =
            self.rate.heard_s() >= FIRST_S && order > if self.found { DROPPED_ORDER } else { FOUND_ORDER };
        let size = self.size();
        ease(&mut self.usual_size, size, rr_ms / 1000.0, if self.found { 60.0 } else { 1.0 });
    }

    fn plausibility(&self, mean: f32) -> f32 {
        let squares: f32 = self.recent.iter().map(|value| (value - mean).powi(2)).sum();
        let (heart_bpm, swing) = (60_000.0 * mean.exp(), (squares / self.recent.len() as f32).sqrt());
        let is_slow = ramp(heart_bpm / self.ridge.bpm.max(1.0), 0.7 * SLOW_BEATS, SLOW_BEATS);
        ramp(heart_bpm, EXERCISE_BPM, RESTING_BPM)
            * (1.0 - is_slow * ramp(swing, SLOW_SWING, 0.5 * SLOW_SWING))
    }

    /// The Box-Pierce statistic of the recent beats: near `LAGS` if they are random, far more if they swing.
    fn order(&self, mean: f32) -> f32 {
        let centred = self.recent.iter().map(|value| value - mean);
        let product = |lag| centred.clone().zip(centred.clone().skip(lag)).map(|(a, b)| a * b).sum::<f32>();
        // The floor is what rounding to a strap's steps of 1 ms would give.
        let power = product(0) + 1e-6 * self.recent.len() as f32;
        self.recent.len() as f32 * (1..=LAGS).map(|lag| (product(lag) / power).powi(2)).sum::<f32>()
    }

    fn size(&self) -> f32 {
        self.rate.size() / self.ridge.recent_hz.max(0.01)
    }

    /// `now_s` is heart time. The state is left for the caller to fill in.
    pub fn step(&mut self, now_s: f64, dt_s: f32) -> Estimate {
        let omega = TAU * self.ridge.recent_hz;
        // The tracker sees the slope, which is a quarter of a cycle ahead and half a step old.
        let age_s = (now_s - self.sampled.0 + 0.5 * STEP_S) as f32;
        let measured =
            self.rate.angle() - SLOW_LEAD * ramp(self.ridge.recent_hz, 0.2, 0.08) - FRAC_PI_2 + omega * age_s;
        if !self.found {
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
            // The flow has fallen to a quarter of its most.
            is_at_end: sin.abs() < 0.25 && sin * cos < 0.0,
            bpm: self.ridge.bpm,
            has_wave: true,
            rate_chance: calibrations::HEART.chance(self.trust_features)
                * self.plausibility
                * ramp(age_s, 12.0, 3.0),
            trust_features: self.trust_features,
            direction: Direction::Known(UPRIGHT),
            ..Estimate::default()
        }
    }
}

fn wrap(angle: f32) -> f32 {
    (angle + PI).rem_euclid(TAU) - PI
}
