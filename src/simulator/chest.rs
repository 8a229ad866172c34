use super::Air;

/// A phone lying face up on a chest: it tilts with the breath, shakes with the heart, and is noisy.
pub struct Chest {
    random: fastrand::Rng,
}

impl Chest {
    pub fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed) }
    }

    /// Acceleration in g, with SensorLog's signs.
    pub fn sample(&mut self, air: Air, since_beat_s: f32) -> [f32; 3] {
        let tilt_rad = 0.12 + 0.03 * air.volume;
        let knock_g = 0.01 * (-since_beat_s / 0.08).exp() * (since_beat_s * 90.0).sin();
        [0.04 + 0.006 * air.volume, -tilt_rad.sin(), knock_g - tilt_rad.cos()]
            .map(|g| g + 0.004 * (self.random.f32() - 0.5))
    }
}
