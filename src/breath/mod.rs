//! The words that every sensor shares: phases, estimates, cycles and rhythms.

mod cycle;
mod estimate;
mod phase;
mod rhythm;
mod tally;

pub use cycle::{Cycle, CycleTracker};
pub use estimate::{Estimate, SourceState};
pub use phase::Phase;
pub use rhythm::Rhythm;
pub use tally::Tally;

/// The slowest rate that is reported, in breaths a minute.
pub const MIN_BPM: f32 = 3.0;
/// The fastest rate that is reported, in breaths a minute.
pub const MAX_BPM: f32 = 60.0;
