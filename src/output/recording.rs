//! The recorder as a sink. Besides the rows of signals, the hub gives it each input.

use super::{SendReason, Sink};
use crate::engine::{Frames, STEP_HZ};
use crate::recording::{Entry, Recorder};

/// `signals.csv` has a row every second step.
const STEPS_PER_ROW: i64 = 2;

/// Holds the recorder while a recording runs.
#[derive(Default)]
pub struct RecordingSink(pub Option<Recorder>);

impl RecordingSink {
    /// A failed write ends the recording.
    pub fn write(&mut self, t_s: f64, entry: Entry) {
        if self.0.as_mut().is_some_and(|recorder| !recorder.write(t_s, entry)) {
            self.0 = None;
        }
    }

    pub fn is_active(&self) -> bool {
        self.0.is_some()
    }
}

impl Sink for RecordingSink {
    fn wants(&self, now_s: f64, reason: SendReason) -> bool {
        let step = (now_s * f64::from(STEP_HZ)).round() as i64;
        self.is_active() && reason == SendReason::Step && step % STEPS_PER_ROW == 0
    }

    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, _: SendReason) {
        if group == frames.people.len() {
            self.write(now_s, Entry::Signals(frames.clone()));
        }
    }

    fn close(&mut self, _: &Frames) {
        self.0.take().into_iter().for_each(Recorder::finish);
    }
}
