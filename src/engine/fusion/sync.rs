//! `/sync`: finds the movement that the user has called an exhale.

use crate::breath::{Estimate, Phase};

/// A sync that no movement has followed by then is dropped. It outlasts the holds of the usual techniques.
const WAIT_S: f64 = 35.0;
/// The microphone may correct its first classification of a sound for this long.
const CORRECTION_S: f64 = 0.4;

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

    /// Takes the leader's raw estimate. Once the movement has started, returns whether the leader must be inverted.
    /// With `detects_onsets`, a change from an unknown phase counts as a start; other sources may lock on in
    /// mid-breath.
    pub fn follow(&mut self, now_s: f64, leader: &Estimate, detects_onsets: bool) -> Option<bool> {
        let before = self.phase.replace(leader.phase).unwrap_or(leader.phase);
        let starts = leader.phase != before && (detects_onsets || before != Phase::Unknown);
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
        now_s > self.started_s.map_or(self.asked_s + WAIT_S, |started_s| started_s + CORRECTION_S)
    }
}
