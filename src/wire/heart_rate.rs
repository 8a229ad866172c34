//! The Bluetooth Heart Rate Measurement characteristic, 0x2A37.

use super::HeartPacket;

const RATE_IS_16_BIT: u8 = 1;
const CONTACT_DETECTED: u8 = 1 << 1;
const CONTACT_SUPPORTED: u8 = 1 << 2;
const HAS_ENERGY: u8 = 1 << 3;
const HAS_RR_INTERVALS: u8 = 1 << 4;
const MS_PER_TICK: f32 = 1000.0 / 1024.0;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the strap sent a heart-rate packet that was cut short; if this goes on, change its battery")]
pub struct Truncated;

/// Decodes one notification. A strap that says it is off the skin still sends numbers; they are
/// noise, so its packet comes back with neither rate nor intervals.
pub fn decode(bytes: &[u8]) -> Result<HeartPacket, Truncated> {
    let (flags, bpm, rest) = match *bytes {
        [flags, low, high, ref rest @ ..] if flags & RATE_IS_16_BIT != 0 => {
            (flags, u16::from_le_bytes([low, high]), rest)
        }
        [flags, bpm, ref rest @ ..] if flags & RATE_IS_16_BIT == 0 => (flags, u16::from(bpm), rest),
        _ => return Err(Truncated),
    };
    let rest = if flags & HAS_ENERGY == 0 { rest } else { rest.get(2..).ok_or(Truncated)? };
    let contact = (flags & CONTACT_SUPPORTED != 0).then_some(flags & CONTACT_DETECTED != 0);
    let mut packet = HeartPacket { contact, ..HeartPacket::default() };
    if contact == Some(false) {
        return Ok(packet);
    }
    packet.bpm = f32::from(bpm);
    if flags & HAS_RR_INTERVALS != 0 {
        // Some straps pad with zeros.
        let ticks =
            rest.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).filter(|&ticks| ticks > 0);
        let surplus = ticks.clone().count().saturating_sub(packet.rr_ms.capacity());
        packet.rr_ms.extend(ticks.skip(surplus).map(|ticks| f32::from(ticks) * MS_PER_TICK));
    }
    Ok(packet)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> (f32, Vec<f32>, Option<bool>) {
        let packet = decode(bytes).unwrap();
        (packet.bpm, packet.rr_ms.iter().map(|rr_ms| rr_ms.round()).collect(), packet.contact)
    }

    #[test]
    fn every_field_of_the_layout_is_read() {
        assert_eq!(decoded(&[0x00, 72]), (72.0, vec![], None));
        assert_eq!(decoded(&[0x10, 60, 0, 4]), (60.0, vec![1000.0], None));
        assert_eq!(decoded(&[0x16, 72, 0x55, 3, 0x4A, 3]), (72.0, vec![833.0, 822.0], Some(true)));
        assert_eq!(decoded(&[0x19, 0x2C, 1, 10, 0, 0xCD, 0]), (300.0, vec![200.0], None));
    }

    #[test]
    fn an_unworn_strap_gives_no_beats() {
        assert_eq!(decoded(&[0x14, 72, 0x55, 3]), (0.0, vec![], Some(false)));
    }

    #[test]
    fn contact_means_nothing_unless_it_is_supported() {
        assert_eq!(decoded(&[0x02, 72]).2, None);
    }

    #[test]
    fn padding_and_half_an_interval_are_dropped() {
        assert_eq!(decoded(&[0x10, 60, 0, 4, 0, 0, 7]).1, [1000.0]);
    }

    #[test]
    fn too_many_intervals_lose_the_oldest() {
        let bytes = [&[0x10, 60][..], &[0, 2].repeat(40), &[0, 4]].concat();
        let rr_ms = decoded(&bytes).1;
        assert_eq!((rr_ms.len(), rr_ms[rr_ms.len() - 1]), (32, 1000.0));
    }

    #[test]
    fn short_packets_are_refused() {
        for bytes in [&[][..], &[0x00], &[0x01, 72], &[0x08, 72, 1]] {
            assert_eq!(decode(bytes), Err(Truncated));
        }
    }
}
