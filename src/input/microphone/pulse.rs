//! Records from PulseAudio on the caller's thread, with the source's own channel map.
//!
//! cpal asks for a surround layout, into which the server would shuffle or mute an interface's channels. The
//! `pulseaudio` crate's own client adds a thread and clears a megabyte for every read, so only its messages are used.

use std::ffi::CString;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::net::UnixStream;

use cpal::{Error, ErrorKind};
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, Command, CommandReply, ProtocolError};
use ring::rand::{SecureRandom, SystemRandom};

use super::stream::{BLOCK_FRAMES, Broken, KEPT_S, OPEN_TIMEOUT, SoundStream, WAIT};
use crate::runtime::{Board, files};

const SAMPLE_BYTES: usize = 4;
const COOKIE_BYTES: usize = 256;
/// The channel of packets that hold a command and no sound.
const COMMANDS: u32 = u32::MAX;
/// A full socket is emptied in a few reads.
const READ_BYTES: usize = 64 * 1024;

/// PipeWire turns away a client without a cookie, though it accepts any. PulseAudio's own library makes one at its
/// first use, but cpal does not, and would fall back to ALSA.
pub fn ensure_cookie() {
    let mut cookie = [0; COOKIE_BYTES];
    if pulseaudio::socket_path_from_env().is_some()
        && pulseaudio::cookie_path_from_env().is_none()
        && let Some(home) = std::env::home_dir()
        && SystemRandom::new().fill(&mut cookie).is_ok()
    {
        files::replace_file(&home.join(".config/pulse/cookie"), &cookie).unwrap_or_default();
    }
}

pub struct PulseStream {
    socket: BufReader<UnixStream>,
    unpacker: Unpacker,
}

/// Asks the server one thing at a time.
struct Dialogue {
    socket: BufReader<UnixStream>,
    version: u16,
    sequence: u32,
}

impl Dialogue {
    fn begin() -> Result<Self, ProtocolError> {
        let path = pulseaudio::socket_path_from_env().ok_or(io::Error::from(io::ErrorKind::NotFound))?;
        let socket = UnixStream::connect(path)?;
        socket.set_read_timeout(Some(OPEN_TIMEOUT))?;
        let socket = BufReader::with_capacity(READ_BYTES, socket);
        let mut dialogue = Self { socket, version: protocol::MAX_VERSION, sequence: 0 };
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        let server: protocol::AuthReply = dialogue.ask(Command::Auth(protocol::AuthParams {
            version: dialogue.version,
            supports_shm: false,
            supports_memfd: false,
            cookie: cookie.unwrap_or_default(),
        }))?;
        dialogue.version = dialogue.version.min(server.version);
        let mut about = protocol::Props::new();
        about.set(protocol::Prop::ApplicationName, c"breathd");
        dialogue.ask::<protocol::SetClientNameReply>(Command::SetClientName(about))?;
        Ok(dialogue)
    }

    fn ask<Reply: CommandReply>(&mut self, command: Command) -> Result<Reply, ProtocolError> {
        self.sequence += 1;
        protocol::write_command_message(self.socket.get_mut(), self.sequence, &command, self.version)?;
        loop {
            // Taken whole, so that fields that a newer server adds are not left in the way.
            let mut packet = vec![0; protocol::DESCRIPTOR_SIZE];
            self.socket.read_exact(&mut packet)?;
            let length = protocol::read_descriptor(&mut &packet[..])?.length;
            self.socket.by_ref().take(length.into()).read_to_end(&mut packet)?;
            match protocol::read_reply_message(&mut &packet[..], self.version) {
                // The server may send a notice at any time.
                Err(ProtocolError::UnexpectedCommand(_)) => {}
                answer => return answer.map(|(_, reply)| reply),
            }
        }
    }
}

impl PulseStream {
    pub fn open(source: &str, channels: usize, rate_hz: u32) -> Result<Self, Error> {
        Self::record(source, channels, rate_hz).map_err(|error| {
            let cause = match error {
                ProtocolError::Io(error) if is_timeout(&error) => "PulseAudio does not answer".to_owned(),
                other => other.to_string(),
            };
            Error::with_message(ErrorKind::DeviceNotAvailable, cause)
        })
    }

