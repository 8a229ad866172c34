//! Whether the input can hold breath at all: not digital silence, and not drowned.

use super::evidence::FRAME_S;
use crate::dsp::ease;

/// A noise gate gives exact zeros too, so during breathing they must outlast any pause.
const SILENT_AFTER_S: f32 = 2.0;
const SILENT_AFTER_BREATH_S: f32 = 8.0;
/// With no breath to compare it to, a room this loud in the breath band leaves no space for one.
const LOUD_DBFS: f32 = -38.0;
/// The room must be loud this long, and then calm this long, for the state to change.
const SETTLE_S: f32 = 3.0;

#[derive(Default)]
pub struct Room {
    zeros_s: f32,
    /// Mean level of the frames that are neither breath nor speech, and of those that are breath.
    other_db: Option<f32>,
    breath_db: Option<f32>,
    breath_heard_s: f32,
    disagreed_s: f32,
    too_loud: bool,
}

/// What a frame was taken to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Heard {
    Zeros,
    Breath,
    Speech,
    Other,
}

impl Room {
    /// `following` is whether a steady rhythm is being heard in spite of the room.
    pub fn step(&mut self, heard: Heard, level_db: f32, following: bool) {
        self.zeros_s = if heard == Heard::Zeros { (self.zeros_s + FRAME_S).min(1e3) } else { 0.0 };
        match heard {
            Heard::Breath if following => {
                self.breath_heard_s = (self.breath_heard_s + FRAME_S).min(SETTLE_S);
                ease(self.breath_db.get_or_insert(level_db), level_db, FRAME_S, 4.0);
            }
            Heard::Other | Heard::Zeros => {
                ease(self.other_db.get_or_insert(level_db), level_db, FRAME_S, 1.5)
            }
            Heard::Breath | Heard::Speech => {}
        }
        let limit_db = self.breath_db.filter(|_| self.breath_heard_s >= SETTLE_S).unwrap_or(LOUD_DBFS);
        let is_loud = !following && self.other_db.is_some_and(|other_db| other_db > limit_db);
        self.disagreed_s = if is_loud == self.too_loud { 0.0 } else { self.disagreed_s + FRAME_S };
        if self.disagreed_s > SETTLE_S || following {
            self.too_loud = is_loud;
        }
    }

    pub fn is_silent(&self, breathing: bool) -> bool {
        self.zeros_s > if breathing { SILENT_AFTER_BREATH_S } else { SILENT_AFTER_S }
    }

    /// Whether the input has been exact zeros for longer than a gate's usual pause.
    pub fn is_blank(&self) -> bool {
        self.zeros_s > SILENT_AFTER_S
    }

    pub fn is_too_loud(&self) -> bool {
        self.too_loud
    }
}
