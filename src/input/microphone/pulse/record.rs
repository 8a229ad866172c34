//! Records on the caller's thread, with the source's own channel map. With any other map, the server would remix or
//! mute an audio interface's channels.

use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixStream;

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, Command, ProtocolError, SourceInfo};

use super::connection::{PulseConnection, is_timeout};
use crate::input::microphone::stream::{BLOCK_FRAMES, BUFFER_S, READ_TIMEOUT, SoundStream, StreamStopped};
use crate::input::microphone::system::Capture;
use crate::runtime::HealthRegistry;

const SAMPLE_BYTES: usize = 4;
/// The channel of packets that hold a command and no sound.
const COMMAND_CHANNEL: u32 = u32::MAX;

struct PulseStream {
    socket: BufReader<UnixStream>,
    packets: PacketReader,
}

/// The stream has its own connection, so that no replies are mixed in with its sound.
pub fn record(source: &SourceInfo) -> Result<Capture, ProtocolError> {
    let (channels, rate_hz) =
        (usize::from(source.sample_spec.channels).max(1), source.sample_spec.sample_rate);
    let frame_bytes = SAMPLE_BYTES * channels;
    let bytes_in = |frames: u32| frames.saturating_mul(frame_bytes as u32);
    let parameters = protocol::RecordStreamParams {
        sample_spec: protocol::SampleSpec { format: protocol::SampleFormat::Float32Le, ..source.sample_spec },
        channel_map: source.channel_map,
        source_index: Some(source.index),
        buffer_attr: BufferAttr {
            max_length: bytes_in(BUFFER_S.saturating_mul(rate_hz)),
            fragment_size: bytes_in(BLOCK_FRAMES),
            ..Default::default()
        },
        flags: StreamFlags { adjust_latency: true, ..Default::default() },
        ..Default::default()
    };
    let mut connection = PulseConnection::open()?;
    connection.request::<protocol::CreateRecordStreamReply>(Command::CreateRecordStream(parameters))?;
    let socket = connection.into_socket();
    socket.get_ref().set_read_timeout(Some(READ_TIMEOUT))?;
    let stream = Box::new(PulseStream { socket, packets: PacketReader::new(frame_bytes) });
    Ok(Capture { stream, channels, rate_hz })
}

impl SoundStream for PulseStream {
    fn wait_and_read(&mut self, interleaved: &mut Vec<f32>, _: &HealthRegistry) -> Result<(), StreamStopped> {
        match self.socket.fill_buf() {
            Ok(bytes @ [_, ..]) => self.packets.push(bytes, interleaved),
            Err(error) if is_timeout(&error) => {}
            Ok([]) | Err(_) => return Err(StreamStopped),
        }
        self.socket.consume(self.socket.buffer().len());
        Ok(())
    }
}

/// Takes the sound out of the server's packets. A read may end anywhere in a packet, and a packet within a frame.
struct PacketReader {
    frame_bytes: usize,
    descriptor: Vec<u8>,
    body_bytes_left: usize,
    is_sound: bool,
    sound: Vec<u8>,
}

impl PacketReader {
    fn new(frame_bytes: usize) -> Self {
        Self { frame_bytes, descriptor: Vec::new(), body_bytes_left: 0, is_sound: false, sound: Vec::new() }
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
            self.descriptor.push(*first);
            bytes = rest;
            if self.descriptor.len() == protocol::DESCRIPTOR_SIZE
                && let Ok(descriptor) = protocol::read_descriptor(&mut &self.descriptor[..])
            {
                (self.body_bytes_left, self.is_sound) =
                    (descriptor.length as usize, descriptor.channel != COMMAND_CHANNEL);
                self.descriptor.clear();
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
            let (mut packets, mut heard) = (PacketReader::new(CHANNELS * SAMPLE_BYTES), Vec::new());
            for read in sent.chunks(random.usize(1..2000)) {
                packets.push(read, &mut heard);
                assert_eq!(heard.len() % CHANNELS, 0, "seed {seed}");
            }
            assert_eq!(heard, samples, "seed {seed}");
        }
    }
}
