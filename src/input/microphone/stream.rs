//! The interface and the constants that the cpal and PulseAudio streams share.

use std::time::Duration;

use crate::runtime::HealthRegistry;

/// For Linux: about 20 ms. Sound servers default to much more, and PulseAudio glitches under load with much less.
pub const BLOCK_FRAMES: u32 = 1024;
/// How much sound is buffered for a reader that is late.
pub const BUFFER_S: u32 = 1;
pub const READ_TIMEOUT: Duration = Duration::from_millis(100);
pub const OPEN_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
#[error("the device stopped; check that it is plugged in and that sound works")]
pub struct StreamStopped;

/// Records until it is dropped.
pub trait SoundStream {
    /// Waits up to `READ_TIMEOUT`, and appends the whole frames that have come, which may be none.
    fn wait_and_read(
        &mut self,
        interleaved: &mut Vec<f32>,
        health: &HealthRegistry,
    ) -> Result<(), StreamStopped>;
}
