//! Decodes the live streams of phone apps.
//!
//! In: one sender's datagrams, TCP bytes or HTTP bodies, which hold rows of text, JSON or OSC. Out: motion samples
//! in g, on the daemon's clock.
//!
//! The format is recognised by its content. Text and JSON become rows, whose columns `layout_tracker` finds and
//! finds again if they change. OSC and Sensor Logger name a sensor with each reading, and `sensor_selector` takes
//! the best of those. [`Decoder`] then moves the readings from the sender's clock to the daemon's.

mod layout_tracker;
mod lines;
mod reading_decoder;
mod sensor_selector;
#[cfg(test)]
pub mod tests;

pub use super::table::{PhoneFormat, TableError};

use super::clock::{EvenClock, SensorClock};
use super::limits::{MAX_BODY_BYTES, MAX_DATAGRAM_BYTES, MAX_FAULTS_PER_PACKET};
use super::osc_stream::OscStream;
use super::table::{AccelReading, RecordFramer};
use super::{MotionSample, osc};
use reading_decoder::ReadingDecoder;

/// Bytes as they were received. OSC is decoded here once, because the belts' input reads the messages too.
pub struct Packet<'a> {
    pub bytes: &'a [u8],
    /// `None` unless the bytes are a datagram of OSC.
    pub osc: Option<Result<Vec<rosc::OscMessage>, osc::OscError>>,
}

impl<'a> Packet<'a> {
    pub fn new(bytes: &'a [u8], is_datagram: bool) -> Self {
        Self { bytes, osc: (is_datagram && osc::is_osc(bytes)).then(|| osc::decode(bytes)) }
    }
}

/// Decodes one sender.
///
/// Each `handle_*` appends samples in g with gravity, whose times never go back and are never later
/// than `now_s`; two can share a time. An error tells of the first fault, and the good readings
/// around it are still appended.
#[derive(Default)]
pub struct Decoder {
    /// For TCP. It keeps an unfinished record until the next bytes come.
    stream_framer: RecordFramer,
    /// Unset until a connection's first bytes, and then `Some(None)` if they are not OSC.
    osc_stream: Option<Option<OscStream>>,
    /// For datagrams and HTTP bodies, whose end also ends a record.
    body_framer: RecordFramer,
    decoder: ReadingDecoder,
    /// For readings with timestamps.
    sensor_clock: SensorClock,
    /// For readings without.
    even_clock: EvenClock,
    /// Scratch space for `deliver`.
    samples: Vec<MotionSample>,
    last_t_s: Option<f64>,
}

impl Decoder {
    pub fn new(settings: &PhoneFormat) -> Self {
        Self { decoder: ReadingDecoder::new(settings), ..Self::default() }
    }

    #[cfg(any(fuzzing, test))]
    pub fn handle_datagram(
        &mut self,
        now_s: f64,
        bytes: &[u8],
        out: &mut Vec<MotionSample>,
    ) -> Result<(), TableError> {
        self.handle_packet(now_s, &Packet::new(bytes, true), out)
    }

    /// One UDP datagram.
    pub fn handle_packet(
        &mut self,
        now_s: f64,
        packet: &Packet,
        out: &mut Vec<MotionSample>,
    ) -> Result<(), TableError> {
        if packet.bytes.len() > MAX_DATAGRAM_BYTES {
            return Err(TableError::TooLong);
        }
        let Some(decoded) = &packet.osc else { return self.handle_body(now_s, packet.bytes, out) };
        self.decoder.handle_osc_packet(decoded);
        self.deliver(now_s, out)
    }

    /// The next bytes of a TCP stream, cut anywhere.
    pub fn handle_stream(
        &mut self,
        now_s: f64,
        mut bytes: &[u8],
        out: &mut Vec<MotionSample>,
    ) -> Result<(), TableError> {
        if let Some(stream) = self.osc_stream.get_or_insert_with(|| OscStream::opening_with(bytes)) {
            let framed = stream.push(bytes, |packet| self.decoder.handle_osc_packet(&osc::decode(packet)));
            return framed.map_err(|_| TableError::Unframed).and(self.deliver(now_s, out));
        }
        check_protocol(bytes)?;
        while let Some(record) = self.stream_framer.next(&mut bytes) {
            self.decoder.handle_record(record);
        }
        self.deliver(now_s, out)
    }

    /// The whole body of an HTTP request.
    pub fn handle_body(
        &mut self,
        now_s: f64,
        mut bytes: &[u8],
        out: &mut Vec<MotionSample>,
    ) -> Result<(), TableError> {
        if bytes.len() > MAX_BODY_BYTES {
            return Err(TableError::TooLong);
        }
        if bytes.is_empty() {
            return Err(TableError::Unreadable);
        }
        check_protocol(bytes)?;
        while self.decoder.fault_count < MAX_FAULTS_PER_PACKET
            && let Some(record) = self.body_framer.next(&mut bytes)
        {
            self.decoder.handle_record(record);
        }
        if let Some(record) = self.body_framer.finish() {
            self.decoder.handle_record(record);
        }
        self.deliver(now_s, out)
    }

    /// The app's name, if its data identifies it.
    pub fn app(&self) -> Option<&'static str> {
        self.decoder.app().map(|app| app.name)
    }

    /// The phone's id, if it sends one. It is untrusted text.
    pub fn device_id(&self) -> Option<&str> {
        self.decoder.device_id()
    }

    /// Ends the packet: times its readings, appends them, and returns its first fault.
    fn deliver(&mut self, now_s: f64, out: &mut Vec<MotionSample>) -> Result<(), TableError> {
        let outcome = self.decoder.finish(now_s);
        for run in self.decoder.readings.chunk_by(|a, b| a.stamp_s.is_some() == b.stamp_s.is_some()) {
            let sample =
                |reading: &AccelReading| MotionSample { t_s: reading.stamp_s.unwrap_or(0.0), g: reading.g };
            self.samples.extend(run.iter().map(sample));
            match run[0].stamp_s {
                Some(_) => self.sensor_clock.place(now_s, &mut self.samples),
                None => self.even_clock.place(now_s, &mut self.samples),
            }
            // Each clock keeps its own order, but an app can change from one to the other.
            for sample in self.samples.drain(..) {
                let t_s = self.last_t_s.unwrap_or(f64::MIN).max(sample.t_s);
                self.last_t_s = Some(t_s);
                out.push(MotionSample { t_s, ..sample });
            }
        }
        self.decoder.readings.clear();
        outcome
    }
}

/// Catches an app that is set to the wrong kind of connection.
fn check_protocol(bytes: &[u8]) -> Result<(), TableError> {
    match bytes {
        [0x16, 0x03, ..] => Err(TableError::Encrypted),
        [0x1F, 0x8B, ..] => Err(TableError::Compressed),
        _ if ["POST /", "GET /", "PUT /"].iter().any(|start| bytes.starts_with(start.as_bytes())) => {
            Err(TableError::HttpRequest)
        }
        _ => Ok(()),
    }
}
