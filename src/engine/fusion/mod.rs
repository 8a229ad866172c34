//! Sensor fusion: one breath from several sources.
//!
//! In: each source's `Estimate`. Out: a `Breath`. Each step aligns the sources' polarity by cross-correlation,
//! selects a leader with hysteresis, blends waves and rates by their expected error, and counts the leader's
//! phases.

mod align;
mod combine;
mod counter;
mod select;
mod sync;
mod trusted;
mod volume;

use super::source::{PerSource, Source};
use crate::breath::{Cycle, Estimate, Phase};
use align::PolarityAligner;
use combine::{WaveBlender, blend_chances, blend_rates};
use counter::PhaseCounter;
use select::LeaderSelector;
use sync::ExhaleSync;
use trusted::TrustGate;
pub use volume::REST as VOLUME_AT_REST;
use volume::VolumeGauge;

/// The confidence at which patches gate.
const HIGH_CONFIDENCE: f32 = 0.8;

/// The fused breath, from which the `/breath` signals are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Breath {
    pub phase: Phase,
    /// How long `phase` has lasted.
    pub phase_s: f32,
    pub wave: f32,
    pub flow: f32,
    /// 0 to 1 from one inhale to the next.
    pub position: f32,
    pub volume: f32,
    pub depth: f32,
    pub bpm: f32,
    pub consistency: f32,
    pub deviation_ms: f32,
    pub confidence: f32,
    pub is_trusted: bool,
    /// The chance that in and out are the right way round.
    pub direction_confidence: f32,
    pub inhales: u32,
    pub exhales: u32,
    pub peaks: u32,
    pub troughs: u32,
    /// How often the leader has been inverted while it led.
    pub flips: u32,
    pub last: Cycle,
    pub leader: Option<Source>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct OrientedSource {
    source: Source,
    is_inverted: bool,
}

/// A source that is not used is passed as `Estimate::default()`.
#[derive(Debug, Default)]
pub struct Fusion {
    breath: Breath,
    now_s: Option<f64>,
    aligner: PolarityAligner,
    selector: LeaderSelector,
    blender: WaveBlender,
    gauge: VolumeGauge,
    counter: PhaseCounter,
    gate: TrustGate,
    sync: Option<ExhaleSync>,
    /// The user has confirmed a polarity since `take_user_confirmation` was last called.
    has_user_confirmation: bool,
    /// The source that leads, or that led last.
    latest_leader: Source,
    placed_s: PerSource<f32>,
    leading: Option<OrientedSource>,
}

impl Fusion {
    pub fn step(&mut self, now_s: f64, raw: &PerSource<Estimate>) {
        let dt_s = self.now_s.replace(now_s).map_or(0.0, |before_s| (now_s - before_s) as f32);
        let dt_s = if dt_s > 0.0 { dt_s.min(1.0) } else { 0.0 };
        for (source, estimate) in raw.iter().filter(|(_, estimate)| estimate.placed_s > 0.0) {
            let before_s = std::mem::replace(&mut self.placed_s[source], estimate.placed_s);
            if estimate.placed_s < before_s && source == self.latest_leader {
                self.counter.forget();
            }
        }
        self.aligner.step(raw, dt_s);
        let (all, leader) = self.follow_leader(now_s, raw, dt_s);
        self.blender.blend_waves(&mut self.breath, &all, leader, &self.aligner, dt_s);
        let leading = self.leading.map(|leading| (leading, &all[leading.source]));
        self.gauge.step(&mut self.breath, leading, dt_s, self.blender.glide_s());
        let rate_source;
        (self.breath.bpm, rate_source) = blend_rates(&all, leader);
        let (confidence, chance_of_both) = blend_chances(&all, leader, rate_source);
        self.breath.confidence = confidence;
        let chance = |leader| if self.sync.is_some() { 1.0 } else { self.aligner.confidence(leader) };
        self.breath.direction_confidence = leader.map_or(0.0, chance);
        self.counter.advance(self.breath.bpm, dt_s);
        self.counter.report(&mut self.breath);
        self.breath.is_trusted = self.gate.step(dt_s, &self.breath, chance_of_both);
    }

    /// Passes on a change of phase at once, between steps.
    pub fn follow_phase(&mut self, now_s: f64, raw: &PerSource<Estimate>) {
        self.follow_leader(now_s, raw, 0.0);
        self.counter.report(&mut self.breath);
    }

