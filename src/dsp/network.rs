//! Layers of a small neural network. Weights are stored input by input: all of the first input's, and so on.

/// Outputs are summed this many at a time, which the compiler keeps in vector registers.
const LANES: usize = 32;

/// A layer spends its time fetching weights from memory, so they are kept in 16 bits. That rounds each by at most
/// 1/65,534 of its output's largest.
#[derive(PartialEq)]
pub struct Dense {
    /// For each group of `LANES` outputs, a row of weights per input.
    weights: Vec<[i16; LANES]>,
    /// For each output, what one step of its weights is worth, and its bias.
    scales_and_biases: Vec<(f32, f32)>,
}

impl Dense {
    /// Takes `inputs * outputs` weights and then `outputs` biases from `values`; `None` if they run out.
    pub fn read(inputs: usize, outputs: usize, values: &mut &[f32]) -> Option<Self> {
        let (stored, biases) = (values.split_off(..inputs * outputs)?, values.split_off(..outputs)?);
        let mut weights = vec![[0; LANES]; inputs * outputs.div_ceil(LANES)];
        let mut scales_and_biases = Vec::new();
        for (output, &bias) in biases.iter().enumerate() {
            let own = stored.iter().skip(output).step_by(outputs);
            let scale = own.clone().fold(1e-12, |most, weight| weight.abs().max(most)) / f32::from(i16::MAX);
            for (row, weight) in weights[output / LANES * inputs..].iter_mut().zip(own) {
                row[output % LANES] = (weight / scale).round() as i16;
            }
            scales_and_biases.push((scale, bias));
        }
        Some(Self { weights, scales_and_biases })
    }

    pub fn outputs(&self) -> usize {
        self.scales_and_biases.len()
    }

    /// Uses the widest vectors that the processor has. The result is the same on all.
    pub fn apply(&self, input: &[f32], output: &mut [f32]) {
        let groups = self.weights.chunks_exact(input.len()).zip(self.scales_and_biases.chunks(LANES));
        for ((rows, scales_and_biases), output) in groups.zip(output.chunks_mut(LANES)) {
            let sums = pulp::Arch::new().dispatch(WeightedSums { rows, input });
            for ((out, sum), (scale, bias)) in output.iter_mut().zip(sums).zip(scales_and_biases) {
                *out = sum * scale + bias;
            }
        }
    }

    pub fn apply_relu(&self, input: &[f32], output: &mut [f32]) {
        self.apply(input, output);
        output.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

/// A closure would not do: the compiler leaves one outside the code that it builds for wide vectors.
struct WeightedSums<'a> {
    rows: &'a [[i16; LANES]],
    input: &'a [f32],
}

impl pulp::WithSimd for WeightedSums<'_> {
    type Output = [f32; LANES];

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let mut sums = [0.0; LANES];
        for (row, value) in self.rows.iter().zip(self.input) {
            for lane in 0..LANES {
                sums[lane] += f32::from(row[lane]) * value;
            }
        }
        sums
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
    fn a_dense_layer_wider_than_a_lane_group_multiplies_and_adds_whatever_the_size_of_its_weights() {
        const INPUTS: usize = 50;
        const OUTPUTS: usize = LANES + 5;
        let (mut random, size) =
            (fastrand::Rng::with_seed(1), |output: usize| 10_f32.powi(2 - output as i32 % 7));
        let values: Vec<f32> =
            (0..(INPUTS + 1) * OUTPUTS).map(|at| size(at % OUTPUTS) * (random.f32() - 0.5)).collect();
        let (input, mut found) = ([(); INPUTS].map(|()| random.f32() - 0.5), [0.0; OUTPUTS]);
        Dense::read(INPUTS, OUTPUTS, &mut values.as_slice()).unwrap().apply(&input, &mut found);
        for (output, found) in found.into_iter().enumerate() {
            let own = values[output..].iter().step_by(OUTPUTS);
            let exact: f32 = own.zip(input.iter().chain(&[1.0])).map(|(weight, value)| weight * value).sum();
            assert!((found - exact).abs() < 1e-4 * size(output), "{found} for {exact}");
        }
        assert!(Dense::read(INPUTS, OUTPUTS, &mut &values[1..]).is_none());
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
