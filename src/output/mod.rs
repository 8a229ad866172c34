//! The outputs. The engine's frames go in; OSC over UDP, MIDI 1.0, a recording's rows and the monitor's copy come
//! out. Each output is a `Sink`. OSC and MIDI share `mapping_state.rs`.

mod mapping_state;
pub mod midi;
pub mod monitor;
pub mod osc;
pub mod recording;

use crate::config::Config;
use crate::engine::{Frames, Name};

/// The most messages that the monitor lists for one target.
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
    /// A looped replay has jumped back to its start. The changes trigger no events.
    Cut,
    /// The engine has taken a step. Thresholds and sinks with a rate of their own use these.
    Step,
    /// An accelerometer sample has come.
    Sample,
    /// The resting values, sent when a person or a receiver is removed. They trigger no events.
    Rest,
}

/// A receiver of frames. Calls must not block, since the engine waits for them.
pub trait Sink {
    /// At the start, and at each reload. `resting` is the last frame with everything at rest, for people and
    /// receivers that are no longer there, so that nothing stays frozen in a patch.
    fn follow(&mut self, _config: &Config, _people: &[Name], _resting: &Frames) {}
    /// Whether `send` should be called. Frames are updated only if some sink wants them.
    fn wants(&self, now_s: f64, reason: SendReason) -> bool;
    /// `group` is a person's index, or the number of people for the shared signals, which are sent last.
    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason);
    /// Called at exit. It may block briefly.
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
    /// Formatted for display. Empty before the first message.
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
