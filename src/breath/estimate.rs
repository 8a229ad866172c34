use super::Phase;
use crate::dsp::ramp;

/// The health of one source. The numbers are sent over OSC and never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SourceState {
    /// Not asked for.
    #[default]
    Off = 0,
    /// Waiting for the device, or for something in its data that can be followed.
    Searching = 1,
    Live = 2,
    /// Data arrives but holds nothing: digital silence, a phone on a table, a strap off the skin.
    Silent = 3,
    /// Data is swamped: a loud room, a moving body, ragged beats.
    Disturbed = 4,
    /// Data came once and has stopped.
    Lost = 5,
}

impl SourceState {
    /// From its value as a signal.
    pub fn from_number(number: f32) -> Self {
        let on = [Self::Searching, Self::Live, Self::Silent, Self::Disturbed, Self::Lost];
        on.into_iter().find(|&state| f32::from(state as u8) == number).unwrap_or_default()
    }
}

/// What one sensor believes about the breath now. The default is "nothing known".
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub state: SourceState,
    pub phase: Phase,
    /// Lungs empty 0 to full 1.
    pub wave: f32,
    /// Out -1 to in 1.
    pub flow: f32,
    /// Size of the breath, 0 to 1; about 0.5 is usual for this person.
    pub depth: f32,
    /// Breaths a minute, or 0 if unknown.
    pub bpm: f32,
    /// 0 to 1, roughly the chance that phase and rate are right.
    pub confidence: f32,
    /// How far `wave` trails the body.
    pub delay_s: f32,
    /// This phase is a new breath although it goes the same way as the last: the one between was missed.
    pub is_repeat: bool,
}

impl Estimate {
    /// Loses most of its confidence while its data is overdue. A source is not called lost for a second or
    /// more, and another must be able to take over before a whole phase has been missed.
    pub fn fading(self, overdue_s: f32) -> Self {
        Self { confidence: self.confidence * (0.1 + 0.9 * ramp(overdue_s, 0.5, 0.25)), ..self }
    }
}
