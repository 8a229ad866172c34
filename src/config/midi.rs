//! The MIDI port, and which signal becomes which message.

use std::fmt;

use serde::Deserialize;

use super::OFF;
use crate::engine::signals::{Kind, Signal};
use crate::sense::within;

pub const VIRTUAL: &str = "virtual";
/// Controllers from here on are commands, such as "all notes off".
const FIRST_CHANNEL_MODE: u8 = 120;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Midi {
    pub port: String,
    /// The first person's, from 1. The others follow.
    pub channel: usize,
    pub map: Vec<MidiMapping>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MidiMapping {
    pub from: Source,
    pub to: Destination,
    pub bits: Option<u8>,
    /// The part of the signal's range that is used.
    pub from_range: Option<[f32; 2]>,
    /// What that becomes. This and `rest` are within 0 to 127, whatever the resolution.
    pub range: Option<[f32; 2]>,
    /// An exponent: under 1, a soft breath counts for more.
    pub curve: Option<f32>,
    pub rest: Option<f32>,
    pub velocity: Option<u8>,
    pub length_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Source {
    /// What a wind controller sends: `/blow/strength`, or the outward flow without a microphone.
    Breath,
    Signal(Signal),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Destination {
    Controller(u8),
    Aftertouch,
    Bend,
    Note(u8),
}

impl TryFrom<String> for Source {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match Signal::at(&text) {
            _ if text == "breath" => Ok(Self::Breath),
            Some(signal) if signal.spec().kind == Kind::Name => {
                Err(format!("{text} is text, which MIDI cannot carry"))
            }
            Some(signal) => Ok(Self::Signal(signal)),
            None => Err(format!("{text:?} is not an address; did you mean {}?", Signal::nearest(&text))),
        }
    }
}

impl TryFrom<String> for Destination {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let plain = text.to_ascii_lowercase().replace(' ', "");
        let number =
            |word, limit| plain.strip_prefix(word)?.parse().ok().filter(|number: &u8| *number < limit);
        let named = [("aftertouch", Self::Aftertouch), ("bend", Self::Bend)]
            .into_iter()
            .find(|(name, _)| *name == plain);
        (named.map(|(_, destination)| destination))
            .or(number("cc", FIRST_CHANNEL_MODE).map(Self::Controller))
            .or(number("note", 128).map(Self::Note))
            .ok_or_else(|| {
                format!(
                    "{text:?} is not a MIDI message; use cc0 to cc119, aftertouch, bend, or note0 to note127"
                )
            })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(if let Self::Signal(signal) = self { signal.spec().address } else { "breath" })
    }
}

impl fmt::Display for Destination {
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
            (Source::Breath, 2, None),
            (Source::Signal(Signal::Wave), 16, None),
            (Source::Signal(Signal::Bpm), 17, Some([0.0, 40.0])),
            (Source::Signal(Signal::HeartBpm), 18, Some([40.0, 167.0])),
        ];
        let map = map.map(|(from, controller, from_range)| {
            let (bits, range, curve, rest, velocity, length_s) = Default::default();
            let to = Destination::Controller(controller);
            MidiMapping { from, to, from_range, bits, range, curve, rest, velocity, length_s }
        });
        Self { port: OFF.into(), channel: 1, map: map.into() }
    }
}

impl Midi {
    pub fn port_in_use(&self) -> Option<&str> {
        Some(self.port.as_str()).filter(|port| !port.eq_ignore_ascii_case(OFF))
    }

    /// Counted from 0. `None` past the sixteenth.
    pub fn channel_of(&self, person: usize) -> Option<u8> {
        u8::try_from((self.channel + person).checked_sub(1)?).ok().filter(|channel| *channel < 16)
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        if self.port.trim().is_empty() {
            return Err("port is empty; use \"virtual\", \"off\" or a name from `breathd devices`".into());
        }
        within("channel", self.channel, 1..=16)?;
        within("map's length", self.map.len(), 0..=128)?;
        let mut taken = Vec::new();
        for mapping in &self.map {
            mapping.validate().map_err(|problem| format!("map.{problem}"))?;
            for destination in
                [mapping.to].into_iter().chain(mapping.fine_controller().map(Destination::Controller))
            {
                if taken.contains(&destination) {
                    return Err(format!("map.to: {destination} is used twice; give each mapping its own"));
                }
                taken.push(destination);
            }
        }
        Ok(())
    }
}

impl MidiMapping {
    /// The controller that carries the low seven of fourteen bits.
    pub fn fine_controller(&self) -> Option<u8> {
        match (self.to, self.bits) {
            (Destination::Controller(number @ ..32), Some(14)) => Some(number + 32),
            _ => None,
        }
    }

    fn validate(&self) -> Result<(), String> {
        let Self { from, to, .. } = self;
        let is_note = matches!(to, Destination::Note(_));
        let is_counter = matches!(from, Source::Signal(signal) if signal.spec().kind == Kind::Counter);
        if is_counter && !is_note && self.from_range.is_none() {
            return Err(format!(
                "from {from} is a counter; send it to a note, such as note60, or give from_range"
            ));
        }
        if is_note && !is_counter {
            return Err(format!("from {from} cannot play a note; use a counter, such as /breath/inhales"));
        }
        let shapes_value = self.bits.is_some()
            || self.from_range.or(self.range).is_some()
            || self.curve.or(self.rest).is_some();
        if is_note && shapes_value {
            return Err(format!("to {to} takes only velocity and length_s"));
        }
        if !is_note && (self.velocity.is_some() || self.length_s.is_some()) {
            return Err(format!("velocity and length_s are for notes, and not for {to}"));
        }
        let own_bits = if *to == Destination::Bend || self.fine_controller().is_some() { 14 } else { 7 };
        if self.bits.is_some_and(|bits| bits != own_bits) {
            return Err(format!("bits must be {own_bits} for {to}; only cc0 to cc31 can have 7 or 14"));
        }
        if self.from_range.is_some_and(|[a, b]| !(1e-6..=1e9).contains(&(a - b).abs())) {
            return Err("from_range must be two different numbers, such as [0, 0.5]".into());
        }
        self.range.into_iter().flatten().try_for_each(|end| within("range", end, 0.0..=127.0))?;
        self.rest.map_or(Ok(()), |rest| within("rest", rest, 0.0..=127.0))?;
        self.curve.map_or(Ok(()), |curve| within("curve", curve, 0.1..=10.0))?;
        self.velocity.map_or(Ok(()), |velocity| within("velocity", velocity, 1..=127))?;
        self.length_s.map_or(Ok(()), |length_s| within("length_s", length_s, 0.01..=60.0))
    }
}
