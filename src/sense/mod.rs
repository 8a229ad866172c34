//! One folder for each kind of sensor: its samples in, an `Estimate` with a confidence out.
//!
//! A sensor knows of no other and takes no input from the user. `engine::fusion` joins them.

pub mod acoustic;
pub mod belt;
mod calibrations;
pub mod heart;
mod lungs;
pub mod motion;
pub mod speakers;
pub mod voice;

use std::fmt::Display;
use std::ops::RangeInclusive;

pub use crate::dsp::{HOP, RATE_HZ};

/// Checks a setting. NaN lies within no range.
pub fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(format!("{key} is {value}, but must be from {} to {}", range.start(), range.end()))
}
