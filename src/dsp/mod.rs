//! Signal processing that knows nothing about breath: samples or spectra in, numbers out.
//!
//! It has biquad filters, FFTs, FFT resampling, a pitch tracker, whitening, and the dense and GRU layers of the networks.

mod autocorrelation;
mod band_filter;
mod biquad;
mod centroid;
pub mod channels;
pub mod fft;
mod history;
pub mod network;
mod peak;
pub mod pitch;
pub mod resample;
mod smooth;
pub mod spectrogram;
pub mod vector;
mod whitening;

pub use autocorrelation::LeakyAutocorrelation;
pub use band_filter::BandFilter;
pub use biquad::Biquad;
pub use centroid::centroid;
pub use history::History;
pub use peak::parabolic_peak;
pub use smooth::{ease, ramp};
pub use whitening::Whitening;

/// All sound is analysed at this rate.
pub const RATE_HZ: u32 = 16_000;
/// Sound comes in hops of 10 ms.
pub const HOP: usize = 160;
