//! Reads a sound file as timed inputs for the engine.

use std::collections::VecDeque;

use anyhow::{anyhow, bail};

use super::channel_extractor::{ChannelExtractor, ChannelSelection};
use super::file::AudioFile;
use crate::config::Speakers;
use crate::engine::Input;
use crate::sense::speakers::Side;
use crate::sense::{HOP, RATE_HZ};

pub struct SoundTrack {
    pub file: AudioFile,
    extractor: ChannelExtractor,
    interleaved: Vec<f32>,
    inputs: VecDeque<Input>,
    hop_count: u64,
}

impl SoundTrack {
    /// `channel` is counted from 1.
    pub fn of_microphone(file: AudioFile, channel: Option<usize>) -> anyhow::Result<Self> {
        if let Some(channel) = channel.filter(|channel| !(1..=file.channels()).contains(channel)) {
            bail!("it has no channel {channel}; choose one from 1 to {}", file.channels());
        }
        Self::new(file, ChannelSelection::Microphone(channel.map(|channel| channel - 1)))
    }

    pub fn of_speakers(file: AudioFile, speakers: &Speakers) -> anyhow::Result<Self> {
        let sides = speakers.sides_among(file.channels()).map_err(|problem| anyhow!("it {problem}"))?;
        Self::new(file, ChannelSelection::Speakers(sides))
    }

    fn new(file: AudioFile, selection: ChannelSelection) -> anyhow::Result<Self> {
        let extractor = ChannelExtractor::new(selection, file.channels(), file.rate_hz())?;
        Ok(Self { file, extractor, interleaved: Vec::new(), inputs: VecDeque::new(), hop_count: 0 })
    }

    /// A hop's time is its end, when a device would have delivered it.
    pub fn next(&mut self) -> anyhow::Result<Option<(f64, Input)>> {
        while self.inputs.is_empty() && self.file.read(&mut self.interleaved)? {
            self.extractor.push(&self.interleaved, |input| self.inputs.push_back(input));
        }
        let input = self.inputs.pop_front();
        self.hop_count += u64::from(!matches!(input, Some(Input::Played(Side::Right, _))));
        Ok(input.map(|input| ((self.hop_count * HOP as u64) as f64 / f64::from(RATE_HZ), input)))
    }
}
