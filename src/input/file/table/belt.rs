//! A breathing belt's curve.

use super::Cause;
use super::preview::Preview;
use super::readings::Plan;
use super::tally::UNREADABLE;
use crate::engine::{Input, Source};
use crate::wire::table::{Cell, Steps, TimeColumn, column};

const TYPICAL_STEP_S: f64 = 0.02;

/// `1,011` after `998` has been read as a fraction, which leaves nothing between the two.
fn has_grouped_digits(values: &[f64]) -> bool {
    let is_jump =
        |pair: &[f64]| (1.0..2.0).contains(&pair[0].abs()) && (500.0..1000.0).contains(&pair[1].abs());
    values.windows(2).any(is_jump)
        && !values.iter().any(|value| (10.0..100.0).contains(&value.abs()))
        && values.iter().any(|value| value.fract() != 0.0)
}

pub fn plan(preview @ Preview { header, rows, .. }: &Preview, value: usize) -> Result<Plan, Cause> {
    preview.check_column(value)?;
    if has_grouped_digits(&column(rows, value)) {
        return Err(Cause::GroupedDigits);
    }
    // Vernier puts runs side by side, each with a clock of its own under the same "Data Set 2:".
    let run = |index: usize| header.names.get(index).and_then(|name| Some(name.text.split_once(':')?.0));
    let mut clocks = TimeColumn::candidates(header, "");
    clocks.sort_by_key(|&index| !header.names[index].is_own_clock() && run(index) != run(value));
    let is_rising = matches!(Steps::of(&column(rows, 0)), Steps { falls: 0, counts: false, .. });
    let is_nameless = value > 0 && is_rising && header.names.first().is_none_or(|name| name.key.is_empty());
    let by_values = TimeColumn::candidates_by_values(header, rows).filter(|&index| index != value);
    let mut candidates = clocks.iter().copied().chain(is_nameless.then_some(0)).chain(by_values);
    let time = candidates.find_map(|index| TimeColumn::check(header, rows, index, TYPICAL_STEP_S));
    let clock = preview.curve_clock(time, clocks.first().copied())?;
    Ok(Plan::new(Source::Belt, clock, move |rows| {
        match clock.read(rows).zip(Cell::at(&rows.row, value).number()) {
            Some((stamp_s, value)) => Ok(Some((stamp_s, Input::Belt(value as f32)))),
            // The row is another sensor's.
            None if rows.row.get(value) == Some(&Cell::Empty) && rows.row.len() > 2 => Ok(None),
            None => Err(UNREADABLE),
        }
    }))
}
