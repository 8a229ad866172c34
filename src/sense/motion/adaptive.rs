//! The default method: a network follows the chest afresh from each moment at which the sensor is laid down.

use super::chest::Chest;
use super::denoise::SlidingDenoise;
use super::panting::Panting;
use super::placement::{Lying, Placement};
use super::tilt_network::{ChestReading, FRAME_S, TiltNetwork};
use crate::breath::{Estimate, SourceState};
use crate::dsp::vector::{Vector, between, cross, length, minus, unit};
use crate::sense::lungs::Tracker;

pub const RATE_HZ: f32 = 30.0;
const POINTS_PER_FRAME: u8 = 3;
/// As in training. The newest point of a clean slope lies 1.5 deviations out, and a lone spike 2.2.
const DENOISE_POINTS: usize = 6;
const DEVIATIONS: f32 = 2.1;
/// The network's "down" is the acceleration of this long.
const DOWN_S: f32 = 1.0;
/// A sensor that comes back to within 9° of where it lay on this person is taken to face the same way.
const SAME_PLACE_G: f32 = 0.16;
/// A sensor may slide off a body unnoticed. So it has done, once neither breath nor a pulse has shown for this long.
const MAX_STILL_S: f32 = 35.0;

/// The part before the network, which `training/motion/chests.py` has too.
#[derive(Default)]
struct Framer {
    denoise: [SlidingDenoise<DENOISE_POINTS>; 3],
    points: u8,
}

impl Framer {
    /// Every third point of the grid gives a frame.
    fn push(&mut self, g: Vector) -> Option<Vector> {
        let g = std::array::from_fn(|i| self.denoise[i].push(g[i], DEVIATIONS));
        self.points = (self.points + 1) % POINTS_PER_FRAME;
        (self.points == 0).then_some(g)
    }
}

/// Where the sensor last lay on the person.
#[derive(Clone, Copy)]
struct LastPose {
    place_g: Vector,
    axis: Vector,
    faced_s: f32,
}

#[derive(Default)]
pub struct Adaptive {
    /// The sensor is fastened to somebody who moves, so wherever it comes to rest, it lies on them as it did.
    pub is_fastened: bool,
    framer: Framer,
    placement: Placement,
    /// The last frame's acceleration, unless the step from it is no breath.
    previous_g: Option<Vector>,
    down_g: Vector,
    network: TiltNetwork,
    chest: Chest,
    panting: Panting,
    pose: Option<LastPose>,
    faced_s: f32,
}

impl Adaptive {
    /// Takes a point of the grid. Every third one gives an estimate.
    pub fn push(&mut self, g: Vector, is_shaking: bool, has_pulse: bool) -> Option<Estimate> {
        let axis = self.network.axis();
        self.panting.push(g, axis, cross(self.down_g, axis), self.network.swing_g());
        let g = self.framer.push(g)?;
        match self.placement.step(g, is_shaking) {
            Lying::Carried | Lying::Shaken => {
                self.previous_g = None;
                return Some(Estimate::only(SourceState::Disturbed));
            }
            Lying::JustLaid => self.handle_new_place(g),
            Lying::InPlace => {}
        }
        self.down_g = between(self.down_g, g, FRAME_S / DOWN_S);
        let Some(down) = unit(self.down_g) else { return Some(Estimate::only(SourceState::Searching)) };
        if has_pulse {
            self.chest.tracker.sense_body();
        }
        if self.chest.tracker.still_s() > MAX_STILL_S {
            (self.network, self.chest) =
                (TiltNetwork::along(self.network.axis()), Chest::new(Tracker::empty()));
        }
        let step_g = minus(g, self.previous_g.replace(g).unwrap_or(g));
        // The network waits while the person pants, and so keeps its axis.
        let estimate = match self.panting.take().filter(|_| self.chest.tracker.has_breathed()) {
            Some(pant) => self.chest.pant(&pant),
            None => self.chest.step(step_g, &self.network.step(step_g, down)),
        };
        self.faced_s += FRAME_S;
        if let Some(place_g) = self.placement.place_g().filter(|_| estimate.state == SourceState::Live) {
            self.pose = Some(LastPose { place_g, axis: self.network.axis(), faced_s: self.faced_s });
        }
        // A place that has shown no body says nothing, so that a stop on the way back voids no direction.
        let faced_s = if estimate.state == SourceState::Live { self.faced_s } else { 0.0 };
        Some(Estimate { placed_s: self.placement.placed_s(), faced_s, ..estimate })
    }

    fn handle_new_place(&mut self, g: Vector) {
        (self.down_g, self.previous_g) = (g, None);
        if self.is_fastened && self.chest.tracker.has_breathed() {
            return self.chest.tracker.interrupt();
        }
        let is_as_before = |pose: &LastPose, g| length(minus(pose.place_g, g)) < SAME_PLACE_G;
        let pose = self.pose.filter(|pose| self.is_fastened || is_as_before(pose, g));
        self.network = pose.map_or_else(TiltNetwork::default, |pose| TiltNetwork::along(pose.axis));
        // A nearly level sensor feels the same gravity when it has been turned round.
        let facing = pose.filter(|pose| self.is_fastened || !is_as_before(pose, [-g[0], -g[1], g[2]]));
        (self.chest, self.faced_s) = (Chest::default(), facing.map_or(0.0, |pose| pose.faced_s));
    }

    /// After a gap in the samples, the sensor may lie anywhere.
    pub fn lose_track(&mut self) {
        (self.framer, self.placement, self.panting) = Default::default();
    }

    /// Takes over the samples under way. A sensor that has shown no breath since it was laid down lies on a table or
    /// on the next person already, so what it has found there stays too.
    pub fn inherit(&mut self, before: Self) {
        (self.framer, self.previous_g, self.down_g) = (before.framer, before.previous_g, before.down_g);
        if !before.chest.tracker.has_breathed() {
            (self.placement, self.network, self.chest) = (before.placement, before.network, before.chest);
            (self.panting, self.faced_s) = (before.panting, before.faced_s);
        }
    }
}

/// The network's readings of a sensor that lies face down and stays there, for comparing with the trainer's.
pub fn bare_readings(points_g: &[Vector]) -> Vec<ChestReading> {
    let (mut framer, mut network, mut previous_g) = (Framer::default(), TiltNetwork::default(), None);
    let read = |g| network.step(minus(g, previous_g.replace(g).unwrap_or(g)), [0.0, 0.0, 1.0]);
    points_g.iter().filter_map(|&g| framer.push(g)).map(read).collect()
}
