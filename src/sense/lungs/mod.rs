//! What the chest sensor and the belt share: a gated recurrent unit (GRU) network trained on simulated lungs.
//!
//! In: a frame of the sensor's features. Out: the parts of an `Estimate` that do not depend on the sensor. A
//! sequential test on the network's outputs detects a body, and a peak detector with hysteresis gives the phase and
//! the period.

mod body;
mod network;
mod phase;
mod tracker;

pub use network::{LungsNetwork, LungsReading, NetworkState, SHARED_OUTPUTS, resonate};
pub use tracker::{LungsTracker, SensorHints, TurnChances};
