//! A breathing belt's curve.

use super::preview::Preview;
use super::records::Records;
use super::timeline::{FileClock, Stamped};
use super::{Cause, FileError};
use crate::wire::table::{Cell, ColumnName, Header, Parsed, Steps, TimeColumn, column};

const TYPICAL_STEP_S: f64 = 0.02;
/// A word in a column's name that starts with one of these makes it a belt's.
const BELT_STEMS: [&str; 10] =
    ["belt", "resp", "rsp", "breath", "stretch", "thora", "abdo", "pzt", "rip", "atmung"];
/// Unless it is something that was worked out from a belt, or another sensor at the same place.
const OTHER_STEMS: [&str; 12] =
    ["rate", "bpm", "rpm", "freq", "count", "phase", "period", "time", "respons", "acc", "gyr", "temp"];

/// The columns that are belts by their names, the plainest name first.
pub(super) fn named(header: &Header) -> Vec<usize> {
    let is_title = |name: &ColumnName| {
        name.text.contains(' ') && header.names.iter().filter(|own| !own.key.is_empty()).count() == 1
    };
    let is_belt = |name: &ColumnName| {
        let lower = name.text.to_lowercase();
        let has = |stems: &[&str]| {
            lower
                .split(|c: char| !c.is_alphabetic())
                .any(|word| stems.iter().any(|stem| word.starts_with(stem)))
        };
        let is_derived = has(&OTHER_STEMS) || name.key.ends_with("rate") || lower.contains("/min");
        // Vernier's belt measures its own tension.
        let is_vernier = name.key.ends_with("force") && name.unit == "n";
        is_vernier || (has(&BELT_STEMS) && !is_derived && !is_title(name))
    };
    let others = (0..header.names.len())
        .filter(|&index| header.belt() != Some(index) && is_belt(&header.names[index]));
    let axes: Vec<_> = header.triples().iter().flat_map(|triple| triple.columns).collect();
    header.belt().into_iter().chain(others.filter(|index| !axes.contains(index))).collect()
}

/// `1,011` after `998` has been read as a fraction, which leaves nothing between the two.
fn has_grouped_digits(values: &[f64]) -> bool {
    let count =
        |range: std::ops::Range<f64>| values.iter().filter(|value| range.contains(&value.abs())).count();
    let is_jump =
        |pair: &[f64]| (1.0..2.0).contains(&pair[0].abs()) && (500.0..1000.0).contains(&pair[1].abs());
    values.windows(2).any(is_jump)
        && count(10.0..100.0) == 0
        && values.iter().any(|value| value.fract() != 0.0)
}

pub struct BeltFile {
    records: Box<Records>,
    plan: BeltColumns,
    timeline: Box<FileClock<f32>>,
}

#[derive(Clone, Copy)]
pub(super) struct BeltColumns {
    time: TimeColumn,
    value: usize,
    keep_clock: bool,
}

impl BeltColumns {
    pub fn new(Preview { header, rows, .. }: &Preview, value: usize) -> Result<Self, Cause> {
        if 2 * rows.iter().filter(|row| Cell::at(row, value) == Cell::Text).count() > rows.len() {
            return Err(Cause::NotNumbers(header.names[value].text.clone()));
        }
        if has_grouped_digits(&column(rows, value)) {
            return Err(Cause::GroupedDigits);
        }
        // Vernier puts runs side by side, each with a clock of its own under the same "Data Set 2:".
        let run = |index: usize| header.names.get(index).and_then(|name| Some(name.text.split_once(':')?.0));
        let mut clocks = TimeColumn::candidates(header, "");
        clocks.sort_by_key(|&index| header.own_clock() != Some(index) && run(index) != run(value));
        let is_rising = matches!(Steps::of(&column(rows, 0)), Steps { falls: 0, counts: false, .. });
        let is_nameless =
            value > 0 && is_rising && header.names.first().is_none_or(|name| name.key.is_empty());
        let time = clocks
            .iter()
            .chain(is_nameless.then_some(&0))
            .find_map(|&index| TimeColumn::check(header, rows, index, TYPICAL_STEP_S));
        let time = time.or_else(|| TimeColumn::unnamed(header, rows, TYPICAL_STEP_S, &[Some(value)]));
        let time = time.ok_or_else(|| Cause::of_clock(rows, clocks.first().copied()))?;
        Cause::check_pace(time, rows)?;
        Ok(Self { time, value, keep_clock: header.own_clock() == Some(time.index) })
    }

    fn read(self, records: &mut Records) -> Result<Option<Stamped<f32>>, FileError> {
        while let Some(parsed) = records.next()? {
            match self.time.read(&records.row).zip(Cell::at(&records.row, self.value).number()) {
                _ if parsed != Parsed::Row => {}
                // The row is another sensor's.
                None if records.row.get(self.value) == Some(&Cell::Empty) && records.row.len() > 2 => {}
                Some((stamp_s, value)) => {
                    return Ok(Some(Stamped { line: records.line(), stamp_s, value: value as f32 }));
                }
                None => records.skip(records.line(), "a number is missing or unreadable"),
            }
        }
        Ok(None)
    }
}

impl BeltFile {
    pub(super) fn new(records: Records, plan: BeltColumns) -> Self {
        Self { records: records.into(), plan, timeline: FileClock::new(plan.keep_clock).into() }
    }

    pub fn progress(&self) -> f32 {
        self.records.progress()
    }

    pub fn notes(&self) -> Vec<String> {
        self.records.note().into_iter().chain(self.timeline.note()).collect()
    }
}

impl Iterator for BeltFile {
    type Item = Result<(f64, f32), FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.timeline.next(&mut self.records, |records| self.plan.read(records))
    }
}
