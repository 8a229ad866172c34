//! The default method: a network follows the chest afresh from each moment at which the sensor is laid down.

use super::denoise::SlidingDenoise;
use super::follower::{ChestReading, FRAME_S, Follower};
use super::placement::{Lying, Placement};
use super::spell::Spell;
use crate::breath::{BodyEvidence, Estimate, SourceState};
use crate::dsp::vector::{Vector, between, length, minus, unit};

pub const RATE_HZ: f32 = 30.0;
const POINTS_PER_FRAME: u8 = 3;
/// As in training. The newest point of a clean slope lies 1.5 deviations out, and a lone spike 2.2.
const DENOISE_POINTS: usize = 6;
const DEVIATIONS: f32 = 2.1;
/// The network's "down" is the acceleration of this long.
const DOWN_S: f32 = 1.0;
/// A sensor that comes back to within 9° of where it lay on this person is taken to face the same way.
const SAME_PLACE_G: f32 = 0.16;

/// The part before the network, which `training/motion/chests.py` has too.
#[derive(Default)]
struct Frames {
    denoise: [SlidingDenoise<DENOISE_POINTS>; 3],
    points: u8,
}

impl Frames {
    /// Every third point of the grid gives a frame.
    fn push(&mut self, g: Vector) -> Option<Vector> {
        let g = std::array::from_fn(|i| self.denoise[i].push(g[i], DEVIATIONS));
        self.points = (self.points + 1) % POINTS_PER_FRAME;
        (self.points == 0).then_some(g)
    }
}

/// Where the sensor last lay on the person.
#[derive(Clone, Copy)]
struct Seat {
    place_g: Vector,
    axis: Vector,
    faced_s: f32,
}

#[derive(Default)]
pub struct Adaptive {
    frames: Frames,
    placement: Placement,
    /// The last frame's acceleration, unless it was shaken.
    previous_g: Option<Vector>,
    down_g: Vector,
    follower: Follower,
    spell: Spell,
    seat: Option<Seat>,
    faced_s: f32,
}

impl Adaptive {
    /// Takes a point of the grid. Every third one gives an estimate.
    pub fn push(&mut self, g: Vector, is_shaking: bool) -> Option<Estimate> {
        let g = self.frames.push(g)?;
        match self.placement.step(g, is_shaking) {
            Lying::Carried => return Some(Estimate::only(SourceState::Disturbed)),
            Lying::Shaken => {
                self.previous_g = None;
                return Some(Estimate {
                    body: BodyEvidence { chance: 0.0, ..self.spell.occupancy.evidence() },
                    ..Estimate::only(SourceState::Disturbed)
                });
            }
            Lying::JustLaid => self.begin_spell(g),
            Lying::InPlace => {}
        }
        self.down_g = between(self.down_g, g, FRAME_S / DOWN_S);
        let Some(down) = unit(self.down_g) else { return Some(Estimate::only(SourceState::Searching)) };
        let step_g = minus(g, self.previous_g.replace(g).unwrap_or(g));
        let reading = self.follower.step(step_g, down);
        let (estimate, placed_s) = (self.spell.step(step_g, &reading), self.placement.placed_s());
        self.faced_s += FRAME_S;
        if let Some(place_g) = self.placement.place_g().filter(|_| estimate.state == SourceState::Live) {
            self.seat = Some(Seat { place_g, axis: self.follower.axis(), faced_s: self.faced_s });
        }
        // A place that has shown no body says nothing, so that a stop on the way back voids no direction.
        let faced_s = if estimate.state == SourceState::Live { self.faced_s } else { 0.0 };
        Some(Estimate { placed_s, faced_s, ..estimate })
    }

    fn begin_spell(&mut self, g: Vector) {
        let seat = self.seat.filter(|seat| length(minus(seat.place_g, g)) < SAME_PLACE_G);
        self.follower = seat.map_or_else(Follower::default, |seat| Follower::along(seat.axis));
        self.faced_s = seat.map_or(0.0, |seat| seat.faced_s);
        (self.spell, self.previous_g, self.down_g) = (Spell::default(), None, g);
    }

    /// After a gap in the samples, the sensor may lie anywhere.
    pub fn lose_track(&mut self) {
        (self.frames, self.placement) = Default::default();
    }

    /// A sensor that has lain on a table since then has nothing to forget there, and would only have to find that out again.
    pub fn forget_person(&mut self) {
        self.seat = None;
        if self.spell.occupancy.has_had_a_body() {
            self.placement = Placement::default();
        }
    }
}

/// The network's readings of a sensor that lies face down and stays there, for comparing with the trainer's.
pub fn bare_readings(points_g: &[Vector]) -> Vec<ChestReading> {
    let (mut frames, mut follower, mut previous_g) = (Frames::default(), Follower::default(), None);
    let read = |g| follower.step(minus(g, previous_g.replace(g).unwrap_or(g)), [0.0, 0.0, 1.0]);
    points_g.iter().filter_map(|&g| frames.push(g)).map(read).collect()
}
