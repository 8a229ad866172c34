//! What is usual for this speaker, and how the present phrase departs from it.

use super::phrase::{FEATURE_NAMES, Phrase, PhraseFeatures, RunningMoments};
use crate::dsp::ramp;

/// The time between calls to `handle_voiced_tick` or `handle_silent_tick`.
pub const TICK_S: f32 = 0.1;
/// Seconds of voice that the baseline remembers.
const MEMORY_S: f32 = 120.0;
/// After this much silence the next voice may be somebody else's, so the baseline loosens.
const AWAY_S: f32 = 30.0;
const LOOSEN_S: f32 = 15.0;
const LOOSEST_WEIGHT_S: f32 = 3.0;
/// Speech without pauses is learned in pieces of this length.
const LONGEST_PHRASE_S: f32 = 3.0;
/// A shorter phrase says too little to be judged.
const LEAST_VOICED_S: f32 = 0.25;
/// The spread of effort of a speaker who keeps to one manner, and of one who acts several
/// emotions (measured on EmoDB).
const STEADY_EFFORT_SPREAD: f32 = 0.3;
const ACTED_EFFORT_SPREAD: f32 = 0.65;

/// A phrase against the speaker's baseline.
#[derive(Clone, Copy, Debug)]
pub struct BaselineDeviation {
    pub features: PhraseFeatures,
    pub level_db: f32,
    /// 1 while the speaker has kept to one manner, which is then taken to be their neutral one. At 0 the
    /// baseline is an average of moods, and neutral lies below it.
    pub sameness: f32,
    /// 0 to 1: how much of this phrase, and of this speaker, has been heard.
    pub evidence: f32,
    pub familiarity: f32,
}

#[derive(Clone, Copy, Default)]
struct Baseline {
    features: [RunningMoments; FEATURE_NAMES.len()],
    level_db: RunningMoments,
    effort: RunningMoments,
}

impl Baseline {
    fn all(&mut self) -> impl Iterator<Item = &mut RunningMoments> {
        self.features.iter_mut().chain([&mut self.level_db, &mut self.effort])
    }
}

/// Learns from whole phrases only: their beginnings are higher, smoother and narrower than the whole.
#[derive(Default)]
pub struct SpeakerBaseline {
    learned: Baseline,
    /// What `learned` becomes if the phrase ends now.
    present: Baseline,
    phrase_s: f32,
    silent_s: f32,
}

impl SpeakerBaseline {
    /// Takes a tick with voice in it.
    pub fn handle_voiced_tick(&mut self, phrase: &Phrase) -> Option<BaselineDeviation> {
        if phrase.voiced_s() < LEAST_VOICED_S {
            return None;
        }
        if self.phrase_s >= LONGEST_PHRASE_S {
            self.learn();
        }
        (self.phrase_s, self.silent_s) = (self.phrase_s + TICK_S, 0.0);
        let features = phrase.features();
        // Pitch, brightness and openness, each in units of its spread over acted emotions.
        let effort = (features[0] / 5.0 + features[1] / 5.0 + features[2] / 6.5) / 3.0;
        self.present = self.learned;
        for (usual, value) in self.present.all().zip(features.into_iter().chain([phrase.level_db(), effort]))
        {
            usual.fade(1.0 - self.phrase_s / MEMORY_S);
            usual.add(value, self.phrase_s);
        }
        let usual = &self.present;
        Some(BaselineDeviation {
            features: std::array::from_fn(|index| features[index] - usual.features[index].mean),
            level_db: phrase.level_db() - usual.level_db.mean,
            sameness: ramp(usual.effort.deviation(), ACTED_EFFORT_SPREAD, STEADY_EFFORT_SPREAD),
            evidence: ramp(phrase.voiced_s(), 0.0, 0.8),
            familiarity: ramp(self.learned.effort.weight, 0.0, 8.0),
        })
    }

    /// Takes a tick without voice.
    pub fn handle_silent_tick(&mut self, phrase: &Phrase) {
        self.silent_s = (self.silent_s + TICK_S).min(AWAY_S);
        if self.silent_s == AWAY_S && self.present.effort.weight > LOOSEST_WEIGHT_S {
            self.present.all().for_each(|usual| usual.fade(1.0 - TICK_S / LOOSEN_S));
        }
        if phrase.is_over() {
            self.learn();
        }
    }

    fn learn(&mut self) {
        (self.learned, self.phrase_s) = (self.present, 0.0);
    }
}
