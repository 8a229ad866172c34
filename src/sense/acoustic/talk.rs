//! Breath while someone speaks or sings: the inhales are in the gaps.

use super::evidence::{Evidence, FRAME_S};
use crate::dsp::ease;

/// Stops and word breaks are shorter than this, and ASCENDED's shortest breath gap is as long.
const MIN_GAP_S: f32 = 0.2;
/// A longer silence ends the talk.
const MAX_GAP_S: f32 = 3.0;

#[derive(Default)]
pub struct Talk {
    /// The share of the last seconds that sounded like speech.
    share: f32,
    gap_s: f32,
}

impl Talk {
    /// Returns whether a phrase is under way, and makes the evidence of a gap lean towards an inhale.
    pub fn step(&mut self, evidence: &mut Evidence, voiced: bool) -> bool {
        ease(&mut self.share, evidence.speech, FRAME_S, 1.5);
        let in_talk = self.share > 0.2 && self.gap_s < MAX_GAP_S;
        // A pitch alone may be an instrument; it only carries on what the model has heard as a voice.
        let sounding = evidence.speech > 0.5 || (voiced && in_talk && evidence.breath < 0.5);
        self.gap_s = if sounding { 0.0 } else { (self.gap_s + FRAME_S).min(MAX_GAP_S) };
        in_talk && self.gap_s < MIN_GAP_S && evidence.breath < 0.5
    }
}
