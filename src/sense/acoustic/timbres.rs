//! A person's two sounds, in and out, as the mean spectrum of each: a linear discriminant on the bands' levels.
//!
//! It asks first which of the two a sound is like, and only then which is which. The model's leaning names them until
//! the person or another sensor says better.

use super::evidence::FRAME_S;
use super::features::{BANDS, Bands};
use super::valley::Valleys;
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
const UNLIKE: (f32, f32) = (2.5, 4.0);
/// Two sounds take turns as the share of changes between them grows over these.
const TURN_SHARES: (f32, f32) = (0.2, 0.5);
/// A model whose log odds move by the second of these from one sound to the next needs no help.
const CONTRASTS: (f32, f32) = (3.0, 5.0);
/// In a room that covers the breath more than this, two sounds may differ by the room alone.
const MOST_MASKING: f32 = 0.6;
/// A sound's spectrum has shown itself after this long.
const HEARD_S: f32 = 0.1;
/// The log odds that a sound's likeness gives it: between two that take turns, and between two that have been taught.
const TURNS_LOG_ODDS: f32 = 2.0;
const TAUGHT_LOG_ODDS: f32 = 8.0;
/// On a stranger the model is far less often right than it says, so its log odds count this much in the confidence.
const MODEL_SHARE: f32 = 0.25;
/// What the word of the person, or of a sure sensor, counts for.
const SURE_LOG_ODDS: f32 = 5.0;
/// People often do not do as the pacer asks, so a model that is clear outweighs it.
const ASKED_LOG_ODDS: f32 = 1.0;

/// The mean of one sound or of several.
#[derive(Clone, Copy)]
struct Timbre {
    level_db: Bands,
    /// Log odds of an inhale, by the model and by outside evidence.
    leaning: f32,
    told: f32,
    length_s: f32,
}

impl Timbre {
    fn is_taught(&self) -> bool {
        self.told.abs() > 0.5 * SURE_LOG_ODDS
    }

    fn log_odds(&self) -> f32 {
        MODEL_SHARE * self.leaning + self.told
    }

    fn add(&mut self, other: &Self, share: f32) {
        self.length_s = (self.length_s + other.length_s).min(MEMORY_S);
        let values = self.level_db.iter_mut().chain([&mut self.leaning, &mut self.told]);
        for (value, new) in values.zip(other.level_db.into_iter().chain([other.leaning, other.told])) {
            *value += share * (new - *value);
        }
    }

    /// What was taught never moves by a guess.
    fn learn(&mut self, sound: &Self) {
        match (self.is_taught(), sound.is_taught()) {
            (true, false) => {}
            (false, true) => *self = *sound,
            _ => {
                let told = (self.told + sound.told).clamp(-SURE_LOG_ODDS, SURE_LOG_ODDS);
                self.add(sound, sound.length_s / (self.length_s + sound.length_s));
                self.told = told;
            }
        }
    }
}

#[derive(Default)]
pub struct Timbres {
    /// The one that the last sound was like, and the other.
    last: Option<Timbre>,
    other: Option<Timbre>,
    /// The share of the recent sounds that were unlike the one before.
    turn_share: f32,
    /// The model's leaning in the last sound, and how far that has lately moved from one sound to the next.
    last_leaning: Option<f32>,
    contrast: f32,
    /// The sound under way, and the way that it, or else the last one, was said to go.
    sound: Option<Timbre>,
    direction: Phase,
    /// What the person or the pacer has said of the sound under way, in log odds of an inhale.
    word: Option<f32>,
    break_s: f32,
    valleys: Valleys,
    /// The sum of the amplitudes in the sound under way. Its frames count by those, so that its faint ends say little.
    amplitudes: f32,
    whitening: Box<Whitening<BANDS>>,
}

