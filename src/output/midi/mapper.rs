//! Frames as MIDI messages. No ports or clocks here.

use crate::breath::SourceState;
use crate::config::midi::{Destination, Midi, MidiMapping, Source};
use crate::dsp::ramp;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Frames};

pub const SOLO_S: f64 = 20.0;
const CENTRE: f32 = 64.0;
const DEFAULT_VELOCITY: u8 = 100;
const DEFAULT_LENGTH_S: f64 = 0.1;

/// Takes a message, or returns false if it cannot now. It is then offered again.
pub trait Emit: FnMut(&[u8]) -> bool {}
impl<F: FnMut(&[u8]) -> bool> Emit for F {}

/// One mapping of one person.
struct Lane {
    mapping: MidiMapping,
    /// A person's place, or the number of people for the shared signals.
    group: usize,
    channel: u8,
    /// What the receiver holds, if that is known: a value, or a note's velocity.
    sent: Option<u16>,
    count: Option<f32>,
    note_ends_s: f64,
}

#[derive(Default)]
pub struct Mapper {
    lanes: Vec<Lane>,
    /// The lane that is sent alone, and until when.
    solo: Option<(usize, f64)>,
}

impl Mapper {
    /// Shared signals go on the first person's channel.
    pub fn new(midi: &Midi, people: usize) -> Self {
        let mut lanes = Vec::new();
        for group in 0..=people {
            let Some(channel) = midi.channel_of(if group == people { 0 } else { group }) else { continue };
            let is_shared =
                |own: &MidiMapping| matches!(own.from, Source::Signal(signal) if !signal.is_personal());
            let own = midi.map.iter().filter(|mapping| is_shared(mapping) == (group == people)).cloned();
            lanes.extend(own.map(|mapping| Lane {
                mapping,
                group,
                channel,
                sent: None,
                count: None,
                note_ends_s: 0.0,
            }));
        }
        Self { lanes, solo: None }
    }

    pub fn update(&mut self, now_s: f64, frames: &Frames, group: usize, emit: &mut impl Emit) {
        self.solo.take_if(|(_, until_s)| now_s >= *until_s);
        let person = frames.people.get(group).map(|(_, frame)| frame);
        for (index, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.group == group) {
            match self.solo {
                None => lane.follow(now_s, person.unwrap_or(&frames.shared), person.is_none(), emit),
                Some((alone, _)) if alone == index => lane.sweep(now_s, emit),
                Some(_) => {
                    lane.count = None;
                    if lane.is_note() && lane.sent.is_some() {
                        lane.rest(emit);
                    }
                }
            }
        }
    }

    /// Sends one mapping alone for a while, up and down, so that a host's MIDI learn picks it up with nobody
    /// breathing. False if there is none such.
    pub fn solo(&mut self, now_s: f64, wanted: Option<(u8, Destination)>) -> bool {
        let lane = self.lanes.iter().position(|lane| Some((lane.channel, lane.mapping.to)) == wanted);
        self.solo = lane.map(|lane| (lane, now_s + SOLO_S));
        lane.is_some() == wanted.is_some()
    }

    pub fn rest(&mut self, emit: &mut impl Emit) {
        self.lanes.iter_mut().for_each(|lane| lane.rest(emit));
    }

    /// The receiver is another, so everything is sent afresh.
    pub fn forget_sent(&mut self) {
        self.lanes.iter_mut().for_each(|lane| (lane.sent, lane.note_ends_s) = (None, f64::MIN));
    }
}

/// The value, and whether it counts before anybody is known to be there: a first puff or word must be heard.
fn read(source: Source, frame: &Frame) -> (f32, bool) {
    let mic = SourceState::from_number(frame.number(Signal::MicState));
    let has_mic = !matches!(mic, SourceState::Off | SourceState::Silent | SourceState::Lost)
        && frame.number(Signal::MicLevel) > 0.0;
    match source {
        Source::Breath if has_mic => (frame.number(Signal::BlowStrength), true),
        Source::Breath => (-frame.number(Signal::Flow), false),
        Source::Signal(signal) => (frame.number(signal), signal.matches("/blow") || signal.matches("/voice")),
    }
}

impl Lane {
    fn is_note(&self) -> bool {
        matches!(self.mapping.to, Destination::Note(_))
    }

    fn follow(&mut self, now_s: f64, frame: &Frame, is_shared: bool, emit: &mut impl Emit) {
        let (value, needs_nobody) = read(self.mapping.from, frame);
        let is_there = is_shared || needs_nobody || frame.number(Signal::Present) > 0.0;
        let has_stepped = self.count.replace(value).is_some_and(|before| before != value);
        match (is_there, self.is_note()) {
            (false, _) => self.rest(emit),
            (true, true) => self.play(now_s, has_stepped, emit),
            (true, false) => self.send(self.level_of(value), emit),
        }
    }

    fn sweep(&mut self, now_s: f64, emit: &mut impl Emit) {
        self.count = None;
        if self.is_note() {
            return self.play(now_s, now_s > self.note_ends_s + 0.5, emit);
        }
        let [low, high] = self.mapping.range.unwrap_or([0.0, 127.0]);
        self.send(low + (high - low) * (now_s % 2.0 - 1.0).abs() as f32, emit);
    }

    fn play(&mut self, now_s: f64, strikes: bool, emit: &mut impl Emit) {
        if strikes || now_s >= self.note_ends_s {
            self.rest(emit);
        }
        if strikes {
            self.note_ends_s = now_s + self.mapping.length_s.unwrap_or(DEFAULT_LENGTH_S);
            self.send(self.mapping.velocity.unwrap_or(DEFAULT_VELOCITY).into(), emit);
        }
    }

