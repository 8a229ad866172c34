//! The settings of the engine and of its people.

use serde::{Deserialize, Serialize};

use super::{Name, PresenceSettings};
use crate::coach;
use crate::sense::{acoustic, heart, motion, voice};

pub const MAX_PEOPLE: usize = 64;

/// All that decides the engine's output, apart from its input. Recordings store it, so keys must stay readable.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub people: Vec<PersonSettings>,
    pub acoustic: acoustic::AcousticSettings,
    pub motion: motion::MotionSettings,
    pub heart: heart::HeartSettings,
    pub voice: voice::VoiceSettings,
    pub coach: coach::CoachSettings,
    pub presence: PresenceSettings,
}

/// Which sources to expect. The others are `off`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PersonSettings {
    pub name: Name,
    pub mic: bool,
    pub motion: bool,
    pub heart: bool,
    /// What the computer plays, to be taken out of the microphone.
    pub speakers: bool,
    /// A seat that guests take. It has no name to show until one of them types it.
    pub guest: bool,
}

/// Names that would make a person's addresses clash with others.
const RESERVED: &[&str] = &[
    "api",
    "breath",
    "breathd",
    "calibrate",
    "emotion",
    "flip",
    "game",
    "group",
    "heart",
    "mic",
    "motion",
    "pacer",
    "record",
    "reset",
    "sync",
    "voice",
];
const MAX_NAME_LENGTH: usize = 32;

impl Settings {
    pub fn validate(&self) -> Result<(), String> {
        let sections = [
            ("acoustic", self.acoustic.validate()),
            ("motion", self.motion.validate()),
            ("heart", self.heart.validate()),
            ("voice", self.voice.validate()),
            ("coach", self.coach.validate()),
        ];
        for (section, result) in sections {
            result.map_err(|problem| format!("{section}.{problem}"))?;
        }
        if !(1..=MAX_PEOPLE).contains(&self.people.len()) {
            return Err(format!("there are {} people, but must be 1 to {MAX_PEOPLE}", self.people.len()));
        }
        for (index, PersonSettings { name, .. }) in self.people.iter().enumerate() {
            if self.people[..index].iter().any(|other| other.name == *name) {
                return Err(format!("person.name {name:?} is used twice; give each person their own"));
            }
            if !name.is_empty() || self.people.len() > 1 {
                validate_name(name)?;
            }
        }
        Ok(())
    }

    pub fn names(&self) -> Vec<Name> {
        self.people.iter().map(|person| person.name.clone()).collect()
    }
}

const GUEST_PREFIX: &str = "guest";
const MAX_LABEL_CHARS: usize = 40;

/// Seats are counted from 0, and their names from 1.
pub fn seat_name(seat: usize) -> Name {
    format!("{GUEST_PREFIX}{}", seat + 1).into()
}

/// What somebody typed, in any script, as one short line that cannot steer a terminal or turn other text round.
pub fn label_from(text: &str) -> Name {
    let turns_text = |c: &char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let words = text.split(|c: char| c.is_whitespace() || c.is_control() || turns_text(&c));
    let spaced = words.filter(|word| !word.is_empty()).flat_map(|word| word.chars().chain([' ']));
    spaced.take(MAX_LABEL_CHARS).collect::<String>().trim().into()
}

/// A name becomes part of OSC addresses, CSV headers and file names, so it holds nothing that they interpret.
fn validate_name(name: &str) -> Result<(), String> {
    let plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || matches!(c, '-' | '_'));
    if !plain || name.len() > MAX_NAME_LENGTH {
        return Err(format!(
            "person.name {name:?} cannot start an OSC address; use a-z, digits, - and _, beginning with a letter \
             and at most {MAX_NAME_LENGTH} long, such as \"ana\""
        ));
    }
    if RESERVED.contains(&name) {
        return Err(format!("person.name {name:?} is one of breathd's own addresses; choose another"));
    }
    Ok(())
}
