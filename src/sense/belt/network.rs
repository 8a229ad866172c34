//! The network that follows a belt. `training/motion/belt_network.py` takes the same steps.
//!
//! It works in any unit: its inputs are divided by the expected size of a breath (the swing), which it adjusts
//! itself. It passes on the part of each change that is breath, and so rejects footfalls, tugs and fastening.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;

use crate::dsp::network::sigmoid;
use crate::sense::lungs::{LungsNetwork, LungsReading, NetworkState, SHARED_OUTPUTS, resonate};

pub const FRAME_S: f32 = 0.05;
/// The inputs are leaky integrals of the belt's changes, with these time constants and gains.
const INTEGRATORS: usize = 6;
const LEAK_TIMES_S: [f32; INTEGRATORS] = [0.01, 0.12, 0.4, 1.5, 6.0, 30.0];
const GAINS: [f32; INTEGRATORS] = [16.0, 8.0, 4.0, 2.0, 1.5, 1.0];
const RESONATORS: usize = 12;
const INPUTS: usize = 2 * INTEGRATORS + 3 * RESONATORS;
const FRONT_WIDTH: usize = 48;
const GRU_UNITS: usize = 64;
const BACK_WIDTH: usize = 32;
const OUTPUTS: usize = SHARED_OUTPUTS + 2;
/// The swing starts at this many times the belt's first change, and is never under `MIN_SWING_COUNTS` ADC counts.
const INITIAL_SWING_RATIO: f32 = 30.0;
const MIN_SWING_COUNTS: f32 = 4.0;
/// Wide enough for any unit, and well within the range of an f32.
const MIN_SWING: f32 = 1e-12;
const MAX_SWING: f32 = 1e14;
/// The most that the log of the swing changes in a frame.
const MAX_CONTROL_STEP: f32 = 0.25;

static NETWORK: LazyLock<LungsNetwork> = LazyLock::new(|| {
    let widths = [INPUTS, FRONT_WIDTH, GRU_UNITS, BACK_WIDTH, OUTPUTS];
    LungsNetwork::from_bytes(include_bytes!("belt.model"), widths)
        .expect("every belt test opens the built-in model")
});

#[derive(Clone, Copy, Debug)]
pub struct BeltReading {
    pub lungs: LungsReading,
    /// The chance that the belt is being fastened or taken off.
    pub handling_chance: f32,
    /// Whether the signal has risen over about the last 0.1 s.
    pub is_rising: bool,
}

#[derive(Default)]
pub struct BeltNetwork {
    memory: NetworkState<{ GRU_UNITS + FRONT_WIDTH }>,
    /// None until the belt has moved at all.
    swing: Option<f32>,
    sums: [f32; INTEGRATORS],
    /// From 8 to 200 cycles a minute. They separate breath from footfalls.
    resonators: [Complex32; RESONATORS],
}

impl BeltNetwork {
    pub fn swing(&self) -> Option<f32> {
        self.swing
    }

    /// Takes the belt's change since the last frame, and the size of one ADC count.
    pub fn step(&mut self, step: f32, resolution: f32) -> BeltReading {
        self.swing = self.swing.or((step != 0.0).then_some(INITIAL_SWING_RATIO * step.abs()));
        let swing = self.swing.unwrap_or(0.0).max(MIN_SWING_COUNTS * resolution).clamp(MIN_SWING, MAX_SWING);
        let integrals: [f32; INTEGRATORS] = std::array::from_fn(|i| {
            // The offset keeps a constant input out of the slow subnormal range.
            self.sums[i] = (-FRAME_S / LEAK_TIMES_S[i]).exp() * self.sums[i] + step + 1e-9 * swing;
            // A pull is many times the size of a breath. asinh compresses it without hiding its size.
            (GAINS[i] * self.sums[i] / swing).asinh().clamp(-6.0, 6.0)
        });
        for (index, resonator) in self.resonators.iter_mut().enumerate() {
            *resonator = resonate(*resonator, 0.13 * 1.345_f32.powi(index as i32) * FRAME_S, integrals[0]);
        }
        let mut inputs: ArrayVec<f32, INPUTS> =
            integrals.into_iter().chain(integrals.map(f32::abs)).collect();
        let features: [fn(Complex32) -> f32; 3] = [|z| z.re, |z| z.im, Complex32::norm];
        inputs.extend(features.into_iter().flat_map(|feature| self.resonators.map(feature)));

        let (mut lungs, [pass_log_odds, handling_log_odds]) =
            NETWORK.step(&inputs, &mut self.memory, step, swing, FRAME_S);
        lungs.rise += sigmoid(pass_log_odds) * step;
        // The swing is held during a breath hold.
        let growth = MAX_CONTROL_STEP
            * (1.0 - lungs.pause_chance * sigmoid(lungs.worn_log_odds))
            * lungs.control(lungs.swing_control);
        self.swing = self.swing.map(|_| swing * growth.exp());
        BeltReading { lungs, handling_chance: sigmoid(handling_log_odds), is_rising: integrals[1] > 0.0 }
    }
}

/// Runs only the network on these changes, one a frame. For comparison with the training code.
pub fn network_readings(steps: &[f32]) -> Vec<BeltReading> {
    let mut network = BeltNetwork::default();
    steps.iter().map(|&step| network.step(step, 0.0)).collect()
}
