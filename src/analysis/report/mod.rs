//! Frames in, one HTML page out: about one recording (`page`), or about many by date (`progress`).
//!
//! `attendance` sorts the frames by person and by stretch, into time-weighted means. A page needs no network and prints well.

mod attendance;
#[cfg(test)]
mod class_tests;
mod figures;
mod means;
mod page;
mod progress;

pub use page::report;
pub use progress::progress_report;

/// A heading in three parts, of which any may be empty.
#[derive(Default)]
struct Label {
    plain: String,
    /// What a user typed, in any script.
    typed: String,
    /// In small type.
    detail: String,
}

impl Label {
    fn plain(text: impl Into<String>) -> Self {
        Self { plain: text.into(), ..Self::default() }
    }
}
