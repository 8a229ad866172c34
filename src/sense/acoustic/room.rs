//! Whether the input can hold breath at all: not digital silence, and not drowned.

use super::evidence::FRAME_S;
use crate::dsp::{History, ease, ramp};

/// Exact zeros for this long are a muted input. A noise gate gives them in every pause, so behind one they
/// must outlast a pause.
const SILENT_AFTER_S: f32 = 2.0;
const SILENT_BEHIND_GATE_S: f32 = 10.0;
/// Zeros this long are more than a dropped buffer.
const BLANK_S: f32 = 0.1;
/// With no breath to compare it to, a room this loud in the breath band leaves no space for one.
const LOUD_DBFS: f32 = -38.0;
/// The room must be loud this long, and then calm this long, for the state to change.
const SETTLE_S: f32 = 3.0;
/// The breath's level is sampled this often; the history is 16 s of breath sound.
const SAMPLE_EVERY_FRAMES: u32 = 25;

#[derive(Default)]
pub struct RoomNoise {
    zeros_s: f32,
    /// How many runs of zeros have ended in sound since the input was last silent.
    gaps: u8,
    /// Mean level of the frames that are neither breath nor speech.
    other_db: Option<f32>,
    breath_db: History<32>,
    breath_frames: u32,
    /// Running means of the breath's level, and more quickly of the pauses'.
    levels_db: [Option<f32>; 2],
    disagreed_s: f32,
    too_loud: bool,
}

/// What a frame was taken to be.
#[derive(Clone, Copy, PartialEq)]
pub enum FrameClass {
    Zeros,
    Breath,
    Speech,
    Other,
}

impl RoomNoise {
    /// `following` is whether a steady rhythm is being heard in spite of the room.
    pub fn step(&mut self, heard: FrameClass, level_db: f32, following: bool) {
        if heard != FrameClass::Zeros && self.is_blank() {
            self.gaps = if self.zeros_s > SILENT_BEHIND_GATE_S { 1 } else { self.gaps.saturating_add(1) };
        }
        self.zeros_s = if heard == FrameClass::Zeros { (self.zeros_s + FRAME_S).min(1e3) } else { 0.0 };
        if let Some(index) = [FrameClass::Breath, FrameClass::Other].iter().position(|kind| *kind == heard) {
            ease(self.levels_db[index].get_or_insert(level_db), level_db, FRAME_S, [4.0, 0.4][index]);
        }
        match heard {
            FrameClass::Breath if following => {
                self.breath_frames = (self.breath_frames + 1) % SAMPLE_EVERY_FRAMES;
                if self.breath_frames == 0 {
                    self.breath_db.push(level_db);
                }
            }
            FrameClass::Other | FrameClass::Zeros => {
                ease(self.other_db.get_or_insert(level_db), level_db, FRAME_S, 1.5)
            }
            FrameClass::Breath | FrameClass::Speech => {}
        }
        let limit_db =
            || self.breath_db.quantile(0.5).filter(|_| self.breath_db.len() > 5).unwrap_or(LOUD_DBFS);
        let is_loud = !following && self.other_db.is_some_and(|other_db| other_db > limit_db());
        self.disagreed_s = if is_loud == self.too_loud { 0.0 } else { self.disagreed_s + FRAME_S };
        if self.disagreed_s > SETTLE_S || following {
            self.too_loud = is_loud;
        }
    }

    pub fn without_breath(self) -> Self {
        Self { breath_db: History::default(), levels_db: [None, self.levels_db[1]], ..self }
    }

    /// From 0 while pauses are far quieter than this person's breath, to 1 when they would cover it.
    pub fn masking(&self) -> f32 {
        let [Some(breath_db), Some(pause_db)] = self.levels_db else { return 0.0 };
        ramp(pause_db - breath_db, -10.0, 6.0)
    }

    /// From 0 to 1 as a sound grows too loud to be this person's breath.
    pub fn excess(&self, level_db: f32) -> f32 {
        let loud_db = self.breath_db.quantile(0.7).filter(|_| self.breath_db.len() > 5);
        loud_db.map_or(0.0, |loud_db| ramp(level_db - loud_db, 15.0, 25.0))
    }

    fn is_blank(&self) -> bool {
        self.zeros_s > BLANK_S
    }

    fn has_gate(&self) -> bool {
        self.gaps >= 2
    }

    /// `breathing` is whether a breath was heard before the zeros.
    pub fn is_silent(&self, breathing: bool) -> bool {
        let patience_s = match (breathing, self.has_gate()) {
            (true, true) => SILENT_BEHIND_GATE_S,
            (true, false) => 2.0 * SILENT_AFTER_S,
            (false, _) => SILENT_AFTER_S,
        };
        self.zeros_s > patience_s
    }

    /// Whether the zeros are too many to be called a pause after an inhale.
    pub fn rules_out_a_hold(&self) -> bool {
        if self.has_gate() { self.zeros_s > SILENT_AFTER_S } else { self.is_blank() }
    }

    pub fn is_too_loud(&self) -> bool {
        self.too_loud
    }
}
