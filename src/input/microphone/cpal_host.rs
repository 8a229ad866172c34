//! The sound systems that are reached through cpal: ALSA, Core Audio and WASAPI.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, Error, StreamConfig};

use super::ring::RingStream;
use super::stream::BLOCK_FRAMES;
use super::system::{Capture, Device, NO_OUTPUT, SoundSystem, USE_AN_INPUT, explain};
use crate::runtime::System;

/// Asking this for its format tries to start a JACK server, which prints its complaints to the terminal.
const ALSA_JACK: &str = "jack";

pub struct CpalHost {
    host: cpal::Host,
}

struct CpalDevice {
    device: cpal::Device,
    is_output: bool,
}

impl CpalHost {
    pub fn new() -> Self {
        // ALSA prints several lines to the terminal for every failed attempt, unless this thread collects them.
        #[cfg(target_os = "linux")]
        drop(alsa::Output::local_error_handler());
        // On Windows cpal caches a COM object that dies with the first thread to ask for a device. So that thread is
        // one that never ends.
        static COM_THREAD: std::sync::Once = std::sync::Once::new();
        if System::THIS == System::Windows {
            COM_THREAD.call_once(|| {
                let (done, wait) = std::sync::mpsc::channel::<()>();
                drop(std::thread::Builder::new().name("com".into()).spawn(move || {
                    drop((cpal::default_host().input_devices().map(Iterator::count), done));
                    loop {
                        std::thread::park();
                    }
                }));
                // Nothing is sent: this returns its error once the thread has dropped `done`.
                _ = wait.recv();
            });
        }
        Self { host: cpal::default_host() }
    }
}

fn input(device: cpal::Device) -> Box<dyn Device> {
    Box::new(CpalDevice { device, is_output: false })
}

/// Whether an output may be opened as if it were an input.
fn check_loopback(system: &str, has_inputs: bool) -> Result<(), &'static str> {
    match system.to_lowercase().as_str() {
        // cpal would silently open the inputs, and the microphone would be cancelled from itself.
        "coreaudio" if has_inputs => Err("macOS does not let an output that also has inputs be heard"),
        "coreaudio" | "wasapi" => Ok(()),
        _ => Err("an output can be heard only through PulseAudio or PipeWire"),
    }
}

impl SoundSystem for CpalHost {
    fn inputs(&mut self) -> Result<Vec<Box<dyn Device>>, String> {
        Ok(self
            .host
            .input_devices()
            .map_err(|error| explain(&error, "the sound system"))?
            .map(input)
            .collect())
    }

    fn default_input(&mut self) -> Result<Option<Box<dyn Device>>, String> {
        Ok(self.host.default_input_device().map(input))
    }

    fn loopback(&mut self) -> Result<Box<dyn Device>, String> {
        let device = self.host.default_output_device().ok_or(NO_OUTPUT)?;
        let has_inputs = device.supports_input();
        check_loopback(self.host.id().name(), has_inputs)
            .map_err(|cause| format!("{cause}; {USE_AN_INPUT}"))?;
        Ok(Box::new(CpalDevice { device, is_output: !has_inputs }))
    }

    fn swaps_devices(&self) -> bool {
        // ALSA never moves a stream. It also omits an open device from its list, so a check would fail.
        !self.host.id().name().eq_ignore_ascii_case("alsa")
    }
}

impl Device for CpalDevice {
    fn name(&self) -> String {
        self.device.description().map_or_else(|_| "unnamed".to_owned(), |about| about.name().to_owned())
    }

    fn id(&self) -> String {
        // Some devices have no id, and are then told apart by name alone.
        let Ok(id) = self.device.id() else { return String::new() };
        id.to_string().split_once(':').map_or("", |(_, id)| id).to_owned()
    }

    fn format(&self) -> Option<(u16, u32)> {
        let config = (self.id() != ALSA_JACK).then(|| self.device.default_input_config().ok()).flatten();
        config.map(|config| (config.channels(), config.sample_rate()))
    }

    fn is_output(&self) -> bool {
        self.is_output
    }

    fn open(&self, min_channels: usize) -> Result<Capture, Error> {
        // An output lists no formats for input, and any but its present one would disturb what it plays.
        let mut supported = if self.is_output {
            self.device.default_output_config()?
        } else {
            self.device.default_input_config()?
        };
        if usize::from(supported.channels()) < min_channels {
            let others = self.device.supported_input_configs().into_iter().flatten();
            let wider = others
                .filter(|other| usize::from(other.channels()) >= min_channels)
                .filter_map(|other| other.try_with_sample_rate(supported.sample_rate()));
            supported = wider.min_by_key(|other| other.channels()).unwrap_or(supported);
        }
        let (channels, rate_hz) = (usize::from(supported.channels()).max(1), supported.sample_rate());
        let with = |buffer_size| {
            let config = StreamConfig { buffer_size, ..supported.config() };
            RingStream::open(&self.device, config, supported.sample_format())
        };
        // The defaults of macOS and Windows are already about 10 ms.
        let short = cfg!(target_os = "linux").then(|| with(BufferSize::Fixed(BLOCK_FRAMES)).ok()).flatten();
        let stream = short.map_or_else(|| with(BufferSize::Default), Ok)?;
        Ok(Capture { stream: Box::new(stream), channels, rate_hz })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_macs_interface_is_never_opened_as_the_speakers() {
        assert!(check_loopback("CoreAudio", true).is_err() && check_loopback("ALSA", false).is_err());
        assert_eq!([check_loopback("CoreAudio", false), check_loopback("WASAPI", false)], [Ok(()), Ok(())]);
    }
}
