//! Reads a text file's lines or JSON records, one after the other.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytes;

use crate::wire::table::{RecordFramer, TableError};

pub struct RecordReader {
    /// Shares its position with the file inside `decoded`.
    file: File,
    decoded: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    framer: RecordFramer,
    /// The latest record.
    pub record: String,
    /// Already set when the last line is read, if that has no line end.
    pub has_ended: bool,
}

impl RecordReader {
    pub fn open(path: &Path, is_json: bool) -> io::Result<Self> {
        let file = File::open(path)?;
        let decoded = BufReader::with_capacity(1 << 16, DecodeReaderBytes::new(file.try_clone()?));
        Ok(Self {
            file,
            decoded,
            framer: RecordFramer::for_file(is_json),
            record: String::new(),
            has_ended: false,
        })
    }

    /// Reads the next record into `record`. The inner error costs only that record. `None` at the file's end.
    pub fn next(&mut self) -> io::Result<Option<Result<(), TableError>>> {
        while !self.has_ended {
            let block = self.decoded.fill_buf().inspect_err(|_| self.has_ended = true)?;
            self.has_ended = block.is_empty();
            let mut rest = block;
            let framed = if self.has_ended { self.framer.finish() } else { self.framer.next(&mut rest) };
            let used = block.len() - rest.len();
            self.decoded.consume(used);
            if let Some(framed) = framed {
                self.record.clear();
                return Ok(Some(framed.map(|bytes| self.record.push_str(&String::from_utf8_lossy(bytes)))));
            }
        }
        Ok(None)
    }

    /// The line, from 1, on which the latest record ended.
    pub fn line(&self) -> u64 {
        self.framer.line()
    }

    /// The share of the file that has been read, or 0 if the system cannot say.
    pub fn progress(&self) -> f32 {
        let (Ok(position), Ok(metadata)) = ((&self.file).stream_position(), self.file.metadata()) else {
            return 0.0;
        };
        (position as f32 / metadata.len().max(1) as f32).min(1.0)
    }
}
