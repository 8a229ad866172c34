//! From a device's or a file's interleaved sound to the engine's inputs.

use crate::dsp::channels::{MostActiveChannel, pick};
use crate::dsp::resample::{Reblocker, UnusableRate};
use crate::engine::Input;
use crate::sense::speakers::{Hop, Side};
use crate::sense::{HOP, RATE_HZ};

/// Channels are counted from 0.
#[derive(Clone, Copy)]
pub enum Role {
    /// One channel, or the liveliest.
    Microphone(Option<usize>),
    /// The left channel and the right, which may be the same.
    Speakers([usize; 2]),
}

pub struct Splitter {
    role: Role,
    channels: usize,
    liveliest: MostActiveChannel,
    hopper: Reblocker<HOP>,
    /// Only for speakers with two channels.
    left_hopper: Option<Reblocker<HOP>>,
    left_hops: Vec<Hop>,
    mono: Vec<f32>,
}

impl Splitter {
    /// The role's channels must exist.
    pub fn new(role: Role, channels: usize, rate_hz: u32) -> Result<Self, UnusableRate> {
        let hopper = || Reblocker::new(rate_hz, RATE_HZ);
        let left_hopper =
            matches!(role, Role::Speakers([left, right]) if left != right).then(hopper).transpose()?;
        let liveliest = MostActiveChannel::new(channels, rate_hz);
        Ok(Self {
            role,
            channels,
            liveliest,
            hopper: hopper()?,
            left_hopper,
            left_hops: Vec::new(),
            mono: Vec::new(),
        })
    }

    pub fn push(&mut self, interleaved: &[f32], mut give: impl FnMut(Input)) {
        let [left, right] = match self.role {
            Role::Speakers(sides) => sides,
            Role::Microphone(channel) => {
                match channel {
                    Some(channel) => pick(interleaved, self.channels, channel, &mut self.mono),
                    None => self.liveliest.pick(interleaved, &mut self.mono),
                }
                return self.hopper.push(&self.mono, |hop| give(Input::Sound(*hop)));
            }
        };
        if let Some(hopper) = &mut self.left_hopper {
            pick(interleaved, self.channels, left, &mut self.mono);
            hopper.push(&self.mono, |hop| self.left_hops.push(*hop));
        }
        pick(interleaved, self.channels, right, &mut self.mono);
        let mut left_hops = self.left_hops.drain(..);
        self.hopper.push(&self.mono, |hop| {
            give(Input::Played(Side::Left, left_hops.next().unwrap_or(*hop)));
            give(Input::Played(Side::Right, *hop));
        });
    }
}
