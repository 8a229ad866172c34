//! Reads the files that other programs have recorded.
//!
//! In: a path, and what the user says about the file. Out: a stream of sound, or a stream of readings for each
//! sensor in a table (acceleration, a belt or heartbeats), with notes for the user.
//!
//! The file's first bytes decide its kind, never its name. A well-known format that breathd does not read is
//! refused with advice, sound goes to `audio`, and all else to `table`. No file is ever held in memory whole.

mod audio;
mod caf;
mod error;
mod table;
#[cfg(test)]
mod tests;
mod unsupported;
mod wav;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

pub use audio::AudioFile;
pub use error::FileError;
pub use table::Readings;

use crate::wire::phone::PhoneFormat;
use error::FileProblem;

/// Enough for every signature, and for the zeros that may pad the start of an MP3.
const HEAD_BYTES: u64 = 4096;

/// One stream of a file.
pub enum Source {
    Audio(Box<AudioFile>),
    Table(Box<Readings>),
}

/// What the user says about tables that do not say it themselves.
#[derive(Clone, Default, PartialEq)]
pub struct ReadOptions {
    /// For rows that have no times.
    pub rate_hz: Option<f64>,
    /// Columns, by name or by number from 1.
    pub belt: Option<String>,
    pub intervals: Option<String>,
    pub axes: Option<Vec<String>>,
    /// No other file was given, so these options must be meant for this one.
    pub is_only_file: bool,
}

#[derive(Default)]
pub struct Opened {
    /// At least one, and each of another kind.
    pub sources: Vec<Source>,
    /// What the user should know about how the file is read.
    pub notes: Vec<String>,
}

pub fn open(path: &Path, settings: &PhoneFormat, options: &ReadOptions) -> Result<Opened, FileError> {
    open_by_content(path, settings, options).map_err(|problem| FileError::new(path, None, problem))
}

fn open_by_content(
    path: &Path,
    settings: &PhoneFormat,
    options: &ReadOptions,
) -> Result<Opened, FileProblem> {
    // Asked before opening, since opening a pipe can wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { FileProblem::Folder } else { FileProblem::Pipe });
    }
    let mut file = File::open(path)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    if let Some(unsupported) = unsupported::recognise(&head) {
        return Err(unsupported);
    }
    if audio::is_audio(&head) {
        return Ok(Opened {
            sources: vec![Source::Audio(AudioFile::open(path, file)?.into())],
            notes: Vec::new(),
        });
    }
    let (sensors, notes) = table::open(path, settings, options)?;
    Ok(Opened { sources: sensors.into_iter().map(|sensor| Source::Table(sensor.into())).collect(), notes })
}
