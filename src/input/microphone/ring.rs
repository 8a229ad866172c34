//! Records through cpal. This is the real-time boundary: the callbacks only copy into a ring and set flags.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{Data, Device, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig};
use rtrb::{Consumer, Producer, RingBuffer};

use super::stream::{BUFFER_S, OPEN_TIMEOUT, READ_TIMEOUT, SoundStream, StreamStopped};
use crate::runtime::HealthRegistry;

#[derive(Default)]
struct StreamStatus {
    stopped: AtomicBool,
    overrun: AtomicBool,
}

pub struct RingStream {
    _stream: cpal::Stream,
    ring: Consumer<f32>,
    flags: Arc<StreamStatus>,
    channels: usize,
}

impl RingStream {
    /// Must be read on the thread that opens it.
    pub fn open(device: &Device, config: StreamConfig, format: SampleFormat) -> Result<Self, cpal::Error> {
        let channels = usize::from(config.channels).max(1);
        let (producer, ring) = RingBuffer::new(channels * (BUFFER_S * config.sample_rate) as usize);
        let flags = Arc::new(StreamStatus::default());
        let mut writer = RingWriter { ring: producer, flags: Arc::clone(&flags), reader: thread::current() };
        let on_data = move |data: &Data, _: &cpal::InputCallbackInfo| writer.copy(data);
        // This can be called 100,000 times a second once the sound server is gone.
        let error_flags = Arc::clone(&flags);
        let on_error = move |error: cpal::Error| match error.kind() {
            ErrorKind::Xrun => error_flags.overrun.store(true, Ordering::Relaxed),
            ErrorKind::RealtimeDenied => {}
            _ => error_flags.stopped.store(true, Ordering::Relaxed),
        };
        let stream = device.build_input_stream_raw(config, format, on_data, on_error, Some(OPEN_TIMEOUT))?;
        stream.play()?;
        Ok(Self { _stream: stream, ring, flags, channels })
    }
}

impl SoundStream for RingStream {
    fn wait_and_read(
        &mut self,
        interleaved: &mut Vec<f32>,
        health: &HealthRegistry,
    ) -> Result<(), StreamStopped> {
        thread::park_timeout(READ_TIMEOUT);
        if self.flags.stopped.load(Ordering::Relaxed) {
            return Err(StreamStopped);
        }
        if self.flags.overrun.swap(false, Ordering::Relaxed) {
            health.count_loss("sound_overrun");
        }
        if let Ok(chunk) = self.ring.read_chunk(self.ring.slots() / self.channels * self.channels) {
            interleaved.extend(chunk);
        }
        Ok(())
    }
}

/// The end of the ring that the audio callback owns.
struct RingWriter {
    ring: Producer<f32>,
    flags: Arc<StreamStatus>,
    reader: thread::Thread,
}

impl RingWriter {
    /// Takes all of the block or none, so that channels stay aligned.
    fn convert<T: SizedSample>(&mut self, data: &Data)
    where
        f32: FromSample<T>,
    {
        let samples =
            data.as_slice::<T>().unwrap_or_default().iter().map(|&sample| f32::from_sample_(sample));
        match self.ring.write_chunk_uninit(samples.len()) {
            Ok(chunk) => _ = chunk.fill_from_iter(samples),
            Err(_) => self.flags.overrun.store(true, Ordering::Relaxed),
        }
        self.reader.unpark();
    }

    fn copy(&mut self, data: &Data) {
        match data.sample_format() {
            SampleFormat::F32 => self.convert::<f32>(data),
            SampleFormat::F64 => self.convert::<f64>(data),
            SampleFormat::I8 => self.convert::<i8>(data),
            SampleFormat::I16 => self.convert::<i16>(data),
            SampleFormat::I24 => self.convert::<cpal::I24>(data),
            SampleFormat::I32 => self.convert::<i32>(data),
            SampleFormat::I64 => self.convert::<i64>(data),
            SampleFormat::U8 => self.convert::<u8>(data),
            SampleFormat::U16 => self.convert::<u16>(data),
            SampleFormat::U24 => self.convert::<cpal::U24>(data),
            SampleFormat::U32 => self.convert::<u32>(data),
            SampleFormat::U64 => self.convert::<u64>(data),
            _ => {}
        }
    }
}

impl Drop for RingWriter {
    fn drop(&mut self) {
        self.flags.stopped.store(true, Ordering::Relaxed);
    }
}
