//! MIDI output. Frames go in; MIDI 1.0 channel messages go out to one port, through midir.
//!
//! `mapper.rs` makes the messages under the engine's lock, and the thread in `port.rs` hands them to the system.

mod mapper;
mod port;

use std::sync::Arc;

pub use mapper::{MidiMapper, SOLO_S};
use port::MidiPort;
pub use port::list;

use super::{MAX_LISTED, SendReason, SentToTarget, Sink};
use crate::config::Config;
use crate::config::midi::{Midi, MidiDestination};
use crate::engine::{Frames, Name};
use crate::runtime::{Component, HealthRegistry};

pub struct MidiSink {
    health: Arc<HealthRegistry>,
    port: Option<MidiPort>,
    mapper: MidiMapper,
}

impl MidiSink {
    pub fn new(health: &Arc<HealthRegistry>) -> Self {
        Self { health: Arc::clone(health), port: None, mapper: MidiMapper::default() }
    }

    /// `wanted` is a channel from 1, and a message as the config names it.
    pub fn solo(&mut self, now_s: f64, wanted: Option<(u8, String)>) -> Result<(), String> {
        self.port.as_ref().ok_or("MIDI is off; choose a port first")?;
        let wanted =
            wanted.map(|(channel, to)| to.parse::<MidiDestination>().map(|to| (channel.wrapping_sub(1), to)));
        self.mapper
            .solo(now_s, wanted.transpose()?)
            .then_some(())
            .ok_or_else(|| "breathd sends no such message on that channel".into())
    }

    pub fn last_sent(&self, now_s: f64) -> Option<SentToTarget> {
        let (port, mut all) = (self.port.as_ref()?, self.mapper.last_sent(now_s));
        let messages = all.by_ref().take(MAX_LISTED).collect();
        Some(SentToTarget { target: format!("MIDI: {}", port.wanted), messages, more: all.count() })
    }

    fn rest(&mut self) {
        if let Some(port) = &self.port {
            self.mapper.rest(&mut |message: &[u8]| port.send(message));
        }
    }
}

/// What to tell the user if some people have no channel.
pub fn shortage_of_channels(midi: &Midi, people: &[Name]) -> Option<String> {
    let first = (0..people.len()).find(|&person| midi.channel_of(person).is_none())?;
    Some(format!(
        "there are only 16 channels, of which 10 is for drums, so {} and everybody after them has OSC but no MIDI",
        people[first]
    ))
}

impl Sink for MidiSink {
    /// A port that stays is kept open, so that a host does not lose it.
    fn follow(&mut self, config: &Config, people: &[Name], _: &Frames) {
        self.rest();
        let wanted = config.midi.port_in_use();
        if self.port.as_ref().map(|port| port.wanted.as_str()) != wanted {
            (self.port, self.mapper) = Default::default();
            self.health.forget(|component| *component == Component::Midi);
            self.port = wanted.map(|wanted| MidiPort::open(wanted, &self.health));
        }
        self.mapper = MidiMapper::new(&config.midi, people, &self.mapper);
        match wanted.and(shortage_of_channels(&config.midi, people)) {
            Some(problem) => self.health.failing(Component::MidiChannels, &problem),
            None => self.health.forget(|component| *component == Component::MidiChannels),
        }
    }

    fn wants(&self, _: f64, reason: SendReason) -> bool {
        self.port.is_some()
            && reason != SendReason::Sample
            && (reason != SendReason::Step || self.mapper.has_events())
    }

    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason) {
        let Some(port) = &self.port else { return };
        if port.take_newly_connected() {
            self.mapper.forget_sent();
        }
        self.mapper.update(now_s, frames, group, reason, &mut |message: &[u8]| port.send(message));
    }

    fn close(&mut self, _: &Frames) {
        self.rest();
        self.port.take().into_iter().for_each(MidiPort::finish);
    }
}
