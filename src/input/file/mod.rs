//! Recordings on disk: sound, acceleration or heartbeats, told apart by content and read as a stream.

mod audio;
mod error;
mod heart;
mod motion;
mod records;
#[cfg(test)]
mod tests;
mod timeline;

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

pub use audio::AudioFile;
pub use error::FileError;
pub use heart::HeartFile;
pub use motion::MotionFile;

use crate::wire::phone::Settings;
use error::Cause;
use records::Records;

const HEAD_BYTES: u64 = 4096;

pub enum Source {
    Audio(AudioFile),
    Motion(MotionFile),
    Heart(HeartFile),
}

pub fn open(path: &Path, settings: &Settings) -> Result<Source, FileError> {
    open_by_content(path, settings).map_err(|cause| FileError::new(path, None, cause))
}

fn open_by_content(path: &Path, settings: &Settings) -> Result<Source, Cause> {
    // Asked before opening, since opening a pipe can wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { Cause::Folder } else { Cause::Pipe });
    }
    let mut file = File::open(path)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    if audio::is_audio(&head) {
        return AudioFile::open(path, file, head).map(Source::Audio);
    }
    let encoding = records::text_encoding(&head).ok_or_else(|| foreign_kind(&head))?;
    let mut records = Records::new(path, file, encoding)?;
    let preview = records.preview()?;
    let not_motion = match motion::Plan::new(&preview, settings) {
        Ok(plan) => return Ok(Source::Motion(MotionFile::new(records, plan))),
        Err(cause) => cause,
    };
    match heart::Plan::new(&mut records, preview)? {
        Some(plan) => Ok(Source::Heart(HeartFile::new(records, plan))),
        None => Err(not_motion),
    }
}

fn foreign_kind(head: &[u8]) -> Cause {
    match head {
        [b'P', b'K', 3, 4, ..] => Cause::Archive,
        [0x1F, 0x8B, ..] => Cause::Archive,
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Cause::Archive,
        [b'O', b'g', b'g', b'S', ..] => Cause::OtherAudio("Ogg"),
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => Cause::OtherAudio("M4A or MP4"),
        [b'c', b'a', b'f', b'f', ..] => Cause::OtherAudio("CAF"),
        [0x1A, 0x45, 0xDF, 0xA3, ..] => Cause::OtherAudio("WebM"),
        _ => Cause::Binary,
    }
}
