//! A live pitch tracker for speech and song, 60 to 1000 Hz, on 16 kHz sound.
//!
//! Each hop gives a few candidate pitches from the autocorrelation (after Boersma, 1993), and a Viterbi
//! search that may look three hops ahead picks among them and "unvoiced".

mod background;
mod candidates;
mod spectrum;
#[cfg(test)]
pub mod synth;
mod viterbi;

use std::sync::LazyLock;

use super::ramp;
use background::MinimumStatistics;
use candidates::CandidateFinder;
pub use spectrum::{BIN_HZ, BINS, HOP, PitchSpectrum};
pub use viterbi::LOOK_AHEAD_HOPS;
use viterbi::Viterbi;

/// Pitch is sought in the bins below 4 kHz.
const LOW_BINS: usize = 256;
/// 60 to 1500 Hz, where a vowel is loud and a hiss is not.
const VOWEL_BINS: std::ops::Range<usize> = 4..96;
/// The strength of "unvoiced". It grows by 0.5 as the sound falls from `FADE_START_DB` to `FADE_END_DB` under the recent voice.
const UNVOICED_STRENGTH: f32 = 0.38;
const FADE_START_DB: f32 = -15.0;
const FADE_END_DB: f32 = -35.0;
/// The loudest recent voice is forgotten at 4 dB a second.
const PEAK_DECAY_PER_HOP: f32 = 0.99;
/// Breath can pass for a rough voice but hardly for a clear one, so an utterance must begin clearly
/// and be clear again within this time.
const VOICE_HOLD_HOPS: u32 = 50;
const ONSET_CLARITY: f32 = 0.76;
const ZIGZAG_COST: f32 = 8.0;

static CANDIDATE_FINDER: LazyLock<CandidateFinder> = LazyLock::new(CandidateFinder::new);

/// The voice at one hop. The default is unvoiced.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pitch {
    pub hz: f32,
    /// 1 for a perfectly periodic sound; less for a rough or breathy one.
    pub clarity: f32,
}

pub struct PitchTracker {
    background: MinimumStatistics,
    viterbi: Viterbi,
    peak_power: f32,
    voice_hold_hops: u32,
}

impl PitchTracker {
    pub fn new() -> Self {
        Self {
            background: MinimumStatistics::new(),
            viterbi: Viterbi::default(),
            peak_power: 0.0,
            voice_hold_hops: 0,
        }
    }

    /// Takes each hop's spectrum, and returns the pitch of the one `LOOK_AHEAD_HOPS` before.
    pub fn track(&mut self, spectrum: &PitchSpectrum) -> Pitch {
        let mut power = [0.0; LOW_BINS];
        power.copy_from_slice(&spectrum.power()[..LOW_BINS]);
        let background = self.background.remove_from(&mut power);
        let candidates = CANDIDATE_FINDER.candidates(&power, background);

        let vowel_power = power[VOWEL_BINS].iter().sum::<f32>() + 1e-20;
        self.peak_power = (self.peak_power * PEAK_DECAY_PER_HOP).max(1e-20);
        // Only a voice sets the peak, or a slammed door would hide the next words.
        if candidates.iter().any(|candidate| candidate.pitch.clarity > 0.6) {
            self.peak_power = self.peak_power.max(vowel_power);
        }
        let fade = ramp(10.0 * (vowel_power / self.peak_power).log10(), FADE_START_DB, FADE_END_DB);
        let [ahead @ .., pitch] = self.viterbi.step(&candidates, UNVOICED_STRENGTH + 0.5 * fade);

        let is_clear = pitch.hz > 0.0 && is_surely_voice(&ahead);
        self.voice_hold_hops =
            if is_clear { VOICE_HOLD_HOPS } else { self.voice_hold_hops.saturating_sub(1) };
        if self.voice_hold_hops > 0 { pitch } else { Pitch::default() }
    }
}

/// 0 to 1: how far a pitch is among the airway's resonances. A voice must be clearer there,
/// as a real one that high is.
fn resonance_risk(hz: f32) -> f32 {
    ramp(hz, 300.0, 450.0)
}

fn is_surely_voice(hops: &[Pitch; LOOK_AHEAD_HOPS]) -> bool {
    // A voice holds or glides, while the pitch of narrow noise, such as wind on a microphone, zigzags.
    let [after, middle, before] = hops.map(|pitch| pitch.hz);
    let zigzag = (after - 2.0 * middle + before).abs() / middle.max(1.0);
    // A window holds few periods of a low pitch, and rumble can repeat that often by chance.
    let needed = |hz| ONSET_CLARITY + 0.15 * resonance_risk(hz) + 0.12 * ramp(hz, 100.0, 70.0);
    hops.iter().map(|pitch| pitch.clarity - needed(pitch.hz)).sum::<f32>() > ZIGZAG_COST * zigzag
}

#[cfg(test)]
mod tests;
