//! Holds a table's first rows, from which each sensor's columns, units and clock are worked out.

use std::path::Path;

use super::dialect::Dialect;
use super::preamble::{NO_SENSOR, Preamble};
use super::readings::RowClock;
use super::rows::RowReader;
use crate::input::file::{FileProblem, ReadOptions};
use crate::wire::table::{
    Cell, CellRow, ColumnName, ColumnSteps, PhoneFormat, PhoneSensor, TableHeader, TimeColumn, column_values,
};

/// Enough to see past the handling at the start of a recording.
const PREVIEW_ROWS: usize = 2000;
/// The time from row to row of a belt or an accelerometer. No breath sensor sends over 10,000 rows a second, and
/// one a second is too few to show breath.
const SAMPLE_PERIODS_S: std::ops::Range<f64> = 0.99e-4..1.0;
/// A belt's curve has at least this correlation between each change and the next, as does a sine of 16 rows or
/// more. Breath makes RR intervals swing too, but over fewer beats and less evenly.
const MIN_SMOOTH_CORRELATION: f64 = 0.92;
/// Half a breath on a belt, in rows. Even at 3 breaths a minute, half a breath has fewer heartbeats than this.
const HALF_PERIOD_ROWS: std::ops::Range<usize> = 14..300;

pub struct TablePreview<'a> {
    pub header: TableHeader,
    /// The first rows that name the best sensor, or name none.
    pub rows: Vec<CellRow>,
    /// The best sensor that rows name.
    pub sensor: Option<PhoneSensor>,
    pub preamble: Option<&'a Preamble>,
    pub settings: &'a PhoneFormat,
    pub options: &'a ReadOptions,
}

impl<'a> TablePreview<'a> {
    /// Applies the user's choice of columns to the header. It also sets `dialect.width`.
    pub fn of(
        path: &Path,
        dialect: &'a mut Dialect,
        settings: &'a PhoneFormat,
        options: &'a ReadOptions,
    ) -> Result<Self, FileProblem> {
        let (mut reader, mut rows, mut sensor) = (RowReader::open(path, dialect, None)?, Vec::new(), None);
        while rows.len() < PREVIEW_ROWS || reader.json.is_sensor_logger {
            match reader.next() {
                Ok(false) | Err(FileProblem::ColumnsChange) => break,
                outcome => outcome?,
            };
            if reader.sensor_label.is_some_and(|sensor_label| sensor.is_none_or(|best| sensor_label < best)) {
                (sensor, rows) = (reader.sensor_label, Vec::new());
            }
            if reader.sensor_label.or(sensor) == sensor && rows.len() < PREVIEW_ROWS {
                rows.push(reader.row.clone());
            }
        }
        if rows.is_empty() {
            let fault = reader.tally.first_skipped.map(|row| format!(" (line {}: {})", row.line, row.reason));
            return Err(FileProblem::NoRows(fault.unwrap_or_default()));
        }
        let header = reader.header(sensor);
        let fitting = rows.iter().filter(|row: &&CellRow| row.len() == header.names.len()).count();
        dialect.width = (2 * fitting > rows.len() && !dialect.is_json).then_some(header.names.len());
        let mut preview =
            Self { header, rows, sensor, preamble: dialect.preamble.as_ref(), settings, options };
        let belt = options.belt.iter().map(|wanted| ("--belt", wanted, "belt"));
        let intervals = options.intervals.iter().map(|wanted| ("--intervals", wanted, "rr"));
        let axes = options.axes.iter().flatten().zip(["total x", "total y", "total z"]);
        let axes = axes.map(|(wanted, name)| ("--axes", wanted, name));
        // Among several files, a column's number is not meant for one that names its sensors.
        let takes_numbers = options.is_only_file || !preview.header.names_a_sensor();
        for (flag, wanted, name) in belt.chain(intervals).chain(axes) {
            if preview.rename(wanted, takes_numbers, name).is_none() && options.is_only_file {
                return Err(FileProblem::NoSuchColumn { column: wanted.clone(), flag });
            }
        }
        Ok(preview)
    }

    /// Gives the column `wanted` the meaning of `name`, and takes that meaning from all others. `None` if there is no
    /// such column with numbers in it.
    fn rename(&mut self, wanted: &str, takes_numbers: bool, name: &str) -> Option<()> {
        let has_word =
            |column: &ColumnName| column.text.split([' ', ':']).any(|word| word.eq_ignore_ascii_case(wanted));
        let index = match wanted.parse::<usize>() {
            Ok(number) => number.checked_sub(1).filter(|_| takes_numbers),
            Err(_) => self.header.find(wanted).or_else(|| self.header.position(has_word)),
        }?;
        let (names, key) = (&mut self.header.names, ColumnName::new(name).key);
        if column_values(&self.rows, index).is_empty()
            || names.get(index).is_some_and(|column| column.text == NO_SENSOR)
        {
            return None;
        }
        names.resize(names.len().max(index + 1), ColumnName::default());
        let has_same_meaning =
            |column: &&mut ColumnName| column.key == key || (name == "rr" && column.is_interval());
        names.iter_mut().filter(has_same_meaning).for_each(|column| column.rename("other"));
        names[index].rename(name);
        Some(())
    }

