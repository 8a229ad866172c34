//! Ridge tracking: finds the breath's frequency in a heart rate series that is too noisy for counting peaks.
//!
//! A bank of resonators gives a running spectrum. The Viterbi algorithm finds the path through it with the most
//! power and the least change of frequency. The rate is the mean instantaneous frequency along that path, which is
//! finer than the resonators' spacing.

use std::collections::VecDeque;
use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use crate::breath::MIN_BPM;
use crate::dsp::centroid;

/// Samples a second that [`RidgeTracker::push`] expects.
pub const RATE_HZ: f32 = 5.0;
/// A heart cannot show a breath that is faster than half its own rate.
const MAX_BPM: f32 = 60.0;
const BINS: usize = 48;
const LOWEST_HZ: f32 = 2.7 / 60.0;
/// Neighbouring resonators are 7% apart, which reaches just past the fastest breath.
const SPACING_RATIO: f32 = 1.07;
/// The rate is a mean over this many frames, 14.4 s. With the resonators' own memory that describes about
/// the last 20 s.
const FRAMES: usize = 72;
/// The first frames after a start are left out of the rate: the slow resonators have not yet rung up.
const WARM_UP_FRAMES: usize = 25;
/// Each pole's time constant at 15 breaths a minute. It grows with the period raised to `MEMORY_EXPONENT`.
const MEMORY_S: f32 = 2.8;
const MEMORY_EXPONENT: f32 = 0.6;
/// The transition costs, in log evidence, of moving to a neighbouring resonator and of jumping to any other.
const STEP_COST: f32 = 0.3;
const JUMP_COST: f32 = 10.0;
/// Added to all evidence, so that a few empty frames do not end a path.
const EVIDENCE_FLOOR: f32 = 0.15;
/// A resonator that rings this share off its own frequency is driven by a neighbouring peak, and its evidence is
/// halved.
const DETUNING: f32 = 0.12;
/// The second and third harmonics, where holds put much of a breath's power.
const HARMONICS: [Harmonic; 2] =
    [Harmonic { bins_up: 10, weight: 0.8 }, Harmonic { bins_up: 16, weight: 1.0 }];

struct Harmonic {
    bins_up: usize,
    weight: f32,
}

/// Two complex one-pole filters in a row, with unit gain at `hz`.
#[derive(Clone, Debug)]
struct Resonator {
    hz: f32,
    pole: Complex32,
    gain: f32,
    weight: f32,
    first: Complex32,
    second: Complex32,
}

#[derive(Clone, Copy, Debug, Default)]
struct ViterbiCell {
    /// The bin that the best path into this one came from.
    from: u8,
    /// The resonator's instantaneous frequency and power.
    hz: f32,
    power: f32,
    /// Its share of the frame's weighted power.
    share: f32,
}

/// The best path through the recent spectrum.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ridge {
    pub bpm: f32,
    /// The frequency of the last breath or so.
    pub recent_hz: f32,
    /// The share of the power that lies near the ridge.
    pub purity: f32,
    /// The mean deviation of its frequency, as a share.
    pub wander: f32,
    /// Its log evidence minus that of the best other path.
    pub margin: f32,
}

/// Follows the strongest steady oscillation.
#[derive(Clone, Debug)]
pub struct RidgeTracker {
    bank: Vec<Resonator>,
    scores: [f32; BINS],
    best: usize,
    frames: VecDeque<[ViterbiCell; BINS]>,
    pushed: usize,
}

impl RidgeTracker {
    /// `weight` gives, for a frequency in Hz, how much power there counts.
    pub fn new(weight: impl Fn(f32) -> f32) -> Self {
        let resonator = |bin| {
            let hz = LOWEST_HZ * SPACING_RATIO.powi(bin as i32);
            let memory_s = MEMORY_S * (0.25 / hz).powf(MEMORY_EXPONENT);
            let radius = (-1.0 / (memory_s * RATE_HZ)).exp();
            let (pole, rest) = (Complex32::from_polar(radius, TAU * hz / RATE_HZ), Complex32::ZERO);
            Resonator { hz, pole, gain: 1.0 - radius, weight: weight(hz), first: rest, second: rest }
        };
        let bank = (0..BINS).map(resonator).collect();
        Self { bank, scores: [0.0; BINS], best: BINS / 2, frames: VecDeque::with_capacity(FRAMES), pushed: 0 }
    }

    /// Takes one sample of a signal without DC.
    pub fn push(&mut self, sample: f32) {
        let mut frame = [ViterbiCell::default(); BINS];
        for (resonator, cell) in self.bank.iter_mut().zip(&mut frame) {
            let Resonator { pole, gain, weight, first, second, .. } = resonator;
            let before = *second;
            // The offset keeps silence out of the slow subnormal range.
            *first = *first * *pole + *gain * (sample + 1e-9);
            *second = before * *pole + *gain * *first;
            (cell.hz, cell.power) = ((*second * before.conj()).arg() * RATE_HZ / TAU, second.norm_sqr());
            cell.share = cell.power * *weight;
        }
        let total = frame.iter().map(|cell| cell.share).sum::<f32>().max(f32::MIN_POSITIVE);
        frame.iter_mut().for_each(|cell| cell.share /= total);
        self.extend_paths(&mut frame);
        if self.frames.len() == FRAMES {
            self.frames.pop_front();
        }
        self.frames.push_back(frame);
        self.pushed = (self.pushed + 1).min(FRAMES + WARM_UP_FRAMES);
    }

