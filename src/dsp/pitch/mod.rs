//! A live pitch tracker for speech and song, 60 to 1000 Hz, on 16 kHz sound.
//!
//! Each hop gives a few candidate pitches from the autocorrelation (after Boersma, 1993), and a Viterbi
//! search that may look three hops ahead picks among them and "unvoiced".

mod background;
mod candidates;
mod path;
mod spectrum;

use background::Background;
use candidates::Autocorrelation;
pub use path::LOOK_AHEAD_HOPS;
use path::Path;
pub use spectrum::{BIN_HZ, BINS, HOP, Spectrum};

/// Pitch is sought in the bins below 4 kHz.
const LOW_BINS: usize = 256;
/// The loudest recent voice is forgotten at 3 dB a second.
const PEAK_DECAY_PER_HOP: f32 = 0.993;

pub struct PitchTracker {
    background: Background,
    autocorrelation: Autocorrelation,
    path: Path,
    peak_power: f32,
}

impl PitchTracker {
    pub fn new() -> Self {
        Self {
            background: Background::new(),
            autocorrelation: Autocorrelation::new(),
            path: Path::default(),
            peak_power: 0.0,
        }
    }

    /// Takes each hop's spectrum. Returns the pitch in Hz, or 0, of the one `LOOK_AHEAD_HOPS` before.
    pub fn track(&mut self, spectrum: &Spectrum) -> f32 {
        let mut power = [0.0; LOW_BINS];
        power.copy_from_slice(&spectrum.power()[..LOW_BINS]);
        self.background.remove_from(&mut power);
        let candidates = self.autocorrelation.candidates(&power);
        let total: f32 = power.iter().sum();
        self.peak_power = (self.peak_power * PEAK_DECAY_PER_HOP).max(total).max(1e-12);
        let unvoiced = 0.5 + crate::dsp::ramp(10.0 * (total / self.peak_power).log10(), -25.0, -40.0);
        self.path.step(&candidates, unvoiced)
    }
}
