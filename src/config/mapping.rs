//! A mapping: which signals become which value or event. OSC targets and MIDI share it.

use std::fmt;

use rosc::OscType;
use serde::Deserialize;

use crate::dsp::ramp;
use crate::engine::signals::{Kind, Signal};
use crate::sense::within;

/// These two limits keep a message within one packet.
const MAX_ARGUMENTS: usize = 64;
const MAX_TEXT_BYTES: usize = 500;
const MAX_MAGNITUDE: f32 = 1e9;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    pub from: MappingSources,
    /// An OSC address, or a MIDI message.
    pub to: Option<String>,

    /// The part of the signal's range that is used; values outside it are clamped.
    pub from_range: Option<[f32; 2]>,
    /// The output range, onto which `from_range` is scaled.
    pub range: Option<[f32; 2]>,
    /// An exponent for the normalised value. Under 1, it boosts a soft breath.
    pub curve: Option<f32>,
    /// What is sent while nobody is there.
    pub rest: Option<f32>,
    /// The time constant of a one-pole smoother.
    pub smooth_s: Option<f32>,

    /// Makes the mapping an event, which is sent once for each trigger.
    pub on: Option<EventTrigger>,
    /// A level is high from `threshold` on, and low again once it is `hysteresis` under that.
    pub threshold: Option<f32>,
    pub hysteresis: Option<f32>,
    /// The arguments that an event sends.
    pub value: Option<FixedArguments>,

    /// For OSC alone.
    #[serde(rename = "type")]
    pub argument_type: Option<ArgumentType>,

    /// For MIDI alone.
    pub bits: Option<u8>,
    pub velocity: Option<u8>,
    pub length_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EventTrigger {
    Step,
    Rise,
    Fall,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ArgumentType {
    Float,
    Int,
    Bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MappingSource {
    /// What a wind controller sends: `/blow/strength`, or the outward flow without a microphone.
    Breath,
    Signal(Signal),
}

/// One for each argument of the message. The config gives at least one.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct MappingSources {
    pub list: Vec<MappingSource>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct FixedArguments {
    pub list: Vec<OscType>,
}

/// A Schmitt trigger: a level is high from `high` on, and low again under `low`.
#[derive(PartialEq)]
pub struct Thresholds {
    pub high: f32,
    pub low: f32,
}

fn one_or_many<T>(value: toml::Value, read: fn(toml::Value) -> Result<T, String>) -> Result<Vec<T>, String> {
    match value {
        toml::Value::Array(items) if items.len() > MAX_ARGUMENTS => {
            Err(format!("a list can have at most {MAX_ARGUMENTS} items"))
        }
        toml::Value::Array(items) => items.into_iter().map(read).collect(),
        single => Ok(vec![read(single)?]),
    }
}

fn unknown_address(text: &str) -> String {
    let without_name = text.strip_prefix('/').and_then(|rest| rest.split_once('/'));
    match without_name.filter(|(_, own)| Signal::at(&format!("/{own}")).is_some()) {
        Some((name, own)) => {
            format!("from {text:?} takes no name; write \"/{own}\", and give the target person = {name:?}")
        }
        None => format!("from {text:?} is not an address; did you mean {}?", Signal::nearest(text)),
    }
}

impl TryFrom<toml::Value> for MappingSources {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let sources = one_or_many(value, |item| match item.as_str() {
            Some("breath") => Ok(MappingSource::Breath),
            Some(text) => Signal::at(text).map(MappingSource::Signal).ok_or_else(|| unknown_address(text)),
            None => {
                Err("from takes an address in quotes, such as \"/breath/wave\", or a list of them".into())
            }
        })?;
        if sources.is_empty() {
            Err("from is empty; give an address".into())
        } else {
            Ok(Self { list: sources })
        }
    }
}

impl TryFrom<toml::Value> for FixedArguments {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let arguments = one_or_many(value, |item| {
            match item {
            toml::Value::Integer(number) if i32::try_from(number).is_ok() => Ok(OscType::Int(number as i32)),
            toml::Value::Float(number) if (number as f32).is_finite() => Ok(OscType::Float(number as f32)),
            toml::Value::Boolean(is_true) => Ok(OscType::Bool(is_true)),
            toml::Value::String(text) if !text.contains('\0') => Ok(OscType::String(text)),
            _ => Err("value takes a number within two billion of 0, true, false, text in quotes, or a list of those".into()),
        }
        })?;
        let text_bytes =
            |argument: &OscType| if let OscType::String(text) = argument { text.len() } else { 0 };
        within("the length of value's text", arguments.iter().map(text_bytes).sum(), 0..=MAX_TEXT_BYTES)?;
        Ok(Self { list: arguments })
    }
}

impl MappingSource {
    /// The signal whose kind and range it has.
    pub fn signal(self) -> Signal {
        if let Self::Signal(signal) = self { signal } else { Signal::BlowStrength }
    }

    pub fn kind(self) -> Kind {
        self.signal().spec().kind
    }

    pub fn whole_range(self) -> [f32; 2] {
        [self.signal().spec().min, self.signal().spec().max]
    }
}

impl fmt::Display for MappingSources {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = |source: &MappingSource| match source {
            MappingSource::Breath => "breath",
            MappingSource::Signal(signal) => signal.spec().address,
        };
        out.write_str(&self.list.iter().map(name).collect::<Vec<_>>().join(", "))
    }
}

impl Mapping {
    /// The only one, unless `from` is a list.
    pub fn source(&self) -> MappingSource {
        self.from.list.first().copied().unwrap_or(MappingSource::Breath)
    }

