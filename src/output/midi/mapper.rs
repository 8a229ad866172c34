//! Frames as MIDI messages. No ports or clocks here.

use crate::config::midi::{Midi, MidiDestination};
use crate::engine::{Frames, Name};
use crate::output::mapping_state::{MappingState, ReceiverDefaults};
use crate::output::{SendCount, SendReason, SentMessage};

pub const SOLO_S: f64 = 20.0;
/// Levels are within this range, whatever the resolution.
const WHOLE_RANGE: [f32; 2] = [0.0, 127.0];
const BEND_CENTRE: f32 = 64.0;
const DEFAULT_VELOCITY: u8 = 100;
const DEFAULT_LENGTH_S: f64 = 0.1;

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL_CHANGE: u8 = 0xb0;
const CHANNEL_PRESSURE: u8 = 0xd0;
const PITCH_BEND: u8 = 0xe0;

/// Queues a message. False if it cannot now, and the message is then offered again.
pub trait Emit: FnMut(&[u8]) -> bool {}
impl<F: FnMut(&[u8]) -> bool> Emit for F {}

/// One mapping of one person.
struct MidiRoute {
    mapped: MappingState,
    to: MidiDestination,
    channel: u8,
    /// The value or velocity that the receiver last got, scaled to 14 bits. `None` if that is unknown.
    last_value: Option<u16>,
    note_ends_s: f64,
    sent: SendCount,
}

#[derive(Default)]
pub struct MidiMapper {
    routes: Vec<MidiRoute>,
    solo: Option<Solo>,
}

/// The one route that is sent while a host learns it.
#[derive(Clone, Copy)]
struct Solo {
    route: usize,
    until_s: f64,
}

impl MidiMapper {
    /// Shared signals go on the first person's channel. Event state is inherited from `before`.
    pub fn new(midi: &Midi, people: &[Name], before: &Self) -> Self {
        let mut routes = Vec::new();
        for group in 0..=people.len() {
            let is_person = group < people.len();
            let Some(channel) = midi.channel_of(if is_person { group } else { 0 }) else { continue };
            for mapping in midi.map.iter().filter(|mapping| mapping.is_personal() == is_person) {
                let Some(to) = mapping.destination() else { continue };
                let mut mapped = MappingState::new(mapping, people, group);
                mapped.inherit_events(before.routes.iter().map(|route| &route.mapped));
                routes.push(MidiRoute {
                    mapped,
                    to,
                    channel,
                    last_value: None,
                    note_ends_s: 0.0,
                    sent: SendCount::default(),
                });
            }
        }
        Self { routes, solo: None }
    }

    pub fn has_events(&self) -> bool {
        self.routes.iter().any(|route| route.mapped.mapping.on.is_some())
    }

    pub fn update(
        &mut self,
        now_s: f64,
        frames: &Frames,
        group: usize,
        reason: SendReason,
        emit: &mut impl Emit,
    ) {
        self.solo.take_if(|solo| now_s >= solo.until_s);
        for (index, route) in
            self.routes.iter_mut().enumerate().filter(|(_, route)| route.mapped.group == group)
        {
            if reason == SendReason::Step && route.mapped.mapping.on.is_none() {
                continue;
            }
            let (events, last_value) = (route.mapped.take_events(now_s, frames, reason), route.last_value);
            match self.solo {
                None => route.follow(now_s, frames, reason, events, emit),
                Some(solo) if solo.route == index => route.sweep(now_s, emit),
                Some(_) if route.is_note() && route.last_value.is_some() => route.rest(emit),
                Some(_) => {}
            }
            if route.last_value != last_value && !route.is_event() {
                route.sent.add(now_s);
            }
        }
    }

    pub fn last_sent(&self, now_s: f64) -> impl Iterator<Item = SentMessage> {
        self.routes.iter().map(move |route| SentMessage {
            to: format!("{}, channel {}", route.to, route.channel + 1),
            from: route.mapped.mapping.from.to_string(),
            arguments: route.shown_value().map_or(String::new(), |value| value.to_string()),
            is_event: route.is_event(),
            count: route.sent.count,
            age_s: route.sent.age_s(now_s),
        })
    }

