use serde::{Deserialize, Serialize};

use super::routine::{Activity, Routine};
use super::technique::Technique;

/// The `[coach]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CoachSettings {
    /// Makes every start measure free breathing first, as `PacerCommand::Personal` does.
    pub personal_tempo: bool,
    /// How much clear free breathing is measured.
    pub measure_s: f32,
    /// The rate to glide to from a personal tempo; 0 stays at that tempo.
    pub target_bpm: f32,
    /// How long a glide takes.
    pub glide_s: f32,
    /// Time at each of the sweep's five rates.
    pub sweep_step_s: f32,
    /// One named like a built-in technique replaces it.
    pub techniques: Vec<Technique>,
    /// One named like a built-in routine replaces it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub routines: Vec<Routine>,
}

impl Default for CoachSettings {
    fn default() -> Self {
        Self {
            personal_tempo: false,
            measure_s: 20.0,
            target_bpm: 0.0,
            glide_s: 120.0,
            sweep_step_s: 120.0,
            techniques: Vec::new(),
            routines: Vec::new(),
        }
    }
}

impl CoachSettings {
    pub fn validate(&self) -> Result<(), String> {
        for (key, value, least, most) in [
            ("measure_s", self.measure_s, 5.0, 120.0),
            ("glide_s", self.glide_s, 1.0, 3600.0),
            ("sweep_step_s", self.sweep_step_s, 60.0, 300.0),
        ] {
            if !(least..=most).contains(&value) {
                return Err(format!("{key} must be from {least} to {most} seconds, not {value}"));
            }
        }
        if self.target_bpm != 0.0 && super::checked_bpm(self.target_bpm).is_err() {
            return Err(format!(
                "target_bpm must be from 1 to 150, or 0 for no glide, not {}",
                self.target_bpm
            ));
        }
        for (index, technique) in self.techniques.iter().enumerate() {
            technique.validate().map_err(|fault| format!("techniques.{fault}"))?;
            let name = &technique.name;
            if self.techniques[..index].iter().any(|other| other.name.eq_ignore_ascii_case(name)) {
                return Err(format!("techniques.name {name:?} is used twice; rename one of them"));
            }
        }
        for (index, routine) in self.routines.iter().enumerate() {
            routine.activities(self).map_err(|fault| format!("routines.{fault}"))?;
            let name = &routine.name;
            let is_repeated =
                self.routines[..index].iter().any(|other| other.name.eq_ignore_ascii_case(name));
            if is_repeated || self.technique(name).is_ok() {
                return Err(format!(
                    "routines.name {name:?} is taken by another routine or a technique; rename it"
                ));
            }
        }
        Ok(())
    }

    /// The built-in routines that nothing of the user's replaces and that their techniques allow, and then the user's.
    pub fn all_routines(&self) -> Vec<Routine> {
        let is_offered = |routine: &Routine| {
            let is_replaced = self.routines.iter().any(|own| own.name.eq_ignore_ascii_case(&routine.name));
            !is_replaced && self.technique(&routine.name).is_err() && routine.activities(self).is_ok()
        };
        Routine::built_in().into_iter().filter(is_offered).chain(self.routines.iter().cloned()).collect()
    }

    pub(super) fn routine(&self, name: &str) -> Option<Routine> {
        self.all_routines().into_iter().find(|routine| routine.name.eq_ignore_ascii_case(name.trim()))
    }

    /// Whether the technique or the routine of this name has fast breathing or a long hold.
    pub fn is_strenuous(&self, name: &str) -> bool {
        let is_strenuous = |activity: &Activity| match activity {
            Activity::Free { .. } => false,
            Activity::Paced { technique, bpm, .. } => technique.is_strenuous(Some(*bpm)),
            Activity::Hold { technique, .. } => technique.is_strenuous(None),
        };
        if name == super::OFF_NAME {
            return false;
        }
        match self.technique(name) {
            Ok(technique) => technique.is_strenuous(None),
            Err(_) => {
                self.routine(name).is_some_and(|own| own.activities(self).iter().flatten().any(is_strenuous))
            }
        }
    }

    /// The built-in names, then the user's.
    pub fn technique_names(&self) -> Vec<String> {
        let mut names = Vec::from(Technique::built_in().map(|technique| technique.name));
        for Technique { name, .. } in &self.techniques {
            if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                names.push(name.clone());
            }
        }
        names
    }

    /// The pacer's wave where the second inhale of this technique begins, if it has one.
    pub fn top_up_wave(&self, name: &str) -> Option<f32> {
        let technique = (name != super::OFF_NAME).then(|| self.technique(name).ok())??;
        let Technique { inhale_s, top_up_s, .. } = technique;
        (top_up_s > 0.0).then(|| inhale_s / (inhale_s + top_up_s))
    }

    pub(super) fn technique(&self, name: &str) -> Result<Technique, String> {
        let mut all = self.techniques.iter().cloned().chain(Technique::built_in());
        all.find(|technique| technique.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            format!("there is no technique {name:?}; choose one of {}", self.technique_names().join(", "))
        })
    }
}
