//! Turns estimates on the voice, and the body's state, into signals steady enough for visuals.

use super::{BodyRates, Emotion, LABELS};
use crate::dsp::{ease, ramp};

pub type Scores = [f32; LABELS.len()];

const NEUTRAL_AROUSAL: f32 = 0.4;
const FOLLOW_S: f32 = 0.25;
/// A pause this long is still part of speaking.
const HOLD_S: f32 = 1.5;
const FADE_S: f32 = 3.0;
/// A label goes once another's lead in score, summed over time, comes to this much: at once if the lead is clear,
/// and slowly if it is narrow. While the label is still settling, it stands for `SETTLING_STAY_S`.
const LABEL_LEAD_S: f32 = 0.005;
const SETTLING_STAY_S: f32 = 0.3;
/// After a pause that is longer than a singer's breath, a new thing is said. The label then settles afresh for `SETTLING_S`.
const NEW_UTTERANCE_S: f32 = 1.25;
const SETTLING_S: f32 = 2.0;
/// The most that breath and heart can give, which is less than any settled voice.
const BODY_CONFIDENCE: f32 = 0.3;

/// What a mapping makes of the latest voice.
#[derive(Clone, Copy, Debug)]
pub struct EmotionEstimate {
    pub valence: f32,
    pub arousal: f32,
    pub confidence: f32,
    pub scores: Scores,
    /// Above 0 and up to 1. The signals move more slowly towards an estimate on the first syllables.
    pub evidence: f32,
}

impl EmotionEstimate {
    /// Without a voice only arousal can be told: 12 breaths and 70 beats a minute are about neutral.
    fn from_body(body: BodyRates) -> Self {
        let arousal_from = |bpm: f32, confidence: f32, subdued_bpm: f32, excited_bpm: f32| {
            if bpm > 0.0 && confidence > 0.0 {
                (ramp(bpm.ln(), subdued_bpm.ln(), excited_bpm.ln()), confidence.min(1.0))
            } else {
                (0.0, 0.0)
            }
        };
        let (breath, breath_weight) = arousal_from(body.breath_bpm, body.breath_confidence, 5.5, 40.0);
        let (heart, heart_weight) = arousal_from(body.heart_bpm, body.heart_confidence, 47.0, 130.0);
        let weight = breath_weight + heart_weight;
        let lean = breath_weight * (breath - NEUTRAL_AROUSAL) + heart_weight * (heart - NEUTRAL_AROUSAL);
        Self {
            valence: 0.0,
            arousal: NEUTRAL_AROUSAL + lean / weight.max(0.5),
            confidence: BODY_CONFIDENCE * (1.0 - (1.0 - 0.7 * breath_weight) * (1.0 - 0.7 * heart_weight)),
            scores: Emotion::default().scores,
            evidence: 1.0,
        }
    }
}

impl Default for Emotion {
    fn default() -> Self {
        let scores = std::array::from_fn(|label| f32::from(label == 0));
        Self { valence: 0.0, arousal: NEUTRAL_AROUSAL, confidence: 0.0, label: 0, scores }
    }
}

#[derive(Default)]
pub struct EmotionSmoother {
    emotion: Emotion,
    estimate: Option<EmotionEstimate>,
    estimate_age_s: f32,
    utterance_s: f32,
    label_hold_s: f32,
    label_age_s: f32,
    lead_s: f32,
}

impl EmotionSmoother {
    pub fn new(label_hold_s: f32) -> Self {
        Self { label_hold_s, ..Self::default() }
    }

    pub fn handle_estimate(&mut self, estimate: EmotionEstimate) {
        if self.estimate.is_none() || self.estimate_age_s > NEW_UTTERANCE_S {
            self.utterance_s = 0.0;
        }
        (self.estimate, self.estimate_age_s) = (Some(estimate), 0.0);
    }

    pub fn forget_estimate(&mut self) {
        self.estimate = None;
    }

    pub fn step(&mut self, dt_s: f32, body: BodyRates) {
        self.estimate_age_s = (self.estimate_age_s + dt_s).min(HOLD_S);
        let (target, tau_s) = match self.estimate {
            Some(estimate) if self.estimate_age_s < HOLD_S => (estimate, FOLLOW_S / estimate.evidence),
            _ => (EmotionEstimate::from_body(body), FADE_S),
        };
        let Emotion { valence, arousal, confidence, label, scores } = &mut self.emotion;
        let axes = [(valence, target.valence), (arousal, target.arousal), (confidence, target.confidence)];
        for (value, target) in axes.into_iter().chain(scores.iter_mut().zip(target.scores)) {
            ease(value, target, dt_s, tau_s);
        }
        let leader = strongest(scores);
        self.lead_s =
            if leader == *label { 0.0 } else { self.lead_s + (scores[leader] - scores[*label]) * dt_s };
        (self.label_age_s, self.utterance_s) = (self.label_age_s + dt_s, self.utterance_s + dt_s);
        let is_settling = self.utterance_s < SETTLING_S;
        let stay_s = if is_settling { SETTLING_STAY_S.min(self.label_hold_s) } else { self.label_hold_s };
        if self.lead_s >= LABEL_LEAD_S && self.label_age_s >= stay_s {
            (*label, self.lead_s, self.label_age_s) = (leader, 0.0, 0.0);
        }
    }

    pub fn emotion(&self) -> Emotion {
        self.emotion
    }
}

/// The first label among those with the highest score.
pub fn strongest(scores: &Scores) -> usize {
    (0..scores.len()).fold(0, |best, label| if scores[label] > scores[best] { label } else { best })
}