impl Timbres {
    /// Takes each frame after the filter has named it. `sensed` is the phase by a sure belt or phone, if there is one.
    pub fn follow(&mut self, phase: Phase, level_db: &Bands, leaning: f32, sensed: Phase) {
        self.break_s = if phase.is_active() { 0.0 } else { self.break_s + FRAME_S };
        let mean_db = level_db.iter().sum::<f32>() / BANDS as f32;
        let is_valley = self.valleys.step(mean_db);
        if let Some(sound) = self.sound.take_if(|_| is_valley || self.break_s > BREAK_S) {
            let told = self.word.take().unwrap_or(sound.told);
            self.finish(&Timbre { told, ..sound });
        }
        if phase.is_active() {
            let amplitude = 10_f32.powf(mean_db / 20.0);
            self.amplitudes = amplitude + if self.sound.is_some() { self.amplitudes } else { 0.0 };
            let frame = Timbre {
                level_db: *level_db,
                leaning,
                told: SURE_LOG_ODDS * sign(sensed),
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
            (Some(last), _) if last.is_taught() && sound.is_taught() => last.told * sound.told < 0.0,
            (_, Some(other)) if other.is_taught() && sound.is_taught() => other.told * sound.told > 0.0,
            (Some(last), Some(other)) => self.distance(sound, other) < self.distance(sound, last),
            (Some(last), None) => self.unlikeness(sound, last) > 0.0,
        };
        if is_other {
            std::mem::swap(&mut self.last, &mut self.other);
        }
        self.turn_share += 0.5 * (f32::from(is_other) - self.turn_share);
        let contrast =
            self.last_leaning.replace(sound.leaning).map_or(0.0, |last| (last - sound.leaning).abs());
        self.contrast = contrast.max(0.7 * self.contrast);
        self.last.get_or_insert(Timbre { length_s: 0.0, ..*sound }).learn(sound);
    }

    /// The log odds of an inhale in this frame, from the model's and from what the sound so far is like.
    pub fn weigh(&self, leaning: f32, masking: f32) -> f32 {
        if let Some(word) = self.word {
            return leaning + 2.0 * word;
        }
        let (Some(last), Some(sound)) = (&self.last, &self.sound) else { return leaning };
        let is_taught = last.is_taught() || self.other.is_some_and(|other| other.is_taught());
        // 1 for a sound like the last, and -1 for one like the other.
        let (likeness, say, bias) = match &self.other {
            Some(other) => {
                let margin = self.distance(sound, other).powi(2) - self.distance(sound, last).powi(2);
                let likeness = (margin / self.distance(last, other).powi(2).max(1e-3)).clamp(-1.0, 1.0);
                let say = if is_taught {
                    1.0
                } else {
                    self.unlikeness(last, other)
                        * ramp(masking, MOST_MASKING, 0.0)
                        * ramp(self.turn_share, TURN_SHARES.0, TURN_SHARES.1)
                        * ramp(self.contrast, CONTRASTS.1, CONTRASTS.0)
                };
                (likeness, say, last.leaning.midpoint(other.leaning))
            }
            None => (1.0 - 2.0 * self.unlikeness(sound, last), f32::from(is_taught), 0.0),
        };
        let most = if is_taught { TAUGHT_LOG_ODDS } else { TURNS_LOG_ODDS };
        let by_likeness =
            most * likeness * self.last_is_inhale().signum() * ramp(sound.length_s, 0.0, HEARD_S);
        leaning + say * (by_likeness - bias)
    }

    fn distance(&self, a: &Timbre, b: &Timbre) -> f32 {
        self.whitening.distance(&a.level_db, &b.level_db)
    }

    fn unlikeness(&self, a: &Timbre, b: &Timbre) -> f32 {
        ramp(self.distance(a, b), UNLIKE.0, UNLIKE.1)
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

    /// The person says that the sound under way, or else the last one, was rightly named. That replaces any earlier word.
    pub fn confirm(&mut self) {
        self.last.iter_mut().chain(&mut self.other).for_each(|own| own.told = 0.0);
        let told = SURE_LOG_ODDS * sign(self.direction);
        match (&self.sound, &mut self.last) {
            (Some(_), _) => self.word = Some(told),
            (None, last) => last.iter_mut().for_each(|last| last.told = told),
        }
    }

    /// The pacer has asked for the sound under way to go this way.
    pub fn expect(&mut self, direction: Phase) {
        self.word = self.word.or(self.sound.map(|_| ASKED_LOG_ODDS * sign(direction)));
    }
}

fn sign(phase: Phase) -> f32 {
    f32::from(phase == Phase::Inhale) - f32::from(phase == Phase::Exhale)
}
