//! The default mapping: a linear model of a phrase's departure from the speaker's baseline.

use super::LABELS;
use super::ranges::{PUBLISHED, PitchRange};
use super::smoother::{EmotionEstimate, Scores};
use super::speaker::BaselineDeviation;
use super::weights::{BIAS, FEATURES, OUTPUTS, SAMENESS};

/// The first seven labels. EmoDB has neither love nor trust.
const TRAINED: usize = 7;
/// The labels alone confuse joy with anger. A smooth, clear and connected voice is the pleasanter one, and
/// one standard deviation of that adds this much valence.
const SMOOTHNESS_SHARE: f32 = 0.4;
const LABELS_SHARE: f32 = 0.6;
/// Loudness cannot be learned from EmoDB, whose clips are levelled, so its part in arousal is set here:
/// this many dB over the speaker's usual level add 1 to the log odds.
const LEVEL_SCALE_DB: f32 = 10.0;
/// Bounds what a step towards the microphone, or a turn of its gain, can do.
const MAX_LEVEL_DB: f32 = 20.0;
/// The bound on one feature's contribution, so that a sound unlike any speech cannot outweigh all the rest.
const MAX_CONTRIBUTION: f32 = 2.5;
/// Love and trust score by nearness to their places, within about this much valence and arousal.
const VALENCE_RADIUS: f32 = 0.3;
const AROUSAL_RADIUS: f32 = 0.1;

pub fn classify(deviation: &BaselineDeviation) -> EmotionEstimate {
    let [log_odds @ .., smoothness]: [f32; OUTPUTS] = std::array::from_fn(|output| {
        let contributions =
            FEATURES.iter().zip(deviation.features).map(|(weights, value)| weights[output] * value);
        let sum: f32 =
            contributions.map(|contribution| contribution.clamp(-MAX_CONTRIBUTION, MAX_CONTRIBUTION)).sum();
        BIAS[output] + deviation.sameness * SAMENESS[output] + sum
    });
    let odds = log_odds.map(f32::exp);
    let total: f32 = odds.iter().sum();
    let chances = odds.map(|odds| odds / total);

    // Four labels are unpleasant and two pleasant; counted alike, doubt would read as displeasure.
    let valence = mean_of(&chances, |at| (at.valence, if at.valence < 0.0 { 1.0 } else { 2.0 }));
    // In a speaker who keeps to one manner, much of what does vary comes from the words.
    let valence =
        ((LABELS_SHARE * valence + SMOOTHNESS_SHARE * smoothness) * (1.0 - 0.4 * deviation.sameness)).tanh();
    let arousal = mean_of(&chances, |at| (at.arousal, 1.0));
    let loudness = (deviation.level_db.clamp(-MAX_LEVEL_DB, MAX_LEVEL_DB) / LEVEL_SCALE_DB).exp();
    let arousal = arousal * loudness / (arousal * loudness + 1.0 - arousal);

    let mut scores: Scores = [0.0; LABELS.len()];
    scores[..TRAINED].copy_from_slice(&chances);
    for (score, at) in scores.iter_mut().zip(&PUBLISHED).skip(TRAINED) {
        let distance =
            ((valence - at.valence) / VALENCE_RADIUS).hypot((arousal - at.arousal) / AROUSAL_RADIUS);
        *score = (-distance * distance).exp();
    }
    let likeliest = chances.into_iter().fold(0.0, f32::max);
    let confidence = 0.4 + 0.3 * deviation.familiarity + 0.2 * likeliest;
    EmotionEstimate { valence, arousal, confidence, scores, evidence: deviation.evidence }
}

/// The mean place of the labels on one axis; `place` gives each one's value and weight.
fn mean_of(chances: &[f32; TRAINED], place: impl Fn(&PitchRange) -> (f32, f32)) -> f32 {
    let (mut sum, mut total) = (0.0, 0.0);
    for (chance, (value, weight)) in chances.iter().zip(PUBLISHED.iter().map(place)) {
        sum += chance * weight * value;
        total += chance * weight;
    }
    sum / total
}
