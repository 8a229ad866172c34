//! One sensor's readings from a table. Their times are made to run forward, by looking a few rows ahead to tell a wild
//! stamp from a real gap or a clock that was reset.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::dialect::Dialect;
use super::rows::Rows;
use super::tally::SkipReason;
use crate::engine::{Input, Source};
use crate::input::file::{Cause, FileError};
use crate::wire::table::TimeColumn;

const LOOKAHEAD_ROWS: usize = 16;
/// A longer gap is believed only if the next rows carry on after it.
const SURE_GAP_S: f64 = 60.0;
/// A longer gap is a change of clock, however many rows agree.
pub const MAX_GAP_S: f64 = 6.0 * 3600.0;
/// What such a gap shrinks to: enough for the detectors to start afresh.
const CLOSED_GAP_S: f64 = 10.0;

/// Where the rows' times come from: a column, a rate, or with neither the sensor's own plan.
#[derive(Clone, Copy)]
pub struct Clock {
    pub column: Option<TimeColumn>,
    pub rate_hz: Option<f64>,
    /// Otherwise all times are moved, so that the first reading comes at 0.
    pub keeps_origin: bool,
}

impl Clock {
    pub const NONE: Self = Self { column: None, rate_hz: None, keeps_origin: true };

    pub fn read(self, rows: &Rows) -> Option<f64> {
        self.column.map_or_else(|| rows.counter.t_s(), |column| column.read(&rows.row))
    }
}

/// A row's stamp and reading, none if it has no reading of this sensor, or why it cannot be used.
pub type Outcome = Result<Option<(f64, Input)>, SkipReason>;

/// How to read one sensor's columns.
pub struct Plan {
    source: Source,
    pub clock: Clock,
    /// It has no times, so a second list in the file would pass for more of the first.
    pub is_list: bool,
    pub note: Option<String>,
    read: Box<dyn FnMut(&Rows) -> Outcome + Send>,
}

impl Plan {
    pub fn new(source: Source, clock: Clock, read: impl FnMut(&Rows) -> Outcome + Send + 'static) -> Self {
        Self { source, clock, is_list: false, note: None, read: Box::new(read) }
    }
}

struct Stamped {
    line: u64,
    stamp_s: f64,
    input: Input,
}

pub struct Readings {
    path: PathBuf,
    rows: Rows,
    plan: Plan,
    ahead: VecDeque<Stamped>,
    /// Held back until the rows before it are out.
    failure: Option<FileError>,
    is_over: bool,
    /// Added to each stamp; unset until the first row if the file starts at 0.
    offset_s: Option<f64>,
    /// The stamp of the last row given out, and its step from the one before.
    last: Option<(f64, f64)>,
    first_jump_line: Option<u64>,
}

impl Iterator for Readings {
    type Item = Result<(f64, Input), FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while self.ahead.len() <= LOOKAHEAD_ROWS && !self.is_over {
                if let Err(cause) = self.read_ahead() {
                    let line = (!self.rows.text.has_ended).then(|| self.rows.text.line());
                    (self.is_over, self.failure) = (true, Some(FileError::new(&self.path, line, cause)));
                }
            }
            let Some(mut row) = self.ahead.pop_front() else { return self.failure.take().map(Err) };
            if self.last.is_some_and(|(last_s, _)| row.stamp_s == last_s) {
                // Apps repeat a reading when another sensor has a new one.
                self.rows.tally.passed_over += 1;
            } else if self.is_stray(row.stamp_s) {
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
    pub(super) fn new(path: &Path, dialect: &Dialect, plan: Plan) -> Result<Self, Cause> {
        Ok(Self {
            path: path.into(),
            rows: Rows::open(path, dialect, plan.clock.rate_hz)?,
            ahead: VecDeque::new(),
            failure: None,
            is_over: false,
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
        if self.is_over { 1.0 } else { self.rows.text.progress() }
    }

    /// What the user should know about the rows so far.
    pub fn notes(&self) -> Vec<String> {
        let jump = |line| {
            format!("the clock jumps, first on line {line}; what follows is joined on to what came before")
        };
        self.rows.notes().chain(self.first_jump_line.map(jump)).chain(self.plan.note.clone()).collect()
    }

    fn read_ahead(&mut self) -> Result<(), Cause> {
        self.is_over = !self.rows.next()?;
        let line = self.rows.text.line();
        if self.is_over {
            return self.rows.tally.check_usable();
        } else if let Some(title) = self.rows.second_table.title_line.filter(|_| self.plan.is_list) {
            self.plan.note =
                Some(format!("another list begins on line {title}, and only the first was read"));
            self.is_over = true;
            return Ok(());
        }
        match (self.plan.read)(&self.rows) {
            Ok(Some((stamp_s, input))) => self.ahead.push_back(Stamped { line, stamp_s, input }),
            Ok(None) => self.rows.tally.passed_over += 1,
            Err(why) => self.rows.tally.skip(line, why),
        }
        Ok(())
    }

    fn is_stray(&self, stamp_s: f64) -> bool {
        let ahead = || self.ahead.iter().map(|row| row.stamp_s);
        let continued = ahead().any(|next_s| (0.0..SURE_GAP_S).contains(&(next_s - stamp_s)));
        let Some((last_s, _)) = self.last else {
            let earlier = ahead().filter(|&next_s| next_s < stamp_s).count();
            return self.ahead.len() > 2 && (!continued || 2 * earlier > self.ahead.len());
        };
        if (0.0..SURE_GAP_S).contains(&(stamp_s - last_s)) {
            // One row between is a swap, and either of the two can go.
            return ahead().filter(|&next_s| last_s < next_s && next_s < stamp_s).count() > 1;
        }
        let resumed = |next_s: f64| {
            next_s > last_s && next_s - last_s < SURE_GAP_S && (stamp_s < last_s || next_s < stamp_s)
        };
        !continued || ahead().any(resumed)
    }

    fn advance(&mut self, row: &Stamped) -> f64 {
        let offset_s = self.offset_s.get_or_insert(-row.stamp_s);
        let (last_s, last_step_s) = self.last.unwrap_or((row.stamp_s, 0.0));
        let mut step_s = row.stamp_s - last_s;
        if !(0.0..MAX_GAP_S).contains(&step_s) {
            // Never nothing, so that rounding in the new offset cannot send the time back.
            step_s = if step_s < 0.0 { last_step_s.clamp(0.001, 1.0) } else { CLOSED_GAP_S };
            *offset_s += last_s + step_s - row.stamp_s;
            self.first_jump_line.get_or_insert(row.line);
        }
        self.last = Some((row.stamp_s, step_s));
        row.stamp_s + *offset_s
    }
}
