//! breathd turns breath, heartbeat and voice into OSC.

mod breath;
mod dsp;
mod engine;
mod simulator;
mod wire;
