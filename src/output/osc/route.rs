//! One OSC address of one target: its message, which is kept encoded and updated from the signals.

use rosc::{OscMessage, OscPacket, OscType};

use crate::config::{ArgumentType, Mapping, MappingSource};
use crate::engine::signals::{Kind, Signal};
use crate::engine::{Frame, Frames, Value};
use crate::output::mapping_state::{MappingState, ReceiverDefaults};
use crate::output::{SendCount, SendReason, SentMessage};

pub enum RouteContent {
    /// An unmapped signal. Most are unchanged in a frame, and comparing with `last_sent` is the cheapest test.
    Plain {
        signal: Signal,
        last_sent: f32,
    },
    Mapped(Box<MappingState>),
}

pub struct Route {
    pub content: RouteContent,
    /// It is sent with each accelerometer sample, and at no other time.
    pub follows_sensor: bool,
    pub sent: SendCount,
    /// Always a message. A plain number is not kept here, but written over the last four bytes of `encoded`.
    packet: OscPacket,
    encoded: Vec<u8>,
}

impl Route {
    pub fn new(addr: String, content: RouteContent, follows_sensor: bool) -> Self {
        let args = match &content {
            RouteContent::Mapped(mapped) if mapped.mapping.on.is_some() => event_arguments(&mapped.mapping),
            RouteContent::Mapped(mapped) => vec![OscType::Nil; mapped.mapping.from.list.len()],
            RouteContent::Plain { .. } => vec![OscType::Nil],
        };
        let packet = OscPacket::Message(OscMessage { addr, args });
        let mut route =
            Self { content, follows_sensor, sent: SendCount::default(), packet, encoded: Vec::new() };
        route.encode();
        route
    }

    pub fn mapped(&self) -> Option<&MappingState> {
        if let RouteContent::Mapped(mapped) = &self.content { Some(mapped) } else { None }
    }

    pub fn is_event(&self) -> bool {
        self.mapped().is_some_and(|mapped| mapped.mapping.on.is_some())
    }

    /// Whether it changes only now and then, as a phase or a counter does.
    pub fn is_discrete(&self) -> bool {
        match &self.content {
            RouteContent::Plain { signal, .. } => signal.spec().kind != Kind::Float,
            RouteContent::Mapped(mapped) => {
                mapped.mapping.smooth_s.is_none()
                    && mapped.mapping.from.list.iter().all(|own| own.kind() != Kind::Float)
            }
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.encoded
    }

    /// Updates a route that is not an event, and returns whether its message changed. `frame` is that of its group.
    pub fn update(&mut self, now_s: f64, frames: &Frames, frame: &Frame, reason: SendReason) -> bool {
        let OscPacket::Message(OscMessage { args, .. }) = &mut self.packet else { return false };
        let has_changed = match &mut self.content {
            RouteContent::Plain { signal, .. } if signal.spec().kind == Kind::Name => {
                set_text(&mut args[0], frame.text(*signal))
            }
            RouteContent::Plain { signal, last_sent } => {
                if std::mem::replace(last_sent, frame.number(*signal)) == *last_sent {
                    return false;
                }
                let number = to_osc(frame.value(*signal));
                match (&args[0], number, self.encoded.last_chunk_mut()) {
                    (OscType::Float(_), OscType::Float(number), Some(sent)) => *sent = number.to_be_bytes(),
                    (OscType::Int(_), OscType::Int(number), Some(sent)) => *sent = number.to_be_bytes(),
                    (_, number, _) => {
                        args[0] = number;
                        self.encode();
                    }
                }
                return true;
            }
            RouteContent::Mapped(mapped) => {
                args.iter_mut().enumerate().fold(false, |has_changed, (index, argument)| {
                    let source = mapped.mapping.from.list[index];
                    if source.kind() == Kind::Name {
                        return set_text(argument, mapped.frame(source, frames).text(source.signal()))
                            | has_changed;
                    }
                    let level = mapped.level(index, now_s, frames, reason, ReceiverDefaults::default());
                    let new = typed(&mapped.mapping, source, level);
                    (std::mem::replace(argument, new) != *argument) | has_changed
                })
            }
        };
        if has_changed {
            self.encode();
        }
        has_changed
    }

    fn encode(&mut self) {
        self.encoded.clear();
        let Ok(_) = rosc::encoder::encode_into(&self.packet, &mut self.encoded);
    }

    pub fn last_sent(&self, now_s: f64) -> Option<SentMessage> {
        let Ok((_, OscPacket::Message(message))) = rosc::decoder::decode_udp(&self.encoded) else {
            return None;
        };
        let written = |argument: &OscType| match argument {
            OscType::Float(number) => format!("{number:.3}"),
            OscType::Int(number) => number.to_string(),
            OscType::Bool(is_true) => is_true.to_string(),
            OscType::String(text) => format!("{text:?}"),
            _ => String::new(),
        };
        Some(SentMessage {
            from: self.mapped().map(|mapped| mapped.mapping.from.to_string()).unwrap_or_default(),
            arguments: message.args.iter().map(written).collect::<Vec<_>>().join(" "),
            to: message.addr,
            is_event: self.is_event(),
            count: self.sent.count,
            age_s: self.sent.age_s(now_s),
        })
    }
}

/// Returns whether the argument changed.
fn set_text(argument: &mut OscType, text: &str) -> bool {
    let has_changed = !matches!(argument, OscType::String(sent) if sent == text);
    if has_changed {
        *argument = OscType::String(text.to_owned());
    }
    has_changed
}

/// Without a `type`, a value that is rescaled or smoothed is a float, and any other is as the signal is.
fn typed(mapping: &Mapping, source: MappingSource, level: f32) -> OscType {
    let range = mapping.output_range(source, None);
    let is_whole = source.kind() != Kind::Float && range.is_none() && mapping.smooth_s.is_none();
    let [low, high] = range.unwrap_or(if is_whole { [0.0, 1.0] } else { source.whole_range() });
    match mapping.argument_type.unwrap_or(if is_whole { ArgumentType::Int } else { ArgumentType::Float }) {
        ArgumentType::Float => OscType::Float(level),
        ArgumentType::Int => OscType::Int(level.round() as i32),
        ArgumentType::Bool => OscType::Bool(level >= low.midpoint(high)),
    }
}

/// An event's fixed arguments, with the numbers converted to the mapping's `type`.
fn event_arguments(mapping: &Mapping) -> Vec<OscType> {
    let converted = |argument: &OscType| match (argument, mapping.argument_type) {
        (&OscType::Int(number), Some(ArgumentType::Float)) => OscType::Float(number as f32),
        (&OscType::Float(number), Some(ArgumentType::Int)) => OscType::Int(number.round() as i32),
        (&OscType::Int(number), Some(ArgumentType::Bool)) => OscType::Bool(number != 0),
        (&OscType::Float(number), Some(ArgumentType::Bool)) => OscType::Bool(number != 0.0),
        (argument, _) => argument.clone(),
    };
    mapping.value.iter().flat_map(|value| &value.list).map(converted).collect()
}

pub fn to_osc(value: Value) -> OscType {
    match value {
        Value::Float(value) => OscType::Float(value),
        Value::Int(value) => OscType::Int(value),
        Value::Name(name) => OscType::String(name.to_owned()),
    }
}
