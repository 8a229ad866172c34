//! Hands each frame to the monitor and to all else that reads the signals on another thread.

use tokio::sync::watch;

use super::{SendReason, Sink};
use crate::engine::Frames;

pub struct MonitorSink(pub watch::Sender<Frames>);

impl Sink for MonitorSink {
    fn wants(&self, _: f64, reason: SendReason) -> bool {
        matches!(reason, SendReason::Frame | SendReason::Refresh)
    }

    fn send(&mut self, _: f64, frames: &Frames, group: usize, _: SendReason) {
        if group == frames.people.len() {
            self.0.send_modify(|shown| shown.copy_from(frames));
        }
    }
}
