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
/// A GRU's memory fades over a minute or two. So it is frozen once a body has held its breath for this long, and
/// keeps the range, the axis and the direction for any time.
const FREEZE_S: f32 = 15.0;
/// It runs again once the sensor has gone this share of a breath within a few seconds. The heartbeat is smoothed out of that.
const RELEASE_SHARE: f32 = 0.08;
const TRAVEL_S: f32 = 3.0;
const SMOOTH_S: f32 = 0.2;
const USUAL_BPM: f32 = 12.0;

/// A dense layer, a GRU, and two more dense layers that see both.
pub struct Network {
    front: Dense,
    recurrent: Gru,
    back: Dense,
    output: Dense,
}

impl Network {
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

    /// Gives the lungs' reading and the sensor's own outputs. `swing` is the size by which the inputs were divided.
    pub fn step<const STATE: usize, const OWN: usize>(
        &self,
        inputs: &[f32],
        memory: &mut Memory<STATE>,
        sensed_step: f32,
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
        let mut reading = LungsReading::new(std::array::from_fn(|i| outputs[i]), sensed_step, swing, frame_s);

        let is_held = reading.pause_chance > 0.5 && reading.is_worn > 0.0;
        memory.travel += sensed_step;
        ease(&mut memory.travel, 0.0, frame_s, TRAVEL_S);
        ease(&mut memory.smooth_travel, memory.travel, frame_s, SMOOTH_S);
        // The breath before the hold is still in the travel at first.
        let is_released = memory.held_s > FREEZE_S && memory.smooth_travel.abs() >= RELEASE_SHARE * swing;
        memory.held_s = if is_held && !is_released { memory.held_s + frame_s } else { 0.0 };
        reading.is_frozen = memory.held_s > FREEZE_S;
        if !reading.is_frozen {
            memory.state = state;
        }
        (reading, std::array::from_fn(|i| outputs[SHARED_OUTPUTS + i]))
    }
}

/// What a network keeps from one frame to the next: the GRU's units, followed by room for the front layer.
pub struct Memory<const STATE: usize> {
    state: [f32; STATE],
    held_s: f32,
    travel: f32,
    smooth_travel: f32,
}

impl<const STATE: usize> Default for Memory<STATE> {
    fn default() -> Self {
        Self { state: [0.0; STATE], held_s: 0.0, travel: 0.0, smooth_travel: 0.0 }
    }
}

/// What either network says about the lungs in one frame, the way up that it sees them.
#[derive(Clone, Copy, Debug)]
pub struct LungsReading {
    /// How far the lungs have filled since the last frame, and the size of the last few breaths, in the sensor's unit.
    pub rise: f32,
    pub swing: f32,
    /// How far the sensor itself has gone, noise and all.
    pub sensed_step: f32,
    /// The chances that the lungs are filling, have filled, are emptying, and have emptied.
    pub stages: [f32; 4],
    pub pause_chance: f32,
    /// Log odds that the sensor is on a body, and that `bpm` is right.
    pub is_worn: f32,
    pub rate_is_right: f32,
    pub bpm: f32,
    /// Which way the network wants its `swing` to change, as `control` takes it.
    pub grow: f32,
    /// In a long hold, the network learns nothing and steers nothing.
    pub is_frozen: bool,
}

impl LungsReading {
    fn new(outputs: [f32; SHARED_OUTPUTS], sensed_step: f32, swing: f32, frame_s: f32) -> Self {
        let [rise, scores @ .., is_paused, is_worn, grow, rate, rate_is_right] = outputs;
        let softmax = |score: f32| 1.0 / scores.iter().map(|other| (other - score).exp()).sum::<f32>();
        Self {
            rise: rise * swing * frame_s,
            swing,
            sensed_step,
            stages: scores.map(softmax),
            pause_chance: sigmoid(is_paused),
            is_worn,
            rate_is_right,
            bpm: USUAL_BPM * rate.exp(),
            grow,
            is_frozen: false,
        }
    }

    /// 1 while air moves, and 0 in a pause, in which the least bias in `rise` would add up.
    pub fn moving(&self) -> f32 {
        if self.is_frozen { 0.0 } else { ramp(self.pause_chance, 0.9, 0.5) }
    }

    /// An output that steers the network, from -1 to 1.
    pub fn control(&self, output: f32) -> f32 {
        if self.is_frozen { 0.0 } else { (0.3 * output).tanh() }
    }
}

/// One frame of a resonator that rings at `cycles` a frame, and remembers about one swing.
pub fn resonate(tone: Complex32, cycles: f32, drive: f32) -> Complex32 {
    // The offset keeps silence out of the slow subnormal range.
    tone * Complex32::new(-cycles, TAU * cycles).exp() + 0.5 * cycles.sqrt() * drive + 1e-9
}
