//! The fast path beside the phase: how hard somebody blows, and the start of each puff.

use super::evidence::FRAME_S;
use crate::dsp::{ease, ramp};

/// The strength runs from 0 to 1 over this many decibels. The scale slides only as far as a blow needs.
const SPAN_DB: f32 = 42.0;
/// A person's first sound is put this far up the scale, and their faintest exhale at least `FAINTEST_DB`.
const FIRST_DB: f32 = 16.0;
const FAINTEST_DB: f32 = 6.0;
/// An exhale has shown its level after this long.
const SHOWN_S: f32 = 0.3;
/// The loudest that a converter gives in the breath's band.
const FULL_DBFS: f32 = -6.0;
/// A new puff rises this far out of a dip, which lies `DIP_DB` under the puff before it.
const RISE_DB: f32 = 6.0;
const DIP_DB: f32 = 10.0;
/// Or it follows a break of this long in the exhale. No tongue makes two puffs closer than `MIN_GAP_S`.
const BREAK_S: f32 = 0.15;
const MIN_GAP_S: f32 = 0.09;
/// A blow that fades no faster than this has no dip.
const SAG_DB_PER_S: f32 = 10.0;
const RELEASE_S: f32 = 0.04;

#[derive(Default)]
pub struct BlowDetector {
    /// The level at which the strength is 0.
    bottom_db: Option<f32>,
    /// How much breath has been heard, as long as that is still the first sound.
    heard_s: f32,
    /// Since the last onset.
    loudest_db: f32,
    /// The same, but fading, and the faintest since then.
    peak_db: f32,
    trough_db: f32,
    last_db: f32,
    /// None after a break.
    since_onset_s: Option<f32>,
    break_s: f32,
    strength: f32,
    has_onset: bool,
}

impl BlowDetector {
    pub fn step(&mut self, level_db: f32, is_breath: bool, is_exhale: bool) {
        if is_breath && self.heard_s < 3.0 * SHOWN_S {
            self.heard_s += FRAME_S;
            let bottom_db = (level_db - FIRST_DB).min(FULL_DBFS - SPAN_DB);
            self.bottom_db = Some(self.bottom_db.map_or(bottom_db, |before_db| before_db.max(bottom_db)));
        }
        self.follow_puffs(level_db, is_exhale);
        let mut strength = 0.0;
        if let Some(bottom_db) = self.bottom_db.as_mut().filter(|_| is_exhale) {
            if self.since_onset_s.is_some_and(|since_s| since_s > SHOWN_S) {
                *bottom_db = bottom_db.min(self.loudest_db - FAINTEST_DB);
            }
            *bottom_db = bottom_db.max(level_db - SPAN_DB);
            strength = ramp(level_db, *bottom_db, *bottom_db + SPAN_DB);
        }
        ease(&mut self.strength, strength, FRAME_S, RELEASE_S);
        self.strength = self.strength.max(strength);
    }

    fn follow_puffs(&mut self, level_db: f32, is_exhale: bool) {
        self.break_s = if is_exhale { 0.0 } else { (self.break_s + FRAME_S).min(1.0) };
        self.since_onset_s =
            self.since_onset_s.map(|since_s| since_s + FRAME_S).filter(|_| self.break_s < BREAK_S);
        self.peak_db = (self.peak_db - SAG_DB_PER_S * FRAME_S).max(self.trough_db);
        let has_risen = self.trough_db < self.peak_db - DIP_DB && level_db > self.trough_db + RISE_DB;
        let is_onset = is_exhale && self.since_onset_s.is_none_or(|since_s| has_risen && since_s > MIN_GAP_S);
        if is_onset {
            (self.since_onset_s, self.has_onset) = (Some(0.0), true);
        }
        self.loudest_db = if is_onset { level_db } else { self.loudest_db.max(level_db) };
        // A rumble's level leaps about from frame to frame, so a peak or a dip must last for two.
        let last_db = std::mem::replace(&mut self.last_db, level_db);
        let (low_db, high_db) = (level_db.min(last_db), level_db.max(last_db));
        if is_onset || (low_db > self.peak_db && !has_risen) {
            (self.peak_db, self.trough_db) = (if is_onset { level_db } else { low_db }, level_db);
        }
        self.trough_db = self.trough_db.min(high_db);
    }

    pub fn strength(&self) -> f32 {
        self.strength
    }

    /// Whether a puff or an exhale has started since this was last asked.
    pub fn take_onset(&mut self) -> bool {
        std::mem::take(&mut self.has_onset)
    }
}
