//! The accelerometer of a Polar H10 or Verity Sense, through the Polar Measurement Data (PMD) service. Its control
//! replies and raw or delta-compressed frames go in; motion samples on the engine's clock come out.

#[cfg(test)]
pub mod tests;

use uuid::Uuid;

use super::MotionSample;
use super::clock::SensorClock;
use super::limits::MAX_ACCELERATION_G;

pub const SERVICE: Uuid = Uuid::from_u128(0xFB005C80_02E7_F387_1CAD_8ACD2D8DF0C8);
/// Takes commands, answers by indication, and lists the strap's features when read.
pub const CONTROL: Uuid = Uuid::from_u128(0xFB005C81_02E7_F387_1CAD_8ACD2D8DF0C8);
pub const DATA: Uuid = Uuid::from_u128(0xFB005C82_02E7_F387_1CAD_8ACD2D8DF0C8);

/// 200 Hz, 16 bit, 2 g. A frame leaves only when it is full, so the fastest rate has the least delay.
pub const START: &[u8] = &[OP_START, ACCELEROMETER, 0, 1, 200, 0, 1, 1, 16, 0, 2, 1, 2, 0];
/// A stream that is not stopped keeps the strap awake until its battery is flat.
pub const STOP: &[u8] = &[OP_STOP, ACCELEROMETER];

const OP_START: u8 = 2;
const OP_STOP: u8 = 3;
const ACCELEROMETER: u8 = 2;
const TYPE_MASK: u8 = 0x3F;
const NOMINAL_PERIOD_S: f64 = 1.0 / 200.0;
/// The strap's slowest rate is 25 Hz.
const LONGEST_PERIOD_S: f64 = 0.05;
/// Bluetooth's limit on an attribute.
const MAX_FRAME_BYTES: usize = 512;
/// Deltas of 0 bits take no room, so a frame's length does not bound its sample count.
const MAX_SAMPLES_PER_FRAME: usize = 2048;

