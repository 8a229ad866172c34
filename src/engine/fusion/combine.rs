//! Blends the sources into one wave, rate and confidence. Nothing else smooths or slew-limits the breath.
//!
//! The other sources are weighted by their agreement with the leader, so a bad one cannot spoil a good one.

use super::Breath;
use super::align::PolarityAligner;
use super::select::TAKE_OVER_RATIO;
use crate::breath::Estimate;
use crate::dsp::{ease, ramp};
use crate::engine::source::{PerSource, Source};

/// The wave's slew limit: a little over the steepest slope of a full breath in a second. Panting raises it.
const MAX_SLOPE_PER_S: f32 = 3.8;
/// Time constants that round off the steps between a sensor's frames.
const WAVE_SMOOTHING_S: f32 = 0.03;
const FLOW_SMOOTHING_S: f32 = 0.08;
/// The time constant of the wave just after its sources have changed, and as it comes to rest.
const GLIDE_S: f32 = 0.5;

#[derive(Debug, Default)]
pub struct WaveBlender {
    /// The last step's leader, and whether each source was inverted (None for a source without a wave).
    last_sources: (Option<Source>, PerSource<Option<bool>>),
    glide_s: f32,
}

impl WaveBlender {
    pub fn blend_waves(
        &mut self,
        breath: &mut Breath,
        all: &PerSource<Estimate>,
        leader: Option<Source>,
        aligner: &PolarityAligner,
        dt_s: f32,
    ) {
        let inversions =
            PerSource::from_fn(|source| all[source].has_wave.then(|| aligner.is_inverted(source)));
        if std::mem::replace(&mut self.last_sources, (leader, inversions)) != (leader, inversions) {
            self.glide_s = GLIDE_S;
        }
        let (mut wave, mut flow) = (0.0, 0.0);
        if let Some(leader) = leader.filter(|&leader| all[leader].has_wave) {
            // Steeper than the inverse square, since the errors of a poor wave are not random.
            let weights = PerSource::from_fn(|source| {
                let weight =
                    if source == leader { 1.0 } else { ramp(aligner.agreement(source, leader), 0.1, 0.5) };
                f32::from(all[source].has_wave) * weight * (all[source].wave_error + 0.02).powi(-3)
            });
            let total: f32 = weights.iter().map(|(_, weight)| weight).sum();
            for (source, weight) in weights.iter() {
                wave += all[source].wave * weight / total;
                flow += all[source].flow * weight / total;
            }
            ease(&mut self.glide_s, 0.0, dt_s, 0.4);
        }
        let period_s = Some(breath.last.period_s()).filter(|&period_s| period_s > 0.0);
        let (before, max_step) =
            (breath.wave, MAX_SLOPE_PER_S * dt_s / period_s.unwrap_or(1.0).clamp(0.4, 1.0));
        ease(&mut breath.wave, wave, dt_s, self.glide_s + WAVE_SMOOTHING_S);
        breath.wave = breath.wave.clamp(before - max_step, before + max_step).clamp(0.0, 1.0);
        ease(&mut breath.flow, flow, dt_s, self.glide_s + FLOW_SMOOTHING_S);
    }

    /// What is added to the time constants while the sources change.
    pub fn glide_s(&self) -> f32 {
        self.glide_s
    }
}

/// From 1 for two rates that are alike to 0 for two that are not, or are not both known.
fn agreement(a: &Estimate, b: &Estimate) -> f32 {
    if a.bpm.min(b.bpm) > 0.0 { ramp((a.bpm / b.bpm - 1.0).abs(), 0.25, 0.1) } else { 0.0 }
}

/// The rate, and the source that it mostly comes from. A source may know the rate without knowing the phase.
pub fn blend_rates(all: &PerSource<Estimate>, leader: Option<Source>) -> (f32, Option<Source>) {
    let score =
        |source: Source| all[source].rate_chance * if leader == Some(source) { TAKE_OVER_RATIO } else { 1.0 };
    let rated = || all.iter().filter(|(_, estimate)| estimate.bpm > 0.0);
    let Some((source, first)) = rated().max_by(|a, b| score(a.0).total_cmp(&score(b.0))) else {
        return (0.0, None);
    };
    // The odds of being right approximate the inverse of the error.
    let weight = |other: &Estimate| {
        agreement(other, first) * ((other.rate_chance + 0.01) / (1.05 - other.rate_chance)).powi(2)
    };
    let shift: f32 = rated().map(|(_, other)| weight(other) * (other.bpm - first.bpm)).sum();
    (first.bpm + shift / rated().map(|(_, other)| weight(other)).sum::<f32>(), Some(source))
}

/// The confidence that is published, and the chance that the phase and the rate are both right.
pub fn blend_chances(
    all: &PerSource<Estimate>,
    leader: Option<Source>,
    rate_source: Option<Source>,
) -> (f32, f32) {
    let Some(main) = leader.or(rate_source) else { return (0.0, 0.0) };
    // Each other source that agrees with the leader removes up to half of the remaining uncertainty.
    let factors = all
        .iter()
        .filter(|&(source, _)| source != main)
        .map(|(_, other)| 1.0 - 0.5 * agreement(other, &all[main]) * other.rate_chance);
    let uncertainty_factor: f32 = factors.product();
    let both = all[main].phase_chance.min(rate_source.map_or(0.0, |source| all[source].rate_chance));
    (1.0 - (1.0 - main.confidence(&all[main])) * uncertainty_factor, 1.0 - (1.0 - both) * uncertainty_factor)
}
