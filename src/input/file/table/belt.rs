//! Plans how to read a breathing belt's column, and finds its time column.

use super::FileProblem;
use super::preview::TablePreview;
use super::readings::SensorPlan;
use super::tally::UNREADABLE;
use crate::engine::{Input, Source};
use crate::wire::table::{Cell, ColumnSteps, TimeColumn, column_values};

/// For guessing the unit of a time column. Belts are sampled at about 50 Hz.
const TYPICAL_STEP_S: f64 = 0.02;

/// Whether a thousands separator was read as a decimal comma. `998` is then followed by 1.011 for `1,011`, and no
/// value lies between the two.
fn has_grouped_digits(values: &[f64]) -> bool {
    let is_jump =
        |pair: &[f64]| (1.0..2.0).contains(&pair[0].abs()) && (500.0..1000.0).contains(&pair[1].abs());
    values.windows(2).any(is_jump)
        && !values.iter().any(|value| (10.0..100.0).contains(&value.abs()))
        && values.iter().any(|value| value.fract() != 0.0)
}

pub fn plan(preview: &TablePreview, belt_column: usize) -> Result<SensorPlan, FileProblem> {
    let TablePreview { header, rows, .. } = preview;
    preview.check_column(belt_column)?;
    if has_grouped_digits(&column_values(rows, belt_column)) {
        return Err(FileProblem::GroupedDigits);
    }
    // Vernier puts runs side by side, each with a clock of its own under the same "Data Set 2:".
    let run_name = |index: usize| {
        header.names.get(index).and_then(|name| name.text.split_once(':')).map(|(prefix, _)| prefix)
    };
    let mut clocks = TimeColumn::candidates(header, "");
    clocks.sort_by_key(|&index| !header.names[index].is_t_s() && run_name(index) != run_name(belt_column));
    let expected_column = clocks.first().copied();
    // A first column without a name is the time if it never falls.
    let is_rising = matches!(ColumnSteps::of(rows, 0), ColumnSteps { falls: 0, is_row_number: false, .. });
    if belt_column > 0 && is_rising && header.names.first().is_none_or(|name| name.key.is_empty()) {
        clocks.push(0);
    }
    let time = preview.find_time(&clocks, |index| index == belt_column, TYPICAL_STEP_S);
    let clock = preview.sampled_clock(time, expected_column)?;
    Ok(SensorPlan::new(Source::Belt, clock, move |rows| {
        match clock.read(rows).zip(Cell::at(&rows.row, belt_column).number()) {
            Some((stamp_s, level)) => Ok(Some((stamp_s, Input::Belt(level as f32)))),
            // The row is another sensor's.
            None if rows.row.get(belt_column) == Some(&Cell::Empty) && rows.row.len() > 2 => Ok(None),
            None => Err(UNREADABLE),
        }
    }))
}
