//! Microphones through cpal: one stream for each device, shared by everybody on its channels.

mod capture;
mod device;

use std::time::{Duration, Instant};

use capture::Capture;
pub use device::{Listed, list};

use super::Feed;
use crate::dsp::resample::{Hopper, pick_channel};
use crate::engine::{Input, Name};
use crate::runtime::{Part, Sensor, Stop};
use crate::sense::{HOP, RATE_HZ};

const RETRY: Duration = Duration::from_secs(1);
/// A stream that delivers nothing for this long is opened again.
const STALL: Duration = Duration::from_secs(2);
/// Some systems swap in another device without a word when one is unplugged, so its presence is checked.
const PRESENCE_CHECK: Duration = Duration::from_secs(2);

/// A device's name, and who is on which channel, counted from 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub device: String,
    pub people: Vec<(Name, Option<usize>)>,
}

pub fn listen(plan: &Plan, feed: &Feed, stop: &Stop) {
    let mut last_device = None;
    loop {
        let Err(problem) = follow(plan, feed, stop, &mut last_device) else { return };
        for (person, _) in &plan.people {
            feed.board.failing(Part::Source(person.clone(), Sensor::Mic), &problem);
        }
        if !stop.sleep(RETRY) {
            return;
        }
    }
}

/// Runs one stream until it fails or is asked to stop.
fn follow(plan: &Plan, feed: &Feed, stop: &Stop, last_device: &mut Option<String>) -> Result<(), String> {
    let found = device::find(&plan.device)?;
    let highest_channel = plan.people.iter().filter_map(|(_, channel)| *channel).max();
    let mut capture = Capture::open(&found, highest_channel.unwrap_or(1))?;
    let is_new = last_device.replace(found.name.clone()).is_none_or(|last| last != found.name);
    let mut listeners = Vec::new();
    for (person, channel) in &plan.people {
        if let Some(channel) = channel.filter(|&channel| channel > capture.channels) {
            let problem =
                format!("{:?} has no channel {channel}; choose one up to {}", found.name, capture.channels);
            feed.board.failing(Part::Source(person.clone(), Sensor::Mic), &problem);
            continue;
        }
        if is_new {
            feed.inbox.input(person, Input::NewMicrophone);
        }
        let hopper = Hopper::<HOP>::new(capture.rate_hz, RATE_HZ);
        listeners.push((
            person,
            channel.map(|c| c - 1),
            hopper.map_err(|e| format!("{:?}: {e}", found.name))?,
        ));
    }

    let (mut interleaved, mut mono, mut has_delivered) = (Vec::new(), Vec::new(), false);
    let (mut last_sound, mut last_check) = (Instant::now(), Instant::now());
    while !stop.is_asked() {
        capture.wait_and_read(&mut interleaved, &feed.board)?;
        if !interleaved.is_empty() {
            last_sound = Instant::now();
            if !std::mem::replace(&mut has_delivered, true) {
                for (person, ..) in &listeners {
                    feed.board.working(Part::Source((*person).clone(), Sensor::Mic), Some(&found.name));
                }
            }
        } else if last_sound.elapsed() > STALL {
            return Err(format!(
                "{:?} delivers no sound; check its cable and that no program has it alone",
                found.name
            ));
        }
        for (person, channel, hopper) in &mut listeners {
            pick_channel(&interleaved, capture.channels, *channel, &mut mono);
            hopper.push(&mono, |hop| feed.inbox.input(person, Input::Sound(*hop)));
        }
        if last_check.elapsed() > PRESENCE_CHECK {
            found.check_still_chosen(&plan.device)?;
            last_check = Instant::now();
        }
    }
    Ok(())
}
