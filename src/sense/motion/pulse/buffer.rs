//! The last ten seconds of the chest's vibration, on an even grid.

use std::ops::Range;

use super::RATE_HZ;
use crate::dsp::vector::{Vector, dot};
use crate::dsp::{Biquad, centroid};

const CAPACITY: usize = 1024;
/// Breath, sway and fidgeting lie below this band. Above it, a heart has little power and a loudspeaker much.
const BAND_HZ: Range<f64> = 8.0..30.0;
/// Half the length of one burst of vibration.
const HALF_BURST_POINTS: usize = 7;

pub struct VibrationBuffer {
    filters: [[Biquad; 4]; 3],
    vibrations: [Vector; CAPACITY],
    /// `SampleJitter::drift_s` at each point.
    drifts_s: [f32; CAPACITY],
    points: u64,
}

impl Default for VibrationBuffer {
    fn default() -> Self {
        let (high, low) =
            (Biquad::high_pass(BAND_HZ.start, RATE_HZ.into()), Biquad::low_pass(BAND_HZ.end, RATE_HZ.into()));
        Self {
            filters: [[high, high, low, low]; 3],
            vibrations: [[0.0; 3]; CAPACITY],
            drifts_s: [0.0; CAPACITY],
            points: 0,
        }
    }
}

impl VibrationBuffer {
    /// Takes the acceleration, and returns it band-passed.
    pub fn push(&mut self, g: Vector, drift_s: f32) -> Vector {
        let vibration = std::array::from_fn(|axis| {
            if self.points == 0 {
                self.filters[axis][0].settle(g[axis]);
            }
            self.filters[axis].iter_mut().fold(g[axis], |value, filter| filter.process(value))
        });
        (self.vibrations[slot(self.points)], self.drifts_s[slot(self.points)]) = (vibration, drift_s);
        self.points += 1;
        vibration
    }

    /// The number of points pushed so far. They are numbered from 0.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// Endless: the caller must stop at the newest point.
    pub fn iter_from(&self, point: u64) -> impl Iterator<Item = Vector> {
        (point..).map(|point| self.vibrations[slot(point)])
    }

    /// The centre of the burst of power near a position, by three steps of mean shift with a Gaussian kernel.
    pub fn centre_of_power(&self, position: f64) -> f64 {
        let first = (position as u64).saturating_sub(3 * HALF_BURST_POINTS as u64);
        let shift = |centre: f32| {
            let powers = self.iter_from(first).take(7 * HALF_BURST_POINTS).enumerate().map(|(point, g)| {
                let distance = (point as f32 - centre) / HALF_BURST_POINTS as f32;
                (point as f32, dot(g, g) * (-0.5 * distance * distance).exp())
            });
            centroid(powers, 1e-20)
        };
        first as f64 + f64::from(shift(shift(shift(3.0 * HALF_BURST_POINTS as f32))))
    }

    pub fn drift_s(&self, point: u64) -> f32 {
        self.drifts_s[slot(point)]
    }
}

fn slot(point: u64) -> usize {
    (point % CAPACITY as u64) as usize
}
