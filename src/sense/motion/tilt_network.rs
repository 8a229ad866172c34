//! The network that follows a chest's tilt. `training/motion/chest_network.py` takes the same steps.
//!
//! Besides the wave, it works three controls of its own: the axis along which it looks, the size of breath that
//! it expects, and the baseline. So it needs no rules for holds, jolts or sway.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;

use crate::dsp::network::sigmoid;
use crate::dsp::vector::{Vector, cross, dot, plus, scaled, unit};
use crate::sense::lungs::{LungsReading, Memory, Network, SHARED_OUTPUTS, resonate};

pub const FRAME_S: f32 = 0.1;
const TONES: usize = 10;
const INPUTS: usize = 20 + 5 * TONES;
const FRONT: usize = 64;
const UNITS: usize = 96;
const BACK: usize = 96;
const OUTPUTS: usize = SHARED_OUTPUTS + 6;
/// The tilt is seen with its past forgotten over each of these times.
const MEMORIES_S: [f32; 2] = [0.5, 3.0];
const FIRST_SWING_G: f32 = 0.02;
const MIN_SWING_G: f32 = 0.001;
const MAX_SWING_G: f32 = 1.0;
/// The most that the axis turns, in radians, and that the log of the swing changes, in a frame.
const MAX_STEP: f32 = 0.15;

static NETWORK: LazyLock<Network> = LazyLock::new(|| {
    Network::from_bytes(include_bytes!("chest.model"), [INPUTS, FRONT, UNITS, BACK, OUTPUTS])
        .expect("every motion test opens the built-in model")
});

/// What the network makes of the chest, 0.1 s ahead of the last sample and the way up that its axis lies.
#[derive(Clone, Copy, Debug)]
pub struct ChestReading {
    pub lungs: LungsReading,
    pub wave: f32,
    pub flow: f32,
    /// How far off the wave is likely to be.
    pub error: f32,
    /// Log odds that up is in.
    pub is_upright: f32,
}

pub struct TiltNetwork {
    memory: Memory<{ UNITS + FRONT }>,
    axis: Vector,
    swing_g: f32,
    level_g: f32,
    tilts_g: [Vector; 2],
    flow: f32,
    /// Resonators from 5 to 40 breaths a minute, along the axis and across it. They show a faint, steady breath.
    tones: [[Complex32; 2]; TONES],
}

impl Default for TiltNetwork {
    fn default() -> Self {
        Self::along([0.0, 1.0, 0.0])
    }
}

impl TiltNetwork {
    /// Starts by looking along this axis, and so keeps the way up that it had.
    pub fn along(axis: Vector) -> Self {
        let (memory, level_g, tilts_g, flow, tones) = Default::default();
        Self { memory, axis, swing_g: FIRST_SWING_G, level_g, tilts_g, flow, tones }
    }

    pub fn axis(&self) -> Vector {
        self.axis
    }

    pub fn swing_g(&self) -> f32 {
        self.swing_g
    }

    /// Takes how the acceleration has changed since the last frame, and gravity's unit vector.
    pub fn step(&mut self, step_g: Vector, down: Vector) -> ChestReading {
        // Tilt lies at right angles to gravity. The second choice is for an axis that points straight down.
        let side = unit(cross(down, self.axis)).or(unit(cross(down, [0.6, 0.0, 0.8]))).unwrap_or(self.axis);
        self.axis = cross(side, down);
        let inputs = self.inputs(step_g, side);
        let (lungs, [wave, flow, is_upright, error, steer, pull]) =
            NETWORK.step(&inputs, &mut self.memory, dot(step_g, self.axis), self.swing_g, FRAME_S);
        if !lungs.is_frozen {
            self.level_g += sigmoid(pull - 3.0) * (wave * self.swing_g - self.level_g);
        }
        let (sin, cos) = (MAX_STEP * lungs.control(steer)).sin_cos();
        self.axis = plus(scaled(self.axis, cos), scaled(side, sin));
        self.swing_g =
            (self.swing_g * (MAX_STEP * lungs.control(lungs.grow)).exp()).clamp(MIN_SWING_G, MAX_SWING_G);
        self.flow = flow.clamp(-1.0, 1.0);
        let (wave, error) = ((0.5 + wave).clamp(0.0, 1.0), 0.4 * sigmoid(error));
        ChestReading { lungs, wave, flow: self.flow, error, is_upright }
    }

    fn inputs(&mut self, step_g: Vector, side: Vector) -> ArrayVec<f32, INPUTS> {
        for (tilt_g, memory_s) in self.tilts_g.iter_mut().zip(MEMORIES_S) {
            // The offset keeps a constant input out of the slow subnormal range.
            *tilt_g = plus(scaled(*tilt_g, (-FRAME_S / memory_s).exp()), step_g.map(|g| g + 1e-12));
        }
        self.level_g += dot(step_g, self.axis);
        let views = [scaled(step_g, 6.0), scaled(self.tilts_g[0], 3.0), scaled(self.tilts_g[1], 2.0)];
        let [along, across] =
            [self.axis, side].map(|axis| views.map(|view| soften(dot(view, axis) / self.swing_g)));
        for (index, pair) in self.tones.iter_mut().enumerate() {
            let cycles = 0.085 * 1.26_f32.powi(index as i32) * FRAME_S;
            *pair = [resonate(pair[0], cycles, along[0]), resonate(pair[1], cycles, across[0])];
        }
        let mut inputs = ArrayVec::new();
        let products = std::array::from_fn(|i| 0.5 * along[i] * across[i]);
        inputs.extend(
            [along, across, along.map(f32::abs), across.map(f32::abs), products].into_iter().flatten(),
        );
        inputs.extend([soften(2.0 * self.level_g / self.swing_g), 0.5 * (self.swing_g / FIRST_SWING_G).ln()]);
        inputs.extend([self.flow, self.flow * along[1], self.flow * across[1]]);
        let measures: [fn([Complex32; 2]) -> f32; 5] = [
            |[along, _]| along.re,
            |[along, _]| along.im,
            |[along, _]| along.norm(),
            |[_, across]| across.norm(),
            |[along, across]| 2.0 * (along * across.conj()).re / (along.norm() + across.norm() + 0.1),
        ];
        inputs.extend(measures.into_iter().flat_map(|measure| self.tones.map(measure)));
        inputs
    }
}

/// Leaves a breath's size nearly as it is, and keeps a jolt under 4.
fn soften(value: f32) -> f32 {
    value / (1.0 + 0.25 * value.abs())
}
