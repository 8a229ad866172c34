//! Reads a recording's tables of signals back into frames.
//!
//! A year of recordings is 5 GB of these tables, so this must be fast: a cell is parsed only if its text differs
//! from that in the row before.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytes;

use super::storage::{self, Progress};
use super::{format, table};
use crate::engine::signals::Kind;
use crate::engine::{Column, Frame, Frames, MAX_PEOPLE, Name, columns, label_from};

/// Over ten times the header of the largest class.
const MAX_LINE_BYTES: u64 = 4 << 20;
/// In a longer gap between rows the signals go to rest, so that none stays frozen.
const REST_AFTER_S: f64 = 1.0;

/// A column after the time.
struct SignalColumn {
    /// `None` if this version of breathd has no such signal.
    column: Option<Column>,
    last_text: Vec<u8>,
}

/// One file of signals. A recording may have several, numbered from 1.
struct SignalTable {
    lines: BufReader<Box<dyn Read + Send>>,
    progress: Progress,
    separator: u8,
    columns: Vec<SignalColumn>,
    /// The signals as of the latest row.
    frames: Frames,
}

/// The signals that were sent while a recording was made, row by row through all its tables.
pub struct SentSignals {
    folder: PathBuf,
    table_number: u32,
    table: SignalTable,
    line: Vec<u8>,
    /// The frames of the latest whole row.
    last: Option<Frames>,
    /// A row after a gap, whose time is `last_s`. It is returned after the frames that go to rest.
    after_gap: Option<Frames>,
    damaged_rows: u64,
    whole_rows: u64,
    /// The time of the latest whole row, or before that the recording's start.
    pub last_s: f64,
}

impl SignalTable {
    fn open(folder: &Path, number: u32) -> Option<Self> {
        let (file, progress) = storage::open(&storage::find(folder, &format::table_file(number))?).ok()?;
        let mut lines =
            BufReader::with_capacity(1 << 16, Box::new(DecodeReaderBytes::new(file)) as Box<dyn Read + Send>);
        let mut header = Vec::new();
        lines.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut header).ok()?;
        let separator = *header.iter().find(|byte| b",;\t".contains(byte))?;
        let titles: Vec<_> = table::cells(&header, separator).skip(1).map(table::text_in).collect();
        // Each person has one column of the breath's phase, below their name.
        let prefixes = titles.iter().filter_map(|title| title.strip_suffix("breath/phase"));
        let names: Vec<Name> = prefixes.map(|prefix| prefix.trim_end_matches('/').into()).collect();
        if !(1..=MAX_PEOPLE).contains(&names.len()) {
            return None;
        }
        let mut known: std::collections::HashMap<_, _> =
            columns(&names).into_iter().map(|column| (column.address[1..].to_owned(), column)).collect();
        let column = |title| SignalColumn { column: known.remove(title), last_text: Vec::new() };
        let columns = titles.iter().map(column).collect();
        Some(Self { lines, progress, separator, columns, frames: Frames::default().of(&names).into_owned() })
    }

    /// Updates `frames` from the line, and returns its time. `None` if it is damaged or has no line end.
    fn parse_row(&mut self, line: &[u8]) -> Option<f64> {
        let mut cells = table::cells(line, self.separator);
        let t_s = parse_number(cells.next()?)?;
        for SignalColumn { column, last_text } in &mut self.columns {
            // Most cells repeat, and comparing is much quicker than parsing.
            let cell = cells.next()?;
            let Some(Column { person, signal, .. }) = column.as_ref().filter(|_| **last_text != *cell) else {
                continue;
            };
            let frame: &mut Frame = match person {
                Some(person) => &mut self.frames.people[*person].1,
                None => &mut self.frames.shared,
            };
            match signal.spec().kind {
                Kind::Name => frame.set_text(*signal, &label_from(&table::text_in(cell))),
                _ => frame.set(*signal, parse_number(cell)? as f32),
            }
            cell.clone_into(last_text);
        }
        line.ends_with(b"\n").then_some(t_s)
    }
}

/// A spreadsheet may have quoted it, or given it a decimal comma.
fn parse_number(cell: &[u8]) -> Option<f64> {
    let plain = str::from_utf8(cell).ok()?.parse().ok();
    plain.or_else(|| table::text_in(cell).replace(',', ".").parse().ok())
}

impl SentSignals {
    /// `None` if the folder has no table that can be read.
    pub fn open(folder: &Path, start_s: f64) -> Option<Self> {
        Some(Self {
            folder: folder.to_owned(),
            table_number: 1,
            table: SignalTable::open(folder, 1)?,
            line: Vec::new(),
            last: None,
            after_gap: None,
            damaged_rows: 0,
            whole_rows: 0,
            last_s: start_s,
        })
    }

    /// The next time in seconds, with its frames. Damaged rows are skipped, and it fails at the end if most were.
    pub fn next(&mut self) -> io::Result<Option<(f64, Frames)>> {
        if let Some(frames) = self.after_gap.take() {
            return Ok(Some((self.last_s, frames)));
        }
        let before_s = self.last_s;
        let Some(t_s) = self.read_row()? else {
            let problem = format!(
                "{}: most rows of its signals are damaged; --redetect works them out again",
                self.folder.display()
            );
            return if self.damaged_rows > self.whole_rows {
                Err(io::Error::other(problem))
            } else {
                Ok(None)
            };
        };
        self.whole_rows += 1;
        let frames = self.table.frames.clone();
        match self.last.replace(self.table.frames.clone()).filter(|_| t_s - before_s > REST_AFTER_S) {
            Some(mut resting) => {
                // Only the people's signals go to rest. The shared ones, such as the pacer's, keep their values.
                let shared = resting.shared.clone();
                resting.set_to_rest();
                (resting.shared, self.after_gap) = (shared, Some(frames));
                Ok(Some((before_s + REST_AFTER_S / 10.0, resting)))
            }
            None => Ok(Some((t_s, frames))),
        }
    }

    /// Reads up to the next whole row, and returns its time.
    fn read_row(&mut self) -> io::Result<Option<f64>> {
        loop {
            self.line.clear();
            if self.table.lines.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line)? == 0 {
                let Some(next) = SignalTable::open(&self.folder, self.table_number + 1) else {
                    return Ok(None);
                };
                (self.table, self.table_number) = (next, self.table_number + 1);
                continue;
            }
            // The first row's time may be one step of the engine before the recording's start.
            let plausible = self.last_s - 0.1..self.last_s + format::MAX_GAP_S;
            let (found_s, separator) = (self.table.parse_row(&self.line), self.table.separator);
            let time_of = |line: &[u8]| parse_number(table::cells(line, separator).next()?);
            let lines = &mut self.table.lines;
            match found_s.filter(|&t_s| {
                plausible.contains(&t_s) && !storage::leaps_ahead(lines, self.last_s, t_s, time_of)
            }) {
                Some(t_s) => {
                    self.last_s = if self.last.is_some() { t_s.max(self.last_s) } else { t_s };
                    return Ok(Some(self.last_s));
                }
                None => {
                    self.damaged_rows +=
                        u64::from(self.line.ends_with(b"\n") && !self.line.trim_ascii().is_empty())
                }
            }
        }
    }

    pub fn progress(&self) -> f32 {
        self.table.progress.share()
    }

    pub fn notes(&self) -> Vec<String> {
        let damage =
            format!("{}: {} damaged rows of signals were skipped", self.folder.display(), self.damaged_rows);
        (self.damaged_rows > 0).then_some(damage).into_iter().collect()
    }
}
