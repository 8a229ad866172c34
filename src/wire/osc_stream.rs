//! OSC over TCP, which frames each packet with SLIP (OSC 1.1) or with its length (OSC 1.0).

use super::limits::MAX_LINE_BYTES;
use super::osc;

const SLIP_END: u8 = 0xC0;
const SLIP_ESC: u8 = 0xDB;
const SLIP_ESC_END: u8 = 0xDC;

#[derive(Debug, PartialEq)]
pub struct MissingFraming;

pub struct OscStream {
    is_length_prefixed: bool,
    is_escaped: bool,
    buffer: Vec<u8>,
}

impl OscStream {
    /// None unless a connection that opens with these bytes carries OSC.
    pub fn opening_with(bytes: &[u8]) -> Option<Self> {
        let is_length_prefixed = bytes.first() == Some(&0);
        (is_length_prefixed || bytes.first() == Some(&SLIP_END) || osc::is_osc(bytes)).then(|| Self {
            is_length_prefixed,
            is_escaped: false,
            buffer: Vec::new(),
        })
    }

    /// Takes the next bytes, cut anywhere.
    pub fn push(&mut self, bytes: &[u8], mut each_packet: impl FnMut(&[u8])) -> Result<(), MissingFraming> {
        for &byte in bytes {
            if let Some(packet) = self.take(byte) {
                if !packet.is_empty() {
                    each_packet(packet);
                }
                self.buffer.clear();
            } else if self.buffer.len() > MAX_LINE_BYTES {
                self.buffer.clear();
                return Err(MissingFraming);
            }
        }
        Ok(())
    }

    fn take(&mut self, byte: u8) -> Option<&[u8]> {
        if self.is_length_prefixed {
            self.buffer.push(byte);
            let (length, packet) = self.buffer.split_first_chunk()?;
            return (packet.len() == u32::from_be_bytes(*length) as usize).then_some(packet);
        }
        match (std::mem::replace(&mut self.is_escaped, byte == SLIP_ESC), byte) {
            (_, SLIP_END) => return Some(&self.buffer),
            (_, SLIP_ESC) => {}
            (true, _) => self.buffer.push(if byte == SLIP_ESC_END { SLIP_END } else { SLIP_ESC }),
            (false, _) => self.buffer.push(byte),
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_framings_give_the_packets_however_they_are_cut() {
        let packet = b"/a\0\0,f\0\0\xC0\xDB\0\0";
        let slip = b"\xC0/a\0\0,f\0\0\xDB\xDC\xDB\xDD\0\0\xC0".to_vec();
        for framed in [slip[1..].to_vec(), slip, [&[0, 0, 0, 12][..], packet].concat()] {
            let (mut stream, mut found) = (OscStream::opening_with(&framed).unwrap(), Vec::new());
            for bytes in framed.repeat(2).chunks(5) {
                stream.push(bytes, |packet| found.push(packet.to_vec())).unwrap();
            }
            assert_eq!(found, [packet; 2]);
        }
    }

    #[test]
    fn packets_without_any_framing_are_named() {
        let bare = b"/a\0\0,i\0\0\0\0\0\x01".repeat(2000);
        assert_eq!(OscStream::opening_with(&bare).unwrap().push(&bare, |_| ()), Err(MissingFraming));
    }
}
