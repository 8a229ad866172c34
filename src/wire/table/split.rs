//! A line of text to cells, by the `csv` crate's parser.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::{Cell, PhoneSensor, Row, Words};
use crate::wire::limits::MAX_COLUMNS;

/// Of two that serve equally, the earlier is taken.
pub const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// Room for any line of a real app, so that a stream allocates nothing as its numbers grow longer.
const USUAL_LINE_BYTES: usize = 4096;

/// A line without the separators, quotes and padding at its ends.
pub fn bare(line: &str) -> &str {
    line.trim_matches(|c: char| c.is_whitespace() || "\"';,\u{feff}\u{200b}".contains(c))
}

pub struct Splitter {
    /// One of `SEPARATORS`.
    pub separator: u8,
    readers: Box<[Reader; SEPARATORS.len()]>,
    /// The last line, then its cells one after the other, and where each of those ends.
    line: String,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    pub row: Row,
}

impl Default for Splitter {
    fn default() -> Self {
        Self::new(b',')
    }
}

impl Splitter {
    pub fn new(separator: u8) -> Self {
        let readers = Box::new(SEPARATORS.map(|separator| ReaderBuilder::new().delimiter(separator).build()));
        Self {
            separator,
            readers,
            line: String::with_capacity(USUAL_LINE_BYTES),
            bytes: Vec::with_capacity(USUAL_LINE_BYTES),
            ends: Vec::new(),
            row: Row::new(),
        }
    }

    /// Fills `row`, with at most one cell over `MAX_COLUMNS`.
    pub fn split(&mut self, line: &str) {
        // A spreadsheet that expected another separator takes a whole row for one cell, and quotes it.
        let inner = line.strip_prefix('"').and_then(|line| line.strip_suffix('"'));
        let line = inner
            .filter(|own| !own.contains('"') && own.matches([',', ';', '\t']).count() > 1)
            .unwrap_or(line);
        self.line.clear();
        // East Asian keyboards type digits and signs at full width.
        let is_wide = |c: &char| ('\u{ff01}'..='\u{ff5e}').contains(c);
        self.line.extend(
            line.chars().map(|c| if is_wide(&c) { char::from((u32::from(c) - 0xFEE0) as u8) } else { c }),
        );
        let is_spaced = self.separator == b' ';
        let reader = &mut self.readers[SEPARATORS.iter().position(|&own| own == self.separator).unwrap_or(0)];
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

    /// How many cells of the last line are numbers or times, and how many are text.
    pub fn counts(&self) -> (usize, usize) {
        let count = |is_it: fn(&&Cell) -> bool| self.row.iter().filter(is_it).count();
        (count(|cell| cell.value().is_some()), count(|cell| **cell == Cell::Text))
    }

    /// The first sensor that the last line names, in a cell of text whose index `is_label` accepts.
    pub fn named_sensor(&self, is_label: impl Fn(usize) -> bool) -> Option<PhoneSensor> {
        let labels = self.texts().enumerate().filter(|&(at, _)| self.row[at] == Cell::Text && is_label(at));
        labels.map(|(_, text)| Words::of(text).sensor()).find(|&sensor| sensor != PhoneSensor::Unknown)
    }

    /// Takes the separator that finds most numbers in these lines, with least text left over.
    pub fn choose(&mut self, separators: &[u8], lines: &[&str]) {
        let merit = |&separator: &u8| {
            self.separator = separator;
            let counts = lines.iter().map(|line| {
                self.split(line);
                self.counts()
            });
            let (values, texts) = counts.fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
            // Spaces also part the words of a name.
            match (values, separator == b' ') {
                (0, is_spaced) => (0, if is_spaced { texts.min(2) } else { 2 * texts - texts.min(1) }),
                (_, true) if texts > values => (0, 0),
                _ => (values, usize::MAX - texts),
            }
        };
        let merits = separators.iter().rev().map(merit).zip(separators.iter().rev());
        self.separator = merits.max_by_key(|(merit, _)| *merit).map_or(b',', |(_, &separator)| separator);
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
            let mut splitter = Splitter::default();
            splitter.choose(&SEPARATORS, &[line]);
            splitter.split(line);
            assert_eq!(splitter.row, [1.5, -0.25, 1200.0].map(Cell::Number), "{line}");
        }
    }
}
