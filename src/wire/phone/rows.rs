//! Follows the layout of a live stream of rows, and finds it again when it changes.

use super::{PhoneError, Settings};
use crate::wire::table::{App, Layout, Parser, Reading, Row};

/// The rows that a layout is worked out from.
const WINDOW_ROWS: usize = 8;
/// A misfit adds this much doubt and a good row takes one off, so the layout is questioned when more
/// than a fifth of the rows misfit.
const MISFIT: usize = 4;
const DOUBT_LIMIT: usize = WINDOW_ROWS * MISFIT;

#[derive(Default)]
pub struct Rows {
    layout: Option<Layout>,
    /// The latest rows, oldest first.
    window: Vec<Row>,
    /// How many of them gave no reading for want of a layout.
    waiting: usize,
    /// The parser's generation and number of names when the layout was last worked out.
    header: (u64, usize),
    width: usize,
    doubt: usize,
    last_stamp_s: Option<f64>,
    /// Why there is no layout.
    complaint: Option<PhoneError>,
}

impl Rows {
    pub fn app(&self) -> Option<App> {
        self.layout.as_ref()?.app
    }

    /// Takes the row, leaving a spent one in its place, and appends any readings that are ready.
    pub fn push(
        &mut self,
        row: &mut Row,
        parser: &mut Parser,
        settings: &Settings,
        out: &mut Vec<Reading>,
    ) -> Result<(), PhoneError> {
        if parser.generation != self.header.0 {
            *self = Self { header: (parser.generation, 0), ..Self::default() };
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
        if searching || self.doubt >= DOUBT_LIMIT || parser.header.names.len() != self.header.1 {
            self.resolve(parser, settings);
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
                    let previous_s = std::mem::replace(&mut self.last_stamp_s, reading.stamp_s);
                    fits &= reading.stamp_s.is_none() || reading.stamp_s > previous_s;
                    out.push(reading);
                }
                Ok(None) => fits = false,
                Err(error) => (fits, result) = (false, Err(error)),
            }
            self.doubt = if fits { self.doubt.saturating_sub(1) } else { self.doubt + MISFIT };
        }
        result
    }

    fn resolve(&mut self, parser: &mut Parser, settings: &Settings) {
        let full = self.window.len() == WINDOW_ROWS;
        let named = parser.header.names.len();
        if full && !parser.is_keyed() && self.window.iter().all(|row| row.len().abs_diff(named) > 0) {
            let unfit = Layout::resolve(&parser.header, &self.window, settings).is_err();
            if unfit && named > 0 {
                parser.forget_names();
            }
        }
        self.header = (parser.generation, parser.header.names.len());
        self.width = self.window.last().map_or(0, Vec::len);
        self.doubt = 0;
        match Layout::resolve(&parser.header, &self.window, settings) {
            // Give a clock some rows to show that it runs.
            Ok(layout) if layout.time.is_none() && layout.expects_time && !full => {}
            // A stamp that stands still is a sensor that has stopped: its repeats are not new readings.
            Ok(layout) if layout.time.is_none() && self.stopped() => {}
            Ok(layout) => (self.layout, self.complaint) = (Some(layout), None),
            // A shake hides gravity for a moment, but then the rows can still be read.
            Err(_) if self.still_reads() => {}
            Err(error) => {
                self.layout = None;
                self.complaint = (full || matches!(error, PhoneError::MissingColumn(_))).then_some(error);
            }
        }
    }

    fn readings(&self) -> impl Iterator<Item = Result<Option<Reading>, PhoneError>> {
        self.layout.iter().flat_map(|layout| self.window.iter().map(|row| layout.read(row)))
    }

    fn stopped(&self) -> bool {
        let stamp_s = self.last_stamp_s;
        let repeats =
            self.readings().filter(|reading| matches!(reading, Ok(Some(r)) if r.stamp_s == stamp_s));
        stamp_s.is_some() && repeats.count() > WINDOW_ROWS / 2
    }

    fn still_reads(&self) -> bool {
        2 * self.readings().filter(Result::is_ok).count() > self.window.len()
    }
}
