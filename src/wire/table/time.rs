//! Finds the column that is a clock, and its unit.

use super::{Cell, ColumnName, Header, Row, Unit, Word, column, has_times_of_day, median};

/// How a column's values move from row to row.
pub struct Steps {
    pub rises: usize,
    pub falls: usize,
    pub repeats: usize,
    /// The median rise.
    pub step: f64,
    /// Whole numbers going up by one: it counts rows, not time.
    pub counts: bool,
}

impl Steps {
    pub fn of(values: &[f64]) -> Self {
        let changes = || values.windows(2).map(|pair| pair[1] - pair[0]);
        let rises: Vec<_> = changes().filter(|&change| change > 0.0).collect();
        let counts = rises.contains(&1.0) && values.iter().all(|value| value.fract() == 0.0);
        Self {
            rises: rises.len(),
            falls: changes().filter(|&change| change < 0.0).count(),
            repeats: changes().filter(|&change| change == 0.0).count(),
            counts: counts && median(rises.clone()) < Some(3.0),
            step: median(rises).unwrap_or(0.0),
        }
    }

    /// Allows for some rows out of order.
    pub fn rise(&self) -> bool {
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

    pub fn read(self, row: &[Cell]) -> Option<f64> {
        Some(Cell::at(row, self.index).value()? * self.unit_s).filter(|t_s| t_s.abs() < 1e11)
    }

    /// The usual time from one row to the next, where there are enough rows to tell.
    pub fn step_s(self, rows: &[Row]) -> Option<f64> {
        let steps = Steps::of(&column(rows, self.index));
        (steps.rises > 2).then_some(steps.step * self.unit_s)
    }

    /// For names in any language: the columns with times of day, and a first column that never falls.
    pub fn candidates_by_values(header: &Header, rows: &[Row]) -> impl Iterator<Item = usize> {
        let first = Steps::of(&column(rows, 0));
        let first_rises = rows.len() > 30 && first.falls == 0 && !first.counts;
        (0..header.names.len()).filter(move |&at| has_times_of_day(rows, at) || (at == 0 && first_rises))
    }

    /// The columns whose names speak of time, best first. `stem` names the sensor: its own clock is
    /// better than the app's, and a count from the start survives a spreadsheet's rounding.
    pub fn candidates(header: &Header, stem: &str) -> Vec<usize> {
        let sensor = stem.get(..5).unwrap_or("sensor");
        let rank = |index: usize| {
            let name = &header.names[index];
            let key = name.key.as_str();
            let timed = name.words.has(Word::Time) || ["t", "ts", "date", "seconds", "millis"].contains(&key);
            match () {
                () if name.is_own_clock() => Some(0),
                () if timed && (key.starts_with(sensor) || key.starts_with("sensor")) => Some(1),
                () if name.words.has(Word::Elapsed) => Some(2),
                () if name.words.has(Word::Since) => Some(5),
                () if timed => Some(3),
                () => (unit_s(name).is_some() && !name.is_interval() && index == 0).then_some(4),
            }
        };
        let mut ranked: Vec<_> =
            (0..header.names.len()).filter_map(|index| Some((rank(index)?, index))).collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, index)| index).collect()
    }

    /// The column as a clock, if it behaves as one. Where nothing states the unit, it is the one that
    /// brings the step between rows nearest to `typical_step_s`.
    pub fn check(header: &Header, rows: &[Row], index: usize, typical_step_s: f64) -> Option<Self> {
        let values = column(rows, index);
        let steps = Steps::of(&values);
        let stated = match header.names.get(index) {
            _ if has_times_of_day(rows, index) => Some(1.0),
            Some(name) if name.key.ends_with("sincereboot") || name.key == "secondselapsed" => Some(1.0),
            Some(name) => unit_s(name),
            None => None,
        };
        if values.len() < 2 {
            return stated.filter(|_| values.len() == 1).map(|unit_s| Self { index, unit_s });
        }
        let distance = |unit_s: &f64| (steps.step * unit_s / typical_step_s).ln().abs();
        let nearest =
            [1.0, 1e-3, 1e-6, 1e-9].into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        // A spreadsheet counts days since 1900.
        let is_days = (20_000.0..80_000.0).contains(&values[0]) && steps.step < 0.002 * typical_step_s;
        let unit_s =
            stated.or(is_days.then_some(86_400.0)).unwrap_or(if steps.step < 1.5 { 1.0 } else { nearest });
        let step = steps.step * unit_s / typical_step_s;
        // Times rounded to the second, or by a spreadsheet to six digits, repeat and then leap.
        let coarse = step > 20.0 && (steps.repeats > steps.rises || stated.is_none() && steps.counts);
        let rounded = stated.is_none() && steps.repeats > 10 * steps.rises;
        // A name can state the wrong unit.
        let absurd = step > 500.0 && steps.rises > 2;
        (steps.rise() && !coarse && !rounded && !absurd).then_some(Self { index, unit_s })
    }
}

/// A column may be named by its unit alone.
fn unit_s(name: &ColumnName) -> Option<f64> {
    name.unit.and_then(Unit::seconds).or(Unit::named(&name.key).seconds())
}
