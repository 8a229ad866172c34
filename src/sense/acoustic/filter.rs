//! The one decision: a forward filter over the phases. The evidence is its likelihood, and the rhythm its prior.

use super::evidence::{Evidence, FilterTuning};
use crate::breath::Phase::{self, Exhale, Hold, Inhale, Rest, Unknown};
use crate::breath::log_odds;
use crate::dsp::network::sigmoid;

const PHASES: [Phase; 5] = [Unknown, Inhale, Hold, Exhale, Rest];
/// The chance in a frame that a sound starts, or ends. Clear evidence outweighs it within a frame or two.
pub const CHANGE_CHANCE: f32 = 0.03;
/// Another phase is named once it is this many times likelier, so that a tie does not flicker.
const HYSTERESIS_FACTOR: f32 = 1.5;

/// What the rhythm expects of the next frame.
#[derive(Clone, Copy, Debug)]
pub struct Prior {
    /// What the moment adds to the evidence's log odds of breath.
    pub breath_log_odds: f32,
    /// The chance that a pause ends.
    pub start_chance: f32,
    /// The log odds that the sound which ends it is an inhale: after nothing, after a hold and after a rest.
    pub inhale_log_odds: [f32; 3],
    /// The chance that a sound turns into the other with no pause between.
    pub turn_chance: f32,
    /// While a sound is too short to be a breath, the pause that it would fall back into.
    pub previous_pause: Option<Phase>,
}

impl Prior {
    /// The chance of each phase in the next frame.
    fn after(&self, phase: Phase) -> [f32; 5] {
        let mut next = [0.0; 5];
        if phase.is_active() {
            let pause = self.previous_pause.unwrap_or(if phase == Inhale { Hold } else { Rest });
            next[phase.flipped() as usize] = self.turn_chance;
            next[pause as usize] = CHANGE_CHANCE * (1.0 - self.turn_chance);
        } else {
            let inhale = sigmoid(self.inhale_log_odds[phase as usize / 2]);
            (next[Inhale as usize], next[Exhale as usize]) =
                (self.start_chance * inhale, self.start_chance * (1.0 - inhale));
        }
        next[phase as usize] = 1.0 - next.iter().sum::<f32>();
        next
    }
}

pub struct PhaseFilter {
    direction_weight: f32,
    chances: [f32; 5],
    phase: Phase,
}

impl PhaseFilter {
    pub fn new(tuning: FilterTuning) -> Self {
        Self { direction_weight: tuning.direction_weight, chances: [1.0, 0.0, 0.0, 0.0, 0.0], phase: Unknown }
    }

    /// `voice` is the chance that the person speaks or sings, which is an exhale too.
    pub fn step(&mut self, evidence: &Evidence, voice: f32, prior: &Prior) -> Phase {
        let breath = sigmoid(log_odds(evidence.breath) + prior.breath_log_odds);
        let direction_log_odds = self.direction_weight * evidence.inhale_log_odds.clamp(-8.0, 8.0);
        let likelihoods = PHASES.map(|phase| match phase {
            Inhale => breath * direction_log_odds.min(0.0).exp(),
            Exhale => breath * (-direction_log_odds).min(0.0).exp() + (1.0 - breath) * voice,
            _ => (1.0 - breath) * (1.0 - voice),
        });
        let mut chances = [0.0; 5];
        for (phase, before) in PHASES.into_iter().zip(self.chances) {
            for ((chance, next), likelihood) in chances.iter_mut().zip(prior.after(phase)).zip(likelihoods) {
                *chance += before * next * likelihood;
            }
        }
        let total: f32 = chances.iter().sum();
        // The offset keeps a phase that is ruled out clear of the slow subnormal range.
        self.chances = chances.map(|chance| chance / total + 1e-12);
        let weighted_chance = |phase: &Phase| {
            self.chances[*phase as usize] * if *phase == self.phase { HYSTERESIS_FACTOR } else { 1.0 }
        };
        self.phase = PHASES
            .into_iter()
            .max_by(|a, b| weighted_chance(a).total_cmp(&weighted_chance(b)))
            .unwrap_or_default();
        self.phase
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sense::acoustic::model::TUNING;

    /// Takes frames of the chance of breath and the log odds of an inhale, and gives the phase after the last.
    fn hear(filter: &mut PhaseFilter, frames: usize, breath: f32, inhale_log_odds: f32) -> Phase {
        let prior = Prior {
            breath_log_odds: 0.0,
            start_chance: CHANGE_CHANCE,
            inhale_log_odds: [0.0, -1.0, 1.0],
            turn_chance: 0.01,
            previous_pause: None,
        };
        let evidence = Evidence { breath, inhale_log_odds, ..Evidence::default() };
        (0..frames).fold(Unknown, |_, _| filter.step(&evidence, 0.0, &prior))
    }

    #[test]
    fn clear_evidence_is_followed_at_once_and_a_moments_doubt_is_not() {
        let mut filter = PhaseFilter::new(TUNING);
        assert_eq!(hear(&mut filter, 100, 0.2, 3.0), Unknown);
        assert_eq!(hear(&mut filter, 1, 0.995, 3.0), Inhale);
        hear(&mut filter, 20, 0.99, 3.0);
        assert_eq!([hear(&mut filter, 2, 0.4, 3.0), hear(&mut filter, 2, 0.99, -1.0)], [Inhale; 2]);
        assert_eq!(hear(&mut filter, 2, 0.01, 0.0), Hold);
    }

    #[test]
    fn the_rhythm_settles_a_doubtful_direction_and_gives_way_to_a_clear_one() {
        for (inhale_log_odds, heard) in [(0.0, Exhale), (4.0, Inhale)] {
            let mut filter = PhaseFilter::new(TUNING);
            hear(&mut filter, 50, 0.99, 3.0);
            hear(&mut filter, 20, 0.01, 0.0);
            assert_eq!(hear(&mut filter, 3, 0.99, inhale_log_odds), heard);
        }
    }
}
