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
use crate::config::{Config, DEFAULT_MIC, Speakers};
use crate::engine::{Input, Name, Source};
use crate::runtime::{Part, Stop};

const RETRY: Duration = Duration::from_secs(1);
/// A microphone that delivers nothing for this long is opened again. An output may, while nothing plays.
const STALL: Duration = Duration::from_secs(2);
/// Some systems swap in another device without a word when one is unplugged, so its presence is checked.
const PRESENCE_CHECK: Duration = Duration::from_secs(2);
/// Sound that has piled up is shared out in pieces this long, so that the speakers' channels stay in step with the
/// microphone's.
const PIECE_FRAMES: usize = 1024;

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

/// Who takes what from which device. On a shared device the speakers come first, so that the microphone's sound
/// need not wait for them.
pub fn taps(config: &Config) -> Vec<(Wanted, Name, Tap)> {
    let speakers = match config.speakers.device.as_str() {
        name if name.eq_ignore_ascii_case(DEFAULT_MIC) => Wanted::DefaultOutput,
        name => Wanted::Input(name.to_owned()),
    };
    let mut taps = Vec::new();
    for binding in config.bindings() {
        if binding.speakers {
            taps.push((speakers.clone(), binding.name.clone(), Tap::Speakers(config.speakers.clone())));
        }
        taps.extend(
            binding.mic.map(|(name, channel)| (Wanted::Input(name), binding.name, Tap::Microphone(channel))),
        );
    }
    taps
}

struct Listener {
    person: Name,
    tap: Tap,
    /// For the open stream; an error if that lacks the channel.
    splitter: Option<Result<Splitter, String>>,
    /// The device that this person last heard.
    device: Option<String>,
}

/// Everybody on one device. They come and go while its stream runs on.
struct Listeners<'a> {
    wanted: &'a Wanted,
    feed: Feed,
    all: Vec<Listener>,
}

pub fn listen(wanted: &Wanted, feed: &Feed, stop: &Stop) {
    let mut listeners = Listeners { wanted, feed: feed.clone(), all: Vec::new() };
    listeners.feed.config.mark_changed();
    while !stop.is_asked() {
        if let Err(problem) = listeners.run_stream(stop) {
            listeners.all.iter().for_each(|own| feed.board.failing(own.tap.part(&own.person), &problem));
            stop.sleep(RETRY);
        }
    }
    feed.board.forget(|part| listeners.all.iter().any(|own| own.tap.part(&own.person) == *part));
}

impl Listeners<'_> {
    /// Returns whether the config has changed.
    fn follow_config(&mut self) -> bool {
        if !self.feed.config.has_changed().unwrap_or(false) {
            return false;
        }
        let (taps, mut before) = (taps(&self.feed.config.borrow_and_update()), std::mem::take(&mut self.all));
        for (_, person, tap) in taps.into_iter().filter(|(device, ..)| device == self.wanted) {
            let staying = before.extract_if(.., |old| old.person == person && old.tap == tap).next();
            self.all.push(staying.unwrap_or(Listener { person, tap, splitter: None, device: None }));
        }
        self.feed.board.forget(|part| before.iter().any(|gone| gone.tap.part(&gone.person) == *part));
        true
    }

    fn highest_channel(&self) -> usize {
        self.all.iter().filter_map(|own| own.tap.highest_channel()).max().unwrap_or(1)
    }

    /// Runs until the stream fails, lacks a newcomer's channel, or is asked to stop.
    fn run_stream(&mut self, stop: &Stop) -> Result<(), String> {
        self.follow_config();
        let (mut found, asked_for) = (device::find(self.wanted)?, self.highest_channel());
        let mut capture = found.open(asked_for)?;
        self.all.iter_mut().for_each(|own| own.splitter = None);
        let (mut interleaved, mut last_sound, mut last_check) = (Vec::new(), Instant::now(), Instant::now());
        while !stop.is_asked() {
            if self.follow_config() && self.highest_channel() > asked_for.max(capture.channels) {
                break;
            }
            interleaved.clear();
            capture
                .stream
                .wait_and_read(&mut interleaved, &self.feed.board)
                .map_err(|broken| broken.to_string())?;
            let is_check_due = last_check.elapsed() > PRESENCE_CHECK;
            if !interleaved.is_empty() || found.device.is_output() {
                last_sound = Instant::now();
                let format = (capture.channels, capture.rate_hz);
                let mut pieces = interleaved.chunks(PIECE_FRAMES * capture.channels.max(1));
                for piece in std::iter::once(pieces.next().unwrap_or_default()).chain(pieces) {
                    for listener in &mut self.all {
                        listener.hear(piece, (&found.name, format), is_check_due, &self.feed);
                    }
                }
            } else if last_sound.elapsed() > STALL {
                return Err(format!(
                    "{:?} delivers no sound; check its cable and that no program has it alone",
                    found.name
                ));
            }
            if is_check_due {
                found.check_still_chosen(self.wanted)?;
                last_check = Instant::now();
            }
        }
        Ok(())
    }
}

impl Listener {
    /// It reports now and then, since the device that this person came from may have wiped their place on the board.
    fn hear(
        &mut self,
        interleaved: &[f32],
        (device, format): (&str, (usize, u32)),
        reports: bool,
        feed: &Feed,
    ) {
        let (reports, (channels, rate_hz)) = (reports || self.splitter.is_none(), format);
        let splitter = self.splitter.get_or_insert_with(|| {
            let role = self.tap.role_among(channels).map_err(|problem| format!("{device:?} {problem}"))?;
            if self.device.replace(device.into()).as_deref() != Some(device)
                && matches!(role, Role::Microphone(_))
            {
                feed.inbox.input(&self.person, Input::NewMicrophone);
            }
            Splitter::new(role, channels, rate_hz).map_err(|error| format!("{device:?}: {error}"))
        });
        match splitter {
            Ok(_) if reports => feed.board.working(self.tap.part(&self.person), Some(device)),
            Err(problem) if reports => feed.board.failing(self.tap.part(&self.person), problem),
            _ => {}
        }
        splitter
            .iter_mut()
            .for_each(|own| own.push(interleaved, |input| feed.inbox.input(&self.person, input)));
    }
}
