//! A program that OSC is sent to, and what it gets.

use std::net::SocketAddr;

use serde::Deserialize;

use super::mapping::{ArgumentType, Mapping, MappingSource, first_set};
use crate::engine::signals::{Kind, Signal};
use crate::engine::{Name, VOLUME_AT_REST, columns};
use crate::sense::within;

const MAX_ADDRESS_LENGTH: usize = 200;
/// An address that ends in one of these is probably a command, which the receiver runs each time it arrives.
const COMMAND_WORDS: [&str; 9] =
    ["go", "start", "stop", "play", "pause", "panic", "connect", "trigger", "fire"];

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    /// `HOST:PORT`.
    pub address: String,
    /// False sends each message in a packet of its own.
    #[serde(default = "default_bundles")]
    pub bundles: bool,
    /// Addresses or branches to send besides the mapped ones. Without it, all.
    pub only: Option<Vec<String>>,
    /// Send this person alone, without their prefix.
    pub person: Option<String>,
    /// Send acceleration with every sample of the sensor, changed or not.
    #[serde(default)]
    pub sensor_rate: bool,
    /// How often changed values go out, in place of `osc.hz`.
    pub hz: Option<f64>,
    #[serde(default)]
    pub map: Vec<Mapping>,
}

fn default_bundles() -> bool {
    true
}

impl Target {
    pub fn to(address: String) -> Self {
        Self {
            address,
            bundles: true,
            only: None,
            person: None,
            sensor_rate: false,
            hz: None,
            map: Vec::new(),
        }
    }

    pub fn validate(&self, people: &[Name]) -> Result<(), String> {
        validate_host_and_port(&self.address).map_err(|problem| format!("address {problem}"))?;
        if let Some(person) =
            self.person.as_ref().filter(|person| !people.iter().any(|name| **name == ***person))
        {
            return Err(format!(
                "person {person:?} is not the name in any [[person]] block; for a guest's seat, set `guests` under [phone] in this file"
            ));
        }
        self.hz.map_or(Ok(()), |hz| within("hz", hz, 0.1..=200.0))?;
        let columns = columns(people);
        for pattern in self.only.iter().flatten() {
            let is_known = Signal::ALL.iter().any(|signal| signal.matches(pattern));
            if !is_known && !columns.iter().any(|column| column.matches(pattern)) {
                return Err(format!(
                    "only {pattern:?} matches no address; did you mean {}?",
                    Signal::nearest(pattern)
                ));
            }
        }
        for (index, mapping) in self.map.iter().enumerate() {
            mapping.validate_for_osc().map_err(|problem| format!("map.{problem}"))?;
            // Several events may share an address, as when each sends its own value.
            let clashes = |other: &Mapping| {
                other.osc_address() == mapping.osc_address() && (other.on.is_none() || mapping.on.is_none())
            };
            if self.map[..index].iter().any(clashes) {
                return Err(format!(
                    "map.to {:?} is used twice; give each mapping its own",
                    mapping.osc_address()
                ));
            }
        }
        Ok(())
    }

    /// A warning for each mapping that is probably a mistake.
    pub fn mapping_warnings(&self, people: &[Name]) -> impl Iterator<Item = String> {
        let has_names = people.iter().any(|name| !name.is_empty());
        self.map
            .iter()
            .filter_map(move |mapping| mapping.warning(has_names, has_names && self.person.is_none()))
    }
}

impl Mapping {
    /// Without `to`, the address of its signal.
    pub fn osc_address(&self) -> &str {
        self.to.as_deref().unwrap_or(self.source().signal().spec().address)
    }

