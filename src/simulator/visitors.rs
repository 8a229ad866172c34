use std::f32::consts::PI;

use super::body::STEP_S;
use super::{Air, Body, BreathSound, Moment};
use crate::breath::Phase;
use crate::dsp::HOP;
use crate::dsp::vector::{Vector, between};

/// Each round: the phone lies on the table, is carried, lies on a visitor, and is carried back.
pub const TABLE_S: f32 = 21.0;
pub const CARRY_S: f32 = 2.5;
pub const VISIT_S: f32 = 30.0;
const ROUND_S: f32 = TABLE_S + VISIT_S + 2.0 * CARRY_S;
/// The first visitor comes this soon.
pub const FIRST_WAIT_S: f32 = 3.0;
const TABLE_G: Vector = [0.0, 0.0, -1.0];

/// One person after another at a microphone and a phone, with an empty room between them.
pub struct Visitors {
    number: u64,
    body: Body,
    room: BreathSound,
    round_s: f32,
    random: fastrand::Rng,
}

impl Visitors {
    pub fn new(number: u64) -> Self {
        let (room, random) = (BreathSound::new(number), fastrand::Rng::with_seed(number));
        Self { number, body: Body::new(number), room, round_s: TABLE_S - FIRST_WAIT_S, random }
    }

    pub fn step(&mut self, guide: Option<(Phase, f32)>) -> Moment {
        self.round_s += STEP_S;
        if self.round_s >= ROUND_S {
            self.number += 1;
            (self.round_s, self.body) = (0.0, Body::new(self.number));
        }
        let since_arrival_s = self.round_s - TABLE_S - CARRY_S;
        if (0.0..VISIT_S).contains(&since_arrival_s) {
            return Moment { heart: None, ..self.body.step(guide) };
        }
        // From 0 on the table to 1 at the chest.
        let progress = (1.0 - (-since_arrival_s).max(since_arrival_s - VISIT_S) / CARRY_S).max(0.0);
        let swing = (PI * progress).sin();
        let g = between(TABLE_G, [0.6, -0.3, -0.74], swing);
        let mut sound = [0.0; HOP];
        self.room.fill(Air::default(), &mut sound);
        Moment {
            #[cfg(test)]
            air: Air::default(),
            sound,
            g: g.map(|g| g + (0.004 + 0.4 * swing) * (self.random.f32() - 0.5)),
            heart: None,
        }
    }
}
