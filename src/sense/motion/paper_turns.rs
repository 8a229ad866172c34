//! Where the wave of the published method turns from inhale to exhale and back.
//!
//! A turn counts once the wave has come far enough from the last one. That distance adapts to the person, as in
//! "Breathing through Max".

use std::ops::RangeInclusive;

use crate::breath::{Period, Phase};
use crate::dsp::History;

/// The distance is the mean swing of the last five breaths divided by this.
const SWING_TO_DISTANCE: f32 = 2.5;

/// Which way a sensor sees its wave going.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heading {
    Rising,
    Falling,
    Unsure,
}

#[derive(Clone, Debug)]
pub struct Turns {
    distances: RangeInclusive<f32>,
    swings: History<10>,
    /// Inhale or exhale; unknown until the wave has moved.
    direction: Phase,
    /// The wave at the last turn, and the furthest that it has come since.
    turn: f32,
    furthest: f32,
    since_turn_s: f32,
    period: Period,
    /// As it was before the last turn, in case that proves false.
    earlier_period: Period,
}

impl Turns {
    /// The distance starts at the least of `distances`, which are in the wave's own unit.
    pub fn new(distances: RangeInclusive<f32>) -> Self {
        let (swings, direction, period, earlier_period) = Default::default();
        let (turn, furthest) = (f32::NAN, f32::NAN);
        Self { distances, swings, direction, turn, furthest, since_turn_s: 0.0, period, earlier_period }
    }

    /// Returns the wave's value at the turn, if it has just turned.
    pub fn step(&mut self, dt_s: f32, wave: f32, heading: Heading) -> Option<f32> {
        self.period.step(dt_s);
        self.earlier_period.step(dt_s);
        self.since_turn_s += dt_s;
        let usual = self.swings.mean().unwrap_or(0.0) / SWING_TO_DISTANCE;
        let distance = usual.clamp(*self.distances.start(), *self.distances.end());
        let (sign, back) = match self.direction {
            Phase::Inhale => (1.0, Heading::Falling),
            Phase::Exhale => (-1.0, Heading::Rising),
            _ => {
                self.wait_for_movement(wave, distance);
                return None;
            }
        };
        self.furthest = sign * (sign * self.furthest).max(sign * wave);
        let swing = (self.furthest - self.turn).abs();
        let is_whole = swing >= distance;
        let has_returned = (wave - self.furthest).abs() >= distance;
        // A sensor that is unsure of its heading has turned all the same once the wave is well on its way back.
        let is_back = heading == back || (heading == Heading::Unsure && has_returned);
        if !is_back || !(is_whole || has_returned) {
            return None;
        }
        self.direction = self.direction.flipped();
        if is_whole {
            self.swings.push(swing);
            self.earlier_period = self.period.clone();
            self.period.handle_start(self.direction, 0.0);
        } else {
            self.period = self.earlier_period.clone();
        }
        (self.turn, self.furthest, self.since_turn_s) = (self.furthest, wave, 0.0);
        is_whole.then_some(self.turn)
    }

    fn wait_for_movement(&mut self, wave: f32, distance: f32) {
        if self.turn.is_nan() {
            self.turn = wave;
        } else if (wave - self.turn).abs() >= distance {
            self.direction = if wave > self.turn { Phase::Inhale } else { Phase::Exhale };
            self.furthest = wave;
        }
    }

    /// Unknown until the first turn.
    pub fn phase(&self) -> Phase {
        if self.swings.len() == 0 { Phase::Unknown } else { self.direction }
    }

    pub fn period(&self) -> &Period {
        &self.period
    }

    pub fn since_turn_s(&self) -> f32 {
        self.since_turn_s
    }

    /// How far the wave went in the last inhale or exhale.
    pub fn last_swing(&self) -> f32 {
        self.swings.iter().next_back().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Goes in a straight line to each value in turn, in a second each, and gives the phase at the end of each.
    fn walk(turns: &mut Turns, values: &[f32]) -> Vec<Phase> {
        let leg = |pair: &[f32]| {
            let rise = pair[1] - pair[0];
            let heading = [Heading::Falling, Heading::Unsure, Heading::Rising]
                [(1.0 + rise * 1e3).clamp(0.0, 2.0) as usize];
            (1..=10).for_each(|i| _ = turns.step(0.1, pair[0] + rise * i as f32 / 10.0, heading));
            turns.phase()
        };
        values.windows(2).map(leg).collect()
    }

    #[test]
    fn a_stumble_within_an_exhale_leaves_no_mark_on_the_period() {
        let mut turns = Turns::new(0.1..=0.4);
        walk(&mut turns, &[0.0, 1.0, 0.5, 0.5, 0.0, 1.0, 0.5, 0.55, 0.0, 1.0, 0.5, 0.5, 0.0, 1.0]);
        assert!((turns.period().mean_s().unwrap() - 4.0).abs() < 0.01);
    }

    #[test]
    fn a_ripple_counts_among_shallow_breaths_but_not_among_deep_ones() {
        for (depth, turns_back) in [(0.3, true), (1.0, false)] {
            let phases = walk(&mut Turns::new(0.1..=0.4), &[0.0, depth, 0.0, depth, 0.0, 0.2, 0.1]);
            assert_eq!(phases[5] == Phase::Exhale, turns_back);
        }
    }
}
