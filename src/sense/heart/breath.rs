use std::f32::consts::{FRAC_PI_2, PI, TAU};

use crate::breath::{Estimate, Phase};
use crate::dsp::{History, ease, ramp};
use crate::sense::rate::{RATE_HZ, RateTracker, Ridge};

const STEP_S: f64 = 1.0 / RATE_HZ as f64;
const TILT: f32 = 0.3;
const KNEE_HZ: f32 = 1.0;
const LOW_HZ: f32 = 0.03;
const LIMIT: f32 = 2.5;
const FIRST_S: f32 = 10.0;
const FOUND: f32 = 0.3;
const DROPPED: f32 = 0.1;

/// Breath from sinus arrhythmia: the heart speeds up as the lungs fill.
///
/// Beats are known a second or more late, a good part of a breath. So the wave is a sine that is kept in
/// step with the measured swing and carried forward to the present; it has no holds.
pub struct SinusBreath {
    /// Heart time of the middle of the last interval, and the log of its rate.
    last: Option<(f64, f32)>,
    sampled: (f64, f32),
    slopes: History<100>,
    rate: RateTracker<1>,
    ridge: Ridge,
    quality: f32,
    found: bool,
    usual_size: f32,
    /// 0 with full lungs, ±π with empty ones.
    angle: f32,
}

impl Default for SinusBreath {
    fn default() -> Self {
        Self {
            last: None,
            sampled: (0.0, 0.0),
            slopes: History::default(),
            rate: RateTracker::new(|hz| {
                hz.powf(-TILT) / (1.0 + (hz / KNEE_HZ).powi(2)) / (1.0 + (LOW_HZ / hz).powi(2))
            }),
            ridge: Ridge::default(),
            quality: 0.0,
            found: false,
            usual_size: 0.0,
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
            self.slopes.push(slope.abs());
            let limit = LIMIT * self.slopes.quantile(0.6).unwrap_or(0.0);
            self.rate.push([slope.clamp(-limit, limit)], &[[1.0]]);
        }
        self.ridge = self.rate.ridge();
        let quality = ramp(self.ridge.purity, 0.25, 0.6) * ramp(self.ridge.wander, 0.5, 0.1);
        ease(&mut self.quality, quality, rr_ms / 1000.0, 4.0);
        self.found =
            self.rate.heard_s() >= FIRST_S && self.quality > if self.found { DROPPED } else { FOUND };
        let size = self.size();
        ease(&mut self.usual_size, size, rr_ms / 1000.0, if self.found { 60.0 } else { 1.0 });
    }

    fn size(&self) -> f32 {
        self.rate.swing()[0].power().sqrt() / self.ridge.recent_hz.max(0.01)
    }

    /// `now_s` is heart time. The state is left for the caller to fill in.
    pub fn step(&mut self, now_s: f64, dt_s: f32) -> Estimate {
        let omega = TAU * self.ridge.recent_hz;
        // The tracker sees the slope, which is a quarter of a cycle ahead and half a step old.
        let age_s = (now_s - self.sampled.0 + 0.5 * STEP_S) as f32;
        let measured = self.rate.swing()[0].angle() - FRAC_PI_2 + omega * age_s;
        if !self.found {
            self.angle = wrap(measured);
            return Estimate::default();
        }
        // The angle never runs backwards, so no breath is counted twice.
        self.angle = wrap(self.angle + omega * dt_s * (1.0 + wrap(measured - self.angle).clamp(-0.7, 0.7)));
        let (sin, cos) = self.angle.sin_cos();
        Estimate {
            phase: if self.angle < 0.0 { Phase::Inhale } else { Phase::Exhale },
            wave: 0.5 + 0.5 * cos,
            flow: -sin,
            depth: (0.5 * self.size() / self.usual_size.max(1e-9)).min(1.0),
            bpm: self.ridge.bpm,
            confidence: 0.85 * self.quality,
            ..Estimate::default()
        }
    }
}

fn wrap(angle: f32) -> f32 {
    (angle + PI).rem_euclid(TAU) - PI
}
