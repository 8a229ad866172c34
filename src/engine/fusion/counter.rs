use super::Breath;
use crate::breath::{Estimate, MIN_BPM, Phase, Tally};
use crate::engine::source::Source;

/// After a change of source, a breath must be this far through its cycle before it may turn again.
const MIN_SHARE: f32 = 0.3;
/// Taken as the period while the rate is unknown.
const USUAL_PERIOD_S: f32 = 4.0;
/// With no phase for a whole breath at the slowest rate, the last cycle describes nothing any more.
const STALE_S: f32 = 60.0 / MIN_BPM;

/// The phase that goes out, and all that is counted from it.
#[derive(Debug, Default)]
pub struct Counter {
    tally: Tally,
    phase: Phase,
    phase_s: f32,
    /// The last source to lead, and whether it was turned over.
    source: Option<(Source, bool)>,
    leading_phase: Phase,
    /// A new source may be in the half of the breath that the output has left.
    is_handing_over: bool,
    /// Whether the lungs were last filling or full, and for how long that has been so.
    filling: Option<bool>,
    half_s: f32,
    unknown_s: f32,
    position: f32,
}

impl Counter {
    pub fn follow(&mut self, now_s: f64, source: Option<(Source, bool)>, leading: &Estimate) {
        let is_same_source = self.source.zip(source).is_some_and(|(old, new)| old.0 == new.0);
        let was_flipped =
            std::mem::replace(&mut self.leading_phase, leading.phase).flipped() == leading.phase;
        if is_same_source && self.source != source && was_flipped && leading.phase != Phase::Unknown {
            // The movement under way only gets its other name, which is no new breath.
            (self.source, self.filling) = (source, Some(leading.phase.is_filling()));
            self.tally.rename(leading.phase);
        }
        if source.is_some() {
            self.is_handing_over |= self.source.is_some() && self.source != source;
            self.source = source;
        }
        let mut phase = leading.phase;
        if phase != Phase::Unknown {
            let filling = Some(phase.is_filling());
            let period_s = if leading.bpm > 0.0 { 60.0 / leading.bpm } else { USUAL_PERIOD_S };
            if filling == self.filling {
                self.is_handing_over = false;
            } else if self.is_handing_over && self.half_s < MIN_SHARE * period_s {
                phase = self.phase;
            } else {
                (self.filling, self.half_s, self.is_handing_over) = (filling, 0.0, false);
            }
        }
        let (inhales, is_repeat) = (self.tally.cycles.inhales(), leading.is_repeat && !self.is_handing_over);
        let (confidence, is_guess) = source
            .map_or((0.0, false), |(source, _)| (source.confidence(leading), source.spec().hears_onsets));
        let is_at_end = leading.is_at_end && phase == leading.phase;
        self.tally.follow(now_s, &Estimate { phase, is_repeat, is_at_end, ..*leading }, confidence, is_guess);
        if self.tally.cycles.inhales() != inhales || phase == Phase::Unknown {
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
        let period_s = if bpm > 0.0 { 60.0 / bpm } else { USUAL_PERIOD_S };
        // A breath that runs long creeps towards 1, so the ramp falls only as an inhale starts.
        self.position += (dt_s / period_s).min(0.1) * (10.0 * (1.0 - self.position)).min(1.0);
    }

    pub fn forget(&mut self) {
        self.tally.cycles.forget();
        *self = Self { tally: std::mem::take(&mut self.tally), ..Self::default() };
    }

    pub fn report(&self, breath: &mut Breath) {
        let is_known = self.phase != Phase::Unknown;
        (breath.phase, breath.phase_s) = (self.phase, self.phase_s);
        breath.position = self.position;
        breath.consistency = if is_known { self.tally.cycles.consistency() } else { 0.0 };
        breath.deviation_ms = if is_known { 1000.0 * self.tally.cycles.deviation_s() } else { 0.0 };
        (breath.inhales, breath.exhales) = (self.tally.cycles.inhales(), self.tally.cycles.exhales());
        (breath.peaks, breath.troughs) = (self.tally.cycles.peaks(), self.tally.cycles.troughs());
        breath.last = self.tally.cycles.last();
    }
}
