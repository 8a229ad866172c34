//! Records to rows. JSON keys become columns, so that both forms share all that follows.

use std::collections::HashMap;

use super::header::Name;
use super::json::{self, Value};
use super::{Cell, Header, Row, Sensor, cell};
use crate::wire::limits::MAX_COLUMNS;
use crate::wire::phone::PhoneError;

const MAX_ID_CHARS: usize = 64;
const DEVICE_KEYS: [&str; 3] = ["deviceid", "deviceuuid", "identifierforvendor"];

/// One reading from an app that names the sensor with each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SensorReading {
    pub sensor: Sensor,
    pub stamp_s: Option<f64>,
    /// In the app's units.
    pub xyz: [f64; 3],
    /// Known to have iOS's sign although its unit is Android's.
    pub from_ios: bool,
}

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
        let mut new_keys = Vec::new();
        let Self { keys, path, device_id, .. } = self;
        let whole = json::walk(record, path, &mut |key, value| {
            let cell = match value {
                Value::Number(number) => Cell::Number(number),
                Value::Text(text) => {
                    match key {
                        "deviceId" | "deviceID" | "device.uuid" => set_id(device_id, Some(text)),
                        "name" | "sensor" => entry.sensor = Some(Entry::sensor(text)),
                        _ => {}
                    }
                    Cell::parse(cell::trim(text))
                }
            };
            entry.take(key, cell);
            match keys.get(key) {
                Some(&index) => put(row, index, cell),
                None if entry.is_sensor_logger() || new_keys.len() > MAX_COLUMNS => {}
                None => new_keys.push((key.to_owned(), cell)),
            }
        });
        match entry.parsed() {
            _ if !whole => return Err(PhoneError::BadJson),
            Some(parsed) => return parsed,
            None if new_keys.len() > MAX_COLUMNS => return Err(PhoneError::TooLong),
            None => {}
        }
        if self.keys.len() + new_keys.len() > MAX_COLUMNS {
            self.forget_names();
            return Err(PhoneError::TooLong);
        }
        if !self.is_keyed() && !new_keys.is_empty() {
            self.forget_names();
            self.generation += 1;
        }
        for (key, cell) in new_keys {
            let index = *self.keys.entry(key).or_insert_with_key(|key| {
                self.header.names.push(Name::new(key));
                self.header.names.len() - 1
            });
            put(row, index, cell);
        }
        if row.is_empty() {
            return Ok(Parsed::Nothing);
        }
        row.resize(self.header.names.len(), Cell::Empty);
        Ok(Parsed::Row)
    }
}

/// The parts of a JSON record that matter if it is Sensor Logger's.
#[derive(Default)]
struct Entry {
    sensor: Option<Sensor>,
    time_ns: Option<f64>,
    xyz: [Option<f64>; 3],
    /// It has a key that only Sensor Logger's entries have.
    marked: bool,
    envelope: bool,
    /// Only Android reports one.
    has_accuracy: bool,
}

impl Entry {
    fn sensor(name: &str) -> Sensor {
        match Sensor::named(name) {
            _ if name.eq_ignore_ascii_case("accelerometer") => Sensor::Linear,
            sensor @ (Sensor::Total | Sensor::Uncalibrated | Sensor::Gravity) => sensor,
            _ => Sensor::Other,
        }
    }

    fn take(&mut self, key: &str, cell: Cell) {
        let value_key = key.strip_prefix("values.");
        self.marked |= value_key.is_some() || key == "seconds_elapsed";
        match value_key.unwrap_or(key) {
            "x" => self.xyz[0] = cell.number(),
            "y" => self.xyz[1] = cell.number(),
            "z" => self.xyz[2] = cell.number(),
            "time" => self.time_ns = cell.number(),
            "accuracy" => self.has_accuracy = true,
            "messageId" | "sessionId" => self.envelope = true,
            _ => {}
        }
    }

    fn is_sensor_logger(&self) -> bool {
        self.sensor.is_some() && self.marked
    }

    fn parsed(&self) -> Option<Result<Parsed, PhoneError>> {
        let Some(sensor) = self.sensor.filter(|_| self.marked) else {
            return (self.envelope && self.xyz == [None; 3]).then_some(Ok(Parsed::Nothing));
        };
        let xyz = match self.xyz {
            _ if sensor == Sensor::Other => [0.0; 3],
            [Some(x), Some(y), Some(z)] => [x, y, z],
            _ => return Some(Err(PhoneError::BadRow)),
        };
        let from_ios = sensor == Sensor::Gravity && !self.has_accuracy;
        let stamp_s = self.time_ns.map(|time_ns| time_ns * 1e-9);
        Some(Ok(Parsed::Sensor(SensorReading { sensor, stamp_s, xyz, from_ios })))
    }
}

fn put(row: &mut Row, index: usize, cell: Cell) {
    if row.len() <= index {
        row.resize(index + 1, Cell::Empty);
    }
    row[index] = cell;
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
