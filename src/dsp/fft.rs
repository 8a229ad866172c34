//! Fourier transforms. Everybody on a thread shares their tables and working space, which then stay in
//! the processor's cache however many people there are.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

#[derive(Default)]
struct Workspace {
    planner: RealFftPlanner<f32>,
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());

pub fn plans(length: usize) -> (Arc<dyn RealToComplex<f32>>, Arc<dyn ComplexToReal<f32>>) {
    WORKSPACE
        .with_borrow_mut(|own| (own.planner.plan_fft_forward(length), own.planner.plan_fft_inverse(length)))
}

/// Fills `power` from 0 Hz on, for the product of `sound` and `window` padded with zeros to `length`.
pub fn power_spectrum(sound: &[f32], window: &[f32], length: usize, power: &mut [f32]) {
    WORKSPACE.with_borrow_mut(|Workspace { planner, samples, bins, scratch }| {
        let plan = planner.plan_fft_forward(length);
        samples.clear();
        samples.extend(sound.iter().zip(window).map(|(sample, weight)| sample * weight));
        samples.resize(length, 0.0);
        let bins = at_least(bins, plan.complex_len());
        if plan.process_with_scratch(samples, bins, at_least(scratch, plan.get_scratch_len())).is_ok() {
            power.iter_mut().zip(bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        }
    });
}

/// Fills `lags` from 0 on, for the product of `power` and `weights`. They lack the last bin, which counts as 0.
pub fn autocorrelation(power: &[f32], weights: &[f32], lags: &mut [f32]) {
    WORKSPACE.with_borrow_mut(|Workspace { planner, samples, bins, scratch }| {
        let plan = planner.plan_fft_inverse(2 * power.len());
        let (bins, samples) = (at_least(bins, plan.complex_len()), at_least(samples, plan.len()));
        for ((bin, power), weight) in bins.iter_mut().zip(power).zip(weights) {
            *bin = Complex32::new(power * weight, 0.0);
        }
        bins[power.len()] = Complex32::ZERO;
        if plan.process_with_scratch(bins, samples, at_least(scratch, plan.get_scratch_len())).is_ok() {
            lags.copy_from_slice(&samples[..lags.len()]);
        }
    });
}

fn at_least<T: Clone + Default>(space: &mut Vec<T>, length: usize) -> &mut [T] {
    space.resize(length.max(space.len()), T::default());
    &mut space[..length]
}