    /// Counts the leader's phase, and returns the aligned sources and the leader.
    fn follow_leader(
        &mut self,
        now_s: f64,
        raw: &PerSource<Estimate>,
        dt_s: f32,
    ) -> (PerSource<Estimate>, Option<Source>) {
        let leader = self.selector.step(raw, dt_s);
        self.latest_leader = leader.unwrap_or(self.latest_leader);
        self.has_user_confirmation |=
            self.sync.take_if(|sync| sync.is_over(now_s)).is_some_and(|sync| sync.has_found());
        let source = self.latest_leader;
        if let Some(is_inverted) =
            self.sync.as_mut().and_then(|sync| sync.follow(now_s, &raw[source], source.spec().detects_onsets))
        {
            self.aligner.choose(source, is_inverted);
        }
        let all = self.aligner.apply(raw);
        let leading =
            leader.map(|source| OrientedSource { source, is_inverted: self.aligner.is_inverted(source) });
        let before = std::mem::replace(&mut self.leading, leading);
        self.breath.flips +=
            u32::from(before.zip(leading).is_some_and(|(old, new)| old.source == new.source && old != new));
        self.counter.follow(now_s, leading, &leader.map(|leader| all[leader]).unwrap_or_default());
        self.breath.leader = leader;
        (all, leader)
    }

    pub fn breath(&self) -> Breath {
        self.breath
    }

    /// Whether this source's inhale goes out as an exhale.
    pub fn is_inverted(&self, source: Source) -> bool {
        self.aligner.is_inverted(source)
    }

    /// Whether the user has set this source's polarity since its sensor was last reoriented.
    pub fn is_confirmed(&self, source: Source) -> bool {
        self.aligner.is_users_choice(source)
    }

    /// Whether the user has confirmed a polarity since the last call.
    pub fn take_user_confirmation(&mut self) -> bool {
        std::mem::take(&mut self.has_user_confirmation)
    }

    /// The phase from a belt, or from a phone whose polarity the user has confirmed, while its confidence is high.
    /// It is given in the microphone's raw polarity.
    pub fn phase_for_microphone(&self, raw: &PerSource<Estimate>) -> Phase {
        let is_sure = |&source: &Source| {
            (source.spec().is_wired || self.is_confirmed(source))
                && source.confidence(&raw[source]) >= HIGH_CONFIDENCE
        };
        [Source::Belt, Source::Motion].into_iter().find(is_sure).map_or(Phase::Unknown, |source| {
            let phase = raw[source].phase;
            if self.is_inverted(source) == self.is_inverted(Source::Mic) { phase } else { phase.flipped() }
        })
    }

    /// The user says whether this source's raw wave is inverted.
    pub fn set_source_inverted(&mut self, source: Source, is_inverted: bool) {
        (self.sync, self.has_user_confirmation) = (None, true);
        self.aligner.choose(source, is_inverted);
    }

    /// The user says whether the output is inverted.
    pub fn set_output_inverted(&mut self, is_upside_down: bool) {
        self.set_source_inverted(self.latest_leader, self.is_inverted(self.latest_leader) != is_upside_down);
    }

    /// The user says that the next movement after `now_s` is an exhale.
    pub fn sync(&mut self, now_s: f64) {
        self.sync = Some(ExhaleSync::new(now_s));
    }

    /// Forgets everything but the counters. The curves glide on from where they are.
    pub fn reset(&mut self) {
        let before = std::mem::take(self);
        self.keep_outputs(before.breath, before.counter);
    }

    /// Takes over the counters, the curves, and the user's choice of polarity for wired sensors.
    pub fn inherit(&mut self, before: Self) {
        self.keep_outputs(before.breath, before.counter);
        let aligner = before.aligner;
        for source in Source::ALL.into_iter().filter(|&s| s.spec().is_wired && aligner.is_users_choice(s)) {
            self.aligner.choose(source, aligner.is_inverted(source));
        }
    }

    fn keep_outputs(&mut self, Breath { wave, flow, volume, flips, .. }: Breath, counter: PhaseCounter) {
        (self.breath, self.counter) = (Breath { wave, flow, volume, flips, ..Breath::default() }, counter);
        self.counter.forget();
        self.counter.report(&mut self.breath);
    }
}

#[cfg(test)]
mod tests;
