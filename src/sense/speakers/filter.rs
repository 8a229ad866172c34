//! The echo path from the speakers to the microphone: a partitioned Kalman filter in the frequency domain.
//!
//! Each coefficient has an uncertainty. It learns fast while that is large next to the breath and the room's
//! noise, and holds still while someone breathes or sings. It learns once a block, but predicts every hop.

use std::f32::consts::PI;

use super::spectrum::{RealFft, Spectrum};
use super::{Hop, power};
use crate::sense::HOP;

/// 40 ms.
pub const BLOCK: usize = 4 * HOP;
/// Together 0.72 s, by when a living room or a studio has died away.
const PARTS: usize = 18;
/// Before anything is learnt, each part is expected to hold this share of the energy of the one before.
const DECAY: f32 = 0.5;
/// The share of a coefficient's power by which it may change in a block, as air and bodies move.
const CHANGE: f32 = 2e-4;
/// The share of all that is unexplained which adds to the uncertainty in a block, so that learning never stops.
const PROCESS_NOISE: f32 = 2e-3;
/// For that, what is played counts as at least this share of its peak, which falls by 0.5 dB a second. A breath
/// heard while the patch fades out would otherwise pass for a huge echo, and undo all that was learnt.
const PEAK_SHARE: f32 = 0.3;
const PEAK_KEPT: f32 = 0.995;
/// An error's spectrum is of a block padded to twice its length. It holds half the power and tells half as much.
const OVERLAP: f32 = 4.0;
/// Steps are taken this much further than Kalman's, since cutting the parts back to their length shortens them.
const STEP_FACTOR: f32 = 1.5;
/// A bin's expected error is at least this share of its neighbour's. Beside a pure tone, the leakage would
/// otherwise be learnt as if it were sound, and the filter would slowly go wild.
const SPREAD: f32 = 0.7;
/// The later parts are cut back to their length in one block out of this many.
const CONSTRAINT_PERIOD: usize = 6;

pub type Bins = Spectrum<BLOCK>;

struct Partition {
    path: Bins,
    uncertainty: [f32; BLOCK],
}

struct EchoPath {
    /// The last block and the present one so far.
    sound: [f32; 2 * BLOCK],
    /// The spectra of that, newest first from `EchoFilter::newest`, round a ring.
    played: Vec<Bins>,
    parts: Vec<Partition>,
    /// A channel that has been silent for all its parts costs nothing.
    silent_blocks: usize,
}

/// What a whole block has shown.
pub struct AdaptedBlock<'a> {
    pub error: &'a Bins,
    pub echo: &'a Bins,
    /// How many samples later than predicted the echo came.
    pub lateness: f32,
}

pub struct EchoFilter {
    transform: RealFft<BLOCK>,
    channels: [EchoPath; 2],
    newest: usize,
    filled: usize,
    /// The echo of all earlier blocks within this one.
    tail: Bins,
    sounds: [[f32; BLOCK]; 2],
    error: Bins,
    echo: Bins,
    noise: [f32; BLOCK],
    /// The recent power of the error and of what was played.
    error_power: f32,
    played_power: f32,
    played_peak: f32,
    unlearnt_share: f32,
}

impl Default for EchoFilter {
    fn default() -> Self {
        let channel = || EchoPath {
            sound: [0.0; 2 * BLOCK],
            played: vec![Bins::ZERO; PARTS],
            parts: (0..PARTS).map(|_| Partition { path: Bins::ZERO, uncertainty: [0.0; BLOCK] }).collect(),
            silent_blocks: PARTS,
        };
        Self {
            transform: RealFft::default(),
            channels: [channel(), channel()],
            newest: 0,
            filled: 0,
            tail: Bins::ZERO,
            sounds: [[0.0; BLOCK]; 2],
            error: Bins::ZERO,
            echo: Bins::ZERO,
            noise: [0.0; BLOCK],
            error_power: 0.0,
            played_power: 0.0,
            played_peak: 0.0,
            unlearnt_share: 0.0,
        }
    }
}

fn sounding(channels: &mut [EchoPath; 2]) -> impl Iterator<Item = &mut EchoPath> {
    channels.iter_mut().filter(|channel| channel.silent_blocks < PARTS)
}

impl EchoFilter {
    pub fn forget(&mut self) {
        for part in self.channels.iter_mut().flat_map(|channel| &mut channel.parts) {
            *part = Partition { path: Bins::ZERO, uncertainty: [0.0; BLOCK] };
        }
        self.tail = Bins::ZERO;
    }

    /// This share of the error is echo that has yet to be learnt.
    pub fn raise_uncertainty(&mut self, share: f32) {
        self.unlearnt_share = share;
    }

    /// The echo of the next hop. Call `learn` after each.
    pub fn predict(&mut self, played: &[Hop; 2]) -> Hop {
        let (at, mut echo) = (BLOCK + self.filled, self.tail.clone());
        for (channel, hop) in self.channels.iter_mut().zip(played) {
            channel.sound[at..at + HOP].copy_from_slice(hop);
            channel.silent_blocks *= usize::from(power(hop) == 0.0);
        }
        for channel in sounding(&mut self.channels) {
            let spectrum = &mut channel.played[self.newest];
            self.transform
                .analyse(spectrum, |sound| sound[..at + HOP].copy_from_slice(&channel.sound[..at + HOP]));
            echo.add_product(&channel.parts[0].path, spectrum);
        }
        let sound = self.transform.synthesise(&echo);
        std::array::from_fn(|i| sound[at + i])
    }

