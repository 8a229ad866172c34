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
const CARRIED_G: Vector = [0.6, -0.3, -0.74];
const SENSOR_NOISE_G: f32 = 0.004;
const HAND_SHAKE_G: f32 = 0.4;

/// One person after another at a microphone and a phone, with an empty room between them.
pub struct Visitors {
    seed: u64,
    body: Body,
    room: BreathSound,
    time_in_round_s: f32,
    random: fastrand::Rng,
}

impl Visitors {
    pub fn new(seed: u64) -> Self {
        let (room, random) = (BreathSound::new(seed), fastrand::Rng::with_seed(seed));
        Self { seed, body: Body::new(seed), room, time_in_round_s: TABLE_S - FIRST_WAIT_S, random }
    }

    pub fn step(&mut self, guide: Option<(Phase, f32)>) -> Moment {
        self.time_in_round_s += STEP_S;
        if self.time_in_round_s >= ROUND_S {
            self.seed += 1;
            (self.time_in_round_s, self.body) = (0.0, Body::new(self.seed));
        }
        let since_arrival_s = self.time_in_round_s - TABLE_S - CARRY_S;
        if (0.0..VISIT_S).contains(&since_arrival_s) {
            return Moment { heart: None, ..self.body.step(guide) };
        }
        // From 0 on the table to 1 at the chest. The phone is tilted and shaken most halfway, and is flat at both ends.
        let progress = (1.0 - (-since_arrival_s).max(since_arrival_s - VISIT_S) / CARRY_S).max(0.0);
        let handling = (PI * progress).sin();
        let g = between(TABLE_G, CARRIED_G, handling);
        let mut sound = [0.0; HOP];
        self.room.fill(Air::default(), &mut sound);
        Moment {
            #[cfg(test)]
            air: Air::default(),
            sound,
            g: g.map(|g| g + (SENSOR_NOISE_G + HAND_SHAKE_G * handling) * (self.random.f32() - 0.5)),
            heart: None,
        }
    }
}
