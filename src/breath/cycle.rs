use super::{MIN_BPM, Phase};
use crate::dsp::History;

/// A longer period is a breath hold or a break in breathing, and is left out of the consistency.
const MAX_PERIOD_S: f32 = 1.5 * 60.0 / MIN_BPM;
/// A period that differs from the mean by this share has a steadiness of 0.
const IRREGULAR_SHARE: f32 = 0.5;

/// 1 for a period that is the mean of those before it, and 0 for one far from that.
pub fn steadiness(period_s: f32, mean_s: f32) -> f32 {
    (1.0 - (period_s - mean_s).abs() / (IRREGULAR_SHARE * mean_s)).max(0.0)
}

/// One whole breath, from the start of an inhale to the start of the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cycle {
    pub inhale_s: f32,
    pub hold_s: f32,
    pub exhale_s: f32,
    pub rest_s: f32,
    /// Mean confidence over the breath.
    pub confidence: f32,
}

impl Cycle {
    pub fn period_s(&self) -> f32 {
        self.inhale_s + self.hold_s + self.exhale_s + self.rest_s
    }
}

/// Counts and measures breaths from a stream of phases.
///
/// Inhales with no exhale between them are one breath, and so are exhales with no inhale.
#[derive(Clone, Debug, Default)]
pub struct CycleTracker {
    phase: Phase,
    last_active: Phase,
    now_s: f64,
    /// The breath under way; its confidence is a sum over time until it closes.
    open: Option<Cycle>,
    last: Cycle,
    periods_s: History<10>,
    deviation_s: f32,
    consistency: f32,
    inhales: u32,
    exhales: u32,
    /// The inhale or exhale that was counted last has not yet come to its end.
    is_under_way: bool,
    peaks: u32,
    troughs: u32,
}

impl CycleTracker {
    /// Takes the phase that holds from `now_s` on, and returns the breath that this completes.
    /// Call it at least at every change, with a time that never goes back.
    pub fn handle_phase(&mut self, now_s: f64, phase: Phase, confidence: f32) -> Option<Cycle> {
        self.add_time((now_s - self.now_s).max(0.0) as f32, confidence);
        self.now_s = now_s;
        self.phase = phase;
        if phase == Phase::Unknown {
            (self.open, self.is_under_way) = (None, false);
        }
        if matches!((self.last_active, phase), (Phase::Inhale, Phase::Rest) | (Phase::Exhale, Phase::Hold)) {
            // The last turn has been taken back, so the true one is still to come.
            (self.last_active, self.is_under_way) = (self.last_active.flipped(), false);
        }
        if !phase.is_active() || phase == self.last_active {
            return None;
        }
        self.handle_end();
        (self.last_active, self.is_under_way) = (phase, true);
        if phase == Phase::Exhale {
            self.exhales += 1;
            return None;
        }
        self.inhales += 1;
        let mut cycle = self.open.replace(Cycle::default())?;
        let period_s = cycle.period_s();
        if period_s <= 0.0 {
            return None;
        }
        cycle.confidence /= period_s;
        if period_s <= MAX_PERIOD_S {
            self.update_consistency(period_s);
        }
        self.last = cycle;
        Some(cycle)
    }

    /// Counts the peak or trough of the last inhale or exhale. Each is counted once, at the latest when the next
    /// begins.
    pub fn handle_end(&mut self) {
        if std::mem::take(&mut self.is_under_way) {
            *(if self.last_active == Phase::Inhale { &mut self.peaks } else { &mut self.troughs }) += 1;
        }
    }

    /// The phase under way is a new breath, because the opposite phase before it was missed.
    pub fn repeat(&mut self) {
        self.handle_end();
        self.last_active = Phase::Unknown;
        // An exhale that follows an exhale leaves two breaths in the open cycle.
        self.open.take_if(|_| self.phase != Phase::Inhale);
    }

    /// What was counted last as an inhale is now an exhale, or the other way round. That breath is not measured.
    pub fn swap_directions(&mut self) {
        (self.last_active, self.open) = (self.last_active.flipped(), None);
    }

