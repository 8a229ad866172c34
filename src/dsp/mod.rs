//! Signal processing that knows nothing about breath.

mod biquad;
mod history;
mod smooth;

pub use biquad::Biquad;
pub use history::History;
pub use smooth::{ease, ramp};