    fn extend_paths(&mut self, frame: &mut [ViterbiCell; BINS]) {
        let before = self.scores;
        let top = before[self.best];
        let evidence: [f32; BINS] = std::array::from_fn(|bin| {
            let off = (frame[bin].hz / self.bank[bin].hz - 1.0) / DETUNING;
            frame[bin].share / (1.0 + off * off)
        });
        for bin in 0..BINS {
            let (mut from, mut score) = (self.best, top - JUMP_COST);
            for (near, cost) in [(bin, 0.0), (bin.wrapping_sub(1), STEP_COST), (bin + 1, STEP_COST)] {
                if let Some(other) = before.get(near).filter(|&other| other - cost > score) {
                    (from, score) = (near, other - cost);
                }
            }
            frame[bin].from = from as u8;
            // A harmonic adds no more than the fundamental's own evidence, or any subharmonic would claim it.
            let harmonic = |&Harmonic { bins_up, weight }: &Harmonic| {
                evidence.get(bin + bins_up).map_or(0.0, |e| weight * e.min(evidence[bin]))
            };
            let support = evidence[bin] + HARMONICS.iter().map(harmonic).sum::<f32>();
            self.scores[bin] = score - top + (support + EVIDENCE_FLOOR).ln();
        }
        self.best = (0..BINS).max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b])).unwrap_or(0);
    }

    /// The magnitude of the best resonator's output.
    pub fn size(&self) -> f32 {
        self.bank[self.best].second.norm()
    }

    /// The oscillation's current phase, 0 at its peak.
    pub fn angle(&self) -> f32 {
        // One pole follows a change sooner than two.
        self.bank[self.best].first.arg()
    }

    /// The length of signal that the ridge is based on, up to 14 s.
    pub fn signal_s(&self) -> f32 {
        self.frames.len() as f32 / RATE_HZ
    }

    pub fn ridge(&self) -> Ridge {
        let mut path = [(0.0, 0.0); FRAMES];
        let (mut bin, mut purity, mut count) = (self.best, 0.0, 0);
        for (frame, point) in
            self.frames.iter().rev().take(self.pushed.saturating_sub(WARM_UP_FRAMES).max(5)).zip(&mut path)
        {
            let (cell, centre_hz) = (frame[bin], self.bank[bin].hz);
            let hz = cell.hz.clamp(0.7 * centre_hz, 1.4 * centre_hz);
            *point = (hz, cell.power.sqrt().sqrt() + 1e-12);
            purity += frame[bin.saturating_sub(3)..BINS.min(bin + 4)].iter().map(|c| c.share).sum::<f32>();

            (bin, count) = (usize::from(cell.from), count + 1);
        }
        if count == 0 {
            return Ridge::default();
        }
        let path = path[..count].iter().copied();

        let hz = centroid(path.clone(), 0.0);
        let purity = purity / count as f32;
        let deviations = path.clone().map(|(other, weight)| ((other / hz - 1.0).abs().min(0.25), weight));
        let wander = centroid(deviations, 0.0);
        let others = (0..BINS).filter(|bin| bin.abs_diff(self.best) > 4).map(|bin| self.scores[bin]);
        let margin = self.scores[self.best] - others.fold(f32::MIN, f32::max);
        Ridge {
            bpm: (60.0 * hz).clamp(MIN_BPM, MAX_BPM),
            recent_hz: centroid(path.take(20), 0.0),
            purity,
            wander,
            margin,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(tracker: &mut RidgeTracker, seconds: f32, mut signal: impl FnMut(f32) -> f32) -> Ridge {
        (0..(seconds * RATE_HZ) as u32).for_each(|i| tracker.push(signal(i as f32 / RATE_HZ)));
        tracker.ridge()
    }

    #[test]
    fn reads_a_rate_between_resonators_and_leaves_it_for_a_new_one() {
        let mut tracker = RidgeTracker::new(|_| 1.0);
        for bpm in [13.3, 3.1, 58.0, 6.5] {
            let ridge = track(&mut tracker, 70.0, |t_s| (TAU * t_s * bpm / 60.0).sin());
            assert!((ridge.bpm / bpm - 1.0).abs() < 0.03 && ridge.purity > 0.6, "{ridge:?}");
        }
    }

    #[test]
    fn an_overtone_as_strong_as_the_breath_is_not_taken_for_it() {
        for overtone in [2.0, 3.0] {
            let signal = |t_s: f32| (TAU * 0.08 * t_s).sin() + (TAU * 0.08 * overtone * t_s).sin();
            assert!((track(&mut RidgeTracker::new(|_| 1.0), 60.0, signal).bpm - 4.8).abs() < 0.2);
        }
    }

    #[test]
    fn noise_has_no_pure_line() {
        let (mut tracker, mut random) = (RidgeTracker::new(|_| 1.0), fastrand::Rng::with_seed(1));
        let purities = (0..20).map(|_| track(&mut tracker, 20.0, |_| random.f32() - 0.5).purity);
        assert!(purities.sum::<f32>() / 20.0 < 0.5);
    }
}
