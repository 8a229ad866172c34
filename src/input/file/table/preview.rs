//! A table's first rows, from which each sensor's columns and their units are told.

use std::path::Path;

use super::dialect::Dialect;
use super::exports::{Export, NO_SENSOR};
use super::readings::Clock;
use super::rows::Rows;
use crate::input::file::{Cause, ReadOptions};
use crate::wire::table::{Cell, ColumnName, Header, PhoneSensor, Row, Steps, TimeColumn, column};

/// Enough to see past the handling at the start of a recording.
const PREVIEW_ROWS: usize = 2000;
/// From 10,000 rows a second, beyond any breath sensor's, to one, too few to show breath.
const STEPS_S: std::ops::Range<f64> = 0.99e-4..1.0;
/// The correlation of each change with the next, in a wave of 16 rows or more. Breath makes the heart's intervals
/// swing too, but over fewer beats and less evenly.
const SMOOTH: f64 = 0.92;
/// In rows. Even at 3 breaths a minute, half a breath has fewer beats.
const LONG_HALF_WAVES: std::ops::Range<usize> = 14..300;

pub struct Preview<'a> {
    pub header: Header,
    /// Those that name no sensor, or the best.
    pub rows: Vec<Row>,
    pub sensor: Option<PhoneSensor>,
    pub export: Option<&'a Export>,
    pub hints: &'a ReadOptions,
}

impl<'a> Preview<'a> {
    /// It also tells the dialect how wide the rows are.
    pub fn of(path: &Path, dialect: &'a mut Dialect, hints: &'a ReadOptions) -> Result<Self, Cause> {
        let (mut all, mut rows, mut sensor) = (Rows::open(path, dialect, None)?, Vec::new(), None);
        while rows.len() < PREVIEW_ROWS || all.json.is_sensor_logger {
            match all.next() {
                Ok(false) | Err(Cause::ColumnsChange) => break,
                outcome => outcome?,
            };
            if all.label.is_some_and(|label| sensor.is_none_or(|best| label < best)) {
                (sensor, rows) = (all.label, Vec::new());
            }
            if all.label.or(sensor) == sensor && rows.len() < PREVIEW_ROWS {
                rows.push(all.row.clone());
            }
        }
        if rows.is_empty() {
            let fault = all.tally.first_skipped.map(|(line, why)| format!(" (line {line}: {why})"));
            return Err(Cause::NoRows(fault.unwrap_or_default()));
        }
        let header = all.header(sensor);
        let fitting = rows.iter().filter(|row: &&Row| row.len() == header.names.len()).count();
        dialect.width = (2 * fitting > rows.len() && !dialect.is_json).then_some(header.names.len());
        let mut preview = Self { header, rows, sensor, export: dialect.export.as_ref(), hints };
        let belt = hints.belt.iter().map(|wanted| ("--belt", wanted, "belt"));
        let intervals = hints.intervals.iter().map(|wanted| ("--intervals", wanted, "rr"));
        let axes = hints.axes.iter().flatten().zip(["total x", "total y", "total z"]);
        // Among several files, a column's number is not meant for one that names its sensors.
        let takes_numbers = hints.is_only_file || !preview.header.names_readings();
        for (flag, wanted, name) in
            belt.chain(intervals).chain(axes.map(|(wanted, name)| ("--axes", wanted, name)))
        {
            if preview.rename(wanted, takes_numbers, name).is_none() && hints.is_only_file {
                return Err(Cause::NoSuchColumn(wanted.clone(), flag));
            }
        }
        Ok(preview)
    }

    /// Makes the column that the user means count as the only one of this name.
    fn rename(&mut self, wanted: &str, takes_numbers: bool, name: &str) -> Option<()> {
        let has_word =
            |own: &ColumnName| own.text.split([' ', ':']).any(|word| word.eq_ignore_ascii_case(wanted));
        let index = match wanted.parse::<usize>() {
            Ok(number) => number.checked_sub(1).filter(|_| takes_numbers),
            Err(_) => self.header.find(wanted).or_else(|| self.header.position(has_word)),
        }?;
        let (names, key) = (&mut self.header.names, ColumnName::new(name).key);
        if column(&self.rows, index).is_empty() || names.get(index).is_some_and(|own| own.text == NO_SENSOR) {
            return None;
        }
        names.resize(names.len().max(index + 1), ColumnName::default());
        let is_rival = |own: &&mut ColumnName| own.key == key || (name == "rr" && own.is_interval());
        names.iter_mut().filter(is_rival).for_each(|own| own.rename("other"));
        names[index].rename(name);
        Some(())
    }

