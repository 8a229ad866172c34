//! Frames in, and OSC, MIDI, a recording's rows and the monitor's copy out. Each is a `Sink`.

mod mapping_state;
pub mod midi;
pub mod monitor;
pub mod osc;
pub mod recording;

use crate::config::Config;
use crate::engine::{Frames, Name};

/// The monitor lists no more of one target's messages.
const MAX_LISTED: usize = 100;

/// Why a sink is offered the signals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SendReason {
    /// It is time for the values that have changed, at `osc.hz`.
    Frame,
    /// A frame in which the unchanged values go out too, once a second.
    Refresh,
    /// A phase has changed or a counter has stepped, which does not wait for the next frame.
    Urgent,
    /// A replay starts again. What changes now is no event.
    Cut,
    /// The engine has taken a step. Thresholds and sinks with a rate of their own use these.
    Step,
    /// An accelerometer sample has come.
    Sample,
    /// The signals are at rest, for a person or a receiver that goes. That is no event.
    Rest,
}

/// Somewhere that frames go. No call may wait for it, since the engine waits for the call.
pub trait Sink {
    /// At the start, and at each reload. `resting` is the last frame with everything at rest, for people and
    /// receivers that are no longer there, so that nothing stays frozen in a patch.
    fn follow(&mut self, _config: &Config, _people: &[Name], _resting: &Frames) {}
    /// Frames are brought up to date only for an occasion that some sink wants.
    fn wants(&self, now_s: f64, reason: SendReason) -> bool;
    /// One person's signals, or the shared ones if `group` is the number of people. Those come last.
    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason);
    /// At the exit, when a short wait does no harm.
    fn close(&mut self, _resting: &Frames) {}
}

/// What was last sent to one OSC target or to the MIDI port, for the monitor.
#[derive(serde::Serialize)]
pub struct SentToTarget {
    pub target: String,
    pub messages: Vec<SentMessage>,
    /// How many further addresses it gets, which are not listed.
    pub more: usize,
}

#[derive(serde::Serialize)]
pub struct SentMessage {
    pub to: String,
    pub from: String,
    /// As a person would write them; empty before the first message.
    pub arguments: String,
    pub is_event: bool,
    pub count: u64,
    pub age_s: Option<f64>,
}

/// How often a message has gone out, and when it last did.
#[derive(Clone, Copy, Default)]
struct SendCount {
    count: u64,
    last_s: f64,
}

impl SendCount {
    fn add(&mut self, now_s: f64) {
        *self = Self { count: self.count + 1, last_s: now_s };
    }

    fn age_s(self, now_s: f64) -> Option<f64> {
        (self.count > 0).then_some(now_s - self.last_s)
    }
}
