use super::{CycleTracker, Estimate, Phase};

/// How long a provisional phase must last before it is counted.
const DEBOUNCE_S: f64 = 0.085;
/// The least time between counts: half of a phase at the fastest rate, and longer after a provisional phase.
const REFRACTORY_S: f64 = 0.09;
const PROVISIONAL_REFRACTORY_S: f64 = 0.25;

/// Counts only the phases that last, because a phase can be corrected but a trigger that was sent cannot.
#[derive(Debug, Default)]
pub struct DebouncedCounter {
    pub cycles: CycleTracker,
    latest: Estimate,
    /// The debounced phase, and the time at which the latest phase may replace it.
    settled: Phase,
    settles_at_s: f64,
    may_count_at_s: Option<f64>,
}

impl DebouncedCounter {
    /// `is_provisional` is for a source that reports a phase at its onset, and may correct it.
    pub fn follow(&mut self, now_s: f64, estimate: &Estimate, confidence: f32, is_provisional: bool) {
        let before = std::mem::replace(&mut self.latest, *estimate);
        if estimate.phase != before.phase {
            self.settles_at_s = now_s + if is_provisional { DEBOUNCE_S } else { 0.0 };
        }
        let may_count = self.may_count_at_s.is_none_or(|at_s| now_s >= at_s);
        if (now_s >= self.settles_at_s && may_count) || estimate.phase == Phase::Unknown {
            self.settled = estimate.phase;
        }
        if estimate.is_repeat && !before.is_repeat && may_count {
            self.cycles.repeat();
        }
        let counts = (self.cycles.inhales(), self.cycles.exhales());
        self.cycles.handle_phase(now_s, self.settled, confidence);
        if (self.cycles.inhales(), self.cycles.exhales()) != counts {
            self.may_count_at_s =
                Some(now_s + if is_provisional { PROVISIONAL_REFRACTORY_S } else { REFRACTORY_S });
        }
        if estimate.is_at_end && estimate.phase == self.settled {
            self.cycles.handle_end();
        }
    }

    /// The polarity has been inverted, so the phase under way is now `phase`.
    pub fn handle_inversion(&mut self, phase: Phase) {
        (self.latest.phase, self.settled) = (phase, phase);
        self.cycles.swap_directions();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Phase::*;

    /// Takes each phase with whether it is a repeat, and its length in hundredths of a second.
    fn count(steps: &[(Phase, bool, usize)]) -> (u32, u32) {
        let mut debounced = DebouncedCounter::default();
        let each = steps.iter().flat_map(|&(phase, is_repeat, length)| {
            std::iter::repeat_n(Estimate { phase, is_repeat, ..Estimate::default() }, length)
        });
        for (step, estimate) in each.enumerate() {
            debounced.follow(step as f64 / 100.0, &estimate, 1.0, true);
        }
        (debounced.cycles.inhales(), debounced.cycles.exhales())
    }

    #[test]
    fn a_guess_that_is_taken_back_triggers_nothing() {
        assert_eq!(count(&[(Inhale, false, 6), (Exhale, false, 100)]), (0, 1));
        assert_eq!(count(&[(Inhale, false, 10), (Exhale, false, 14), (Inhale, false, 100)]), (1, 0));
    }

    #[test]
    fn the_fastest_breaths_are_all_counted() {
        assert_eq!(count(&[(Inhale, false, 35), (Exhale, false, 65)].repeat(10)), (10, 10));
    }

    #[test]
    fn a_missed_inhale_is_not_made_up_and_the_next_exhale_still_counts() {
        let steps = [(Exhale, false, 100), (Rest, false, 200), (Exhale, false, 16), (Exhale, true, 100)];
        assert_eq!(count(&steps), (0, 2));
    }
}
