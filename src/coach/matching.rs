//! How well the guide is followed.
//!
//! The measure is the correlation of the two waves. A share of agreeing phases would give about a half
//! to someone who ignores the guide, and more to someone who holds still through a box breath.

use super::ObservedBreath;
use super::pacer::Pacer;
use crate::dsp::{ease, ramp};

/// People trail a guide by about this much.
const REACTION_S: f32 = 0.25;
/// From this rate on, a delay cannot be told from the other half of the breath, so only the tempo counts.
const ANY_DELAY_BPM: f32 = 40.0;
/// Memory in cycles: short enough to answer within a breath or two, too long for a chance agreement.
const MEMORY_CYCLES: f32 = 1.25;
/// Fast breathing is remembered as long as breathing at this rate.
const FAST_MEMORY_BPM: f32 = 20.0;
/// Unrelated breathing stays under the first correlation; real followers reach the second.
const CHANCE_CORRELATION: f32 = 0.3;
const FOLLOWER_CORRELATION: f32 = 0.85;
/// Keeps a wave that hardly moves from correlating. A full wave has a variance of 0.125.
const LEAST_VARIANCE: f32 = 0.002;

#[derive(Clone, Debug, Default)]
pub struct Matching {
    /// Running means of 1, guide, breath, guide², breath², guide × breath, and the same a quarter cycle later.
    moments: [f32; 7],
    is_fast: bool,
    presence: f32,
}

impl Matching {
    pub fn step(&mut self, dt_s: f32, pacer: &Pacer, breath: &ObservedBreath) {
        let is_seen = super::is_seen(breath) && breath.wave.is_finite();
        ease(&mut self.presence, f32::from(is_seen), dt_s, 1.5);
        let mut moments = [0.0; 7];
        self.is_fast = pacer.bpm() >= ANY_DELAY_BPM;
        if is_seen {
            let guide = pacer.pose(REACTION_S).1;
            let wave = breath.wave.clamp(0.0, 1.0);
            let later = pacer.pose(REACTION_S + 15.0 / pacer.bpm()).1;
            moments = [1.0, guide, wave, guide * guide, wave * wave, guide * wave, later * wave];
        }
        for (mean, value) in self.moments.iter_mut().zip(moments) {
            ease(
                mean,
                value,
                dt_s,
                MEMORY_CYCLES * 60.0 / if self.is_fast { FAST_MEMORY_BPM } else { pacer.bpm() },
            );
        }
    }

    pub fn value(&self) -> f32 {
        // Any two waves agree over part of a breath, so the first cycle earns trust gradually.
        let evidence = ramp(self.moments[0], 0.25, 0.65);
        if evidence == 0.0 {
            return 0.0;
        }
        let [_, guide, wave, guide_2, wave_2, product, later_product] =
            self.moments.map(|mean| mean / self.moments[0]);
        let spread = |square: f32, mean: f32| (square - mean * mean).max(LEAST_VARIANCE).sqrt();
        let [in_phase, quadrature] = [product, later_product].map(|mean| mean - guide * wave);
        let covariance = if self.is_fast { in_phase.hypot(quadrature) } else { in_phase };
        let correlation = covariance / (spread(guide_2, guide) * spread(wave_2, wave));
        ramp(correlation, CHANCE_CORRELATION, FOLLOWER_CORRELATION) * evidence * self.presence
    }
}
