//! The network that follows a belt. `training/motion/belt_network.py` takes the same steps.
//!
//! It knows nothing of the belt's unit: it sees each step against the size of breath that it expects, and steers
//! that size itself. It passes on as much of each step as is breath, and so leaves out footfalls, tugs and fastening.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use realfft::num_complex::Complex32;

use crate::dsp::network::sigmoid;
use crate::sense::lungs::{LungsReading, Memory, Network, SHARED_OUTPUTS, resonate};

pub const FRAME_S: f32 = 0.05;
/// The belt is seen with its past forgotten over each of these times, and then magnified by these gains.
const VIEWS: usize = 6;
const MEMORIES_S: [f32; VIEWS] = [0.01, 0.12, 0.4, 1.5, 6.0, 30.0];
const GAINS: [f32; VIEWS] = [16.0, 8.0, 4.0, 2.0, 1.5, 1.0];
const TONES: usize = 12;
const INPUTS: usize = 2 * VIEWS + 3 * TONES;
const FRONT: usize = 48;
const UNITS: usize = 64;
const BACK: usize = 32;
const OUTPUTS: usize = SHARED_OUTPUTS + 2;
/// The swing starts as this many of the belt's first step, and is never under this many counts.
const FIRST_SWING: f32 = 30.0;
const LEAST_SWING: f32 = 4.0;
/// Far outside any unit, and far inside what the arithmetic bears.
const MIN_SWING: f32 = 1e-12;
const MAX_SWING: f32 = 1e14;
/// The most that the log of the swing changes in a frame.
const MAX_STEP: f32 = 0.25;

static NETWORK: LazyLock<Network> = LazyLock::new(|| {
    Network::from_bytes(include_bytes!("belt.model"), [INPUTS, FRONT, UNITS, BACK, OUTPUTS])
        .expect("every belt test opens the built-in model")
});

#[derive(Clone, Copy, Debug)]
pub struct BeltReading {
    pub lungs: LungsReading,
    /// The chance that the belt is being fastened or taken off.
    pub handling_chance: f32,
    /// Which way it has gone in the last moment.
    pub is_rising: bool,
}

#[derive(Default)]
pub struct BeltNetwork {
    memory: Memory<{ UNITS + FRONT }>,
    /// None until the belt has moved at all.
    swing: Option<f32>,
    sums: [f32; VIEWS],
    /// Resonators from 8 to 200 a minute. They show a breath and footfalls side by side.
    tones: [Complex32; TONES],
}

impl BeltNetwork {
    pub fn swing(&self) -> Option<f32> {
        self.swing
    }

    /// Takes the belt's change since the last frame, and the least change that its sender can show.
    pub fn step(&mut self, step: f32, count: f32) -> BeltReading {
        self.swing = self.swing.or((step != 0.0).then_some(FIRST_SWING * step.abs()));
        let swing = self.swing.unwrap_or(0.0).max(LEAST_SWING * count).clamp(MIN_SWING, MAX_SWING);
        let views: [f32; VIEWS] = std::array::from_fn(|i| {
            // The offset keeps a constant input out of the slow subnormal range.
            self.sums[i] = (-FRAME_S / MEMORIES_S[i]).exp() * self.sums[i] + step + 1e-9 * swing;
            // A pull is many times a breath, and its size must still show.
            (GAINS[i] * self.sums[i] / swing).asinh().clamp(-6.0, 6.0)
        });
        for (index, tone) in self.tones.iter_mut().enumerate() {
            *tone = resonate(*tone, 0.13 * 1.345_f32.powi(index as i32) * FRAME_S, views[0]);
        }
        let mut inputs: ArrayVec<f32, INPUTS> = views.into_iter().chain(views.map(f32::abs)).collect();
        let measures: [fn(Complex32) -> f32; 3] = [|tone| tone.re, |tone| tone.im, Complex32::norm];
        inputs.extend(measures.into_iter().flat_map(|measure| self.tones.map(measure)));

        let (mut lungs, [passed, is_handled]) = NETWORK.step(&inputs, &mut self.memory, step, swing, FRAME_S);
        lungs.rise += sigmoid(passed) * step;
        // The swing stands still while a body holds its breath.
        let growth =
            MAX_STEP * (1.0 - lungs.pause_chance * sigmoid(lungs.is_worn)) * lungs.control(lungs.grow);
        self.swing = self.swing.map(|_| swing * growth.exp());
        BeltReading { lungs, handling_chance: sigmoid(is_handled), is_rising: views[1] > 0.0 }
    }
}

/// The readings of a belt whose frames make these steps, for comparing with the trainer's.
pub fn bare_readings(steps: &[f32]) -> Vec<BeltReading> {
    let mut network = BeltNetwork::default();
    steps.iter().map(|&step| network.step(step, 0.0)).collect()
}
