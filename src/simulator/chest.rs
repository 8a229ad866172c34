use super::Air;

/// A phone lying face up on a chest: it tilts with the breath, shakes with the heart, and is noisy.
pub struct SimulatedChest {
    random: fastrand::Rng,
}

impl SimulatedChest {
    pub fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed) }
    }

    /// Acceleration in g, with SensorLog's signs.
    pub fn sample(&mut self, air: Air, since_beat_s: f32) -> [f32; 3] {
        let tilt_rad = 0.12 + 0.03 * air.volume;
        let burst =
            |since_s: f32, radians_per_s: f32| (-since_s / 0.08).exp() * (since_s * radians_per_s).sin();
        // The valves close again a third of a second after the beat.
        let heartbeat_g =
            0.014 * burst(since_beat_s, 90.0) + 0.006 * burst((since_beat_s - 0.33).max(0.0), 120.0);
        [0.04 + 0.006 * air.volume, -tilt_rad.sin(), heartbeat_g - tilt_rad.cos()]
            .map(|g| g + 0.004 * (self.random.f32() - 0.5))
    }
}
