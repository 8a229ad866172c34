//! `/breath/volume` and `/breath/depth`: the volume of the leader, which is the source being followed, with baseline
//! drift removed.

use super::{Breath, OrientedSource};
use crate::breath::{DEEPEST_BREATH, Estimate, Phase, Swing};
use crate::dsp::{History, ease, ramp};

/// The output for lungs at rest. It leaves room for breathing out further than usual.
pub const REST: f32 = 0.15;
/// How far a usual breath moves the volume, which leaves room for one three times as deep, and what depth it has.
const USUAL_SWING: f32 = 0.25;
const USUAL_DEPTH: f32 = 0.5;
/// A soft limiter starts here and is nearly full after this width, so that the deepest breath still has a peak.
const KNEE: f32 = 0.9;
const KNEE_WIDTH: f32 = 0.25;
/// The lowest level, in usual breaths from rest. Anything lower is a change of posture.
const MIN_LEVEL: f32 = -2.0;
/// Baseline drift is corrected only while the lungs move, by up to this share of their movement.
const CORRECTION_SHARE: f32 = 0.3;
/// Time constants. The volume's hides the steps between a sensor's frames.
const VOLUME_SMOOTHING_S: f32 = 0.03;
const DEPTH_SMOOTHING_S: f32 = 0.25;
/// Added to the time constant, and fading, when the leader stops reporting a volume.
const GLIDE_S: f32 = 0.5;

#[derive(Debug, Default)]
pub struct VolumeGauge {
    /// The leader and its last volume.
    source: Option<(OrientedSource, f32)>,
    /// The leader's volume and the level of rest, in usual breaths.
    level: f32,
    rest: f32,
    /// The levels at which the last exhales ended.
    troughs: History<3>,
    /// None until the phase is known.
    is_filling: Option<bool>,
    swing: Swing,
    /// The size of the last inhale or exhale that has ended, in usual breaths.
    last_size: Option<f32>,
    /// What is left of `GLIDE_S`.
    glide_s: f32,
}

impl VolumeGauge {
    /// `leading` is the leader and its estimate, signed so that inhaling raises it. `handover_s` is added to the time
    /// constants while one source takes over from another.
    pub fn step(
        &mut self,
        breath: &mut Breath,
        leading: Option<(OrientedSource, &Estimate)>,
        dt_s: f32,
        handover_s: f32,
    ) {
        let (mut volume, mut depth) = (0.0, 0.0);
        if let Some((source, estimate)) = leading.filter(|(_, estimate)| estimate.has_wave) {
            let before = std::mem::replace(&mut self.source, estimate.volume.map(|own| (source, own)));
            match (before.filter(|&(old, _)| old == source), estimate.volume) {
                (Some((_, before)), Some(now)) => self.follow(now - before, estimate),
                (before, _) => self.start_from(estimate.wave, before.is_some()),
            }
            let linear = REST + USUAL_SWING * (self.level - self.rest);
            volume = linear.clamp(0.0, KNEE) + (1.0 - KNEE) * ((linear - KNEE).max(0.0) / KNEE_WIDTH).tanh();
            depth = USUAL_DEPTH * self.swing.size().max(self.last_size.unwrap_or(1.0));
        } else {
            *self = Self::default();
        }
        ease(&mut self.glide_s, 0.0, dt_s, GLIDE_S);
        ease(&mut breath.volume, volume, dt_s, handover_s.max(self.glide_s) + VOLUME_SMOOTHING_S);
        ease(&mut breath.depth, depth.min(1.0), dt_s, handover_s + DEPTH_SMOOTHING_S);
    }

    /// Restarts from the wave alone: after a change of source or polarity, or while the usual breath is unknown.
    fn start_from(&mut self, wave: f32, has_lost_volume: bool) {
        let last_size = self.last_size.filter(|_| self.source.is_some());
        let level = wave * last_size.unwrap_or(1.0);
        let (source, glide_s) = (self.source, if has_lost_volume { GLIDE_S } else { self.glide_s });
        *self =
            Self { source, last_size, glide_s, level, swing: Swing::starting_at(level), ..Self::default() };
    }

    fn follow(&mut self, rise: f32, estimate: &Estimate) {
        self.level = (self.level + rise).clamp(self.rest + MIN_LEVEL, self.rest + DEEPEST_BREATH);
        if let Some(trough) = self.troughs.quantile(0.5) {
            // The share triples as the drift grows from 0.5 to 1.5 usual breaths, which is off the output's range.
            let max_correction =
                rise.abs() * (CORRECTION_SHARE + 0.6 * ramp((trough - self.rest).abs(), 0.5, 1.5));
            self.rest += (trough - self.rest).clamp(-max_correction, max_correction);
        }
        if estimate.phase == Phase::Unknown {
            return;
        }
        let is_filling = estimate.phase.is_filling();
        match self.is_filling.replace(is_filling) {
            None => self.swing = Swing::starting_at(self.level),
            Some(was_filling) if was_filling != is_filling => {
                self.last_size = Some(self.swing.turn());
                if is_filling {
                    self.troughs.push(self.swing.start());
                }
            }
            Some(_) if estimate.is_at_end => self.last_size = Some(self.swing.size()),
            Some(_) => {}
        }
        self.swing.follow(self.level, is_filling);
    }
}
