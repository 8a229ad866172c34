use crate::dsp::History;

/// The sliding denoise of the Digital Orchestra Toolbox: a sample too far from the mean of the last `N`
/// is replaced by the last one that was not, and the result is averaged over `N`.
#[derive(Clone, Debug, Default)]
pub struct SlidingDenoise<const N: usize> {
    raw: History<N>,
    kept: History<N>,
    last_kept: f32,
}

impl<const N: usize> SlidingDenoise<N> {
    /// `deviations` is the outlier threshold in standard deviations. The newest sample of a clean slope is 1.7 from
    /// the mean.
    pub fn push(&mut self, sample: f32, deviations: f32) -> f32 {
        self.raw.push(sample);
        // Measured from the sample, so that the offset of gravity costs no precision.
        let count = self.raw.len() as f32;
        let (sum, squares) = self
            .raw
            .iter()
            .map(|x| x - sample)
            .fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        let distance_squared = (sum / count).powi(2);
        if distance_squared <= deviations.powi(2) * (squares / count - distance_squared) {
            self.last_kept = sample;
        }
        self.kept.push(self.last_kept);
        self.kept.mean().unwrap_or(sample)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_is_dropped_and_a_slope_passes() {
        let mut denoise = SlidingDenoise::<6>::default();
        assert!((0..30).all(|i| denoise.push(if i == 15 { 9.0 } else { 1.0 }, 2.0) == 1.0));
        let last = (0..30).map(|i| denoise.push(i as f32, 2.0)).fold(0.0, f32::max);
        assert_eq!(last, 26.5);
    }
}
