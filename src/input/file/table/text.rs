//! A file's lines or JSON records, one after the other.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytes;

use crate::wire::table::{Framer, TableError};

const BLOCK_BYTES: u64 = 1 << 16;

pub struct Text {
    file: File,
    decoded: DecodeReaderBytes<File, Vec<u8>>,
    block: Vec<u8>,
    used: usize,
    framer: Framer,
    /// The last one that was read.
    pub record: String,
    pub has_ended: bool,
    /// From 0 to 1.
    pub progress: f32,
}

impl Text {
    pub fn open(path: &Path, is_json: bool) -> io::Result<Self> {
        let (file, mut framer) = (File::open(path)?, Framer::default());
        framer.has_no_json = !is_json;
        let (decoded, (block, used, record, has_ended, progress)) =
            (DecodeReaderBytes::new(file.try_clone()?), Default::default());
        Ok(Self { file, decoded, block, used, framer, record, has_ended, progress })
    }

    /// `None` at the end. The last line comes with `has_ended` set if it has no line end.
    pub fn next(&mut self) -> io::Result<Option<Result<(), TableError>>> {
        while !self.has_ended {
            if self.used == self.block.len() {
                self.block.clear();
                self.has_ended = true;
                self.has_ended = self.decoded.by_ref().take(BLOCK_BYTES).read_to_end(&mut self.block)? == 0;
                // A power failure leaves zeros at a file's end, and they are never text.
                self.block.retain(|&byte| byte != 0);
                let share = self.file.stream_position()? as f32 / self.file.metadata()?.len().max(1) as f32;
                (self.used, self.progress) = (0, share.min(1.0));
            }
            let mut input = &self.block[self.used..];
            let record = if self.has_ended { self.framer.finish() } else { self.framer.next(&mut input) };
            self.used = self.block.len() - input.len();
            if let Some(record) = record {
                self.record.clear();
                return Ok(Some(record.map(|bytes| self.record.push_str(&String::from_utf8_lossy(bytes)))));
            }
        }
        Ok(None)
    }

    /// The line, from 1, on which the last record ended.
    pub fn line(&self) -> u64 {
        self.framer.line()
    }
}
