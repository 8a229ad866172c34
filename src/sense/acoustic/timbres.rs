//! A person's two sounds, in and out, as the mean spectrum of each: a linear discriminant on the bands' levels.
//!
//! It asks first which of the two a sound is like, and only then which is which. The model names them, until the
//! person or another sensor labels one.

use super::evidence::FRAME_S;
use super::features::{BANDS, Bands};
use super::valley::ValleyDetector;
use crate::breath::Phase;
use crate::dsp::network::sigmoid;
use crate::dsp::{Whitening, ramp};

/// A shorter sound says too little of its spectrum.
const MIN_SOUND_S: f32 = 0.3;
/// A sound goes on through a break of this long.
const BREAK_S: f32 = 0.07;
/// A centroid is the mean of about this much sound.
const MEMORY_S: f32 = 8.0;
/// Added to the variance of each band, in square decibels.
const RIDGE: f32 = 3.0;
/// As the distance between two sounds grows between these, in standard deviations, they turn from alike to unlike.
const ALIKE_DISTANCE: f32 = 2.5;
const UNLIKE_DISTANCE: f32 = 4.0;
/// Two sounds take turns as the share of changes between them grows over these.
const LOW_TURN_SHARE: f32 = 0.2;
const HIGH_TURN_SHARE: f32 = 0.5;
/// The discriminant's weight falls to 0 as the change in the model's log odds, from one sound to the next, grows over these.
const LOW_CONTRAST: f32 = 3.0;
const HIGH_CONTRAST: f32 = 5.0;
/// In a room that covers the breath more than this, two sounds may differ by the room alone.
const MAX_MASKING: f32 = 0.6;
/// A sound's spectrum has shown itself after this long.
const HEARD_S: f32 = 0.1;
/// The log odds that a sound gets from its nearest centroid: if the two take turns, and if one is labelled.
const TURNS_LOG_ODDS: f32 = 2.0;
const LABELLED_LOG_ODDS: f32 = 8.0;
/// On a stranger the model is far less often right than it says, so its log odds count this much in the confidence.
const MODEL_SHARE: f32 = 0.25;
/// The log odds of a label from the person, or from a sure sensor.
const SURE_LOG_ODDS: f32 = 5.0;
/// People often do not do as the pacer asks, so a model that is clear outweighs it.
const ASKED_LOG_ODDS: f32 = 1.0;

/// The mean of one sound or of several.
#[derive(Clone, Copy)]
struct Timbre {
    level_db: Bands,
    /// Log odds of an inhale, by the model and by outside evidence.
    model_log_odds: f32,
    label_log_odds: f32,
    length_s: f32,
}

impl Timbre {
    fn is_labelled(&self) -> bool {
        self.label_log_odds.abs() > 0.5 * SURE_LOG_ODDS
    }

    fn log_odds(&self) -> f32 {
        MODEL_SHARE * self.model_log_odds + self.label_log_odds
    }

    fn add(&mut self, other: &Self, share: f32) {
        self.length_s = (self.length_s + other.length_s).min(MEMORY_S);
        let values = self.level_db.iter_mut().chain([&mut self.model_log_odds, &mut self.label_log_odds]);
        for (value, new) in
            values.zip(other.level_db.into_iter().chain([other.model_log_odds, other.label_log_odds]))
        {
            *value += share * (new - *value);
        }
    }

    /// An unlabelled sound never moves a labelled centroid.
    fn learn(&mut self, sound: &Self) {
        match (self.is_labelled(), sound.is_labelled()) {
            (true, false) => {}
            (false, true) => *self = *sound,
            _ => {
                let label_log_odds =
                    (self.label_log_odds + sound.label_log_odds).clamp(-SURE_LOG_ODDS, SURE_LOG_ODDS);
                self.add(sound, sound.length_s / (self.length_s + sound.length_s));
                self.label_log_odds = label_log_odds;
            }
        }
    }
}

#[derive(Default)]
pub struct TimbreDiscriminant {
    /// The one that the last sound was like, and the other.
    last: Option<Timbre>,
    other: Option<Timbre>,
    /// The share of the recent sounds that were unlike the one before.
    turn_share: f32,
    /// The model's log odds in the last sound, and how far that has lately moved from one sound to the next.
    last_model_log_odds: Option<f32>,
    contrast: f32,
    /// The sound under way, and the way that it, or else the last one, was said to go.
    sound: Option<Timbre>,
    direction: Phase,
    /// What the person or the pacer has said of the sound under way, in log odds of an inhale.
    pending_label: Option<f32>,
    break_s: f32,
    valleys: ValleyDetector,
    /// The sum of the amplitudes in the sound under way. Its frames count by those, so that its faint ends say little.
    amplitudes: f32,
    whitening: Box<Whitening<BANDS>>,
}

