//! One breath from up to three sources.
//!
//! The most trusted source leads and gives the phase. The others join the wave and the rate as far as they
//! agree with it, so a bad source cannot spoil a good one.

mod agreement;
mod counter;

use std::f32::consts::TAU;

use crate::breath::{Cycle, Estimate, Phase};
use crate::dsp::{ease, ramp};
use agreement::Agreement;
use counter::Counter;

const MIC: usize = 0;
const MOTION: usize = 1;
const HEART: usize = 2;
/// How well each source times a phase when it is right: the heart shows breath only at second hand.
const TIMING: [f32; 3] = [1.0, 0.9, 0.55];
/// A source takes the lead when it has been this many times better for this long.
const TAKE_OVER: (f32, f32) = (1.2, 1.0);
/// Or at once when it is this many times better, as when the leader's data has stopped.
const TAKE_OVER_AT_ONCE: f32 = 4.0;
/// The wave's top speed a second: a little over that of a full breath at the fastest rate.
const MAX_SLOPE: f32 = 4.0;
/// The time constant of the wave just after a change of source, and as it comes to rest.
const GLIDE_S: f32 = 0.5;

/// Each source's estimate; `Estimate::default()` for one that is not used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sources {
    pub mic: Estimate,
    pub motion: Estimate,
    pub heart: Estimate,
}

