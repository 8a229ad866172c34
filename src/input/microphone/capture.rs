//! Chooses a device's format and the way to record from it.

use cpal::traits::DeviceTrait;
use cpal::{BufferSize, StreamConfig};

use super::device::{Found, explain};
use super::ring::RingStream;
use super::stream::{BLOCK_FRAMES, SoundStream};

pub struct Capture {
    pub stream: Box<dyn SoundStream>,
    pub channels: usize,
    pub rate_hz: u32,
}

impl Capture {
    /// Must be read on the thread that opens it. Takes the device's own format unless it has too few channels.
    pub fn open(found: &Found, channels_wanted: usize) -> Result<Self, String> {
        let explain = |error: cpal::Error| explain(&error, &format!("the device {:?}", found.name));
        // An output lists no formats for input, and any but its present one would disturb what it plays.
        let own = if found.is_output {
            found.device.default_output_config()
        } else {
            found.device.default_input_config()
        };
        let mut supported = own.map_err(explain)?;
        // PulseAudio offers any number of channels, and fills the extra ones with copies.
        if usize::from(supported.channels()) < channels_wanted && found.pulse_source().is_none() {
            let others = found.device.supported_input_configs().into_iter().flatten();
            let wider = others
                .filter(|other| usize::from(other.channels()) >= channels_wanted)
                .filter_map(|other| other.try_with_sample_rate(supported.sample_rate()));
            supported = wider.min_by_key(|other| other.channels()).unwrap_or(supported);
        }
        let (channels, rate_hz) = (usize::from(supported.channels()).max(1), supported.sample_rate());
        #[cfg(target_os = "linux")]
        if let Some(source) = found.pulse_source() {
            let stream = super::pulse::PulseStream::open(&source, channels, rate_hz).map_err(explain)?;
            return Ok(Self { stream: Box::new(stream), channels, rate_hz });
        }
        let with = |buffer_size| {
            let config = StreamConfig { buffer_size, ..supported.config() };
            RingStream::open(&found.device, config, supported.sample_format())
        };
        // The defaults of macOS and Windows are already about 10 ms.
        let short = cfg!(target_os = "linux").then(|| with(BufferSize::Fixed(BLOCK_FRAMES)).ok()).flatten();
        let stream = short.map_or_else(|| with(BufferSize::Default), Ok).map_err(explain)?;
        Ok(Self { stream: Box::new(stream), channels, rate_hz })
    }
}
