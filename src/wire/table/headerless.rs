//! Finds the acceleration in rows that have no header: three neighbouring columns whose magnitude stays at 1 g.
//!
//! A phone lying flat has all of gravity on one axis, so the three columns one or two to the side pass that test
//! too. Position decides between them, since apps write a timestamp and then whole groups of three.

use super::gravity::{magnitude, magnitudes, values};
use super::time::ColumnSteps;
use super::{AccelUnit, Cell, CellRow, TableHeader, column_values, detect_unit, has_times_of_day};
use ColumnRole::{Clock, Counter, Label, StalledClock, Value};

/// Fewer rows cannot tell a clock from an axis that happens to rise.
const MIN_ROWS: usize = 4;

/// A larger value is no acceleration, even in milli-g.
const MAX_AXIS_VALUE: f64 = 2000.0;

pub struct AxesGuess {
    /// The column of x. Those of y and z follow it.
    pub first_axis: usize,
    pub units: AccelUnit,
    /// Columns that may be the clock, best first.
    pub clocks: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum ColumnRole {
    Clock,
    /// The row's number.
    Counter,
    /// A timestamp that does not rise: a spreadsheet has rounded it, or it is that of a slower sensor.
    StalledClock,
    /// It holds no numbers.
    Label,
    Value,
}

/// Takes the three columns with the lowest cost: their distance from 1 g, plus penalties on the same scale for an
/// unlikely position and for values that are unlike an accelerometer's.
pub fn guess(header: &TableHeader, rows: &[CellRow], configured_units: AccelUnit) -> Option<AxesGuess> {
    let width = rows.iter().map(Vec::len).max().filter(|_| rows.len() >= MIN_ROWS)?;
    let mut roles = Vec::new();
    while roles.len() < width {
        roles.push(role(rows, &roles, width));
    }
    let candidates = (0..width.saturating_sub(2)).filter_map(|first| {
        if roles[first..first + 3].iter().any(|&role| role != Value) {
            return None;
        }
        let magnitudes = magnitudes(rows, [first, first + 1, first + 2]);
        let (units, error_g) = detect_unit(&magnitudes).filter(|_| 3 * magnitudes.len() >= rows.len())?;
        let values_before = roles[..first].iter().rev().take_while(|&&role| role == Value).count();
        let position_cost = match values_before {
            0 => 0.0,
            // Rotation vectors and quaternions also have a magnitude near 1.
            _ if values_before % 3 == 0 && units != AccelUnit::MetresPerSecondSquared => 0.2,
            _ if values_before % 3 == 0 => 0.05,
            _ => 0.5,
        };
        // Flags such as -1, 0, 0, and the held values of slower sensors.
        let axes = || (first..first + 3).map(|index| column_values(rows, index));
        let whole = units != AccelUnit::MilliG && axes().flatten().all(|value| value.fract() == 0.0);
        let is_constant = axes().all(|values| values.windows(2).all(|pair| pair[0] == pair[1]));
        let follows_clock = first > 0 && roles[first - 1] == Clock;
        let penalties = [(whole, 0.3), (is_constant, 0.1), (!follows_clock, 0.05)];
        let penalty: f64 = penalties.iter().filter(|(holds, _)| *holds).map(|(_, cost)| cost).sum();
        let cost = error_g + position_cost + penalty + 0.002 * first as f64;
        // With a poor position and a poor magnitude, it is more likely chance than an accelerometer.
        let is_credible = match units {
            // Heartbeats in ms, beside two small numbers, also come to about 1000.
            AccelUnit::MilliG => position_cost == 0.0 && error_g < 0.15,
            _ => position_cost < 0.5 || (error_g < 0.03 && header.app().is_none()),
        };
        (is_credible && (configured_units == AccelUnit::Auto || configured_units == units))
            .then_some((cost, first, units))
    });
    let (_, first_axis, units) = candidates.min_by(|(a, ..), (b, ..)| a.total_cmp(b))?;
    let before = (0..first_axis).rev();
    // A column that stands where apps put the time may be a clock, even if it does not rise in these rows.
    let is_in_time_position = |index| match roles[index] {
        StalledClock => index == 0 || index + 1 == first_axis,
        Value => index == 0 && first_axis % 3 == 1,
        _ => false,
    };
    let others = before.chain(first_axis + 3..width);
    let clocks = others.filter(|&index| roles[index] == Clock || is_in_time_position(index)).collect();
    Some(AxesGuess { first_axis, units, clocks })
}

/// The role of the column that follows those with the roles `before`.
fn role(rows: &[CellRow], before: &[ColumnRole], width: usize) -> ColumnRole {
    let index = before.len();
    let values = column_values(rows, index);
    if values.is_empty() {
        return Label;
    }
    if has_times_of_day(rows, index) {
        return Clock;
    }
    let steps = ColumnSteps::of(rows, index);
    let starts_with_time = has_times_of_day(rows, 0);
    // SensorLog numbers its rows, and lost ones would make that look like milliseconds.
    let whole = values.iter().filter(|value| value.fract() == 0.0 && **value < 1e8).count();
    if index == 1 && width > 5 && starts_with_time && 2 * whole > values.len() && steps.mostly_rises() {
        return Counter;
    }
    // An axis can rise for a while too, so small values are a clock only where apps put one.
    let rises_strongly = steps.rises > 2 * steps.falls;
    // Steps of noise cancel out. Those of a clock add up, in whatever order the rows come.
    let (low, high) =
        values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let accumulates = high - low > 0.45 * (steps.rises + steps.falls) as f64 * steps.median_rise;
    let follows_labels = match before {
        [Clock] => starts_with_time,
        [Clock, between @ ..] => between.iter().all(|role| matches!(role, Counter | Label | StalledClock)),
        _ => false,
    };
    let is_last_after_triples =
        index + 1 == width && width % 3 == 1 && before.iter().all(|&role| role == Value);
    let is_second_clock = matches!(before, [Clock | StalledClock, ..]) && follows_first_column(rows, index);
    let has_fractions = values.iter().any(|value| value.fract() != 0.0);
    let is_rising = match values[values.len() - 1] {
        _ if is_second_clock => true,
        _ if width < 4 || !steps.mostly_rises() => false,
        MAX_AXIS_VALUE.. => true,
        _ if steps.is_row_number && steps.repeats == 0 && (index == 0 || before == [Clock]) => true,
        // The smaller its values, the more a column must do to count as a clock. Steps are in seconds.
        20.0.. if index == 0 || (width > 4 && has_fractions) => rises_strongly,
        _ if index == 0 && rows.len() > 30 => rises_strongly && steps.median_rise > 5e-4,
        0.0.. if index == 0 && !width.is_multiple_of(3) => accumulates && steps.median_rise > 5e-4,
        0.0.. if follows_labels && index + 3 < width => steps.median_rise > 0.004,
        _ => is_last_after_triples && steps.falls == 0 && steps.median_rise > 0.004,
    };
    match (is_rising, steps.is_row_number) {
        (true, true) => Counter,
        (true, false) => Clock,
        (false, _) if values[0] > MAX_AXIS_VALUE => StalledClock,
        (false, _) => Value,
    }
}

/// Whether the column moves in step with the first, as a second clock does. It may count in a larger unit.
fn follows_first_column(rows: &[CellRow], index: usize) -> bool {
    let step = |pair: &[CellRow], index| {
        Some(Cell::at(&pair[1], index).value()? - Cell::at(&pair[0], index).value()?)
    };
    let ratios = rows.windows(2).filter_map(|pair| Some(step(pair, 0)? / step(pair, index)?));
    // Rows that were sent twice give 0 / 0.
    let ratios = ratios.filter(|ratio| !ratio.is_nan());
    let same = |ratio: &f64| [1.0, 1e3, 1e6, 1e9].iter().any(|unit| (ratio / unit - 1.0).abs() < 0.01);
    4 * ratios.clone().filter(same).count() > 3 * ratios.count()
}

/// Wireless IMU writes a stamp, then groups of a sensor's number and three values; any group can be
/// missing. Returns the accelerometer's columns in this row.
pub fn wireless_imu_axes(row: &[Cell]) -> Option<[usize; 3]> {
    const GPS: Cell = Cell::Number(1.0);
    const ACCELEROMETER: Cell = Cell::Number(3.0);
    let id = if Cell::at(row, 1) == GPS { 5 } else { 1 };
    (Cell::at(row, id) == ACCELEROMETER).then_some([id + 1, id + 2, id + 3])
}

/// Whether most rows have one of Wireless IMU's sensor numbers second, and its accelerometer reads 9.8.
pub fn is_wireless_imu(rows: &[CellRow]) -> bool {
    let has_sensor_number = |row: &CellRow| matches!(Cell::at(row, 1), Cell::Number(1.0 | 3.0 | 4.0 | 5.0));
    let readings = rows.iter().filter_map(|row| values(row, wireless_imu_axes(row)?));
    let magnitudes: Vec<_> = readings.map(magnitude).filter(|&magnitude| magnitude > 0.0).collect();
    magnitudes.len() > 1
        && 4 * rows.iter().filter(|row| has_sensor_number(row)).count() > 3 * rows.len()
        && matches!(detect_unit(&magnitudes), Some((AccelUnit::MetresPerSecondSquared, _)))
}
