/// The autocorrelation of each of `CHANNELS` signals, with exponential forgetting.
pub struct LeakyAutocorrelation<const LAGS: usize, const CHANNELS: usize> {
    /// The samples, newest first.
    pub past: [[f32; CHANNELS]; LAGS],
    /// The decaying sum of the products at each lag. Divide it by that at lag 0.
    pub products: [[f32; CHANNELS]; LAGS],
}

impl<const LAGS: usize, const CHANNELS: usize> Default for LeakyAutocorrelation<LAGS, CHANNELS> {
    fn default() -> Self {
        Self { past: [[0.0; CHANNELS]; LAGS], products: [[0.0; CHANNELS]; LAGS] }
    }
}

impl<const LAGS: usize, const CHANNELS: usize> LeakyAutocorrelation<LAGS, CHANNELS> {
    /// `leak` is the time between samples, divided by the time to remember.
    pub fn push(&mut self, samples: [f32; CHANNELS], leak: f32) {
        self.past.rotate_right(1);
        self.past[0] = samples;
        for (products, past) in self.products.iter_mut().zip(&self.past) {
            for channel in 0..CHANNELS {
                // The offset keeps the sums out of the slow subnormal range during silence.
                products[channel] =
                    products[channel] * (1.0 - leak) + samples[channel] * past[channel] + 1e-12;
            }
        }
    }
}
