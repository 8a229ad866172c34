//! The last ten seconds of the chest's vibration, on an even grid.

use super::RATE_HZ;
use crate::dsp::Biquad;
use crate::dsp::vector::{Vector, dot};

const KEPT: usize = 1024;
/// Breath, sway and fidgeting lie under the first corner. Above the second, a heart has little and a loudspeaker much.
const BAND_HZ: (f64, f64) = (8.0, 30.0);
/// Half the length of a thud, in points.
const BURST: usize = 7;

pub struct Trace {
    filters: [[Biquad; 4]; 3],
    vibrations: [Vector; KEPT],
    /// What `Cadence::drift_s` was at each point.
    drifts_s: [f32; KEPT],
    points: u64,
}

impl Default for Trace {
    fn default() -> Self {
        let (high, low) =
            (Biquad::high_pass(BAND_HZ.0, RATE_HZ.into()), Biquad::low_pass(BAND_HZ.1, RATE_HZ.into()));
        Self {
            filters: [[high, high, low, low]; 3],
            vibrations: [[0.0; 3]; KEPT],
            drifts_s: [0.0; KEPT],
            points: 0,
        }
    }
}

impl Trace {
    /// Takes the acceleration, and gives its vibration.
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

    /// How many there have been. They are numbered from 0.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// The caller stops at the newest.
    pub fn from(&self, point: u64) -> impl Iterator<Item = Vector> {
        (point..).map(|point| self.vibrations[slot(point)])
    }

    /// The middle of the burst of power that lies near a place.
    pub fn centre_of_power(&self, place: f64) -> f64 {
        let first = (place as u64).saturating_sub(3 * BURST as u64);
        let towards = |centre: f32| {
            let powers = self.from(first).take(7 * BURST).enumerate().map(|(point, g)| {
                let away = (point as f32 - centre) / BURST as f32;
                (point as f32, dot(g, g) * (-0.5 * away * away).exp())
            });
            let (moment, mass) = powers
                .fold((0.0, 1e-20), |(moment, mass), (point, power)| (moment + point * power, mass + power));
            moment / mass
        };
        first as f64 + f64::from(towards(towards(towards(3.0 * BURST as f32))))
    }

    pub fn drift_s(&self, point: u64) -> f32 {
        self.drifts_s[slot(point)]
    }
}

fn slot(point: u64) -> usize {
    (point % KEPT as u64) as usize
}