    fn add_time(&mut self, elapsed_s: f32, confidence: f32) {
        let Some(cycle) = &mut self.open else { return };
        cycle.confidence += confidence * elapsed_s;
        match self.phase {
            Phase::Inhale => cycle.inhale_s += elapsed_s,
            Phase::Hold => cycle.hold_s += elapsed_s,
            Phase::Exhale => cycle.exhale_s += elapsed_s,
            Phase::Rest | Phase::Unknown => cycle.rest_s += elapsed_s,
        }
    }

    fn update_consistency(&mut self, period_s: f32) {
        if let Some(mean_s) = self.periods_s.mean() {
            self.deviation_s = (period_s - mean_s).abs();
            // Smoothed, so that one typical period among irregular ones does not read as steady.
            self.consistency += 0.5 * (steadiness(period_s, mean_s) - self.consistency);
        }
        self.periods_s.push(period_s);
    }

    /// Drops everything measured but keeps the counters, which must never step back.
    pub fn forget(&mut self) {
        let Self { now_s, inhales, exhales, peaks, troughs, .. } = *self;
        *self = Self { now_s, inhales, exhales, peaks, troughs, ..Self::default() };
    }

    pub fn inhales(&self) -> u32 {
        self.inhales
    }

    pub fn exhales(&self) -> u32 {
        self.exhales
    }

    pub fn peaks(&self) -> u32 {
        self.peaks
    }

    pub fn troughs(&self) -> u32 {
        self.troughs
    }

    /// The last whole breath; all zeros before there is one.
    pub fn last(&self) -> Cycle {
        self.last
    }

    /// Distance of the last period from the mean of the ten before it.
    pub fn deviation_s(&self) -> f32 {
        self.deviation_s
    }

    /// 1 is steady; 0 is irregular or not yet known.
    pub fn consistency(&self) -> f32 {
        self.consistency
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Phase::*;

    fn track(steps: impl IntoIterator<Item = (Phase, f64)>) -> CycleTracker {
        let (mut tracker, mut now_s) = (CycleTracker::default(), 0.0);
        for (phase, seconds) in steps {
            tracker.handle_phase(now_s, phase, 0.8);
            now_s += seconds;
        }
        tracker
    }

    #[test]
    fn a_cycle_includes_its_last_pause() {
        let last = track([(Inhale, 4.0), (Hold, 1.0), (Exhale, 2.0), (Rest, 3.0), (Inhale, 1.0)]).last();
        assert_eq!((last.inhale_s, last.hold_s, last.exhale_s, last.rest_s), (4.0, 1.0, 2.0, 3.0));
        assert!((last.confidence - 0.8).abs() < 1e-6);
    }

    #[test]
    fn the_two_inhales_of_a_sigh_are_one_breath() {
        let sigh = [(Inhale, 1.2), (Hold, 0.2), (Inhale, 0.6), (Exhale, 4.0)];
        let tracker = track(sigh.repeat(3));
        assert_eq!((tracker.inhales(), tracker.exhales()), (3, 3));
        assert!((tracker.last().period_s() - 6.0).abs() < 1e-4);
    }

    #[test]
    fn a_turn_that_is_taken_back_has_no_end_and_the_true_one_still_counts() {
        let tracker = track([(Inhale, 2.0), (Exhale, 2.0), (Inhale, 0.3), (Rest, 90.0), (Inhale, 2.0)]);
        assert_eq!((tracker.inhales(), tracker.peaks(), tracker.troughs()), (3, 1, 1));
        assert_eq!(tracker.last().rest_s, 90.0);
    }

    #[test]
    fn steady_breaths_are_consistent_and_ragged_ones_are_not() {
        let steady = track([(Inhale, 2.0), (Exhale, 3.0)].repeat(12));
        let ragged = track([(Inhale, 1.0), (Exhale, 1.0), (Inhale, 3.0), (Exhale, 5.0)].repeat(6));
        assert!(steady.consistency() > 0.95 && steady.deviation_s() < 0.01);
        assert!(ragged.consistency() < 0.1 && ragged.deviation_s() > 2.5);
    }
}
