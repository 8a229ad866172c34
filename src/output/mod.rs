//! Thin adapters that carry frames out.

pub mod midi;
pub mod osc;

use crate::config::Config;
use crate::engine::{Frames, Name};

/// Which values go out.
#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    Changed,
    Everything,
    /// An accelerometer sample has come. Only `sensor_rate` targets react.
    Sample,
}

/// Somewhere that frames go. No call may wait for it, since the engine waits for the call.
pub trait Sink {
    /// At the start, and at each reload. `resting` is the last frame with everything at rest, for people and
    /// receivers that are no longer there, so that nothing stays frozen in a patch.
    fn follow(&mut self, config: &Config, people: &[Name], resting: &Frames);
    /// One person's signals, or the shared ones if `group` is the number of people.
    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, occasion: Occasion);
    /// At the exit, when a short wait does no harm.
    fn close(&mut self, resting: &Frames);
}
