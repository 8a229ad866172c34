//! Whether somebody is at one person's sensors, from the evidence of all of them.

use serde::{Deserialize, Serialize};

use super::fusion::Breath;
use super::source::{PerSource, Source};
use crate::breath::{Estimate, Phase, SourceState};

/// The chance of a body that begins a visit, and the lower one that keeps it going.
const ARRIVAL_CHANCE: f32 = 0.95;
const STAY_CHANCE: f32 = 0.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PresenceSettings {
    /// All that was learnt is reset for each visitor.
    pub auto_reset: bool,
    /// The person wears the sensors and moves about, so movement does not end the visit.
    pub moving: bool,
}

impl Default for PresenceSettings {
    fn default() -> Self {
        Self { auto_reset: true, moving: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PresenceChange {
    Arrival,
    Departure,
}

#[derive(Debug, Default)]
pub struct Presence {
    /// How much longer each source counts the person as present without sensing them again.
    timeout_s: PerSource<f32>,
    visit_s: Option<f64>,
    longest_hold_s: f32,
    arrivals: u32,
}

impl Presence {
    pub fn step(
        &mut self,
        dt_s: f32,
        all: &PerSource<Estimate>,
        breath: &Breath,
        is_moving: bool,
    ) -> Option<PresenceChange> {
        for source in Source::ALL {
            let (body, timeout_s) = (all[source].body, &mut self.timeout_s[source]);
            let is_moved = is_moving && source != Source::Mic && all[source].state == SourceState::Disturbed;
            let is_staying = is_moved || body.chance >= STAY_CHANCE;
            let is_sensed = if *timeout_s > 0.0 { is_staying } else { body.chance >= ARRIVAL_CHANCE };
            *timeout_s =
                if is_sensed { body.timeout_s } else { (*timeout_s - dt_s).clamp(0.0, body.timeout_s) };
        }
        let (was_active, is_active) =
            (self.is_active(), self.timeout_s.iter().any(|(_, &left_s)| left_s > 0.0));
        self.visit_s = is_active.then(|| self.visit_s.map_or(0.0, |visit_s| visit_s + f64::from(dt_s)));
        let hold_s = if matches!(breath.phase, Phase::Hold | Phase::Rest) { breath.phase_s } else { 0.0 };
        self.longest_hold_s = if is_active { self.longest_hold_s.max(hold_s) } else { 0.0 };
        self.arrivals += u32::from(is_active && !was_active);
        (is_active != was_active).then_some(if is_active {
            PresenceChange::Arrival
        } else {
            PresenceChange::Departure
        })
    }

    /// A state with nobody present that keeps the count of arrivals.
    pub fn ended(&self) -> Self {
        Self { arrivals: self.arrivals, ..Self::default() }
    }

    pub fn is_active(&self) -> bool {
        self.visit_s.is_some()
    }

    pub fn arrivals(&self) -> u32 {
        self.arrivals
    }

    /// The longest hold or rest of this visit, the present one included.
    pub fn longest_hold_s(&self) -> f32 {
        self.longest_hold_s
    }

    /// 0 while nobody is there.
    pub fn visit_s(&self) -> f32 {
        self.visit_s.unwrap_or(0.0) as f32
    }
}
