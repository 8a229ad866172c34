//! Which source leads.

use crate::breath::{Estimate, Phase};
use crate::engine::source::{PerSource, Source};

/// A source takes the lead when it has been this many times better for this long.
pub const LEADERS_EDGE: f32 = 1.2;
const TAKE_OVER_S: f32 = 1.0;
/// Or at once when it is this many times better, as when the leader's data has stopped.
const TAKE_OVER_AT_ONCE: f32 = 4.0;

#[derive(Debug, Default)]
pub struct Select {
    leader: Option<Source>,
    challenged_s: f32,
}

impl Select {
    /// A source that has only a wave can lead until one knows the phase.
    pub fn step(&mut self, all: &PerSource<Estimate>, dt_s: f32) -> Option<Source> {
        let knows_phase = |source: Source| all[source].phase != Phase::Unknown;
        let any_knows_phase = Source::ALL.into_iter().any(knows_phase);
        let can_lead =
            |&source: &Source| if any_knows_phase { knows_phase(source) } else { all[source].has_wave };
        let merit = |source: Source| all[source].phase_chance * source.spec().timing;
        let best = Source::ALL.into_iter().filter(can_lead).max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        let stays = self.leader.filter(can_lead).zip(best).is_some_and(|(leader, rival)| {
            let is_outdone = |times: f32| merit(rival) > times * merit(leader);
            self.challenged_s = if is_outdone(LEADERS_EDGE) { self.challenged_s + dt_s } else { 0.0 };
            self.challenged_s <= TAKE_OVER_S && !is_outdone(TAKE_OVER_AT_ONCE)
        });
        if !stays {
            (self.leader, self.challenged_s) = (best, 0.0);
        }
        self.leader
    }
}
