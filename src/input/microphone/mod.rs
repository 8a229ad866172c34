//! Microphones, and what the speakers play: one stream for each device, shared by everybody on its channels.

mod device;
mod host;
#[cfg(target_os = "linux")]
mod pulse;
mod ring;
mod stream;
mod system;

use std::time::{Duration, Instant};

pub use device::{Listed, Wanted, list};

use super::Feed;
use super::splitter::{Role, Splitter};
use crate::config::Speakers;
use crate::engine::{Input, Name, Source};
use crate::runtime::{Part, Stop};

const RETRY: Duration = Duration::from_secs(1);
/// A microphone that delivers nothing for this long is opened again. An output may, while nothing plays.
const STALL: Duration = Duration::from_secs(2);
/// Some systems swap in another device without a word when one is unplugged, so its presence is checked.
const PRESENCE_CHECK: Duration = Duration::from_secs(2);

/// What one person takes from a device.
#[derive(Clone, Debug, PartialEq)]
pub enum Tap {
    /// One channel, counted from 1, or the liveliest.
    Microphone(Option<usize>),
    Speakers(Speakers),
}

impl Tap {
    fn highest_channel(&self) -> Option<usize> {
        match self {
            Self::Microphone(channel) => *channel,
            Self::Speakers(speakers) => speakers.channels.iter().copied().max(),
        }
    }

    fn role_among(&self, channels: usize) -> Result<Role, String> {
        match self {
            Self::Microphone(Some(channel)) if *channel > channels => {
                Err(format!("has no channel {channel}; choose one up to {channels}"))
            }
            Self::Microphone(channel) => Ok(Role::Microphone(channel.map(|channel| channel - 1))),
            Self::Speakers(speakers) => speakers.sides_among(channels).map(Role::Speakers),
        }
    }

    pub fn part(&self, person: &Name) -> Part {
        match self {
            Self::Microphone(_) => Part::Source(person.clone(), Source::Mic),
            Self::Speakers(_) => Part::Speakers(person.clone()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct MicrophonePlan {
    pub device: Wanted,
    pub taps: Vec<(Name, Tap)>,
}

pub fn listen(plan: &MicrophonePlan, feed: &Feed, stop: &Stop) {
    let mut last_device = None;
    loop {
        let Err(problem) = follow(plan, feed, stop, &mut last_device) else { return };
        for (person, tap) in &plan.taps {
            feed.board.failing(tap.part(person), &problem);
        }
        if !stop.sleep(RETRY) {
            return;
        }
    }
}

/// Runs one stream until it fails or is asked to stop.
fn follow(
    plan: &MicrophonePlan,
    feed: &Feed,
    stop: &Stop,
    last_device: &mut Option<String>,
) -> Result<(), String> {
    let mut found = device::find(&plan.device)?;
    let highest_channel = plan.taps.iter().filter_map(|(_, tap)| tap.highest_channel()).max();
    let mut capture = found.open(highest_channel.unwrap_or(1))?;
    let is_new = last_device.replace(found.name.clone()).is_none_or(|last| last != found.name);
    let mut listeners = Vec::new();
    for (person, tap) in &plan.taps {
        match tap.role_among(capture.channels) {
            Err(problem) => feed.board.failing(tap.part(person), &format!("{:?} {problem}", found.name)),
            Ok(role) => {
                if is_new && matches!(role, Role::Microphone(_)) {
                    feed.inbox.input(person, Input::NewMicrophone);
                }
                let splitter = Splitter::new(role, capture.channels, capture.rate_hz);
                listeners.push((
                    person,
                    tap,
                    splitter.map_err(|error| format!("{:?}: {error}", found.name))?,
                ));
            }
        }
    }

    let (mut interleaved, mut has_delivered) = (Vec::new(), false);
    let (mut last_sound, mut last_check) = (Instant::now(), Instant::now());
    while !stop.is_asked() {
        interleaved.clear();
        capture.stream.wait_and_read(&mut interleaved, &feed.board).map_err(|broken| broken.to_string())?;
        if !interleaved.is_empty() || found.device.is_output() {
            last_sound = Instant::now();
            if !std::mem::replace(&mut has_delivered, true) {
                listeners
                    .iter()
                    .for_each(|(person, tap, _)| feed.board.working(tap.part(person), Some(&found.name)));
            }
        } else if last_sound.elapsed() > STALL {
            return Err(format!(
                "{:?} delivers no sound; check its cable and that no program has it alone",
                found.name
            ));
        }
        for (person, _, splitter) in &mut listeners {
            splitter.push(&interleaved, |input| feed.inbox.input(person, input));
        }
        if last_check.elapsed() > PRESENCE_CHECK {
            found.check_still_chosen(&plan.device)?;
            last_check = Instant::now();
        }
    }
    Ok(())
}
