//! A patch that plays wind noise, and the echo path from a loudspeaker to the microphone.

use std::f32::consts::PI;

use crate::dsp::{Biquad, HOP, RATE_HZ};

/// Four seconds, for speakers that sound late.
const CAPACITY: usize = 1 << 16;
const REFLECTIONS: usize = 12;

/// A band of noise that swells and fades like a breath.
pub struct Wind {
    filters: [Biquad; 2],
    random: fastrand::Rng,
    hops: u32,
}

impl Wind {
    pub fn new(seed: u64) -> Self {
        let filters =
            [Biquad::band_pass(900.0, 1.0, RATE_HZ.into()), Biquad::low_pass(2000.0, RATE_HZ.into())];
        Self { filters, random: fastrand::Rng::with_seed(100 + seed), hops: 100 * seed as u32 }
    }

    pub fn step(&mut self) -> [f32; HOP] {
        self.hops += 1;
        let swell = 0.03 + (PI * self.hops as f32 / 270.0).sin().powi(2);
        std::array::from_fn(|_| {
            swell * self.filters.iter_mut().fold(self.random.f32() - 0.5, |x, filter| filter.process(x))
        })
    }
}

pub struct Loudspeaker {
    delay_line: Vec<f32>,
    samples: usize,
    /// The delay in samples, and its change per sample.
    delay: f64,
    drift: f64,
    /// The direct sound and the reflections of the next tenth of a second, as extra delay and gain.
    paths: Vec<(usize, f32)>,
}

impl Loudspeaker {
    /// Each `room_seed` gives different reflections.
    pub fn new(delay_s: f64, drift: f64, room_seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(room_seed);
        let mut paths = vec![(random.usize(..40), 0.5)];
        paths.extend((0..REFLECTIONS).map(|_| (random.usize(60..1600), 0.3 * (random.f32() - 0.5))));
        let delay = delay_s * f64::from(RATE_HZ);
        Self { delay_line: vec![0.0; CAPACITY], samples: CAPACITY, delay, drift, paths }
    }

    /// Returns what the microphone picks up during this hop.
    pub fn play(&mut self, hop: &[f32; HOP]) -> [f32; HOP] {
        hop.map(|sample| {
            self.delay_line[self.samples % CAPACITY] = sample;
            let (index, fraction) = (self.samples - self.delay as usize, self.delay.fract() as f32);
            (self.samples, self.delay) = (self.samples + 1, self.delay + self.drift);
            let at = |back: usize| self.delay_line[(index - back) % CAPACITY];
            self.paths
                .iter()
                .map(|&(later, gain)| gain * (at(later) + fraction * (at(later + 1) - at(later))))
                .sum()
        })
    }
}
