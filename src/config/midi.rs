//! The MIDI port, and which signal becomes which message.

use std::fmt;

use rosc::OscType;
use serde::Deserialize;

use super::OFF;
use super::mapping::{Mapping, MappingSource, MappingSources};
use crate::engine::signals::{Kind, Signal};
use crate::sense::within;

/// In place of a port's name: create a virtual port.
pub const VIRTUAL: &str = "virtual";
/// Controllers from here on are commands, such as "all notes off".
const FIRST_CHANNEL_MODE_CC: u8 = 120;
/// General MIDI plays drums on this channel, counted from 0.
const DRUM_CHANNEL: u8 = 9;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Midi {
    pub port: String,
    /// The first person's channel, counted from 1. The others get the channels after it.
    pub channel: usize,
    pub map: Vec<Mapping>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MidiDestination {
    Controller(u8),
    Aftertouch,
    Bend,
    Note(u8),
}

impl std::str::FromStr for MidiDestination {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = text.to_ascii_lowercase().replace(' ', "");
        let number =
            |word, limit| plain.strip_prefix(word)?.parse().ok().filter(|number: &u8| *number < limit);
        let named = match plain.as_str() {
            "aftertouch" => Some(Self::Aftertouch),
            "bend" => Some(Self::Bend),
            _ => None,
        };
        named
            .or(number("cc", FIRST_CHANNEL_MODE_CC).map(Self::Controller))
            .or(number("note", 128).map(Self::Note))
            .ok_or_else(|| {
                format!(
                    "{text:?} is not a MIDI message; use cc0 to cc119, aftertouch, bend, or note0 to note127"
                )
            })
    }
}

impl fmt::Display for MidiDestination {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Controller(number) => write!(out, "CC{number}"),
            Self::Aftertouch => out.write_str("aftertouch"),
            Self::Bend => out.write_str("bend"),
            Self::Note(number) => write!(out, "note {number}"),
        }
    }
}

impl Default for Midi {
    /// Controllers 16 to 18 are for general purposes, so no synthesizer reacts to them unasked.
    fn default() -> Self {
        let map = [
            (MappingSource::Breath, "cc2", None),
            (MappingSource::Signal(Signal::Wave), "cc16", None),
            (MappingSource::Signal(Signal::Bpm), "cc17", Some([0.0, 40.0])),
            (MappingSource::Signal(Signal::HeartBpm), "cc18", Some([40.0, 167.0])),
        ];
        let map = map.map(|(from, to, from_range)| Mapping {
            from: MappingSources { list: vec![from] },
            to: Some(to.into()),
            from_range,
            ..Mapping::default()
        });
        Self { port: OFF.into(), channel: 1, map: map.into() }
    }
}

impl Midi {
    pub fn port_in_use(&self) -> Option<&str> {
        Some(self.port.as_str()).filter(|port| !port.eq_ignore_ascii_case(OFF))
    }

    /// A person's channel, counted from 0, or `None` past the sixteenth. The drum channel is skipped unless the
    /// config names it.
    pub fn channel_of(&self, person: usize) -> Option<u8> {
        let first = u8::try_from(self.channel.checked_sub(1)?).ok()?;
        (first..16).filter(|&channel| channel != DRUM_CHANNEL || channel == first).nth(person)
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        if self.port.trim().is_empty() {
            return Err("port is empty; use \"virtual\", \"off\" or a name from `breathd devices`".into());
        }
        within("channel", self.channel, 1..=16)?;
        within("map's length", self.map.len(), 0..=128)?;
        let mut taken = Vec::new();
        for mapping in &self.map {
            let to = mapping.validate_for_midi().map_err(|problem| format!("map.{problem}"))?;
            for destination in
                [to].into_iter().chain(mapping.lsb_controller(to).map(MidiDestination::Controller))
            {
                // Several events may share a controller, as when each sends its own value.
                let may_share = mapping.on.is_some() && !matches!(to, MidiDestination::Note(_));
                if taken.iter().any(|&(other, other_may)| other == destination && !(may_share && other_may)) {
                    return Err(format!("map.to: {destination} is used twice; give each mapping its own"));
                }
                taken.push((destination, may_share));
            }
        }
        Ok(())
    }
}

impl Mapping {
    /// `None` unless it is a mapping for MIDI.
    pub fn destination(&self) -> Option<MidiDestination> {
        self.to.as_ref()?.parse().ok()
    }

    /// The controller that carries the low seven of fourteen bits.
    pub fn lsb_controller(&self, to: MidiDestination) -> Option<u8> {
        match (to, self.bits) {
            (MidiDestination::Controller(number @ ..32), Some(14)) => Some(number + 32),
            _ => None,
        }
    }

    /// The value that an event other than a note sends: `value`, or 127 without one. `None` unless it is one number
    /// from 0 to 127.
    pub fn midi_value(&self) -> Option<f32> {
        let number = match self.value.as_ref().map(|value| &value.list[..]) {
            None => 127.0,
            Some([OscType::Int(number)]) => *number as f32,
            Some([OscType::Float(number)]) => *number,
            Some(_) => return None,
        };
        (0.0..=127.0).contains(&number).then_some(number)
    }

    fn validate_for_midi(&self) -> Result<MidiDestination, String> {
        let to: MidiDestination = self
            .to
            .as_ref()
            .ok_or("from needs a `to`, such as \"cc11\"")?
            .parse()
            .map_err(|problem| format!("to {problem}"))?;
        let (from, kind, is_note) =
            (&self.from, self.source().kind(), matches!(to, MidiDestination::Note(_)));
        if from.list.len() > 1 || kind == Kind::Name {
            return Err(format!("from {from} is not one number, so MIDI cannot carry it"));
        }
        if self.argument_type.is_some() {
            return Err("type is for OSC, and not for MIDI; remove it".into());
        }
        self.validate()?;
        if kind == Kind::Counter && !is_note && self.from_range.is_none() && self.on.is_none() {
            return Err(format!(
                "from {from} is a counter; send it to a note, such as note60, or give from_range or on = \"step\""
            ));
        }
        if is_note && kind != Kind::Counter && self.on.is_none() {
            return Err(format!(
                "from {from} cannot play a note; use a counter, such as /breath/inhales, or add on = \"rise\""
            ));
        }
        if is_note
            && (self.bits.is_some()
                || self.value.is_some()
                || (self.on.is_none() && self.shaping_key().is_some()))
        {
            return Err(format!("to {to} takes only velocity and length_s"));
        }
        if !is_note && (self.velocity.is_some() || self.length_s.is_some()) {
            return Err(format!("velocity and length_s are for notes, and not for {to}"));
        }
        let own_bits = if to == MidiDestination::Bend || self.lsb_controller(to).is_some() { 14 } else { 7 };
        if self.bits.is_some_and(|bits| bits != own_bits) {
            return Err(format!("bits must be {own_bits} for {to}; only cc0 to cc31 can have 7 or 14"));
        }
        self.midi_value().ok_or("value must be one number from 0 to 127")?;
        self.range.into_iter().flatten().try_for_each(|end| within("range", end, 0.0..=127.0))?;
        self.rest.map_or(Ok(()), |rest| within("rest", rest, 0.0..=127.0))?;
        self.velocity.map_or(Ok(()), |velocity| within("velocity", velocity, 1..=127))?;
        self.length_s.map_or(Ok(()), |length_s| within("length_s", length_s, 0.01..=60.0))?;
        Ok(to)
    }
}
