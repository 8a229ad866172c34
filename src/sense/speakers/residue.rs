//! Hides what the filter leaves of the echo.
//!
//! A patch's wind is as good a breath at a thousandth of its power, because the detector hears swells and not
//! levels. So comfort noise is added while the echo is faint, as much as makes the residue steady.

use super::Hop;
use super::filter::{BLOCK, Bins};
use super::spectrum::RealFft;
use crate::sense::HOP;

const BANDS: usize = 16;
/// First bin of each band, 12.5 Hz a bin.
const EDGES: [usize; BANDS + 1] =
    [0, 12, 24, 36, 50, 66, 86, 110, 138, 172, 212, 260, 316, 380, 456, 544, 640];
/// What a band's error is made of: the room's noise, the echo, the reverberation beyond the filter's end, and
/// the speakers' distortion, which comes from all bands.
const CAUSES: usize = 4;
/// The least and the most that each is believed to leave. No filter removes over 30 dB in a real room for long.
const SHARES: [(f32, f32); CAUSES] = [(1e-16, f32::MAX), (1e-3, 0.1), (1e-3, 0.1), (3e-5, 0.1)];
/// For each block of 40 ms: reverberation lasts 0.7 s, the shares settle in a second or so, and a peak is
/// remembered for 4 s, the length of a breath.
const REVERBERATION_STEP: f32 = 0.06;
const LEARNING_STEP: f32 = 0.15;
const PEAK_KEPT: f32 = 0.99;
/// The echo's own peaks are remembered for longer. Noise that sank between one swell and the next would itself swell.
const ECHO_PEAK_KEPT: f32 = 0.998;
/// The residue is topped up to this many times its peak. More hides faint breath, and less lets swells through.
const BASS_COVER: f32 = 2.0;
/// The treble needs more. The speakers' distortion lies there, and swells far more than the sound that causes it.
const TREBLE_COVER: f32 = 5.0;

#[derive(Clone, Copy, Default)]
struct NoiseBand {
    reverberation: f32,
    /// The power that each cause leaves, for each unit of its own.
    shares: [f32; CAUSES],
    /// Each cause over the last moment, and at its recent peak.
    smooth: [f32; CAUSES],
    loudest: [f32; CAUSES],
    /// The recent peak of the residue.
    peak: f32,
}

pub struct ResidualMasker {
    transform: RealFft<BLOCK>,
    bands: [NoiseBand; BANDS],
    random: fastrand::Rng,
    comfort_noise: [f32; BLOCK],
    played: usize,
}

impl Default for ResidualMasker {
    fn default() -> Self {
        let random = fastrand::Rng::with_seed(1);
        Self {
            transform: RealFft::default(),
            bands: Default::default(),
            random,
            comfort_noise: [0.0; BLOCK],
            played: 0,
        }
    }
}

impl ResidualMasker {
    pub fn learn(&mut self, error: &Bins, echo: &Bins) {
        let mean_power = |bins: &Bins, range: std::ops::Range<usize>| {
            range.clone().map(|bin| bins.power(bin)).sum::<f32>() / range.len() as f32 + 1e-16
        };
        let (whole_echo, mut spectrum) = (mean_power(echo, 0..BLOCK), Bins::ZERO);
        for (band, edges) in self.bands.iter_mut().zip(EDGES.windows(2)) {
            let bins = edges[0]..edges[1];
            let residue =
                band.learn(mean_power(error, bins.clone()), mean_power(echo, bins.clone()), whole_echo);
            let cover = BASS_COVER + (TREBLE_COVER - BASS_COVER) * (bins.start as f32 / BLOCK as f32).powi(2);
            let missing = (cover * band.peak - residue).max(0.0);
            // Even noise from -1 to 1 has a power of a third in each part, and half of the sound is used.
            let size = (3.0 * missing).sqrt();
            for bin in bins {
                [spectrum.re[bin], spectrum.im[bin]] =
                    [(); 2].map(|()| size * (2.0 * self.random.f32() - 1.0));
            }
        }
        self.comfort_noise.copy_from_slice(&self.transform.synthesise(&spectrum)[..BLOCK]);
        self.played = 0;
    }

    pub fn comfort_noise(&mut self) -> Hop {
        let at = self.played % BLOCK;
        self.played += HOP;
        std::array::from_fn(|i| self.comfort_noise[at + i])
    }
}

impl NoiseBand {
    /// Returns the power of the residue.
    fn learn(&mut self, error: f32, echo: f32, whole_echo: f32) -> f32 {
        self.reverberation += REVERBERATION_STEP * (echo - self.reverberation);
        let causes = [1.0, echo, self.reverberation, whole_echo];
        if self.shares[0] == 0.0 {
            self.shares = [error, 0.01, 0.003, 0.001];
        }
        let parts: [f32; CAUSES] = std::array::from_fn(|i| self.shares[i] * causes[i]);
        let expected: f32 = parts.iter().sum();
        let step = LEARNING_STEP * robust_error((error / expected).ln());
        for ((share, part), (least, most)) in self.shares.iter_mut().zip(parts).zip(SHARES) {
            *share = (*share * (step * part / expected).exp()).clamp(least, most);
        }
        let residue = expected - parts[0];
        let mut at_loudest = 0.0;
        for (cause, power) in causes.into_iter().enumerate().skip(1) {
            self.smooth[cause] += 0.3 * (power - self.smooth[cause]);
            self.loudest[cause] = self.smooth[cause].max(ECHO_PEAK_KEPT * self.loudest[cause]);
            at_loudest += self.shares[cause] * self.loudest[cause];
        }
        self.peak = f32::max(at_loudest, PEAK_KEPT * self.peak);
        residue
    }
}

/// From the log of the error over its expectation. Breath only ever adds to the error, so a large excess is
/// nearly ignored and a shortfall counts in full.
fn robust_error(log_ratio: f32) -> f32 {
    if log_ratio > 0.0 {
        0.05 * log_ratio.min(1.0) + log_ratio * (-2.0 * log_ratio * log_ratio).exp()
    } else {
        log_ratio.max(-2.0)
    }
}
