//! Streams one sensor's readings from a table, with times that only run forward.
//!
//! It looks a few rows ahead to tell a single wrong timestamp from a real gap or from a clock that was reset.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::dialect::Dialect;
use super::rows::RowReader;
use super::tally::SkipReason;
use crate::engine::{Input, Source};
use crate::input::file::{FileError, FileProblem};
use crate::wire::table::TimeColumn;

/// Enough for the rows after a wrong timestamp to outvote it.
const LOOKAHEAD_ROWS: usize = 16;
/// A longer gap is believed only if the next rows carry on after it.
const MAX_UNCONFIRMED_GAP_S: f64 = 60.0;
/// A longer gap is a change of clock, however many rows agree.
pub const MAX_GAP_S: f64 = 6.0 * 3600.0;
/// What such a gap shrinks to: enough for the detectors to start afresh.
const SHORTENED_GAP_S: f64 = 10.0;

/// Where the rows' times come from: a column or a rate. With neither, the plan works them out itself.
#[derive(Clone, Copy)]
pub struct RowClock {
    pub column: Option<TimeColumn>,
    pub rate_hz: Option<f64>,
    /// If not set, all times are moved, so that the first reading comes at 0.
    pub keeps_origin: bool,
}

impl RowClock {
    pub const NONE: Self = Self { column: None, rate_hz: None, keeps_origin: true };

    pub fn read(self, rows: &RowReader) -> Option<f64> {
        self.column.map_or_else(|| rows.counter.t_s(), |column| column.read(&rows.row))
    }
}

/// A row's stamp and reading, none if it has no reading of this sensor, or why it cannot be used.
pub type RowReading = Result<Option<(f64, Input)>, SkipReason>;

/// How to read one sensor's columns.
pub struct SensorPlan {
    source: Source,
    pub clock: RowClock,
    /// The rows have no times, so a second list in the file would look like more of the first. Reading stops there.
    pub is_list: bool,
    /// What the user should know about how the sensor is read.
    pub note: Option<String>,
    read: Box<dyn FnMut(&RowReader) -> RowReading + Send>,
}

impl SensorPlan {
    pub fn new(
        source: Source,
        clock: RowClock,
        read: impl FnMut(&RowReader) -> RowReading + Send + 'static,
    ) -> Self {
        Self { source, clock, is_list: false, note: None, read: Box::new(read) }
    }
}

struct StampedInput {
    line: u64,
    stamp_s: f64,
    input: Input,
}

/// The row that was returned last.
#[derive(Clone, Copy)]
struct LastRow {
    stamp_s: f64,
    /// The time since the row before it.
    step_s: f64,
}

/// Yields one sensor's inputs for the engine, each with its time in seconds. An error is the last item.
pub struct Readings {
    path: PathBuf,
    rows: RowReader,
    plan: SensorPlan,
    /// Rows that have been read and not yet returned.
    ahead: VecDeque<StampedInput>,
    /// Held back until the rows before it are out.
    failure: Option<FileError>,
    /// No more rows will be read, although `ahead` may still hold some.
    has_ended: bool,
    /// Added to each stamp; unset until the first row if the file starts at 0.
    offset_s: Option<f64>,
    last: Option<LastRow>,
    first_jump_line: Option<u64>,
}

impl Iterator for Readings {
    type Item = Result<(f64, Input), FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while self.ahead.len() <= LOOKAHEAD_ROWS && !self.has_ended {
                if let Err(problem) = self.read_ahead() {
                    let line = (!self.rows.records.has_ended).then(|| self.rows.records.line());
                    (self.has_ended, self.failure) = (true, Some(FileError::new(&self.path, line, problem)));
                }
            }
            let Some(mut row) = self.ahead.pop_front() else { return self.failure.take().map(Err) };
            if self.last.is_some_and(|last| row.stamp_s == last.stamp_s) {
                // Apps repeat a reading when another sensor has a new one.
                self.rows.tally.passed_over += 1;
            } else if self.is_outlier(row.stamp_s) {
                self.rows.tally.skip(row.line, "its time is out of line with its neighbours");
            } else {
                let t_s = self.advance(&row);
                if let Input::Motion { sample, .. } = &mut row.input {
                    sample.t_s = t_s;
                }
                return Some(Ok((t_s, row.input)));
            }
        }
    }
}

