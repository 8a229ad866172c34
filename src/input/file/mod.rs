//! Recordings on disk: sound, acceleration, a belt or heartbeats, told apart by content and read as a stream.

mod audio;
mod caf;
mod error;
mod foreign;
mod table;
#[cfg(test)]
mod tests;
mod wav;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

pub use audio::AudioFile;
pub use error::FileError;
pub use table::Readings;

use crate::wire::phone::PhoneFormat;
use error::Cause;

const HEAD_BYTES: u64 = 4096;

pub enum Source {
    Audio(Box<AudioFile>),
    Table(Box<Readings>),
}

/// What the user says about tables that do not say it themselves.
#[derive(Clone, Default, PartialEq)]
pub struct ReadOptions {
    pub rate_hz: Option<f64>,
    /// Columns, by name or by number from 1.
    pub belt: Option<String>,
    pub intervals: Option<String>,
    pub axes: Option<Vec<String>>,
    /// The hints cannot be meant for another file.
    pub is_only_file: bool,
}

#[derive(Default)]
pub struct Opened {
    /// At least one, and each of another kind.
    pub sources: Vec<Source>,
    pub notes: Vec<String>,
}

pub fn open(path: &Path, settings: &PhoneFormat, hints: &ReadOptions) -> Result<Opened, FileError> {
    open_by_content(path, settings, hints).map_err(|cause| FileError::new(path, None, cause))
}

fn open_by_content(path: &Path, settings: &PhoneFormat, hints: &ReadOptions) -> Result<Opened, Cause> {
    // Asked before opening, since opening a pipe can wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { Cause::Folder } else { Cause::Pipe });
    }
    let mut file = File::open(path)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    foreign::recognise(&head).map_or(Ok(()), Err)?;
    if audio::is_audio(&head) {
        return Ok(Opened {
            sources: vec![Source::Audio(AudioFile::open(path, file)?.into())],
            notes: Vec::new(),
        });
    }
    let (sensors, notes) = table::open(path, settings, hints)?;
    Ok(Opened { sources: sensors.into_iter().map(|own| Source::Table(own.into())).collect(), notes })
}
