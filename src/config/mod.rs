//! The config file. TOML text goes in; a validated `Config` comes out, and from it the engine's settings.
//!
//! `load.rs` deserialises it with serde, `Config::validate` refuses what cannot work, and `warnings.rs` lists what
//! works but is probably a mistake. docs/config.md is the reference for the keys.

mod belt;
mod choice;
mod explain;
mod listen;
mod load;
mod mapping;
pub mod midi;
mod people;
mod sections;
mod target;
mod warnings;

use serde::Deserialize;

pub use belt::BeltRoute;
pub use choice::{Choice, remember};
pub use listen::Listen;
pub use load::load_weights;
pub use mapping::{ArgumentType, EventTrigger, Mapping, MappingSource, Thresholds};
pub use people::{Binding, PhoneSelector};
use sections::{ControlSection, Mic, Monitor, Osc, PersonSection, PhoneSection, StrapSection};
pub use sections::{RecordSection, Speakers};
pub use target::{Target, validate_host_and_port};

use crate::coach;
use crate::engine;
use crate::sense::{acoustic, heart, motion, voice, within};

/// In place of a device or an address, this switches a source or a server off.
pub const OFF: &str = "off";
pub const DEFAULT_MIC: &str = "default";
/// In place of a strap's name: any strap in reach that nobody else has named.
pub const ANY_STRAP: &str = "auto";

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub mic: Mic,
    pub speakers: Speakers,
    pub phone: PhoneSection,
    pub strap: StrapSection,
    pub belt: BeltRoute,
    pub person: Vec<PersonSection>,
    pub osc: Osc,
    pub midi: midi::Midi,
    pub control: ControlSection,
    pub monitor: Monitor,
    pub record: RecordSection,
    pub acoustic: acoustic::AcousticSettings,
    pub motion: motion::MotionSettings,
    pub heart: heart::HeartSettings,
    pub voice: voice::VoiceSettings,
    pub coach: coach::CoachSettings,
    pub presence: engine::PresenceSettings,
    #[serde(skip)]
    pub warnings: warnings::ConfigWarnings,
}

impl Config {
    pub fn engine_settings(&self) -> engine::Settings {
        engine::Settings {
            people: self.bindings().iter().map(Binding::person_settings).collect(),
            acoustic: self.acoustic.clone(),
            motion: self.motion.clone(),
            heart: self.heart.clone(),
            voice: self.voice.clone(),
            coach: self.coach.clone(),
            presence: self.presence.clone(),
        }
    }

    fn listens_at(&self, address: &str) -> bool {
        let Ok(Listen(Some(address))) = address.parse() else { return false };
        [self.control.listen.0, self.phone.listen.0].into_iter().flatten().any(|own| {
            own == address
                || (own.ip().is_unspecified() && address.ip().is_loopback() && own.port() == address.port())
        })
    }

    /// The error starts with the key at fault, from which `load.rs` finds the line.
    pub fn validate(&self) -> Result<(), String> {
        self.validate_guests()?;
        let settings = self.engine_settings();
        settings.validate()?;
        self.midi.validate().map_err(|problem| format!("midi.{problem}"))?;
        self.validate_bindings()?;
        self.speakers.validate()?;
        self.validate_belts()?;
        self.monitor.validate()?;
        self.phone.format.validate().map_err(|problem| format!("phone.format.{problem}"))?;
        within("osc.hz", self.osc.hz, 1.0..=200.0)?;
        within("the number of osc.target blocks", self.osc.target.len(), 0..=64)?;
        if let Some(Target { address, .. }) =
            self.osc.target.iter().find(|target| self.listens_at(&target.address))
        {
            return Err(format!(
                "osc.target.address {address:?} is breathd's own input; give your patch's port"
            ));
        }
        let names = settings.names();
        for target in &self.osc.target {
            target.validate(&names).map_err(|problem| format!("osc.target.{problem}"))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