    /// Sweeps one mapping alone for `SOLO_S`, so that a host's MIDI learn picks it up with nobody breathing. `None`
    /// ends the solo. False if there is no such mapping.
    pub fn solo(&mut self, now_s: f64, wanted: Option<(u8, MidiDestination)>) -> bool {
        let route = self.routes.iter().position(|route| Some((route.channel, route.to)) == wanted);
        self.solo = route.map(|route| Solo { route, until_s: now_s + SOLO_S });
        route.is_some() == wanted.is_some()
    }

    pub fn rest(&mut self, emit: &mut impl Emit) {
        self.routes.iter_mut().for_each(|route| route.rest(emit));
    }

    /// For a new connection: every value is sent again.
    pub fn forget_sent(&mut self) {
        self.routes.iter_mut().for_each(|route| (route.last_value, route.note_ends_s) = (None, f64::MIN));
    }
}

impl MidiRoute {
    fn is_note(&self) -> bool {
        matches!(self.to, MidiDestination::Note(_))
    }

    fn is_event(&self) -> bool {
        self.is_note() || self.mapped.mapping.on.is_some()
    }

    /// From 0 to 127, for the monitor.
    fn shown_value(&self) -> Option<u16> {
        if self.is_event() {
            Some(self.event_value() as u16)
        } else {
            self.last_value.map(|value| value >> 7)
        }
    }

    fn event_value(&self) -> f32 {
        let mapping = &self.mapped.mapping;
        let velocity = f32::from(mapping.velocity.unwrap_or(DEFAULT_VELOCITY));
        mapping.midi_value().filter(|_| !self.is_note()).unwrap_or(velocity)
    }

    fn follow(&mut self, now_s: f64, frames: &Frames, reason: SendReason, events: u32, emit: &mut impl Emit) {
        if !self.is_event() {
            let defaults = ReceiverDefaults { range: Some(WHOLE_RANGE), rest: Some(self.default_rest()) };
            let level = self.mapped.level(0, now_s, frames, reason, defaults);
            return self.send(level, emit);
        }
        // A note without `on` plays a person's breaths or beats, so it needs them present. With `on`, their leaving
        // may itself be the event.
        if self.mapped.mapping.on.is_none() && !self.mapped.is_live(self.mapped.mapping.source(), frames) {
            return self.rest(emit);
        }
        if events > 0 {
            self.sent.add(now_s);
        }
        if self.is_note() {
            return self.play(now_s, events > 0, emit);
        }
        for _ in 0..events {
            self.last_value = None;
            self.send(self.event_value(), emit);
        }
    }

    fn sweep(&mut self, now_s: f64, emit: &mut impl Emit) {
        if self.is_note() {
            return self.play(now_s, now_s > self.note_ends_s + 0.5, emit);
        }
        let [low, high] = self.mapped.mapping.range.unwrap_or(WHOLE_RANGE);
        self.send(low + (high - low) * (now_s % 2.0 - 1.0).abs() as f32, emit);
    }

    fn play(&mut self, now_s: f64, is_triggered: bool, emit: &mut impl Emit) {
        if is_triggered || now_s >= self.note_ends_s {
            self.rest(emit);
        }
        if is_triggered {
            self.note_ends_s = now_s + self.mapped.mapping.length_s.unwrap_or(DEFAULT_LENGTH_S);
            self.send(self.event_value(), emit);
        }
    }

    fn default_rest(&self) -> f32 {
        match self.to {
            MidiDestination::Note(_) => 0.0,
            MidiDestination::Bend => BEND_CENTRE,
            _ => self.mapped.mapping.rescaled(self.mapped.mapping.source(), 0.0, Some(WHOLE_RANGE)),
        }
    }

