//! Input adapters. Sound devices, sockets, Bluetooth and files go in; the engine's `Input`s and `ControlMessage`s
//! come out, through an `EngineHandle`. The parsers are in `wire/`.

mod channel_extractor;
pub mod control;
pub mod demo;
pub mod file;
pub mod microphone;
pub mod page;
pub mod phone;
pub mod port;
pub mod replay;
mod sound_track;
pub mod strap;
pub mod timeline;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use crate::config::Config;
use crate::engine::{ControlMessage, Frames, Input, Name, Settings};
use crate::runtime::{Clock, HealthRegistry, Stop};
use crate::sense::HOP;
use crate::sense::acoustic::Weights;

/// The adapters' way into the engine. A call runs the engine, which takes well under a millisecond for one input and
/// never waits for I/O. It writes `AdapterContext::frames`, so the caller must not hold a borrow of those.
pub trait EngineHandle: Send + Sync {
    fn input(&self, person: &Name, input: Input);
    /// Sound from the phone page, which takes priority over the computer's microphone.
    fn phone_sound(&self, person: &Name, hop: [f32; HOP]);
    /// An error says why the control was refused. The health registry is told too.
    fn control(&self, message: ControlMessage) -> Result<(), String>;
    /// Sends recorded signals to the outputs, in place of the engine's own.
    fn play(&self, frames: &Frames);
    /// Marks the next call of `play` as the start of another loop.
    fn rewind(&self);
    /// A replay's settings have changed.
    fn settings(&self, weights: Arc<Weights>, settings: Settings);
}

/// All that an adapter is given.
#[derive(Clone)]
pub struct AdapterContext {
    pub engine: Arc<dyn EngineHandle>,
    pub health: Arc<HealthRegistry>,
    pub clock: Clock,
    pub frames: watch::Receiver<Frames>,
    /// The current config. An adapter that serves several people watches it, and so need not restart when they
    /// change.
    pub config: watch::Receiver<Arc<Config>>,
}

impl AdapterContext {
    /// Sleeps until the clock reads `t_s`, or not at all if that is past. False if asked to stop.
    fn sleep_until(&self, t_s: f64, stop: &Stop) -> bool {
        stop.sleep(Duration::try_from_secs_f64(t_s - self.clock.now_s()).unwrap_or(Duration::ZERO))
    }
}
