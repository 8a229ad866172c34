//! Symphonia reads a CAF's chunks until the file ends, and fails on the byte with which libsndfile pads the last,
//! and on a last chunk that is cut short.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

const FILE_HEADER_BYTES: u64 = 8;
const CHUNK_HEADER_BYTES: u64 = 12;
const MAX_CHUNKS: usize = 1000;

/// A file that says that it ends where its last chunk does.
pub struct Unpadded {
    file: File,
    bytes: u64,
    /// Where a chunk that is cut short states its size, and the size that it has.
    true_size: Option<(u64, [u8; 8])>,
}

impl Unpadded {
    /// Any other kind of file keeps its length.
    pub fn new(mut file: File) -> io::Result<Self> {
        let (whole, mut header, mut end) =
            (file.metadata()?.len(), [0; CHUNK_HEADER_BYTES as usize], FILE_HEADER_BYTES);
        let mut true_size = None;
        let is_caf = file.read_exact(&mut header).is_ok() && header.starts_with(b"caff");
        for _ in (0..MAX_CHUNKS).take_while(|_| is_caf) {
            if end >= whole
                || file.seek(SeekFrom::Start(end)).and_then(|_| file.read_exact(&mut header)).is_err()
            {
                break;
            }
            let [_, _, _, _, size @ ..] = header;
            let (left, size) = (whole - end - CHUNK_HEADER_BYTES, u64::from_be_bytes(size));
            // All ones stand for a size that is not known.
            true_size = (left < size && size < u64::MAX).then_some((end + 4, left.to_be_bytes()));
            end = (end + CHUNK_HEADER_BYTES).saturating_add(size);
        }
        file.rewind()?;
        Ok(Self { file, bytes: if is_caf { end.min(whole) } else { whole }, true_size })
    }

    pub fn is_cut_short(&self) -> bool {
        self.true_size.is_some()
    }
}

impl Read for Unpadded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, length) = (self.file.stream_position()?, self.file.read(buffer)?);
        for (at, byte) in self.true_size.into_iter().flat_map(|(at, size)| (at..).zip(size)) {
            at.checked_sub(start)
                .and_then(|at| buffer[..length].get_mut(at as usize))
                .into_iter()
                .for_each(|own| *own = byte);
        }
        Ok(length)
    }
}

impl Seek for Unpadded {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl MediaSource for Unpadded {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.bytes)
    }
}
