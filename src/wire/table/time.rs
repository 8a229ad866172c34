//! Finds the column that holds the time, and its unit.

use super::{
    Cell, CellRow, ColumnName, ColumnUnit, Keyword, TableHeader, column_values, has_times_of_day, median,
};

/// Over 3,000 years, and so beyond any clock.
const MAX_TIME_S: f64 = 1e11;
/// The years 1954 to 2119, as a spreadsheet counts days from 1900.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;

/// How a column's values move from row to row.
pub struct ColumnSteps {
    pub rises: usize,
    pub falls: usize,
    pub repeats: usize,
    /// In the column's own unit, or 0 if it never rises.
    pub median_rise: f64,
    /// Whole numbers going up by one: it counts rows, not time.
    pub is_row_number: bool,
}

impl ColumnSteps {
    pub fn of(rows: &[CellRow], index: usize) -> Self {
        let values = column_values(rows, index);
        let changes = || values.windows(2).map(|pair| pair[1] - pair[0]);
        let rises: Vec<_> = changes().filter(|&change| change > 0.0).collect();
        let steps_by_one = rises.contains(&1.0) && values.iter().all(|value| value.fract() == 0.0);
        Self {
            rises: rises.len(),
            falls: changes().filter(|&change| change < 0.0).count(),
            repeats: changes().filter(|&change| change == 0.0).count(),
            is_row_number: steps_by_one && median(rises.clone()) < Some(3.0),
            median_rise: median(rises).unwrap_or(0.0),
        }
    }

    /// Whether the column rises, although some rows may be out of order.
    pub fn mostly_rises(&self) -> bool {
        self.rises > self.falls && 2 * self.rises >= 3 * self.falls
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeColumn {
    pub index: usize,
    unit_s: f64,
}

impl TimeColumn {
    pub fn in_seconds(index: usize) -> Self {
        Self { index, unit_s: 1.0 }
    }

    /// The row's time in seconds.
    pub fn read(self, row: &[Cell]) -> Option<f64> {
        Some(Cell::at(row, self.index).value()? * self.unit_s).filter(|t_s| t_s.abs() < MAX_TIME_S)
    }

    /// The usual time from one row to the next, where there are enough rows to tell.
    pub fn step_s(self, rows: &[CellRow]) -> Option<f64> {
        let steps = ColumnSteps::of(rows, self.index);
        (steps.rises > 2).then_some(steps.median_rise * self.unit_s)
    }

    /// For names in any language: the columns with times of day, and a first column that never falls.
    pub fn candidates_by_values(header: &TableHeader, rows: &[CellRow]) -> impl Iterator<Item = usize> {
        let first = ColumnSteps::of(rows, 0);
        let first_rises = rows.len() > 30 && first.falls == 0 && !first.is_row_number;
        (0..header.names.len()).filter(move |&at| has_times_of_day(rows, at) || (at == 0 && first_rises))
    }

    /// The columns that are named as times, best first. `stem` names the sensor, whose own clock is better than
    /// the app's. Elapsed time is better than a long timestamp, which a spreadsheet rounds.
    pub fn candidates(header: &TableHeader, stem: &str) -> Vec<usize> {
        // Five letters are enough to match `accel` with `accelerometerTimestamp`.
        let sensor = stem.get(..5).unwrap_or("sensor");
        let rank = |index: usize| {
            let name = &header.names[index];
            let key = name.key.as_str();
            let is_time =
                name.words.has(Keyword::Time) || ["t", "ts", "date", "seconds", "millis"].contains(&key);
            match () {
                () if name.is_t_s() => Some(0),
                () if is_time && (key.starts_with(sensor) || key.starts_with("sensor")) => Some(1),
                () if name.words.has(Keyword::Elapsed) => Some(2),
                () if name.words.has(Keyword::Since) => Some(5),
                () if is_time => Some(3),
                () => (unit_s(name).is_some() && !name.is_interval() && index == 0).then_some(4),
            }
        };
        let mut ranked: Vec<_> =
            (0..header.names.len()).filter_map(|index| Some((rank(index)?, index))).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, index)| index).collect()
    }

    /// `None` unless the column's values behave like a clock's. Where nothing states the unit, it is the one that
    /// brings the step between rows nearest to `typical_step_s`.
    pub fn check(header: &TableHeader, rows: &[CellRow], index: usize, typical_step_s: f64) -> Option<Self> {
        let values = column_values(rows, index);
        let steps = ColumnSteps::of(rows, index);
        let stated_unit_s = match header.names.get(index) {
            _ if has_times_of_day(rows, index) => Some(1.0),
            Some(name) if name.key.ends_with("sincereboot") || name.key == "secondselapsed" => Some(1.0),
            Some(name) => unit_s(name),
            None => None,
        };
        if values.len() < 2 {
            return stated_unit_s.filter(|_| values.len() == 1).map(|unit_s| Self { index, unit_s });
        }
        let distance = |unit_s: &f64| (steps.median_rise * unit_s / typical_step_s).ln().abs();
        let nearest_unit_s =
            [1.0, 1e-3, 1e-6, 1e-9].into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let is_days = SPREADSHEET_DAYS.contains(&values[0]) && steps.median_rise < 0.002 * typical_step_s;
        let unit_s = match stated_unit_s {
            Some(unit_s) => unit_s,
            None if is_days => 86_400.0,
            None if steps.median_rise < 1.5 => 1.0,
            None => nearest_unit_s,
        };
        let relative_step = steps.median_rise * unit_s / typical_step_s;
        // Times rounded to the second, or by a spreadsheet to six digits, repeat and then leap.
        let is_coarse = relative_step > 20.0
            && (steps.repeats > steps.rises || stated_unit_s.is_none() && steps.is_row_number);
        let is_rounded = stated_unit_s.is_none() && steps.repeats > 10 * steps.rises;
        // A name can state the wrong unit.
        let is_too_slow = relative_step > 500.0 && steps.rises > 2;
        (steps.mostly_rises() && !is_coarse && !is_rounded && !is_too_slow).then_some(Self { index, unit_s })
    }
}

/// The unit of time that a name states, in seconds. The unit may be the whole name.
fn unit_s(name: &ColumnName) -> Option<f64> {
    name.unit.and_then(ColumnUnit::seconds).or(ColumnUnit::named(&name.key).seconds())
}
