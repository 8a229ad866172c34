//! Tells units apart. A phone on a chest feels 1 g, and little else.

use super::{Cell, Row, TableError, Units};

pub fn length(xyz: [f64; 3]) -> f64 {
    xyz.iter().map(|value| value * value).sum::<f64>().sqrt()
}

pub(super) fn values(row: &[Cell], columns: [usize; 3]) -> Option<[f64; 3]> {
    let [x, y, z] = columns.map(|index| Cell::at(row, index).number());
    Some([x?, y?, z?])
}

/// The length of each reading in these columns, leaving out the zeros of a sensor that is starting.
pub(super) fn lengths(rows: &[Row], columns: [usize; 3]) -> Vec<f64> {
    rows.iter().filter_map(|row| values(row, columns)).map(length).filter(|&length| length > 0.0).collect()
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The unit in which these lengths are gravity, and their typical distance from 1 g.
pub fn unit_of(lengths: &[f64]) -> Option<(Units, f64)> {
    // A cheap sensor can be 15% out. Movement in m/s² with gravity removed can average 1 too, but it
    // does not stay this close for long.
    [(Units::G, 0.2), (Units::MetresPerSecondSquared, 0.35), (Units::MilliG, 0.2)].into_iter().find_map(
        |(units, tolerance)| {
            let error = |length: &f64| (length * units.in_g() - 1.0).abs();
            let close = lengths.iter().filter(|length| error(length) < tolerance).count();
            (2 * close > lengths.len())
                .then(|| median(lengths.iter().map(error).collect()))?
                .map(|error| (units, error))
        },
    )
}

/// Scales a reading to g. The bounds pass any shake, but not a change of unit or of sensor.
pub fn to_g(xyz: [f64; 3], scale: f64) -> Result<[f32; 3], TableError> {
    let g = xyz.map(|value| value * scale);
    if (0.15..6.0).contains(&length(g)) {
        Ok(g.map(|value| value as f32))
    } else {
        Err(TableError::OutOfRange)
    }
}
