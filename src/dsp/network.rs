//! Layers of a small neural network. Weights are stored input by input: all of the first input's, and so on.

/// Outputs are summed this many at a time, which the compiler keeps in vector registers.
const LANES: usize = 32;

#[derive(PartialEq)]
pub struct Dense {
    /// For each group of `LANES` outputs, a row of weights per input.
    weights: Vec<[f32; LANES]>,
    bias: Vec<f32>,
}

impl Dense {
    /// Takes `inputs * outputs` weights and then `outputs` biases from `values`; `None` if they run out.
    pub fn read(inputs: usize, outputs: usize, values: &mut &[f32]) -> Option<Self> {
        let stored = values.split_off(..inputs * outputs)?;
        let bias = values.split_off(..outputs)?.to_vec();
        let mut weights = vec![[0.0; LANES]; inputs * outputs.div_ceil(LANES)];
        for (index, &weight) in stored.iter().enumerate() {
            let (input, output) = (index / outputs, index % outputs);
            weights[output / LANES * inputs + input][output % LANES] = weight;
        }
        Some(Self { weights, bias })
    }

    pub fn outputs(&self) -> usize {
        self.bias.len()
    }

    pub fn apply(&self, input: &[f32], output: &mut [f32]) {
        let groups = self.weights.chunks_exact(input.len()).zip(self.bias.chunks(LANES));
        for ((rows, bias), output) in groups.zip(output.chunks_mut(LANES)) {
            let mut sums = [0.0; LANES];
            for (row, value) in rows.iter().zip(input) {
                for lane in 0..LANES {
                    sums[lane] += row[lane] * value;
                }
            }
            for ((out, sum), bias) in output.iter_mut().zip(sums).zip(bias) {
                *out = sum + bias;
            }
        }
    }

    pub fn apply_relu(&self, input: &[f32], output: &mut [f32]) {
        self.apply(input, output);
        output.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

/// A gated recurrent unit. Gates are stored in the order reset, update, candidate.
#[derive(PartialEq)]
pub struct Gru {
    from_input: Dense,
    from_state: Dense,
}

impl Gru {
    pub fn read(inputs: usize, units: usize, values: &mut &[f32]) -> Option<Self> {
        let from_input = Dense::read(inputs, 3 * units, values)?;
        Some(Self { from_input, from_state: Dense::read(units, 3 * units, values)? })
    }

    pub fn units(&self) -> usize {
        self.from_state.outputs() / 3
    }

    /// `scratch` holds six values per unit.
    pub fn step(&self, input: &[f32], state: &mut [f32], scratch: &mut [f32]) {
        let units = state.len();
        let (new, old) = scratch.split_at_mut(3 * units);
        self.from_input.apply(input, new);
        self.from_state.apply(state, old);
        for (unit, state) in state.iter_mut().enumerate() {
            let reset = sigmoid(new[unit] + old[unit]);
            let keep = sigmoid(new[units + unit] + old[units + unit]);
            let candidate =
                2.0 * sigmoid(2.0 * (new[2 * units + unit] + reset * old[2 * units + unit])) - 1.0;
            *state = keep * *state + (1.0 - keep) * candidate;
        }
    }
}

pub fn sigmoid(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds.clamp(-30.0, 30.0)).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dense_layer_wider_than_a_lane_group_multiplies_and_adds() {
        let values: Vec<f32> = (0..60).map(|i| i as f32).collect();
        let layer = Dense::read(2, 20, &mut values.as_slice()).unwrap();
        let mut output = [0.0; 20];
        layer.apply(&[1.0, -2.0], &mut output);
        assert_eq!((output[0], output[19]), (0.0 - 40.0 + 40.0, 19.0 - 78.0 + 59.0));
        assert!(Dense::read(2, 20, &mut &values[..59]).is_none());
    }

    #[test]
    fn a_gru_blends_its_state_with_the_candidate() {
        let values = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0];
        let gru = Gru::read(1, 1, &mut values.as_slice()).unwrap();
        let mut state = [0.5];
        gru.step(&[0.25], &mut state, &mut [0.0; 6]);
        assert!((state[0] - (0.25 + 0.5 * 0.75_f32.tanh())).abs() < 1e-6);
    }
}
