//! The voice: 10 ms hops at 16 kHz in; pitch, level, valence, arousal and a label out.
//!
//! Each hop's pitch and spectrum give voice-quality features (`timbre`), whose running moments describe the `Phrase`. Ten
//! times a second the phrase is compared with the speaker's own baseline, and multinomial logistic regression classifies the
//! difference (`model`). A table of pitch ranges can take its place (`ranges`). `smoother` steadies the result.

mod model;
mod phrase;
mod ranges;
mod settings;
mod smoother;
mod speaker;
mod timbre;
mod weights;

use std::io::{self, Write};

use crate::dsp::pitch::{BINS, HOP, LOOK_AHEAD_HOPS, PitchSpectrum, PitchTracker};
use crate::dsp::ramp;
use phrase::{FEATURE_NAMES, Phrase};
use settings::EmotionMapping;
pub use settings::VoiceSettings;
use smoother::EmotionSmoother;
use speaker::{BaselineDeviation, SpeakerBaseline};
use timbre::VoiceTimbre;

pub const LABELS: [&str; 9] =
    ["neutral", "calm", "joy", "sadness", "anger", "fear", "disgust", "love", "trust"];

/// The hops in `speaker::TICK_S`.
const TICK_HOPS: u32 = 10;
/// A voice is active after this many voiced hops, which a squeak or the catch of a breath does not reach,
/// and stays so over gaps as long as any consonant.
const ONSET_HOPS: u32 = 8;
const BRIDGE_HOPS: u32 = 30;
/// Longer than any audio driver's block.
const STALL_S: f32 = 0.3;
/// The share of the way to the latest level that each hop goes.
const LEVEL_FOLLOW: f32 = 0.25;

/// What the other senses know. 0 is unknown.
#[derive(Clone, Copy, Debug, Default)]
pub struct BodyRates {
    pub breath_bpm: f32,
    pub breath_confidence: f32,
    pub heart_bpm: f32,
    pub heart_confidence: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VoiceReading {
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
    /// `None` with the default mapping.
    table: Option<ranges::RangeTable>,
    spectrum: PitchSpectrum,
    /// A ring of spectra that wait for their pitch; `oldest` is the one it is given for.
    waiting: Box<[[f32; BINS]; LOOK_AHEAD_HOPS + 1]>,
    oldest: usize,
    tracker: PitchTracker,
    phrase: Phrase,
    speaker: SpeakerBaseline,
    smoother: EmotionSmoother,
    reading: VoiceReading,
    voiced_hops: u32,
    bridge_hops: u32,
    tick_hops: u32,
    /// The latest pitch within this tick.
    tick_pitch_hz: Option<f32>,
    since_hop_s: f32,
}

impl Voice {
    pub fn new(settings: &VoiceSettings) -> Self {
        Self {
            table: (settings.mapping == EmotionMapping::PitchRange).then(|| ranges::table(settings)),
            spectrum: PitchSpectrum::new(),
            waiting: Box::new([[0.0; BINS]; LOOK_AHEAD_HOPS + 1]),
            oldest: 0,
            tracker: PitchTracker::new(),
            phrase: Phrase::default(),
            speaker: SpeakerBaseline::default(),
            smoother: EmotionSmoother::new(settings.label_hold_s()),
            reading: VoiceReading::default(),
            voiced_hops: 0,
            bridge_hops: 0,
            tick_hops: 0,
            tick_pitch_hz: None,
            since_hop_s: 0.0,
        }
    }

    /// Takes over the sound under way and the room's background. The emotion eases to rest from where it is.
    pub fn inherit(&mut self, before: Self) {
        (self.spectrum, self.waiting, self.oldest) = (before.spectrum, before.waiting, before.oldest);
        (self.tracker, self.smoother, self.since_hop_s) =
            (before.tracker, before.smoother, before.since_hop_s);
        self.smoother.forget_estimate();
    }

