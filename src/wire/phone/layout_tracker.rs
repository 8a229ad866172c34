//! Finds the layout of a live stream of rows, and finds it again when it changes.
//!
//! A row fits the layout if it has the usual width, a magnitude near 1 g and a later time than the rows before.
//! Rows that do not fit raise a score, and at a limit the layout is checked against the latest rows.

use super::{PhoneFormat, TableError};
use crate::wire::table::{AccelReading, App, CellRow, MotionLayout, PhoneSensor, TableHeader, magnitude};

/// The rows that a layout is worked out from.
const WINDOW_ROWS: usize = 8;
/// A row that does not fit adds this to the score and one that fits takes 1 off, so the score grows when more
/// than a fifth of the rows do not fit.
const MISFIT_SCORE: usize = 4;
const RECHECK_SCORE: usize = WINDOW_ROWS * MISFIT_SCORE;

/// After this many consecutive rows of other sensors, the chosen one has been switched off.
const SENSOR_OFF_ROWS: u32 = 200;
/// After this many rows have fitted, the layout is unlikely to fit by chance.
const TRUSTED_ROWS: usize = 24;
/// A clock whose steps are always outside this range has been read in the wrong unit.
const PLAUSIBLE_STEPS_S: std::ops::Range<f64> = 2e-4..2.0;

#[derive(Default)]
pub struct LayoutTracker {
    layout: Option<MotionLayout>,
    /// The latest rows, oldest first.
    window: Vec<CellRow>,
    /// How many of the newest have not been read yet, because there was no layout.
    unread_rows: usize,
    /// The header's generation and number of names when the layout was last worked out.
    header_generation: u64,
    header_width: usize,
    /// Whether that header has ever fitted the rows.
    has_header_fitted: bool,
    /// The cells in a row when the layout was last checked.
    row_width: usize,
    misfit_score: usize,
    /// The highest stamp under this layout, and how often it rose since the layout was last checked.
    highest_stamp_s: Option<f64>,
    advances: usize,
    /// Rows that have fitted this layout.
    fitted_rows: usize,
    /// Rows to go until a layout that came from few rows, or rows of mixed kinds, is checked.
    rows_to_recheck: Option<usize>,
    /// Why there is no layout.
    layout_error: Option<TableError>,
    /// The best sensor that rows have named, and the rows of other sensors since its latest.
    best_sensor: Option<PhoneSensor>,
    other_sensor_rows: u32,
}

impl LayoutTracker {
    pub fn app(&self) -> Option<App> {
        self.layout.as_ref()?.app
    }

    /// Whether to ignore a row that names this sensor, because a better one is sending. Call it once for each row.
    pub fn ignores_sensor(&mut self, named: PhoneSensor) -> bool {
        let has_better =
            self.best_sensor.is_some_and(|best| best < named) && self.other_sensor_rows < SENSOR_OFF_ROWS;
        if has_better {
            self.other_sensor_rows += 1;
        } else {
            (self.best_sensor, self.other_sensor_rows) = (Some(named), 0);
        }
        has_better
    }

    /// Appends any readings that are ready. `row` is swapped with an old one, to avoid allocating.
    pub fn push(
        &mut self,
        row: &mut CellRow,
        header: &mut TableHeader,
        settings: &PhoneFormat,
        out: &mut Vec<AccelReading>,
    ) -> Result<(), TableError> {
        if header.generation != self.header_generation {
            let Self { best_sensor, other_sensor_rows, .. } = *self;
            *self = Self {
                header_generation: header.generation,
                best_sensor,
                other_sensor_rows,
                ..Self::default()
            };
        }
        if self.window.len() < WINDOW_ROWS {
            self.window.push(CellRow::new());
        } else {
            self.window.rotate_left(1);
        }
        let newest = self.window.len() - 1;
        std::mem::swap(&mut self.window[newest], row);
        self.unread_rows = (self.unread_rows + 1).min(self.window.len());

        // Once a full window has failed, trying on every row would waste time.
        let is_searching = self.layout.is_none() && self.layout_error.is_none();
        self.rows_to_recheck = self.rows_to_recheck.map(|rows| rows.saturating_sub(1));
        if is_searching
            || self.rows_to_recheck == Some(0)
            || self.misfit_score >= RECHECK_SCORE
            || header.names.len() != self.header_width
        {
            self.resolve(header, settings);
        }
        let Some(layout) = &self.layout else {
            self.misfit_score += MISFIT_SCORE;
            return self.layout_error.clone().map_or(Ok(()), Err);
        };
        let mut result = Ok(());
        for row in &self.window[self.window.len() - std::mem::take(&mut self.unread_rows)..] {
            let mut fits = row.len() == self.row_width && (layout.time.is_some() || !layout.expects_time);
            match layout.read(row) {
                Ok(Some(reading)) => {
                    if let Some(stamp_s) = reading.stamp_s {
                        let highest_s = self.highest_stamp_s.unwrap_or(stamp_s);
                        let advances = PLAUSIBLE_STEPS_S.contains(&(stamp_s - highest_s));
                        self.highest_stamp_s = Some(highest_s.max(stamp_s));
                        self.advances += usize::from(advances);
                        fits &= advances;
                    }
                    fits &= is_near_1_g(&reading);
                    out.push(reading);
                }
                Ok(None) => fits = false,
                Err(error) => (fits, result) = (false, Err(error)),
            }
            self.fitted_rows = self.fitted_rows.saturating_add(usize::from(fits));
            self.misfit_score =
                if fits { self.misfit_score.saturating_sub(1) } else { self.misfit_score + MISFIT_SCORE };
        }
        result
    }

