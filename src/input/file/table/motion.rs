//! Plans how to read acceleration from a table.

use super::FileProblem;
use super::preview::TablePreview;
use super::readings::SensorPlan;
use super::tally::skip_reason;
use crate::engine::{Input, STRAP_SENSOR, Source};
use crate::wire::MotionSample;
use crate::wire::table::{App, ColumnName, MotionLayout, PhoneFormat, TimeColumn};

pub fn plan(preview: &TablePreview) -> Result<SensorPlan, FileProblem> {
    let TablePreview { header, rows, sensor: best, .. } = preview;
    // The config is for an unknown app, so it does not apply to a known format, nor where the user names the axes.
    let is_breathd_file = header.position(ColumnName::is_t_s).and(header.find("x_g")).is_some();
    let ignores_settings =
        is_breathd_file || preview.options.axes.is_some() || header.app() == Some(App::SENSOR_LOGGER);
    let settings = if ignores_settings { &PhoneFormat::default() } else { preview.settings };
    let mut layout = MotionLayout::resolve(header, rows, settings)?;
    let expected_column =
        TimeColumn::candidates(header, "").first().copied().or(layout.expects_time.then_some(0));
    let (clock, best) = (preview.sampled_clock(layout.time.take(), expected_column)?, *best);
    Ok(SensorPlan::new(Source::Motion, clock, move |rows| {
        if rows.sensor_label.is_some() && rows.sensor_label != best {
            return Ok(None);
        }
        let reading = layout.read(&rows.row).map_err(|error| skip_reason(&error))?;
        let Some(reading) = reading else { return Ok(None) };
        let sample = MotionSample { t_s: clock.read(rows).ok_or("it has no time")?, g: reading.g };
        Ok(Some((sample.t_s, Input::Motion { sensor: STRAP_SENSOR + 1, sample })))
    }))
}
