//! The network that follows a chest's tilt. `training/motion/network.py` takes the same steps.
//!
//! Besides the wave, it works three controls of its own: the axis along which it looks, the size of breath that
//! it expects, and the baseline. So it needs no rules for holds, jolts or sway.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;

use crate::breath::Heading;
use crate::dsp::network::{Dense, Gru, sigmoid};
use crate::dsp::vector::{Vector, cross, dot, plus, scaled, unit};

pub const FRAME_S: f32 = 0.1;
const TONES: usize = 10;
const INPUTS: usize = 20 + 5 * TONES;
const FRONT: usize = 64;
const UNITS: usize = 96;
const BACK: usize = 48;
const OUTPUTS: usize = 13;
/// The tilt is seen with its past forgotten over each of these times.
const MEMORIES_S: [f32; 2] = [0.5, 3.0];
const FIRST_SWING_G: f32 = 0.02;
const SWINGS_G: (f32, f32) = (0.001, 1.0);
/// The most that the axis turns, in radians, and that the log of the swing changes, in a frame.
const MAX_STEP: f32 = 0.15;
const USUAL_BPM: f32 = 12.0;
/// The file starts with these four bytes, and then these numbers in 32 bits each.
const MAGIC: &[u8] = b"BRDC";
const HEADER: [usize; 6] = [1, INPUTS, FRONT, UNITS, BACK, OUTPUTS];

struct ChestWeights {
    front: Dense,
    memory: Gru,
    back: Dense,
    output: Dense,
}

impl ChestWeights {
    /// `None` unless the file is for this format and size of network.
    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (header, words) = bytes.strip_prefix(MAGIC)?.as_chunks().0.split_first_chunk()?;
        let values: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
        let values = &mut values.as_slice();
        let (front, memory) = (Dense::read(INPUTS, FRONT, values)?, Gru::read(FRONT, UNITS, values)?);
        let (back, output) = (Dense::read(UNITS + FRONT, BACK, values)?, Dense::read(BACK, OUTPUTS, values)?);
        let fits = header.map(|word| u32::from_le_bytes(word) as usize) == HEADER && values.is_empty();
        fits.then_some(Self { front, memory, back, output })
    }
}

static WEIGHTS: LazyLock<ChestWeights> = LazyLock::new(|| {
    ChestWeights::from_bytes(include_bytes!("chest.model"))
        .expect("every motion test opens the built-in model")
});

/// What the network makes of the chest, 0.1 s ahead of the last sample and the way up that its axis lies.
#[derive(Clone, Copy, Debug)]
pub struct ChestReading {
    pub wave: f32,
    pub flow: f32,
    pub heading: Heading,
    /// The tilt of a usual breath.
    pub swing_g: f32,
    /// How far off the wave is likely to be.
    pub error: f32,
    pub bpm: f32,
    /// Log odds that the rate is right, that up is in, and that the sensor lies on a body at all.
    pub rate_is_right: f32,
    pub is_upright: f32,
    pub is_present: f32,
}

pub struct Follower {
    weights: &'static ChestWeights,
    /// The network's memory, followed by its front layer.
    state: [f32; UNITS + FRONT],
    axis: Vector,
    swing_g: f32,
    level_g: f32,
    tilts_g: [Vector; 2],
    flow: f32,
    /// Resonators from 5 to 40 breaths a minute, along the axis and across it. They show a faint, steady breath.
    tones: [[Complex32; 2]; TONES],
}

impl Default for Follower {
    fn default() -> Self {
        Self {
            weights: &WEIGHTS,
            state: [0.0; UNITS + FRONT],
            axis: [0.0, 1.0, 0.0],
            swing_g: FIRST_SWING_G,
            level_g: 0.0,
            tilts_g: Default::default(),
            flow: 0.0,
            tones: Default::default(),
        }
    }
}

impl Follower {
    /// Starts by looking along this axis, and so keeps the way up that it had.
    pub fn along(axis: Vector) -> Self {
        Self { axis, ..Self::default() }
    }

    pub fn axis(&self) -> Vector {
        self.axis
    }

    /// Takes how the acceleration has changed since the last frame, and gravity's unit vector.
    pub fn step(&mut self, step_g: Vector, down: Vector) -> ChestReading {
        // Tilt lies at right angles to gravity. The second choice is for an axis that points straight down.
        let side = unit(cross(down, self.axis)).or(unit(cross(down, [0.6, 0.0, 0.8]))).unwrap_or(self.axis);
        self.axis = cross(side, down);
        let inputs = self.see(step_g, side);

        let (mut back, mut outputs) = ([0.0; BACK], [0.0; OUTPUTS]);
        let (memory, front) = self.state.split_at_mut(UNITS);
        self.weights.front.apply_relu(&inputs, front);
        self.weights.memory.step(front, memory, &mut [0.0; 6 * UNITS]);
        self.weights.back.apply_relu(&self.state, &mut back);
        self.weights.output.apply(&back, &mut outputs);
        let [
            wave,
            flow,
            still,
            rising,
            falling,
            is_upright,
            is_present,
            error,
            steer,
            grow,
            pull,
            rate,
            rate_is_right,
        ] = outputs;

        self.level_g += sigmoid(pull - 3.0) * (wave * self.swing_g - self.level_g);
        let (sin, cos) = (MAX_STEP * (0.3 * steer).tanh()).sin_cos();
        self.axis = plus(scaled(self.axis, cos), scaled(side, sin));
        self.swing_g = (self.swing_g * (MAX_STEP * (0.3 * grow).tanh()).exp()).clamp(SWINGS_G.0, SWINGS_G.1);
        self.flow = flow.clamp(-1.0, 1.0);
        ChestReading {
            wave: (0.5 + wave).clamp(0.0, 1.0),
            flow: self.flow,
            heading: likeliest([
                (Heading::Still, still),
                (Heading::Rising, rising),
                (Heading::Falling, falling),
            ]),
            swing_g: self.swing_g,
            error: 0.4 * sigmoid(error),
            bpm: USUAL_BPM * rate.exp(),
            rate_is_right,
            is_upright,
            is_present,
        }
    }

    fn see(&mut self, step_g: Vector, side: Vector) -> ArrayVec<f32, INPUTS> {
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
            let pole = Complex32::new(-cycles, TAU * cycles).exp();
            *pair = [(pair[0], along[0]), (pair[1], across[0])]
                .map(|(tone, drive)| tone * pole + 0.5 * cycles.sqrt() * drive + 1e-9);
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

/// The heading that is clearly likelier than the other two together.
fn likeliest(scores: [(Heading, f32); 3]) -> Heading {
    let chance = |score: f32| 1.0 / scores.iter().map(|(_, other)| (other - score).exp()).sum::<f32>();
    scores.iter().find(|&&(_, score)| chance(score) > 0.6).map_or(Heading::Unsure, |&(heading, _)| heading)
}
