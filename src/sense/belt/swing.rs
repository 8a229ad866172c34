//! Which way a belt is going, with the heartbeat's ripple taken out.

use crate::breath::Heading;
use crate::dsp::ease;

/// The belt must come back by twice the backlash, as a share of a breath, before it heads the other way.
/// That delays each turn, so it is only as wide as this belt's ripple needs.
const BACKLASH: (f32, f32) = (0.02, 0.06);
const WIDENING: f32 = 0.008;
const NARROWING_S: f32 = 60.0;
/// A run one way that is over within this time and this share of a breath was ripple.
const RIPPLE: (f32, f32) = (0.9, 0.06);
/// A slower wave than this a second stands still. The slowest breath moves at 0.15.
const STILL_PER_S: f32 = 0.04;

pub struct Swing {
    backlash: f32,
    /// How far the belt is ahead of what has been passed on.
    play: f32,
    run: f32,
    run_s: f32,
    pub slope_per_s: f32,
}

impl Default for Swing {
    fn default() -> Self {
        Self { backlash: BACKLASH.0, play: 0.0, run: 0.0, run_s: 0.0, slope_per_s: 0.0 }
    }
}

impl Swing {
    /// `rise` is a share of a breath.
    pub fn step(&mut self, dt_s: f32, rise: f32) -> Heading {
        ease(&mut self.backlash, BACKLASH.0, dt_s, NARROWING_S);
        let play = self.play + rise;
        self.play = play.clamp(-self.backlash, self.backlash);
        let moved = play - self.play;
        if moved * self.run < 0.0 {
            if self.run_s < RIPPLE.0 && self.run.abs() < RIPPLE.1 {
                self.backlash = (self.backlash + WIDENING).min(BACKLASH.1);
            }
            (self.run, self.run_s) = (0.0, 0.0);
        }
        (self.run, self.run_s) = (self.run + moved, self.run_s + dt_s);
        ease(&mut self.slope_per_s, moved / dt_s + 1e-9, dt_s, 0.12);
        match self.slope_per_s {
            slope if slope > STILL_PER_S => Heading::Rising,
            slope if slope < -STILL_PER_S => Heading::Falling,
            _ => Heading::Still,
        }
    }
}
