//! The default mapping: a softmax regression over a phrase's departure from the speaker's baseline.

use super::LABELS;
use super::mood::{Scores, Verdict};
use super::ranges::{PUBLISHED, Range};
use super::speaker::Departure;
use super::weights::{BIAS, FEATURES, SAMENESS};

/// The first seven labels. EmoDB has neither love nor trust.
pub const TRAINED: usize = 7;
/// Loudness cannot be learned from EmoDB, whose clips are levelled, so its part in arousal is set here:
/// this many dB over the speaker's usual level add 1 to the log odds.
const LEVEL_SCALE_DB: f32 = 10.0;
/// Bounds what a step towards the microphone, or a turn of its gain, can do.
const MAX_LEVEL_DB: f32 = 20.0;
/// The bound on one feature's vote, so that a sound unlike any speech cannot outvote all the rest.
const MAX_VOTE: f32 = 2.5;
/// Love and trust score by nearness to their places, within about this much valence and arousal.
const PLACE_SIZE: (f32, f32) = (0.3, 0.1);

pub fn judge(departure: &Departure) -> Verdict {
    let mut odds: [f32; TRAINED] = std::array::from_fn(|label| {
        let votes = FEATURES.iter().zip(departure.features).map(|(weights, value)| weights[label] * value);
        let sum: f32 = votes.map(|vote| vote.clamp(-MAX_VOTE, MAX_VOTE)).sum();
        (BIAS[label] + departure.sameness * SAMENESS[label] + sum).exp()
    });
    let total: f32 = odds.iter().sum();
    odds.iter_mut().for_each(|odds| *odds /= total);
    let chances = odds;

    let expected =
        |axis: fn(&Range) -> f32| chances.iter().zip(&PUBLISHED).map(|(p, at)| p * axis(at)).sum::<f32>();
    let (valence, arousal) = (expected(|at| at.valence).clamp(-1.0, 1.0), expected(|at| at.arousal));
    let loudness = (departure.level_db.clamp(-MAX_LEVEL_DB, MAX_LEVEL_DB) / LEVEL_SCALE_DB).exp();
    let arousal = arousal * loudness / (arousal * loudness + 1.0 - arousal);

    let mut scores: Scores = [0.0; LABELS.len()];
    scores[..TRAINED].copy_from_slice(&chances);
    for (score, at) in scores.iter_mut().zip(&PUBLISHED).skip(TRAINED) {
        let distance = ((valence - at.valence) / PLACE_SIZE.0).hypot((arousal - at.arousal) / PLACE_SIZE.1);
        *score = (-distance * distance).exp();
    }
    let likeliest = chances.into_iter().fold(0.0, f32::max);
    let confidence = departure.evidence * (0.4 + 0.3 * departure.familiarity + 0.2 * likeliest);
    Verdict { valence, arousal, confidence, scores }
}
