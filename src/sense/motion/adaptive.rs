//! The default method. A recurrent network follows the tilt of the chest, and restarts whenever the sensor is put
//! down.

use super::chest::ChestEstimator;
use super::denoise::SlidingDenoise;
use super::panting::PantingDetector;
use super::placement::{PlacementState, PlacementTracker};
use super::tilt_network::{ChestReading, FRAME_S, TiltNetwork};
use crate::breath::{Estimate, SourceState};
use crate::dsp::vector::{Vector, between, cross, length, minus, unit};
use crate::sense::lungs::LungsTracker;

pub const RATE_HZ: f32 = 30.0;
const POINTS_PER_FRAME: u8 = 3;
/// The same as in training. The newest point of a clean slope is 1.5 standard deviations from the mean, and a lone
/// spike 2.2.
const DENOISE_POINTS: usize = 6;
const OUTLIER_DEVIATIONS: f32 = 2.1;
/// The time constant of the gravity vector that the network is given.
const GRAVITY_SMOOTHING_S: f32 = 1.0;
/// A sensor that is put back within 9° of its last pose on this person is assumed to have the same polarity.
const SAME_PLACE_G: f32 = 0.16;
/// A sensor can slide off a body unnoticed. That is assumed after this long with neither breath nor pulse.
const MAX_STILL_S: f32 = 35.0;

/// Removes spikes and decimates the grid to the network's frame rate. `training/motion/chests.py` does the same.
#[derive(Default)]
struct Decimator {
    denoise: [SlidingDenoise<DENOISE_POINTS>; 3],
    points: u8,
}

impl Decimator {
    /// Returns a frame for every third grid point.
    fn push(&mut self, g: Vector) -> Option<Vector> {
        let g = std::array::from_fn(|i| self.denoise[i].push(g[i], OUTLIER_DEVIATIONS));
        self.points = (self.points + 1) % POINTS_PER_FRAME;
        (self.points == 0).then_some(g)
    }
}

/// The sensor's orientation when it last gave a live estimate.
#[derive(Clone, Copy)]
struct LastPose {
    place_g: Vector,
    axis: Vector,
    oriented_s: f32,
}

#[derive(Default)]
pub struct AdaptiveMethod {
    /// The sensor is fastened to a moving person, so its position on the body is the same after any movement.
    pub is_fastened: bool,
    decimator: Decimator,
    placement: PlacementTracker,
    /// The last frame's acceleration. None after a disturbance, so that the change across it is not taken for
    /// breath.
    previous_g: Option<Vector>,
    down_g: Vector,
    network: TiltNetwork,
    chest: ChestEstimator,
    panting: PantingDetector,
    pose: Option<LastPose>,
    /// See `Estimate::oriented_s`.
    oriented_s: f32,
}

impl AdaptiveMethod {
    /// Takes a grid point, and returns an estimate for every third one.
    pub fn push(&mut self, g: Vector, is_shaking: bool, has_pulse: bool) -> Option<Estimate> {
        let axis = self.network.axis();
        self.panting.push(g, axis, cross(self.down_g, axis), self.network.swing_g());
        let g = self.decimator.push(g)?;
        match self.placement.step(g, is_shaking) {
            PlacementState::Carried | PlacementState::Shaken => {
                self.previous_g = None;
                return Some(Estimate::only(SourceState::Disturbed));
            }
            PlacementState::JustPlaced => self.handle_new_place(g),
            PlacementState::InPlace => {}
        }
        self.down_g = between(self.down_g, g, FRAME_S / GRAVITY_SMOOTHING_S);
        let Some(down) = unit(self.down_g) else { return Some(Estimate::only(SourceState::Searching)) };
        if has_pulse {
            self.chest.tracker.handle_body_sign();
        }
        if self.chest.tracker.still_s() > MAX_STILL_S {
            (self.network, self.chest) =
                (TiltNetwork::along(self.network.axis()), ChestEstimator::new(LungsTracker::unworn()));
        }
        let step_g = minus(g, self.previous_g.replace(g).unwrap_or(g));
        // The network is paused during panting, so that it keeps its axis.
        let estimate = match self.panting.take().filter(|_| self.chest.tracker.has_breathed()) {
            Some(panting) => self.chest.step_panting(&panting),
            None => self.chest.step(step_g, &self.network.step(step_g, down)),
        };
        self.oriented_s += FRAME_S;
        if let Some(place_g) = self.placement.place_g().filter(|_| estimate.state == SourceState::Live) {
            self.pose = Some(LastPose { place_g, axis: self.network.axis(), oriented_s: self.oriented_s });
        }
        // Reported only while live. Otherwise, putting the sensor on a table for a moment would reset its polarity.
        let oriented_s = if estimate.state == SourceState::Live { self.oriented_s } else { 0.0 };
        Some(Estimate { placed_s: self.placement.placed_s(), oriented_s, ..estimate })
    }

    fn handle_new_place(&mut self, g: Vector) {
        (self.down_g, self.previous_g) = (g, None);
        if self.is_fastened && self.chest.tracker.has_breathed() {
            return self.chest.tracker.interrupt();
        }
        let is_near = |pose: &LastPose, g| length(minus(pose.place_g, g)) < SAME_PLACE_G;
        let pose = self.pose.filter(|pose| self.is_fastened || is_near(pose, g));
        self.network = pose.map_or_else(TiltNetwork::default, |pose| TiltNetwork::along(pose.axis));
        // A nearly level sensor measures the same gravity after half a turn about z, which inverts its polarity.
        let same_polarity = pose.filter(|pose| self.is_fastened || !is_near(pose, [-g[0], -g[1], g[2]]));
        (self.chest, self.oriented_s) =
            (ChestEstimator::default(), same_polarity.map_or(0.0, |pose| pose.oriented_s));
    }

    /// Call after a gap in the samples, during which the sensor may have been moved.
    pub fn handle_gap(&mut self) {
        (self.decimator, self.placement, self.panting) = Default::default();
    }

    /// Takes over the sample stream from the previous visit. If the sensor has seen no breath since it was put
    /// down, it is already on a table or on the next person, so its tracking state is taken over too.
    pub fn inherit(&mut self, before: Self) {
        (self.decimator, self.previous_g, self.down_g) = (before.decimator, before.previous_g, before.down_g);
        if !before.chest.tracker.has_breathed() {
            (self.placement, self.network, self.chest) = (before.placement, before.network, before.chest);
            (self.panting, self.oriented_s) = (before.panting, before.oriented_s);
        }
    }
}

/// Runs only the decimator and the network, for a sensor that stays face down. For comparison with the training
/// code.
pub fn network_readings(points_g: &[Vector]) -> Vec<ChestReading> {
    let (mut decimator, mut network, mut previous_g) = (Decimator::default(), TiltNetwork::default(), None);
    let read = |g| network.step(minus(g, previous_g.replace(g).unwrap_or(g)), [0.0, 0.0, 1.0]);
    points_g.iter().filter_map(|&g| decimator.push(g)).map(read).collect()
}
