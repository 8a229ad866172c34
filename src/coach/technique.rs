//! Breathing techniques: the built-in ones and the user's.

use serde::{Deserialize, Serialize};

use crate::breath::Rhythm;

/// The longest inhale, top-up or exhale, and the longest hold or rest.
const MAX_MOVEMENT_S: f32 = 40.0;
pub const MAX_PAUSE_S: f32 = 300.0;
/// The pacer may go slower than the detectors report, since practised breathers do.
pub const CYCLE_RANGE_S: std::ops::RangeInclusive<f32> = 0.4..=3.0 * MAX_MOVEMENT_S + 2.0 * MAX_PAUSE_S;
/// From this rate or this pause on, people are warned of dizziness.
const STRENUOUS_BPM: f32 = 20.0;
const STRENUOUS_PAUSE_S: f32 = 20.0;
const MAX_NAME_LEN: usize = 32;

/// One `[[coach.techniques]]` table. A part that is left out lasts 0 s.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Technique {
    pub name: String,
    pub inhale_s: f32,
    /// A second inhale on top of the first, as in a sigh.
    pub top_up_s: f32,
    pub hold_s: f32,
    pub exhale_s: f32,
    pub rest_s: f32,
    /// The shortest cycle that any tempo may make of it. Half its length if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_cycle_s: Option<f32>,
    /// Whether it opens with the prep exhale. If left out, it does unless it has a top-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prep: Option<bool>,
}

impl Technique {
    /// Even breathing at 5.5 a minute.
    pub(super) fn coherence() -> Self {
        Self::from_parts("coherence", [30.0 / 5.5, 0.0, 0.0, 30.0 / 5.5, 0.0], 3.0)
    }

    pub(super) fn built_in() -> [Self; 7] {
        [
            Self::coherence(),
            Self::from_parts("4-7-8", [4.0, 0.0, 7.0, 8.0, 0.0], 6.0),
            Self::from_parts("box", [4.0, 0.0, 4.0, 4.0, 4.0], 5.0),
            Self::from_parts("energy", [1.8, 0.0, 0.0, 1.2, 0.0], 1.5),
            Self::from_parts("sigh", [1.4, 0.7, 0.0, 4.2, 0.0], 2.5),
            // Breeze's pattern pauses after the exhale, not before it.
            Self::from_parts("4-2-4", [4.0, 0.0, 0.0, 2.0, 4.0], 4.0),
            Self::from_parts("fast", [0.5, 0.0, 0.0, 0.5, 0.0], 0.4),
        ]
    }

    fn from_parts(name: &str, parts_s: [f32; 5], min_cycle_s: f32) -> Self {
        let [inhale_s, top_up_s, hold_s, exhale_s, rest_s] = parts_s;
        let (name, min_cycle_s) = (name.to_owned(), Some(min_cycle_s));
        Self { name, inhale_s, top_up_s, hold_s, exhale_s, rest_s, min_cycle_s, prep: None }
    }

    pub(super) fn rhythm(&self) -> Rhythm {
        let Self { inhale_s, top_up_s, hold_s, exhale_s, rest_s, .. } = *self;
        let shape = Rhythm { inhale_s, top_up_s, hold_s, exhale_s, rest_s, min_cycle_s: 0.0 };
        let half_s = (shape.cycle_s() / 2.0).max(*CYCLE_RANGE_S.start());
        Rhythm { min_cycle_s: self.min_cycle_s.unwrap_or(half_s), ..shape }
    }

    /// Whether it is fast breathing or has a long hold, at this rate or else at its own.
    pub(super) fn is_strenuous(&self, bpm: Option<f32>) -> bool {
        let own_bpm = 60.0 / self.rhythm().cycle_s();
        let bpm = bpm.unwrap_or(own_bpm);
        bpm >= STRENUOUS_BPM || self.hold_s.max(self.rest_s) * own_bpm / bpm >= STRENUOUS_PAUSE_S
    }

    pub(super) fn has_prep(&self) -> bool {
        self.prep.unwrap_or(self.top_up_s == 0.0)
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let name = &self.name;
        validate_name(name)?;
        for (key, length_s, least_s, most_s) in [
            ("inhale_s", self.inhale_s, 0.15, MAX_MOVEMENT_S),
            ("top_up_s", self.top_up_s, 0.0, MAX_MOVEMENT_S),
            ("hold_s", self.hold_s, 0.0, MAX_PAUSE_S),
            ("exhale_s", self.exhale_s, 0.15, MAX_MOVEMENT_S),
            ("rest_s", self.rest_s, 0.0, MAX_PAUSE_S),
        ] {
            if !(least_s..=most_s).contains(&length_s) {
                return Err(format!(
                    "{key} of {name:?} must be from {least_s} to {most_s} seconds, not {length_s}"
                ));
            }
        }
        let (rhythm, least_s) = (self.rhythm(), *CYCLE_RANGE_S.start());
        let cycle_s = rhythm.cycle_s();
        if cycle_s < least_s {
            return Err(format!("inhale_s to rest_s of {name:?} must add up to at least {least_s} seconds"));
        }
        if !(least_s..=cycle_s).contains(&rhythm.min_cycle_s) {
            return Err(format!(
                "min_cycle_s of {name:?} must be from {least_s} to {cycle_s} seconds, its whole cycle"
            ));
        }
        Ok(())
    }
}

/// For techniques and routines, whose names go into OSC addresses and tables.
pub(super) fn validate_name(name: &str) -> Result<(), String> {
    let starts_well = name.starts_with(|c: char| c.is_ascii_lowercase() || c.is_ascii_digit());
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    if !starts_well || !is_plain || name.len() > MAX_NAME_LEN {
        return Err(format!(
            "name {name:?} must start with a lower-case letter or a digit, go on with letters, digits, \
             - and _, and be at most {MAX_NAME_LEN} long"
        ));
    }
    if name.eq_ignore_ascii_case(super::OFF_NAME) {
        return Err(format!("name {name:?} means a stopped pacer; choose another"));
    }
    Ok(())
}
