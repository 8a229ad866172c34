//! What a sensor reports, and the trait that all sensors implement.

use super::{Phase, TrustFeatures};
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
    /// Data is swamped: a loud room, a moving body, irregular beats.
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

/// A sensor's polarity: whether it can tell in from out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    /// It can, with this chance of being right. Only the user inverts such a source.
    Known(f32),
    /// Its wave may be inverted. Holds the sensor's own log odds that the wave rises on the inhale; 0 for no
    /// evidence.
    Arbitrary(f32),
}

impl Default for Direction {
    fn default() -> Self {
        Self::Arbitrary(0.0)
    }
}

/// The longest breath hold that is followed, with a margin.
pub const MAX_HOLD_S: f32 = 310.0;

/// What a sensor can say about whether anybody is there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BodyEvidence {
    /// The chance that it senses a body now.
    pub chance: f32,
    /// How long a body that was sensed may go undetected before it counts as gone.
    pub timeout_s: f32,
}

impl BodyEvidence {
    /// A chance that is enough to keep a visit going, but not to begin one.
    pub const PERHAPS: f32 = 0.6;
}

impl Default for BodyEvidence {
    /// The sensor is off the body or not sending. It may only have been lifted briefly, or the network may have a
    /// gap.
    fn default() -> Self {
        Self { chance: 0.0, timeout_s: 6.5 }
    }
}

/// What one sensor knows of the breath now. The default is "nothing known".
///
/// This is the contract between the sensors and fusion:
///
/// - Every number is finite and within its stated range.
/// - The wave, the phase, the rate and the body are each given as soon as that one is known. A phase comes
///   with a wave.
/// - Chances are calibrated so that sources can be compared. They leave out the chance of being upside down.
/// - A sensor reports what its own samples show. It knows of no other sensor, takes neither `/flip` nor
///   `/sync`, and does not smooth for looks, so its wave may have corners and steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub state: SourceState,

    /// Whether the fields from here to `direction` mean anything.
    pub has_wave: bool,
    /// Lungs empty 0 to full 1.
    pub wave: f32,
    /// How far `wave` is likely to be from the lungs.
    pub wave_error: f32,
    /// Out -1 to in 1.
    pub flow: f32,
    /// The lung volume in this person's usual breaths, with an arbitrary offset. It may drift, but never steps.
    /// None until the size of the usual breath is known.
    pub volume: Option<f32>,
    /// How far `wave` trails the body; negative if it runs ahead.
    pub delay_s: f32,
    pub direction: Direction,

    pub phase: Phase,
    /// The chance that `phase` is right.
    pub phase_chance: f32,
    /// The flow of this inhale or exhale has died away, and the lungs are at their top or bottom.
    pub is_at_end: bool,
    /// This phase is a new breath although it goes the same way as the last: the one between was missed.
    pub is_repeat: bool,

    /// Breaths a minute, or 0 if unknown.
    pub bpm: f32,
    /// The chance that `bpm` is right to within 2.
    pub rate_chance: f32,
    /// The inputs from which the chances were computed. Only calibration reads them.
    pub trust_features: TrustFeatures,

    pub body: BodyEvidence,
    /// How long the sensor has been where it is; 0 if it does not say. When this steps back, the cycle restarts.
    pub placed_s: f32,
    /// How long the sensor has kept its orientation; 0 if it does not say. When this steps back, its polarity is
    /// unknown again.
    pub oriented_s: f32,
}

/// What every sensor of breath offers. Each takes its own kind of sample besides.
pub trait BreathSensor {
    /// Call it every 10 ms.
    fn step(&mut self, now_s: f64);

    fn estimate(&self) -> Estimate;

    /// Forgets all that was learnt. Somebody may still be at the sensor.
    fn reset(&mut self);
}

impl Estimate {
    /// An estimate with only a state.
    pub fn only(state: SourceState) -> Self {
        Self { state, ..Self::default() }
    }

    /// The same moment with in and out exchanged.
    pub fn flipped(self) -> Self {
        Self {
            phase: self.phase.flipped(),
            wave: 1.0 - self.wave,
            flow: -self.flow,
            volume: self.volume.map(|volume| -volume),
            ..self
        }
    }

    /// Interpolates the wave, the flow and the volume: a `share` of 0 gives those of `other`, and 1 those of
    /// `self`.
    pub fn interpolated_from(self, other: &Self, share: f32) -> Self {
        if !(self.has_wave && other.has_wave) {
            return self;
        }
        let between = |from: f32, to: f32| from + share * (to - from);
        let (wave, flow) = (between(other.wave, self.wave), between(other.flow, self.flow));
        let volume = self.volume.map(|own| between(other.volume.unwrap_or(own), own));
        Self { wave, flow, volume, ..self }
    }

    /// Lowers the confidence while data is overdue. A source is not declared lost for a second or more, and another
    /// must be able to take over before a whole phase has been missed.
    pub fn fading(self, overdue_s: f32) -> Self {
        let lost = 0.9 * ramp(overdue_s, 0.25, 0.5);
        let [phase_chance, rate_chance] =
            [self.phase_chance, self.rate_chance].map(|chance| chance * (1.0 - lost));
        Self { phase_chance, rate_chance, wave_error: self.wave_error + lost, ..self }
    }
}
