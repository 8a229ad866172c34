//! What one target gets, and when: filtering, renaming, rescaling and bundling. No sockets here.

use rosc::{OscMessage, OscPacket, OscType};

use crate::config::{Mapping, Target};
use crate::engine::signals::{Kind, Signal};
use crate::engine::{Frame, Frames, Name, Value, columns};
use crate::output::Occasion;

/// Under an Ethernet frame, so that nothing is fragmented.
const MAX_PACKET_BYTES: usize = 1400;
/// A bundle's name and the time tag that means "at once".
const BUNDLE_HEAD: &[u8] = b"#bundle\0\0\0\0\0\0\0\0\x01";

struct Route {
    signal: Signal,
    /// From and to.
    scale: Option<([f32; 2], [f32; 2])>,
    follows_sensor: bool,
    /// The number that the last value was made from. Most stay the same, and this tells so soonest.
    last: f32,
    /// As it was last sent. A new number is written over its last four bytes.
    encoded: Vec<u8>,
    message: OscMessage,
}

pub struct Routes {
    /// Those of each person, and then the shared ones.
    groups: Vec<Vec<Route>>,
    bundles: bool,
    bundle: Vec<u8>,
}

impl Routes {
    pub fn new(target: &Target, people: &[Name]) -> Self {
        let mut groups: Vec<Vec<Route>> = (0..=people.len()).map(|_| Vec::new()).collect();
        for column in columns(people) {
            let (own_address, group) = (column.signal.spec().address, column.person.unwrap_or(people.len()));
            let prefix = match (&target.person, people.get(group)) {
                (Some(wanted), Some(name)) if **wanted != **name => continue,
                (Some(_), _) => "",
                (None, _) => column.address.strip_suffix(own_address).unwrap_or_default(),
            };
            let mut mappings: Vec<_> =
                target.map.iter().filter(|m| m.from == own_address).map(Some).collect();
            let is_wanted =
                target.only.as_ref().is_none_or(|only| only.iter().any(|pattern| column.matches(pattern)));
            if mappings.is_empty() && is_wanted {
                mappings.push(None);
            }
            let is_axis = matches!(column.signal, Signal::MotionX | Signal::MotionY | Signal::MotionZ);
            groups[group].extend(mappings.into_iter().map(|mapping| Route {
                signal: column.signal,
                scale: mapping.and_then(|mapping| scale_of(mapping, column.signal)),
                follows_sensor: target.sensor_rate && is_axis,
                last: f32::NAN,
                encoded: Vec::new(),
                message: OscMessage {
                    addr: format!("{prefix}{}", mapping.map_or(own_address, Mapping::address)),
                    args: vec![OscType::Nil],
                },
            }));
        }
        Self { groups, bundles: target.bundles, bundle: Vec::with_capacity(MAX_PACKET_BYTES) }
    }

    /// Gives `send` the packets for one person, or for the shared signals if `group` is the number of people.
    pub fn emit(&mut self, frames: &Frames, group: usize, occasion: Occasion, send: &mut impl FnMut(&[u8])) {
        self.bundle.clear();
        let frame = frames.people.get(group).map_or(&frames.shared, |(_, frame)| frame);
        for route in self.groups.get_mut(group).into_iter().flatten() {
            if route.follows_sensor != (occasion == Occasion::Sample) {
                continue;
            }
            if !route.update(frame) && occasion == Occasion::Changed {
                continue;
            }
            let length = route.encoded.len();
            if !self.bundles {
                send(&route.encoded);
                continue;
            }
            if self.bundle.len() + 4 + length >= MAX_PACKET_BYTES {
                send(&self.bundle);
                self.bundle.clear();
            }
            if self.bundle.is_empty() {
                self.bundle.extend_from_slice(BUNDLE_HEAD);
            }
            self.bundle.extend_from_slice(&(length as u32).to_be_bytes());
            self.bundle.extend_from_slice(&route.encoded);
        }
        if !self.bundle.is_empty() {
            send(&self.bundle);
        }
    }
}

fn scale_of(mapping: &Mapping, signal: Signal) -> Option<([f32; 2], [f32; 2])> {
    let from = mapping.from_range.unwrap_or([signal.spec().min, signal.spec().max]);
    mapping.range.or(mapping.from_range).map(|to| (from, to))
}

impl Route {
    /// True if the value has changed.
    fn update(&mut self, frame: &Frame) -> bool {
        let signal = self.signal;
        if std::mem::replace(&mut self.last, frame.number(signal)) == self.last
            && signal.spec().kind != Kind::Name
        {
            return false;
        }
        let rescaled = |value: f32, (from, to): ([f32; 2], [f32; 2])| {
            Value::Float(to[0] + (to[1] - to[0]) * crate::dsp::ramp(value, from[0], from[1]))
        };
        let value = match (frame.value(signal), self.scale) {
            (Value::Float(value), Some(scale)) => rescaled(value, scale),
            (Value::Int(value), Some(scale)) => rescaled(value as f32, scale),
            (value, _) => value,
        };
        match (value, self.encoded.last_chunk_mut()) {
            (Value::Float(value), Some(sent)) => overwrite(sent, value.to_be_bytes()),
            (Value::Int(value), Some(sent)) => overwrite(sent, value.to_be_bytes()),
            (Value::Name(name), _) if matches!(&self.message.args[0], OscType::String(sent) if sent == name) => {
                false
            }
            _ => {
                self.message.args[0] = to_osc(value);
                self.encoded.clear();
                let packet = OscPacket::Message(self.message.clone());
                let Ok(_) = rosc::encoder::encode_into(&packet, &mut self.encoded);
                true
            }
        }
    }
}

/// True if that changes them.
fn overwrite(bytes: &mut [u8; 4], new: [u8; 4]) -> bool {
    std::mem::replace(bytes, new) != new
}

pub fn to_osc(value: Value) -> OscType {
    match value {
        Value::Float(value) => OscType::Float(value),
        Value::Int(value) => OscType::Int(value),
        Value::Name(name) => OscType::String(name.to_owned()),
    }
}

#[cfg(test)]
#[path = "routes_tests.rs"]
mod tests;
