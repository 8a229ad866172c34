//! Samples in, frames out. Nothing here owns a socket, a thread or a clock.

pub mod signals;
