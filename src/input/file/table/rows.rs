//! Reads a table's rows as cells, and leaves out its comments, units and repeated headers.

use std::path::Path;

use super::dialect::{Dialect, TITLE_ROWS, is_blank_or_comment, names_in};
use super::json_rows::JsonRows;
use super::preamble::labelled_cells;
use super::records::RecordReader;
use super::sample_counter::SampleCounter;
use super::tally::{RowTally, SkipReason, UNREADABLE, skip_reason};
use crate::input::file::FileProblem;
use crate::wire::table::{
    Cell, CellRow, CellSplitter, ColumnName, Keyword, Keywords, ParsedRecord, PhoneSensor, TableHeader,
    trim_padding,
};

/// The names of a column that says which sensor each row is from.
const SENSOR_COLUMNS: [&str; 6] = ["type", "sensor", "name", "kind", "sensortype", "sensorname"];

pub struct RowReader {
    pub records: RecordReader,
    dialect: Dialect,
    splitter: CellSplitter,
    pub json: JsonRows,
    /// The latest row's cells.
    pub row: CellRow,
    /// The sensor that the latest row names.
    pub sensor_label: Option<PhoneSensor>,
    pub counter: SampleCounter,
    pub tally: RowTally,
    pub second_table: SecondTable,
    row_end: RowEnd,
}

/// Signs that another table begins within the file.
#[derive(Default)]
pub struct SecondTable {
    pub title_line: Option<u64>,
    has_other_columns: bool,
}

/// How the rows end. The last line needs no line end, so only this shows whether it is cut short.
struct RowEnd {
    /// The fewest characters that any row's last number has had.
    fewest_digits: usize,
    /// The cells of the latest row.
    width: usize,
}

impl RowReader {
    /// `rate_hz` is for rows that are timed by counting them.
    pub fn open(path: &Path, dialect: &Dialect, rate_hz: Option<f64>) -> Result<Self, FileProblem> {
        Ok(Self {
            records: RecordReader::open(path, dialect.is_json)?,
            dialect: dialect.clone(),
            splitter: CellSplitter::new(dialect.separator),
            json: JsonRows::default(),
            row: CellRow::new(),
            sensor_label: None,
            counter: SampleCounter::new(rate_hz, dialect.preamble.as_ref()),
            tally: RowTally::default(),
            second_table: SecondTable::default(),
            row_end: RowEnd { fewest_digits: usize::MAX, width: 0 },
        })
    }

