//! One person's microphone: the speakers taken out of it, the breath and voice detectors, and whether sound is
//! still coming.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::breath::{BreathSensor, Estimate, SourceState};
use crate::sense::acoustic::{Acoustic, Weights};
use crate::sense::speakers::{Canceller, Hop, Side};
use crate::sense::voice::Voice;

use super::Settings;

/// Longer than any sound server's buffering.
const LOST_AFTER_S: f32 = 1.0;
/// Floating-point devices may go over full scale, but not by this much.
const MAX_SAMPLE: f32 = 16.0;
/// A hop waits this long for the speakers' sound, and at most until the step after that: 20 ms in all.
const MAX_WAIT_S: f64 = 0.01;
const MAX_WAITING: usize = 16;

pub struct AudioPipeline {
    pub acoustic: Acoustic,
    pub voice: Voice,
    pub blow_onsets: u32,
    canceller: Option<Box<Canceller>>,
    /// Hops with their times of arrival.
    waiting: VecDeque<(f64, Hop)>,
    last_hop_s: Option<f64>,
    quiet_s: f32,
}

fn clamped(hop: &Hop) -> Hop {
    hop.map(|sample| if sample.is_finite() { sample.clamp(-MAX_SAMPLE, MAX_SAMPLE) } else { 0.0 })
}

impl AudioPipeline {
    pub fn new(settings: &Settings, weights: &Arc<Weights>) -> Self {
        Self {
            acoustic: Acoustic::new(&settings.acoustic, Arc::clone(weights)),
            voice: Voice::new(&settings.voice),
            blow_onsets: 0,
            canceller: None,
            waiting: VecDeque::with_capacity(MAX_WAITING),
            last_hop_s: None,
            quiet_s: 0.0,
        }
    }

    /// Takes over the sound under way, the count of blows, and what is known of the room and the speakers.
    pub fn inherit(&mut self, before: Self) {
        self.acoustic.inherit(before.acoustic);
        self.voice.inherit(before.voice);
        (self.canceller, self.waiting) = (before.canceller, before.waiting);
        (self.last_hop_s, self.quiet_s) = (before.last_hop_s, before.quiet_s);
        self.blow_onsets = before.blow_onsets;
    }

    pub fn expect_speakers(&mut self, is_expected: bool) {
        self.canceller = is_expected.then(|| self.canceller.take().unwrap_or_default());
    }

    pub fn handle_hop(&mut self, now_s: f64, hop: &Hop) {
        (self.last_hop_s, self.quiet_s) = (Some(now_s), 0.0);
        if self.canceller.is_none() && self.waiting.is_empty() {
            return self.analyse(&clamped(hop));
        }
        self.waiting.push_back((now_s, clamped(hop)));
        self.analyse_waiting(now_s);
    }

    pub fn handle_played(&mut self, now_s: f64, side: Side, hop: &Hop) {
        if let Some(canceller) = &mut self.canceller {
            canceller.handle_played(side, &clamped(hop));
            self.analyse_waiting(now_s);
        }
    }

    fn analyse_waiting(&mut self, now_s: f64) {
        while let Some((came_s, mut hop)) = self.waiting.front().copied() {
            if let Some(canceller) = &mut self.canceller {
                if !canceller.is_ready() && now_s - came_s < MAX_WAIT_S && self.waiting.len() < MAX_WAITING {
                    return;
                }
                hop = clamped(&canceller.clean(&hop));
            }
            self.waiting.pop_front();
            self.analyse(&hop);
        }
    }

    fn analyse(&mut self, hop: &Hop) {
        self.voice.handle_hop(hop);
        self.blow_onsets += u32::from(self.acoustic.handle_hop(hop));
    }

    /// The canceller's state, and the decibels that it removes.
    pub fn speakers(&self) -> (SourceState, f32) {
        match &self.canceller {
            None => (SourceState::Off, 0.0),
            Some(_) if self.quiet_s > LOST_AFTER_S => (SourceState::Searching, 0.0),
            Some(canceller) => (canceller.state(), canceller.removed_db()),
        }
    }
}

impl BreathSensor for AudioPipeline {
    fn step(&mut self, now_s: f64) {
        self.analyse_waiting(now_s);
        let quiet_s = self.last_hop_s.map_or(0.0, |last_s| (now_s - last_s) as f32);
        if std::mem::replace(&mut self.quiet_s, quiet_s) <= LOST_AFTER_S && quiet_s > LOST_AFTER_S {
            self.acoustic.resume();
        }
    }

    fn estimate(&self) -> Estimate {
        if self.quiet_s > LOST_AFTER_S {
            Estimate::only(SourceState::Lost)
        } else {
            self.acoustic.estimate().fading(self.quiet_s)
        }
    }

    fn reset(&mut self) {
        self.acoustic.reset();
        self.voice.reset();
    }
}
