//! ASCENDED's mapping: each label owns a range of pitch.

use super::smoother::EmotionEstimate;
use super::{LABELS, VoiceSettings};
use crate::dsp::ramp;

#[derive(Clone, Copy, Debug)]
pub struct PitchRange {
    pub low_hz: f32,
    pub high_hz: f32,
    pub valence: f32,
    pub arousal: f32,
}

pub type RangeTable = [PitchRange; LABELS.len()];

const fn range(low_hz: f32, high_hz: f32, valence: f32, arousal: f32) -> PitchRange {
    PitchRange { low_hz, high_hz, valence, arousal }
}

/// In the order of `LABELS`.
pub const PUBLISHED: RangeTable = [
    range(90.0, 130.0, 0.0, 0.4),
    range(85.0, 195.0, 0.8, 0.25),
    range(160.0, 180.0, 1.0, 0.9),
    range(90.0, 170.0, -1.0, 0.2),
    range(120.0, 300.0, -1.0, 0.9),
    range(300.0, 500.0, -1.0, 0.9),
    range(170.0, 230.0, -1.0, 0.5),
    range(150.0, 250.0, 1.0, 0.55),
    range(130.0, 200.0, 0.8, 0.5),
];

/// The published table with the user's changes.
pub fn table(settings: &VoiceSettings) -> RangeTable {
    std::array::from_fn(|label| {
        let PitchRange { low_hz, high_hz, valence, arousal } = PUBLISHED[label];
        let edit = settings.ranges.get(LABELS[label]).copied().unwrap_or_default();
        PitchRange {
            low_hz: edit.low_hz.unwrap_or(low_hz),
            high_hz: edit.high_hz.unwrap_or(high_hz),
            valence: edit.valence.unwrap_or(valence),
            arousal: edit.arousal.unwrap_or(arousal),
        }
    })
}

/// A pitch far from every range is neutral, without confidence.
pub fn classify(table: &RangeTable, pitch_hz: f32) -> EmotionEstimate {
    let scores = table.map(|PitchRange { low_hz, high_hz, .. }| {
        let margin_hz = (0.15 * (high_hz - low_hz)).max(10.0);
        let inside = ramp((low_hz - pitch_hz).max(pitch_hz - high_hz), margin_hz, 0.0);
        // Ranges overlap. Favouring the nearest centre gives every label some pitch at which it wins.
        let off_centre = (2.0 * pitch_hz - low_hz - high_hz).abs() / (high_hz - low_hz + 2.0 * margin_hz);
        inside * (1.0 - 0.5 * off_centre.min(1.0))
    });
    let label = super::smoother::strongest(&scores);
    let PitchRange { valence, arousal, .. } = table[label];
    EmotionEstimate { valence, arousal, confidence: 0.5 * scores[label], scores, evidence: 1.0 }
}