    fn record(source: &str, channels: usize, rate_hz: u32) -> Result<Self, ProtocolError> {
        let mut dialogue = Dialogue::begin()?;
        let wanted = protocol::GetSourceInfo { index: None, name: CString::new(source).ok() };
        let info: protocol::SourceInfo = dialogue.ask(Command::GetSourceInfo(wanted))?;
        if usize::from(info.sample_spec.channels) != channels {
            return Err(io::Error::other("its channels have just changed").into());
        }
        let frame_bytes = SAMPLE_BYTES * channels;
        let bytes_in = |frames: u32| frames.saturating_mul(frame_bytes as u32);
        let parameters = protocol::RecordStreamParams {
            sample_spec: protocol::SampleSpec {
                format: protocol::SampleFormat::Float32Le,
                sample_rate: rate_hz,
                ..info.sample_spec
            },
            channel_map: info.channel_map,
            source_index: Some(info.index),
            buffer_attr: BufferAttr {
                max_length: bytes_in(KEPT_S * rate_hz),
                fragment_size: bytes_in(BLOCK_FRAMES),
                ..Default::default()
            },
            flags: StreamFlags { adjust_latency: true, ..Default::default() },
            ..Default::default()
        };
        dialogue.ask::<protocol::CreateRecordStreamReply>(Command::CreateRecordStream(parameters))?;
        dialogue.socket.get_ref().set_read_timeout(Some(WAIT))?;
        Ok(Self { socket: dialogue.socket, unpacker: Unpacker::new(frame_bytes) })
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

impl SoundStream for PulseStream {
    fn wait_and_read(&mut self, interleaved: &mut Vec<f32>, _: &Board) -> Result<(), Broken> {
        match self.socket.fill_buf() {
            Ok(bytes @ [_, ..]) => self.unpacker.push(bytes, interleaved),
            Err(error) if is_timeout(&error) => {}
            Ok([]) | Err(_) => return Err(Broken),
        }
        self.socket.consume(self.socket.buffer().len());
        Ok(())
    }
}

/// Takes the sound out of the server's packets. A read may end anywhere in a packet, and a packet within a frame.
struct Unpacker {
    frame_bytes: usize,
    head: Vec<u8>,
    body_bytes_left: usize,
    is_sound: bool,
    sound: Vec<u8>,
}

impl Unpacker {
    fn new(frame_bytes: usize) -> Self {
        Self { frame_bytes, head: Vec::new(), body_bytes_left: 0, is_sound: false, sound: Vec::new() }
    }

    /// Appends the frames that are now whole.
    fn push(&mut self, mut bytes: &[u8], interleaved: &mut Vec<f32>) {
        while let [first, rest @ ..] = bytes {
            if self.body_bytes_left > 0 {
                let body;
                (body, bytes) = bytes.split_at(self.body_bytes_left.min(bytes.len()));
                self.body_bytes_left -= body.len();
                if self.is_sound {
                    self.sound.extend_from_slice(body);
                }
                continue;
            }
            self.head.push(*first);
            bytes = rest;
            if self.head.len() == protocol::DESCRIPTOR_SIZE
                && let Ok(head) = protocol::read_descriptor(&mut &self.head[..])
            {
                (self.body_bytes_left, self.is_sound) = (head.length as usize, head.channel != COMMANDS);
                self.head.clear();
            }
        }
        let whole = self.sound.len() / self.frame_bytes * self.frame_bytes;
        interleaved.extend(self.sound[..whole].as_chunks().0.iter().copied().map(f32::from_le_bytes));
        self.sound.drain(..whole);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_stay_in_their_places_however_packets_and_reads_are_cut() {
        const CHANNELS: usize = 3;
        let samples: Vec<f32> = (0..CHANNELS * 500).map(|index| index as f32).collect();
        let sound: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        for seed in 0..200 {
            let (mut random, mut sent) = (fastrand::Rng::with_seed(seed), Vec::new());
            for body in sound.chunks(random.usize(1..700)) {
                protocol::write_memblock(&mut sent, 0, body, 0).unwrap();
                match random.u8(..4) {
                    0 => protocol::write_ack_message(&mut sent, 7).unwrap(),
                    1 => protocol::write_memblock(&mut sent, 0, &[], 0).unwrap(),
                    _ => {}
                }
            }
            let (mut unpacker, mut heard) = (Unpacker::new(CHANNELS * SAMPLE_BYTES), Vec::new());
            for read in sent.chunks(random.usize(1..2000)) {
                unpacker.push(read, &mut heard);
                assert_eq!(heard.len() % CHANNELS, 0, "seed {seed}");
            }
            assert_eq!(heard, samples, "seed {seed}");
        }
    }
}
