//! Whether the sensor lies where it lay, is being carried, or has just been laid down.

use super::tilt_network::FRAME_S;
use crate::dsp::ramp;
use crate::dsp::vector::{Vector, between, length, minus};

/// Gravity is the acceleration of the last moment, and the place is that of the last half-minute.
const GRAVITY_S: f32 = 0.25;
const PLACE_S: f32 = 30.0;
/// A sensor that tilts further than this from its place has left it; 0.1 g is 6°. Just after it is laid down there
/// is little to lose, and a hand may still be on it. Later, no breath tilts it by 25°.
const LEAVES_G: (f32, f32) = (0.1, 0.43);
const SETTLED_S: f32 = 10.0;
/// So has one that is shaken for longer than a cough. Half-way to that, the first of those tilts is enough.
const UPHEAVAL_S: f32 = 2.0;
/// It lies again once the acceleration keeps this close to gravity for this long.
const STILL_G: f32 = 0.04;
const STILL_S: f32 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lying {
    Carried,
    /// It is being shaken where it lies.
    Shaken,
    JustLaid,
    InPlace,
}

#[derive(Default)]
pub struct Placement {
    gravity_g: Option<Vector>,
    /// None while it is carried.
    place_g: Option<Vector>,
    placed_s: f32,
    shaken_s: f32,
    unstill_s: f32,
}

impl Placement {
    pub fn step(&mut self, g: Vector, is_shaking: bool) -> Lying {
        let gravity_g = between(self.gravity_g.unwrap_or(g), g, FRAME_S / GRAVITY_S);
        self.gravity_g = Some(gravity_g);
        self.shaken_s = if is_shaking { self.shaken_s + FRAME_S } else { 0.0 };
        let is_still = !is_shaking && length(minus(g, gravity_g)) < STILL_G;
        self.unstill_s = if is_still { (self.unstill_s - FRAME_S).max(0.0) } else { STILL_S };
        let Some(place_g) = &mut self.place_g else {
            if self.unstill_s > 0.0 {
                return Lying::Carried;
            }
            (self.place_g, self.placed_s) = (Some(gravity_g), FRAME_S);
            return Lying::JustLaid;
        };
        let settled = ramp(self.placed_s, 0.0, SETTLED_S);
        let leeway = settled * ramp(self.shaken_s, 0.5 * UPHEAVAL_S, 0.0);
        let is_off = length(minus(gravity_g, *place_g)) > LEAVES_G.0 + leeway * (LEAVES_G.1 - LEAVES_G.0);
        if is_off || self.shaken_s > settled * UPHEAVAL_S {
            (self.place_g, self.unstill_s) = (None, STILL_S);
            return Lying::Carried;
        }
        if is_shaking {
            return Lying::Shaken;
        }
        self.placed_s += FRAME_S;
        *place_g = between(*place_g, gravity_g, FRAME_S / PLACE_S.min(self.placed_s));
        Lying::InPlace
    }

    pub fn placed_s(&self) -> f32 {
        self.placed_s
    }

    /// Gravity as it has been in this place.
    pub fn place_g(&self) -> Option<Vector> {
        self.place_g
    }
}