    /// The columns that are belts by their names. The plainest name comes first, and one that never moves comes last.
    pub fn belts(&self) -> Vec<usize> {
        let (names, triples) = (&self.header.names, self.header.triples());
        let is_belt = |index: &usize| {
            names[*index].is_belt() && !triples.iter().any(|triple| triple.columns.contains(index))
        };
        let mut belts: Vec<_> = (0..names.len()).filter(is_belt).collect();
        let is_flat = |index| column_values(&self.rows, index).windows(2).all(|pair| pair[0] == pair[1]);
        let plainest = ["belt", "resp", "respiration", "rsp"]
            .iter()
            .find_map(|key| self.header.position(|column| column.key == *key));
        belts.sort_by_key(|&index| (Some(index) != plainest, is_flat(index)));
        belts
    }

    /// The first of the `named` columns that behaves like a clock, or else one that does so whatever its name.
    /// `is_taken` accepts the columns that hold the sensor's readings.
    pub fn find_time(
        &self,
        named: &[usize],
        is_taken: impl Fn(usize) -> bool,
        step_s: f64,
    ) -> Option<TimeColumn> {
        let Self { header, rows, .. } = self;
        let others = TimeColumn::candidates_by_values(header, rows).filter(|&index| !is_taken(index));
        named.iter().copied().chain(others).find_map(|index| TimeColumn::check(header, rows, index, step_s))
    }

    /// The file's own times, or else a rate that it or the user states.
    pub fn clock(&self, time: Result<TimeColumn, FileProblem>) -> Result<RowClock, FileProblem> {
        // A recorder's own column of times is too coarsely rounded to use.
        let rate_hz = match (self.preamble.and_then(|preamble| preamble.rate_hz), time) {
            (Some(rate_hz), _) => rate_hz,
            (None, Err(problem)) => self.header.stated_rate_hz.or(self.options.rate_hz).ok_or(problem)?,
            (None, Ok(time)) => {
                let keeps_origin = self.header.names.get(time.index).is_some_and(ColumnName::is_t_s);
                return Ok(RowClock { column: Some(time), rate_hz: None, keeps_origin });
            }
        };
        // HyperIMU's first rows are zeros, so its clock starts at the first reading.
        Ok(RowClock { column: None, rate_hz: Some(rate_hz), keeps_origin: self.header.stated_app.is_none() })
    }

    /// The clock of a belt or an accelerometer. `expected_column` is the column to blame if there is no `time`.
    pub fn sampled_clock(
        &self,
        time: Option<TimeColumn>,
        expected_column: Option<usize>,
    ) -> Result<RowClock, FileProblem> {
        let odd_step_s =
            time.and_then(|time| time.step_s(&self.rows)).filter(|step_s| !SAMPLE_PERIODS_S.contains(step_s));
        let time = time.ok_or_else(|| FileProblem::of_clock(&self.rows, expected_column));
        self.clock(odd_step_s.map_or(time, |step_s| Err(FileProblem::OddTimeStep(step_s as f32))))
    }

    /// The one column of numbers that go up and down, if there is only one.
    pub fn only_varying_column(&self) -> Option<usize> {
        let is_curve = |&index: &usize| {
            let (values, name) = (column_values(&self.rows, index), self.header.names.get(index));
            let steps = ColumnSteps::of(&self.rows, index);
            2 * values.len() > self.rows.len()
                && 20 * steps.falls > steps.rises
                && name.is_none_or(|column| column.text != NO_SENSOR)
        };
        let curves: Vec<_> = (0..self.rows.iter().map(Vec::len).max()?).filter(is_curve).collect();
        (curves.len() == 1).then(|| curves[0])
    }

    /// Whether the only varying column looks like a sampled wave, and so not like RR intervals.
    pub fn is_smooth(&self) -> bool {
        let values =
            self.only_varying_column().map(|index| column_values(&self.rows, index)).unwrap_or_default();
        let changes: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let lag_1_sum: f64 = changes.windows(2).map(|pair| pair[0] * pair[1]).sum();
        // Noise hides that correlation, but not the trough of the autocorrelation at half a period.
        let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
        let autocorrelation = |lag: usize| {
            values.iter().zip(values.iter().skip(lag)).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
        };
        let is_trough =
            |&lag: &usize| autocorrelation(lag) < 0.0 && autocorrelation(lag) < autocorrelation(lag + 1);
        let trough = (1..HALF_PERIOD_ROWS.end).find(is_trough).filter(|lag| HALF_PERIOD_ROWS.contains(lag));
        lag_1_sum > MIN_SMOOTH_CORRELATION * changes.iter().map(|change| change * change).sum::<f64>()
            || trough.is_some_and(|lag| autocorrelation(lag) < -0.7 * autocorrelation(0))
    }

    /// Fails if a column that is needed holds mostly text.
    pub fn check_numbers(&self) -> Result<(), FileProblem> {
        let triples = self.header.triples();
        let best = triples.first().filter(|triple| triple.sensor < PhoneSensor::Unknown);
        let interval = self.header.position(ColumnName::is_interval);
        let time = self.header.position(ColumnName::is_t_s);
        let mut needed = best.iter().flat_map(|triple| triple.columns).chain(interval).chain(time);
        needed.try_for_each(|index| self.check_column(index))
    }

    pub fn check_column(&self, index: usize) -> Result<(), FileProblem> {
        let texts = self.rows.iter().filter(|row| Cell::at(row, index) == Cell::Text).count();
        let name = self.header.names.get(index).filter(|_| 2 * texts > self.rows.len());
        name.map_or(Ok(()), |name| Err(FileProblem::NotNumbers(name.text.clone())))
    }
}