    /// Reads the next usable row into `row`. False at the file's end.
    pub fn next(&mut self) -> Result<bool, FileProblem> {
        while let Some(framed) = self.records.next()? {
            let (line, record) = (self.records.line(), std::mem::take(&mut self.records.record));
            let is_row = match framed {
                _ if line <= self.dialect.lines_above => Ok(false),
                Err(error) => Err(skip_reason(&error)),
                Ok(()) if self.dialect.is_json => self.parse_json(&record),
                Ok(()) if is_blank_or_comment(&record) => Ok(false),
                Ok(()) => self.parse_line(&record),
            };
            self.records.record = record;
            if is_row == Ok(false) {
                continue;
            }
            self.counter.count(Cell::at(&self.row, 0).number().filter(|_| is_row.is_ok()));
            self.tally.count(line);
            match is_row {
                Err(reason) => self.tally.skip(line, reason),
                Ok(_) if self.second_table.has_other_columns => return Err(FileProblem::ColumnsChange),
                Ok(_) => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Each `parse_*` returns whether the record is a row at all. If it is, its cells are in `row`.
    fn parse_json(&mut self, record: &str) -> Result<bool, SkipReason> {
        if let Some(list) = record.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            return if list.is_empty() { Ok(false) } else { self.parse_line(list) };
        }
        self.sensor_label =
            match self.json.parse(record, &mut self.row).map_err(|error| skip_reason(&error))? {
                ParsedRecord::Nothing => return Ok(false),
                ParsedRecord::Row(sensor) => sensor,
                ParsedRecord::Sensor(reading) => Some(reading.sensor),
            };
        Ok(true)
    }

    fn parse_line(&mut self, line: &str) -> Result<bool, SkipReason> {
        let Dialect { header, preamble, width, interval_column, .. } = &self.dialect;
        if preamble.as_ref().is_some_and(|preamble| preamble.is_labelled) {
            let (_, values) = labelled_cells(line).ok_or(UNREADABLE)?;
            self.row = values.into_iter().map(Cell::parse).collect();
            return Ok(true);
        }
        self.splitter.split(line);
        if let Some(block) = preamble.as_ref().and_then(|preamble| preamble.block_line(&self.splitter)) {
            self.second_table.has_other_columns |= block.has_other_columns;
            if let Some(rate_hz) = block.rate_hz {
                self.counter.start_block(rate_hz);
            }
            return Ok(false);
        }
        self.row.clone_from(&self.splitter.row);
        // The first of several intervals stays in its column, and the others follow the header's last column.
        if let Some(index) = *interval_column
            && let Some(intervals) = self.splitter.texts().nth(index).and_then(listed_intervals)
        {
            self.row.resize(self.row.len().max(header.names.len()), Cell::Empty);
            self.row[index] = intervals[0];
            self.row.extend(&intervals[1..]);
        }
        if !self.row.iter().any(|cell| cell.value().is_some()) {
            return self.parse_words(line);
        }
        let names_sensors = |name: &ColumnName| SENSOR_COLUMNS.contains(&name.key.as_str());
        self.sensor_label =
            self.splitter.named_sensor(|at| header.names.get(at).map_or(at < 3, names_sensors));

        let has_fixed_width = interval_column.is_none();
        let digits = line.bytes().rev().take_while(|byte| b"0123456789.".contains(byte)).count();
        let is_short =
            digits < self.row_end.fewest_digits || (has_fixed_width && self.row.len() < self.row_end.width);
        if self.records.has_ended && self.tally.rows > TITLE_ROWS as u64 && is_short {
            self.tally.cut_line = Some(self.records.line());
            return Ok(false);
        }
        self.row_end =
            RowEnd { fewest_digits: self.row_end.fewest_digits.min(digits), width: self.row.len() };
        let mut surplus = self.row.iter().skip(width.unwrap_or(usize::MAX));
        if has_fixed_width && surplus.any(|cell| cell.value().is_some()) {
            return Err("it has more cells than the header");
        }
        Ok(true)
    }

    /// A line without numbers is a damaged row, unless it comes before the first row or repeats the header.
    fn parse_words(&mut self, line: &str) -> Result<bool, SkipReason> {
        let found = names_in(&mut self.splitter, line).unwrap_or_default();
        if self.tally.rows == 0 || found.names == self.dialect.header.names {
            return Ok(false);
        }
        self.second_table.has_other_columns |= found.names_a_sensor();
        let follows_a_gap = self.records.line() > self.tally.last_row_line + 1;
        if trim_padding(line).contains(' ') && (follows_a_gap || Keywords::of(line).has(Keyword::Interval)) {
            self.second_table.title_line.get_or_insert(self.records.line());
        }
        Err("it holds no numbers")
    }

    /// The names of the columns. In JSON they are the keys that have come so far, for this sensor.
    pub fn header(&self, sensor: Option<PhoneSensor>) -> TableHeader {
        if self.dialect.is_json { self.json.header(sensor) } else { self.dialect.header.clone() }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let stated_rows = self.dialect.preamble.as_ref().and_then(|preamble| preamble.stated_rows);
        let cut_note = self.tally.cut_note(stated_rows.filter(|_| self.records.has_ended));
        [self.tally.skipped_note(), cut_note, self.counter.note(), self.tally.passed_over_note()]
            .into_iter()
            .flatten()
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
