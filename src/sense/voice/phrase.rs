//! Statistics of the last few seconds of voice.

use super::timbre::VoiceTimbre;

/// The order of `Features`. The model's weights are listed by these names.
pub const FEATURE_NAMES: [&str; 17] = [
    "pitch",
    "brightness",
    "openness",
    "pitch_spread",
    "pitch_speed",
    "jitter",
    "harmonicity",
    "level_spread",
    "level_speed",
    "brightness_spread",
    "openness_spread",
    "breathiness",
    "high_band",
    "flux",
    "voiced_share",
    "run_length",
    "length",
];
pub type PhraseFeatures = [f32; FEATURE_NAMES.len()];

/// Each voiced hop fades the past by this much: a memory of 3 s of voicing.
const KEEP_PER_HOP: f32 = 0.9967;
/// A longer gap ends the phrase, which then fades within about a second.
const PAUSE_HOPS: u32 = 50;
const KEEP_PER_PAUSED_HOP: f32 = 0.92;
/// A larger step between hops is a slip of the tracker or a break of the voice, not melody.
const MAX_STEP_SEMITONES: f32 = 2.0;

/// A mean and a deviation in which old values count less.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningMoments {
    pub weight: f32,
    pub mean: f32,
    variance: f32,
}

impl RunningMoments {
    pub fn add(&mut self, value: f32, weight: f32) {
        self.weight += weight;
        let (share, gap) = (weight / self.weight, value - self.mean);
        self.mean += share * gap;
        self.variance = (1.0 - share) * (self.variance + share * gap * gap);
    }

    /// Stops just short of 0, among numbers that are not slow to work with.
    pub fn fade(&mut self, keep: f32) {
        self.weight = keep * self.weight + 1e-12;
    }

    pub fn deviation(&self) -> f32 {
        self.variance.sqrt()
    }
}

#[derive(Clone, Copy)]
enum Contour {
    Pitch,
    Step,
    Jitter,
    Harmonicity,
    Level,
    LevelStep,
    Brightness,
    Openness,
    Breathiness,
    HighBand,
    Flux,
    /// The unvoiced hops before each voiced one, and whether there were any.
    Gap,
    Onset,
}

#[derive(Default)]
pub struct Phrase {
    tracks: [RunningMoments; Contour::Onset as usize + 1],
    last: Option<VoiceTimbre>,
    last_step: Option<f32>,
    gap_hops: u32,
}

impl Phrase {
    /// `None` is an unvoiced hop.
    pub fn handle_hop(&mut self, timbre: Option<VoiceTimbre>) {
        let (last, last_step) = (std::mem::replace(&mut self.last, timbre), self.last_step.take());
        let Some(now) = timbre else {
            self.gap_hops = self.gap_hops.saturating_add(1);
            if self.is_over() {
                self.tracks.iter_mut().for_each(|track| track.fade(KEEP_PER_PAUSED_HOP));
            }
            return;
        };
        self.tracks.iter_mut().for_each(|track| track.fade(KEEP_PER_HOP));
        let gap_hops = if self.is_over() { 0 } else { self.gap_hops };
        let mut add = |track: Contour, value: f32| self.tracks[track as usize].add(value, 1.0);
        add(Contour::Pitch, now.semitones);
        add(Contour::Harmonicity, now.harmonicity_db);
        add(Contour::Level, now.level_db);
        add(Contour::Brightness, now.brightness_db);
        add(Contour::Openness, now.openness_db);
        add(Contour::Breathiness, now.breathiness_db);
        add(Contour::HighBand, now.high_band_db);
        add(Contour::Gap, gap_hops as f32);
        add(Contour::Onset, f32::from(last.is_none()));
        self.gap_hops = 0;

        let Some(last) = last else { return };
        add(Contour::LevelStep, (now.level_db - last.level_db).abs());
        add(Contour::Flux, now.flux_db(&last));
        let step = now.semitones - last.semitones;
        if step.abs() < MAX_STEP_SEMITONES {
            self.last_step = Some(step);
            add(Contour::Step, step.abs());
            if let Some(last_step) = last_step {
                add(Contour::Jitter, (step - last_step).abs().min(0.5));
            }
        }
    }

    pub fn is_over(&self) -> bool {
        self.gap_hops > PAUSE_HOPS
    }

    /// How much voicing the statistics rest on.
    pub fn voiced_s(&self) -> f32 {
        self.tracks[Contour::Pitch as usize].weight / 100.0
    }

    pub fn level_db(&self) -> f32 {
        self.tracks[Contour::Level as usize].mean
    }

    /// The offsets under the logarithms keep a held note from lying far outside all speech.
    pub fn features(&self) -> PhraseFeatures {
        let mean = |track: Contour| self.tracks[track as usize].mean;
        let deviation = |track: Contour| self.tracks[track as usize].deviation();
        [
            mean(Contour::Pitch),
            mean(Contour::Brightness),
            mean(Contour::Openness),
            (deviation(Contour::Pitch) + 0.5).ln(),
            (mean(Contour::Step) + 0.05).ln(),
            (mean(Contour::Jitter) + 0.03).ln(),
            mean(Contour::Harmonicity),
            deviation(Contour::Level),
            mean(Contour::LevelStep),
            deviation(Contour::Brightness),
            deviation(Contour::Openness),
            mean(Contour::Breathiness),
            mean(Contour::HighBand),
            mean(Contour::Flux),
            1.0 / (1.0 + mean(Contour::Gap)),
            -(mean(Contour::Onset) + 0.01).ln(),
            // No sign of emotion: it lets the model allow for how the others drift as a phrase goes on.
            self.voiced_s().min(1.5).ln(),
        ]
    }
}
