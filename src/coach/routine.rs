//! Routines as the config gives them: lists of steps that run by themselves.

use serde::{Deserialize, Serialize};

use super::technique::{MAX_PAUSE_S, Technique, validate_name};
use super::{CoachSettings, checked_bpm};

/// The steps that need no technique: free breathing, a hold with full lungs, and one with empty lungs.
const FREE: &str = "free";
const HOLD: &str = "hold";
const REST: &str = "rest";
const MAX_STEPS: usize = 60;
const MAX_BREATHS: u32 = 1000;
const MAX_STEP_MINUTES: f64 = 180.0;

/// One `[[coach.routines]]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Routine {
    pub name: String,
    pub steps: Vec<RoutineStep>,
}

/// A hold without a length lasts until the person breathes again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoutineStep {
    pub technique: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub breaths: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minutes: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bpm: Option<f64>,
    /// Starts at the tempo of the step before, and reaches its own as it ends.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub glide: bool,
}

/// A step with its technique looked up.
#[derive(Clone)]
pub(super) enum Activity {
    Free {
        length_s: f64,
    },
    Paced {
        technique: Technique,
        length: Length,
        bpm: f32,
        glides: bool,
    },
    /// One breath of `technique`, whose pause is the hold. With empty lungs it is only that pause. An open hold may end sooner.
    Hold {
        technique: Technique,
        is_open: bool,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Length {
    Breaths(u32),
    Seconds(f64),
}

impl Activity {
    pub(super) fn name(&self) -> &str {
        self.technique().map_or(FREE, |technique| &technique.name)
    }

    pub(super) fn technique(&self) -> Option<&Technique> {
        match self {
            Self::Free { .. } => None,
            Self::Paced { technique, .. } | Self::Hold { technique, .. } => Some(technique),
        }
    }
}

impl RoutineStep {
    /// The user's techniques come first, so one called `rest` keeps its meaning.
    pub(super) fn activity(&self, settings: &CoachSettings) -> Result<Activity, String> {
        let name = self.technique.trim().to_ascii_lowercase();
        match (settings.technique(&name), name.as_str()) {
            (Ok(technique), _) => self.paced(technique),
            (Err(_), FREE | HOLD | REST) if self.bpm.is_some() || self.glide => {
                Err(format!("{name} has no tempo; leave out bpm and glide"))
            }
            (Err(_), FREE) => match self.length()? {
                Length::Seconds(length_s) => Ok(Activity::Free { length_s }),
                Length::Breaths(_) => Err("free breathing is not counted; give it minutes".into()),
            },
            (Err(_), HOLD | REST) => self.hold(name),
            (Err(unknown), _) => Err(format!("{unknown}, or {FREE}, {HOLD} or {REST}")),
        }
    }

    fn length(&self) -> Result<Length, String> {
        match (self.breaths, self.minutes) {
            (Some(breaths @ 1..=MAX_BREATHS), None) => Ok(Length::Breaths(breaths)),
            (None, Some(minutes)) if minutes > 0.0 && minutes <= MAX_STEP_MINUTES => {
                Ok(Length::Seconds(60.0 * minutes))
            }
            _ => Err(format!(
                "give it either breaths, from 1 to {MAX_BREATHS}, or minutes, over 0 and up to {MAX_STEP_MINUTES}"
            )),
        }
    }

    fn paced(&self, technique: Technique) -> Result<Activity, String> {
        let rhythm = technique.rhythm();
        let bpm = self.bpm.map_or(Ok(60.0 / rhythm.cycle_s()), |bpm| checked_bpm(bpm as f32))?;
        let max_bpm = 60.0 / rhythm.min_cycle_s;
        if bpm > 1.001 * max_bpm {
            let name = &technique.name;
            return Err(format!("{name} goes up to {max_bpm:.0} a minute; lower its bpm, or use fast"));
        }
        Ok(Activity::Paced { technique, length: self.length()?, bpm, glides: self.glide })
    }

    fn hold(&self, name: String) -> Result<Activity, String> {
        let pause_s = self.minutes.map_or(MAX_PAUSE_S, |minutes| 60.0 * minutes as f32);
        if self.breaths.is_some_and(|breaths| breaths != 1) || !(1.0..=MAX_PAUSE_S).contains(&pause_s) {
            return Err(format!(
                "{name} lasts from a second to 5 minutes; give it minutes, or no length to wait for the next breath"
            ));
        }
        let (hold_s, rest_s) = if name == HOLD { (pause_s, 0.0) } else { (0.0, pause_s) };
        let technique =
            Technique { name, inhale_s: 3.0, hold_s, exhale_s: 4.0, rest_s, ..Technique::default() };
        Ok(Activity::Hold { technique, is_open: self.minutes.is_none() })
    }
}

impl Routine {
    pub(super) fn built_in() -> [Self; 3] {
        let step = |technique: &str, minutes| RoutineStep {
            technique: technique.into(),
            minutes,
            ..Default::default()
        };
        let deep_breaths = RoutineStep { breaths: Some(30), ..step("energy", None) };
        let round = [deep_breaths, step(REST, None), step(HOLD, Some(0.25))];
        let free = |minutes| vec![step(FREE, Some(minutes))];
        let even = |minutes, glide| RoutineStep { bpm: Some(6.0), glide, ..step("coherence", Some(minutes)) };
        [
            ("baseline", [free(2.0), vec![step("coherence", Some(5.0))], free(2.0)].concat()),
            ("rounds", [&free(0.5)[..], &round, &round, &round, &free(1.0)].concat()),
            ("wind-down", [free(1.0), vec![even(5.0, true), even(4.0, false)]].concat()),
        ]
        .map(|(name, steps)| Self { name: name.into(), steps })
    }

    /// The message starts with the key at fault.
    pub(super) fn activities(&self, settings: &CoachSettings) -> Result<Vec<Activity>, String> {
        let name = &self.name;
        validate_name(name)?;
        if !(1..=MAX_STEPS).contains(&self.steps.len()) {
            return Err(format!("steps of {name:?} must number from 1 to {MAX_STEPS}"));
        }
        let look_up = |(index, step): (usize, &RoutineStep)| {
            step.activity(settings)
                .map_err(|fault| format!("steps of {name:?}, number {}: {fault}", index + 1))
        };
        self.steps.iter().enumerate().map(look_up).collect()
    }
}
