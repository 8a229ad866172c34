//! A plain energy detector beside the model: a smooth noise that starts in a quiet room is taken for breath.
//!
//! The model doubts a sound that is unlike those it has learnt, which keeps machines out but would leave it deaf to
//! some people. This detector takes such a sound for breath, unless it has lately had too many false alarms.

use super::evidence::{Evidence, FRAME_S};
use super::features::Features;
use crate::dsp::ease;

/// A sound starts this far over the room. It ends this near to the room, or this far under its own peak.
const START_DB: f32 = 9.0;
const END_DB: f32 = 5.0;
const FADED_DB: f32 = 28.0;
/// Anything fainter may be the hiss of a microphone that has just been unmuted.
const FAINTEST_DBFS: f32 = -66.0;
const ROOM_S: f32 = 0.4;
/// A sound is judged after this time. Within twice that, a knock has died away by `KNOCK_DB`.
const DECISION_S: f32 = 0.1;
const KNOCK_DB: f32 = 9.0;
/// The mean second difference of the level. It is about 1 dB in steady noise and in breath, and over 2 dB in footsteps,
/// water, saws and engines.
const ROUGH_DB: f32 = 2.0;
const ROUGHNESS_S: f32 = 0.3;
/// Music has more of its power in tones than this.
const TONAL_DB: f32 = 3.2;
/// At the highest sensitivity, a sound may last this long before it is taken for a machine, and this much time may lately
/// have gone to sounds that were no breath.
const LONGEST_S: f32 = 8.0;
const MAX_FALSE_ALARM_S: f32 = 1.0;
const FORGET_S: f32 = 30.0;

#[derive(Default)]
struct SoundEvent {
    length_s: f32,
    peak_db: f32,
    roughness_db: f32,
    peakiness_db: f32,
    is_rejected: bool,
}

#[derive(Default)]
pub struct EnergyDetector {
    /// The level between sounds, and of the last two frames.
    room_db: Option<f32>,
    last_db: [f32; 2],
    sound: Option<SoundEvent>,
    /// For how long it has lately heard sounds that turned out to be no breath.
    false_alarm_s: f32,
}

impl EnergyDetector {
    /// Whether this frame is breath. `sensitivity` is from 0 to 1.
    pub fn step(&mut self, features: &Features, evidence: &Evidence, sensitivity: f32) -> bool {
        let level_db = features.mean_db();
        let [last_db, earlier_db] = self.last_db;
        self.last_db = [level_db, last_db];
        ease(&mut self.false_alarm_s, 0.0, FRAME_S, FORGET_S);
        let room_db = self.room_db.get_or_insert(level_db);
        self.sound.take_if(|sound| level_db < (*room_db + END_DB).max(sound.peak_db - FADED_DB));
        if features.is_warm()
            && level_db > *room_db + START_DB
            && level_db > last_db
            && evidence.level_db > FAINTEST_DBFS
        {
            self.sound.get_or_insert(SoundEvent { peak_db: level_db, ..SoundEvent::default() });
        }
        let Some(sound) = self.sound.as_mut().filter(|sound| !sound.is_rejected) else {
            let room_s = if features.is_warm() { ROOM_S } else { FRAME_S };
            ease(room_db, level_db, FRAME_S, room_s);
            return false;
        };
        (sound.length_s, sound.peak_db) = (sound.length_s + FRAME_S, sound.peak_db.max(level_db));
        // The first frames hold the sound's own rise.
        if sound.length_s > 3.5 * FRAME_S {
            let step_db = (level_db - 2.0 * last_db + earlier_db).abs().min(3.0 * ROUGH_DB);
            ease(&mut sound.roughness_db, step_db, FRAME_S, ROUGHNESS_S);
        }
        ease(&mut sound.peakiness_db, features.peakiness_db(), FRAME_S, 0.1);
        let has_died = sound.length_s < 2.0 * DECISION_S && level_db < sound.peak_db - KNOCK_DB;
        let is_noise = !has_died && sound.roughness_db < ROUGH_DB && sound.peakiness_db < TONAL_DB;
        sound.is_rejected = !is_noise || evidence.speech > 0.5 || sound.length_s > sensitivity * LONGEST_S;
        if sound.is_rejected && evidence.breath < 0.5 {
            self.false_alarm_s += sound.length_s;
        }
        !sound.is_rejected
            && sound.length_s > DECISION_S
            && self.false_alarm_s < sensitivity * MAX_FALSE_ALARM_S
    }
}
