//! Picks channels out of interleaved sound, and resamples them into the engine's 10 ms hops.

use crate::dsp::channels::{MostActiveChannel, pick};
use crate::dsp::resample::{Reblocker, UnusableRate};
use crate::engine::Input;
use crate::sense::speakers::{Hop, Side};
use crate::sense::{HOP, RATE_HZ};

/// Channels are counted from 0.
#[derive(Clone, Copy)]
pub enum ChannelSelection {
    /// One channel, or with `None` the one whose level varies most.
    Microphone(Option<usize>),
    /// The left channel and the right, which may be the same.
    Speakers([usize; 2]),
}

pub struct ChannelExtractor {
    selection: ChannelSelection,
    channels: usize,
    most_active: MostActiveChannel,
    reblocker: Reblocker<HOP>,
    /// Only for speakers with two channels.
    left_reblocker: Option<Reblocker<HOP>>,
    left_hops: Vec<Hop>,
    mono: Vec<f32>,
}

impl ChannelExtractor {
    /// The selected channels must exist.
    pub fn new(selection: ChannelSelection, channels: usize, rate_hz: u32) -> Result<Self, UnusableRate> {
        let reblocker = || Reblocker::new(rate_hz, RATE_HZ);
        let left_reblocker = matches!(selection, ChannelSelection::Speakers([left, right]) if left != right)
            .then(reblocker)
            .transpose()?;
        let most_active = MostActiveChannel::new(channels, rate_hz);
        Ok(Self {
            selection,
            channels,
            most_active,
            reblocker: reblocker()?,
            left_reblocker,
            left_hops: Vec::new(),
            mono: Vec::new(),
        })
    }

    pub fn push(&mut self, interleaved: &[f32], mut emit: impl FnMut(Input)) {
        let [left, right] = match self.selection {
            ChannelSelection::Speakers(sides) => sides,
            ChannelSelection::Microphone(channel) => {
                match channel {
                    Some(channel) => pick(interleaved, self.channels, channel, &mut self.mono),
                    None => self.most_active.pick(interleaved, &mut self.mono),
                }
                return self.reblocker.push(&self.mono, |hop| emit(Input::Sound(*hop)));
            }
        };
        if let Some(reblocker) = &mut self.left_reblocker {
            pick(interleaved, self.channels, left, &mut self.mono);
            reblocker.push(&self.mono, |hop| self.left_hops.push(*hop));
        }
        pick(interleaved, self.channels, right, &mut self.mono);
        let mut left_hops = self.left_hops.drain(..);
        self.reblocker.push(&self.mono, |hop| {
            emit(Input::Played(Side::Left, left_hops.next().unwrap_or(*hop)));
            emit(Input::Played(Side::Right, *hop));
        });
    }
}
