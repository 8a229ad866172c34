//! Splits a line of text into cells with `csv_core`, and finds which separator a table uses.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::{Cell, CellRow, Keywords, PhoneSensor};
use crate::wire::limits::MAX_COLUMNS;

/// If two split a table equally well, the earlier is taken.
pub const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// Room for any line of a real app, so that a stream allocates nothing as its numbers grow longer.
const USUAL_LINE_BYTES: usize = 4096;

/// A line without the separators, quotes and padding at its ends.
pub fn trim_padding(line: &str) -> &str {
    line.trim_matches(|c: char| c.is_whitespace() || "\"';,\u{feff}\u{200b}".contains(c))
}

/// How many cells of a line are numbers or times, and how many are text.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct CellCounts {
    pub values: usize,
    pub texts: usize,
}

/// Takes one line at a time, so that a stray quote cannot swallow the lines after it.
pub struct CellSplitter {
    /// One of `SEPARATORS`.
    pub separator: u8,
    /// One for each separator, since building one is slow.
    readers: Box<[Reader; SEPARATORS.len()]>,
    /// The latest line, with full-width characters replaced.
    line: String,
    /// Its unquoted cells one after the other, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Its cells, parsed.
    pub row: CellRow,
}

impl Default for CellSplitter {
    fn default() -> Self {
        Self::new(b',')
    }
}

impl CellSplitter {
    pub fn new(separator: u8) -> Self {
        let readers = Box::new(SEPARATORS.map(|separator| ReaderBuilder::new().delimiter(separator).build()));
        Self {
            separator,
            readers,
            line: String::with_capacity(USUAL_LINE_BYTES),
            bytes: Vec::with_capacity(USUAL_LINE_BYTES),
            ends: Vec::new(),
            row: CellRow::new(),
        }
    }

    /// Fills `row`, with at most one cell over `MAX_COLUMNS`.
    pub fn split(&mut self, line: &str) {
        // A spreadsheet that expected another separator takes a whole row for one cell, and quotes it.
        let inner = line.strip_prefix('"').and_then(|line| line.strip_suffix('"'));
        let line = inner
            .filter(|inner| !inner.contains('"') && inner.matches([',', ';', '\t']).count() > 1)
            .unwrap_or(line);
        self.line.clear();
        // East Asian keyboards type digits and signs at full width.
        let is_wide = |c: &char| ('\u{ff01}'..='\u{ff5e}').contains(c);
        self.line.extend(
            line.chars().map(|c| if is_wide(&c) { char::from((u32::from(c) - 0xFEE0) as u8) } else { c }),
        );
        let is_spaced = self.separator == b' ';
        let reader =
            &mut self.readers[SEPARATORS.iter().position(|&known| known == self.separator).unwrap_or(0)];
        reader.reset();
        self.bytes.resize(self.line.len() + 1, 0);
        self.ends.clear();
        let (mut input, mut end) = (self.line.as_bytes(), 0);
        while self.ends.len() <= MAX_COLUMNS {
            let (result, read, written) = reader.read_field(input, &mut self.bytes[end..]);
            (input, end) = (&input[read..], end + written);
            let start = self.ends.last().copied().unwrap_or(0);
            match result {
                ReadFieldResult::InputEmpty => {}
                // Spaces come in runs, and a unit in brackets belongs to the name before it.
                ReadFieldResult::Field { .. }
                    if is_spaced && (end == start || matches!(input, [b'(' | b'[', ..])) => {}
                ReadFieldResult::Field { .. } => self.ends.push(end),
                ReadFieldResult::OutputFull | ReadFieldResult::End => break,
            }
        }
        let mut row = std::mem::take(&mut self.row);
        row.clear();
        row.extend(self.texts().map(Cell::parse));
        self.row = row;
    }

    /// The cells of the last line as text.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        let spans = [0].into_iter().chain(self.ends.iter().copied()).zip(&self.ends);
        let is_padding = |c: char| c.is_whitespace() || "\"';\u{feff}\u{200b}".contains(c);
        spans.map(move |(start, &end)| {
            str::from_utf8(&self.bytes[start..end]).unwrap_or("?").trim_matches(is_padding)
        })
    }

    pub fn counts(&self) -> CellCounts {
        CellCounts {
            values: self.row.iter().filter(|cell| cell.value().is_some()).count(),
            texts: self.row.iter().filter(|cell| **cell == Cell::Text).count(),
        }
    }

    /// The first sensor that the last line names, in a cell of text whose index `is_label` accepts.
    pub fn named_sensor(&self, is_label: impl Fn(usize) -> bool) -> Option<PhoneSensor> {
        let labels = self.texts().enumerate().filter(|&(at, _)| self.row[at] == Cell::Text && is_label(at));
        labels.map(|(_, text)| Keywords::of(text).sensor()).find(|&sensor| sensor != PhoneSensor::Unknown)
    }

    /// Takes the separator that finds most numbers in these lines, with least text left over.
    pub fn choose(&mut self, separators: &[u8], lines: &[&str]) {
        let score = |&separator: &u8| {
            self.separator = separator;
            let (mut values, mut texts) = (0, 0);
            for line in lines {
                self.split(line);
                let counts = self.counts();
                (values, texts) = (values + counts.values, texts + counts.texts);
            }
            // With no numbers, more names are better. Spaces also part the words of one name, so they score less.
            match (values, separator == b' ') {
                (0, true) => (0, texts.min(2)),
                (0, false) => (0, (2 * texts).saturating_sub(1)),
                (_, true) if texts > values => (0, 0),
                _ => (values, usize::MAX - texts),
            }
        };
        // Of equal scores, `max_by_key` takes the last.
        self.separator = separators.iter().rev().copied().max_by_key(score).unwrap_or(b',');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dialect_gives_the_same_cells() {
        for line in [
            "1.5,-0.25,1200",
            " 1.5,  -0.25, 1200;",
            "1,5;-0,25;1200",
            "1,5\t-2,5E-1\t1.200,0",
            "\"1,5\",\"-0,25\",\"1,200.0\"",
            "1.5|\u{2212}0.25|1'200",
            "1,5 -0,25   1200",
            "\u{feff}1.5;-.25;1\u{a0}200",
        ] {
            let mut splitter = CellSplitter::default();
            splitter.choose(&SEPARATORS, &[line]);
            splitter.split(line);
            assert_eq!(splitter.row, [1.5, -0.25, 1200.0].map(Cell::Number), "{line}");
        }
    }
}
