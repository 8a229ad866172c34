//! What the speakers played, kept in step with the microphone although the two run on different clocks.
//!
//! Places and delays are in samples.

use std::f32::consts::PI;

use serde::{Deserialize, Serialize};

use super::{Hop, emphasised};
use crate::sense::HOP;

/// Four seconds, which hold all that the search for the latest echo compares.
const KEPT: usize = 1 << 16;
/// Reading between samples with this many on each side is exact up to 7 kHz.
const SINC_HALF_WIDTH: usize = 16;
/// Streams that come in bursts are never further out of step than this; one of them has lost sound or stalled.
const MAX_SKEW: i64 = 2400;
/// Sound cards keep their rate to within this share.
const MAX_DRIFT: f64 = 500e-6;
/// What a sample of lateness adds to the delay and to the drift. The loop settles in about a second.
const DELAY_GAIN: f32 = 0.3;
const DRIFT_GAIN: f32 = 4e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Left,
    Right,
}

pub struct Reference {
    left: Hop,
    /// The mean of the two sides and half their difference, which is silent for a sound in the middle.
    rings: [Vec<f32>; 2],
    last_samples: [f32; 2],
    written: i64,
    /// The place that arrives together with the start of the microphone's next hop.
    now: i64,
    /// How far before `now` the next hop is read, and how much that grows with each sample.
    delay: f64,
    drift: f64,
    /// The drift when there last was an echo to measure it by.
    trusted_drift: f64,
}

impl Default for Reference {
    fn default() -> Self {
        let rings = [vec![0.0; KEPT], vec![0.0; KEPT]];
        Self {
            left: [0.0; HOP],
            rings,
            last_samples: [0.0; 2],
            written: 0,
            now: 0,
            delay: HOP as f64,
            drift: 0.0,
            trusted_drift: 0.0,
        }
    }
}

impl Reference {
    /// Returns whether this completes a hop that is not silent.
    pub fn push(&mut self, side: Side, hop: &Hop) -> bool {
        if side == Side::Left {
            self.left = *hop;
            return false;
        }
        if self.is_stalled() {
            // The gap is silence. Were it closed, late speakers would be expected to repeat what came before it.
            for place in (self.written..self.now).take(KEPT) {
                self.rings.iter_mut().for_each(|ring| ring[place as usize % KEPT] = 0.0);
            }
            self.written = self.now;
        } else if self.written - self.now > MAX_SKEW {
            self.now = self.written;
        }
        let mut sounds = false;
        for ((ring, last_sample), sign) in self.rings.iter_mut().zip(&mut self.last_samples).zip([1.0, -1.0])
        {
            let mix = emphasised(&std::array::from_fn(|i| 0.5 * (self.left[i] + sign * hop[i])), last_sample);
            // Anything fainter is the tail of a fade, whose powers would be slow subnormal numbers.
            let mix = mix.map(|sample| if sample.abs() > 1e-8 { sample } else { 0.0 });
            (0..HOP).for_each(|i| ring[(self.written as usize + i) % KEPT] = mix[i]);
            sounds |= mix != [0.0; HOP];
        }
        self.written += HOP as i64;
        sounds
    }

    pub fn is_stalled(&self) -> bool {
        self.written == 0 || self.now - self.written > MAX_SKEW
    }

    pub fn is_ready(&self) -> bool {
        self.now - self.delay.floor() as i64 + (HOP + SINC_HALF_WIDTH) as i64 <= self.written
    }

    /// Copies a channel from `offset` after now. What has not come, or is no longer kept, is silence.
    pub fn copy(&self, channel: usize, offset: i64, sound: &mut [f32]) {
        let start = self.now + offset;
        let [first, end] = [(self.written - KEPT as i64).max(0), self.written]
            .map(|place| (place - start).clamp(0, sound.len() as i64) as usize);
        sound.fill(0.0);
        let (newer, older) =
            self.rings[channel].split_at((start + first as i64).rem_euclid(KEPT as i64) as usize);
        let (before_wrap, after_wrap) = sound[first..end].split_at_mut(older.len().min(end - first));
        before_wrap.copy_from_slice(&older[..before_wrap.len()]);
        after_wrap.copy_from_slice(&newer[..after_wrap.len()]);
    }

    /// Both channels for the microphone's next hop.
    pub fn read(&mut self) -> [Hop; 2] {
        let (whole, fraction) = (self.delay.floor() as i64, (self.delay - self.delay.floor()) as f32);
        let weights: [f32; 2 * SINC_HALF_WIDTH] =
            std::array::from_fn(|tap| windowed_sinc(tap as f32 - SINC_HALF_WIDTH as f32 + fraction));
        let hops = [0, 1].map(|channel| {
            let (mut around, mut hop) = ([0.0; HOP + 2 * SINC_HALF_WIDTH], [0.0; HOP]);
            self.copy(channel, -whole - SINC_HALF_WIDTH as i64, &mut around);
            for (shifted, weight) in around.windows(HOP).zip(weights) {
                hop.iter_mut().zip(shifted).for_each(|(sum, sample)| *sum += weight * sample);
            }
            hop
        });
        // Whole samples of drift go into `now`, so that the delay stays what it is by the clock on the wall.
        self.delay += self.drift * HOP as f64;
        let slipped = self.delay.floor() as i64 - whole;
        (self.now, self.delay) = (self.now + HOP as i64 - slipped, self.delay - slipped as f64);
        hops
    }

    pub fn delay(&self) -> f64 {
        self.delay
    }

    pub fn set_delay(&mut self, delay: f64) {
        self.delay = delay;
    }

    /// A phase-locked loop. `lateness` is how much later than predicted the echo came in the last block.
    pub fn follow(&mut self, lateness: f32) {
        self.delay += f64::from(DELAY_GAIN * lateness);
        self.drift = (self.drift + f64::from(DRIFT_GAIN * lateness)).clamp(-MAX_DRIFT, MAX_DRIFT);
    }

    pub fn trust_drift(&mut self) {
        self.trusted_drift = self.drift;
    }

    /// Takes the place of `follow` while there is no echo. The loop would wander off, and blur the search for one.
    pub fn hold_over(&mut self) {
        self.drift = self.trusted_drift;
    }
}

fn windowed_sinc(offset: f32) -> f32 {
    let window = (1.0 - (offset / SINC_HALF_WIDTH as f32).powi(2)).powi(3);
    if offset.abs() < 1e-6 { 1.0 } else { window * (PI * offset).sin() / (PI * offset) }
}