    /// The columns that are belts by their names. The plainest name comes first, and one that never moves comes last.
    pub fn belts(&self) -> Vec<usize> {
        let (names, triples) = (&self.header.names, self.header.triples());
        let is_belt =
            |index: &usize| names[*index].is_belt() && !triples.iter().any(|own| own.columns.contains(index));
        let mut belts: Vec<_> = (0..names.len()).filter(is_belt).collect();
        let is_flat = |index| column(&self.rows, index).windows(2).all(|pair| pair[0] == pair[1]);
        let plainest = ["belt", "resp", "respiration", "rsp"]
            .iter()
            .find_map(|key| self.header.position(|own| own.key == *key));
        belts.sort_by_key(|&index| (Some(index) != plainest, is_flat(index)));
        belts
    }

    /// The file's own times, or else a rate that it or the user states.
    pub fn clock(&self, time: Result<TimeColumn, Cause>) -> Result<Clock, Cause> {
        // A recorder's own column of times is too coarsely rounded to use.
        let rate_hz = match (self.export.and_then(|export| export.rate_hz), time) {
            (Some(rate_hz), _) => rate_hz,
            (None, Err(cause)) => self.header.stated_rate_hz.or(self.hints.rate_hz).ok_or(cause)?,
            (None, Ok(time)) => {
                let keeps_origin = self.header.names.get(time.index).is_some_and(ColumnName::is_own_clock);
                return Ok(Clock { column: Some(time), rate_hz: None, keeps_origin });
            }
        };
        // HyperIMU's first rows are zeros, so its clock starts at the first reading.
        Ok(Clock { column: None, rate_hz: Some(rate_hz), keeps_origin: self.header.stated_app.is_none() })
    }

    /// For a sensor that samples a curve. `suspect` is the column that should have been the clock.
    pub fn curve_clock(&self, time: Option<TimeColumn>, suspect: Option<usize>) -> Result<Clock, Cause> {
        let odd_s = time.and_then(|time| time.step_s(&self.rows)).filter(|step_s| !STEPS_S.contains(step_s));
        let time = time.ok_or_else(|| Cause::of_clock(&self.rows, suspect));
        self.clock(odd_s.map_or(time, |step_s| Err(Cause::OddPace(step_s as f32))))
    }

    /// The one column of numbers that go up and down, if there is only one.
    pub fn lone_curve(&self) -> Option<usize> {
        let is_curve = |&index: &usize| {
            let (values, name) = (column(&self.rows, index), self.header.names.get(index));
            let steps = Steps::of(&values);
            2 * values.len() > self.rows.len()
                && 20 * steps.falls > steps.rises
                && name.is_none_or(|own| own.text != NO_SENSOR)
        };
        let curves: Vec<_> = (0..self.rows.iter().map(Vec::len).max()?).filter(is_curve).collect();
        (curves.len() == 1).then(|| curves[0])
    }

    pub fn is_smooth(&self) -> bool {
        let values = self.lone_curve().map(|index| column(&self.rows, index)).unwrap_or_default();
        let changes: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let together: f64 = changes.windows(2).map(|pair| pair[0] * pair[1]).sum();
        // Noise hides that, but not that the curve is its own opposite half a wave later.
        let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
        let at_lag = |lag: usize| {
            values.iter().zip(values.iter().skip(lag)).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
        };
        let trough = (1..LONG_HALF_WAVES.end).find(|&lag| at_lag(lag) < 0.0 && at_lag(lag) < at_lag(lag + 1));
        together > SMOOTH * changes.iter().map(|change| change * change).sum::<f64>()
            || trough.is_some_and(|lag| LONG_HALF_WAVES.contains(&lag) && at_lag(lag) < -0.7 * at_lag(0))
    }

    /// That no column which is needed holds mostly text.
    pub fn check_numbers(&self) -> Result<(), Cause> {
        let triples = self.header.triples();
        let best = triples.first().filter(|triple| triple.sensor < PhoneSensor::Unknown);
        let interval = self.header.position(ColumnName::is_interval);
        let time = self.header.position(ColumnName::is_own_clock);
        let mut needed = best.iter().flat_map(|triple| triple.columns).chain(interval).chain(time);
        needed.try_for_each(|index| self.check_column(index))
    }

    pub fn check_column(&self, index: usize) -> Result<(), Cause> {
        let texts = self.rows.iter().filter(|row| Cell::at(row, index) == Cell::Text).count();
        let name = self.header.names.get(index).filter(|_| 2 * texts > self.rows.len());
        name.map_or(Ok(()), |name| Err(Cause::NotNumbers(name.text.clone())))
    }
}
