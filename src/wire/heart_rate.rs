//! The Bluetooth Heart Rate Measurement characteristic, 0x2A37.

use super::HeartPacket;

const WIDE_RATE: u8 = 1;
const CONTACT_DETECTED: u8 = 1 << 1;
const CONTACT_SUPPORTED: u8 = 1 << 2;
const ENERGY: u8 = 1 << 3;
const INTERVALS: u8 = 1 << 4;
const MS_PER_TICK: f32 = 1000.0 / 1024.0;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the strap sent a heart-rate packet that was cut short; if this goes on, change its battery")]
pub struct Truncated;

/// Decodes one notification. A strap that says it is off the skin still sends numbers; they are
/// noise, so its packet comes back with neither rate nor intervals.
pub fn decode(bytes: &[u8]) -> Result<HeartPacket, Truncated> {
    let (flags, bpm, rest) = match *bytes {
        [flags, low, high, ref rest @ ..] if flags & WIDE_RATE != 0 => {
            (flags, u16::from_le_bytes([low, high]), rest)
        }
        [flags, bpm, ref rest @ ..] if flags & WIDE_RATE == 0 => (flags, u16::from(bpm), rest),
        _ => return Err(Truncated),
    };
    let rest = if flags & ENERGY == 0 { rest } else { rest.get(2..).ok_or(Truncated)? };
    let contact = (flags & CONTACT_SUPPORTED != 0).then_some(flags & CONTACT_DETECTED != 0);
    let mut packet = HeartPacket { contact, ..HeartPacket::default() };
    if contact == Some(false) {
        return Ok(packet);
    }
    packet.bpm = f32::from(bpm);
    if flags & INTERVALS != 0 {
        // Some straps pad with zeros.
        let ticks =
            rest.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).filter(|&ticks| ticks > 0);
        let surplus = ticks.clone().count().saturating_sub(packet.rr_ms.capacity());
        packet.rr_ms.extend(ticks.skip(surplus).map(|ticks| f32::from(ticks) * MS_PER_TICK));
    }
    Ok(packet)
}
