//! Whether somebody is at one person's sensors, from the evidence of all of them.

use serde::{Deserialize, Serialize};

use super::source::{PerSource, Source};
use crate::breath::Estimate;

/// The chance of a body that begins a visit, and the lower one that keeps it going.
const ARRIVES: f32 = 0.95;
const STAYS: f32 = 0.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PresenceSettings {
    /// Each visitor is met as a stranger.
    pub auto_reset: bool,
}

impl Default for PresenceSettings {
    fn default() -> Self {
        Self { auto_reset: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Arrival,
    Departure,
}

#[derive(Debug, Default)]
pub struct Presence {
    /// How much longer each source vouches for the person without sensing them again.
    vouches_s: PerSource<f32>,
    visit_s: Option<f64>,
    arrivals: u32,
}

impl Presence {
    pub fn step(&mut self, dt_s: f32, all: &PerSource<Estimate>) -> Option<Change> {
        for source in Source::ALL {
            let (body, vouches_s) = (all[source].body, &mut self.vouches_s[source]);
            let is_sensed = body.chance >= if *vouches_s > 0.0 { STAYS } else { ARRIVES };
            *vouches_s =
                if is_sensed { body.may_hide_s } else { (*vouches_s - dt_s).clamp(0.0, body.may_hide_s) };
        }
        let (was_active, is_active) =
            (self.is_active(), self.vouches_s.iter().any(|(_, &left_s)| left_s > 0.0));
        self.visit_s = is_active.then(|| self.visit_s.map_or(0.0, |visit_s| visit_s + f64::from(dt_s)));
        self.arrivals += u32::from(is_active && !was_active);
        (is_active != was_active).then_some(if is_active { Change::Arrival } else { Change::Departure })
    }

    pub fn is_active(&self) -> bool {
        self.visit_s.is_some()
    }

    pub fn arrivals(&self) -> u32 {
        self.arrivals
    }

    /// 0 while nobody is there.
    pub fn visit_s(&self) -> f32 {
        self.visit_s.unwrap_or(0.0) as f32
    }
}