    /// Takes 10 ms of finite mono sound at 16 kHz.
    pub fn handle_hop(&mut self, hop: &[f32; HOP]) {
        let Some((pitch_hz, deviation)) = self.extract_features(hop) else { return };
        let estimate = match &self.table {
            Some(table) => Some(ranges::classify(table, pitch_hz)),
            None => deviation.as_ref().map(model::classify),
        };
        if let Some(estimate) = estimate {
            self.smoother.handle_estimate(estimate);
        }
    }

    /// At the end of each tick with voice in it, returns what the two mappings judge.
    fn extract_features(&mut self, hop: &[f32; HOP]) -> Option<(f32, Option<BaselineDeviation>)> {
        self.since_hop_s = 0.0;
        self.spectrum.push(hop);
        self.waiting[self.oldest] = *self.spectrum.power();
        self.oldest = (self.oldest + 1) % self.waiting.len();
        let pitch = self.tracker.track(&self.spectrum);
        let timbre = (pitch.hz > 0.0).then(|| VoiceTimbre::new(pitch, &self.waiting[self.oldest]));
        self.phrase.handle_hop(timbre);
        self.update_reading(pitch.hz, timbre.map(|timbre| timbre.level_db));

        if self.reading.active && pitch.hz > 0.0 {
            self.tick_pitch_hz = Some(pitch.hz);
        }
        self.tick_hops = (self.tick_hops + 1) % TICK_HOPS;
        if self.tick_hops > 0 {
            return None;
        }
        let Some(pitch_hz) = self.tick_pitch_hz.take() else {
            self.speaker.handle_silent_tick(&self.phrase);
            return None;
        };
        Some((pitch_hz, self.speaker.handle_voiced_tick(&self.phrase)))
    }

    fn update_reading(&mut self, pitch_hz: f32, voiced_level_db: Option<f32>) {
        if voiced_level_db.is_some() {
            (self.voiced_hops, self.bridge_hops) = ((self.voiced_hops + 1).min(ONSET_HOPS), BRIDGE_HOPS);
        } else if self.bridge_hops > 0 {
            self.bridge_hops -= 1;
        } else {
            (self.voiced_hops, self.reading.level) = (0, 0.0);
        }
        let level = voiced_level_db.map_or(0.0, |db| ramp(db, -70.0, 0.0));
        self.reading.level += LEVEL_FOLLOW * (level - self.reading.level);
        self.reading.active = self.voiced_hops == ONSET_HOPS;
        self.reading.pitch_hz = pitch_hz;
    }

    /// To be called steadily, whether or not there is sound.
    pub fn step(&mut self, dt_s: f32, body: BodyRates) {
        if !(dt_s > 0.0 && dt_s.is_finite()) {
            return;
        }
        self.since_hop_s = (self.since_hop_s + dt_s).min(STALL_S);
        if self.since_hop_s == STALL_S {
            (self.reading, self.voiced_hops, self.phrase) = Default::default();
        }
        self.smoother.step(dt_s, body);
    }

    pub fn reading(&self) -> VoiceReading {
        self.reading
    }

    pub fn emotion(&self) -> Emotion {
        self.smoother.emotion()
    }

    /// Forgets the speaker. The emotion eases on from where it is.
    pub fn reset(&mut self) {
        (self.speaker, self.phrase) = Default::default();
        self.smoother.forget_estimate();
    }
}

/// Writes what the emotion model is given for a recording as CSV, a row for each estimate.
pub fn training_features(sound_16k: &[f32], out: &mut impl Write) -> io::Result<()> {
    let mut voice = Voice::new(&VoiceSettings::default());
    writeln!(out, "t_s,sameness,{}", FEATURE_NAMES.join(","))?;
    for (index, hop) in sound_16k.as_chunks().0.iter().enumerate() {
        if let Some((_, Some(BaselineDeviation { sameness, features, .. }))) = voice.extract_features(hop) {
            write!(out, "{:.2},{sameness}", (index + 1) as f64 / 100.0)?;
            features.iter().try_for_each(|value| write!(out, ",{value}"))?;
            writeln!(out)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests;
