//! The pitches that one spectrum could stand for.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use arrayvec::ArrayVec;

use super::spectrum::{BIN_HZ, RATE_HZ, WINDOW};
use super::{LOW_BINS, Pitch, resonance_risk};
use crate::dsp::parabolic_peak;
use crate::dsp::{fft, ramp};

/// The low bins alone give the autocorrelation at half the sample rate.
const LAG_RATE_HZ: f32 = 2.0 * LOW_BINS as f32 * BIN_HZ;
/// 1143 Hz and 58 Hz: a little beyond the promised range, so that its ends are peaks.
const MIN_LAG: usize = 7;
const MAX_LAG: usize = 138;
const MAX_HZ: f32 = 1100.0;
pub const MAX_CANDIDATES: usize = 5;
const LEAST_CORRELATION: f32 = 0.2;
/// A periodic sound also repeats at twice its period; the higher pitch is given this lead per octave.
const OCTAVE_BONUS: f32 = 0.06;
/// Breath through a resonance repeats for a period or two and a voice goes on. So a period under 5 ms
/// is checked again at its first multiple past 7.5 ms.
const SHORT_LAG: f32 = 40.0;
const LASTING_LAG: f32 = 60.0;
const RESONANCE_PENALTY: f32 = 0.3;
const HIGH_PENALTY: f32 = 0.2;
const SKEWED_HZ: f32 = 130.0;
/// The envelope falls by this factor per bin, and so is about 200 Hz wide.
const ENVELOPE_DECAY: f32 = 0.85;
/// Valleys more than 20 dB under the envelope's top hold noise, and are not lifted further.
const ENVELOPE_FLOOR: f32 = 0.01;

type Correlation = [f32; MAX_LAG + 2];

#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    pub pitch: Pitch,
    /// Octaves above 200 Hz.
    pub octave: f32,
    /// About 1 for a perfectly periodic sound.
    pub strength: f32,
}

pub type Candidates = ArrayVec<Candidate, MAX_CANDIDATES>;

pub struct CandidateFinder {
    /// Plays down rumble, and the high harmonics that a moving pitch smears and the lags are too coarse for.
    emphasis: [f32; LOW_BINS],
    /// Undoes the window's own autocorrelation.
    lag_gain: Correlation,
}

impl CandidateFinder {
    pub fn new() -> Self {
        Self {
            emphasis: std::array::from_fn(|bin| {
                let hz = bin as f32 * BIN_HZ;
                let high_pass = ramp(hz, 25.0, 60.0) * hz * hz / (hz * hz + 150.0 * 150.0);
                high_pass * ramp(hz, 3400.0, 1600.0) / (1.0 + (hz / 1000.0).powi(2))
            }),
            lag_gain: std::array::from_fn(|lag| {
                let share = lag as f32 / LAG_RATE_HZ * RATE_HZ / WINDOW as f32;
                let (sin, cos) = (TAU * share).sin_cos();
                1.0 / ((1.0 - share) * (2.0 + cos) / 3.0 + sin / TAU)
            }),
        }
    }

    /// `power` has had `background` removed.
    pub fn candidates(&self, power: &[f32; LOW_BINS], background: &[f32; LOW_BINS]) -> Candidates {
        let mut found = Candidates::new();
        let Some(correlation) = self.correlate_whitened(power, background) else { return found };
        let by_strength = |a: &Candidate, b: &Candidate| a.strength.total_cmp(&b.strength);
        for candidate in (MIN_LAG..=MAX_LAG).filter_map(|lag| peak_at(&correlation, lag)) {
            if found.try_push(candidate).is_err()
                && let Some(weakest) = found.iter_mut().min_by(|a, b| by_strength(a, b))
                && weakest.strength < candidate.strength
            {
                *weakest = candidate;
            }
        }
        // If the strongest may be a resonance, all get its penalty. Otherwise the octave below it would win.
        if let Some(leader) = found.iter().copied().max_by(by_strength) {
            let decay = leader.strength - OCTAVE_BONUS * leader.octave - leader.pitch.clarity;
            let penalty = RESONANCE_PENALTY * decay + HIGH_PENALTY * resonance_risk(leader.pitch.hz);
            for candidate in &mut found {
                candidate.strength -= penalty;
                candidate.pitch.clarity = candidate.pitch.clarity.min(leader.pitch.clarity + 0.1);
            }
            if leader.pitch.hz < SKEWED_HZ && leader.pitch.clarity > 0.7 {
                self.correct_low_pitch(&mut found, power);
            }
        }
        found
    }

