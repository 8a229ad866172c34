//! The range between the room and the person's breath, on which the rules set their thresholds.

use super::evidence::FRAME_S;

/// On request: this much quiet, and then breathing until the end.
const QUIET_S: f32 = 2.0;
const REQUEST_S: f32 = 6.0;
/// Noise and music wander by several dB, and the threshold on a smaller range than this would lie among them.
const MIN_RANGE_DB: f32 = 18.0;
/// Wind on the microphone can be 50 dB over the inhale, and must not lift the threshold past it.
const MAX_RANGE_DB: f32 = 30.0;

#[derive(Clone, Copy)]
struct Extremes {
    low_db: f32,
    high_db: f32,
}

impl Extremes {
    const NONE: Self = Self { low_db: f32::MAX, high_db: f32::MIN };

    fn including(self, db: f32) -> Self {
        Self { low_db: self.low_db.min(db), high_db: self.high_db.max(db) }
    }
}

pub struct LevelRange {
    every_s: f32,
    range: Extremes,
    /// Since the last calibration.
    seen: Extremes,
    age_s: f32,
    requested: bool,
    /// A requested range is kept as it is when automatic calibration is off.
    fixed: bool,
}

impl LevelRange {
    /// Renews itself `every_s`, or never if that is 0.
    pub fn new(every_s: f32) -> Self {
        Self {
            every_s,
            range: Extremes::NONE,
            seen: Extremes::NONE,
            age_s: 0.0,
            requested: false,
            fixed: false,
        }
    }

    pub fn request(&mut self) {
        *self = Self { requested: true, ..Self::new(self.every_s) };
    }

    /// Where the level lies, from the room at 0 to the loudest breath at 1.
    pub fn place(&mut self, level_db: f32) -> f32 {
        self.age_s += FRAME_S;
        self.seen = self.seen.including(level_db);
        if self.requested && self.age_s <= QUIET_S {
            self.range.low_db = self.seen.high_db.midpoint(self.seen.low_db);
            return 0.0;
        } else if self.requested {
            self.range.high_db = self.range.high_db.max(level_db);
        } else if !self.fixed {
            self.range = self.range.including(level_db);
        }
        if self.requested && self.age_s >= REQUEST_S {
            (self.requested, self.fixed) = (false, self.every_s == 0.0);
            (self.seen, self.age_s) = (Extremes::NONE, 0.0);
        } else if !self.requested && self.every_s > 0.0 && self.age_s >= self.every_s {
            self.range = std::mem::replace(&mut self.seen, Extremes::NONE);
            self.age_s = 0.0;
        }
        let Extremes { low_db, high_db } = self.range;
        (level_db - low_db) / (high_db - low_db).clamp(MIN_RANGE_DB, MAX_RANGE_DB)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hear(calibration: &mut LevelRange, level_db: f32, seconds: f32) -> f32 {
        (0..(seconds / FRAME_S) as usize).fold(0.0, |_, _| calibration.place(level_db))
    }

    #[test]
    fn a_fan_switched_on_becomes_the_new_floor() {
        let mut calibration = LevelRange::new(10.0);
        hear(&mut calibration, -70.0, 5.0);
        assert_eq!(hear(&mut calibration, -50.0, 1.0), 1.0);
        assert_eq!(hear(&mut calibration, -50.0, 20.0), 0.0);
    }

    #[test]
    fn a_requested_range_stays_when_automatic_calibration_is_off() {
        let mut calibration = LevelRange::new(0.0);
        calibration.request();
        hear(&mut calibration, -70.0, 2.1);
        hear(&mut calibration, -50.0, 4.1);
        hear(&mut calibration, -90.0, 60.0);
        assert_eq!(hear(&mut calibration, -60.0, 60.0), 0.5);
    }
}
