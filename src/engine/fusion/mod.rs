//! One breath from several sources: align them, select a leader, combine them, and count.

mod align;
mod combine;
mod counter;
mod select;
mod sync;
mod trusted;
mod volume;

use super::source::{PerSource, Source};
use crate::breath::{Cycle, Estimate, Phase};
use align::Align;
use combine::{Combine, blend_chances, blend_rates};
use counter::Counter;
use select::Select;
use sync::ExhaleSync;
use trusted::TrustGate;
pub use volume::REST as VOLUME_AT_REST;
use volume::VolumeGauge;

/// The confidence at which patches gate.
const SURE: f32 = 0.8;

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
    /// How often the leader has been turned over while it led.
    pub flips: u32,
    pub last: Cycle,
    pub leader: Option<Source>,
}

/// A source that is not used is passed as `Estimate::default()`.
#[derive(Debug, Default)]
pub struct Fusion {
    breath: Breath,
    now_s: Option<f64>,
    align: Align,
    select: Select,
    combine: Combine,
    gauge: VolumeGauge,
    counter: Counter,
    gate: TrustGate,
    sync: Option<ExhaleSync>,
    /// The user has just settled a direction.
    has_word: bool,
    /// The source that leads, or that led last.
    latest_leader: Source,
    placed_s: PerSource<f32>,
    /// The leader, and whether it is turned.
    leading: Option<(Source, bool)>,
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
        self.align.step(raw, dt_s);
        let (all, leader) = self.lead(now_s, raw, dt_s);
        self.combine.blend_waves(&mut self.breath, &all, leader, &self.align, dt_s);
        let leading = self.leading.map(|(leader, is_turned)| (leader, is_turned, &all[leader]));
        self.gauge.step(&mut self.breath, leading, dt_s, self.combine.glide_s());
        let rate_source;
        (self.breath.bpm, rate_source) = blend_rates(&all, leader);
        let (confidence, chance_of_both) = blend_chances(&all, leader, rate_source);
        self.breath.confidence = confidence;
        let chance = |leader| if self.sync.is_some() { 1.0 } else { self.align.confidence(leader) };
        self.breath.direction_confidence = leader.map_or(0.0, chance);
        self.counter.advance(self.breath.bpm, dt_s);
        self.counter.report(&mut self.breath);
        self.breath.is_trusted = self.gate.step(dt_s, &self.breath, chance_of_both);
    }

    /// Passes on a change of phase at once, between steps.
    pub fn follow_phase(&mut self, now_s: f64, raw: &PerSource<Estimate>) {
        self.lead(now_s, raw, 0.0);
        self.counter.report(&mut self.breath);
    }

    /// Counts the leader's phase, and returns the aligned sources and the leader.
    fn lead(
        &mut self,
        now_s: f64,
        raw: &PerSource<Estimate>,
        dt_s: f32,
    ) -> (PerSource<Estimate>, Option<Source>) {
        let leader = self.select.step(raw, dt_s);
        self.latest_leader = leader.unwrap_or(self.latest_leader);
        self.has_word |= self.sync.take_if(|sync| sync.is_over(now_s)).is_some_and(|sync| sync.has_found());
        let source = self.latest_leader;
        if let Some(is_turned) =
            self.sync.as_mut().and_then(|sync| sync.follow(now_s, &raw[source], source.spec().hears_onsets))
        {
            self.align.choose(source, is_turned);
        }
        let all = self.align.apply(raw);
        let leading = leader.map(|leader| (leader, self.align.is_turned(leader)));
        let before = std::mem::replace(&mut self.leading, leading);
        self.breath.flips +=
            u32::from(before.zip(leading).is_some_and(|(old, new)| old.0 == new.0 && old.1 != new.1));
        self.counter.follow(now_s, leading, &leader.map(|leader| all[leader]).unwrap_or_default());
        self.breath.leader = leader;
        (all, leader)
    }

    pub fn breath(&self) -> Breath {
        self.breath
    }

    /// Whether this source's inhale goes out as an exhale.
    pub fn is_turned(&self, source: Source) -> bool {
        self.align.is_turned(source)
    }

    /// Whether the user has said which way up this source is, since it last faced another way.
    pub fn is_confirmed(&self, source: Source) -> bool {
        self.align.is_users_choice(source)
    }

    /// Whether the user has settled a direction since this was last asked.
    pub fn take_user_confirmation(&mut self) -> bool {
        std::mem::take(&mut self.has_word)
    }

    /// The phase by a belt, or by a phone that the user has confirmed, while that is sure. It is the way up that
    /// the microphone comes.
    pub fn phase_for_microphone(&self, raw: &PerSource<Estimate>) -> Phase {
        let is_sure = |&source: &Source| {
            (source.spec().is_wired || self.is_confirmed(source)) && source.confidence(&raw[source]) >= SURE
        };
        [Source::Belt, Source::Motion].into_iter().find(is_sure).map_or(Phase::Unknown, |source| {
            let phase = raw[source].phase;
            if self.is_turned(source) == self.is_turned(Source::Mic) { phase } else { phase.flipped() }
        })
    }

    /// The user says whether this source is upside down as it comes.
    pub fn orient(&mut self, source: Source, is_turned: bool) {
        (self.sync, self.has_word) = (None, true);
        self.align.choose(source, is_turned);
    }

    /// The user says whether the breath that goes out is upside down.
    pub fn judge(&mut self, is_upside_down: bool) {
        self.orient(self.latest_leader, self.is_turned(self.latest_leader) != is_upside_down);
    }

    /// The user says that the next movement after `now_s` is an exhale.
    pub fn sync(&mut self, now_s: f64) {
        self.sync = Some(ExhaleSync::new(now_s));
    }

    /// Forgets everything but the counters. The curves glide on from where they are.
    pub fn reset(&mut self) {
        let before = std::mem::take(self);
        self.carry_on(before.breath, before.counter);
    }

    /// Takes over the counters, the curves, and what the user has said of a sensor's wiring.
    pub fn inherit(&mut self, before: Self) {
        self.carry_on(before.breath, before.counter);
        let align = before.align;
        for source in Source::ALL.into_iter().filter(|&s| s.spec().is_wired && align.is_users_choice(s)) {
            self.align.choose(source, align.is_turned(source));
        }
    }

    fn carry_on(&mut self, Breath { wave, flow, volume, flips, .. }: Breath, counter: Counter) {
        (self.breath, self.counter) = (Breath { wave, flow, volume, flips, ..Breath::default() }, counter);
        self.counter.forget();
        self.counter.report(&mut self.breath);
    }
}

#[cfg(test)]
mod tests;