impl Sources {
    fn all(&self) -> [Estimate; 3] {
        [self.mic, self.motion, self.heart]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Breath {
    pub phase: Phase,
    pub wave: f32,
    pub flow: f32,
    /// 0 to 1 from one inhale to the next.
    pub position: f32,
    pub depth: f32,
    pub bpm: f32,
    pub consistency: f32,
    pub deviation_ms: f32,
    pub confidence: f32,
    pub inhales: u32,
    pub exhales: u32,
    pub last: Cycle,
    /// 0 none, 1 microphone, 2 motion, 3 heart.
    pub source: u8,
}

#[derive(Debug, Default)]
pub struct Fusion {
    breath: Breath,
    now_s: Option<f64>,
    leader: Option<usize>,
    challenged_s: f32,
    agreement: Agreement,
    counter: Counter,
    glide_s: f32,
    /// Which sources knew the phase at the last step.
    known: [bool; 3],
}

impl Fusion {
    pub fn step(&mut self, now_s: f64, sources: &Sources) {
        let dt_s = self.now_s.replace(now_s).map_or(0.0, |before_s| (now_s - before_s) as f32);
        let dt_s = if dt_s > 0.0 { dt_s.min(1.0) } else { 0.0 };
        let all = sources.all().map(brought_forward);
        self.agreement.step(&all, dt_s);
        self.challenge(&all, dt_s);
        self.follow_phase(now_s, sources);
        self.blend_waves(&all, dt_s);
        self.blend_rates(&all);
        self.counter.advance(self.breath.bpm, dt_s);
        self.counter.report(&mut self.breath);
    }

    /// Passes on a change of phase at once, between steps.
    pub fn follow_phase(&mut self, now_s: f64, sources: &Sources) {
        let all = sources.all();
        if self.leader.is_none_or(|leader| all[leader].phase == Phase::Unknown) {
            self.lead_with(best(&all));
        }
        let leading = self.leader.map(|leader| all[leader]).unwrap_or_default();
        self.counter.follow(now_s, self.leader, &leading);
        self.counter.report(&mut self.breath);
        self.breath.source = self.leader.map_or(0, |leader| leader as u8 + 1);
    }

    fn lead_with(&mut self, leader: Option<usize>) {
        if std::mem::replace(&mut self.leader, leader) != leader {
            (self.glide_s, self.challenged_s) = (GLIDE_S, 0.0);
        }
    }

    fn challenge(&mut self, all: &[Estimate; 3], dt_s: f32) {
        let (Some(leader), Some(rival)) = (self.leader, best(all)) else { return };
        let is_better = merit(all, rival) > TAKE_OVER.0 * merit(all, leader);
        self.challenged_s = if is_better { self.challenged_s + dt_s } else { 0.0 };
        if self.challenged_s > TAKE_OVER.1 || merit(all, rival) > TAKE_OVER_AT_ONCE * merit(all, leader) {
            self.lead_with(Some(rival));
        }
    }

    fn blend_waves(&mut self, all: &[Estimate; 3], dt_s: f32) {
        let known = all.map(|source| source.phase != Phase::Unknown);
        if std::mem::replace(&mut self.known, known) != known {
            self.glide_s = GLIDE_S;
        }
        let (mut wave, mut flow, mut depth) = (0.0, 0.0, 0.0);
        if let Some(leader) = self.leader {
            let weights = [MIC, MOTION, HEART].map(|i| match all[i].phase {
                Phase::Unknown => 0.0,
                _ if i == leader => merit(all, i).powi(2) + 1e-3,
                _ => merit(all, i).powi(2) * ramp(self.agreement.between(i, leader), 0.3, 0.8),
            });
            let total: f32 = weights.iter().sum();
            for (source, weight) in all.iter().zip(weights) {
                wave += source.wave * weight / total;
                flow += source.flow * weight / total;
            }
            depth = all[leader].depth;
            ease(&mut self.glide_s, 0.0, dt_s, 0.4);
        }
        let (before, most) = (self.breath.wave, MAX_SLOPE * dt_s);
        ease(&mut self.breath.wave, wave, dt_s, self.glide_s + 0.005);
        self.breath.wave = self.breath.wave.clamp(before - most, before + most).clamp(0.0, 1.0);
        ease(&mut self.breath.flow, flow, dt_s, self.glide_s + 0.02);
        ease(&mut self.breath.depth, depth, dt_s, 0.3);
    }

    fn blend_rates(&mut self, all: &[Estimate; 3]) {
        let say =
            |i: usize| all[i].confidence * if self.leader == Some(i) { TAKE_OVER.0 } else { 1.0 } + 1e-3;
        let rated = || (0..3).filter(|&i| all[i].bpm > 0.0);
        self.breath.confidence = self.leader.map_or(0.0, |leader| all[leader].confidence);
        let Some(first) = rated().max_by(|&a, &b| say(a).total_cmp(&say(b))) else {
            self.breath.bpm = 0.0;
            return;
        };
        // The odds of being right stand in for the inverse of the error.
        let weight = |i: usize| ((all[i].confidence + 0.01) / (1.05 - all[i].confidence)).powi(2);
        let (mut shift, mut total) = (0.0, weight(first));
        let mut doubt = 1.0 - all[self.leader.unwrap_or(first)].confidence;
        for i in rated().filter(|&i| i != first) {
            let agrees = ramp((all[i].bpm / all[first].bpm - 1.0).abs(), 0.25, 0.1);
            shift += agrees * weight(i) * (all[i].bpm - all[first].bpm);
            total += agrees * weight(i);
            doubt *= 1.0 - 0.5 * agrees * all[i].confidence;
        }
        self.breath.bpm = all[first].bpm + shift / total;
        self.breath.confidence = 1.0 - doubt;
    }

    pub fn breath(&self) -> Breath {
        self.breath
    }

    /// True once when the microphone or the heart shows that motion is upside down. Flip it then.
    pub fn take_motion_flip(&mut self) -> bool {
        let flip = self.agreement.take_motion_flip();
        if flip && self.leader == Some(MOTION) {
            self.counter.distrust_next_change();
        }
        flip
    }

    /// The user has said which way up motion is; no evidence overrules that until `reset`, or until the
    /// phone is laid down anew.
    pub fn trust_motion_polarity(&mut self) {
        self.agreement.trust_motion();
    }

    /// Forgets everything but the counters. The wave glides on from where it is.
    pub fn reset(&mut self) {
        self.counter.forget();
        self.agreement = Agreement::default();
        self.lead_with(None);
        self.breath = Breath { wave: self.breath.wave, flow: self.breath.flow, ..Breath::default() };
        self.counter.report(&mut self.breath);
    }
}

fn merit(all: &[Estimate; 3], source: usize) -> f32 {
    all[source].confidence * TIMING[source]
}

/// The source with most merit among those that know the phase.
fn best(all: &[Estimate; 3]) -> Option<usize> {
    (0..3)
        .filter(|&i| all[i].phase != Phase::Unknown)
        .max_by(|&a, &b| merit(all, a).total_cmp(&merit(all, b)))
}

/// Moves a late wave forward along its cycle, by a quarter of it at most: further would be guesswork.
fn brought_forward(source: Estimate) -> Estimate {
    let (sin, cos) = (TAU * (source.delay_s * source.bpm / 60.0).min(0.25)).sin_cos();
    let swing = 2.0 * source.wave - 1.0;
    // A pause is not part of a sine, and must stay at the top or the bottom.
    let kept = cos + (1.0 - cos) * ramp(source.flow.abs(), 0.5, 0.0);
    Estimate { wave: (0.5 + 0.5 * (swing * kept + source.flow * sin)).clamp(0.0, 1.0), ..source }
}

#[cfg(test)]
mod tests;