/// Whether the value read from [`CONTROL`] offers an accelerometer.
pub fn has_accelerometer(features: &[u8]) -> bool {
    matches!(features, [0x0F, kinds, ..] if kinds & (1 << ACCELEROMETER) != 0)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ControlReply {
    /// With the factor for compressed frames, if it gives one.
    Started {
        factor: Option<f32>,
    },
    /// Left running by an earlier connection: stop it, then start again.
    AlreadyRunning,
    Stopped,
    StoppedByDevice,
    Refused(&'static str),
}

/// Decodes an indication from [`CONTROL`]; `None` if it is not about the accelerometer.
pub fn decode_reply(bytes: &[u8]) -> Option<ControlReply> {
    let ours = |kind: &u8| kind & TYPE_MASK == ACCELEROMETER;
    match bytes {
        [0x01, kinds @ ..] if kinds.is_empty() || kinds.iter().any(ours) => {
            Some(ControlReply::StoppedByDevice)
        }
        [0xF0, op @ (OP_START | OP_STOP), kind, status, ..] if ours(kind) => Some(match (*op, status) {
            (OP_START, 0) => ControlReply::Started { factor: factor_in(bytes) },
            (OP_START, 6) => ControlReply::AlreadyRunning,
            (_, 0 | 6) => ControlReply::Stopped,
            (_, 3) => ControlReply::Refused("this model has no accelerometer stream"),
            (_, 5 | 7..=9) => {
                ControlReply::Refused("this model does not offer 200 Hz at 2 g, as the H10 does")
            }
            (_, 10) => {
                ControlReply::Refused("the Bluetooth adapter's packets are too small; try another adapter")
            }
            (_, 13) => ControlReply::Refused("it is charging; take it off the charger"),
            _ => ControlReply::Refused("it gave no known reason; unclip it for a minute and try again"),
        }),
        _ => None,
    }
}

/// After the status and a byte that says whether more follows, each setting is its kind, a count and its values.
fn factor_in(reply: &[u8]) -> Option<f32> {
    const FACTOR: u8 = 5;
    const VALUE_BYTES: [usize; 5] = [2, 2, 2, 4, 1];
    let mut rest = reply.get(5..)?;
    loop {
        let (&[kind, count], values) = rest.split_first_chunk()?;
        if kind == FACTOR {
            return Some(f32::from_le_bytes(*values.first_chunk()?))
                .filter(|factor| factor.is_normal() && *factor > 0.0);
        }
        rest = values.get(usize::from(count) * VALUE_BYTES.get(usize::from(kind))?..)?;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum FrameError {
    #[error("the strap sent a damaged accelerometer frame; if this goes on, move it closer")]
    Damaged,
    #[error("the strap sends accelerometer frames of an unknown type ({0:#04x}); only its heartbeat is used")]
    UnknownType(u8),
}

/// Decodes the notifications of [`DATA`]. The strap's clock restarts, so make one per connection.
#[derive(Default)]
pub struct AccelerometerFrames {
    /// From `ControlReply::Started`.
    pub factor: Option<f32>,
    clock: SensorClock,
    previous_end_s: Option<f64>,
    period_s: Option<f64>,
    counts: Vec<[i32; 3]>,
    samples: Vec<MotionSample>,
}

impl AccelerometerFrames {
    /// Appends the frame's samples to `out`. Frames of other measurements are ignored.
    pub fn handle_frame(
        &mut self,
        now_s: f64,
        bytes: &[u8],
        out: &mut Vec<MotionSample>,
    ) -> Result<(), FrameError> {
        let (&[kind, stamp @ .., format], body) =
            bytes.split_first_chunk::<10>().ok_or(FrameError::Damaged)?;
        if kind & TYPE_MASK != ACCELEROMETER {
            return Ok(());
        }
        self.counts.clear();
        let whole = match format {
            _ if bytes.len() > MAX_FRAME_BYTES => None,
            0..=2 => unpack_raw(body, usize::from(format) + 1, &mut self.counts),
            0x80 | 0x81 => unpack_deltas(body, &mut self.counts),
            _ => return Err(FrameError::UnknownType(format)),
        };
        whole.ok_or(FrameError::Damaged)?;

        // The stamp is that of the last sample.
        let end_s = u64::from_le_bytes(stamp) as f64 * 1e-9;
        let period_s = self.period_s(end_s);
        // As in Polar's SDK, the factor gives g for one compressed type, and mg for the other.
        let counts_per_g = match (format, self.factor) {
            (0x80, Some(factor)) => 1.0 / factor,
            (0x81, Some(factor)) => 1000.0 / factor,
            _ => 1000.0,
        };
        for (age, counts) in self.counts.iter().rev().enumerate().rev() {
            let g = counts.map(|value| value as f32 / counts_per_g);
            if g.iter().all(|value| value.abs() <= MAX_ACCELERATION_G) {
                self.samples.push(MotionSample { t_s: end_s - age as f64 * period_s, g });
            }
        }
        self.clock.place(now_s, &mut self.samples);
        out.append(&mut self.samples);
        Ok(())
    }

    /// Spaces samples evenly since the previous frame, unless frames were lost in between.
    fn period_s(&mut self, end_s: f64) -> f64 {
        if let Some(previous_s) = self.previous_end_s.replace(end_s) {
            let measured_s = (end_s - previous_s) / self.counts.len() as f64;
            let longest_s = self.period_s.map_or(LONGEST_PERIOD_S, |period_s| 1.5 * period_s);
            if (0.8 * NOMINAL_PERIOD_S..longest_s).contains(&measured_s) {
                self.period_s = Some(measured_s);
            }
        }
        self.period_s.unwrap_or(NOMINAL_PERIOD_S)
    }
}

fn unpack_raw(body: &[u8], value_bytes: usize, out: &mut Vec<[i32; 3]>) -> Option<()> {
    let samples = body.chunks_exact(3 * value_bytes);
    if body.is_empty() || !samples.remainder().is_empty() {
        return None;
    }
    out.extend(samples.map(|sample| triple(sample, 0, 8 * value_bytes)));
    Some(())
}

/// One whole sample, then blocks of: bits per delta, number of samples, packed deltas.
fn unpack_deltas(body: &[u8], out: &mut Vec<[i32; 3]>) -> Option<()> {
    let (first, mut rest) = body.split_at_checked(6)?;
    let mut sample = triple(first, 0, 16);
    out.push(sample);
    while let Some((block, tail)) = rest.split_first_chunk::<2>() {
        let [bits, count] = block.map(usize::from);
        if bits > 32 || out.len() + count > MAX_SAMPLES_PER_FRAME {
            return None;
        }
        let packed;
        (packed, rest) = tail.split_at_checked((3 * bits * count).div_ceil(8))?;
        for index in 0..count {
            let delta = triple(packed, index, bits);
            sample = [0, 1, 2].map(|axis| sample[axis].saturating_add(delta[axis]));
            out.push(sample);
        }
    }
    rest.is_empty().then_some(())
}

/// The `index`th group of three signed values, packed low bit first. `packed` must hold it.
fn triple(packed: &[u8], index: usize, bits: usize) -> [i32; 3] {
    [0, 1, 2].map(|axis| {
        let start = (3 * index + axis) * bits;
        let bit = |at: usize| i32::from(packed[at / 8] >> (at % 8) & 1);
        let mut from_top = (start..start + bits).rev().map(bit);
        let sign = from_top.next().unwrap_or(0);
        from_top.fold(-sign, |value, bit| value << 1 | bit)
    })
}
