//! The turning-point detector of "Breathing through Max".
//!
//! A turn from inhale to exhale, or back, counts once the wave is a minimum distance from the last one. That
//! distance adapts to the person.

use std::ops::RangeInclusive;

use crate::breath::{Period, Phase};
use crate::dsp::History;

/// The distance is the mean swing of the last five breaths divided by this.
const SWING_TO_DISTANCE: f32 = 2.5;

/// The sign of the wave's slope.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slope {
    Rising,
    Falling,
    Flat,
}

#[derive(Clone, Debug)]
pub struct TurnDetector {
    distances: RangeInclusive<f32>,
    swings: History<10>,
    /// Inhale or exhale; unknown until the wave has moved.
    direction: Phase,
    /// The wave at the last turn, and its extreme since then.
    turn: f32,
    extreme: f32,
    since_turn_s: f32,
    period: Period,
    /// As it was before the last turn, in case that proves false.
    earlier_period: Period,
}

impl TurnDetector {
    /// The distance starts at the least of `distances`, which are in the wave's own unit.
    pub fn new(distances: RangeInclusive<f32>) -> Self {
        let (swings, direction, period, earlier_period) = Default::default();
        let (turn, extreme) = (f32::NAN, f32::NAN);
        Self { distances, swings, direction, turn, extreme, since_turn_s: 0.0, period, earlier_period }
    }

    /// Returns the wave's value at the turn, if it has just turned.
    pub fn step(&mut self, dt_s: f32, wave: f32, slope: Slope) -> Option<f32> {
        self.period.step(dt_s);
        self.earlier_period.step(dt_s);
        self.since_turn_s += dt_s;
        let usual = self.swings.mean().unwrap_or(0.0) / SWING_TO_DISTANCE;
        let distance = usual.clamp(*self.distances.start(), *self.distances.end());
        let (sign, back) = match self.direction {
            Phase::Inhale => (1.0, Slope::Falling),
            Phase::Exhale => (-1.0, Slope::Rising),
            _ => {
                self.wait_for_movement(wave, distance);
                return None;
            }
        };
        self.extreme = sign * (sign * self.extreme).max(sign * wave);
        let swing = (self.extreme - self.turn).abs();
        let is_full_swing = swing >= distance;
        let has_returned = (wave - self.extreme).abs() >= distance;
        // With a flat slope, the wave has still turned once it is the minimum distance back from its extreme.
        let is_back = slope == back || (slope == Slope::Flat && has_returned);
        if !is_back || !(is_full_swing || has_returned) {
            return None;
        }
        self.direction = self.direction.flipped();
        if is_full_swing {
            self.swings.push(swing);
            self.earlier_period = self.period.clone();
            self.period.handle_start(self.direction, 0.0);
        } else {
            self.period = self.earlier_period.clone();
        }
        (self.turn, self.extreme, self.since_turn_s) = (self.extreme, wave, 0.0);
        is_full_swing.then_some(self.turn)
    }

    fn wait_for_movement(&mut self, wave: f32, distance: f32) {
        if self.turn.is_nan() {
            self.turn = wave;
        } else if (wave - self.turn).abs() >= distance {
            self.direction = if wave > self.turn { Phase::Inhale } else { Phase::Exhale };
            self.extreme = wave;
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
    fn walk(turns: &mut TurnDetector, values: &[f32]) -> Vec<Phase> {
        let leg = |pair: &[f32]| {
            let rise = pair[1] - pair[0];
            let slope =
                [Slope::Falling, Slope::Flat, Slope::Rising][(1.0 + rise * 1e3).clamp(0.0, 2.0) as usize];
            (1..=10).for_each(|i| _ = turns.step(0.1, pair[0] + rise * i as f32 / 10.0, slope));
            turns.phase()
        };
        values.windows(2).map(leg).collect()
    }

    #[test]
    fn a_stumble_within_an_exhale_leaves_no_mark_on_the_period() {
        let mut turns = TurnDetector::new(0.1..=0.4);
        walk(&mut turns, &[0.0, 1.0, 0.5, 0.5, 0.0, 1.0, 0.5, 0.55, 0.0, 1.0, 0.5, 0.5, 0.0, 1.0]);
        assert!((turns.period().mean_s().unwrap() - 4.0).abs() < 0.01);
    }

    #[test]
    fn a_ripple_counts_among_shallow_breaths_but_not_among_deep_ones() {
        for (depth, turns_back) in [(0.3, true), (1.0, false)] {
            let phases = walk(&mut TurnDetector::new(0.1..=0.4), &[0.0, depth, 0.0, depth, 0.0, 0.2, 0.1]);
            assert_eq!(phases[5] == Phase::Exhale, turns_back);
        }
    }
}
