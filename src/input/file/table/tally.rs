//! Counts the rows of a table that are not used, and words the notes about them.

use crate::input::file::FileProblem;
use crate::wire::table::TableError;

/// Why a row cannot be used, in the words of the note.
pub type SkipReason = &'static str;

pub const UNREADABLE: SkipReason = "a number is missing or unreadable";

/// The error's own message has advice for a live stream, which does not suit a file.
pub fn skip_reason(error: &TableError) -> SkipReason {
    match error {
        TableError::OutOfRange => "the reading is far from 1 g",
        TableError::BadJson => "the JSON is damaged or cut short",
        TableError::TooLong => "it is too long",
        TableError::TooDeep => "the JSON nests too deep",
        _ => UNREADABLE,
    }
}

#[derive(Clone, Copy)]
pub struct SkippedRow {
    pub line: u64,
    pub reason: SkipReason,
}

#[derive(Default)]
pub struct RowTally {
    /// All rows so far, usable or not.
    pub rows: u64,
    pub last_row_line: u64,
    /// Undamaged rows that have no reading of this sensor, or repeat a time.
    pub passed_over: u64,
    /// Damaged rows.
    skipped: u64,
    last_skipped_line: u64,
    pub first_skipped: Option<SkippedRow>,
    /// The last line, if the file ends in the middle of it.
    pub cut_line: Option<u64>,
}

impl RowTally {
    pub fn count(&mut self, line: u64) {
        (self.rows, self.last_row_line) = (self.rows + 1, line);
    }

    /// Lines may be skipped out of order. A line counts once, although each piece of a broken record fails.
    pub fn skip(&mut self, line: u64, reason: SkipReason) {
        self.skipped += u64::from(std::mem::replace(&mut self.last_skipped_line, line) != line);
        if self.first_skipped.is_none_or(|first| line < first.line) {
            self.first_skipped = Some(SkippedRow { line, reason });
        }
    }

    /// Fails if most rows were skipped. The note then moves into the error. Call it at the file's end.
    pub fn check_usable(&mut self) -> Result<(), FileProblem> {
        let Some(note) = self.skipped_note().filter(|_| 2 * self.skipped > self.rows.max(2)) else {
            return Ok(());
        };
        self.first_skipped = None;
        Err(FileProblem::MostlySkipped(note))
    }

    pub fn skipped_note(&self) -> Option<String> {
        let SkippedRow { line, reason } = self.first_skipped?;
        Some(match self.skipped {
            1 => format!("1 row skipped, on line {line}: {reason}"),
            count => format!("{count} rows skipped, the first on line {line}: {reason}"),
        })
    }

    pub fn cut_note(&self, stated_rows: Option<u64>) -> Option<String> {
        match stated_rows.filter(|&stated| self.rows + 1 < stated) {
            Some(stated) => Some(format!("the file is cut short: {} of {stated} rows are there", self.rows)),
            None => self.cut_line.map(|line| format!("the file is cut short within line {line}")),
        }
    }

    pub fn passed_over_note(&self) -> Option<String> {
        let reason = "they have no reading of this sensor or repeat a time";
        (self.passed_over > 0).then(|| format!("{} rows were passed over, since {reason}", self.passed_over))
    }
}
