//! Measures body movement, and detects shaking that is too fast to be breath.

use std::ops::Range;

use crate::dsp::vector::{Vector, between, dot, length, minus};
use crate::dsp::{BandFilter, ease, ramp};

/// The band of shaking. Breath lies below it, and the heartbeat's vibration mostly above it.
const BAND_HZ: Range<f64> = 2.0..6.0;
/// Hysteresis: erratic movement ends when the RMS shaking falls to this share of `erratic_g`.
const RELEASE_SHARE: f32 = 0.6;
/// Movement is the distance of the acceleration from its mean over this time, so slow rotation counts too.
const POSTURE_S: f32 = 0.5;
/// The movement of a deep breath, at most, and of running. The level is logarithmic between them, which puts
/// walking near the middle.
const STILL_G: f32 = 0.02;
const RUNNING_G: f32 = 0.8;
/// The levels that the deepest breaths and the gentlest walk reach.
const DEEP_BREATH_LEVEL: f32 = 0.2;
const WALKING_LEVEL: f32 = 0.35;
/// The level is smoothed over about one stride.
const MOVEMENT_S: f32 = 0.5;

pub struct AgitationMeter {
    erratic_g: f32,
    step_s: f32,
    filters: [BandFilter; 3],
    /// The power of the shaking relative to `erratic_g` squared, smoothed over 0.5 s and over 0.1 s.
    power: f32,
    fast_power: f32,
    is_erratic: bool,
    posture_g: Vector,
    level: f32,
    movement_g: f32,
}

impl AgitationMeter {
    pub fn new(erratic_g: f32, rate_hz: f32) -> Self {
        Self {
            erratic_g,
            step_s: 1.0 / rate_hz,
            filters: [BandFilter::new(BAND_HZ, rate_hz.into()); 3],
            power: 0.0,
            fast_power: 0.0,
            is_erratic: false,
            posture_g: [0.0; 3],
            level: 0.0,
            movement_g: 0.0,
        }
    }

    /// Initialises the filters to a constant input, which avoids a start-up transient.
    pub fn settle(&mut self, g: Vector) {
        self.filters.iter_mut().zip(g).for_each(|(filter, g)| filter.settle(g));
        self.posture_g = g;
    }

    pub fn push(&mut self, g: Vector) {
        let shake: Vector = std::array::from_fn(|i| self.filters[i].process(g[i]));
        // The cap makes recovery as quick after a violent shake as after a mild one.
        let power = (dot(shake, shake) / self.erratic_g.powi(2)).min(9.0);
        ease(&mut self.power, power, self.step_s, 0.5);
        ease(&mut self.fast_power, power, self.step_s, 0.1);
        self.is_erratic = self.power.sqrt() >= if self.is_erratic { RELEASE_SHARE } else { 1.0 };

        self.posture_g = between(self.posture_g, g, self.step_s / POSTURE_S);
        ease(&mut self.movement_g, length(minus(g, self.posture_g)), self.step_s, 0.5 * MOVEMENT_S);
        let level = ramp(self.movement_g.max(STILL_G).ln(), STILL_G.ln(), RUNNING_G.ln());
        ease(&mut self.level, level, self.step_s, 0.5 * MOVEMENT_S);
    }

    /// From 0 for still to 1 for running.
    pub fn level(&self) -> f32 {
        self.level
    }

    /// From 1 for a body at rest to 0 for one that walks, whose sway can be mistaken for breath.
    pub fn stillness(&self) -> f32 {
        ramp(self.level, WALKING_LEVEL, DEEP_BREATH_LEVEL)
    }

    /// Ends as soon as the shaking does, while `is_erratic` stays set for over a second.
    pub fn is_shaking(&self) -> bool {
        self.is_erratic && self.fast_power > 0.1
    }

    pub fn is_erratic(&self) -> bool {
        self.is_erratic
    }
}