impl Readings {
    pub(super) fn new(path: &Path, dialect: &Dialect, plan: SensorPlan) -> Result<Self, FileProblem> {
        Ok(Self {
            path: path.into(),
            rows: RowReader::open(path, dialect, plan.clock.rate_hz)?,
            ahead: VecDeque::new(),
            failure: None,
            has_ended: false,
            offset_s: plan.clock.keeps_origin.then_some(0.0),
            last: None,
            first_jump_line: None,
            plan,
        })
    }

    pub fn source(&self) -> Source {
        self.plan.source
    }

    pub fn progress(&self) -> f32 {
        if self.has_ended { 1.0 } else { self.rows.records.progress() }
    }

    /// What the user should know about the rows so far.
    pub fn notes(&self) -> Vec<String> {
        let jump = |line| {
            format!("the clock jumps, first on line {line}; what follows is joined on to what came before")
        };
        self.rows.notes().chain(self.first_jump_line.map(jump)).chain(self.plan.note.clone()).collect()
    }

    fn read_ahead(&mut self) -> Result<(), FileProblem> {
        self.has_ended = !self.rows.next()?;
        let line = self.rows.records.line();
        if self.has_ended {
            return self.rows.tally.check_usable();
        } else if let Some(title) = self.rows.second_table.title_line.filter(|_| self.plan.is_list) {
            self.plan.note =
                Some(format!("another list begins on line {title}, and only the first was read"));
            self.has_ended = true;
            return Ok(());
        }
        match (self.plan.read)(&self.rows) {
            Ok(Some((stamp_s, input))) => self.ahead.push_back(StampedInput { line, stamp_s, input }),
            Ok(None) => self.rows.tally.passed_over += 1,
            Err(reason) => self.rows.tally.skip(line, reason),
        }
        Ok(())
    }

    /// Whether the rows before and after this stamp agree with each other and not with it.
    fn is_outlier(&self, stamp_s: f64) -> bool {
        let ahead = || self.ahead.iter().map(|row| row.stamp_s);
        let continued = ahead().any(|next_s| (0.0..MAX_UNCONFIRMED_GAP_S).contains(&(next_s - stamp_s)));
        let Some(LastRow { stamp_s: last_s, .. }) = self.last else {
            let earlier = ahead().filter(|&next_s| next_s < stamp_s).count();
            return self.ahead.len() > 2 && (!continued || 2 * earlier > self.ahead.len());
        };
        if (0.0..MAX_UNCONFIRMED_GAP_S).contains(&(stamp_s - last_s)) {
            // One row between is a swap, and either of the two can go.
            return ahead().filter(|&next_s| last_s < next_s && next_s < stamp_s).count() > 1;
        }
        let resumed = |next_s: f64| {
            next_s > last_s
                && next_s - last_s < MAX_UNCONFIRMED_GAP_S
                && (stamp_s < last_s || next_s < stamp_s)
        };
        !continued || ahead().any(resumed)
    }

    /// The row's time. If the clock has jumped, the offset changes so that the time carries on.
    fn advance(&mut self, row: &StampedInput) -> f64 {
        let offset_s = self.offset_s.get_or_insert(-row.stamp_s);
        let last = self.last.unwrap_or(LastRow { stamp_s: row.stamp_s, step_s: 0.0 });
        let mut step_s = row.stamp_s - last.stamp_s;
        if !(0.0..MAX_GAP_S).contains(&step_s) {
            // The step is never 0, so that rounding in the new offset cannot send the time back.
            step_s = if step_s < 0.0 { last.step_s.clamp(0.001, 1.0) } else { SHORTENED_GAP_S };
            *offset_s += last.stamp_s + step_s - row.stamp_s;
            self.first_jump_line.get_or_insert(row.line);
        }
        self.last = Some(LastRow { stamp_s: row.stamp_s, step_s });
        row.stamp_s + *offset_s
    }
}
