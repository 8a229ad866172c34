//! `/sync`: finds the movement that the user has called an exhale.

use crate::breath::{Estimate, Phase};

/// A sync that no movement has followed by then is dropped. It outlasts the holds of the usual techniques.
const WAIT_S: f64 = 35.0;
/// The microphone may correct its first guess at a sound for this long.
const JUDGING_S: f64 = 0.4;

#[derive(Debug)]
pub struct ExhaleSync {
    asked_s: f64,
    phase: Option<Phase>,
    started_s: Option<f64>,
}

impl ExhaleSync {
    pub fn new(now_s: f64) -> Self {
        Self { asked_s: now_s, phase: None, started_s: None }
    }

    /// Takes the leader as it comes, and says whether it must be turned while the movement is being judged.
    /// With `hears_starts`, a source whose phase becomes known has sensed a start, and not found its feet midway.
    pub fn follow(&mut self, now_s: f64, leader: &Estimate, hears_starts: bool) -> Option<bool> {
        let before = self.phase.replace(leader.phase).unwrap_or(leader.phase);
        let starts = leader.phase != before && (hears_starts || before != Phase::Unknown);
        if !leader.phase.is_active() {
            // A sound that was over so soon was a click.
            self.started_s = None;
        } else if starts && now_s - f64::from(leader.delay_s) >= self.asked_s {
            self.started_s.get_or_insert(now_s);
        }
        self.started_s.map(|_| leader.phase == Phase::Inhale)
    }

    pub fn has_found(&self) -> bool {
        self.started_s.is_some()
    }

    pub fn is_over(&self, now_s: f64) -> bool {
        now_s > self.started_s.map_or(self.asked_s + WAIT_S, |started_s| started_s + JUDGING_S)
    }
}
