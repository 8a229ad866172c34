//! Parsers, with no I/O. Bytes go in; motion samples, heart packets and OSC messages come out.
//!
//! They read OSC 1.0 and 1.1, the Bluetooth Heart Rate Measurement, Polar Measurement Data, the phone page's
//! messages, and the CSV and JSON of sensor apps.

mod clock;
#[cfg(test)]
pub mod fuzz;
pub mod heart_rate;
pub mod limits;
pub mod osc;
mod osc_stream;
pub mod page;
pub mod phone;
pub mod polar;
pub mod samples;
pub mod table;

pub use samples::{HeartPacket, MotionSample};
