//! A file's JSON records as rows. Sensor Logger's entries become rows of time, x, y and z.

use crate::wire::table::{
    App, Cell, CellRow, ObjectParser, ParsedRecord, PhoneSensor, RawReading, TableError, TableHeader,
    add_axes,
};

#[derive(Default)]
pub struct JsonRows {
    objects: ObjectParser,
    /// Sensor Logger lists one sensor after another, so the best can be anywhere in the file.
    pub is_sensor_logger: bool,
    /// Its latest linear acceleration, which is added to gravity that has the same time.
    last_linear: Option<RawReading>,
}

impl JsonRows {
    /// Fills `row`, unless the record is `ParsedRecord::Nothing`.
    pub fn parse(&mut self, record: &str, row: &mut CellRow) -> Result<ParsedRecord, TableError> {
        let parsed = self.objects.parse(record.as_bytes(), row, &mut |_| {})?;
        let ParsedRecord::Sensor(reading) = parsed else { return Ok(parsed) };
        self.is_sensor_logger = true;
        if reading.sensor == PhoneSensor::Linear {
            self.last_linear = Some(reading);
        }
        let is_gravity = reading.sensor == PhoneSensor::Gravity;
        let linear = self.last_linear.filter(|linear| is_gravity && linear.stamp_s == reading.stamp_s);
        let xyz = add_axes(reading.xyz, linear.map_or([0.0; 3], |linear| linear.xyz));
        // The layout will negate readings in m/s², so those that must keep their sign are negated first.
        let sign = if reading.keeps_sign { -1.0 } else { 1.0 };
        row.clear();
        row.push(reading.stamp_s.map_or(Cell::Text, Cell::Number));
        row.extend(xyz.map(|value| Cell::Number(sign * value)));
        Ok(parsed)
    }

    /// The names of the columns in this sensor's rows.
    pub fn header(&self, sensor: Option<PhoneSensor>) -> TableHeader {
        let mut header = match sensor {
            _ if !self.is_sensor_logger => return self.objects.header.clone(),
            Some(PhoneSensor::Linear) => TableHeader::new(["time (s)", "linear x", "linear y", "linear z"]),
            _ => TableHeader::new(["time (s)", "total x", "total y", "total z"]),
        };
        header.stated_app = Some(App::SENSOR_LOGGER);
        header
    }
}
