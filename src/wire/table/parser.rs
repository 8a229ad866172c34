//! Records to rows. JSON keys become columns, so that both forms share all that follows.

use std::collections::HashMap;

use super::entry::Entry;
use super::header::Name;
use super::json::{self, Value};
use super::{Cell, Header, Row, SensorReading, cell};
use crate::wire::limits::MAX_COLUMNS;
use crate::wire::phone::PhoneError;

const MAX_ID_CHARS: usize = 64;
const DEVICE_KEYS: [&str; 3] = ["deviceid", "deviceuuid", "identifierforvendor"];

#[derive(Debug, PartialEq)]
pub enum Parsed {
    /// The row holds its cells.
    Row,
    /// Names of columns, now in the header.
    Names,
    /// Words that name no readings: a title, or a damaged row.
    Words,
    /// An entry of Sensor Logger's JSON.
    Sensor(SensorReading),
    /// A blank line, a comment or an envelope.
    Nothing,
}

#[derive(Default)]
pub struct Parser {
    pub header: Header,
    /// Changes when the columns take on new meanings. New JSON keys only lengthen the header.
    pub generation: u64,
    pub device_id: Option<String>,
    /// Reads each line as one cell, so that a comma in it is decimal.
    pub one_column: bool,
    /// Whether the header is more than the latest line of words.
    settled: bool,
    device_column: Option<usize>,
    keys: HashMap<String, usize>,
    path: String,
}

impl Parser {
    pub fn parse(&mut self, record: &[u8], row: &mut Row) -> Result<Parsed, PhoneError> {
        row.clear();
        match record {
            [b'{', ..] => self.parse_object(record, row),
            [b'[', list @ .., b']'] => self.parse_line(&String::from_utf8_lossy(list), row),
            _ => self.parse_line(&String::from_utf8_lossy(record), row),
        }
    }

    /// Records the sender's name for itself, cut to a printable length.
    pub fn set_device_id(&mut self, text: &str) {
        set_id(&mut self.device_id, Some(text));
    }

    /// Drops names that no longer fit the rows.
    pub fn forget_names(&mut self) {
        self.set_names(Vec::new());
        self.settled = false;
    }

    /// Whether the rows come from JSON, where any key can be absent.
    pub fn is_keyed(&self) -> bool {
        !self.keys.is_empty()
    }

    fn set_names(&mut self, names: Vec<Name>) {
        if names != self.header.names {
            self.header.names = names;
            self.generation += 1;
        }
        self.keys.clear();
        self.device_column = DEVICE_KEYS.iter().find_map(|key| self.header.position(key));
    }

    fn parse_line(&mut self, line: &str, row: &mut Row) -> Result<Parsed, PhoneError> {
        let bare = cell::trim(line);
        if bare.starts_with('@') {
            self.header.read_preamble(bare);
            return Ok(Parsed::Nothing);
        }
        let uncommented = bare.strip_prefix(['#', '%']).filter(|_| !bare.starts_with("#N"));
        let line = uncommented.unwrap_or_else(|| unwrap_row(line));
        let delimiter = if self.one_column { b'\t' } else { cell::delimiter(line) };
        let mut device_id = None;
        for (index, text) in cell::split(line, delimiter).enumerate() {
            if index == MAX_COLUMNS {
                return Err(PhoneError::TooLong);
            }
            device_id = device_id.or((self.device_column == Some(index)).then_some(text));
            row.push(Cell::parse(text));
        }
        let has_values = row.iter().any(|cell| cell.value().is_some());
        if has_values && uncommented.is_none() {
            if self.is_keyed() {
                return Err(PhoneError::BadRow);
            }
            set_id(&mut self.device_id, device_id);
            // A title can hold a number too.
            self.settled |=
                row.iter().filter(|cell| cell.value().is_some()).count() > 2 || !row.contains(&Cell::Text);
            return Ok(Parsed::Row);
        }
        if has_values || !row.contains(&Cell::Text) {
            return Ok(Parsed::Nothing);
        }
        let found =
            Header { names: cell::split(line, delimiter).map(Name::new).collect(), ..Header::default() };
        let names_readings = found.names_readings();
        if names_readings || (!self.settled && uncommented.is_none()) {
            self.set_names(found.names);
            self.settled = names_readings;
        }
        Ok(match uncommented {
            _ if names_readings => Parsed::Names,
            Some(_) => Parsed::Nothing,
            None => Parsed::Words,
        })
    }

    fn parse_object(&mut self, record: &[u8], row: &mut Row) -> Result<Parsed, PhoneError> {
        let mut entry = Entry::default();
        let mut has_new_keys = false;
        let Self { keys, path, device_id, .. } = self;
        row.resize(keys.len(), Cell::Empty);
        json::walk(record, path, &mut |key, value| {
            let cell = match value {
                Value::Number(number) => Cell::Number(number),
                Value::Text(text) => {
                    match key {
                        "deviceId" | "deviceID" | "device.uuid" => set_id(device_id, Some(text)),
                        "name" | "sensor" => entry.name(text),
                        _ => {}
                    }
                    Cell::parse(cell::trim(text))
                }
            };
            entry.take(key, cell);
            match keys.get(key) {
                Some(&index) => row[index] = cell,
                None => has_new_keys = true,
            }
        })?;
        if let Some(parsed) = entry.parsed() {
            return parsed;
        }
        if has_new_keys {
            self.learn_keys(record)?;
            row.clear();
            return self.parse_object(record, row);
        }
        Ok(if row.iter().all(|cell| *cell == Cell::Empty) { Parsed::Nothing } else { Parsed::Row })
    }

    fn learn_keys(&mut self, record: &[u8]) -> Result<(), PhoneError> {
        if !self.is_keyed() {
            self.forget_names();
            self.generation += 1;
        }
        let Self { keys, path, header, .. } = self;
        json::walk(record, path, &mut |key, _| {
            if keys.len() <= MAX_COLUMNS && !keys.contains_key(key) {
                keys.insert(key.into(), header.names.len());
                header.names.push(Name::new(key));
            }
        })?;
        if self.keys.len() > MAX_COLUMNS {
            self.forget_names();
            return Err(PhoneError::TooLong);
        }
        Ok(())
    }
}

/// A spreadsheet that expected another delimiter takes a whole row for one cell, and quotes it.
fn unwrap_row(line: &str) -> &str {
    let inner = line.strip_prefix('"').and_then(|line| line.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"') && inner.matches([',', ';', '\t']).count() > 1).unwrap_or(line)
}

fn set_id(id: &mut Option<String>, text: Option<&str>) {
    let Some(text) = text.filter(|text| !text.is_empty()) else { return };
    let printable = || text.chars().filter(|c| !c.is_control()).take(MAX_ID_CHARS);
    if !id.as_ref().is_some_and(|id| id.chars().eq(printable())) {
        *id = Some(printable().collect());
    }
}
