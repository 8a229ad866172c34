//! The engine's inputs and frames to a folder, and back: every input in `events.jsonl` (JSON Lines), the published signals
//! as CSV, and sound as WAV if asked for. docs/recording.md describes the format.

mod format;
mod reader;
mod sent;
mod sound;
mod storage;
pub mod table;
mod writer;

use std::io::Read;
use std::path::{Path, PathBuf};

pub use reader::Reader;
pub use sent::SentSignals;
pub use writer::{RecordOptions, Recorder};

use crate::engine::{Control, Frames, Input, Name, Settings};

const HEADER_SEARCH_BYTES: u64 = 16 << 10;

/// Something that the engine was given, or gave.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    /// For the person at this place in the settings.
    Input(usize, Input),
    ForAll(Control),
    Mark(Name),
    Settings(Box<Settings>),
    /// The daemon or its computer stood still, and the engine left out the steps of `skipped_s`.
    StoodStill {
        for_s: f64,
        skipped_s: f64,
    },
    /// What was sent.
    Signals(Frames),
}

/// True for any folder, so that the reader can say what is wrong with it, and for a recording's events file.
pub fn is_recording(path: &Path) -> bool {
    // An editor may have added a byte-order mark or moved the keys. Zeros go, so that UTF-16 is seen too.
    let opens_as_one = |file: Box<dyn Read + Send>| {
        let mut start = Vec::new();
        let is_read = file.take(HEADER_SEARCH_BYTES).read_to_end(&mut start).is_ok();
        start.retain(|&byte| byte != 0);
        is_read && String::from_utf8_lossy(&start).contains(&format!("\"{}\"", format::NAME))
    };
    path.is_dir() || (path.is_file() && storage::open(path).is_ok_and(|(file, _)| opens_as_one(file)))
}

/// The recordings in a folder, the latest first.
pub fn all_in(parent: &Path) -> std::io::Result<Vec<PathBuf>> {
    let inside = std::fs::read_dir(parent)?.flatten().map(|entry| entry.path());
    let mut found: Vec<_> =
        inside.filter(|path| storage::find(path, format::EVENTS_FILE).is_some()).collect();
    found.sort_by(|a, b| b.cmp(a));
    Ok(found)
}

/// The recordings that `paths` are or hold, each once. `None` if any path is something else.
pub fn all_among(paths: &[PathBuf]) -> Option<Vec<PathBuf>> {
    let mut found = Vec::new();
    for path in paths {
        let is_parent = path.is_dir() && storage::find(path, format::EVENTS_FILE).is_none();
        let inside = is_parent.then(|| all_in(path).ok()).flatten().filter(|inside| !inside.is_empty());
        found.extend(inside.or_else(|| is_recording(path).then(|| vec![path.clone()]))?);
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
    Some(found)
}

#[cfg(test)]
mod tests;
