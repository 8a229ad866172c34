//! Decides when a routine's step gets a marker in the recording.

use crate::engine::signals::Signal;
use crate::engine::{Frames, Name};

/// The marker that follows a routine's last step.
pub const ROUTINE_END: &str = "End of the routine";

/// Follows the person who is furthest on, so that a class gets one marker for each step.
#[derive(Default)]
pub struct StepMarks {
    step: f32,
    routine: String,
}

impl StepMarks {
    /// Returns the marker that is due.
    pub fn follow(&mut self, frames: &Frames) -> Option<Name> {
        let all = frames.people.iter().map(|(_, frame)| frame);
        let leader = all.max_by_key(|frame| frame.number(Signal::PacerStep) as u32)?;
        let (step, routine) = (leader.number(Signal::PacerStep), leader.text(Signal::RoutineName));
        if step == self.step && (step == 0.0 || routine == self.routine) {
            return None;
        }
        *self = Self { step, routine: routine.into() };
        Some(leader.step_title().as_deref().unwrap_or(ROUTINE_END).into())
    }
}
