//! A person's two sounds, in and out, as the mean spectrum of each: a linear discriminant on the bands' levels.
//!
//! It asks first which of the two a sound is like, and only then which is which. The model and their envelopes name
//! them, until the person or another sensor labels one.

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
/// An exhale is loudest early and dies away, while an inhale keeps up its flow, whatever the microphone. These are the
/// log odds of an inhale for each unit of temporal centroid: the least slope in any set of the training recordings.
const TEMPORAL_CENTROID_LOG_ODDS: f32 = 13.0;
/// Less sound than this may be a scrap of a breath, whose envelope says nothing.
const WHOLE_SOUND_S: f32 = 1.5;
/// Without a label, the names are wrong for about one new person in eight, however clear they seem.
const MAX_UNLABELLED_LOG_ODDS: f32 = 2.0;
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
    /// The centre of the amplitude in time, from 0 at the sound's start to 1 at its end.
    temporal_centroid: f32,
    length_s: f32,
}

impl Timbre {
    fn is_labelled(&self) -> bool {
        self.label_log_odds.abs() > 0.5 * SURE_LOG_ODDS
    }

    fn add(&mut self, other: &Self, share: f32) {
        self.length_s = (self.length_s + other.length_s).min(MEMORY_S);
        let blend = |value: &mut f32, new: f32| *value += share * (new - *value);
        self.level_db.iter_mut().zip(other.level_db).for_each(|(value, new)| blend(value, new));
        blend(&mut self.model_log_odds, other.model_log_odds);
        blend(&mut self.label_log_odds, other.label_log_odds);
        blend(&mut self.temporal_centroid, other.temporal_centroid);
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
    uses_envelope: bool,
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
    /// The mean time of those frames since its start.
    centre_s: f32,
    whitening: Box<Whitening<BANDS>>,
}

impl TimbreDiscriminant {
    pub fn new(uses_envelope: bool) -> Self {
        Self { uses_envelope, ..Self::default() }
    }