    pub fn learn(&mut self, error: &Hop, echo: &Hop) -> Option<AdaptedBlock<'_>> {
        for (sound, hop) in self.sounds.iter_mut().zip([error, echo]) {
            sound[self.filled..self.filled + HOP].copy_from_slice(hop);
        }
        self.filled = (self.filled + HOP) % BLOCK;
        if self.filled > 0 {
            return None;
        }
        for (spectrum, sound) in [&mut self.error, &mut self.echo].into_iter().zip(&self.sounds) {
            self.transform.analyse(spectrum, |padded| padded[BLOCK..].copy_from_slice(sound));
        }
        let precision = self.predict_uncertainty();
        self.correct(&precision);
        let lateness = self.lateness(&precision);
        self.begin_block();
        Some(AdaptedBlock { error: &self.error, echo: &self.echo, lateness })
    }

    /// Lets the uncertainties grow, and returns one over the error's expected power in each bin.
    fn predict_uncertainty(&mut self) -> [f32; BLOCK] {
        let played_power: f32 = self.channels.iter().map(|channel| power(&channel.sound[BLOCK..])).sum();
        if played_power > 0.0 {
            self.error_power = 0.9 * self.error_power + power(&self.sounds[0]);
            self.played_power = 0.9 * self.played_power + played_power;
            self.played_peak = self.played_power.max(PEAK_KEPT * self.played_peak);
        }
        // No microphone hears the speakers 60 dB louder than they were played.
        let unexplained = |played: f32| (self.error_power / (played + 1e-20)).min(1e6);
        let process_noise = PROCESS_NOISE * unexplained(self.played_power.max(PEAK_SHARE * self.played_peak));
        let unlearnt_share =
            OVERLAP * std::mem::take(&mut self.unlearnt_share) * unexplained(self.played_power);
        let added = if played_power > 0.0 { process_noise + unlearnt_share } else { 0.0 };
        for (bin, noise) in self.noise.iter_mut().enumerate() {
            *noise = 0.5 * (*noise + self.error.power(bin)) + 1e-16;
        }
        let mut expected = self.noise;
        for channel in sounding(&mut self.channels) {
            for (age, Partition { path, uncertainty }) in channel.parts.iter_mut().enumerate() {
                let played = &channel.played[(self.newest + age) % PARTS];
                let added = added * (1.0 - DECAY) * DECAY.powi(age as i32);
                for bin in 0..BLOCK {
                    // The bound is for frequencies that are never played, where nothing else would stop the growth.
                    uncertainty[bin] = (uncertainty[bin] + CHANGE * path.power(bin) + added).min(1e6);
                    expected[bin] += uncertainty[bin] * played.power(bin);
                }
            }
        }
        for bin in 1..BLOCK {
            expected[bin] = expected[bin].max(SPREAD * expected[bin - 1]);
        }
        for bin in (1..BLOCK).rev() {
            expected[bin - 1] = expected[bin - 1].max(SPREAD * expected[bin]);
        }
        expected.map(f32::recip)
    }

    fn correct(&mut self, precision: &[f32; BLOCK]) {
        for channel in sounding(&mut self.channels) {
            for (age, Partition { path, uncertainty }) in channel.parts.iter_mut().enumerate() {
                let (played, error) = (&channel.played[(self.newest + age) % PARTS], &self.error);
                for bin in 0..BLOCK {
                    let gain = uncertainty[bin] * precision[bin];
                    path.re[bin] += STEP_FACTOR
                        * gain
                        * (played.re[bin] * error.re[bin] + played.im[bin] * error.im[bin]);
                    path.im[bin] += STEP_FACTOR
                        * gain
                        * (played.re[bin] * error.im[bin] - played.im[bin] * error.re[bin]);
                    uncertainty[bin] *= 1.0 - gain * played.power(bin) / OVERLAP;
                }
                // A part must be no longer than a block. The later ones stray slowly, and take turns.
                if age == 0 || age % CONSTRAINT_PERIOD == self.newest % CONSTRAINT_PERIOD {
                    self.transform.keep_first_half(path);
                }
            }
        }
    }

    /// The shift of the echo that would best explain the error. It leans to 0 while the echo is faint.
    fn lateness(&self, precision: &[f32; BLOCK]) -> f32 {
        let (mut sum, mut weight) = (0.0, 300.0);
        for (bin, precision) in precision.iter().enumerate() {
            let radians = PI * bin as f32 / BLOCK as f32;
            sum += precision
                * radians
                * (self.error.re[bin] * self.echo.im[bin] - self.error.im[bin] * self.echo.re[bin]);
            weight += precision * radians * radians * self.echo.power(bin);
        }
        (sum / weight).clamp(-0.5, 0.5)
    }

    fn begin_block(&mut self) {
        self.newest = (self.newest + PARTS - 1) % PARTS;
        self.tail = Bins::ZERO;
        for channel in sounding(&mut self.channels) {
            channel.sound.copy_within(BLOCK.., 0);
            channel.played[self.newest] = Bins::ZERO;
            channel.silent_blocks += 1;
            for (age, part) in channel.parts.iter().enumerate().skip(1) {
                self.tail.add_product(&part.path, &channel.played[(self.newest + age) % PARTS]);
            }
        }
    }
}
