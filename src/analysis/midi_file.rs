//! The messages that `run --midi` would send, as a Standard MIDI File with a track for each person.

use super::Player;
use crate::config::Config;
use crate::output::SendReason;
use crate::output::midi::MidiMapper;

/// At 120 beats a minute, which a file without a tempo has, this makes a tick a millisecond.
const TICKS_PER_BEAT: u16 = 500;
const TRACK_NAME: [u8; 2] = [0xFF, 0x03];
const END_OF_TRACK: [u8; 3] = [0xFF, 0x2F, 0];

/// A track's length stands before it, so it is kept until it is whole. As bytes, an hour of it takes about a megabyte.
#[derive(Default)]
struct MidiTrack {
    bytes: Vec<u8>,
    tick: u32,
}

impl MidiTrack {
    fn add(&mut self, tick: u32, message: &[u8]) {
        push_number(&mut self.bytes, tick - std::mem::replace(&mut self.tick, tick));
        self.bytes.extend(message);
    }
}

/// Seven bits to a byte, of which all but the last have their top bit set.
fn push_number(bytes: &mut Vec<u8>, number: u32) {
    let higher = [21, 14, 7].into_iter().map(|shift| number >> shift).filter(|&rest| rest > 0);
    bytes.extend(higher.map(|rest| rest as u8 | 0x80).chain([number as u8 & 0x7F]));
}

pub fn midi_file(player: &mut Player, config: &Config) -> anyhow::Result<Vec<u8>> {
    let mut mapper = MidiMapper::new(&config.midi, &player.people, &MidiMapper::default());
    let (mut channels, mut start_s, mut tick) = (<[MidiTrack; 16]>::default(), None, 0);
    let used: Vec<_> =
        (0..player.people.len()).map_while(|index| config.midi.channel_of(index).map(usize::from)).collect();
    for (&channel, name) in used.iter().zip(&player.people) {
        let (title, track) = (if name.is_empty() { "breathd" } else { name }, &mut channels[channel]);
        track.add(0, &TRACK_NAME);
        push_number(&mut track.bytes, title.len() as u32);
        track.bytes.extend(title.as_bytes());
    }
    let mut keep = |tick, message: &[u8]| {
        channels[usize::from(message[0] & 0x0f)].add(tick, message);
        true
    };
    player.play(config.osc.hz, |t_s, frames, _| {
        tick = tick.max(((t_s - *start_s.get_or_insert(t_s)) * 1000.0).round() as u32);
        for group in 0..=frames.people.len() {
            mapper.update(t_s, frames, group, SendReason::Frame, &mut |message: &[u8]| keep(tick, message));
        }
        Ok(())
    })?;
    mapper.rest(&mut |message: &[u8]| keep(tick, message));

    let header = [u16::from(used.len() > 1), used.len() as u16, TICKS_PER_BEAT].map(u16::to_be_bytes);
    let mut file = [b"MThd\0\0\0\x06", header.as_flattened()].concat();
    for channel in used {
        let mut track = std::mem::take(&mut channels[channel]);
        track.add(tick, &END_OF_TRACK);
        file.extend(b"MTrk".iter().chain(&(track.bytes.len() as u32).to_be_bytes()).chain(&track.bytes));
    }
    Ok(file)
}
