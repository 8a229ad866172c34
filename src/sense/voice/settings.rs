use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::LABELS;
use crate::sense::within;

/// How a voice becomes an emotion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EmotionMapping {
    /// The voice against this speaker's own baseline.
    #[default]
    Speaker,
    /// The pitch looked up in a table.
    PitchRange,
}

/// Changes to one row of the pitch-range table. What is left out stays as it was.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RangeEdit {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low_hz: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high_hz: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valence: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arousal: Option<f32>,
}

/// The `[voice]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VoiceSettings {
    pub mapping: EmotionMapping,
    /// How long a label stands while the voice goes on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label_hold_s: Option<f32>,
    /// By label, as in `[voice.ranges.joy]`.
    pub ranges: BTreeMap<String, RangeEdit>,
}

impl VoiceSettings {
    /// A singer plays the pitch ranges, so their label follows at once.
    pub fn label_hold_s(&self) -> f32 {
        self.label_hold_s.unwrap_or(match self.mapping {
            EmotionMapping::Speaker => 15.0,
            EmotionMapping::PitchRange => 0.3,
        })
    }

    pub fn validate(&self) -> Result<(), String> {
        within("label_hold_s", self.label_hold_s(), 0.0..=600.0)?;
        if let Some(name) = self.ranges.keys().find(|name| !LABELS.contains(&name.as_str())) {
            return Err(format!("ranges has no label {name:?}; choose among {}", LABELS.join(", ")));
        }
        for (label, range) in LABELS.iter().zip(super::ranges::table(self)) {
            for (key, value, least, most) in [
                ("low_hz", range.low_hz, 0.0, 2000.0),
                ("high_hz", range.high_hz, range.low_hz, 2000.0),
                ("valence", range.valence, -1.0, 1.0),
                ("arousal", range.arousal, 0.0, 1.0),
            ] {
                if !(least..=most).contains(&value) {
                    return Err(format!("ranges.{label}.{key} must be from {least} to {most}, not {value}"));
                }
            }
        }
        Ok(())
    }
}