    /// Takes each frame after the filter has named it. `sensed` is the phase by a sure belt or phone, if there is one.
    pub fn follow(&mut self, phase: Phase, level_db: &Bands, model_log_odds: f32, sensed: Phase) {
        self.break_s = if phase.is_active() { 0.0 } else { self.break_s + FRAME_S };
        let mean_db = level_db.iter().sum::<f32>() / BANDS as f32;
        let is_valley = self.valleys.step(mean_db);
        if let Some(sound) = self.sound.take_if(|_| is_valley || self.break_s > BREAK_S) {
            let label_log_odds = self.pending_label.take().unwrap_or(sound.label_log_odds);
            let temporal_centroid = self.centre_s / sound.length_s;
            self.finish(&Timbre { label_log_odds, temporal_centroid, ..sound });
        }
        if phase.is_active() {
            let amplitude = 10_f32.powf(mean_db / 20.0);
            self.amplitudes = amplitude + if self.sound.is_some() { self.amplitudes } else { 0.0 };
            let frame = Timbre {
                level_db: *level_db,
                model_log_odds,
                label_log_odds: SURE_LOG_ODDS * sign(sensed),
                temporal_centroid: 0.5,
                length_s: FRAME_S,
            };
            let sound = self.sound.get_or_insert(Timbre { length_s: 0.0, ..frame });
            let deviation = std::array::from_fn(|band| level_db[band] - sound.level_db[band]);
            self.whitening.add(&deviation, MEMORY_S / FRAME_S);
            let share = amplitude / self.amplitudes;
            self.centre_s += share * (sound.length_s + 0.5 * FRAME_S - self.centre_s);
            sound.add(&frame, share);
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
        let most = if is_labelled { LABELLED_LOG_ODDS } else { TURNS_LOG_ODDS };
        // The log odds of a sound that is just like the last.
        let like_last = most * self.last_is_inhale().signum() * ramp(sound.length_s, 0.0, HEARD_S);
        let Some(other) = &self.other else {
            let similarity = 1.0 - 2.0 * self.dissimilarity(sound, last);
            return model_log_odds + f32::from(is_labelled) * similarity * like_last;
        };
        // 1 for a sound like the last, and -1 for one like the other.
        let margin = self.distance(sound, other).powi(2) - self.distance(sound, last).powi(2);
        let similarity = (margin / self.distance(last, other).powi(2).max(1e-3)).clamp(-1.0, 1.0);
        // A model that has the names the wrong way round still tells the sounds apart.
        let is_swapped = self.last_is_inhale() * (last.model_log_odds - other.model_log_odds) < 0.0;
        let centred = model_log_odds - last.model_log_odds.midpoint(other.model_log_odds);
        let own_log_odds = similarity * like_last + if is_swapped { -centred } else { centred };
        let weight = if is_labelled {
            1.0
        } else {
            self.dissimilarity(last, other)
                * ramp(masking, MAX_MASKING, 0.0)
                * ramp(self.turn_share, LOW_TURN_SHARE, HIGH_TURN_SHARE)
                * ramp(self.contrast, HIGH_CONTRAST, LOW_CONTRAST)
        };
        model_log_odds + weight * (own_log_odds - model_log_odds)
    }

    fn distance(&self, a: &Timbre, b: &Timbre) -> f32 {
        self.whitening.distance(&a.level_db, &b.level_db)
    }

    fn dissimilarity(&self, a: &Timbre, b: &Timbre) -> f32 {
        ramp(self.distance(a, b), ALIKE_DISTANCE, UNLIKE_DISTANCE)
    }

    /// In log odds.
    fn last_is_inhale(&self) -> f32 {
        let Some(last) = self.last.or(self.sound) else { return 0.0 };
        let other = self.other.unwrap_or(Timbre { model_log_odds: 0.0, label_log_odds: 0.0, ..last });
        let unlabelled = MODEL_SHARE * (last.model_log_odds - other.model_log_odds)
            + TEMPORAL_CENTROID_LOG_ODDS
                * f32::from(self.uses_envelope)
                * ramp(last.length_s.min(other.length_s), MIN_SOUND_S, WHOLE_SOUND_S)
                * (last.temporal_centroid - other.temporal_centroid);
        unlabelled.clamp(-MAX_UNLABELLED_LOG_ODDS, MAX_UNLABELLED_LOG_ODDS) + last.label_log_odds
            - other.label_log_odds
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Hears a sound of a second and a pause, and returns the log odds of an inhale that it got at its end.
    fn hear(timbres: &mut TimbreDiscriminant, tilt_db: f32, fade_db: f32, model_log_odds: f32) -> f32 {
        for frame in 0..50 {
            let level_db = std::array::from_fn(|band| tilt_db * band as f32 - fade_db * frame as f32 / 50.0);
            timbres.follow(Phase::Exhale, &level_db, model_log_odds, Phase::Unknown);
        }
        let log_odds = timbres.inhale_log_odds(model_log_odds, 0.0);
        (0..20).for_each(|_| timbres.follow(Phase::Unknown, &[-60.0; BANDS], 0.0, Phase::Unknown));
        log_odds
    }

    #[test]
    fn where_the_model_is_in_doubt_the_sound_that_dies_away_is_the_exhale_but_not_surely() {
        for tilt_db in [-0.3, 0.3] {
            let mut timbres = TimbreDiscriminant::new(true);
            let mut cycle =
                || [hear(&mut timbres, tilt_db, 0.0, -0.5), hear(&mut timbres, -tilt_db, 15.0, 0.5)];
            let [_, _, [steady, fading]] = [cycle(), cycle(), cycle()];
            assert!(steady > 1.0 && fading < -1.0, "{steady} and {fading}");
            assert!((0.7..0.9).contains(&timbres.upright_chance()), "{}", timbres.upright_chance());
        }
    }
}
