//! Finds the unit of acceleration from its magnitude, which is close to 1 g for a phone on a chest.

use super::{AccelUnit, Cell, CellRow, TableError};

/// This passes any shake, but not a change of unit or of sensor.
const PLAUSIBLE_G: std::ops::Range<f64> = 0.15..6.0;

pub fn magnitude(xyz: [f64; 3]) -> f64 {
    xyz.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// Gravity plus linear acceleration is what the accelerometer measured.
pub fn add_axes(gravity: [f64; 3], linear: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| gravity[axis] + linear[axis])
}

pub(super) fn values(row: &[Cell], columns: [usize; 3]) -> Option<[f64; 3]> {
    let [x, y, z] = columns.map(|index| Cell::at(row, index).number());
    Some([x?, y?, z?])
}

/// The magnitude of each reading in these columns, leaving out the zeros of a sensor that is starting.
pub(super) fn magnitudes(rows: &[CellRow], columns: [usize; 3]) -> Vec<f64> {
    let all = rows.iter().filter_map(|row| values(row, columns)).map(magnitude);
    all.filter(|&magnitude| magnitude > 0.0).collect()
}

/// Of an even number of values, the lower of the middle two.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The unit in which most of these magnitudes are near 1 g, and their median distance from it in g.
pub fn detect_unit(magnitudes: &[f64]) -> Option<(AccelUnit, f64)> {
    // A cheap sensor can be 15% out. Movement in m/s² with gravity removed can average 1 too, but it
    // does not stay this close for long.
    let tolerances_g =
        [(AccelUnit::G, 0.2), (AccelUnit::MetresPerSecondSquared, 0.35), (AccelUnit::MilliG, 0.2)];
    tolerances_g.into_iter().find_map(|(units, tolerance_g)| {
        let errors_g = magnitudes.iter().map(|magnitude| (magnitude * units.in_g() - 1.0).abs());
        let close = errors_g.clone().filter(|&error_g| error_g < tolerance_g).count();
        if 2 * close > magnitudes.len() { Some((units, median(errors_g.collect())?)) } else { None }
    })
}

/// Scales a reading to g, and refuses one that is not plausible.
pub fn to_g(xyz: [f64; 3], scale: f64) -> Result<[f32; 3], TableError> {
    let g = xyz.map(|value| value * scale);
    if PLAUSIBLE_G.contains(&magnitude(g)) {
        Ok(g.map(|value| value as f32))
    } else {
        Err(TableError::OutOfRange)
    }
}
