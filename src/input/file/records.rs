//! The rows of a text file, in any encoding, read twice: a look at the start, then all of it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::exports::{Export, labelled_cells};
use super::preview::Preview;
use super::{Cause, FileError};
use crate::wire::phone::PhoneError;
use crate::wire::table::{Cell, ColumnName, Framer, Parsed, Parser, PhoneSensor, Row};

/// Enough to see past the handling at the start of a recording.
const PREVIEW_ROWS: usize = 2000;
/// Up to this many rows above a header are a title block rather than readings.
const TITLE_ROWS: usize = 20;

pub struct Records {
    path: PathBuf,
    file: File,
    file_bytes: u64,
    encoding: &'static Encoding,
    text: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    export: Export,
    /// If it is known, each row gets its time as a first cell.
    rate_hz: Option<f64>,
    /// Lines of readings so far, usable or not.
    rows: u64,
    /// The fewest characters that a row's last number has had, and the last row's cells.
    usual_end: (usize, usize),
    cut_line: Option<u64>,
    read_bytes: u64,
    ended: bool,
    framer: Framer,
    parser: Parser,
    /// Reads each line as one cell, so that a comma in it is decimal.
    pub one_column: bool,
    /// Cells beyond the header's are readings too.
    pub takes_surplus: bool,
    /// The parser's generation at the readings; what comes under earlier ones is the title.
    generation: u64,
    /// The cells that a row may have, if the header fixes that.
    width: Option<usize>,
    started: bool,
    pub row: Row,
    skipped: u64,
    last_skipped_line: u64,
    first_skipped: Option<(u64, String)>,
}

impl Records {
    pub fn new(
        path: &Path,
        encoding: &'static Encoding,
        export: Export,
        rate_hz: Option<f64>,
    ) -> Result<Self, Cause> {
        let file = File::open(path)?;
        Ok(Self {
            rate_hz: export.rate_hz.or(rate_hz),
            export,
            rows: 0,
            usual_end: (usize::MAX, 0),
            cut_line: None,
            path: path.into(),
            file_bytes: file.metadata()?.len(),
            text: decoded(&file, encoding)?,
            file,
            encoding,
            read_bytes: 0,
            ended: false,
            framer: Framer::default(),
            parser: Parser::default(),
            one_column: false,
            takes_surplus: false,
            generation: 0,
            width: None,
            started: false,
            row: Row::new(),
            skipped: 0,
            last_skipped_line: 0,
            first_skipped: None,
        })
    }

    /// Looks at the first rows, and goes back to the start.
    pub fn preview(&mut self) -> Result<Preview, Cause> {
        self.rewind()?;
        let mut preview = Preview::default();
        let mut fault = None;
        while let Some(parsed) = self.parse_next()? {
            match parsed {
                Ok(Parsed::Row) => {
                    if self.parser.generation != self.generation {
                        if preview.rows.len() > TITLE_ROWS {
                            break;
                        }
                        preview.rows.clear();
                        self.generation = self.parser.generation;
                    }
                    if preview.rows.is_empty() || preview.header.names.len() < self.parser.header.names.len()
                    {
                        preview.header = self.parser.header.clone();
                    }
                    preview.rows.push(self.row.clone());
                    if preview.rows.len() == PREVIEW_ROWS {
                        break;
                    }
                }
                // Its export lists one sensor after another, so the best can be anywhere.
                Ok(Parsed::Sensor(reading)) => {
                    let best = preview.readings.first().map_or(PhoneSensor::Other, |best| best.sensor);
                    if reading.sensor < best {
                        preview.readings.clear();
                    }
                    if reading.sensor <= best && preview.readings.len() < PREVIEW_ROWS {
                        preview.readings.push(reading);
                    }
                }
                Ok(_) => {}
                Err(error) => {
                    fault = fault.or(Some(format!(" (line {}: {})", self.line(), row_fault(&error))))
                }
            }
        }
        if preview.rows.is_empty() && preview.readings.is_empty() {
            return Err(Cause::NoRows(fault.unwrap_or_default()));
        }
        let named = preview.header.names.len();
        let fitting = preview.rows.iter().filter(|row| row.len() == named).count();
        let fits = 2 * fitting > preview.rows.len();
        self.width = (fits && !self.parser.is_keyed()).then_some(named);
        if !fits
            && self.export.columns.is_empty()
            && !self.parser.is_keyed()
            && preview.header.own_clock().is_none()
            && !preview.names_values()
        {
            // The words were a title.
            preview.header.names.clear();
        }
        if let Some(rate_hz) = self.rate_hz {
            preview
                .rows
                .iter_mut()
                .zip(0..)
                .for_each(|(row, count)| row.insert(0, Cell::Number(f64::from(count) / rate_hz)));
            preview.header.names.insert(0, ColumnName::new("t_s"));
        }
        self.rewind()?;
        Ok(preview)
    }

