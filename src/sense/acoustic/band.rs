use super::RATE_HZ;

/// Energy and spectral centroid between two frequencies.
#[derive(Clone, Copy, Debug, Default)]
pub struct BandEnergy {
    pub level_db: f32,
    pub centroid_hz: f32,
}

impl BandEnergy {
    /// `power` runs from 0 Hz to half the sample rate.
    pub fn measure(power: &[f32], low_hz: f32, high_hz: f32) -> Self {
        let bin_hz = RATE_HZ as f32 / 2.0 / (power.len() - 1) as f32;
        let bins = power.iter().enumerate().take((high_hz / bin_hz) as usize + 1);
        let (mut energy, mut size, mut moment) = (0.0, 1e-12, 0.0);
        for (bin, power) in bins.skip((low_hz / bin_hz).ceil() as usize) {
            energy += power;
            size += power.sqrt();
            moment += power.sqrt() * bin as f32;
        }
        Self { level_db: decibels(energy), centroid_hz: bin_hz * moment / size }
    }
}

/// Bottoms out at -140 dB, under the noise of any converter.
pub fn decibels(power: f32) -> f32 {
    10.0 * (power + 1e-14).log10()
}
