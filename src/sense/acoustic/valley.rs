//! Finds the dips between sounds that never fall silent.

/// A valley lies this far under the peak before it, and the sound has risen by `RISE_DB` again.
const DEPTH_DB: f32 = 6.0;
const RISE_DB: f32 = 2.5;

pub struct ValleyDetector {
    peak_db: f32,
    trough_db: f32,
}

impl Default for ValleyDetector {
    fn default() -> Self {
        Self { peak_db: f32::MIN, trough_db: f32::MIN }
    }
}

impl ValleyDetector {
    /// Takes a smooth level, and says whether it has just passed a valley.
    pub fn step(&mut self, level_db: f32) -> bool {
        let passed = self.peak_db - self.trough_db >= DEPTH_DB && level_db - self.trough_db >= RISE_DB;
        if passed || level_db > self.peak_db {
            (self.peak_db, self.trough_db) = (level_db, level_db);
        }
        self.trough_db = self.trough_db.min(level_db);
        passed
    }
}
