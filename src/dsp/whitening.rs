//! Distances that count each direction by how little the data varies along it (Mahalanobis distances).

/// A running covariance, and its Cholesky factor as of the last `update`.
pub struct Whitening<const N: usize> {
    /// Only the lower triangles are used.
    scatter: [[f32; N]; N],
    factor: [[f32; N]; N],
    weight: f32,
}

impl<const N: usize> Default for Whitening<N> {
    fn default() -> Self {
        let identity = std::array::from_fn(|row| std::array::from_fn(|column| f32::from(row == column)));
        Self { scatter: [[0.0; N]; N], factor: identity, weight: 0.0 }
    }
}

impl<const N: usize> Whitening<N> {
    /// Takes a sample less the mean of its class. The covariance is the mean over about `memory` samples.
    pub fn add(&mut self, deviation: &[f32; N], memory: f32) {
        self.weight = (self.weight + 1.0).min(memory);
        let share = 1.0 / self.weight;
        for (index, row) in self.scatter.iter_mut().enumerate() {
            for (mean, value) in row[..=index].iter_mut().zip(deviation) {
                *mean += share * (value * deviation[index] - *mean);
            }
        }
    }

    /// `ridge` is added to each variance, so that a few samples give no direction too much say.
    pub fn update(&mut self, ridge: f32) {
        for row in 0..N {
            for column in 0..=row {
                let known = dot(&self.factor[row][..column], &self.factor[column]);
                let rest = self.scatter[row][column] - known;
                self.factor[row][column] = if row == column {
                    (rest.max(0.0) + ridge).sqrt()
                } else {
                    rest / self.factor[column][column]
                };
            }
        }
    }

    pub fn distance(&self, a: &[f32; N], b: &[f32; N]) -> f32 {
        let mut white = [0.0; N];
        for (index, row) in self.factor.iter().enumerate() {
            white[index] = (a[index] - b[index] - dot(&white[..index], row)) / row[index];
        }
        dot(&white, &white).sqrt()
    }
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_counts_in_standard_deviations_along_its_own_direction() {
        let mut whitening = Whitening::default();
        for deviation in [[10.0, 10.0], [-10.0, -10.0], [1.0, -1.0], [-1.0, 1.0]] {
            whitening.add(&deviation, 100.0);
        }
        whitening.update(1e-6);
        let [along, across] = [[10.0, 10.0], [10.0, -10.0]].map(|step| whitening.distance(&step, &[0.0; 2]));
        assert!(
            (along - 2_f32.sqrt()).abs() < 0.01 && (across / along - 10.0).abs() < 0.01,
            "{along}, {across}"
        );
    }
}
