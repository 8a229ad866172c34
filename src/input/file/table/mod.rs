//! Reads acceleration, a belt or heartbeats from a text file.
//!
//! In: a file of CSV-like text or JSON. Out: a [`Readings`] for each sensor in it, which yields the engine's inputs
//! in order of time.
//!
//! The file is read in three passes. Its first lines give the `Dialect`: the separator, the header and a
//! recorder's preamble. Its first rows are the `TablePreview`, from which `belt`, `heart` and `motion` each make
//! a `SensorPlan` of how to read their columns. Names decide, and values are guessed at only if no column is
//! named as a sensor. Each sensor then reads the whole file by itself, as a stream.

mod belt;
mod dialect;
mod heart;
mod json_rows;
mod motion;
mod preamble;
mod preview;
mod readings;
mod records;
mod rows;
mod sample_counter;
mod tally;

use std::path::Path;

use super::{FileProblem, ReadOptions};
use crate::wire::phone::PhoneFormat;
use crate::wire::table::{ColumnName, ColumnUnit, Keyword, TableError};
use dialect::Dialect;
use preamble::NO_SENSOR;
use preview::TablePreview;
pub use readings::Readings;
use readings::SensorPlan;

/// Every sensor in the file, and what the user should know.
pub(super) fn open(
    path: &Path,
    settings: &PhoneFormat,
    options: &ReadOptions,
) -> Result<(Vec<Readings>, Vec<String>), FileProblem> {
    let mut dialect = Dialect::of(path)?;
    let is_own_output = |name: &ColumnName| name.text.ends_with("breath/phase") || name.text == "inhale_s";
    if dialect.header.names.iter().any(is_own_output) {
        return Err(FileProblem::OwnOutput);
    }
    let preview = TablePreview::of(path, &mut dialect, settings, options)?;
    let mut notes = Vec::new();
    let plans = match plans_by_names(&preview, &mut notes)? {
        plans if plans.is_empty() => vec![plan_by_values(&preview, &mut notes)?],
        plans => plans,
    };
    let takes_rate =
        plans.iter().any(|plan| plan.clock.rate_hz.is_some()) && preview.header.stated_rate_hz.is_none();
    if options.rate_hz.is_some() && options.is_only_file && !takes_rate {
        notes.push("it has its own times or rate, so --sample-rate is not used".into());
    }
    let sensors = plans.into_iter().map(|plan| Readings::new(path, &dialect, plan));
    Ok((sensors.collect::<Result<_, _>>()?, notes))
}

/// A plan for each sensor that the header names. One that cannot be read is an error only if there is no other.
fn plans_by_names(preview: &TablePreview, notes: &mut Vec<String>) -> Result<Vec<SensorPlan>, FileProblem> {
    let (header, belts) = (&preview.header, preview.belts());
    preview.check_numbers()?;
    let is_configured =
        preview.settings.columns.is_some() && !header.names_a_sensor() && preview.preamble.is_none();
    let has_axes = !header.triples().is_empty() || header.missing_axis().is_some() || is_configured;
    let named = [
        ("belt", belts.first().map(|&column| belt::plan(preview, column))),
        ("heartbeat", header.names_a_heart().then(|| heart::plan(preview)).and_then(Result::transpose)),
        ("acceleration", has_axes.then(|| motion::plan(preview))),
    ];
    let (mut plans, mut problems) = (Vec::new(), Vec::new());
    for (sensor, outcome) in named {
        match outcome {
            Some(Ok(plan)) => plans.push(plan),
            Some(Err(problem)) => problems.push((sensor, problem)),
            None => {}
        }
    }
    if plans.is_empty() {
        return problems.into_iter().next().map_or(Ok(plans), |(_, problem)| Err(problem));
    }
    for (sensor, problem) in problems {
        notes.push(format!("its {sensor} is left out, since {problem}"));
    }
    notes.extend(unread_columns_note(preview, &belts));
    Ok(plans)
}

/// Names the belts after the first, and a recorder's channels that are no sensor of breathd's.
fn unread_columns_note(preview: &TablePreview, belts: &[usize]) -> Option<String> {
    let triples = preview.header.triples();
    let has_channels = preview.preamble.is_some_and(|preamble| !preamble.is_labelled);
    let is_unread = |&(index, name): &(usize, &ColumnName)| {
        let is_axis = triples.iter().any(|triple| triple.columns.contains(&index));
        let is_other = name.text != NO_SENSOR && !is_axis && !name.is_interval() && !name.is_heart_rate();
        belts.first() != Some(&index) && (belts.contains(&index) || (has_channels && is_other))
    };
    let unread = preview.header.names.iter().enumerate().filter(is_unread);
    let names: Vec<_> = unread.take(8).map(|(_, name)| format!("{:?}", name.text)).collect();
    let list = (!names.is_empty()).then(|| names.join(", "))?;
    Some(format!("it also has {list}, left unread; --belt COLUMN chooses the belt"))
}

/// For a table whose header names no sensor, or that has none. A guess at a belt or a heart gets a note.
fn plan_by_values(preview: &TablePreview, notes: &mut Vec<String>) -> Result<SensorPlan, FileProblem> {
    let (names, options) = (&preview.header.names, preview.options);
    let maker = preview.preamble.map_or("", |preamble| preamble.maker);
    let unknown = FileProblem::of_columns(maker, names.iter().filter(|name| name.text != NO_SENSOR));
    let problem = match names.is_empty().then(|| motion::plan(preview)) {
        Some(Ok(plan)) => return Ok(plan),
        None | Some(Err(FileProblem::Table(TableError::NoAccelerometer(_)))) => unknown,
        Some(Err(problem)) => problem,
    };
    let is_sampled = (options.rate_hz.is_some() && options.is_only_file) || preview.is_smooth();
    if !is_sampled && let Some(plan) = heart::plan(preview)? {
        notes.push("its numbers have no name, and are taken for heartbeat intervals; if they are a belt's, add --sample-rate HZ".into());
        return Ok(plan);
    }
    let is_generic =
        |key: &str| ["value", "sensor", "adc", "analog", "raw"].iter().any(|word| key.starts_with(word));
    let is_serial = preview.preamble.is_some_and(|preamble| preamble.is_labelled)
        || matches!(&names[..], [_, name] if is_generic(&name.key));
    let is_other =
        names.iter().any(|name| name.words.has(Keyword::RawHeart) || name.unit == Some(ColumnUnit::Hertz));
    let curve = preview
        .only_varying_column()
        .filter(|_| (names.is_empty() || is_serial || options.rate_hz.is_some()) && !is_other);
    match curve.map(|column| belt::plan(preview, column)) {
        Some(Ok(plan)) => {
            notes.push("its one column of readings is taken for a breathing belt".into());
            Ok(plan)
        }
        Some(Err(FileProblem::NoTime)) => Err(FileProblem::BeltOrHeart),
        _ => Err(problem),
    }
}
