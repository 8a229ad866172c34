//! A simulated person: raw sound, chest motion and heartbeats that the real detectors can follow.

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
