//! What the phone page sends. `src/input/page/site/link.js` writes it.
//!
//! A message is a sequence of type-length-value records: a type byte, a 16-bit length, and that many bytes. Numbers
//! are little-endian.

use super::MotionSample;
use super::clock::SensorClock;
use super::limits::MAX_ACCELERATION_G;

pub const MAX_MESSAGE_BYTES: usize = 128 * 1024;
/// The sample rates at which browsers run. Any other might need a very large resampler.
const RATES_HZ: [u32; 9] = [8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 88_200, 96_000];

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the page sent something that this breathd cannot read; scan the code again")]
pub struct MalformedMessage;

#[derive(Debug, PartialEq)]
pub enum PageRecord<'a> {
    /// Each is the phone's time in seconds as a 64-bit float, then x, y and z in g as 32-bit floats.
    Motion(&'a [[u8; 20]]),
    /// The sample rate in 32 bits, then mono 16-bit samples.
    Sound { rate_hz: u32, samples: &'a [[u8; 2]] },
    /// One byte: whether `/breath/wave` fell when the person was asked to breathe in.
    Direction { is_upside_down: bool },
    /// The same for `/motion/wave`, which a flip does not invert, so repeating the record does no harm.
    Orientation { is_upside_down: bool },
    /// What a guest has typed, in UTF-8.
    Name(&'a str),
    /// A guest gives up their seat.
    Leave,
    /// The next sound is an exhale.
    Sync,
}

pub fn decode(mut bytes: &[u8]) -> Result<Vec<PageRecord<'_>>, MalformedMessage> {
    let mut records = Vec::new();
    while let Some((&[kind, low, high], rest)) = bytes.split_first_chunk() {
        let body;
        (body, bytes) =
            rest.split_at_checked(u16::from_le_bytes([low, high]).into()).ok_or(MalformedMessage)?;
        records.push(record(kind, body).ok_or(MalformedMessage)?);
    }
    if bytes.is_empty() { Ok(records) } else { Err(MalformedMessage) }
}

fn record(kind: u8, body: &[u8]) -> Option<PageRecord<'_>> {
    fn whole<const N: usize>(bytes: &[u8]) -> Option<&[[u8; N]]> {
        let (items, rest) = bytes.as_chunks();
        rest.is_empty().then_some(items)
    }
    match (kind, body) {
        (1, _) => whole(body).map(PageRecord::Motion),
        (2, &[a, b, c, d, ref samples @ ..]) => {
            let rate_hz =
                Some(u32::from_le_bytes([a, b, c, d])).filter(|rate_hz| RATES_HZ.contains(rate_hz))?;
            whole(samples).map(|samples| PageRecord::Sound { rate_hz, samples })
        }
        (3, &[flag @ (0 | 1)]) => Some(PageRecord::Direction { is_upside_down: flag == 1 }),
        (4, &[flag @ (0 | 1)]) => Some(PageRecord::Orientation { is_upside_down: flag == 1 }),
        (5, _) => str::from_utf8(body).ok().map(PageRecord::Name),
        (6, []) => Some(PageRecord::Leave),
        (7, []) => Some(PageRecord::Sync),
        _ => None,
    }
}

/// Decodes one phone's motion records, and times them on the engine's clock.
#[derive(Default)]
pub struct MotionDecoder {
    clock: SensorClock,
}

impl MotionDecoder {
    pub fn decode(&mut self, now_s: f64, readings: &[[u8; 20]]) -> Vec<MotionSample> {
        let sample = |bytes: &[u8; 20]| {
            let (time, axes) = bytes.split_first_chunk()?;
            let g = std::array::from_fn(|axis| f32::from_le_bytes(axes.as_chunks().0[axis]));
            g.iter()
                .all(|g| g.abs() <= MAX_ACCELERATION_G)
                .then(|| MotionSample { t_s: f64::from_le_bytes(*time), g })
        };
        let mut samples = readings.iter().filter_map(sample).collect();
        self.clock.place(now_s, &mut samples);
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::fuzz;

    fn message() -> Vec<u8> {
        let motion =
            [&7.5_f64.to_le_bytes()[..], [0.0_f32, 0.5, -1.0].map(f32::to_le_bytes).as_flattened()].concat();
        [&[1, 20, 0][..], &motion, &[2, 6, 0, 0x80, 0xBB, 0, 0, 1, 2], &[3, 1, 0, 1]].concat()
    }

    #[test]
    fn every_kind_of_record_is_read_and_a_cut_message_is_refused() {
        let bytes = message();
        let [PageRecord::Motion(motion), rest @ ..] = &decode(&bytes).unwrap()[..] else { panic!() };
        assert_eq!(
            MotionDecoder::default().decode(3.0, motion),
            [MotionSample { t_s: 3.0, g: [0.0, 0.5, -1.0] }]
        );
        assert_eq!(
            rest,
            [
                PageRecord::Sound { rate_hz: 48_000, samples: &[[1, 2]] },
                PageRecord::Direction { is_upside_down: true }
            ]
        );
        assert!(
            [1, 10, bytes.len() - 1].iter().all(|&length| decode(&bytes[..length]) == Err(MalformedMessage))
        );
    }

    #[test]
    fn fuzzed_messages_give_valid_samples() {
        fuzz::run(|rng| {
            let mut bytes = message();
            fuzz::mutate(rng, &mut bytes);
            if let Ok([PageRecord::Motion(motion), ..]) = decode(&bytes).as_deref() {
                fuzz::assert_sound(&MotionDecoder::default().decode(3.0, motion), 3.0);
            }
        });
    }
}