    pub fn adds_time(&self) -> bool {
        self.rate_hz.is_some()
    }

    /// The next [`Parsed::Row`], which is then in `row`, or [`Parsed::Sensor`].
    pub fn next(&mut self) -> Result<Option<Parsed>, FileError> {
        while let Some(parsed) = self.parse_next().map_err(|cause| self.failure(cause))? {
            let is_reading = matches!(parsed, Ok(Parsed::Sensor(_)))
                || (matches!(parsed, Ok(Parsed::Row)) && self.parser.generation >= self.generation);
            self.rows +=
                u64::from(is_reading || (self.started && matches!(parsed, Ok(Parsed::Words) | Err(_))));
            let surplus = self.width.and_then(|width| self.row.get(width..)).unwrap_or_default();
            match parsed {
                Ok(Parsed::Row) if self.parser.generation < self.generation => {}
                Ok(Parsed::Row) if self.parser.generation > self.generation => {
                    self.ended = true;
                    return Err(self.failure(Cause::ColumnsChange));
                }
                Ok(Parsed::Row)
                    if !self.takes_surplus && surplus.iter().any(|cell| cell.value().is_some()) =>
                {
                    self.skip(self.line(), "it has more cells than the header");
                }
                Ok(parsed @ (Parsed::Row | Parsed::Sensor(_))) => {
                    self.started = true;
                    if let Some(rate_hz) = self.rate_hz {
                        self.row.insert(0, Cell::Number((self.rows - 1) as f64 / rate_hz));
                    }
                    return Ok(Some(parsed));
                }
                Ok(Parsed::Words) if self.started => self.skip(self.line(), "it holds no numbers"),
                Err(error) if self.parser.generation >= self.generation || self.parser.is_keyed() => {
                    self.skip(self.line(), row_fault(&error));
                }
                _ => {}
            }
        }
        match self.skipped_note() {
            Some(note) if 2 * self.skipped > self.rows.max(2) => {
                self.first_skipped = None;
                Err(FileError::new(&self.path, None, Cause::MostlySkipped(note)))
            }
            _ => Ok(None),
        }
    }

    pub fn line(&self) -> u64 {
        self.framer.line() + self.export.preamble_lines as u64
    }

    pub fn skip(&mut self, line: u64, why: &str) {
        // What is left of a broken record fails once more.
        self.skipped += u64::from(std::mem::replace(&mut self.last_skipped_line, line) != line);
        if self.first_skipped.as_ref().is_none_or(|(first, _)| line < *first) {
            self.first_skipped = Some((line, why.into()));
        }
    }

    pub fn progress(&self) -> f32 {
        let bytes = self.read_bytes * if self.encoding == UTF_8 { 1 } else { 2 };
        if self.ended { 1.0 } else { (bytes as f32 / self.file_bytes.max(1) as f32).min(1.0) }
    }

    pub fn note(&self) -> Option<String> {
        let stated = self.export.stated_rows.filter(|&stated| self.ended && self.rows + 1 < stated);
        let cut =
            stated.map(|stated| format!("the file is cut short: {} of {stated} rows are there", self.rows));
        let cut = cut.or(self.cut_line.map(|line| format!("the file is cut short within line {line}")));
        self.skipped_note().into_iter().chain(cut).reduce(|first, second| format!("{first}; {second}"))
    }

