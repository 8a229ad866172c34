//! One person's microphone: the breath and voice detectors, and whether sound is still coming.

use std::sync::Arc;

use crate::breath::{Estimate, SourceState};
use crate::sense::HOP;
use crate::sense::acoustic::{Acoustic, Weights};
use crate::sense::voice::Voice;

use super::Settings;

/// Longer than any sound server's buffering.
const LOST_AFTER_S: f32 = 1.0;
/// Floating-point devices may go over full scale, but not by this much.
const MAX_SAMPLE: f32 = 16.0;

pub struct Hearing {
    pub acoustic: Acoustic,
    pub voice: Voice,
    last_hop_s: Option<f64>,
    quiet_s: f32,
}

impl Hearing {
    pub fn new(settings: &Settings, weights: &Arc<Weights>) -> Self {
        Self {
            acoustic: Acoustic::new(&settings.acoustic, Arc::clone(weights)),
            voice: Voice::new(&settings.voice),
            last_hop_s: None,
            quiet_s: 0.0,
        }
    }

    pub fn handle_hop(&mut self, now_s: f64, hop: &[f32; HOP]) {
        let hop =
            hop.map(|sample| if sample.is_finite() { sample.clamp(-MAX_SAMPLE, MAX_SAMPLE) } else { 0.0 });
        (self.last_hop_s, self.quiet_s) = (Some(now_s), 0.0);
        self.voice.handle_hop(&hop);
        self.acoustic.handle_hop(&hop, self.voice.reading().pitch_hz > 0.0);
    }

    pub fn step(&mut self, now_s: f64) {
        let quiet_s = self.last_hop_s.map_or(0.0, |last_s| (now_s - last_s) as f32);
        if std::mem::replace(&mut self.quiet_s, quiet_s) <= LOST_AFTER_S && quiet_s > LOST_AFTER_S {
            self.acoustic.resume();
        }
    }

    pub fn estimate(&self) -> Estimate {
        if self.quiet_s > LOST_AFTER_S {
            Estimate { state: SourceState::Lost, ..Estimate::default() }
        } else {
            self.acoustic.estimate().fading(self.quiet_s)
        }
    }
}
