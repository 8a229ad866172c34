use std::f32::consts::TAU;
use std::sync::Arc;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner};

use super::LOW_BINS;
use super::spectrum::{BIN_HZ, RATE_HZ, WINDOW};

/// The low bins alone give the autocorrelation at half the sample rate.
const LAG_RATE_HZ: f32 = 2.0 * LOW_BINS as f32 * BIN_HZ;
/// 1143 Hz and 58 Hz: a little beyond the promised range, so that its ends are peaks.
const MIN_LAG: usize = 7;
const MAX_LAG: usize = 138;
pub const MAX_CANDIDATES: usize = 5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub hz: f32,
    pub octave: f32,
    /// About 1 for a perfectly periodic sound.
    pub strength: f32,
}

pub type Candidates = ArrayVec<Candidate, MAX_CANDIDATES>;

pub struct Autocorrelation {
    fft: Arc<dyn ComplexToReal<f32>>,
    emphasis: [f32; LOW_BINS],
    /// Undoes the window's own autocorrelation.
    lag_gain: [f32; MAX_LAG + 2],
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    lags: Vec<f32>,
}

impl Autocorrelation {
    pub fn new() -> Self {
        let fft = RealFftPlanner::new().plan_fft_inverse(2 * LOW_BINS);
        Self {
            emphasis: std::array::from_fn(|bin| {
                let hz = bin as f32 * BIN_HZ;
                crate::dsp::ramp(hz, 25.0, 60.0) / (1.0 + (hz / 1000.0).powi(2))
            }),
            lag_gain: std::array::from_fn(|lag| {
                let share = lag as f32 / LAG_RATE_HZ * RATE_HZ / WINDOW as f32;
                let (sin, cos) = (TAU * share).sin_cos();
                1.0 / ((1.0 - share) * (2.0 + cos) / 3.0 + sin / TAU)
            }),
            bins: fft.make_input_vec(),
            scratch: fft.make_scratch_vec(),
            lags: fft.make_output_vec(),
            fft,
        }
    }

    pub fn candidates(&mut self, power: &[f32; LOW_BINS]) -> Candidates {
        let mut found = Candidates::new();
        for ((bin, power), emphasis) in self.bins.iter_mut().zip(power).zip(&self.emphasis) {
            *bin = Complex32::new(power * emphasis, 0.0);
        }
        self.bins[LOW_BINS] = Complex32::ZERO;
        let done = self.fft.process_with_scratch(&mut self.bins, &mut self.lags, &mut self.scratch);
        if done.is_err() || self.lags[0] < 1e-14 {
            return found;
        }
        let scale = 1.0 / self.lags[0];
        let r: [f32; MAX_LAG + 2] = std::array::from_fn(|lag| self.lags[lag] * self.lag_gain[lag] * scale);
        for lag in MIN_LAG..=MAX_LAG {
            let (before, peak, after) = (r[lag - 1], r[lag], r[lag + 1]);
            if peak > 0.25 && peak > before && peak >= after {
                let shift = 0.5 * (after - before) / (2.0 * peak - before - after);
                let height = (peak + 0.25 * (after - before) * shift).min(1.0);
                let hz = LAG_RATE_HZ / (lag as f32 + shift);
                let octave = (hz / 200.0).log2();
                let candidate = Candidate { hz, octave, strength: height + 0.02 * octave };
                if found.try_push(candidate).is_err()
                    && let Some(weakest) = found.iter_mut().min_by(|a, b| a.strength.total_cmp(&b.strength))
                    && weakest.strength < candidate.strength
                {
                    *weakest = candidate;
                }
            }
        }
        found
    }
}