    /// Makes it search again, after the readings proved to have no gravity in them.
    pub fn forget_layout(&mut self) {
        self.layout = None;
    }

    /// Keeps the layout if it still reads the window, and otherwise works out a new one.
    fn resolve(&mut self, header: &mut TableHeader, settings: &PhoneFormat) {
        let is_window_full = self.window.len() == WINDOW_ROWS;
        let name_count = header.names.len();
        let row_width = self.window.last().map_or(0, Vec::len);
        let has_same_shape =
            std::mem::replace(&mut self.row_width, row_width) == row_width && name_count == self.header_width;
        let advances = std::mem::take(&mut self.advances);
        let is_confirmed = self.rows_to_recheck.take().is_none();
        self.misfit_score = 0;
        if has_same_shape && is_confirmed && self.still_reads() && self.misfits_are_transient(advances) {
            return;
        }

        let mut resolved = MotionLayout::resolve(header, &self.window, settings);
        // An app that has lost its connection can come back with other columns and no new header.
        let widths_differ = self.window.iter().all(|row| row.len() != name_count);
        let is_header_stale = match resolved {
            Ok(_) => self.has_header_fitted && widths_differ,
            Err(_) => self.has_header_fitted || widths_differ || header.triples().is_empty(),
        };
        self.has_header_fitted |= resolved.is_ok() && row_width == name_count;
        if is_header_stale && is_window_full && name_count > 0 && !header.is_json {
            let mut unnamed = header.clone();
            unnamed.set_names(Vec::new());
            if let Ok(layout) = MotionLayout::resolve(&unnamed, &self.window, settings) {
                (*header, resolved) = (unnamed, Ok(layout));
            }
        }
        (self.header_generation, self.header_width) = (header.generation, header.names.len());
        match resolved {
            // Give a clock some rows to show that it runs.
            Ok(layout) if layout.time.is_none() && layout.expects_time && !is_window_full => {}
            Ok(layout) => {
                let has_mixed_widths = self.window.iter().any(|row| row.len() != row_width);
                let is_new = self.layout.as_ref() != Some(&layout);
                self.rows_to_recheck = ((has_mixed_widths || (!is_window_full && name_count == 0)) && is_new)
                    .then_some(WINDOW_ROWS);
                if is_new {
                    self.fitted_rows = 0;
                }
                (self.layout, self.layout_error, self.highest_stamp_s) = (Some(layout), None, None);
            }
            // A shake hides gravity for a moment, but then the rows can still be read.
            Err(_) if self.still_reads() => {}
            Err(error) => {
                self.layout = None;
                self.layout_error =
                    (is_window_full || matches!(error, TableError::MissingColumn(_))).then_some(error);
            }
        }
    }

    fn readings(&self) -> impl Iterator<Item = AccelReading> {
        self.layout.iter().flat_map(|layout| self.window.iter().filter_map(|row| layout.read(row).ok()?))
    }

    /// Whether the misfits have a cause other than a new layout: the network repeats or reorders rows, the sensor
    /// has stopped so that its stamp stands still, or the phone is being shaken.
    fn misfits_are_transient(&self, advances: usize) -> bool {
        let most = |holds: &dyn Fn(&AccelReading) -> bool| {
            2 * self.readings().filter(holds).count() > self.window.len()
        };
        if self.fitted_rows < TRUSTED_ROWS {
            return advances > 2 && most(&is_near_1_g);
        }
        advances > 2 || most(&|reading| reading.stamp_s.is_some() && reading.stamp_s == self.highest_stamp_s)
    }

    /// Whether the layout gets more readings than errors from the window.
    fn still_reads(&self) -> bool {
        let Some(layout) = &self.layout else { return false };
        let good = self.readings().count();
        let bad = self.window.iter().filter(|row| layout.read(row).is_err()).count();
        good > bad
    }
}

fn is_near_1_g(reading: &AccelReading) -> bool {
    (0.7..1.3).contains(&magnitude(reading.g.map(f64::from)))
}