    /// Whether it is sent for each person, rather than once for everybody.
    pub fn is_personal(&self) -> bool {
        self.from.list.iter().any(|source| source.signal().is_personal())
    }

    /// The range that comes out, if the value is rescaled. `default` is the receiver's own.
    pub fn output_range(&self, source: MappingSource, default: Option<[f32; 2]>) -> Option<[f32; 2]> {
        self.range.or(default).or(self.from_range).or(self.curve.map(|_| source.whole_range()))
    }

    /// The value through `from_range`, `curve` and `range`.
    pub fn rescaled(&self, source: MappingSource, value: f32, default_range: Option<[f32; 2]>) -> f32 {
        let Some([low, high]) = self.output_range(source, default_range) else { return value };
        let [from, to] = self.from_range.unwrap_or(source.whole_range());
        low + (high - low) * ramp(value, from, to).powf(self.curve.unwrap_or(1.0))
    }

    pub fn thresholds(&self) -> Thresholds {
        let is_whole_number = self.source().kind() != Kind::Float;
        let [from, to] =
            self.from_range.unwrap_or(if is_whole_number { [0.0, 1.0] } else { self.source().whole_range() });
        let high = self.threshold.unwrap_or(from.midpoint(to));
        // A tenth of the range, unless the signal could not go that far under a low threshold.
        let usual = (0.1 * (to - from).abs()).min(0.5 * (high - self.source().whole_range()[0]).max(0.0));
        let hysteresis = self.hysteresis.unwrap_or(if is_whole_number { 0.0 } else { usual });
        Thresholds { high, low: high - hysteresis }
    }

    /// The first of the keys that shape a continuous value, if any is set.
    pub fn shaping_key(&self) -> Option<&'static str> {
        first_set([
            ("range", self.range.is_some()),
            ("curve", self.curve.is_some()),
            ("rest", self.rest.is_some()),
            ("smooth_s", self.smooth_s.is_some()),
            ("from_range", self.from_range.is_some()),
        ])
    }

    /// The checks that OSC and MIDI share. The error starts with the key at fault.
    pub(super) fn validate(&self) -> Result<(), String> {
        for (key, range) in [("from_range", self.from_range), ("range", self.range)] {
            if let Some([a, b]) =
                range.filter(|[a, b]| !(a.abs() <= MAX_MAGNITUDE && b.abs() <= MAX_MAGNITUDE))
            {
                return Err(format!("{key} [{a}, {b}] must be two numbers within a billion of 0"));
            }
        }
        if self.from_range.is_some_and(|[a, b]| (a - b).abs() < 1e-6) {
            return Err("from_range must be two different numbers, such as [0, 0.5]".into());
        }
        for (key, number, range) in [
            ("curve", self.curve, 0.1..=10.0),
            ("rest", self.rest, -MAX_MAGNITUDE..=MAX_MAGNITUDE),
            ("smooth_s", self.smooth_s, 0.0..=60.0),
            ("threshold", self.threshold, -MAX_MAGNITUDE..=MAX_MAGNITUDE),
            ("hysteresis", self.hysteresis, 0.0..=MAX_MAGNITUDE),
        ] {
            number.map_or(Ok(()), |number| within(key, number, range))?;
        }
        let is_text = self.from.list.iter().all(|source| source.kind() == Kind::Name);
        let for_numbers = first_set([("on", self.on.is_some()), ("type", self.argument_type.is_some())]);
        if let Some(key) = self.shaping_key().or(for_numbers).filter(|_| is_text) {
            return Err(format!("{key} cannot be used on the text of {}", self.from));
        }
        self.validate_event()
    }

    fn validate_event(&self) -> Result<(), String> {
        let (from, kind) = (&self.from, self.source().kind());
        let for_levels =
            first_set([("threshold", self.threshold.is_some()), ("hysteresis", self.hysteresis.is_some())]);
        let Some(on) = self.on else {
            return match for_levels.or(self.value.as_ref().map(|_| "value")) {
                Some("threshold") if self.argument_type == Some(ArgumentType::Bool) => {
                    Err("threshold belongs to an event; a bool switches in the middle of from_range, so move that".into())
                }
                Some(key) => {
                    Err(format!("{key} belongs to an event; add on = \"step\", \"rise\" or \"fall\""))
                }
                None => Ok(()),
            };
        };
        let Thresholds { high, low } = self.thresholds();
        let [least, most] = self.source().whole_range();
        let has_level = on != EventTrigger::Step && kind != Kind::Counter;
        Err(match (self.shaping_key().filter(|&key| key != "from_range" || !has_level), for_levels) {
            _ if from.list.len() > 1 => "on takes one address in from, and not a list".into(),
            (Some(key), _) => {
                format!("{key} shapes a value, but an event has none; give its argument as value")
            }
            _ if kind == Kind::Counter && on == EventTrigger::Fall => {
                format!("on: {from} only counts up; use \"step\"")
            }
            _ if kind == Kind::Float && on == EventTrigger::Step => {
                format!("on: {from} changes all the time; use \"rise\" or \"fall\", with a threshold")
            }
            (_, Some(key)) if !has_level => {
                format!("{key} is for a level that rises or falls, and not for steps")
            }
            _ if has_level && (high > self.source().signal().limit() || low <= least) => {
                format!(
                    "threshold: {from} cannot reach {high} and then fall under {low}; choose one within its range, {least} to {most}"
                )
            }
            _ => return Ok(()),
        })
    }
}

pub(super) fn first_set<const N: usize>(keys: [(&'static str, bool); N]) -> Option<&'static str> {
    keys.into_iter().find(|&(_, is_set)| is_set).map(|(key, _)| key)
}
