//! Where a wave turns from inhale to exhale and back, and where it pauses.
//!
//! A turn counts once the wave has come far enough from the last one. That distance adapts to the person, as in
//! "Breathing through Max".

use std::ops::RangeInclusive;

use super::{Period, Phase};
use crate::dsp::History;

/// The distance is the mean swing of the last five breaths divided by this.
const SWING_TO_DISTANCE: f32 = 2.5;
/// Every breath stands still for a moment as it turns. A pause is longer than this.
const PAUSE_S: f32 = 0.4;

/// Which way a sensor sees its wave going.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heading {
    Rising,
    Falling,
    Still,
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
    still_s: f32,
    period: Period,
    /// As they were before the last turn, in case that proves false.
    earlier_period: Period,
    earlier_turn: f32,
}

impl Turns {
    /// The distance starts at the least of `distances`, which are in the wave's own unit.
    pub fn new(distances: RangeInclusive<f32>) -> Self {
        let (swings, direction, period, earlier_period) = Default::default();
        let (turn, furthest) = (f32::NAN, f32::NAN);
        Self {
            distances,
            swings,
            direction,
            turn,
            furthest,
            since_turn_s: 0.0,
            still_s: 0.0,
            period,
            earlier_period,
            earlier_turn: f32::NAN,
        }
    }

    /// Returns the wave's value at the turn, if it has just turned.
    pub fn step(&mut self, dt_s: f32, wave: f32, heading: Heading) -> Option<f32> {
        self.period.step(dt_s);
        self.earlier_period.step(dt_s);
        self.since_turn_s += dt_s;
        self.still_s = match heading {
            Heading::Still => self.still_s + dt_s,
            Heading::Unsure => self.still_s,
            Heading::Rising | Heading::Falling => 0.0,
        };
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
        if self.still_s > PAUSE_S && !is_whole && self.earlier_turn.is_finite() {
            // The turn was expected rather than made: the breath has stopped where it was.
            (self.direction, self.period) = (self.direction.flipped(), self.earlier_period.clone());
            (self.turn, self.furthest) = (std::mem::replace(&mut self.earlier_turn, f32::NAN), self.turn);
            return None;
        }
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
        self.earlier_turn = if is_whole { self.turn } else { f32::NAN };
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
        match self.direction {
            _ if self.swings.len() == 0 => Phase::Unknown,
            Phase::Inhale if self.still_s > PAUSE_S => Phase::Hold,
            Phase::Exhale if self.still_s > PAUSE_S => Phase::Rest,
            direction => direction,
        }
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
            let heading = [Heading::Falling, Heading::Still, Heading::Rising]
                [(1.0 + rise * 1e3).clamp(0.0, 2.0) as usize];
            (1..=10).for_each(|i| _ = turns.step(0.1, pair[0] + rise * i as f32 / 10.0, heading));
            turns.phase()
        };
        values.windows(2).map(leg).collect()
    }

    #[test]
    fn a_pause_half_way_is_no_new_breath() {
        use Phase::*;
        let phases = walk(&mut Turns::new(0.1..=0.4), &[0.0, 1.0, 0.0, 0.0, 0.5, 0.5, 1.0, 0.0]);
        assert_eq!(phases, [Unknown, Exhale, Rest, Inhale, Hold, Inhale, Exhale]);
    }

    #[test]
    fn a_hold_that_begins_with_a_slight_dip_is_still_a_hold() {
        use Phase::*;
        let phases = walk(&mut Turns::new(0.1..=0.4), &[0.0, 1.0, 0.0, 1.0, 0.9, 0.9, 0.0]);
        assert_eq!(phases[3..], [Exhale, Hold, Exhale]);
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
