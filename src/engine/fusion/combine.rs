//! The one wave, rate and confidence. Nothing else smooths the breath or limits its speed.
//!
//! The other sources join the leader only as far as they agree with it, so a bad one cannot spoil a good one.

use super::Breath;
use super::align::Align;
use super::select::LEADERS_EDGE;
use crate::breath::Estimate;
use crate::dsp::{ease, ramp};
use crate::engine::source::{PerSource, Source};

/// The wave's top speed a second: a little over that of a full breath in a second. Panting raises it.
const MAX_SLOPE: f32 = 3.8;
/// Time constants that round off the steps between a sensor's frames.
const WAVE_S: f32 = 0.03;
const FLOW_S: f32 = 0.08;
/// The time constant of the wave just after its sources have changed, and as it comes to rest.
const GLIDE_S: f32 = 0.5;

#[derive(Debug, Default)]
pub struct Combine {
    /// The last step's leader, and of each source that had a wave, whether it was turned.
    cast: (Option<Source>, PerSource<Option<bool>>),
    glide_s: f32,
}

impl Combine {
    pub fn blend_waves(
        &mut self,
        breath: &mut Breath,
        all: &PerSource<Estimate>,
        leader: Option<Source>,
        align: &Align,
        dt_s: f32,
    ) {
        let known = PerSource::from_fn(|source| all[source].has_wave.then(|| align.is_turned(source)));
        if std::mem::replace(&mut self.cast, (leader, known)) != (leader, known) {
            self.glide_s = GLIDE_S;
        }
        let (mut wave, mut flow) = (0.0, 0.0);
        if let Some(leader) = leader.filter(|&leader| all[leader].has_wave) {
            // Steeper than the inverse square, since the errors of a poor wave are not random.
            let weights = PerSource::from_fn(|source| {
                let say =
                    if source == leader { 1.0 } else { ramp(align.agreement(source, leader), 0.1, 0.5) };
                f32::from(all[source].has_wave) * say * (all[source].wave_error + 0.02).powi(-3)
            });
            let total: f32 = weights.iter().map(|(_, weight)| weight).sum();
            for (source, weight) in weights.iter() {
                wave += all[source].wave * weight / total;
                flow += all[source].flow * weight / total;
            }
            ease(&mut self.glide_s, 0.0, dt_s, 0.4);
        }
        let period_s = Some(breath.last.period_s()).filter(|&period_s| period_s > 0.0);
        let (before, most) = (breath.wave, MAX_SLOPE * dt_s / period_s.unwrap_or(1.0).clamp(0.4, 1.0));
        ease(&mut breath.wave, wave, dt_s, self.glide_s + WAVE_S);
        breath.wave = breath.wave.clamp(before - most, before + most).clamp(0.0, 1.0);
        ease(&mut breath.flow, flow, dt_s, self.glide_s + FLOW_S);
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
    let say =
        |source: Source| all[source].rate_chance * if leader == Some(source) { LEADERS_EDGE } else { 1.0 };
    let rated = || all.iter().filter(|(_, estimate)| estimate.bpm > 0.0);
    let Some((source, first)) = rated().max_by(|a, b| say(a.0).total_cmp(&say(b.0))) else {
        return (0.0, None);
    };
    // The odds of being right stand in for the inverse of the error.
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
    // Each other source that bears the leader out takes away up to half of the doubt.
    let witnesses = all
        .iter()
        .filter(|&(source, _)| source != main)
        .map(|(_, other)| 1.0 - 0.5 * agreement(other, &all[main]) * other.rate_chance);
    let doubt_left: f32 = witnesses.product();
    let both = all[main].phase_chance.min(rate_source.map_or(0.0, |source| all[source].rate_chance));
    (1.0 - (1.0 - main.confidence(&all[main])) * doubt_left, 1.0 - (1.0 - both) * doubt_left)
}