    /// Sends the resting value. An event has none, but ends its note.
    fn rest(&mut self, emit: &mut impl Emit) {
        if self.mapped.mapping.on.is_none() || (self.is_note() && self.last_value.is_some()) {
            self.send(self.mapped.mapping.rest.unwrap_or(self.default_rest()), emit);
        }
    }

    fn send(&mut self, level: f32, emit: &mut impl Emit) {
        let lsb_controller = self.mapped.mapping.lsb_controller(self.to);
        let value_14_bit = match self.to {
            // The middle of 0 to 127 and the centre, 64, both mean no bend.
            MidiDestination::Bend if level > BEND_CENTRE => 8192.0 + (level - BEND_CENTRE) * 8191.0 / 63.0,
            MidiDestination::Bend => (level * 8192.0 / 63.5).min(8192.0),
            _ if lsb_controller.is_some() => level * 16383.0 / 127.0,
            _ => level.round() * 128.0,
        };
        let value = value_14_bit.round() as u16;
        if self.last_value == Some(value) {
            return;
        }
        let (msb, lsb, channel) = ((value >> 7) as u8, (value & 0x7f) as u8, self.channel);
        let is_queued = match self.to {
            MidiDestination::Controller(number) => {
                emit(&[CONTROL_CHANGE | channel, number, msb])
                    && lsb_controller.is_none_or(|own| emit(&[CONTROL_CHANGE | channel, own, lsb]))
            }
            MidiDestination::Aftertouch => emit(&[CHANNEL_PRESSURE | channel, msb]),
            MidiDestination::Bend => emit(&[PITCH_BEND | channel, lsb, msb]),
            MidiDestination::Note(key) => {
                emit(&[if msb > 0 { NOTE_ON } else { NOTE_OFF } | channel, key, msb])
            }
        };
        self.last_value = is_queued.then_some(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::signals::Signal::{self, *};

    struct MapperRig(MidiMapper, Frames);

    impl MapperRig {
        fn new(config: &str, people: usize) -> Self {
            let frames = Frames { people: vec![Default::default(); people], ..Frames::default() };
            let mut rig = Self(
                MidiMapper::new(&toml::from_str(config).unwrap(), &frames.names(), &MidiMapper::default()),
                frames,
            );
            rig.at(0.0, &[]);
            rig
        }

        fn at(&mut self, now_s: f64, values: &[(Signal, f32)]) -> Vec<Vec<u8>> {
            self.1.people.iter_mut().for_each(|(_, frame)| frame.set_all(values.iter().copied()));
            let mut sent = Vec::new();
            for group in 0..=self.1.people.len() {
                self.0.update(now_s, &self.1, group, SendReason::Frame, &mut |message: &[u8]| {
                    sent.push(message.to_vec());
                    true
                });
            }
            sent
        }
    }

    #[test]
    fn the_breath_controller_is_the_blow_or_else_the_outward_flow() {
        let mut rig = MapperRig::new("", 1);
        assert_eq!(rig.at(1.0, &[(MicState, 1.0), (MicLevel, 0.5), (BlowStrength, 1.0)]), [[0xb0, 2, 127]]);
        assert_eq!(rig.at(2.0, &[(MicState, 5.0), (Present, 1.0), (Flow, -0.5)]), [[0xb0, 2, 64]]);
        assert_eq!(rig.at(3.0, &[(Flow, 0.5), (HeartBpm, 70.0)]), [[0xb0, 2, 0], [0xb0, 18, 30]]);
        assert_eq!(rig.at(4.0, &[(Present, 0.0)]), [[0xb0, 18, 0]]);
    }

    #[test]
    fn wide_values_have_their_range_and_curve_and_a_bend_rests_in_the_centre() {
        let map = "map = [{from = '/breath/wave', to = 'cc1', bits = 14, curve = 2}, {from = '/breath/flow', to = 'bend'},
            {from = '/breath/bpm', to = 'aftertouch', from_range = [10, 20], range = [100, 0]}]";
        let mut rig = MapperRig::new(map, 1);
        let sent = rig.at(1.0, &[(Present, 1.0), (Wave, 0.5), (Bpm, 12.0)]);
        assert_eq!(sent, [vec![0xb0, 1, 32], vec![0xb0, 33, 0], vec![0xd0, 80]]);
        assert_eq!(
            [1.0, -1.0].map(|flow| rig.at(2.0, &[(Flow, flow)])),
            [[[0xe0, 127, 127]], [[0xe0, 0, 0]]]
        );
        assert!(rig.at(3.0, &[(Present, 0.0)]).contains(&vec![0xe0, 0, 64]));
    }

    #[test]
    fn a_note_ends_in_time_before_the_next_or_when_the_person_leaves() {
        let mut rig = MapperRig::new("map = [{from = '/breath/inhales', to = 'note60', length_s = 2}]", 1);
        let (on, off) = ([0x90, 60, 100], [0x80, 60, 0]);
        assert_eq!(rig.at(1.0, &[(Present, 1.0), (Inhales, 1.0)]), [on]);
        assert_eq!(rig.at(2.0, &[(Inhales, 2.0)]), [off, on]);
        assert_eq!((rig.at(3.9, &[]).len(), rig.at(4.0, &[])), (0, vec![off.to_vec()]));
        assert_eq!([rig.at(5.0, &[(Inhales, 3.0)]), rig.at(5.1, &[(Present, 0.0)])], [[on], [off]]);
    }

    #[test]
    fn an_event_sends_its_value_or_its_note_once_and_nothing_else() {
        let map = "map = [{from = '/breath/exhales', to = 'cc20', on = 'step'},
            {from = '/presence/active', to = 'cc64', on = 'rise', value = 100}, {from = '/presence/active', to = 'cc64', on = 'fall', value = 0},
            {from = '/presence/active', to = 'note36', on = 'fall', length_s = 1}]";
        let mut rig = MapperRig::new(map, 1);
        assert_eq!(rig.at(1.0, &[(Present, 1.0), (Exhales, 1.0)]), [[0xb0, 20, 127], [0xb0, 64, 100]]);
        assert_eq!((rig.at(2.0, &[]).len(), rig.at(3.0, &[(Exhales, 2.0)])), (0, vec![vec![0xb0, 20, 127]]));
        assert_eq!(rig.at(4.0, &[(Present, 0.0)]), [[0xb0, 64, 0], [0x90, 36, 100]]);
        assert_eq!((rig.at(4.9, &[]).len(), rig.at(5.0, &[])), (0, vec![vec![0x80, 36, 0]]));
        rig.0.rest(&mut |message: &[u8]| panic!("{message:?} at the exit"));
    }

    #[test]
    fn nobody_gets_the_drums_unasked() {
        let channels = |config| {
            [0, 1, 9, 14, 15].map(|person| toml::from_str::<Midi>(config).unwrap().channel_of(person))
        };
        assert_eq!(channels(""), [Some(0), Some(1), Some(10), Some(15), None]);
        assert_eq!(channels("channel = 10"), [Some(9), Some(10), None, None, None]);
    }

    #[test]
    fn nobody_shares_a_channel_and_a_solo_is_alone_until_it_ends() {
        let mut rig = MapperRig::new("channel = 15", 3);
        assert_eq!(rig.at(1.0, &[(Present, 1.0), (Wave, 1.0)]), [[0xbe, 16, 127], [0xbf, 16, 127]]);
        assert!(rig.0.solo(2.0, Some((15, MidiDestination::Controller(17)))));
        assert_eq!([rig.at(2.5, &[(Wave, 0.0)]), rig.at(3.0, &[])], [[[0xbf, 17, 64]], [[0xbf, 17, 0]]]);
        assert_eq!(rig.at(2.0 + SOLO_S, &[]), [[0xbe, 16, 0], [0xbf, 16, 0]]);
    }
}
