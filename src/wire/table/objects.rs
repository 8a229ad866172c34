//! Turns JSON objects into rows. Their keys become columns, so that all later steps treat JSON and text alike.

use std::collections::HashMap;

use super::json::{self, JsonValue};
use super::{
    Cell, CellRow, ColumnName, Keywords, PhoneSensor, TableError, TableHeader, filled_width, trim_padding,
};
use crate::wire::limits::MAX_COLUMNS;

/// The keys under which apps that mix sensors in one stream name each record's sensor.
const SENSOR_KEYS: [&str; 7] = ["type", "sensor", "name", "kind", "sensorType", "sensor_type", "sensorName"];

/// What a line or a JSON object turned out to be.
#[derive(Debug, PartialEq)]
pub enum ParsedRecord {
    /// Its cells are in the caller's row. It may name its sensor.
    Row(Option<PhoneSensor>),
    /// An entry of Sensor Logger's JSON.
    Sensor(RawReading),
    /// A header, a comment, or the object that enclosed a list of readings.
    Nothing,
}

/// One reading from an app that names the sensor with each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RawReading {
    pub sensor: PhoneSensor,
    pub stamp_s: Option<f64>,
    /// In the app's units.
    pub xyz: [f64; 3],
    /// Its unit does not imply Android's sign: it is from an unknown app, or is iOS's gravity in m/s².
    pub keeps_sign: bool,
}

#[derive(Default)]
pub struct ObjectParser {
    pub header: TableHeader,
    /// The column of each key that has been seen.
    keys: HashMap<String, usize>,
    /// Scratch space for `json::walk`.
    path: String,
}

impl ObjectParser {
    /// Fills `row` with a cell for every key seen so far. `identify` is called with the device's id, if there is one.
    pub fn parse(
        &mut self,
        record: &[u8],
        row: &mut CellRow,
        identify: &mut dyn FnMut(&str),
    ) -> Result<ParsedRecord, TableError> {
        let (mut fields, mut new_keys, mut sensor) = (SensorLoggerFields::default(), Vec::new(), None);
        let Self { keys, path, header } = self;
        row.clear();
        row.resize(keys.len(), Cell::Empty);
        let mut has_new_keys = false;
        json::walk(record, path, &mut |key, value| {
            let cell = match value {
                JsonValue::Number(number) => Cell::Number(number),
                JsonValue::Text(text) => {
                    if SENSOR_KEYS.contains(&key) && !text.is_empty() {
                        sensor = Some(Keywords::of(text).sensor().min(sensor.unwrap_or(PhoneSensor::Other)));
                        fields.is_linear |= text.trim().eq_ignore_ascii_case("accelerometer");
                    } else if ["deviceId", "deviceID", "device.uuid"].contains(&key) {
                        identify(text);
                    }
                    Cell::parse(trim_padding(text))
                }
            };
            fields.handle_field(key, cell);
            match keys.get(key) {
                Some(&index) => row[index] = cell,
                None => has_new_keys = true,
            }
        })?;
        if let Some(parsed) = fields.parsed(sensor) {
            return parsed;
        }
        if !has_new_keys {
            let is_empty = filled_width(row) == 0;
            return Ok(if is_empty { ParsedRecord::Nothing } else { ParsedRecord::Row(sensor) });
        }
        // New keys are rare, so they get a pass of their own, and the record is then parsed again.
        json::walk(record, path, &mut |key, _| {
            if keys.len() <= MAX_COLUMNS && !keys.contains_key(key) {
                keys.insert(key.into(), keys.len());
                new_keys.push(ColumnName::new(key));
            }
        })?;
        header.is_json = true;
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
struct SensorLoggerFields {
    /// Its sensor is "accelerometer", by which this app means linear acceleration.
    is_linear: bool,
    time_ns: Option<f64>,
    xyz: [Option<f64>; 3],
    /// It has a key that only Sensor Logger's entries have.
    has_signature_key: bool,
    /// It has a key under which this app names the sensor.
    has_sensor_key: bool,
    /// It has a key of the object that encloses a batch of entries.
    is_envelope: bool,
    /// Only Android reports one.
    has_accuracy: bool,
}

impl SensorLoggerFields {
    fn handle_field(&mut self, key: &str, cell: Cell) {
        let value_key = key.strip_prefix("values.");
        self.has_signature_key |= value_key.is_some() || key == "seconds_elapsed";
        match value_key.unwrap_or(key) {
            "x" => self.xyz[0] = cell.number(),
            "y" => self.xyz[1] = cell.number(),
            "z" => self.xyz[2] = cell.number(),
            "time" => self.time_ns = cell.number(),
            "name" | "sensor" => self.has_sensor_key = true,
            "accuracy" => self.has_accuracy = true,
            "messageId" | "sessionId" => self.is_envelope = true,
            _ => {}
        }
    }

    /// `None` if the record is another app's.
    fn parsed(&self, named: Option<PhoneSensor>) -> Option<Result<ParsedRecord, TableError>> {
        let sensor = match named.filter(|_| self.has_signature_key && self.has_sensor_key) {
            None => return (self.is_envelope && self.xyz == [None; 3]).then_some(Ok(ParsedRecord::Nothing)),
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
        Some(Ok(ParsedRecord::Sensor(RawReading { sensor, stamp_s, xyz, keeps_sign })))
    }
}
