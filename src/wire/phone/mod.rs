//! What phone apps send, told apart by content: rows of text, JSON or OSC.

mod lines;
mod records;
mod rows;
mod sensors;
#[cfg(test)]
pub mod tests;

pub use super::table::{PhoneFormat, TableError};

use super::clock::{EvenClock, SensorClock};
use super::limits::{MAX_BODY_BYTES, MAX_DATAGRAM_BYTES, MAX_FAULTS_PER_PACKET};
use super::osc_stream::OscStream;
use super::table::{Framer, Reading};
use super::{MotionSample, osc};
use records::Records;

/// Bytes as they came, with their messages if they are a datagram of OSC. Belts read those too.
pub struct Packet<'a> {
    pub bytes: &'a [u8],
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
    stream: Framer,
    /// Decided by a connection's first bytes.
    osc_stream: Option<Option<OscStream>>,
    packet: Framer,
    records: Records,
    sensor_clock: SensorClock,
    even_clock: EvenClock,
    samples: Vec<MotionSample>,
    last_t_s: Option<f64>,
}

impl Decoder {
    pub fn new(settings: &PhoneFormat) -> Self {
        Self { records: Records::new(settings), ..Self::default() }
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
        self.records.take_osc_packet(decoded);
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
            let framed = stream.push(bytes, |packet| self.records.take_osc_packet(&osc::decode(packet)));
            return framed.map_err(|_| TableError::Unframed).and(self.deliver(now_s, out));
        }
        check_mode(bytes)?;
        while let Some(record) = self.stream.next(&mut bytes) {
            self.records.take(record);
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
        check_mode(bytes)?;
        while self.records.faults < MAX_FAULTS_PER_PACKET
            && let Some(record) = self.packet.next(&mut bytes)
        {
            self.records.take(record);
        }
        if let Some(record) = self.packet.finish() {
            self.records.take(record);
        }
        self.deliver(now_s, out)
    }

    /// The app's name, if its data gives it away.
    pub fn app(&self) -> Option<&'static str> {
        self.records.app().map(|app| app.name)
    }

    /// The phone's name for itself, if it sends one. It is outside text.
    pub fn device_id(&self) -> Option<&str> {
        self.records.device_id()
    }

    fn deliver(&mut self, now_s: f64, out: &mut Vec<MotionSample>) -> Result<(), TableError> {
        let outcome = self.records.finish(now_s);
        for run in self.records.readings.chunk_by(|a, b| a.stamp_s.is_some() == b.stamp_s.is_some()) {
            let sample =
                |reading: &Reading| MotionSample { t_s: reading.stamp_s.unwrap_or(0.0), g: reading.g };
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
        self.records.readings.clear();
        outcome
    }
}

/// Catches an app that is set to the wrong kind of connection.
fn check_mode(bytes: &[u8]) -> Result<(), TableError> {
    match bytes {
        [0x16, 0x03, ..] => Err(TableError::Encrypted),
        [0x1F, 0x8B, ..] => Err(TableError::Compressed),
        _ if ["POST /", "GET /", "PUT /"].iter().any(|start| bytes.starts_with(start.as_bytes())) => {
            Err(TableError::HttpRequest)
        }
        _ => Ok(()),
    }
}
