//! A program that OSC is sent to, and what it gets.

use std::net::SocketAddr;

use serde::Deserialize;

use crate::engine::signals::{Kind, Signal};
use crate::engine::{Name, columns};

const MAX_ADDRESS_LENGTH: usize = 200;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    /// `HOST:PORT`.
    pub address: String,
    /// False sends each message in a packet of its own.
    #[serde(default = "yes")]
    pub bundles: bool,
    /// Addresses or branches to send besides the mapped ones. Without it, all.
    pub only: Option<Vec<String>>,
    /// Send this person alone, without their prefix.
    pub person: Option<String>,
    /// Send acceleration with every sample of the sensor, changed or not.
    #[serde(default)]
    pub sensor_rate: bool,
    #[serde(default)]
    pub map: Vec<Mapping>,
}

fn yes() -> bool {
    true
}

/// Sends a signal under another address, in another range, or both.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    pub from: String,
    pub to: Option<String>,
    /// The part of the signal's range that is used; values outside it are clamped.
    pub from_range: Option<[f32; 2]>,
    /// What that becomes. A rescaled value is always a float.
    pub range: Option<[f32; 2]>,
}

impl Target {
    pub fn to(address: String) -> Self {
        Self { address, bundles: true, only: None, person: None, sensor_rate: false, map: Vec::new() }
    }

    pub fn validate(&self, people: &[Name]) -> Result<(), String> {
        validate_host_and_port(&self.address).map_err(|problem| format!("address {problem}"))?;
        if let Some(person) =
            self.person.as_ref().filter(|person| !people.iter().any(|name| **name == ***person))
        {
            return Err(format!("person {person:?} is not the name in any [[person]] block"));
        }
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
            mapping.validate().map_err(|problem| format!("map.{problem}"))?;
            if self.map[..index].iter().any(|other| other.address() == mapping.address()) {
                return Err(format!(
                    "map.to {:?} is used twice; give each mapping its own",
                    mapping.address()
                ));
            }
        }
        Ok(())
    }
}

impl Mapping {
    pub fn address(&self) -> &str {
        self.to.as_ref().unwrap_or(&self.from)
    }

    fn validate(&self) -> Result<(), String> {
        let (from, to) = (&self.from, self.address());
        let Some(signal) = Signal::at(from) else {
            return Err(format!("from {from:?} is not an address; did you mean {}?", Signal::nearest(from)));
        };
        let is_plain = |c: char| c.is_ascii_graphic() && !"#*,?[]{}".contains(c);
        let has_segments =
            to.strip_prefix('/').is_some_and(|rest| rest.split('/').all(|segment| !segment.is_empty()));
        if !has_segments || !to.chars().all(is_plain) || to.len() > MAX_ADDRESS_LENGTH {
            return Err(format!(
                "to {to:?} is not an OSC address; start with /, use no spaces or # * , ? [ ] {{ }}, \
                 and keep within {MAX_ADDRESS_LENGTH} characters"
            ));
        }
        for (key, range) in [("from_range", self.from_range), ("range", self.range)] {
            match range {
                Some(_) if signal.spec().kind == Kind::Name => {
                    return Err(format!("{key} cannot rescale the text of {from}"));
                }
                Some([a, b]) if !(a.abs() <= 1e9 && b.abs() <= 1e9 && (a - b).abs() >= 1e-6) => {
                    return Err(format!(
                        "{key} [{a}, {b}] must be two different numbers within a billion of 0"
                    ));
                }
                _ => {}
            }
        }
        Ok(())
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
