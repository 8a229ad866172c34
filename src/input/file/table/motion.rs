//! Acceleration, as any app exports it.

use super::Cause;
use super::preview::Preview;
use super::readings::Plan;
use super::tally::skip_reason;
use crate::engine::{Input, STRAP_SENSOR, Source};
use crate::wire::MotionSample;
use crate::wire::table::{App, ColumnName, Layout, PhoneFormat, TimeColumn};

pub fn plan(preview: &Preview, settings: &PhoneFormat) -> Result<Plan, Cause> {
    let Preview { header, rows, sensor: best, .. } = preview;
    // Settings that are meant for a phone do not apply to breathd's own files, nor where the user names the axes.
    let is_own = header.position(ColumnName::is_own_clock).and(header.find("x_g")).is_some();
    let is_plain = is_own || preview.hints.axes.is_some() || header.app() == Some(App::SENSOR_LOGGER);
    let plain = PhoneFormat::default();
    let mut layout = Layout::resolve(header, rows, if is_plain { &plain } else { settings })?;
    let suspect = TimeColumn::candidates(header, "").first().copied().or(layout.expects_time.then_some(0));
    let (clock, best) = (preview.curve_clock(layout.time.take(), suspect)?, *best);
    Ok(Plan::new(Source::Motion, clock, move |rows| {
        let reading =
            if rows.label.is_some() && rows.label != best { Ok(None) } else { layout.read(&rows.row) };
        let Some(reading) = reading.map_err(|error| skip_reason(&error))? else { return Ok(None) };
        let sample = MotionSample { t_s: clock.read(rows).ok_or("it has no time")?, g: reading.g };
        Ok(Some((sample.t_s, Input::Motion { sensor: STRAP_SENSOR + 1, sample })))
    }))
}
