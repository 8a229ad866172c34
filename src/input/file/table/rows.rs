//! A table's rows as cells, with a count of those that cannot be used.

use std::path::{Path, PathBuf};

use super::dialect::{Dialect, TITLE_ROWS, is_remark, names_in};
use super::exports::{self, Sequence};
use super::text::Text;
use crate::input::file::{Cause, FileError};
use crate::wire::table::{
    App, Cell, ColumnName, Header, Objects, Parsed, PhoneSensor, Row, SensorReading, Splitter, TableError,
    Word, Words, bare,
};

/// The names of a column that says whose row each is.
const LABELS: [&str; 6] = ["type", "sensor", "name", "kind", "sensortype", "sensorname"];
const UNREADABLE: &str = "a number is missing or unreadable";

pub struct Rows {
    path: PathBuf,
    pub text: Text,
    dialect: Dialect,
    splitter: Splitter,
    objects: Objects,
    pub row: Row,
    /// The sensor that the row names.
    pub label: Option<PhoneSensor>,
    /// Sensor Logger's last acceleration without gravity, once its entries have been met.
    entries: Option<Option<SensorReading>>,
    /// For rows that are timed by counting: the rate, the start of its block, and the samples since then.
    pub rate_hz: Option<f64>,
    block_s: f64,
    samples: u64,
    sequence: Sequence,
    /// The line of a title that stands between two lists.
    pub title_line: Option<u64>,
    has_new_columns: bool,
    last_line: u64,
    /// The fewest characters that a row's last number has had, and the last row's cells.
    usual_end: (usize, usize),
    cut_line: Option<u64>,
    /// Rows so far, usable or not.
    count: u64,
    pub passed_over: u64,
    skipped: u64,
    last_skipped_line: u64,
    pub first_skipped: Option<(u64, &'static str)>,
}

impl Rows {
    pub fn open(path: &Path, dialect: &Dialect) -> Result<Self, Cause> {
        let mut splitter = Splitter::default();
        splitter.separator = dialect.separator;
        let (objects, row, label, entries, rate_hz, block_s, samples, sequence, title_line) =
            Default::default();
        let (
            has_new_columns,
            last_line,
            cut_line,
            count,
            passed_over,
            skipped,
            last_skipped_line,
            first_skipped,
        ) = Default::default();
        let (text, usual_end) = (Text::open(path, dialect.is_json)?, (usize::MAX, 0));
        #[rustfmt::skip]
        let rows = Self {
            path: path.into(), text, dialect: dialect.clone(), splitter, objects, row, label, entries, rate_hz, block_s,
            samples, sequence, title_line, has_new_columns, last_line, usual_end, cut_line, count, passed_over, skipped,
            last_skipped_line, first_skipped,
        };
        Ok(rows)
    }

    /// Whether there is another row, which is then in `row`.
    pub fn next(&mut self) -> Result<bool, Cause> {
        while let Some(record) = self.text.next()? {
            let (line, text) = (self.text.line(), std::mem::take(&mut self.text.record));
            let outcome = match record {
                _ if line <= self.dialect.lines_above => Ok(false),
                Err(error) => Err(fault_of(&error)),
                Ok(()) if self.dialect.is_json => self.parse_json(&text),
                Ok(()) if is_remark(&text) => Ok(false),
                Ok(()) => self.parse_line(&text),
            };
            self.text.record = text;
            if outcome != Ok(false) {
                self.samples += self.sequence.step(self.dialect.export.as_ref(), &self.row, outcome.is_ok());
                (self.count, self.last_line) = (self.count + 1, line);
            }
            match outcome {
                Ok(true) if self.has_new_columns => return Err(Cause::ColumnsChange),
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(why) => self.skip(line, why),
            }
        }
        Ok(false)
    }

