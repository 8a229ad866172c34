//! Symphonia reads a CAF's chunks until the file ends, and fails on the byte with which libsndfile pads the last.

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
}

impl Unpadded {
    /// Any other kind of file keeps its length.
    pub fn new(mut file: File) -> io::Result<Self> {
        let (whole, mut header, mut end) =
            (file.metadata()?.len(), [0; CHUNK_HEADER_BYTES as usize], FILE_HEADER_BYTES);
        let is_caf = file.read_exact(&mut header).is_ok() && header.starts_with(b"caff");
        for _ in (0..MAX_CHUNKS).take_while(|_| is_caf) {
            if end >= whole
                || file.seek(SeekFrom::Start(end)).and_then(|_| file.read_exact(&mut header)).is_err()
            {
                break;
            }
            let [_, _, _, _, size @ ..] = header;
            end = (end + CHUNK_HEADER_BYTES).saturating_add(u64::from_be_bytes(size));
        }
        file.rewind()?;
        Ok(Self { file, bytes: if is_caf { end.min(whole) } else { whole } })
    }
}

impl Read for Unpadded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer)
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
