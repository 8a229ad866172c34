//! Bytes to samples, with no I/O.

mod samples;

pub use samples::{HeartPacket, MotionSample};
