//! Transforms of one length share their tables, which then stay in the processor's cache however many people there are.

use std::cell::RefCell;
use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

thread_local!(static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::default());

pub fn forward(samples: usize) -> Arc<dyn RealToComplex<f32>> {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(samples))
}

pub fn inverse(samples: usize) -> Arc<dyn ComplexToReal<f32>> {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(samples))
}
