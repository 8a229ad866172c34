//! A `SoundSystem` that speaks PulseAudio's native protocol, which PipeWire also serves.
//!
//! Only the messages of the `pulseaudio` crate are used. Its client, on which cpal's host is built, has a thread that
//! is not woken when the client is dropped, and so keeps its connection for ever. The server allows 64 in all.

mod connection;
mod record;

use cpal::{Error, ErrorKind};
use pulseaudio::protocol::{self, Command, CommandReply, ProtocolError, PulseError, SinkInfo, SourceInfo};

use super::system::{Capture, Device, NO_OUTPUT, SoundSystem, USE_AN_INPUT, explain};
pub use connection::PulseConnection;
use connection::is_timeout;

fn unavailable(error: ProtocolError) -> Error {
    let cause = match error {
        ProtocolError::Io(error) if is_timeout(&error) => "PulseAudio does not answer".to_owned(),
        other => other.to_string(),
    };
    Error::with_message(ErrorKind::DeviceNotAvailable, cause)
}

/// `None` if the server has no such device.
fn look_up<Reply: CommandReply>(
    server: &mut PulseConnection,
    command: Command,
) -> Result<Option<Reply>, String> {
    match server.request(command) {
        Ok(reply) => Ok(Some(reply)),
        Err(ProtocolError::ServerError(PulseError::NoEntity)) => Ok(None),
        Err(error) => Err(explain(&unavailable(error), "the sound system")),
    }
}

fn boxed(source: SourceInfo) -> Box<dyn Device> {
    Box::new(source)
}

impl SoundSystem for PulseConnection {
    fn inputs(&mut self) -> Result<Vec<Box<dyn Device>>, String> {
        let sources: Option<Vec<SourceInfo>> = look_up(self, Command::GetSourceInfoList)?;
        Ok(sources.into_iter().flatten().map(boxed).collect())
    }

    fn default_input(&mut self) -> Result<Option<Box<dyn Device>>, String> {
        let spec = protocol::GetSourceInfo { index: None, name: Some(protocol::DEFAULT_SOURCE.into()) };
        Ok(look_up(self, Command::GetSourceInfo(spec))?.map(boxed))
    }

    fn loopback(&mut self) -> Result<Box<dyn Device>, String> {
        let spec = protocol::GetSinkInfo { index: None, name: Some(protocol::DEFAULT_SINK.into()) };
        let sink: SinkInfo = look_up(self, Command::GetSinkInfo(spec))?.ok_or(NO_OUTPUT)?;
        let id = format!("{}.monitor", sink.name.to_string_lossy());
        let monitor = self.inputs()?.into_iter().find(|input| input.id() == id);
        monitor.ok_or_else(|| {
            format!(
                "{:?} has no monitor; {USE_AN_INPUT}",
                sink.description.unwrap_or(sink.name).to_string_lossy()
            )
        })
    }

    fn swaps_devices(&self) -> bool {
        true
    }
}

impl Device for SourceInfo {
    fn name(&self) -> String {
        self.description.as_ref().unwrap_or(&self.name).to_string_lossy().into_owned()
    }

    fn id(&self) -> String {
        self.name.to_string_lossy().into_owned()
    }

    fn format(&self) -> Option<(u16, u32)> {
        Some((self.sample_spec.channels.into(), self.sample_spec.sample_rate))
    }

    fn is_output(&self) -> bool {
        false
    }

    /// The server would give more channels than the source has, but fill them with copies.
    fn open(&self, _: usize) -> Result<Capture, Error> {
        record::record(self).map_err(unavailable)
    }
}