    fn validate_for_osc(&self) -> Result<(), String> {
        self.validate()?;
        if self.to.is_none() && !matches!(self.from.list[..], [MappingSource::Signal(_)]) {
            return Err(format!("from {} has no address of its own; give one as to", self.from));
        }
        let to = self.osc_address();
        let is_plain = |c: char| c.is_ascii_graphic() && !"#*,?[]{}".contains(c);
        let has_segments =
            to.strip_prefix('/').is_some_and(|rest| rest.split('/').all(|segment| !segment.is_empty()));
        if !has_segments || !to.chars().all(is_plain) || to.len() > MAX_ADDRESS_LENGTH {
            return Err(format!(
                "to {to:?} is not an OSC address; start with /, use no spaces or # * , ? [ ] {{ }}, \
                 and keep within {MAX_ADDRESS_LENGTH} characters"
            ));
        }
        if let Some([a, b]) = self.range.filter(|[a, b]| (a - b).abs() < 1e-6) {
            return Err(format!("range [{a}, {b}] must be two different numbers"));
        }
        let for_midi = [
            ("bits", self.bits.is_some()),
            ("velocity", self.velocity.is_some()),
            ("length_s", self.length_s.is_some()),
        ];
        first_set(for_midi)
            .map_or(Ok(()), |key| Err(format!("{key} is for MIDI, and not for OSC; remove it")))
    }

    /// Why this mapping is probably a mistake, if it is. It is still sent as written.
    fn warning(&self, has_names: bool, has_prefix: bool) -> Option<String> {
        let (from, to, source) = (&self.from, self.osc_address(), self.source());
        let [min, max] = source.whole_range();
        let is_scaled_down =
            self.from_range.is_none() && self.range.is_some_and(|[a, b]| (a - b).abs() < max - min);
        let is_counter = source.kind() == Kind::Counter && from.list.len() == 1;
        let is_command =
            to.rsplit('/').next().is_some_and(|word| COMMAND_WORDS.contains(&word.to_lowercase().as_str()));
        let is_outside = |[a, b]: [f32; 2]| a.max(b) <= min || a.min(b) >= source.signal().limit();
        let on = if source.kind() == Kind::Counter { "step" } else { "rise" };
        Some(match self.on {
            _ if !has_names && from.list.iter().all(|source| source.signal().needs_names()) => {
                format!("{from} exists only with named people or guests, so {to} is never sent")
            }
            Some(_) if self.argument_type.is_some() && self.value.is_none() => {
                format!("{to} has a type but no value, so it is sent with no argument; add a value")
            }
            Some(_) if is_command && has_prefix && self.is_personal() => format!(
                "{to} is sent with each person's name before it, which a tool's own commands do not have; give the target a `person`"
            ),
            Some(_) if source.signal() == Signal::Volume && self.thresholds().low < VOLUME_AT_REST => {
                format!(
                    "{from} rests at {VOLUME_AT_REST}, so {to} is not sent for each breath; raise threshold, or lower hysteresis"
                )
            }
            Some(_) => return None,
            None if self.argument_type == Some(ArgumentType::Int)
                && source.kind() == Kind::Float
                && max <= 1.0
                && self.range.is_none() =>
            {
                format!(
                    "{from} goes from {min} to {max}, so as an int {to} has next to no steps; add a range, such as [0, 127]"
                )
            }
            None if is_counter && (is_scaled_down || self.argument_type == Some(ArgumentType::Bool)) => {
                format!(
                    "{from} counts up to {max}, so {to} will hardly change; for one message at each step, use on = \"step\" with a value"
                )
            }
            None if is_command && self.shaping_key().is_none() => format!(
                "{to} looks like a command, but is sent at each change of {from} and again every second; add on = \"{on}\" to send it once"
            ),
            None if from.list.len() == 1 && self.from_range.is_some_and(is_outside) => {
                format!("{from} goes from {min} to {max}, so with this from_range {to} never changes")
            }
            None => return None,
        })
    }
}

/// Checks the form only: a name may start to resolve later.
pub fn validate_host_and_port(text: &str) -> Result<(), String> {
    let is_host = |host: &str| {
        host.contains(|c: char| c.is_ascii_alphabetic())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
    };
    let port = match text.parse::<SocketAddr>() {
        Ok(address) => Some(address.port()),
        Err(_) => {
            text.rsplit_once(':').filter(|(host, _)| is_host(host)).and_then(|(_, port)| port.parse().ok())
        }
    };
    match port {
        Some(1..) => Ok(()),
        _ => Err(format!("{text:?} is not HOST:PORT; write it like 127.0.0.1:7400")),
    }
}
