//! Microphones, and what the speakers play: one stream for each device, shared by everybody on its channels.

mod device;
mod host;
#[cfg(target_os = "linux")]
mod pulse;
mod ring;
pub mod sharing;
mod stream;
mod system;

use std::time::{Duration, Instant};

pub use device::{DeviceSpec, Devices, Listed, list};
use sharing::Tap;
pub use sharing::taps;
use system::Capture;

use super::AdapterContext;
use super::splitter::{Role, Splitter};
use crate::engine::{Input, Name};
use crate::runtime::Stop;

const RETRY: Duration = Duration::from_secs(1);
/// A microphone that delivers nothing for this long is opened again. An output may, while nothing plays.
const STALL: Duration = Duration::from_secs(2);
/// Some systems swap in another device without a word when one is unplugged, so its presence is checked.
const PRESENCE_CHECK: Duration = Duration::from_secs(2);
/// Sound that has piled up is shared out in pieces this long, so that the speakers' channels stay in step with the
/// microphone's.
const PIECE_FRAMES: usize = 1024;

struct Listener {
    person: Name,
    tap: Tap,
    /// Somebody else has this sound.
    conflict: Option<String>,
    /// For the open stream; an error if that lacks the channel.
    splitter: Option<Result<Splitter, String>>,
    /// The device that this person last heard.
    device: Option<String>,
}

/// Everybody on one device. They come and go while its stream runs on. If the config has several names for the
/// device, the first of them serves them all, and the others wait.
struct Listeners<'a> {
    wanted: &'a DeviceSpec,
    context: AdapterContext,
    all: Vec<Listener>,
    /// The config names other devices too, which may turn out to be this one.
    has_others: bool,
}

pub fn listen(wanted: &DeviceSpec, context: &AdapterContext, stop: &Stop) {
    let mut listeners = Listeners { wanted, context: context.clone(), all: Vec::new(), has_others: false };
    while !stop.is_asked() {
        if let Err(problem) = listeners.run_stream(stop) {
            listeners.all.iter().for_each(|own| context.health.failing(own.tap.part(&own.person), &problem));
            stop.sleep(RETRY);
        }
    }
    context.health.forget(|part| listeners.all.iter().any(|own| own.tap.part(&own.person) == *part));
}

impl Listeners<'_> {
    fn follow_config(&mut self, devices: &mut Devices) {
        let config = std::sync::Arc::clone(&self.context.config.borrow_and_update());
        self.has_others = taps(&config).iter().any(|(wanted, ..)| wanted != self.wanted);
        let uses = sharing::uses(&config, |wanted| devices.resolve(wanted));
        let is_served = |device: &String| {
            uses.iter()
                .find(|first| first.device == *device)
                .is_some_and(|first| first.wanted == *self.wanted)
        };
        let mut before = std::mem::take(&mut self.all);
        for own in uses.iter().filter(|own| is_served(&own.device)) {
            let (person, tap, conflict) = (own.person.clone(), own.tap.clone(), own.conflict_in(&uses));
            let is_same =
                |old: &mut Listener| old.person == person && old.tap == tap && old.conflict == conflict;
            let staying = before.extract_if(.., is_same).next();
            self.all.push(staying.unwrap_or(Listener {
                person,
                tap,
                conflict,
                splitter: None,
                device: None,
            }));
        }
        self.context.health.forget(|part| before.iter().any(|gone| gone.tap.part(&gone.person) == *part));
    }

    fn highest_channel(&self) -> usize {
        self.all.iter().filter_map(|own| own.tap.highest_channel()).max().unwrap_or(1)
    }

    /// Runs until the stream fails, lacks a newcomer's channel, or is asked to stop.
    fn run_stream(&mut self, stop: &Stop) -> Result<(), String> {
        let mut devices = Devices::connect();
        self.follow_config(&mut devices);
        if self.all.is_empty() {
            stop.sleep(RETRY);
            return Ok(());
        }
        let (mut found, asked_for) = (devices.find(self.wanted)?, self.highest_channel());
        let mut capture = found.open(asked_for)?;
        self.all.iter_mut().for_each(|own| own.splitter = None);
        let (mut interleaved, mut last_sound, mut last_check) = (Vec::new(), Instant::now(), Instant::now());
        while !stop.is_asked() {
            let is_check_due = last_check.elapsed() > PRESENCE_CHECK;
            if self.context.config.has_changed().unwrap_or(false)
                || (is_check_due && self.has_others && found.devices.may_change())
            {
                self.follow_config(&mut found.devices);
                if self.all.is_empty() || self.highest_channel() > asked_for.max(capture.channels) {
                    break;
                }
            }
            interleaved.clear();
            capture
                .stream
                .wait_and_read(&mut interleaved, &self.context.health)
                .map_err(|broken| broken.to_string())?;
            if !interleaved.is_empty() || found.device.is_output() {
                last_sound = Instant::now();

                let mut pieces = interleaved.chunks(PIECE_FRAMES * capture.channels.max(1));
                for piece in std::iter::once(pieces.next().unwrap_or_default()).chain(pieces) {
                    for listener in &mut self.all {
                        listener.hear(piece, &found.name, &capture, is_check_due, &self.context);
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
        device: &str,
        capture: &Capture,
        reports: bool,
        context: &AdapterContext,
    ) {
        let Capture { channels, rate_hz, .. } = *capture;
        let reports = reports || self.splitter.is_none();
        let splitter = self.splitter.get_or_insert_with(|| {
            self.conflict.clone().map_or(Ok(()), Err)?;
            let role = self.tap.role_among(channels).map_err(|problem| format!("{device:?} {problem}"))?;
            if self.device.replace(device.into()).as_deref() != Some(device)
                && matches!(role, Role::Microphone(_))
            {
                context.engine.input(&self.person, Input::NewMicrophone);
            }
            Splitter::new(role, channels, rate_hz).map_err(|error| format!("{device:?}: {error}"))
        });
        match splitter {
            Ok(_) if reports => context.health.working(self.tap.part(&self.person), Some(device)),
            Err(problem) if reports => context.health.failing(self.tap.part(&self.person), problem),
            _ => {}
        }
        splitter
            .iter_mut()
            .for_each(|own| own.push(interleaved, |input| context.engine.input(&self.person, input)));
    }
}
