//! The output phase, and the counts and timings derived from it.

use super::{Breath, OrientedSource};
use crate::breath::{DebouncedCounter, Estimate, MIN_BPM, Phase};

/// After a change of source, the current half of the breath must last this share of a period before it may turn.
const MIN_HANDOVER_SHARE: f32 = 0.3;
/// Taken as the period while the rate is unknown.
const USUAL_PERIOD_S: f32 = 4.0;
/// With no phase for a whole breath at the slowest rate, the last cycle is forgotten.
const STALE_S: f32 = 60.0 / MIN_BPM;

#[derive(Debug, Default)]
pub struct PhaseCounter {
    debounced: DebouncedCounter,
    phase: Phase,
    phase_s: f32,
    /// The last source to lead.
    source: Option<OrientedSource>,
    leading_phase: Phase,
    /// The source has changed, and the new one may still be in the half of the breath that the output has left.
    is_handing_over: bool,
    /// Whether the lungs were last filling or full, and for how long that has been so.
    filling: Option<bool>,
    half_s: f32,
    unknown_s: f32,
    position: f32,
}

impl PhaseCounter {
    pub fn follow(&mut self, now_s: f64, source: Option<OrientedSource>, leading: &Estimate) {
        let is_same_source = self.source.zip(source).is_some_and(|(old, new)| old.source == new.source);
        let was_flipped =
            std::mem::replace(&mut self.leading_phase, leading.phase).flipped() == leading.phase;
        if is_same_source && self.source != source && was_flipped && leading.phase != Phase::Unknown {
            // The source was inverted. The movement under way is relabelled, and not counted as a new breath.
            (self.source, self.filling) = (source, Some(leading.phase.is_filling()));
            self.debounced.handle_inversion(leading.phase);
        }
        if source.is_some() {
            self.is_handing_over |= self.source.is_some() && self.source != source;
            self.source = source;
        }
        let mut phase = leading.phase;
        if phase != Phase::Unknown {
            let filling = Some(phase.is_filling());
            if filling == self.filling {
                self.is_handing_over = false;
            } else if self.is_handing_over && self.half_s < MIN_HANDOVER_SHARE * period_s(leading.bpm) {
                phase = self.phase;
            } else {
                (self.filling, self.half_s, self.is_handing_over) = (filling, 0.0, false);
            }
        }
        let (inhales, is_repeat) =
            (self.debounced.cycles.inhales(), leading.is_repeat && !self.is_handing_over);
        let confidence = source.map_or(0.0, |leader| leader.source.confidence(leading));
        let is_provisional = source.is_some_and(|leader| leader.source.spec().detects_onsets);
        let is_at_end = leading.is_at_end && phase == leading.phase;
        let output = Estimate { phase, is_repeat, is_at_end, ..*leading };
        self.debounced.follow(now_s, &output, confidence, is_provisional);
        if self.debounced.cycles.inhales() != inhales || phase == Phase::Unknown {
            self.position = 0.0;
        }
        if std::mem::replace(&mut self.phase, phase) != phase {
            self.phase_s = 0.0;
        }
    }

    pub fn advance(&mut self, bpm: f32, dt_s: f32) {
        self.half_s = (self.half_s + dt_s).min(STALE_S);
        if self.phase == Phase::Unknown {
            self.unknown_s += dt_s;
            if self.unknown_s > STALE_S {
                self.forget();
            }
            return;
        }
        (self.unknown_s, self.phase_s) = (0.0, self.phase_s + dt_s);
        // A breath that runs long creeps towards 1, so the ramp falls only as an inhale starts.
        self.position += (dt_s / period_s(bpm)).min(0.1) * (10.0 * (1.0 - self.position)).min(1.0);
    }

    pub fn forget(&mut self) {
        self.debounced.cycles.forget();
        *self = Self { debounced: std::mem::take(&mut self.debounced), ..Self::default() };
    }

    pub fn report(&self, breath: &mut Breath) {
        let is_known = self.phase != Phase::Unknown;
        (breath.phase, breath.phase_s) = (self.phase, self.phase_s);
        breath.position = self.position;
        breath.consistency = if is_known { self.debounced.cycles.consistency() } else { 0.0 };
        breath.deviation_ms = if is_known { 1000.0 * self.debounced.cycles.deviation_s() } else { 0.0 };
        (breath.inhales, breath.exhales) = (self.debounced.cycles.inhales(), self.debounced.cycles.exhales());
        (breath.peaks, breath.troughs) = (self.debounced.cycles.peaks(), self.debounced.cycles.troughs());
        breath.last = self.debounced.cycles.last();
    }
}

fn period_s(bpm: f32) -> f32 {
    if bpm > 0.0 { 60.0 / bpm } else { USUAL_PERIOD_S }
}
