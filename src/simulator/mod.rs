//! A simulated person, for the demo and the tests.
//!
//! In: a seed, and optionally a guide to follow. Out: raw sound, chest motion and heartbeats that the real
//! detectors can follow. Lung volume is made of raised-cosine segments. It drives filtered noise, a tilt, and an
//! integral pulse frequency modulation (IPFM) model of the heart.

mod body;
mod chest;
mod lungs;
mod pulse;
mod sound;
#[cfg(test)]
mod speakers;
pub mod visitors;

pub use body::{Body, Moment};
pub use chest::SimulatedChest;
pub use lungs::{Air, Lungs};
pub use pulse::SimulatedHeart;
pub use sound::BreathSound;
#[cfg(test)]
pub use speakers::{Loudspeaker, Wind};
pub use visitors::Visitors;
