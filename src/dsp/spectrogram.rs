use std::f32::consts::PI;

/// The power spectrum of the newest samples of a stream, under a Hann window.
pub struct Spectrogram {
    window: Vec<f32>,
    recent: Vec<f32>,
    missing: usize,
    power: Vec<f32>,
}

impl Spectrogram {
    pub fn new(size: usize) -> Self {
        // Scaled so that the bins add up to the signal's mean square.
        let scale = (16.0_f32 / 3.0).sqrt() / size as f32;
        let window = (0..size).map(|i| scale * (PI * (i as f32 + 0.5) / size as f32).sin().powi(2)).collect();
        Self { window, recent: vec![0.0; size], missing: size, power: vec![0.0; size / 2 + 1] }
    }

    /// `samples` must not be longer than the window.
    pub fn push(&mut self, samples: &[f32]) {
        let kept = self.recent.len() - samples.len();
        self.recent.copy_within(samples.len().., 0);
        self.recent[kept..].copy_from_slice(samples);
        self.missing = self.missing.saturating_sub(samples.len());
    }

    /// From 0 Hz to half the sample rate; `None` until a whole window has come.
    pub fn power(&mut self) -> Option<&[f32]> {
        if self.missing > 0 {
            return None;
        }
        super::fft::power_spectrum(&self.recent, &self.window, self.window.len(), &mut self.power);
        Some(&self.power)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_puts_its_mean_square_at_its_frequency() {
        let mut spectrogram = Spectrogram::new(512);
        assert!(spectrogram.power().is_none());
        let tone: Vec<f32> = (0..512).map(|i| (2.0 * PI * 32.0 * i as f32 / 512.0).sin()).collect();
        spectrogram.push(&tone);
        let power = spectrogram.power().unwrap();
        assert!((power[31..=33].iter().sum::<f32>() - 0.5).abs() < 1e-3);
    }
}