    fn skipped_note(&self) -> Option<String> {
        let (line, why) = self.first_skipped.as_ref()?;
        Some(match self.skipped {
            1 => format!("1 row skipped, on line {line}: {why}"),
            count => format!("{count} rows skipped, the first on line {line}: {why}"),
        })
    }

    fn failure(&self, cause: Cause) -> FileError {
        FileError::new(&self.path, Some(self.line()), cause)
    }

    fn rewind(&mut self) -> Result<(), Cause> {
        self.file.rewind()?;
        self.text = decoded(&self.file, self.encoding)?;
        (self.framer, self.parser) = Default::default();
        (self.parser.one_column, self.parser.keeps_sensor) = (self.one_column, true);
        self.parser.settle_names(&self.export.columns);
        (self.read_bytes, self.ended, self.usual_end, self.cut_line) = (0, false, (usize::MAX, 0), None);
        let (mut lines, mut last) = (0, 0);
        let mut bytes = self.text.by_ref().bytes();
        while lines < self.export.preamble_lines
            && let Some(byte) = bytes.next().transpose()?
        {
            lines += usize::from(byte == b'\r' || (byte == b'\n' && last != b'\r'));
            last = byte;
        }
        if last == b'\r' && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        Ok(())
    }

    fn parse_next(&mut self) -> Result<Option<Result<Parsed, PhoneError>>, Cause> {
        while !self.ended {
            let mut input = self.text.fill_buf().inspect_err(|_| self.ended = true)?;
            let offered = input.len();
            self.ended = offered == 0;
            let record = if self.ended { self.framer.finish() } else { self.framer.next(&mut input) };
            let last_digits = record
                .iter()
                .flatten()
                .map(|text| text.iter().rev().take_while(|c| b"0123456789.".contains(c)).count())
                .sum();
            let mut parsed = record.map(|record| {
                let line = self
                    .export
                    .is_labelled
                    .then(|| record.clone().map(String::from_utf8_lossy))
                    .transpose()?;
                let cells = line
                    .as_deref()
                    .filter(|line| !line.trim_matches([',', ';', '\t', ' ']).is_empty())
                    .map(labelled_cells);
                match cells {
                    Some(cells) => self
                        .parser
                        .parse(cells.ok_or(PhoneError::BadRow)?.1.join("\t").as_bytes(), &mut self.row),
                    None => self.parser.parse(record?, &mut self.row),
                }
            });
            let used = offered - input.len();
            self.text.consume(used);
            self.read_bytes += used as u64;
            if parsed == Some(Ok(Parsed::Row)) && !self.parser.is_keyed() {
                // A last line needs no line end. Without one, it is cut if it is shorter than any before.
                let (digits, cells) = self.usual_end;
                if self.ended
                    && self.rows > TITLE_ROWS as u64
                    && (last_digits < digits || (self.row.len() < cells && !self.takes_surplus))
                {
                    (self.cut_line, parsed) = (Some(self.line()), Some(Ok(Parsed::Nothing)));
                }
                self.usual_end =
                    (if self.started { digits.min(last_digits) } else { usize::MAX }, self.row.len());
            }
            if parsed.is_some() {
                return Ok(parsed);
            }
        }
        Ok(None)
    }
}

fn decoded(
    file: &File,
    encoding: &'static Encoding,
) -> Result<BufReader<DecodeReaderBytes<File, Vec<u8>>>, Cause> {
    Ok(BufReader::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(file.try_clone()?)))
}

/// What is wrong with one row, without the advice that suits a live stream.
pub fn row_fault(error: &PhoneError) -> &'static str {
    match error {
        PhoneError::OutOfRange => "the reading is far from 1 g",
        PhoneError::BadJson => "the JSON is damaged or cut short",
        PhoneError::TooLong => "it is too long",
        PhoneError::TooDeep => "the JSON nests too deep",
        _ => "a number is missing or unreadable",
    }
}
