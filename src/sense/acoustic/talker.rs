//! Whether somebody is close to the microphone, and whether a voice is theirs or the room's.

use super::evidence::{Evidence, FRAME_S};
use crate::breath::{BodyEvidence, Phase};
use crate::dsp::{ease, ramp};

/// Clear breath is added up, and fades with this time constant. One second of it makes a person nearly certain.
const MEMORY_S: f32 = 6.0;
const CERTAIN_PER_S: f32 = 3.0;
/// Sounds that are only presumed to be breath are a person once three of their periods agree.
const MIN_REGULARITY: f32 = 0.5;
/// A talker's inhales are short and few, so they count this many times. Two of them are then a person.
const TALKER_INHALE_WEIGHT: f32 = 6.0;
/// A held breath makes no sound. Any longer, and one visitor would run into the next.
const PRESENCE_TIMEOUT_S: f32 = 16.0;
/// The attack keeps out a squeak, and the release bridges stops and the breaks between words.
const VOICE_ATTACK_S: f32 = 0.15;
const VOICE_RELEASE_S: f32 = 0.3;
/// Somebody is talking while their voice has filled this share of about this time.
const MIN_TALK_SHARE: f32 = 0.15;
const TALK_MEMORY_S: f32 = 2.0;

/// A singer has to breathe, and does so quickly as a phrase ends. So for this long after a voice, a faint sound has these
/// log odds of breath added. In a longer pause there is time for a breath that is plain to hear.
const AFTER_PHRASE_S: f32 = 0.1;
const AFTER_PHRASE_LOG_ODDS: f32 = 2.5;

#[derive(Default)]
pub struct TalkerPresence {
    clear_s: f32,
    is_breathing: bool,
    /// The mean level of this person's inhales, or of their first sound until there is one.
    breath_db: Option<f32>,
    voice: f32,
    talk_share: f32,
    gap_s: f32,
}

impl TalkerPresence {
    /// `phase` is the filter's, from the frame before, and `regularity` is that of the period.
    pub fn step(&mut self, evidence: &Evidence, phase: Phase, regularity: f32) {
        let is_talker_inhale = self.is_talking() && phase == Phase::Inhale;
        let is_rhythmic = evidence.is_presumed && regularity >= MIN_REGULARITY;
        let clarity =
            f32::from(phase.is_active()) * ramp(evidence.breath, 0.8, 0.98).max(f32::from(is_rhythmic));
        let clarity = if is_talker_inhale { TALKER_INHALE_WEIGHT * evidence.breath } else { clarity };
        ease(&mut self.clear_s, clarity * MEMORY_S, FRAME_S, MEMORY_S);
        self.is_breathing = clarity > 0.0;
        if phase == Phase::Unknown {
            self.breath_db = None;
        } else if evidence.breath > 0.5 && (phase == Phase::Inhale || self.breath_db.is_none()) {
            ease(self.breath_db.get_or_insert(evidence.level_db), evidence.level_db, FRAME_S, 1.0);
        }
        // Anybody's voice is louder than their own inhale. The room's talk, under which that was heard, is not.
        let is_own = evidence.speech > 0.5 && self.breath_db.is_some_and(|db| evidence.level_db > db + 3.0);
        ease(
            &mut self.voice,
            f32::from(is_own),
            FRAME_S,
            if is_own { VOICE_ATTACK_S } else { VOICE_RELEASE_S },
        );
        self.voice *= 1.0 - ramp(evidence.breath, 0.3, 1.0);
        self.gap_s = if evidence.speech > 0.5 { 0.0 } else { (self.gap_s + FRAME_S).min(1e3) };
        let is_talk = is_own || (evidence.speech > 0.9 && self.breath_db.is_none());
        ease(&mut self.talk_share, f32::from(is_talk), FRAME_S, TALK_MEMORY_S);
    }

    /// The chance that the person whose breath was heard is speaking or singing now.
    pub fn voice(&self) -> f32 {
        self.voice.min(0.99)
    }

    pub fn after_phrase_log_odds(&self) -> f32 {
        AFTER_PHRASE_LOG_ODDS
            * f32::from(self.is_talking())
            * ramp(self.gap_s, 2.0 * AFTER_PHRASE_S, AFTER_PHRASE_S)
    }

    /// This lasts through the gaps between phrases.
    pub fn is_talking(&self) -> bool {
        self.talk_share > MIN_TALK_SHARE
    }

    /// A voice keeps a visit going, but only breath begins one.
    pub fn body(&self) -> BodyEvidence {
        let by_breath = f32::from(self.is_breathing) * (1.0 - (-CERTAIN_PER_S * self.clear_s).exp());
        let by_voice = 0.8 * self.voice * f32::from(self.is_talking());
        BodyEvidence { chance: by_breath.max(by_voice), timeout_s: PRESENCE_TIMEOUT_S }
    }
}
