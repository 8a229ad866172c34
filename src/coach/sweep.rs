//! Finds the breathing rate at which the heart swings most.
//!
//! Intervals arrive late and in bunches, so they are timed by their own sum. A lost beat shifts that
//! clock; the swing is therefore fitted one breath at a time, and the median taken.

use std::f64::consts::TAU;

use super::ObservedBreath;
use crate::dsp::{History, parabolic_peak};

const RATES_BPM: [f32; 5] = [6.5, 6.0, 5.5, 5.0, 4.5];
/// Left out after each change of rate, while body and late intervals catch up.
const SETTLE_S: f64 = 10.0;
const LEAST_BREATHS: usize = 3;
/// A smaller swing from trough to peak cannot be told from a heart's ordinary wander.
const LEAST_SWING_BPM: f32 = 2.0;
/// The share of the heart's variation that has to be at the guide's rate.
const LEAST_FIT: f64 = 0.5;

/// The least-squares fit of one sine to the heart rate over one breath.
#[derive(Clone, Debug, Default)]
struct Fit {
    clock_s: f64,
    /// Sums of products among 1, cosine, sine and heart rate.
    sums: [[f64; 4]; 4],
}

impl Fit {
    fn add(&mut self, rr_s: f64, cycle_s: f64) {
        let (sin, cos) = (TAU * (self.clock_s + rr_s / 2.0) / cycle_s).sin_cos();
        let terms = [1.0, cos, sin, 60.0 / rr_s];
        for (row, first) in self.sums.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(sum, second)| *sum += first * second);
        }
        self.clock_s += rr_s;
    }

    /// From trough to peak; 0 if the heart did something else than follow.
    fn swing_bpm(&self) -> f32 {
        let cov = |a: usize, b: usize| self.sums[a][b] - self.sums[0][a] * self.sums[0][b] / self.sums[0][0];
        let determinant = cov(1, 1) * cov(2, 2) - cov(1, 2).powi(2);
        let cos = (cov(1, 3) * cov(2, 2) - cov(2, 3) * cov(1, 2)) / determinant;
        let sin = (cov(2, 3) * cov(1, 1) - cov(1, 3) * cov(1, 2)) / determinant;
        let explained = cos * cov(1, 3) + sin * cov(2, 3);
        if explained > LEAST_FIT * cov(3, 3) { 2.0 * cos.hypot(sin) as f32 } else { 0.0 }
    }
}

#[derive(Clone, Debug)]
pub struct Sweep {
    step_s: f64,
    step: usize,
    elapsed_s: f64,
    fit: Fit,
    /// Time within the present fit for which the person clearly breathed at another rate.
    astray_s: f64,
    breath_swings_bpm: History<32>,
    swings_bpm: [Option<f32>; RATES_BPM.len()],
}

impl Sweep {
    pub fn new(step_s: f32) -> Self {
        Self {
            step_s: step_s.into(),
            step: 0,
            elapsed_s: 0.0,
            fit: Fit::default(),
            astray_s: 0.0,
            breath_swings_bpm: History::default(),
            swings_bpm: [None; RATES_BPM.len()],
        }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.step_s as f32);
    }

    /// The rate to guide at; `None` once the sweep is over.
    pub fn bpm(&self) -> Option<f32> {
        RATES_BPM.get(self.step).copied()
    }

    pub fn progress(&self) -> f32 {
        (self.step as f32 + (self.elapsed_s / self.step_s).min(1.0) as f32) / RATES_BPM.len() as f32
    }

    pub fn handle_rr(&mut self, rr_ms: f32) {
        let Some(bpm) = self.bpm().filter(|_| self.elapsed_s > SETTLE_S) else { return };
        let cycle_s = 60.0 / f64::from(bpm);
        self.fit.add(f64::from(rr_ms) / 1000.0, cycle_s);
        if self.fit.clock_s >= cycle_s {
            if self.astray_s < cycle_s / 2.0 {
                self.breath_swings_bpm.push(self.fit.swing_bpm());
            }
            (self.fit, self.astray_s) = Default::default();
        }
    }

    /// The rate changes only as a breath begins.
    pub fn step(&mut self, dt_s: f32, breath_began: bool, breath: &ObservedBreath) {
        let Some(bpm) = self.bpm() else { return };
        self.elapsed_s += f64::from(dt_s);
        let is_astray = breath.confidence >= 0.5 && breath.bpm > 0.0 && (breath.bpm / bpm - 1.0).abs() > 0.3;
        if is_astray && self.elapsed_s > SETTLE_S {
            self.astray_s += f64::from(dt_s);
        }
        // Half a breath of grace, or a step of exactly twelve breaths could run to thirteen.
        if breath_began && self.elapsed_s + 30.0 / f64::from(bpm) >= self.step_s {
            let swings = std::mem::take(&mut self.breath_swings_bpm);
            self.swings_bpm[self.step] = swings.quantile(0.5).filter(|_| swings.len() >= LEAST_BREATHS);
            (self.fit, self.astray_s, self.elapsed_s) = Default::default();
            self.step += 1;
        }
    }

    /// `None` if more than one rate went unmeasured, or the heart hardly swung.
    pub fn resonance_bpm(&self) -> Option<f32> {
        let measured = self.swings_bpm.iter().enumerate().filter_map(|(step, swing)| Some((step, (*swing)?)));
        let (best, peak) = measured.clone().max_by(|a, b| a.1.total_cmp(&b.1))?;
        if measured.count() + 1 < RATES_BPM.len() || peak < LEAST_SWING_BPM {
            return None;
        }
        let beside = |offset| *self.swings_bpm.get(best.checked_add_signed(offset)?)?;
        let steps_slower = match (beside(-1), beside(1)) {
            (Some(faster), Some(slower)) => parabolic_peak([faster, peak, slower]).0,
            _ => 0.0,
        };
        let bpm = RATES_BPM[best] + steps_slower * (RATES_BPM[1] - RATES_BPM[0]);
        Some((10.0 * bpm).round() / 10.0)
    }
}
