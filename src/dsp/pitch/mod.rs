//! A live pitch tracker for speech and song, 60 to 1000 Hz, on 16 kHz sound.
//!
//! Each hop gives a few candidate pitches from the autocorrelation (after Boersma, 1993), and a Viterbi
//! search that may look three hops ahead picks among them and "unvoiced".

mod background;
mod candidates;
mod path;
mod spectrum;
#[cfg(test)]
pub mod synth;

use std::sync::LazyLock;

use super::ramp;
use background::Background;
use candidates::Autocorrelation;
pub use path::LOOK_AHEAD_HOPS;
use path::Path;
pub use spectrum::{BIN_HZ, BINS, HOP, PitchSpectrum};

/// Pitch is sought in the bins below 4 kHz.
const LOW_BINS: usize = 256;
/// 60 to 1500 Hz, where a vowel is loud and a hiss is not.
const VOWEL_BINS: std::ops::Range<usize> = 4..96;
/// The strength of "unvoiced". It grows by half as the sound falls this far under the recent voice.
const UNVOICED_STRENGTH: f32 = 0.38;
const FADE_DB: (f32, f32) = (-15.0, -35.0);
/// The loudest recent voice is forgotten at 4 dB a second.
const PEAK_DECAY_PER_HOP: f32 = 0.99;
/// Breath can pass for a rough voice but hardly for a clear one, so an utterance must begin clearly
/// and be clear again within this time.
const TRUST_HOPS: u32 = 50;
const ONSET_CLARITY: f32 = 0.76;
const ZIGZAG_COST: f32 = 8.0;

static AUTOCORRELATION: LazyLock<Autocorrelation> = LazyLock::new(Autocorrelation::new);

/// The voice at one hop. The default is unvoiced.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pitch {
    pub hz: f32,
    /// 1 for a perfectly periodic sound; less for a rough or breathy one.
    pub clarity: f32,
}

pub struct PitchTracker {
    background: Background,
    path: Path,
    peak_power: f32,
    trust_hops: u32,
}

impl PitchTracker {
    pub fn new() -> Self {
        Self { background: Background::new(), path: Path::default(), peak_power: 0.0, trust_hops: 0 }
    }

    /// Takes each hop's spectrum, and returns the pitch of the one `LOOK_AHEAD_HOPS` before.
    pub fn track(&mut self, spectrum: &PitchSpectrum) -> Pitch {
        let mut power = [0.0; LOW_BINS];
        power.copy_from_slice(&spectrum.power()[..LOW_BINS]);
        let background = self.background.remove_from(&mut power);
        let candidates = AUTOCORRELATION.candidates(&power, background);

        let vowel_power = power[VOWEL_BINS].iter().sum::<f32>() + 1e-20;
        self.peak_power = (self.peak_power * PEAK_DECAY_PER_HOP).max(1e-20);
        // Only a voice sets the peak, or a slammed door would hide the next words.
        if candidates.iter().any(|candidate| candidate.pitch.clarity > 0.6) {
            self.peak_power = self.peak_power.max(vowel_power);
        }
        let fade = ramp(10.0 * (vowel_power / self.peak_power).log10(), FADE_DB.0, FADE_DB.1);
        let [ahead @ .., pitch] = self.path.step(&candidates, UNVOICED_STRENGTH + 0.5 * fade);

        let is_clear = pitch.hz > 0.0 && is_surely_voice(&ahead);
        self.trust_hops = if is_clear { TRUST_HOPS } else { self.trust_hops.saturating_sub(1) };
        if self.trust_hops > 0 { pitch } else { Pitch::default() }
    }
}

/// 0 to 1: how far a pitch is among the airway's resonances. More is asked there; a real voice that high
/// is very clear.
fn highness(hz: f32) -> f32 {
    ramp(hz, 300.0, 450.0)
}

fn is_surely_voice(hops: &[Pitch; LOOK_AHEAD_HOPS]) -> bool {
    // A voice holds or glides, while the pitch of narrow noise, such as wind on a microphone, zigzags.
    let [after, middle, before] = hops.map(|pitch| pitch.hz);
    let zigzag = (after - 2.0 * middle + before).abs() / middle.max(1.0);
    // A window holds few periods of a low pitch, and rumble can repeat that often by chance.
    let needed = |hz| ONSET_CLARITY + 0.15 * highness(hz) + 0.12 * ramp(hz, 100.0, 70.0);
    hops.iter().map(|pitch| pitch.clarity - needed(pitch.hz)).sum::<f32>() > ZIGZAG_COST * zigzag
}

#[cfg(test)]
mod tests;
