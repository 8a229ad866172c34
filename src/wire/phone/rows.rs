//! Follows the layout of a live stream of rows, and finds it again when it changes.

use super::{PhoneFormat, TableError};
use crate::wire::table::{App, Header, Layout, PhoneSensor, Reading, Row, length};

/// The rows that a layout is worked out from.
const WINDOW_ROWS: usize = 8;
/// A misfit adds this much doubt and a good row takes one off, so the layout is questioned when more
/// than a fifth of the rows misfit.
const MISFIT: usize = 4;
const DOUBT_LIMIT: usize = WINDOW_ROWS * MISFIT;

/// After this many rows of other sensors in a row, the chosen one has been switched off.
const PATIENCE_ROWS: u32 = 200;
/// After this many rows have fitted, a layout is no accident.
const TRUSTED_ROWS: usize = 24;
/// A clock that always steps by more or less than this has been read in the wrong unit.
const STEPS_S: std::ops::Range<f64> = 2e-4..2.0;

#[derive(Default)]
pub struct Rows {
    layout: Option<Layout>,
    /// The latest rows, oldest first.
    window: Vec<Row>,
    /// How many of them gave no reading for want of a layout.
    waiting: usize,
    /// The header's generation and number of names when the layout was last worked out.
    header: (u64, usize),
    /// Whether that header has ever fitted the rows.
    proven: bool,
    width: usize,
    doubt: usize,
    /// The highest stamp under this layout, and how often it rose since the layout was last questioned.
    top_stamp_s: Option<f64>,
    advances: usize,
    /// Rows that have fitted this layout in every way.
    fitted: usize,
    /// Rows to go until a layout that came from few rows, or rows of mixed kinds, is checked.
    recheck_rows: Option<usize>,
    /// Why there is no layout.
    complaint: Option<TableError>,
    /// The best sensor that rows have named, and how many of others have come since its last.
    sensor: Option<(PhoneSensor, u32)>,
}

impl Rows {
    pub fn app(&self) -> Option<App> {
        self.layout.as_ref()?.app
    }

    /// Whether a row that names this sensor is one of another than the best.
    pub fn passes_over(&mut self, named: PhoneSensor) -> bool {
        let better = self.sensor.filter(|&(best, others)| best < named && others < PATIENCE_ROWS);
        self.sensor = Some(better.map_or((named, 0), |(best, others)| (best, others + 1)));
        better.is_some()
    }

    /// Takes the row, leaving a spent one in its place, and appends any readings that are ready.
    pub fn push(
        &mut self,
        row: &mut Row,
        header: &mut Header,
        settings: &PhoneFormat,
        out: &mut Vec<Reading>,
    ) -> Result<(), TableError> {
        if header.generation != self.header.0 {
            *self = Self { header: (header.generation, 0), sensor: self.sensor, ..Self::default() };
        }
        if self.window.len() < WINDOW_ROWS {
            self.window.push(Row::new());
        } else {
            self.window.rotate_left(1);
        }
        let newest = self.window.len() - 1;
        std::mem::swap(&mut self.window[newest], row);
        self.waiting = (self.waiting + 1).min(self.window.len());

        // Once a full window has failed, trying on every row would only burn time.
        let searching = self.layout.is_none() && self.complaint.is_none();
        self.recheck_rows = self.recheck_rows.map(|rows| rows.saturating_sub(1));
        if searching
            || self.recheck_rows == Some(0)
            || self.doubt >= DOUBT_LIMIT
            || header.names.len() != self.header.1
        {
            self.resolve(header, settings);
        }
        let Some(layout) = &self.layout else {
            self.doubt += MISFIT;
            return self.complaint.clone().map_or(Ok(()), Err);
        };
        let mut result = Ok(());
        for row in &self.window[self.window.len() - std::mem::take(&mut self.waiting)..] {
            let mut fits = row.len() == self.width && (layout.time.is_some() || !layout.expects_time);
            match layout.read(row) {
                Ok(Some(reading)) => {
                    if let Some(stamp_s) = reading.stamp_s {
                        let top_s = self.top_stamp_s.unwrap_or(stamp_s);
                        let advances = STEPS_S.contains(&(stamp_s - top_s));
                        self.top_stamp_s = Some(top_s.max(stamp_s));
                        self.advances += usize::from(advances);
                        fits &= advances;
                    }
                    fits &= is_calm(&reading);
                    out.push(reading);
                }
                Ok(None) => fits = false,
                Err(error) => (fits, result) = (false, Err(error)),
            }
            self.fitted = self.fitted.saturating_add(usize::from(fits));
            self.doubt = if fits { self.doubt.saturating_sub(1) } else { self.doubt + MISFIT };
        }
        result
    }

