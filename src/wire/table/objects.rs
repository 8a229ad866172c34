//! JSON records to rows. Their keys become columns, so that JSON and text share all that follows.

use std::collections::HashMap;

use super::json::{self, JsonValue};
use super::{Cell, ColumnName, Header, PhoneSensor, Row, TableError, Words, bare, filled_width};
use crate::wire::limits::MAX_COLUMNS;

/// The keys under which apps that mix sensors in one stream say whose record each is.
const SENSOR_KEYS: [&str; 7] = ["type", "sensor", "name", "kind", "sensorType", "sensor_type", "sensorName"];

#[derive(Debug, PartialEq)]
pub enum Parsed {
    /// The row holds its cells, and may name its sensor.
    Row(Option<PhoneSensor>),
    /// An entry of Sensor Logger's JSON.
    Sensor(SensorReading),
    /// A header, a comment or an envelope.
    Nothing,
}

/// One reading from an app that names the sensor with each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SensorReading {
    pub sensor: PhoneSensor,
    pub stamp_s: Option<f64>,
    /// In the app's units.
    pub xyz: [f64; 3],
    /// Its unit does not tell its sign: it is from an unknown app, or is iOS's gravity in m/s².
    pub keeps_sign: bool,
}

#[derive(Default)]
pub struct Objects {
    pub header: Header,
    keys: HashMap<String, usize>,
    path: String,
}

impl Objects {
    /// `identify` is given the sender's name for itself, if the record has one.
    pub fn parse(
        &mut self,
        record: &[u8],
        row: &mut Row,
        identify: &mut dyn FnMut(&str),
    ) -> Result<Parsed, TableError> {
        let (mut entry, mut new_keys, mut sensor) = (Entry::default(), Vec::new(), None);
        let Self { keys, path, header } = self;
        row.clear();
        row.resize(keys.len(), Cell::Empty);
        let mut has_new_keys = false;
        json::walk(record, path, &mut |key, value| {
            let cell = match value {
                JsonValue::Number(number) => Cell::Number(number),
                JsonValue::Text(text) => {
                    if SENSOR_KEYS.contains(&key) && !text.is_empty() {
                        sensor = Some(Words::of(text).sensor().min(sensor.unwrap_or(PhoneSensor::Other)));
                        entry.is_linear |= text.trim().eq_ignore_ascii_case("accelerometer");
                    } else if ["deviceId", "deviceID", "device.uuid"].contains(&key) {
                        identify(text);
                    }
                    Cell::parse(bare(text))
                }
            };
            entry.take(key, cell);
            has_new_keys |= keys.get(key).map(|&index| row[index] = cell).is_none();
        })?;
        if let Some(parsed) = entry.parsed(sensor) {
            return parsed;
        }
        if !has_new_keys {
            return Ok(if filled_width(row) == 0 { Parsed::Nothing } else { Parsed::Row(sensor) });
        }
        json::walk(record, path, &mut |key, _| {
            if keys.len() <= MAX_COLUMNS && !keys.contains_key(key) {
                keys.insert(key.into(), keys.len());
                new_keys.push(ColumnName::new(key));
            }
        })?;
        header.is_keyed = true;
        if keys.len() > MAX_COLUMNS {
            keys.clear();
            header.set_names(Vec::new());
            return Err(TableError::TooLong);
        }
        header.set_names([&header.names[..], &new_keys].concat());
        self.parse(record, row, identify)
    }
}

/// The parts of a record that matter if it is Sensor Logger's.
#[derive(Default)]
struct Entry {
    is_linear: bool,
    time_ns: Option<f64>,
    xyz: [Option<f64>; 3],
    /// It has a key that only Sensor Logger's entries have.
    is_marked: bool,
    is_named: bool,
    is_envelope: bool,
    /// Only Android reports one.
    has_accuracy: bool,
}

impl Entry {
    fn take(&mut self, key: &str, cell: Cell) {
        let value_key = key.strip_prefix("values.");
        self.is_marked |= value_key.is_some() || key == "seconds_elapsed";
        match value_key.unwrap_or(key) {
            "x" => self.xyz[0] = cell.number(),
            "y" => self.xyz[1] = cell.number(),
            "z" => self.xyz[2] = cell.number(),
            "time" => self.time_ns = cell.number(),
            "name" | "sensor" => self.is_named = true,
            "accuracy" => self.has_accuracy = true,
            "messageId" | "sessionId" => self.is_envelope = true,
            _ => {}
        }
    }

    /// `None` if the record is another app's.
    fn parsed(&self, named: Option<PhoneSensor>) -> Option<Result<Parsed, TableError>> {
        let sensor = match named.filter(|_| self.is_marked && self.is_named) {
            None => return (self.is_envelope && self.xyz == [None; 3]).then_some(Ok(Parsed::Nothing)),
            Some(_) if self.is_linear => PhoneSensor::Linear,
            Some(sensor) if sensor <= PhoneSensor::Gravity => sensor,
            Some(_) => PhoneSensor::Other,
        };
        let xyz = match self.xyz {
            _ if sensor == PhoneSensor::Other => [0.0; 3],
            [Some(x), Some(y), Some(z)] => [x, y, z],
            _ => return Some(Err(TableError::BadRow)),
        };
        let keeps_sign = sensor == PhoneSensor::Gravity && !self.has_accuracy;
        let stamp_s = self.time_ns.map(|time_ns| time_ns * 1e-9);
        Some(Ok(Parsed::Sensor(SensorReading { sensor, stamp_s, xyz, keeps_sign })))
    }
}
