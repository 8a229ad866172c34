//! Pitch, level and the emotional colour of a voice.

mod mood;
mod ranges;
mod settings;

use crate::dsp::pitch::{HOP, PitchTracker, Spectrum};
use crate::dsp::ramp;
use mood::Mood;
pub use settings::Settings;

pub const LABELS: [&str; 9] =
    ["neutral", "calm", "joy", "sadness", "anger", "fear", "disgust", "love", "trust"];

/// What the other senses know. 0 is unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Body {
    pub breath_bpm: f32,
    pub breath_confidence: f32,
    pub heart_bpm: f32,
    pub heart_confidence: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// Speech or song is under way; short gaps are bridged.
    pub active: bool,
    /// 0 if unvoiced.
    pub pitch_hz: f32,
    /// 0 at -70 dBFS and without a voice, 1 at full scale.
    pub level: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Emotion {
    pub valence: f32,
    pub arousal: f32,
    pub confidence: f32,
    /// An index into `LABELS`.
    pub label: usize,
    pub scores: [f32; LABELS.len()],
}

pub struct Voice {
    spectrum: Spectrum,
    tracker: PitchTracker,
    table: ranges::Table,
    mood: Mood,
    reading: Reading,
    since_voiced_s: f32,
}

impl Voice {
    pub fn new(settings: &Settings) -> Self {
        Self {
            spectrum: Spectrum::new(),
            tracker: PitchTracker::new(),
            table: ranges::table(settings),
            mood: Mood::default(),
            reading: Reading::default(),
            since_voiced_s: 0.0,
        }
    }

    /// Takes 10 ms of finite mono sound at 16 kHz.
    pub fn handle_hop(&mut self, hop: &[f32; HOP]) {
        self.spectrum.push(hop);
        self.reading.pitch_hz = self.tracker.track(&self.spectrum);
        if self.reading.pitch_hz > 0.0 {
            self.since_voiced_s = 0.0;
            self.reading.active = true;
            self.reading.level = ramp(10.0 * self.spectrum.power().iter().sum::<f32>().log10(), -70.0, 0.0);
            self.mood.handle_verdict(ranges::judge(&self.table, self.reading.pitch_hz));
        }
    }

    /// To be called steadily, whether or not there is sound.
    pub fn step(&mut self, dt_s: f32, body: Body) {
        self.since_voiced_s += dt_s;
        if self.since_voiced_s > 0.3 {
            self.reading = Reading::default();
        }
        self.mood.step(dt_s, body);
    }

    pub fn reading(&self) -> Reading {
        self.reading
    }

    pub fn emotion(&self) -> Emotion {
        self.mood.emotion()
    }

    /// Forgets the speaker.
    pub fn reset(&mut self) {
        self.mood.forget_verdict();
    }
}

/// Writes what the emotion model sees of a recording, as CSV.
pub fn training_features(sound_16k: &[f32], out: &mut impl std::io::Write) -> std::io::Result<()> {
    let mut voice = Voice::new(&Settings::default());
    writeln!(out, "t_s,pitch_hz")?;
    for (index, hop) in sound_16k.as_chunks().0.iter().enumerate() {
        voice.handle_hop(hop);
        writeln!(out, "{:.2},{}", (index + 1) as f64 / 100.0, voice.reading.pitch_hz)?;
    }
    Ok(())
}