    /// The emphasis slopes across a low fundamental, which makes a hummed note read sharp. Where the plain
    /// spectrum is cleanly periodic too, its period is taken.
    fn correct_low_pitch(&self, candidates: &mut Candidates, power: &[f32; LOW_BINS]) {
        let Some(plain) = self.correlate(power, &[1.0; LOW_BINS], 0.0) else { return };
        for Candidate { pitch, .. } in candidates.iter_mut().filter(|found| found.pitch.hz < SKEWED_HZ) {
            let lag = (LAG_RATE_HZ / pitch.hz) as usize;
            let (period, height) =
                interpolated_peak(&plain, highest(&plain, lag..=(lag + lag / 8).min(MAX_LAG)));
            if height > 0.97 {
                pitch.hz = LAG_RATE_HZ / period;
            }
        }
    }

    fn correlate_whitened(
        &self,
        power: &[f32; LOW_BINS],
        background: &[f32; LOW_BINS],
    ) -> Option<Correlation> {
        // Halving the envelope's range in dB keeps one formant from passing for the pitch.
        let mut weights = envelope(power);
        for (weight, emphasis) in weights.iter_mut().zip(&self.emphasis) {
            *weight = emphasis / weight.sqrt();
        }
        // What is left of noise after removal is a few stray peaks, which alone would look periodic.
        let removed = background.iter().zip(&weights).map(|(power, weight)| power * weight).sum();
        self.correlate(power, &weights, removed)
    }

    /// `None` in silence.
    fn correlate(
        &self,
        power: &[f32; LOW_BINS],
        weights: &[f32; LOW_BINS],
        noise: f32,
    ) -> Option<Correlation> {
        let mut lags = [0.0; MAX_LAG + 2];
        fft::autocorrelation(power, weights, &mut lags);
        let scale = 1.0 / (lags[0] + 2.0 * noise);
        (lags[0] > 1e-12).then(|| std::array::from_fn(|lag| lags[lag] * self.lag_gain[lag] * scale))
    }
}

/// Above 0 everywhere.
fn envelope(power: &[f32; LOW_BINS]) -> [f32; LOW_BINS] {
    let mut envelope = power.map(|power| power + 1e-20);
    // Bins go in pairs, which halves the chain of sums that wait for one another.
    let spread = |level: f32, first: &mut f32, second: &mut f32| {
        *second = (*second + ENVELOPE_DECAY * *first) + ENVELOPE_DECAY * ENVELOPE_DECAY * level;
        *first += ENVELOPE_DECAY * level;
        *second
    };
    let pairs = envelope.as_chunks_mut().0;
    pairs.iter_mut().fold(0.0, |level, [low, high]| spread(level, low, high));
    pairs.iter_mut().rev().fold(0.0, |level, [low, high]| spread(level, high, low));
    // The envelope is smooth, so every fourth bin finds its top.
    let floor = ENVELOPE_FLOOR * envelope.iter().copied().step_by(4).fold(0.0, f32::max);
    envelope.map(|level| level + floor)
}

fn peak_at(correlation: &Correlation, lag: usize) -> Option<Candidate> {
    let (before, peak, after) = (correlation[lag - 1], correlation[lag], correlation[lag + 1]);
    if !(peak > LEAST_CORRELATION && peak > before && peak >= after) {
        return None;
    }
    let (mut period, mut height) = interpolated_peak(correlation, lag);
    let mut clarity = height;
    if period < SHORT_LAG {
        // A parabola cuts short the narrow peak of a bright high note, which would lose to its own double.
        height = height.max(halfway_after(correlation, period as usize));
        let periods = (LASTING_LAG / period).ceil();
        let near = (periods * period).round() as usize;
        let (far, far_height) = interpolated_peak(correlation, highest(correlation, near - 1..=near + 1));
        clarity = far_height.clamp(0.0, height);
        // Several periods measure a high note more finely than one.
        if clarity > 0.7 {
            period = far / periods;
        }
    }
    let hz = (LAG_RATE_HZ / period).min(MAX_HZ);
    let octave = (hz / 200.0).log2();
    Some(Candidate { pitch: Pitch { hz, clarity }, octave, strength: height + OCTAVE_BONUS * octave })
}

/// The value between `lag` and the next, by a windowed sinc.
fn halfway_after(correlation: &Correlation, lag: usize) -> f32 {
    let taps = [0.625, -0.18, 0.075, -0.02].iter().enumerate();
    taps.map(|(step, tap)| tap * (correlation[lag - step] + correlation[lag + 1 + step]))
        .sum::<f32>()
        .min(1.0)
}

fn highest(correlation: &Correlation, lags: RangeInclusive<usize>) -> usize {
    let first = *lags.start();
    lags.fold(first, |best, lag| if correlation[lag] > correlation[best] { lag } else { best })
}

/// Lag and height of the parabola's top, within half a step of `lag`.
fn interpolated_peak(correlation: &Correlation, lag: usize) -> (f32, f32) {
    let (offset, height) = parabolic_peak([lag - 1, lag, lag + 1].map(|lag| correlation[lag]));
    (lag as f32 + offset, height.min(1.0))
}
