//! Which source leads.

use crate::breath::{Estimate, Phase};
use crate::engine::source::{PerSource, Source};

/// A source takes the lead when its score has been this many times the leader's for `TAKE_OVER_S`.
pub const TAKE_OVER_RATIO: f32 = 1.2;
const TAKE_OVER_S: f32 = 1.0;
/// Or at once when it is this many times better, as when the leader's data has stopped.
const INSTANT_TAKE_OVER_RATIO: f32 = 4.0;

#[derive(Debug, Default)]
pub struct LeaderSelector {
    leader: Option<Source>,
    challenged_s: f32,
}

impl LeaderSelector {
    /// A source that has only a wave can lead until one knows the phase.
    pub fn step(&mut self, all: &PerSource<Estimate>, dt_s: f32) -> Option<Source> {
        let knows_phase = |source: Source| all[source].phase != Phase::Unknown;
        let any_knows_phase = Source::ALL.into_iter().any(knows_phase);
        let can_lead =
            |&source: &Source| if any_knows_phase { knows_phase(source) } else { all[source].has_wave };
        let score = |source: Source| all[source].phase_chance * source.spec().leader_weight;
        let best = Source::ALL.into_iter().filter(can_lead).max_by(|&a, &b| score(a).total_cmp(&score(b)));
        let stays = self.leader.filter(can_lead).zip(best).is_some_and(|(leader, best)| {
            let is_beaten = |ratio: f32| score(best) > ratio * score(leader);
            self.challenged_s = if is_beaten(TAKE_OVER_RATIO) { self.challenged_s + dt_s } else { 0.0 };
            self.challenged_s <= TAKE_OVER_S && !is_beaten(INSTANT_TAKE_OVER_RATIO)
        });
        if !stays {
            (self.leader, self.challenged_s) = (best, 0.0);
        }
        self.leader
    }
}
