use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};

/// Sample rates outside this are a damaged header, not a recording.
const RATES_HZ: std::ops::RangeInclusive<u32> = 2_000..=768_000;

#[derive(Debug, thiserror::Error)]
#[error("its sample rate is {0} Hz; set or convert it to a usual one, such as 48000")]
pub struct UnusableRate(u32);

/// Turns one channel at any rate into hops of `N` samples at another, however the input is cut.
pub struct Reblocker<const N: usize> {
    resampler: Option<Fft<f32>>,
    chunk_len: usize,
    chunk: Vec<f32>,
    resampled: Vec<f32>,
    ready: Vec<f32>,
}

impl<const N: usize> Reblocker<N> {
    pub fn new(from_hz: u32, to_hz: u32) -> Result<Self, UnusableRate> {
        if !RATES_HZ.contains(&from_hz) {
            return Err(UnusableRate(from_hz));
        }
        // Chunks of one hop keep the delay to half a hop at the usual rates.
        let wanted = N * from_hz as usize / to_hz as usize;
        let resampler = (from_hz != to_hz)
            .then(|| Fft::new_custom(from_hz as usize, to_hz as usize, wanted, 1, 1, WINDOW, FixedSync::Both))
            .transpose()
            .map_err(|_| UnusableRate(from_hz))?;
        let (chunk_len, out_len) =
            resampler.as_ref().map_or((N, N), |r| (r.input_frames_next(), r.output_frames_next()));
        Ok(Self {
            resampler,
            chunk_len,
            chunk: Vec::with_capacity(chunk_len),
            resampled: vec![0.0; out_len],
            ready: Vec::with_capacity(out_len + N),
        })
    }

    /// A sample that is not finite counts as 0, since it would spread through the filter.
    pub fn push(&mut self, mut samples: &[f32], mut each_hop: impl FnMut(&[f32; N])) {
        while !samples.is_empty() {
            let (part, rest) = samples.split_at(samples.len().min(self.chunk_len - self.chunk.len()));
            self.chunk.extend(part.iter().map(|&sample| if sample.abs() < 1e6 { sample } else { 0.0 }));
            samples = rest;
            if self.chunk.len() == self.chunk_len {
                self.convert_chunk();
                let whole = self.ready.as_chunks::<N>().0.iter().map(&mut each_hop).count();
                self.ready.drain(..whole * N);
            }
        }
    }

    fn convert_chunk(&mut self) {
        let Some(resampler) = &mut self.resampler else { return self.ready.append(&mut self.chunk) };
        let out_len = self.resampled.len();
        // The sizes are the resampler's own, so none of these calls can fail.
        if let Ok(input) = InterleavedSlice::new(&self.chunk[..], 1, self.chunk_len)
            && let Ok(mut output) = InterleavedSlice::new_mut(&mut self.resampled[..], 1, out_len)
            && resampler.process_into_buffer(&input, &mut output, None).is_ok()
        {
            self.ready.extend_from_slice(&self.resampled);
        }
        self.chunk.clear();
    }
}

/// Its narrow edge keeps the band up to 7.5 kHz, which the breath model listens to.
const WINDOW: rubato::WindowFunction = rubato::WindowFunction::Blackman;

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(from_hz: u32, tone_hz: f64, block: usize) -> Vec<f32> {
        let step = std::f64::consts::TAU * tone_hz / f64::from(from_hz);
        let tone: Vec<f32> = (0..from_hz).map(|i| (step * f64::from(i)).sin() as f32).collect();
        let (mut reblocker, mut out) = (Reblocker::<160>::new(from_hz, 16_000).unwrap(), Vec::new());
        tone.chunks(block).for_each(|block| reblocker.push(block, |hop| out.extend(hop)));
        out
    }

    fn rms(sound: &[f32]) -> f32 {
        (sound[1000..].iter().map(|x| x * x).sum::<f32>() / (sound.len() - 1000) as f32).sqrt()
    }

    #[test]
    fn any_rate_keeps_its_length_and_level_however_it_is_cut() {
        for from_hz in [8000, 11_025, 16_000, 22_050, 44_100, 48_000, 96_000] {
            let out = convert(from_hz, 1000.0, 4096);
            assert_eq!(out.len(), 16_000, "{from_hz}");
            assert!((rms(&out) - 0.707).abs() < 0.01, "{from_hz}");
            assert_eq!(out, convert(from_hz, 1000.0, 1));
        }
    }

    #[test]
    fn the_breath_band_passes_and_what_lies_above_does_not_fold_into_it() {
        assert!(rms(&convert(48_000, 7200.0, 512)) > 0.65);
        assert!(rms(&convert(48_000, 9000.0, 512)) < 0.001);
    }
}
