//! The messages that `run --midi` would send, as a Standard MIDI File with a track for each person.

use midly::live::LiveEvent;
use midly::{Format, Header, MetaMessage, Timing, TrackEvent, TrackEventKind};

use super::Player;
use crate::config::Config;
use crate::output::Occasion;
use crate::output::midi::Mapper;

/// At 120 beats a minute, which hosts start with, this makes a tick a millisecond.
const TICKS_PER_BEAT: u16 = 500;
const BEAT_US: u32 = 500_000;

/// A message with its tick, in 8 bytes, since a file is written only once its tracks are whole.
type Timed = (u32, [u8; 3]);

pub fn midi_file(player: &mut Player, config: &Config) -> anyhow::Result<Vec<u8>> {
    let mut mapper = Mapper::new(&config.midi, &player.people, &Mapper::default());
    let (mut channels, mut start_s, mut tick) = (<[Vec<Timed>; 16]>::default(), None, 0);
    let mut keep = |tick, message: &[u8]| {
        channels[usize::from(message[0] & 0x0f)]
            .push((tick, [message[0], message[1], *message.get(2).unwrap_or(&0)]));
        true
    };
    player.play(config.osc.hz, |t_s, frames, _| {
        tick = ((t_s - *start_s.get_or_insert(t_s)) * 1000.0).round() as u32;
        for group in 0..=frames.people.len() {
            mapper.update(t_s, frames, group, Occasion::Frame, &mut |message: &[u8]| keep(tick, message));
        }
        Ok(())
    })?;
    mapper.rest(&mut |message: &[u8]| keep(tick, message));

    let tracks = player.people.iter().enumerate().filter_map(|(index, name)| {
        let title = MetaMessage::TrackName(if name.is_empty() { b"breathd" } else { name.as_bytes() });
        let opening = [title].into_iter().chain((index == 0).then_some(MetaMessage::Tempo(BEAT_US.into())));
        let messages =
            channels[usize::from(config.midi.channel_of(index)?)].iter().filter_map(|(at, bytes)| {
                let Ok(LiveEvent::Midi { channel, message }) = LiveEvent::parse(bytes) else { return None };
                Some((*at, TrackEventKind::Midi { channel, message }))
            });
        let all = opening.map(|meta| (0, TrackEventKind::Meta(meta))).chain(messages);
        let events =
            all.chain([(tick, TrackEventKind::Meta(MetaMessage::EndOfTrack))]).scan(0, |last, (at, kind)| {
                Some(TrackEvent { delta: (at - std::mem::replace(last, at)).into(), kind })
            });
        Some(events.collect::<Vec<_>>())
    });
    let (tracks, mut file) = (tracks.collect::<Vec<_>>(), Vec::new());
    let format = if tracks.len() > 1 { Format::Parallel } else { Format::SingleTrack };
    midly::write_std(&Header::new(format, Timing::Metrical(TICKS_PER_BEAT.into())), &tracks, &mut file)?;
    Ok(file)
}
