//! Detects whether the sensor is in place, is being carried, or has just been put down.

use super::tilt_network::FRAME_S;
use crate::dsp::ramp;
use crate::dsp::vector::{Vector, between, length, minus};

/// The time constants of the current gravity vector, and of the reference that stands for the sensor's place.
const GRAVITY_S: f32 = 0.25;
const PLACE_S: f32 = 30.0;
/// A sensor that tilts further than this from its place has left it; 0.1 g is 6°. The limit starts low, because a
/// hand may still be on the sensor and a restart costs little. Over `SETTLED_S` it rises to 25°, which no breath
/// reaches.
const MIN_TILT_LIMIT_G: f32 = 0.1;
const MAX_TILT_LIMIT_G: f32 = 0.43;
const SETTLED_S: f32 = 10.0;
/// A sensor that is shaken for longer than a cough has left its place too. By half of this time, the tilt limit has
/// fallen to `MIN_TILT_LIMIT_G`.
const MAX_SHAKE_S: f32 = 2.0;
/// It has been put down once the acceleration stays this close to gravity for this long.
const STILL_G: f32 = 0.04;
const STILL_S: f32 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PlacementState {
    Carried,
    /// It is being shaken where it lies.
    Shaken,
    JustPlaced,
    InPlace,
}

#[derive(Default)]
pub struct PlacementTracker {
    gravity_g: Option<Vector>,
    /// None while it is carried.
    place_g: Option<Vector>,
    placed_s: f32,
    shaken_s: f32,
    /// How much longer it must stay still to count as put down.
    settling_s: f32,
}

impl PlacementTracker {
    pub fn step(&mut self, g: Vector, is_shaking: bool) -> PlacementState {
        let gravity_g = between(self.gravity_g.unwrap_or(g), g, FRAME_S / GRAVITY_S);
        self.gravity_g = Some(gravity_g);
        self.shaken_s = if is_shaking { self.shaken_s + FRAME_S } else { 0.0 };
        let is_still = !is_shaking && length(minus(g, gravity_g)) < STILL_G;
        self.settling_s = if is_still { (self.settling_s - FRAME_S).max(0.0) } else { STILL_S };
        let Some(place_g) = &mut self.place_g else {
            if self.settling_s > 0.0 {
                return PlacementState::Carried;
            }
            (self.place_g, self.placed_s) = (Some(gravity_g), FRAME_S);
            return PlacementState::JustPlaced;
        };
        let settled = ramp(self.placed_s, 0.0, SETTLED_S);
        let leeway = settled * ramp(self.shaken_s, 0.5 * MAX_SHAKE_S, 0.0);
        let tilt_limit_g = MIN_TILT_LIMIT_G + leeway * (MAX_TILT_LIMIT_G - MIN_TILT_LIMIT_G);
        if length(minus(gravity_g, *place_g)) > tilt_limit_g || self.shaken_s > settled * MAX_SHAKE_S {
            (self.place_g, self.settling_s) = (None, STILL_S);
            return PlacementState::Carried;
        }
        if is_shaking {
            return PlacementState::Shaken;
        }
        self.placed_s += FRAME_S;
        *place_g = between(*place_g, gravity_g, FRAME_S / PLACE_S.min(self.placed_s));
        PlacementState::InPlace
    }

    pub fn placed_s(&self) -> f32 {
        self.placed_s
    }

    /// The mean gravity vector in this place.
    pub fn place_g(&self) -> Option<Vector> {
        self.place_g
    }
}
