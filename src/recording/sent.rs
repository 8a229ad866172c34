//! Reads a recording's tables of signals back into frames.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytes;

use super::storage::{self, Progress};
use super::{format, table};
use crate::engine::signals::Kind;
use crate::engine::{Column, Frame, Frames, MAX_PEOPLE, Name, columns, label_from};

/// Over ten times the header of the largest class.
const MAX_LINE_BYTES: u64 = 4 << 20;
/// Nothing stays frozen through a longer gap between rows: the signals go to rest.
const GAP_S: f64 = 1.0;

struct SignalTable {
    lines: BufReader<Box<dyn Read + Send>>,
    progress: Progress,
    separator: u8,
    /// For each cell after the time: where it goes, if this version knows it, and its last text.
    cells: Vec<(Option<Column>, Vec<u8>)>,
    frames: Frames,
}

pub struct SentSignals {
    folder: PathBuf,
    number: u32,
    table: SignalTable,
    line: Vec<u8>,
    /// The last row that was given out, and the one that waits behind a gap.
    last: Option<Frames>,
    waiting: Option<(f64, Frames)>,
    damaged_rows: u64,
    whole_rows: u64,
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
        let prefixes = titles.iter().filter_map(|title| title.strip_suffix("breath/phase"));
        let names: Vec<Name> = prefixes.map(|prefix| prefix.trim_end_matches('/').into()).collect();
        if !(1..=MAX_PEOPLE).contains(&names.len()) {
            return None;
        }
        let mut known: std::collections::HashMap<_, _> =
            columns(&names).into_iter().map(|column| (column.address[1..].to_owned(), column)).collect();
        let cells = titles.iter().map(|title| (known.remove(title), Vec::new())).collect();
        Some(Self { lines, progress, separator, cells, frames: Frames::default().of(&names).into_owned() })
    }

    /// Returns the row's time if it is whole.
    fn take_row(&mut self, line: &[u8]) -> Option<f64> {
        let mut cells = table::cells(line, self.separator);
        let t_s = number_in(cells.next()?)?;
        for (column, last) in &mut self.cells {
            // Most cells repeat, and comparing is much quicker than parsing.
            let cell = cells.next()?;
            let Some(Column { person, signal, .. }) = column.as_ref().filter(|_| **last != *cell) else {
                continue;
            };
            let frame: &mut Frame = match person {
                Some(person) => &mut self.frames.people[*person].1,
                None => &mut self.frames.shared,
            };
            match signal.spec().kind {
                Kind::Name => frame.set_text(*signal, &label_from(&table::text_in(cell))),
                _ => frame.set(*signal, number_in(cell)? as f32),
            }
            cell.clone_into(last);
        }
        line.ends_with(b"\n").then_some(t_s)
    }
}

/// A spreadsheet may have quoted it, or given it a decimal comma.
fn number_in(cell: &[u8]) -> Option<f64> {
    let plain = str::from_utf8(cell).ok()?.parse().ok();
    plain.or_else(|| table::text_in(cell).replace(',', ".").parse().ok())
}

impl SentSignals {
    /// `None` if the folder has no table that can be read.
    pub fn open(folder: &Path, start_s: f64) -> Option<Self> {
        let (line, last, waiting, damaged_rows, whole_rows) = Default::default();
        let (table, last_s) = (SignalTable::open(folder, 1)?, start_s);
        Some(Self {
            folder: folder.to_owned(),
            number: 1,
            table,
            line,
            last,
            waiting,
            damaged_rows,
            whole_rows,
            last_s,
        })
    }

    pub fn next(&mut self) -> io::Result<Option<(f64, Frames)>> {
        if self.waiting.is_some() {
            return Ok(self.waiting.take());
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
        let row = (t_s, self.table.frames.clone());
        match self.last.replace(self.table.frames.clone()).filter(|_| t_s - before_s > GAP_S) {
            Some(mut resting) => {
                let running = resting.shared.clone();
                resting.set_to_rest();
                (resting.shared, self.waiting) = (running, Some(row));
                Ok(Some((before_s + GAP_S / 10.0, resting)))
            }
            None => Ok(Some(row)),
        }
    }

    fn read_row(&mut self) -> io::Result<Option<f64>> {
        loop {
            self.line.clear();
            if self.table.lines.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line)? == 0 {
                let Some(next) = SignalTable::open(&self.folder, self.number + 1) else { return Ok(None) };
                (self.table, self.number) = (next, self.number + 1);
                continue;
            }
            // The first row may be of the step in which the recording began.
            let plausible = self.last_s - 0.1..self.last_s + format::MAX_GAP_S;
            let (found_s, separator) = (self.table.take_row(&self.line), self.table.separator);
            let time_of = |line: &[u8]| number_in(table::cells(line, separator).next()?);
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
