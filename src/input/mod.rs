//! Thin adapters that turn devices, sockets and files into the engine's inputs.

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

/// Whoever takes what the adapters produce. A call runs the engine, which takes well under a millisecond for one
/// input and never waits for I/O. The engine writes the shared frames, so the caller must not be borrowing them.
pub trait EngineHandle: Send + Sync {
    fn input(&self, person: &Name, input: Input);
    /// Sound from the phone page, which outranks the computer's microphone.
    fn phone_sound(&self, person: &Name, hop: [f32; HOP]);
    /// An error says why it was refused, which the board shows too.
    fn control(&self, message: ControlMessage) -> Result<(), String>;
    /// What a recording says was sent.
    fn play(&self, frames: &Frames);
    /// The next frames that are played start the recording again.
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
    /// An adapter that serves several people follows this, so that it need not restart as they come and go.
    pub config: watch::Receiver<Arc<Config>>,
}

impl AdapterContext {
    /// Sleeps until the clock reads `t_s`, or not at all if that is past. False if asked to stop.
    fn sleep_until(&self, t_s: f64, stop: &Stop) -> bool {
        stop.sleep(Duration::try_from_secs_f64(t_s - self.clock.now_s()).unwrap_or(Duration::ZERO))
    }
}
