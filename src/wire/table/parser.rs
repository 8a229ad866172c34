//! Records to rows. JSON keys become columns, so that both forms share all that follows.

use std::collections::HashMap;

use super::entry::JsonEntry;
use super::header::ColumnName;
use super::json::{self, JsonValue};
use super::{Cell, Header, PhoneError, PhoneSensor, Row, SensorReading, cell};
use crate::wire::limits::MAX_COLUMNS;

const MAX_ID_CHARS: usize = 64;
const DEVICE_KEYS: [&str; 3] = ["deviceid", "deviceuuid", "identifierforvendor"];
/// The keys under which apps that mix sensors in one stream say whose record each is.
const SENSOR_KEYS: [&str; 7] = ["type", "sensor", "name", "kind", "sensorType", "sensor_type", "sensorName"];
/// After this many records of other sensors in a row, the chosen one has been switched off.
const PATIENCE_RECORDS: u32 = 200;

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
    /// Never gives up the best sensor for another, since a file may list one after the other.
    pub keeps_sensor: bool,
    /// The best sensor that records have named, and how many of others have come since its last.
    sensor: Option<(PhoneSensor, u32)>,
    /// Under a header with intervals: their column, and its delimiter. A list of them may hold another.
    intervals: Option<(usize, u8)>,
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
            _ => self.parse_line(&cell::narrowed(&String::from_utf8_lossy(record)), row),
        }
    }

    /// Records the sender's name for itself, cut to a printable length.
    pub fn set_device_id(&mut self, text: &str) {
        set_id(&mut self.device_id, Some(text));
    }

    /// For rows that have no header of their own.
    pub fn settle_names(&mut self, names: &[String]) {
        self.header.names = names.iter().map(|name| ColumnName::new(name)).collect();
        self.settled = !names.is_empty();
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

    fn set_names(&mut self, names: Vec<ColumnName>) {
        if names != self.header.names {
            self.header.names = names;
            self.generation += 1;
        }
        self.keys.clear();
        self.intervals = None;
        self.device_column = DEVICE_KEYS.iter().find_map(|key| self.header.position(key));
    }

    /// Whether a record that names this sensor is one of another than the best.
    fn passes_over(&mut self, named: Option<PhoneSensor>) -> bool {
        let Some(named) = named else { return false };
        let is_outranked = |(best, others): &(PhoneSensor, u32)| {
            *best < named && (self.keeps_sensor || *others < PATIENCE_RECORDS)
        };
        let better = self.sensor.filter(is_outranked);
        self.sensor = Some(better.map_or((named, 0), |(best, others)| (best, others.saturating_add(1))));
        better.is_some()
    }

    fn parse_line(&mut self, line: &str, row: &mut Row) -> Result<Parsed, PhoneError> {
        let bare = cell::trim(line);
        if bare.starts_with('@') {
            self.header.read_preamble(bare);
            return Ok(Parsed::Nothing);
        }
        let uncommented = bare.strip_prefix(['#', '%']).filter(|_| !bare.starts_with("#N"));
        let line = uncommented.unwrap_or_else(|| unwrap_row(line));
        let intervals = self.intervals.filter(|(_, delimiter)| line.as_bytes().contains(delimiter));
        let delimiter = match intervals {
            _ if self.one_column => b'\t',
            Some((_, delimiter)) => delimiter,
            None => cell::delimiter(line),
        };
        let (mut device_id, mut sensor, mut more_intervals) = (None, None, Vec::new());
        for (index, text) in cell::split(line, delimiter).enumerate() {
            if index == MAX_COLUMNS {
                return Err(PhoneError::TooLong);
            }
            device_id = device_id.or((self.device_column == Some(index)).then_some(text));
            let listed = intervals.filter(|(at, _)| *at == index).and_then(|_| cell::listed_intervals(text));
            let cell = listed.as_ref().map_or_else(|| Cell::parse(text), |listed| Cell::Number(listed[0]));
            more_intervals.extend(listed.into_iter().flatten().skip(1).map(Cell::Number));
            if cell == Cell::Text && index < 3 && self.device_column != Some(index) {
                sensor =
                    sensor.or(Some(PhoneSensor::named(text)).filter(|&named| named != PhoneSensor::Unknown));
            }
            row.push(cell);
        }
        if !more_intervals.is_empty() {
            row.resize(row.len().max(self.header.names.len()), Cell::Empty);
            row.append(&mut more_intervals);
        }
        let has_values = row.iter().any(|cell| cell.value().is_some());
        if has_values && uncommented.is_none() {
            if self.is_keyed() {
                return Err(PhoneError::BadRow);
            }
            if self.passes_over(sensor) {
                return Ok(Parsed::Nothing);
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
        let found = Header {
            names: cell::split(line, delimiter).map(ColumnName::new).collect(),
            ..Header::default()
        };
        let names_readings = found.names_readings();
        if self.is_keyed() && !names_readings && uncommented.is_none() {
            return Err(PhoneError::BadJson);
        }
        // Units stand under the names, and begin with that of the time.
        let are_units = found.names.len() == self.header.names.len()
            && found
                .names
                .first()
                .is_some_and(|name| super::time::unit_s(&(name.key.clone() + &name.unit)).is_some())
            && self.header.names.first().is_some_and(|name| name.key.contains("time"));
        if names_readings || (!self.settled && uncommented.is_none() && !are_units) {
            let column =
                found.names.iter().position(ColumnName::is_interval).filter(|_| found.names.len() > 1);
            self.set_names(found.names);
            self.intervals = column.map(|column| (column, delimiter));
            self.settled = names_readings;
        }
        Ok(match uncommented {
            _ if names_readings => Parsed::Names,
            Some(_) => Parsed::Nothing,
            None => Parsed::Words,
        })
    }

    fn parse_object(&mut self, record: &[u8], row: &mut Row) -> Result<Parsed, PhoneError> {
        let mut entry = JsonEntry::default();
        let (mut has_new_keys, mut sensor) = (false, None);
        let Self { keys, path, device_id, .. } = self;
        row.resize(keys.len(), Cell::Empty);
        json::walk(record, path, &mut |key, value| {
            let cell = match value {
                JsonValue::Number(number) => Cell::Number(number),
                JsonValue::Text(text) => {
                    if SENSOR_KEYS.contains(&key) && !text.is_empty() {
                        sensor = Some(PhoneSensor::named(text).min(sensor.unwrap_or(PhoneSensor::Other)));
                    }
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
        if self.passes_over(sensor) {
            return Ok(Parsed::Nothing);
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
                header.names.push(ColumnName::new(key));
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
