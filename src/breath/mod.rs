//! The types and measurements that all sensors and fusion share.
//!
//! `Estimate` is what each sensor outputs. The rest takes phases and turning points, and gives the period (moving
//! mean and median), the usual size (a Boyer-Moore majority vote), debounced counts, and calibrated chances
//! (logistic regression).

mod cycle;
mod debounced;
mod estimate;
mod period;
mod phase;
mod rhythm;
mod size;
mod trust;

pub use cycle::{Cycle, CycleTracker, steadiness};
pub use debounced::DebouncedCounter;
pub use estimate::{BodyEvidence, BreathSensor, Direction, Estimate, MAX_HOLD_S, SourceState};
pub use period::{Period, bpm_of};
pub use phase::Phase;
pub use rhythm::Rhythm;
pub use size::{Swing, UsualSize};
pub use trust::{Calibration, TrustFeatures, log_odds};

/// The slowest rate that is reported, in breaths a minute.
pub const MIN_BPM: f32 = 3.0;
/// The fastest rate that is reported, in breaths a minute.
pub const MAX_BPM: f32 = 150.0;
/// The deepest breath is about this many resting ones.
pub const DEEPEST_BREATH: f32 = 6.5;
