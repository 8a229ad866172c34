//! Acceleration, as any app exports it.

use super::preview::Preview;
use super::records::{Records, row_fault};
use super::timeline::{FileClock, Stamped};
use super::{Cause, FileError};
use crate::wire::MotionSample;
use crate::wire::phone::{PhoneError, PhoneFormat};
use crate::wire::table::{
    App, Layout, Parsed, PhoneSensor, Reading, SensorReading, TimeColumn, length, to_g, unit_of,
};

pub struct MotionFile {
    records: Box<Records>,
    plan: Box<MotionColumns>,
    timeline: Box<FileClock<[f32; 3]>>,
}

pub(super) enum MotionColumns {
    Rows {
        layout: Layout,
        keep_clock: bool,
        /// Where rows have no time: the period that the file states, and the rows so far.
        period_s: f64,
        count: u64,
    },
    /// Sensor Logger's JSON.
    Entries { sensor: PhoneSensor, scale: f64, linear: Option<SensorReading> },
}

impl MotionColumns {
    pub fn new(preview: &Preview, settings: &PhoneFormat) -> Result<Self, Cause> {
        if let Some(first) = preview.readings.first() {
            return Self::for_entries(first, &preview.readings);
        }
        let header = &preview.header;
        // Settings that are meant for a phone do not apply to breathd's own files.
        let own = header.own_clock().filter(|_| header.find("x_g").is_some());
        let settings = if own.is_some() { &PhoneFormat::default() } else { settings };
        let unnamed = header.triples().is_empty() && settings.columns.is_none();
        let layout = Layout::resolve(header, &preview.rows, settings).map_err(|error| match error {
            PhoneError::NoAccelerometer(_) if unnamed => {
                Cause::of_columns("", header.names.iter().map(|name| name.text.as_str()))
            }
            error => error.into(),
        })?;
        let period_s = match (layout.time, header.stated_period_s) {
            (None, None) if !layout.expects_time => return Err(Cause::NoTime),
            (None, None) => {
                let clock = TimeColumn::candidates(header, "").first().copied();
                return Err(Cause::of_clock(&preview.rows, clock.or(Some(0))));
            }
            (_, period_s) => period_s.unwrap_or(0.0),
        };
        layout.time.into_iter().try_for_each(|time| Cause::check_pace(time, &preview.rows))?;
        let keep_clock = layout.time.is_some_and(|time| Some(time.index) == header.own_clock());
        Ok(Self::Rows { layout, keep_clock, period_s, count: 0 })
    }

    fn for_entries(first: &SensorReading, readings: &[SensorReading]) -> Result<Self, Cause> {
        let app = Some(App::SensorLogger);
        match first.sensor {
            PhoneSensor::Linear => return Err(PhoneError::GravityRemoved(app).into()),
            PhoneSensor::Other => return Err(PhoneError::NoAccelerometer(app).into()),
            _ => {}
        }
        let lengths: Vec<_> = readings.iter().map(|reading| length(reading.xyz)).collect();
        let (units, _) = unit_of(&lengths).ok_or(PhoneError::UnknownUnits)?;
        let scale = App::sign(app.filter(|_| !first.keeps_sign), units) * units.in_g();
        Ok(Self::Entries { sensor: first.sensor, scale, linear: None })
    }

    fn read(&mut self, records: &mut Records) -> Result<Option<Stamped<[f32; 3]>>, FileError> {
        while let Some(parsed) = records.next()? {
            match self.reading(parsed, records) {
                Ok(Some(Reading { stamp_s: Some(stamp_s), g })) if stamp_s.abs() < 1e11 => {
                    return Ok(Some(Stamped { line: records.line(), stamp_s, value: g }));
                }
                Ok(Some(_)) => records.skip(records.line(), "it has no time"),
                Ok(None) => {}
                Err(error) => records.skip(records.line(), row_fault(&error)),
            }
        }
        Ok(None)
    }

    fn reading(&mut self, parsed: Parsed, records: &Records) -> Result<Option<Reading>, PhoneError> {
        match (self, parsed) {
            (Self::Rows { layout, period_s, count, .. }, Parsed::Row) => {
                *count += 1;
                let counted_s = *count as f64 * *period_s;
                let stamped =
                    |reading: Reading| Reading { stamp_s: reading.stamp_s.or(Some(counted_s)), ..reading };
                Ok(layout.read(&records.row)?.map(stamped))
            }
            (Self::Entries { sensor, scale, linear }, Parsed::Sensor(entry)) if entry.sensor == *sensor => {
                let rest = linear
                    .filter(|linear| *sensor == PhoneSensor::Gravity && linear.stamp_s == entry.stamp_s);
                let xyz = [0, 1, 2].map(|axis| entry.xyz[axis] + rest.map_or(0.0, |rest| rest.xyz[axis]));
                Ok(Some(Reading { stamp_s: entry.stamp_s, g: to_g(xyz, *scale)? }))
            }
            (Self::Entries { linear, .. }, Parsed::Sensor(entry)) if entry.sensor == PhoneSensor::Linear => {
                *linear = Some(entry);
                Ok(None)
            }
            _ => Ok(None),
        }
    }
}

impl MotionFile {
    pub(super) fn new(records: Records, plan: MotionColumns) -> Self {
        let timeline = FileClock::new(matches!(plan, MotionColumns::Rows { keep_clock: true, .. }));
        Self { records: records.into(), plan: plan.into(), timeline: timeline.into() }
    }

    pub fn progress(&self) -> f32 {
        self.records.progress()
    }

    /// Warnings about what has been read so far.
    pub fn notes(&self) -> Vec<String> {
        self.records.note().into_iter().chain(self.timeline.note()).collect()
    }
}

impl Iterator for MotionFile {
    type Item = Result<MotionSample, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.timeline.next(&mut self.records, |records| self.plan.read(records))?;
        Some(next.map(|(t_s, g)| MotionSample { t_s, g }))
    }
}
