//! What the adapters share of the operating system: a monotonic clock, threads that restart after a panic, listening
//! sockets with limits, atomic file writes, and the registry in which each component reports its health.

mod console;
pub mod files;
mod health;
pub mod net;
mod system;
mod worker;

use std::time::Instant;

pub use console::Console;
pub use health::{Component, ComponentHealth, HealthRegistry, lock, printable};
pub use system::System;
pub use worker::{Stop, Worker, block_on};

/// Pairs of a path on a server and the text of a file, which lies in this folder beside the caller.
macro_rules! site {
    ($folder:literal: $($name:literal)*) => { &[$((concat!("/", $name), include_str!(concat!($folder, $name)))),*] };
}
pub(crate) use site;

/// Seconds since the daemon started. It is monotonic, so setting the computer's clock changes nothing.
#[derive(Clone, Copy, Debug)]
pub struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn now_s(self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }
}
