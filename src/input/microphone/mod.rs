//! Sound capture, through PulseAudio's native protocol or cpal (ALSA, Core Audio, WASAPI).
//!
//! A microphone, or a loopback of the speakers, goes in; each person's hops of 10 ms at 16 kHz come out. A device has
//! one stream, which everybody on its channels shares.

mod cpal_host;
mod device;
#[cfg(target_os = "linux")]
mod pulse;
mod ring;
pub mod sharing;
mod stream;
mod system;

use std::time::{Duration, Instant};

pub use device::{DeviceSpec, Devices, InputInfo, list};
use sharing::ChannelTap;
pub use sharing::taps;
use system::Capture;

use super::AdapterContext;
use super::channel_extractor::{ChannelExtractor, ChannelSelection};
use crate::engine::{Input, Name};
use crate::runtime::{Component, Stop};

const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// A microphone that delivers nothing for this long is reopened. An output is exempt, as it delivers nothing while
/// nothing plays.
const STALL_TIMEOUT: Duration = Duration::from_secs(2);
/// Some systems silently switch to another device when one is unplugged, so the device's identity is checked this
/// often.
const DEVICE_CHECK_INTERVAL: Duration = Duration::from_secs(2);
/// A backlog is handed out in chunks this long, so that the speakers' channels stay in step with the microphone's.
const MAX_CHUNK_FRAMES: usize = 1024;

/// One person's use of the device.
struct Subscriber {
    person: Name,
    tap: ChannelTap,
    /// The error to report if another person has the same channel.
    conflict: Option<String>,
    /// Made for the open stream. An error if there is a conflict, or the stream lacks the channel.
    extractor: Option<Result<ChannelExtractor, String>>,
    /// The name of the device that last supplied this person.
    device: Option<String>,
}

/// Reads one device for all its subscribers, who can change while the stream runs. If the config has several names
/// for the device, the reader of the first name serves them all, and the other readers idle.
struct DeviceReader<'a> {
    spec: &'a DeviceSpec,
    context: AdapterContext,
    subscribers: Vec<Subscriber>,
    /// The config names other devices too, which may turn out to be this one.
    has_other_devices: bool,
}

pub fn listen(spec: &DeviceSpec, context: &AdapterContext, stop: &Stop) {
    let mut reader =
        DeviceReader { spec, context: context.clone(), subscribers: Vec::new(), has_other_devices: false };
    while !stop.is_asked() {
        if let Err(problem) = reader.run_stream(stop) {
            reader.subscribers.iter().for_each(|own| context.health.failing(own.component(), &problem));
            stop.sleep(RETRY_INTERVAL);
        }
    }
    context.health.forget(|component| reader.subscribers.iter().any(|own| own.component() == *component));
}

impl DeviceReader<'_> {
    fn follow_config(&mut self, devices: &mut Devices) {
        let config = std::sync::Arc::clone(&self.context.config.borrow_and_update());
        self.has_other_devices = taps(&config).iter().any(|(spec, ..)| spec != self.spec);
        let uses = sharing::uses(&config, |spec| devices.resolve(spec));
        let is_served = |device: &String| {
            uses.iter().find(|first| first.device == *device).is_some_and(|first| first.spec == *self.spec)
        };
        let mut before = std::mem::take(&mut self.subscribers);
        for own in uses.iter().filter(|own| is_served(&own.device)) {
            let (person, tap, conflict) = (own.person.clone(), own.tap.clone(), own.conflict_in(&uses));
            let is_same =
                |old: &mut Subscriber| old.person == person && old.tap == tap && old.conflict == conflict;
            let staying = before.extract_if(.., is_same).next();
            self.subscribers.push(staying.unwrap_or(Subscriber {
                person,
                tap,
                conflict,
                extractor: None,
                device: None,
            }));
        }
        self.context.health.forget(|component| before.iter().any(|gone| gone.component() == *component));
    }

    fn highest_channel(&self) -> usize {
        self.subscribers.iter().filter_map(|own| own.tap.highest_channel()).max().unwrap_or(1)
    }

    /// Runs until the stream fails, lacks a new subscriber's channel, or is asked to stop.
    fn run_stream(&mut self, stop: &Stop) -> Result<(), String> {
        let mut devices = Devices::connect();
        self.follow_config(&mut devices);
        if self.subscribers.is_empty() {
            stop.sleep(RETRY_INTERVAL);
            return Ok(());
        }
        let (mut selected, asked_for) = (devices.find(self.spec)?, self.highest_channel());
        let mut capture = selected.open(asked_for)?;
        self.subscribers.iter_mut().for_each(|own| own.extractor = None);
        let (mut interleaved, mut last_sound, mut last_check) = (Vec::new(), Instant::now(), Instant::now());
        while !stop.is_asked() {
            let is_check_due = last_check.elapsed() > DEVICE_CHECK_INTERVAL;
            if self.context.config.has_changed().unwrap_or(false)
                || (is_check_due && self.has_other_devices && selected.devices.may_change())
            {
                self.follow_config(&mut selected.devices);
                if self.subscribers.is_empty() || self.highest_channel() > asked_for.max(capture.channels) {
                    break;
                }
            }
            interleaved.clear();
            capture
                .stream
                .wait_and_read(&mut interleaved, &self.context.health)
                .map_err(|stopped| stopped.to_string())?;
            if !interleaved.is_empty() || selected.device.is_output() {
                last_sound = Instant::now();
                // A silent output gives one empty chunk, so that its health is still reported.
                let mut chunks = interleaved.chunks(MAX_CHUNK_FRAMES * capture.channels.max(1));
                for chunk in std::iter::once(chunks.next().unwrap_or_default()).chain(chunks) {
                    for subscriber in &mut self.subscribers {
                        subscriber.handle_block(chunk, &selected.name, &capture, is_check_due, &self.context);
                    }
                }
            } else if last_sound.elapsed() > STALL_TIMEOUT {
                return Err(format!(
                    "{:?} delivers no sound; check its cable and that no program has it alone",
                    selected.name
                ));
            }
            if is_check_due {
                selected.check_still_chosen(self.spec)?;
                last_check = Instant::now();
            }
        }
        Ok(())
    }
}

impl Subscriber {
    fn component(&self) -> Component {
        self.tap.component(&self.person)
    }

    /// Health is reported again whenever `should_report` is set, since the reader of this person's previous device
    /// may have cleared their entry in the health registry.
    fn handle_block(
        &mut self,
        interleaved: &[f32],
        device: &str,
        capture: &Capture,
        should_report: bool,
        context: &AdapterContext,
    ) {
        let Capture { channels, rate_hz, .. } = *capture;
        let should_report = should_report || self.extractor.is_none();
        let extractor = self.extractor.get_or_insert_with(|| {
            self.conflict.clone().map_or(Ok(()), Err)?;
            let selection =
                self.tap.channel_selection(channels).map_err(|problem| format!("{device:?} {problem}"))?;
            if self.device.replace(device.into()).as_deref() != Some(device)
                && matches!(selection, ChannelSelection::Microphone(_))
            {
                context.engine.input(&self.person, Input::NewMicrophone);
            }
            ChannelExtractor::new(selection, channels, rate_hz)
                .map_err(|error| format!("{device:?}: {error}"))
        });
        if should_report {
            let component = self.tap.component(&self.person);
            match extractor {
                Ok(_) => context.health.working(component, Some(device)),
                Err(problem) => context.health.failing(component, problem),
            }
        }
        if let Ok(extractor) = extractor {
            extractor.push(interleaved, |input| context.engine.input(&self.person, input));
        }
    }
}
