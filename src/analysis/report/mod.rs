//! Pages about one recording or about many, which need no network and print well.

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
