//! `/breath/volume` and `/breath/depth`: the leader's volume, with the lungs at rest held at one level.

use super::Breath;
use crate::breath::{DEEPEST_BREATH, Estimate, Phase, Swing};
use crate::dsp::{History, ease, ramp};
use crate::engine::source::Source;

/// Where the lungs at rest lie, and how far a usual breath moves them. That leaves room for a breath three times
/// as deep, and for breathing out further than usual.
pub const REST: f32 = 0.15;
const USUAL_SWING: f32 = 0.25;
/// Over this the volume bends smoothly towards 1, so that the deepest breath still has a top.
const KNEE: f32 = 0.9;
/// Lungs go no further under rest than this many usual breaths. What goes beyond was a change of posture.
const EMPTIEST: f32 = -2.0;
/// A drift of the resting level is taken back within the breaths that follow, by this share of their movement.
const CORRECTION_SHARE: f32 = 0.3;
/// Time constants: that of the volume rounds off the steps between a sensor's frames.
const VOLUME_S: f32 = 0.03;
const DEPTH_S: f32 = 0.25;
const GLIDE_S: f32 = 0.5;

#[derive(Debug, Default)]
pub struct VolumeGauge {
    /// The leader, whether it is turned, and its last volume.
    source: Option<(Source, bool, f32)>,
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
    /// What is added to the time constant just after the scale was lost.
    glide_s: f32,
}

impl VolumeGauge {
    /// `leading` is the leader, whether it is turned, and its aligned estimate. `glide_s` slows the volume.
    pub fn step(
        &mut self,
        breath: &mut Breath,
        leading: Option<(Source, bool, &Estimate)>,
        dt_s: f32,
        glide_s: f32,
    ) {
        let (mut volume, mut depth) = (0.0, 0.0);
        if let Some((source, is_turned, estimate)) = leading.filter(|(.., estimate)| estimate.has_wave) {
            let before =
                std::mem::replace(&mut self.source, estimate.volume.map(|own| (source, is_turned, own)));
            match (
                before.filter(|&(old, was_turned, _)| (old, was_turned) == (source, is_turned)),
                estimate.volume,
            ) {
                (Some((.., before)), Some(now)) => self.follow(now - before, estimate),
                (before, _) => self.start_from(estimate.wave, before.is_some()),
            }
            let linear = REST + USUAL_SWING * (self.level - self.rest);
            volume = linear.clamp(0.0, KNEE) + (1.0 - KNEE) * ((linear - KNEE).max(0.0) / 0.25).tanh();
            depth = 0.5 * self.swing.size().max(self.last_size.unwrap_or(1.0));
        } else {
            *self = Self::default();
        }
        ease(&mut self.glide_s, 0.0, dt_s, GLIDE_S);
        ease(&mut breath.volume, volume, dt_s, glide_s.max(self.glide_s) + VOLUME_S);
        ease(&mut breath.depth, depth.min(1.0), dt_s, glide_s + DEPTH_S);
    }

    /// Another source, one that was turned over, or one that does not know the usual breath has only its wave to
    /// say how full the lungs are.
    fn start_from(&mut self, wave: f32, has_lost_its_scale: bool) {
        let last_size = self.last_size.filter(|_| self.source.is_some());
        let level = wave * last_size.unwrap_or(1.0);
        let (source, glide_s) = (self.source, if has_lost_its_scale { GLIDE_S } else { self.glide_s });
        *self =
            Self { source, last_size, glide_s, level, swing: Swing::starting_at(level), ..Self::default() };
    }

    fn follow(&mut self, rise: f32, estimate: &Estimate) {
        self.level = (self.level + rise).clamp(self.rest + EMPTIEST, self.rest + DEEPEST_BREATH);
        if let Some(trough) = self.troughs.quantile(0.5) {
            // A drift that takes the breath off the scale is taken back sooner.
            let most = rise.abs() * (CORRECTION_SHARE + 0.6 * ramp((trough - self.rest).abs(), 0.5, 1.5));
            self.rest += (trough - self.rest).clamp(-most, most);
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
                    self.troughs.push(self.swing.from());
                }
            }
            Some(_) if estimate.is_at_end => self.last_size = Some(self.swing.size()),
            Some(_) => {}
        }
        self.swing.follow(self.level, is_filling);
    }
}
