//! The layers, the model file and the outputs of both networks. `training/motion/recurrent.py` has the same.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use crate::dsp::network::{Dense, Gru, sigmoid};
use crate::dsp::{ease, ramp};

/// The file starts with these four bytes, and then the format and the five widths in 32 bits each.
const MAGIC: &[u8] = b"BRDC";
const FORMAT: usize = 2;
/// No layer of either network is wider.
const MAX_WIDTH: usize = 96;
/// Both networks' outputs begin with this many, which make a `LungsReading`.
pub const SHARED_OUTPUTS: usize = 10;
/// A GRU's state fades over a minute or two. So it is frozen after a breath hold of this length, and then keeps the
/// range, the axis and the polarity indefinitely.
const FREEZE_S: f32 = 15.0;
/// It resumes once the sensor has moved by this share of a breath within about `TRAVEL_S`. Smoothing over
/// `TRAVEL_SMOOTHING_S` removes the heartbeat from that movement.
const RELEASE_SHARE: f32 = 0.08;
const TRAVEL_S: f32 = 3.0;
const TRAVEL_SMOOTHING_S: f32 = 0.2;
const USUAL_BPM: f32 = 12.0;

/// A dense layer, a GRU, and two more dense layers that take the outputs of both.
pub struct LungsNetwork {
    front: Dense,
    recurrent: Gru,
    back: Dense,
    output: Dense,
}

impl LungsNetwork {
    /// `None` unless the file is of this format, and has these widths of the inputs, the layers and the outputs.
    pub fn from_bytes(bytes: &[u8], widths: [usize; 5]) -> Option<Self> {
        let (header, words) = bytes.strip_prefix(MAGIC)?.as_chunks().0.split_first_chunk::<6>()?;
        let [format, stored @ ..] = header.map(|word| u32::from_le_bytes(word) as usize);
        let values: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
        let (values, [inputs, front, units, back, outputs]) = (&mut values.as_slice(), widths);
        let network = Self {
            front: Dense::read(inputs, front, values)?,
            recurrent: Gru::read(front, units, values)?,
            back: Dense::read(units + front, back, values)?,
            output: Dense::read(back, outputs, values)?,
        };
        (format == FORMAT && stored == widths && values.is_empty()).then_some(network)
    }

    /// Returns the shared outputs and the sensor's own. `swing` is the size by which the inputs were divided.
    pub fn step<const STATE: usize, const OWN: usize>(
        &self,
        inputs: &[f32],
        memory: &mut NetworkState<STATE>,
        raw_step: f32,
        swing: f32,
        frame_s: f32,
    ) -> (LungsReading, [f32; OWN]) {
        let (mut state, mut scratch, mut outputs) = (memory.state, [0.0; 6 * MAX_WIDTH], [0.0; MAX_WIDTH]);
        let (units, front) = state.split_at_mut(self.recurrent.units());
        self.front.apply_relu(inputs, front);
        self.recurrent.step(front, units, &mut scratch);
        let back = &mut scratch[..self.back.outputs()];
        self.back.apply_relu(&state, back);
        self.output.apply(back, &mut outputs[..SHARED_OUTPUTS + OWN]);
        let mut reading = LungsReading::new(std::array::from_fn(|i| outputs[i]), raw_step, swing, frame_s);

        let is_held = reading.pause_chance > 0.5 && reading.worn_log_odds > 0.0;
        memory.travel += raw_step;
        ease(&mut memory.travel, 0.0, frame_s, TRAVEL_S);
        ease(&mut memory.smooth_travel, memory.travel, frame_s, TRAVEL_SMOOTHING_S);
        // Early in a hold, `travel` still contains the breath before it.
        let is_released = memory.held_s > FREEZE_S && memory.smooth_travel.abs() >= RELEASE_SHARE * swing;
        memory.held_s = if is_held && !is_released { memory.held_s + frame_s } else { 0.0 };
        reading.is_frozen = memory.held_s > FREEZE_S;
        if !reading.is_frozen {
            memory.state = state;
        }
        (reading, std::array::from_fn(|i| outputs[SHARED_OUTPUTS + i]))
    }
}

/// What a network keeps from one frame to the next.
pub struct NetworkState<const STATE: usize> {
    /// The GRU's units, followed by room for the front layer.
    state: [f32; STATE],
    held_s: f32,
    /// The leaky integral of the sensor's changes.
    travel: f32,
    smooth_travel: f32,
}

impl<const STATE: usize> Default for NetworkState<STATE> {
    fn default() -> Self {
        Self { state: [0.0; STATE], held_s: 0.0, travel: 0.0, smooth_travel: 0.0 }
    }
}

/// The outputs that both networks share, for one frame, in the network's own polarity.
#[derive(Clone, Copy, Debug)]
pub struct LungsReading {
    /// How far the lungs have filled since the last frame, and the size of the last few breaths, in the sensor's unit.
    pub rise: f32,
    pub swing: f32,
    /// The change in the sensor's raw signal, including noise.
    pub raw_step: f32,
    /// The chances that the lungs are filling, have filled, are emptying, and have emptied.
    pub stages: [f32; 4],
    pub pause_chance: f32,
    /// Log odds that the sensor is on a body, and that `bpm` is right.
    pub worn_log_odds: f32,
    pub rate_log_odds: f32,
    pub bpm: f32,
    /// The network's request to change `swing`, as an argument for `control`.
    pub swing_control: f32,
    /// In a long hold, the network's state and its controls are frozen.
    pub is_frozen: bool,
}

impl LungsReading {
    fn new(outputs: [f32; SHARED_OUTPUTS], raw_step: f32, swing: f32, frame_s: f32) -> Self {
        let [rise, scores @ .., pause_log_odds, worn_log_odds, swing_control, log_rate, rate_log_odds] =
            outputs;
        let softmax = |score: f32| 1.0 / scores.iter().map(|other| (other - score).exp()).sum::<f32>();
        Self {
            rise: rise * swing * frame_s,
            swing,
            raw_step,
            stages: scores.map(softmax),
            pause_chance: sigmoid(pause_log_odds),
            worn_log_odds,
            rate_log_odds,
            bpm: USUAL_BPM * log_rate.exp(),
            swing_control,
            is_frozen: false,
        }
    }

    /// 1 while air moves, and 0 in a pause, in which the least bias in `rise` would add up.
    pub fn flow_gate(&self) -> f32 {
        if self.is_frozen { 0.0 } else { ramp(self.pause_chance, 0.9, 0.5) }
    }

    /// Maps an output to a control signal from -1 to 1.
    pub fn control(&self, output: f32) -> f32 {
        if self.is_frozen { 0.0 } else { (0.3 * output).tanh() }
    }
}

/// One frame of a complex one-pole resonator at `cycles` a frame, whose time constant is one period.
pub fn resonate(state: Complex32, cycles: f32, drive: f32) -> Complex32 {
    // The offset keeps silence out of the slow subnormal range.
    state * Complex32::new(-cycles, TAU * cycles).exp() + 0.5 * cycles.sqrt() * drive + 1e-9
}
