//! Finds the acceleration in rows that have no names: three neighbours whose length stays at 1 g.
//!
//! A phone lying flat has all of gravity on one axis, so windows shifted by a column or two pass that
//! test too. Position settles it: apps write a stamp, then whole groups of three.

use super::gravity::{length, lengths, values};
use super::time::Steps;
use super::{Cell, Header, Row, Units, column, has_times_of_day, unit_of};

/// Fewer rows cannot tell a clock from an axis that happens to rise.
const MIN_ROWS: usize = 4;

pub struct Guess {
    pub first_axis: usize,
    pub units: Units,
    /// Columns that may be the clock, best first.
    pub clocks: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum ColumnRole {
    Clock,
    Counter,
    /// A stamp that a spreadsheet has rounded flat, or that of a slower sensor.
    Stamp,
    Label,
    Value,
}

pub fn guess(header: &Header, rows: &[Row], wanted: Units) -> Option<Guess> {
    let width = rows.iter().map(Vec::len).max().filter(|_| rows.len() >= MIN_ROWS)?;
    let mut roles = Vec::new();
    while roles.len() < width {
        roles.push(role(rows, &roles, width));
    }
    let candidates = (0..width.saturating_sub(2)).filter_map(|first| {
        if roles[first..first + 3].iter().any(|&role| role != ColumnRole::Value) {
            return None;
        }
        let lengths = lengths(rows, [first, first + 1, first + 2]);
        let (units, error) = unit_of(&lengths).filter(|_| 3 * lengths.len() >= rows.len())?;
        let since_marker = roles[..first].iter().rev().take_while(|&&role| role == ColumnRole::Value).count();
        let position = match since_marker {
            0 => 0.0,
            // Rotation vectors and quaternions also have a length near 1.
            _ if since_marker % 3 == 0 && units != Units::MetresPerSecondSquared => 0.2,
            _ if since_marker % 3 == 0 => 0.05,
            _ => 0.5,
        };
        // Flags such as -1, 0, 0, and the held values of slower sensors.
        let axes = || (first..first + 3).map(|index| column(rows, index));
        let whole = units != Units::MilliG && axes().flatten().all(|value| value.fract() == 0.0);
        let held = axes().all(|values| values.windows(2).all(|pair| pair[0] == pair[1]));
        let stamped = first > 0 && roles[first - 1] == ColumnRole::Clock;
        let doubts = [(whole, 0.3), (held, 0.1), (!stamped, 0.05)];
        let doubt: f64 = doubts.iter().filter(|(holds, _)| *holds).map(|(_, cost)| cost).sum();
        let cost = error + position + doubt + 0.002 * first as f64;
        // With a poor position and a poor length, it is more likely chance than an accelerometer.
        let credible = match units {
            // Heartbeats in ms, beside two small numbers, also come to about 1000.
            Units::MilliG => position == 0.0 && error < 0.15,
            _ => position < 0.5 || (error < 0.03 && header.app().is_none()),
        };
        (credible && (wanted == Units::Auto || wanted == units)).then_some((cost, first, units))
    });
    let (_, first_axis, units) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let before = (0..first_axis).rev();
    // A column in a clock's place may be one, although these rows are out of order.
    let leads = |index| match roles[index] {
        ColumnRole::Stamp => index == 0 || index + 1 == first_axis,
        ColumnRole::Value => index == 0 && first_axis % 3 == 1,
        _ => false,
    };
    let others = before.chain(first_axis + 3..width);
    let clocks = others.filter(|&index| roles[index] == ColumnRole::Clock || leads(index)).collect();
    Some(Guess { first_axis, units, clocks })
}

/// The role of the column that follows those with the roles `before`.
fn role(rows: &[Row], before: &[ColumnRole], width: usize) -> ColumnRole {
    let index = before.len();
    let is_dated = |index| has_times_of_day(rows, index);
    let values = column(rows, index);
    if values.is_empty() {
        return ColumnRole::Label;
    }
    if is_dated(index) {
        return ColumnRole::Clock;
    }
    let steps = Steps::of(&values);
    // SensorLog numbers its rows, and lost ones would make that look like milliseconds.
    let whole = values.iter().filter(|value| value.fract() == 0.0 && **value < 1e8).count();
    if index == 1 && width > 5 && is_dated(0) && 2 * whole > values.len() && steps.rise() {
        return ColumnRole::Counter;
    }
    // An axis can rise for a while too, so small values are a clock only where apps put one.
    let mostly_rises = steps.rises > 2 * steps.falls;
    // Steps of noise cancel out. Those of a clock add up, in whatever order the rows come.
    let (low, high) =
        values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let accumulates = high - low > 0.45 * (steps.rises + steps.falls) as f64 * steps.step;
    let after_labels = match before {
        [ColumnRole::Clock] => is_dated(0),
        [ColumnRole::Clock, between @ ..] => between
            .iter()
            .all(|role| matches!(role, ColumnRole::Counter | ColumnRole::Label | ColumnRole::Stamp)),
        _ => false,
    };
    let closes = index + 1 == width && width % 3 == 1 && before.iter().all(|&role| role == ColumnRole::Value);
    let rising = match values[values.len() - 1] {
        _ if matches!(before, [ColumnRole::Clock | ColumnRole::Stamp, ..]) && keeps_pace(rows, index) => true,
        _ if width < 4 || !steps.rise() => false,
        // Beyond any axis in milli-g.
        2000.0.. => true,
        _ if steps.counts && steps.repeats == 0 && (index == 0 || before == [ColumnRole::Clock]) => true,

        20.0.. if index == 0 || (width > 4 && values.iter().any(|value| value.fract() != 0.0)) => {
            mostly_rises
        }
        _ if index == 0 && rows.len() > 30 => mostly_rises && steps.step > 5e-4,
        0.0.. if index == 0 && !width.is_multiple_of(3) => accumulates && steps.step > 5e-4,
        0.0.. if after_labels && index + 3 < width => steps.step > 0.004,
        _ => closes && steps.falls == 0 && steps.step > 0.004,
    };
    match (rising, steps.counts) {
        (true, true) => ColumnRole::Counter,
        (true, false) => ColumnRole::Clock,
        (false, _) if values[0] > 2000.0 => ColumnRole::Stamp,
        (false, _) => ColumnRole::Value,
    }
}

/// Whether the column moves in step with the first, as a second clock does.
fn keeps_pace(rows: &[Row], index: usize) -> bool {
    let step =
        |pair: &[Row], index| Some(Cell::at(&pair[1], index).value()? - Cell::at(&pair[0], index).value()?);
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

pub fn is_wireless_imu(rows: &[Row]) -> bool {
    let numbered = |row: &Row| matches!(Cell::at(row, 1), Cell::Number(1.0 | 3.0 | 4.0 | 5.0));
    let readings = rows.iter().filter_map(|row| values(row, wireless_imu_axes(row)?));
    let lengths: Vec<_> = readings.map(length).filter(|&length| length > 0.0).collect();
    lengths.len() > 1
        && 4 * rows.iter().filter(|row| numbered(row)).count() > 3 * rows.len()
        && matches!(unit_of(&lengths), Some((Units::MetresPerSecondSquared, _)))
}
