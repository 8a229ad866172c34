//! The network that follows a chest's tilt. `training/motion/chest_network.py` takes the same steps.
//!
//! Besides the wave, its outputs steer three things in a feedback loop: the axis on which the tilt is projected,
//! the expected size of a breath, and the baseline. So it needs no rules for holds, jolts or sway.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;

use crate::dsp::network::sigmoid;
use crate::dsp::vector::{Vector, cross, dot, plus, scaled, unit};
use crate::sense::lungs::{LungsNetwork, LungsReading, NetworkState, SHARED_OUTPUTS, resonate};

pub const FRAME_S: f32 = 0.1;
const RESONATORS: usize = 10;
const INPUTS: usize = 20 + 5 * RESONATORS;
const FRONT_WIDTH: usize = 64;
const GRU_UNITS: usize = 96;
const BACK_WIDTH: usize = 96;
const OUTPUTS: usize = SHARED_OUTPUTS + 6;
/// The time constants of two leaky integrators of the tilt, which act as high-pass filters.
const LEAK_TIMES_S: [f32; 2] = [0.5, 3.0];
const INITIAL_SWING_G: f32 = 0.02;
const MIN_SWING_G: f32 = 0.001;
const MAX_SWING_G: f32 = 1.0;
/// The most that the axis rotates, in radians, and that the log of the swing changes, in a frame.
const MAX_CONTROL_STEP: f32 = 0.15;

static NETWORK: LazyLock<LungsNetwork> = LazyLock::new(|| {
    let widths = [INPUTS, FRONT_WIDTH, GRU_UNITS, BACK_WIDTH, OUTPUTS];
    LungsNetwork::from_bytes(include_bytes!("chest.model"), widths)
        .expect("every motion test opens the built-in model")
});

/// The network's prediction for 0.1 s after the last sample. Its polarity is that of the network's axis.
#[derive(Clone, Copy, Debug)]
pub struct ChestReading {
    pub lungs: LungsReading,
    pub wave: f32,
    pub flow: f32,
    /// The expected error of `wave`.
    pub error: f32,
    /// Log odds that the wave rises on the inhale.
    pub upright_log_odds: f32,
}

pub struct TiltNetwork {
    memory: NetworkState<{ GRU_UNITS + FRONT_WIDTH }>,
    axis: Vector,
    /// The expected size of a breath, by which the inputs are divided.
    swing_g: f32,
    /// The tilt along the axis, relative to the baseline.
    level_g: f32,
    tilts_g: [Vector; 2],
    flow: f32,
    /// From 5 to 40 breaths a minute, along the axis and across it. They bring out a faint, steady breath.
    resonators: [[Complex32; 2]; RESONATORS],
}

impl Default for TiltNetwork {
    fn default() -> Self {
        Self::along([0.0, 1.0, 0.0])
    }
}

impl TiltNetwork {
    /// Starts on this axis, and so keeps an earlier polarity.
    pub fn along(axis: Vector) -> Self {
        let (memory, level_g, tilts_g, flow, resonators) = Default::default();
        Self { memory, axis, swing_g: INITIAL_SWING_G, level_g, tilts_g, flow, resonators }
    }

    pub fn axis(&self) -> Vector {
        self.axis
    }

    pub fn swing_g(&self) -> f32 {
        self.swing_g
    }

    /// Takes how the acceleration has changed since the last frame, and gravity's unit vector.
    pub fn step(&mut self, step_g: Vector, down: Vector) -> ChestReading {
        // Tilt is perpendicular to gravity. The fallback is for an axis that points straight down.
        let side = unit(cross(down, self.axis)).or(unit(cross(down, [0.6, 0.0, 0.8]))).unwrap_or(self.axis);
        self.axis = cross(side, down);
        let inputs = self.inputs(step_g, side);
        let (lungs, [wave, flow, upright_log_odds, error, rotation, baseline_gain]) =
            NETWORK.step(&inputs, &mut self.memory, dot(step_g, self.axis), self.swing_g, FRAME_S);
        if !lungs.is_frozen {
            self.level_g += sigmoid(baseline_gain - 3.0) * (wave * self.swing_g - self.level_g);
        }
        let (sin, cos) = (MAX_CONTROL_STEP * lungs.control(rotation)).sin_cos();
        self.axis = plus(scaled(self.axis, cos), scaled(side, sin));
        self.swing_g = (self.swing_g * (MAX_CONTROL_STEP * lungs.control(lungs.swing_control)).exp())
            .clamp(MIN_SWING_G, MAX_SWING_G);
        self.flow = flow.clamp(-1.0, 1.0);
        let (wave, error) = ((0.5 + wave).clamp(0.0, 1.0), 0.4 * sigmoid(error));
        ChestReading { lungs, wave, flow: self.flow, error, upright_log_odds }
    }

    fn inputs(&mut self, step_g: Vector, side: Vector) -> ArrayVec<f32, INPUTS> {
        for (tilt_g, leak_s) in self.tilts_g.iter_mut().zip(LEAK_TIMES_S) {
            // The offset keeps a constant input out of the slow subnormal range.
            *tilt_g = plus(scaled(*tilt_g, (-FRAME_S / leak_s).exp()), step_g.map(|g| g + 1e-12));
        }
        self.level_g += dot(step_g, self.axis);
        let integrals = [scaled(step_g, 6.0), scaled(self.tilts_g[0], 3.0), scaled(self.tilts_g[1], 2.0)];
        let [along, across] = [self.axis, side]
            .map(|axis| integrals.map(|integral| soft_clip(dot(integral, axis) / self.swing_g)));
        for (index, pair) in self.resonators.iter_mut().enumerate() {
            let cycles = 0.085 * 1.26_f32.powi(index as i32) * FRAME_S;
            *pair = [resonate(pair[0], cycles, along[0]), resonate(pair[1], cycles, across[0])];
        }
        let mut inputs = ArrayVec::new();
        let products = std::array::from_fn(|i| 0.5 * along[i] * across[i]);
        inputs.extend(
            [along, across, along.map(f32::abs), across.map(f32::abs), products].into_iter().flatten(),
        );
        inputs.extend([
            soft_clip(2.0 * self.level_g / self.swing_g),
            0.5 * (self.swing_g / INITIAL_SWING_G).ln(),
        ]);
        inputs.extend([self.flow, self.flow * along[1], self.flow * across[1]]);
        let features: [fn([Complex32; 2]) -> f32; 5] = [
            |[along, _]| along.re,
            |[along, _]| along.im,
            |[along, _]| along.norm(),
            |[_, across]| across.norm(),
            |[along, across]| 2.0 * (along * across.conj()).re / (along.norm() + across.norm() + 0.1),
        ];
        inputs.extend(features.into_iter().flat_map(|feature| self.resonators.map(feature)));
        inputs
    }
}

/// Nearly linear at the size of a breath, and keeps a jolt under 4.
fn soft_clip(value: f32) -> f32 {
    value / (1.0 + 0.25 * value.abs())
}
