//! Recordings on disk: sound, acceleration, a belt or heartbeats, told apart by content and read as a stream.

mod audio;
mod belt;
mod caf;
mod error;
mod exports;
mod foreign;
mod heart;
mod motion;
mod preview;
mod records;
mod table;
#[cfg(test)]
mod tests;
mod timeline;
mod wav;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub use audio::AudioFile;
pub use belt::BeltFile;
pub use error::FileError;
pub use heart::HeartFile;
pub use motion::MotionFile;

use crate::wire::phone::PhoneFormat;
use error::Cause;

const HEAD_BYTES: usize = 4096;
/// Enough for the longest preamble of a recorder.
const PREAMBLE_BYTES: u64 = 1 << 16;

pub enum Source {
    Audio(AudioFile),
    Motion(MotionFile),
    Heart(HeartFile),
    Belt(BeltFile),
}

/// What the user says about tables that do not say it themselves.
#[derive(Clone, Default, PartialEq)]
pub struct Hints {
    pub rate_hz: Option<f64>,
    /// Columns, by name or by number from 1.
    pub belt: Option<String>,
    pub intervals: Option<String>,
    /// The hints cannot be meant for another file.
    pub is_only_file: bool,
}

#[derive(Default)]
pub struct Opened {
    /// At least one, and each of another kind.
    pub sources: Vec<Source>,
    pub notes: Vec<String>,
}

pub fn open(path: &Path, settings: &PhoneFormat, hints: &Hints) -> Result<Opened, FileError> {
    open_by_content(path, settings, hints).map_err(|cause| FileError::new(path, None, cause))
}

fn open_by_content(path: &Path, settings: &PhoneFormat, hints: &Hints) -> Result<Opened, Cause> {
    // Asked before opening, since opening a pipe can wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { Cause::Folder } else { Cause::Pipe });
    }
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    file.by_ref().take(PREAMBLE_BYTES).read_to_end(&mut start)?;
    file.rewind()?;
    let head = &start[..start.len().min(HEAD_BYTES)];
    foreign::recognise(head).map_or(Ok(()), Err)?;
    if audio::is_audio(head) {
        return Ok(Opened { sources: vec![Source::Audio(AudioFile::open(path, file)?)], notes: Vec::new() });
    }
    let encoding = text_encoding(head).ok_or(Cause::Binary)?;
    let text = encoding.decode(&start).0.replace("\r\n", "\n");
    let lines: Vec<_> = text.split(['\r', '\n']).collect();
    if lines[0].contains("breath/phase") || lines[0].contains("inhale_s") {
        return Err(Cause::OwnOutput);
    }
    table::Table {
        path,
        encoding,
        export: exports::recognise(&lines),
        settings,
        hints,
        takes_rate: false.into(),
    }
    .open()
}

/// The encoding of text that starts with `head`; `None` if it is not text. A legacy code page passes
/// as UTF-8, since all that matters in these files is ASCII.
fn text_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let controls = head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=31)).count();
    match (Encoding::for_bom(head), zeros(0), zeros(1)) {
        (Some((encoding, _)), ..) => (!head.starts_with(b"\xFF\xFE\0\0")).then_some(encoding),
        (_, 0, odd) if 3 * odd > head.len() => Some(UTF_16LE),
        (_, even, 0) if 3 * even > head.len() => Some(UTF_16BE),
        // A file cut off by a power failure can end in zeros.
        _ if controls == zeros(0) + zeros(1) && head.iter().take(64).all(|&byte| byte != 0) => Some(UTF_8),
        _ => (controls <= 1 + head.len() / 100).then_some(UTF_8),
    }
}