    /// Starts again after the readings proved to have no gravity in them.
    pub fn distrust(&mut self) {
        self.layout = None;
    }

    fn resolve(&mut self, header: &mut Header, settings: &PhoneFormat) {
        let full = self.window.len() == WINDOW_ROWS;
        let named = header.names.len();
        let width = self.window.last().map_or(0, Vec::len);
        let unchanged = std::mem::replace(&mut self.width, width) == width && named == self.header.1;
        let advances = std::mem::take(&mut self.advances);
        let confirmed = self.recheck_rows.take().is_none();
        self.doubt = 0;
        if unchanged && confirmed && self.still_reads() && self.misfits_are_passing(advances) {
            return;
        }

        let mut resolved = Layout::resolve(header, &self.window, settings);
        // An app that has lost its connection can come back with other columns and no new header.
        let outgrown = self.window.iter().all(|row| row.len() != named);
        let stale = match resolved {
            Ok(_) => self.proven && outgrown,
            Err(_) => self.proven || outgrown || header.triples().is_empty(),
        };
        self.proven |= resolved.is_ok() && width == named;
        if stale && full && named > 0 && !header.is_keyed {
            let mut unnamed = header.clone();
            unnamed.set_names(Vec::new());
            if let Ok(layout) = Layout::resolve(&unnamed, &self.window, settings) {
                (*header, resolved) = (unnamed, Ok(layout));
            }
        }
        self.header = (header.generation, header.names.len());
        match resolved {
            // Give a clock some rows to show that it runs.
            Ok(layout) if layout.time.is_none() && layout.expects_time && !full => {}
            Ok(layout) => {
                let mixed = self.window.iter().any(|row| row.len() != width);
                let changed = self.layout.as_ref() != Some(&layout);
                self.recheck_rows = ((mixed || (!full && named == 0)) && changed).then_some(WINDOW_ROWS);
                self.fitted *= usize::from(!changed);
                (self.layout, self.complaint, self.top_stamp_s) = (Some(layout), None, None);
            }
            // A shake hides gravity for a moment, but then the rows can still be read.
            Err(_) if self.still_reads() => {}
            Err(error) => {
                self.layout = None;
                self.complaint = (full || matches!(error, TableError::MissingColumn(_))).then_some(error);
            }
        }
    }

    fn readings(&self) -> impl Iterator<Item = Reading> {
        self.layout.iter().flat_map(|layout| self.window.iter().filter_map(|row| layout.read(row).ok()?))
    }

    /// Repeats and rows out of order are the network's doing, a stamp that stands still is a sensor
    /// that has stopped, and a shake is a shake. None of them is a new layout.
    fn misfits_are_passing(&self, advances: usize) -> bool {
        let most =
            |holds: &dyn Fn(&Reading) -> bool| 2 * self.readings().filter(holds).count() > self.window.len();
        if self.fitted < TRUSTED_ROWS {
            return advances > 2 && most(&is_calm);
        }
        advances > 2 || most(&|reading| reading.stamp_s.is_some() && reading.stamp_s == self.top_stamp_s)
    }

    fn still_reads(&self) -> bool {
        let Some(layout) = &self.layout else { return false };
        let good = self.readings().count();
        let bad = self.window.iter().filter(|row| layout.read(row).is_err()).count();
        good > bad
    }
}

fn is_calm(reading: &Reading) -> bool {
    (0.7..1.3).contains(&length(reading.g.map(f64::from)))
}