    fn rest(&mut self, emit: &mut impl Emit) {
        let usual = match self.mapping.to {
            Destination::Note(_) => 0.0,
            Destination::Bend => CENTRE,
            _ => self.level_of(0.0),
        };
        self.send(self.mapping.rest.unwrap_or(usual), emit);
    }

    /// Within 0 to 127.
    fn level_of(&self, value: f32) -> f32 {
        let whole = if let Source::Signal(signal) = self.mapping.from {
            [signal.spec().min, signal.spec().max]
        } else {
            [0.0, 1.0]
        };
        let ([from, to], [low, high]) =
            (self.mapping.from_range.unwrap_or(whole), self.mapping.range.unwrap_or([0.0, 127.0]));
        low + (high - low) * ramp(value, from, to).powf(self.mapping.curve.unwrap_or(1.0))
    }

    fn send(&mut self, level: f32, emit: &mut impl Emit) {
        let fine_controller = self.mapping.fine_controller();
        let wide = match self.mapping.to {
            // The middle of 0 to 127 and the centre, 64, both mean no bend.
            Destination::Bend if level > CENTRE => 8192.0 + (level - CENTRE) * 8191.0 / 63.0,
            Destination::Bend => (level * 8192.0 / 63.5).min(8192.0),
            _ if fine_controller.is_some() => level * 16383.0 / 127.0,
            _ => level.round() * 128.0,
        };
        let value = wide.round() as u16;
        if self.sent == Some(value) {
            return;
        }
        let (coarse, fine, channel) = ((value >> 7) as u8, (value & 0x7f) as u8, self.channel);
        let is_taken = match self.mapping.to {
            Destination::Controller(number) => {
                emit(&[0xb0 | channel, number, coarse])
                    && fine_controller.is_none_or(|own| emit(&[0xb0 | channel, own, fine]))
            }
            Destination::Aftertouch => emit(&[0xd0 | channel, coarse]),
            Destination::Bend => emit(&[0xe0 | channel, fine, coarse]),
            Destination::Note(key) => emit(&[if coarse > 0 { 0x90 } else { 0x80 } | channel, key, coarse]),
        };
        self.sent = is_taken.then_some(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Signal::*;

    struct Rig(Mapper, Frames);

    impl Rig {
        fn new(config: &str, people: usize) -> Self {
            let frames = Frames { people: vec![Default::default(); people], ..Frames::default() };
            let mut rig = Self(Mapper::new(&toml::from_str(config).unwrap(), people), frames);
            rig.at(0.0, &[]);
            rig
        }

        fn at(&mut self, now_s: f64, values: &[(Signal, f32)]) -> Vec<Vec<u8>> {
            self.1.people.iter_mut().for_each(|(_, frame)| frame.set_all(values.iter().copied()));
            let mut sent = Vec::new();
            for group in 0..=self.1.people.len() {
                self.0.update(now_s, &self.1, group, &mut |message: &[u8]| {
                    sent.push(message.to_vec());
                    true
                });
            }
            sent
        }
    }

    #[test]
    fn the_breath_controller_is_the_blow_or_else_the_outward_flow() {
        let mut rig = Rig::new("", 1);
        assert_eq!(rig.at(1.0, &[(MicState, 1.0), (MicLevel, 0.5), (BlowStrength, 1.0)]), [[0xb0, 2, 127]]);
        assert_eq!(rig.at(2.0, &[(MicState, 5.0), (Present, 1.0), (Flow, -0.5)]), [[0xb0, 2, 64]]);
        assert_eq!(rig.at(3.0, &[(Flow, 0.5), (HeartBpm, 70.0)]), [[0xb0, 2, 0], [0xb0, 18, 30]]);
        assert_eq!(rig.at(4.0, &[(Present, 0.0)]), [[0xb0, 18, 0]]);
    }

    #[test]
    fn wide_values_have_their_range_and_curve_and_a_bend_rests_in_the_centre() {
        let map = "map = [{from = '/breath/wave', to = 'cc1', bits = 14, curve = 2}, {from = '/breath/flow', to = 'bend'},
            {from = '/breath/bpm', to = 'aftertouch', from_range = [10, 20], range = [100, 0]}]";
        let mut rig = Rig::new(map, 1);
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
        let mut rig = Rig::new("map = [{from = '/breath/inhales', to = 'note60', length_s = 2}]", 1);
        let (on, off) = ([0x90, 60, 100], [0x80, 60, 0]);
        assert_eq!(rig.at(1.0, &[(Present, 1.0), (Inhales, 1.0)]), [on]);
        assert_eq!(rig.at(2.0, &[(Inhales, 2.0)]), [off, on]);
        assert_eq!((rig.at(3.9, &[]).len(), rig.at(4.0, &[])), (0, vec![off.to_vec()]));
        assert_eq!([rig.at(5.0, &[(Inhales, 3.0)]), rig.at(5.1, &[(Present, 0.0)])], [[on], [off]]);
    }

    #[test]
    fn nobody_shares_a_channel_and_a_solo_is_alone_until_it_ends() {
        let mut rig = Rig::new("channel = 15", 3);
        assert_eq!(rig.at(1.0, &[(Present, 1.0), (Wave, 1.0)]), [[0xbe, 16, 127], [0xbf, 16, 127]]);
        assert!(rig.0.solo(2.0, Some((15, Destination::Controller(17)))));
        assert_eq!([rig.at(2.5, &[(Wave, 0.0)]), rig.at(3.0, &[])], [[[0xbf, 17, 64]], [[0xbf, 17, 0]]]);
        assert_eq!(rig.at(2.0 + SOLO_S, &[]), [[0xbe, 16, 0], [0xbf, 16, 0]]);
    }
}
