//! Makes CAF files readable that Symphonia refuses.
//!
//! Symphonia reads chunks until the file ends. It fails on the byte with which libsndfile pads the last chunk, and
//! on a last chunk that is cut short.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

const FILE_HEADER_BYTES: u64 = 8;
const CHUNK_HEADER_BYTES: u64 = 12;
/// Far more than any real file has. It bounds the search in a damaged one.
const MAX_CHUNKS: usize = 1000;

/// A view of a file in which the last chunk ends exactly where the file does.
pub struct RepairedCaf {
    file: File,
    /// The length that Symphonia is told.
    bytes: u64,
    true_size: Option<SizeField>,
}

/// Replaces the stated size of a chunk that is cut short with the size that is there.
#[derive(Clone, Copy)]
struct SizeField {
    offset: u64,
    bytes: [u8; 8],
}

impl RepairedCaf {
    /// Any other kind of file keeps its length.
    pub fn new(mut file: File) -> io::Result<Self> {
        let (file_bytes, mut header, mut end) =
            (file.metadata()?.len(), [0; CHUNK_HEADER_BYTES as usize], FILE_HEADER_BYTES);
        let mut true_size = None;
        let is_caf = file.read_exact(&mut header).is_ok() && header.starts_with(b"caff");
        for _ in (0..MAX_CHUNKS).take_while(|_| is_caf) {
            if end >= file_bytes
                || file.seek(SeekFrom::Start(end)).and_then(|_| file.read_exact(&mut header)).is_err()
            {
                break;
            }
            let [_, _, _, _, size @ ..] = header;
            let (left, size) = (file_bytes - end - CHUNK_HEADER_BYTES, u64::from_be_bytes(size));
            // All ones stand for a size that is not known.
            true_size = (left < size && size < u64::MAX)
                .then_some(SizeField { offset: end + 4, bytes: left.to_be_bytes() });
            end = (end + CHUNK_HEADER_BYTES).saturating_add(size);
        }
        file.rewind()?;
        Ok(Self { file, bytes: if is_caf { end.min(file_bytes) } else { file_bytes }, true_size })
    }

    pub fn is_cut_short(&self) -> bool {
        self.true_size.is_some()
    }
}

impl Read for RepairedCaf {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, length) = (self.file.stream_position()?, self.file.read(buffer)?);
        for (offset, byte) in self.true_size.into_iter().flat_map(|size| (size.offset..).zip(size.bytes)) {
            if let Some(read) = offset.checked_sub(start).and_then(|at| buffer[..length].get_mut(at as usize))
            {
                *read = byte;
            }
        }
        Ok(length)
    }
}

impl Seek for RepairedCaf {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl MediaSource for RepairedCaf {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.bytes)
    }
}
