//! What a sound system must offer, and how its errors are worded.

use cpal::{Error, ErrorKind};

use super::stream::SoundStream;
use crate::runtime::System;

pub const NO_OUTPUT: &str =
    "there is no sound output; plug one in, choose None in the monitor, or use --speakers off";
pub const USE_AN_INPUT: &str = "give --speakers an input that carries the sound, from `breathd devices`";

/// Once dropped, it leaves no connection or thread behind. Errors are advice for the user.
pub trait SoundSystem {
    fn inputs(&mut self) -> Result<Vec<Box<dyn Device>>, String>;
    fn default_input(&mut self) -> Result<Option<Box<dyn Device>>, String>;
    /// The device that carries what the default output plays.
    fn loopback(&mut self) -> Result<Box<dyn Device>, String>;
    /// Whether the system may silently move an open stream to another device.
    fn swaps_devices(&self) -> bool;
}

pub trait Device {
    fn name(&self) -> String;
    /// Without cpal's prefix, which names the sound system.
    fn id(&self) -> String;
    /// The channel count and the sample rate in Hz, if the device tells them.
    fn format(&self) -> Option<(u16, u32)>;
    /// True for an output that is opened as a loopback. It delivers nothing while nothing plays.
    fn is_output(&self) -> bool;
    /// Must be read on the thread that opens it. Takes the device's own format unless it has too few channels.
    fn open(&self, min_channels: usize) -> Result<Capture, Error>;

    /// Whether it is a PulseAudio monitor source: a loopback of an output, not a microphone.
    fn is_monitor(&self) -> bool {
        self.id().ends_with(".monitor")
    }
}

pub struct Capture {
    pub stream: Box<dyn SoundStream>,
    pub channels: usize,
    pub rate_hz: u32,
}

pub fn explain(error: &Error, what: &str) -> String {
    // cpal gives Windows' E_ACCESSDENIED no kind.
    let is_denied = error.kind() == ErrorKind::PermissionDenied || error.to_string().contains("-2147024891");
    match error.kind() {
        _ if is_denied => format!("{what} is not permitted; {}", System::THIS.how_to_allow_the_microphone()),
        ErrorKind::DeviceBusy => format!("another program has {what} for itself; close that program"),
        _ => format!("{what} is not available ({error}); check that it is plugged in and that sound works"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_refusal_is_told_from_a_missing_device() {
        let denied =
            Error::with_message(ErrorKind::BackendError, "Zugriff verweigert (os error -2147024891)");
        assert!(explain(&denied, "it").starts_with("it is not permitted"));
    }
}
