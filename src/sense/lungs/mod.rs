//! What the chest sensor and the belt share. Each feeds a small recurrent network (a GRU) that was trained on
//! simulated lungs. This folder runs that network, and turns its readings into an estimate of the breath.

mod network;
mod occupancy;
mod stages;
mod tracker;

pub use network::{LungsReading, Memory, Network, SHARED_OUTPUTS, resonate};
pub use tracker::{SensorHints, Tracker, TurnChances};