impl TimbreDiscriminant {
    /// Takes each frame after the filter has named it. `sensed` is the phase by a sure belt or phone, if there is one.
    pub fn follow(&mut self, phase: Phase, level_db: &Bands, model_log_odds: f32, sensed: Phase) {
        self.break_s = if phase.is_active() { 0.0 } else { self.break_s + FRAME_S };
        let mean_db = level_db.iter().sum::<f32>() / BANDS as f32;
        let is_valley = self.valleys.step(mean_db);
        if let Some(sound) = self.sound.take_if(|_| is_valley || self.break_s > BREAK_S) {
            let label_log_odds = self.pending_label.take().unwrap_or(sound.label_log_odds);
            self.finish(&Timbre { label_log_odds, ..sound });
        }
        if phase.is_active() {
            let amplitude = 10_f32.powf(mean_db / 20.0);
            self.amplitudes = amplitude + if self.sound.is_some() { self.amplitudes } else { 0.0 };
            let frame = Timbre {
                level_db: *level_db,
                model_log_odds,
                label_log_odds: SURE_LOG_ODDS * sign(sensed),
                length_s: FRAME_S,
            };
            let sound = self.sound.get_or_insert(Timbre { length_s: 0.0, ..frame });
            let deviation = std::array::from_fn(|band| level_db[band] - sound.level_db[band]);
            self.whitening.add(&deviation, MEMORY_S / FRAME_S);
            sound.add(&frame, amplitude / self.amplitudes);
            self.direction = phase;
        }
    }

    fn finish(&mut self, sound: &Timbre) {
        if sound.length_s < MIN_SOUND_S {
            return;
        }
        self.whitening.update(RIDGE);
        let is_other = match (&self.last, &self.other) {
            (None, _) => false,
            (Some(last), _) if last.is_labelled() && sound.is_labelled() => {
                last.label_log_odds * sound.label_log_odds < 0.0
            }
            (_, Some(other)) if other.is_labelled() && sound.is_labelled() => {
                other.label_log_odds * sound.label_log_odds > 0.0
            }
            (Some(last), Some(other)) => self.distance(sound, other) < self.distance(sound, last),
            (Some(last), None) => self.dissimilarity(sound, last) > 0.0,
        };
        if is_other {
            std::mem::swap(&mut self.last, &mut self.other);
        }
        self.turn_share += 0.5 * (f32::from(is_other) - self.turn_share);
        let contrast = self
            .last_model_log_odds
            .replace(sound.model_log_odds)
            .map_or(0.0, |last| (last - sound.model_log_odds).abs());
        self.contrast = contrast.max(0.7 * self.contrast);
        self.last.get_or_insert(Timbre { length_s: 0.0, ..*sound }).learn(sound);
    }

    /// The log odds of an inhale in this frame, from the model's and from what the sound so far is like.
    pub fn inhale_log_odds(&self, model_log_odds: f32, masking: f32) -> f32 {
        if let Some(pending_label) = self.pending_label {
            return model_log_odds + 2.0 * pending_label;
        }
        let (Some(last), Some(sound)) = (&self.last, &self.sound) else { return model_log_odds };
        let is_labelled = last.is_labelled() || self.other.is_some_and(|other| other.is_labelled());
        // 1 for a sound like the last, and -1 for one like the other.
        let (similarity, weight, bias) = match &self.other {
            Some(other) => {
                let margin = self.distance(sound, other).powi(2) - self.distance(sound, last).powi(2);
                let similarity = (margin / self.distance(last, other).powi(2).max(1e-3)).clamp(-1.0, 1.0);
                let weight = if is_labelled {
                    1.0
                } else {
                    self.dissimilarity(last, other)
                        * ramp(masking, MAX_MASKING, 0.0)
                        * ramp(self.turn_share, LOW_TURN_SHARE, HIGH_TURN_SHARE)
                        * ramp(self.contrast, HIGH_CONTRAST, LOW_CONTRAST)
                };
                (similarity, weight, last.model_log_odds.midpoint(other.model_log_odds))
            }
            None => (1.0 - 2.0 * self.dissimilarity(sound, last), f32::from(is_labelled), 0.0),
        };
        let most = if is_labelled { LABELLED_LOG_ODDS } else { TURNS_LOG_ODDS };
        let by_similarity =
            most * similarity * self.last_is_inhale().signum() * ramp(sound.length_s, 0.0, HEARD_S);
        model_log_odds + weight * (by_similarity - bias)
    }

    fn distance(&self, a: &Timbre, b: &Timbre) -> f32 {
        self.whitening.distance(&a.level_db, &b.level_db)
    }

    fn dissimilarity(&self, a: &Timbre, b: &Timbre) -> f32 {
        ramp(self.distance(a, b), ALIKE_DISTANCE, UNLIKE_DISTANCE)
    }

    /// In log odds.
    fn last_is_inhale(&self) -> f32 {
        let [last, other] =
            [self.last.or(self.sound), self.other].map(|own| own.map_or(0.0, |own| own.log_odds()));
        last - other
    }

    /// The chance that the two sounds have the right names.
    pub fn upright_chance(&self) -> f32 {
        sigmoid(self.last_is_inhale().abs())
    }

    /// The person says that the sound under way, or else the last one, was rightly named. That replaces any earlier label.
    pub fn confirm(&mut self) {
        self.last.iter_mut().chain(&mut self.other).for_each(|own| own.label_log_odds = 0.0);
        let label_log_odds = SURE_LOG_ODDS * sign(self.direction);
        match (&self.sound, &mut self.last) {
            (Some(_), _) => self.pending_label = Some(label_log_odds),
            (None, last) => last.iter_mut().for_each(|last| last.label_log_odds = label_log_odds),
        }
    }

    /// The pacer has asked for the sound under way to go this way.
    pub fn expect(&mut self, direction: Phase) {
        self.pending_label = self.pending_label.or(self.sound.map(|_| ASKED_LOG_ODDS * sign(direction)));
    }
}

fn sign(phase: Phase) -> f32 {
    f32::from(phase == Phase::Inhale) - f32::from(phase == Phase::Exhale)
}
