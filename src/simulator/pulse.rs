use super::Air;

/// A heart that speeds up as the lungs fill.
pub struct SimulatedHeart {
    mean_bpm: f32,
    swing_bpm: f32,
    progress: f32,
    since_beat_s: f32,
}

impl SimulatedHeart {
    /// `swing_bpm` is the difference between full and empty lungs.
    pub fn new(mean_bpm: f32, swing_bpm: f32) -> Self {
        Self { mean_bpm, swing_bpm, progress: 0.0, since_beat_s: 0.0 }
    }

    /// Returns the interval in ms when a beat falls within this step.
    pub fn step(&mut self, air: Air, dt_s: f32) -> Option<f32> {
        let beats_per_s = (self.mean_bpm + self.swing_bpm * (air.volume - 0.5)) / 60.0;
        self.progress += beats_per_s * dt_s;
        self.since_beat_s += dt_s;
        if self.progress < 1.0 {
            return None;
        }
        self.progress -= 1.0;
        let overshoot_s = self.progress / beats_per_s;
        Some(1000.0 * (std::mem::replace(&mut self.since_beat_s, overshoot_s) - overshoot_s))
    }

    pub fn since_beat_s(&self) -> f32 {
        self.since_beat_s
    }
}
