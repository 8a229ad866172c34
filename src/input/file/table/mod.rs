//! Tables of readings in text files: acceleration, a belt or heartbeats.
//!
//! The file's first lines give its `Dialect`: the separator, the header and what a recorder says of its rows. The first
//! rows give each sensor's `Plan`, by the header's names. Each sensor then reads the file by itself, as a stream.

mod belt;
mod dialect;
mod exports;
mod heart;
mod json_rows;
mod motion;
mod preview;
mod readings;
mod rows;
mod sample_counter;
mod tally;
mod text;

use std::path::Path;

use super::{Cause, ReadOptions};
use crate::wire::phone::PhoneFormat;
use crate::wire::table::{ColumnName, TableError, Unit, Word};
use dialect::Dialect;
use exports::NO_SENSOR;
use preview::Preview;
use readings::Plan;
pub use readings::Readings;

/// Every sensor in the file, and what the user should know.
pub(super) fn open(
    path: &Path,
    settings: &PhoneFormat,
    hints: &ReadOptions,
) -> Result<(Vec<Readings>, Vec<String>), Cause> {
    let mut dialect = Dialect::of(path)?;
    let is_own_output = |name: &ColumnName| name.text.ends_with("breath/phase") || name.text == "inhale_s";
    if dialect.header.names.iter().any(is_own_output) {
        return Err(Cause::OwnOutput);
    }
    let preview = Preview::of(path, &mut dialect, hints)?;
    let mut notes = Vec::new();
    let plans = match by_names(&preview, settings, &mut notes)? {
        plans if plans.is_empty() => vec![by_numbers(&preview, settings, &mut notes)?],
        plans => plans,
    };
    let takes_rate =
        plans.iter().any(|plan| plan.clock.rate_hz.is_some()) && preview.header.stated_rate_hz.is_none();
    if hints.rate_hz.is_some() && hints.is_only_file && !takes_rate {
        notes.push("it has its own times or rate, so --sample-rate is not used".into());
    }
    let sensors = plans.into_iter().map(|plan| Readings::new(path, &dialect, plan));
    Ok((sensors.collect::<Result<_, _>>()?, notes))
}

/// A sensor that is named and cannot be read is an error only if there is no other.
fn by_names(preview: &Preview, settings: &PhoneFormat, notes: &mut Vec<String>) -> Result<Vec<Plan>, Cause> {
    let (header, belts) = (&preview.header, preview.belts());
    preview.check_numbers()?;
    let is_configured = settings.columns.is_some() && !header.names_readings() && preview.export.is_none();
    let has_axes = !header.triples().is_empty() || header.missing_axis().is_some() || is_configured;
    let named = [
        ("belt", belts.first().map(|&column| belt::plan(preview, column))),
        ("heartbeat", header.names_a_heart().then(|| heart::plan(preview)).and_then(Result::transpose)),
        ("acceleration", has_axes.then(|| motion::plan(preview, settings))),
    ];
    let (mut plans, mut causes) = (Vec::new(), Vec::new());
    for (sensor, outcome) in named {
        match outcome {
            Some(Ok(plan)) => plans.push(plan),
            Some(Err(cause)) => causes.push((sensor, cause)),
            None => {}
        }
    }
    if plans.is_empty() {
        return causes.into_iter().next().map_or(Ok(plans), |(_, cause)| Err(cause));
    }
    notes.extend(causes.iter().map(|(sensor, cause)| format!("its {sensor} is left out, since {cause}")));
    notes.extend(unread_columns_note(preview, &belts));
    Ok(plans)
}

/// Names the belts after the first, and a recorder's channels that are no sensor of breathd's.
fn unread_columns_note(preview: &Preview, belts: &[usize]) -> Option<String> {
    let triples = preview.header.triples();
    let has_channels = preview.export.is_some_and(|export| !export.is_labelled);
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

/// For numbers with no header, or with one that says only "value". A guess at a single curve is always told.
fn by_numbers(preview: &Preview, settings: &PhoneFormat, notes: &mut Vec<String>) -> Result<Plan, Cause> {
    let (names, hints) = (&preview.header.names, preview.hints);
    let maker = preview.export.map_or("", |export| export.maker);
    let unknown = Cause::of_columns(maker, names.iter().filter(|name| name.text != NO_SENSOR));
    let cause = match names.is_empty().then(|| motion::plan(preview, settings)) {
        Some(Ok(plan)) => return Ok(plan),
        None | Some(Err(Cause::Readings(TableError::NoAccelerometer(_)))) => unknown,
        Some(Err(cause)) => cause,
    };
    let is_sampled = (hints.rate_hz.is_some() && hints.is_only_file) || preview.is_smooth();
    if !is_sampled && let Some(plan) = heart::plan(preview)? {
        notes.push("its numbers have no name, and are taken for heartbeat intervals; if they are a belt's, add --sample-rate HZ".into());
        return Ok(plan);
    }
    let is_plain =
        |key: &str| ["value", "sensor", "adc", "analog", "raw"].iter().any(|word| key.starts_with(word));
    let is_serial = preview.export.is_some_and(|own| own.is_labelled)
        || matches!(&names[..], [_, name] if is_plain(&name.key));
    let is_other = names.iter().any(|name| name.words.has(Word::RawHeart) || name.unit == Some(Unit::Hertz));
    let curve = preview
        .lone_curve()
        .filter(|_| (names.is_empty() || is_serial || hints.rate_hz.is_some()) && !is_other);
    match curve.map(|column| belt::plan(preview, column)) {
        Some(Ok(plan)) => {
            notes.push("its one column of readings is taken for a breathing belt".into());
            Ok(plan)
        }
        Some(Err(Cause::NoTime)) => Err(Cause::BeltOrHeart),
        _ => Err(cause),
    }
}