    fn parse_json(&mut self, record: &str) -> Result<bool, &'static str> {
        if let Some(list) = record.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            return if list.is_empty() { Ok(false) } else { self.parse_line(list) };
        }
        self.label = match self
            .objects
            .parse(record.as_bytes(), &mut self.row, &mut |_| {})
            .map_err(|e| fault_of(&e))?
        {
            Parsed::Nothing => return Ok(false),
            Parsed::Row(label) => label,
            Parsed::Sensor(entry) => {
                let linear = self.entries.get_or_insert_default();
                *linear = Some(entry).filter(|own| own.sensor == PhoneSensor::Linear).or(*linear);
                let rest =
                    linear.filter(|own| entry.sensor == PhoneSensor::Gravity && own.stamp_s == entry.stamp_s);
                let sign = if entry.keeps_sign { -1.0 } else { 1.0 };
                let xyz =
                    [0, 1, 2].map(|axis| sign * (entry.xyz[axis] + rest.map_or(0.0, |own| own.xyz[axis])));
                self.row.clear();
                self.row.extend(
                    [entry.stamp_s.map_or(Cell::Text, Cell::Number)].into_iter().chain(xyz.map(Cell::Number)),
                );
                Some(entry.sensor)
            }
        };
        Ok(true)
    }

    fn parse_line(&mut self, line: &str) -> Result<bool, &'static str> {
        let Dialect { header, export, width, .. } = &self.dialect;
        if export.as_ref().is_some_and(|own| own.is_labelled) {
            self.row =
                exports::labelled_cells(line).ok_or(UNREADABLE)?.1.into_iter().map(Cell::parse).collect();
            return Ok(true);
        }
        self.splitter.split(line);
        if let Some(block) = export.as_ref().and_then(|own| own.block_line(&self.splitter)) {
            self.has_new_columns |= block.has_other_columns;
            if let Some(rate_hz) = block.rate_hz {
                self.block_s += std::mem::take(&mut self.samples) as f64
                    / self.rate_hz.replace(rate_hz).unwrap_or(rate_hz);
            }
            return Ok(false);
        }
        self.row.clone_from(&self.splitter.row);
        let interval = header.position(ColumnName::is_interval).filter(|_| header.names.len() > 1);
        if let Some((at, listed)) =
            interval.and_then(|at| Some((at, listed_intervals(self.splitter.texts().nth(at)?)?)))
        {
            self.row.resize(self.row.len().max(header.names.len()), Cell::Empty);
            self.row[at] = listed[0];
            self.row.extend(&listed[1..]);
        }
        if !self.row.iter().any(|cell| cell.value().is_some()) {
            return self.parse_words(line);
        }
        let is_label =
            |at: usize| header.names.get(at).map_or(at < 3, |name| LABELS.contains(&name.key.as_str()));
        let labels =
            self.splitter.texts().enumerate().filter(|&(at, _)| self.row[at] == Cell::Text && is_label(at));
        self.label =
            labels.map(|(_, text)| Words::of(text).sensor()).find(|&own| own != PhoneSensor::Unknown);

        // A last line needs no line end. Without one, it is cut if it is shorter than any before.
        let digits = line.bytes().rev().take_while(|byte| b"0123456789.".contains(byte)).count();
        let is_short = digits < self.usual_end.0 || (self.row.len() < self.usual_end.1 && interval.is_none());
        if self.text.has_ended && self.count > TITLE_ROWS as u64 && is_short {
            self.cut_line = Some(self.text.line());
            return Ok(false);
        }
        self.usual_end = (self.usual_end.0.min(digits), self.row.len());
        let surplus =
            width.and_then(|width| self.row.get(width..)).filter(|_| interval.is_none()).unwrap_or_default();
        if surplus.iter().any(|cell| cell.value().is_some()) {
            Err("it has more cells than the header")
        } else {
            Ok(true)
        }
    }

    /// Units under the header and the header itself once more are no rows.
    fn parse_words(&mut self, line: &str) -> Result<bool, &'static str> {
        let found = names_in(&mut self.splitter, line).unwrap_or_default();
        if self.count == 0 || found.names == self.dialect.header.names {
            return Ok(false);
        }
        self.has_new_columns |= found.names_readings();
        if self.text.line() > self.last_line + 1 || Words::of(line).has(Word::Interval) {
            self.title_line = self.title_line.or(Some(self.text.line()).filter(|_| bare(line).contains(' ')));
        }
        Err("it holds no numbers")
    }

    /// The names of the columns so far. Sensor Logger's are those of this sensor's entries.
    pub fn header(&self, sensor: Option<PhoneSensor>) -> Header {
        let name = match sensor {
            _ if !self.dialect.is_json => return self.dialect.header.clone(),
            _ if self.entries.is_none() => return self.objects.header.clone(),
            Some(PhoneSensor::Linear) => "linear",
            _ => "total",
        };
        let mut header =
            Header::new(["time (s)", &format!("{name} x"), &format!("{name} y"), &format!("{name} z")]);
        header.stated_app = Some(App::SENSOR_LOGGER);
        header
    }

    /// Whether the file lists one sensor after another, so that the best can be anywhere.
    pub fn has_entries(&self) -> bool {
        self.entries.is_some()
    }

    /// The row's time by the rate.
    pub fn counted_s(&self) -> Option<f64> {
        Some(self.block_s + (self.samples - 1) as f64 / self.rate_hz?)
    }

    pub fn skip(&mut self, line: u64, why: &'static str) {
        // What is left of a broken record fails once more.
        self.skipped += u64::from(std::mem::replace(&mut self.last_skipped_line, line) != line);
        self.first_skipped = self.first_skipped.filter(|&(first, _)| first <= line).or(Some((line, why)));
    }

    /// At the file's end.
    pub fn check_usable(&mut self) -> Result<(), Cause> {
        let note = self.skipped_note().filter(|_| 2 * self.skipped > self.count.max(2));
        note.map_or(Ok(()), |note| {
            self.first_skipped = None;
            Err(Cause::MostlySkipped(note))
        })
    }

    fn skipped_note(&self) -> Option<String> {
        let (line, why) = self.first_skipped?;
        Some(match self.skipped {
            1 => format!("1 row skipped, on line {line}: {why}"),
            count => format!("{count} rows skipped, the first on line {line}: {why}"),
        })
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let stated = self.dialect.export.as_ref().and_then(|own| own.stated_rows);
        let stated = stated.filter(|&stated| self.text.has_ended && self.count + 1 < stated);
        let cut =
            stated.map(|stated| format!("the file is cut short: {} of {stated} rows are there", self.count));
        let cut = cut.or(self.cut_line.map(|line| format!("the file is cut short within line {line}")));
        let passed = (self.passed_over > 0).then(|| {
            format!(
                "{} rows were passed over, since they have no reading of this sensor or repeat a time",
                self.passed_over
            )
        });
        [self.skipped_note(), cut, self.sequence.note(), passed].into_iter().flatten()
    }

    pub fn failure(&self, cause: Cause) -> FileError {
        FileError::new(&self.path, (!self.text.has_ended).then(|| self.text.line()), cause)
    }
}

/// The intervals in a cell that lists several, such as `782|731` or `[782, 731]`.
fn listed_intervals(text: &str) -> Option<Vec<Cell>> {
    let commas_part = text.starts_with('[') || text.contains(", ") || text.matches(',').count() > 1;
    let is_between = |c: char| "|;/ []".contains(c) || (c == ',' && commas_part);
    let is_beat =
        |value: f64| (250.0..3000.0).contains(&value) || (0.25..3.0).contains(&value) && value.fract() != 0.0;
    let parts = text.contains(is_between).then(|| text.split(is_between).filter(|part| !part.is_empty()))?;
    let beats: Vec<_> = parts.map(Cell::parse).collect();
    (!beats.is_empty() && beats.iter().all(|beat| beat.number().is_some_and(is_beat))).then_some(beats)
}

/// What is wrong with one row, without the advice that suits a live stream.
pub fn fault_of(error: &TableError) -> &'static str {
    match error {
        TableError::OutOfRange => "the reading is far from 1 g",
        TableError::BadJson => "the JSON is damaged or cut short",
        TableError::TooLong => "it is too long",
        TableError::TooDeep => "the JSON nests too deep",
        _ => UNREADABLE,
    }
}
