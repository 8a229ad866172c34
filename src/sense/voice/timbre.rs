//! The colour of one voiced hop. All but `level_db` are ratios, and so free of the microphone's gain.

use crate::dsp::pitch::{BIN_HZ, BINS, Pitch};

const BANDS: usize = 14;
/// In bins of 15.6 Hz; about evenly spaced to the ear from 60 Hz to 7.5 kHz.
const BAND_EDGES: [usize; BANDS + 1] = [4, 16, 26, 38, 52, 68, 88, 112, 140, 174, 214, 262, 320, 392, 480];

#[derive(Clone, Copy, Debug)]
pub struct VoiceTimbre {
    /// Above 100 Hz.
    pub semitones: f32,
    /// Harmonics against noise.
    pub harmonicity_db: f32,
    pub level_db: f32,
    /// 1-5 kHz against what lies below. It rises with vocal effort.
    pub brightness_db: f32,
    /// Above 400 Hz against below.
    pub openness_db: f32,
    /// Above 4 kHz against the whole.
    pub high_band_db: f32,
    /// The first harmonic against the second: high when breathy, low when pressed.
    pub breathiness_db: f32,
    bands_db: [f32; BANDS],
}

impl VoiceTimbre {
    pub fn new(pitch: Pitch, power: &[f32; BINS]) -> Self {
        let bands: [f32; BANDS] =
            std::array::from_fn(|band| power[BAND_EDGES[band]..BAND_EDGES[band + 1]].iter().sum());
        let total: f32 = bands.iter().sum();
        // A floor 60 dB down keeps empty bands, as on a telephone line, from swinging wildly.
        let db = |power: f32| decibels(power + 1e-6 * total);
        let span_db = |from: usize, to: usize| db(bands[from..to].iter().sum());
        let harmonic_db = |number: f32| db(power[(number * pitch.hz / BIN_HZ + 0.5) as usize]);
        let level_db = db(total);
        Self {
            semitones: 12.0 * (pitch.hz / 100.0).log2(),
            harmonicity_db: -decibels(1.01 - pitch.clarity),
            level_db,
            brightness_db: span_db(5, 12) - span_db(0, 5),
            openness_db: span_db(2, BANDS) - span_db(0, 2),
            high_band_db: span_db(11, BANDS) - level_db,
            breathiness_db: (harmonic_db(1.0) - harmonic_db(2.0)).clamp(-20.0, 25.0),
            bands_db: bands.map(db),
        }
    }

    /// The mean change of the bands.
    pub fn flux_db(&self, before: &Self) -> f32 {
        self.bands_db.iter().zip(before.bands_db).map(|(now, before)| (now - before).abs()).sum::<f32>()
            / BANDS as f32
    }
}

pub fn decibels(power: f32) -> f32 {
    10.0 / std::f32::consts::LN_10 * (power + 1e-20).ln()
}
