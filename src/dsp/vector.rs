//! Three-dimensional vectors and their covariance.

pub type Vector = [f32; 3];

pub fn dot(a: Vector, b: Vector) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn length(a: Vector) -> f32 {
    dot(a, a).sqrt()
}

pub fn scaled(a: Vector, factor: f32) -> Vector {
    a.map(|x| x * factor)
}

pub fn plus(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

pub fn minus(a: Vector, b: Vector) -> Vector {
    plus(a, scaled(b, -1.0))
}

/// The point `share` of the way from `a` to `b`.
pub fn between(a: Vector, b: Vector, share: f32) -> Vector {
    plus(a, scaled(minus(b, a), share))
}

/// `None` for a vector too short to have a direction.
pub fn unit(a: Vector) -> Option<Vector> {
    let length = length(a);
    length.is_normal().then(|| scaled(a, 1.0 / length))
}

/// How a cloud of vectors spreads about zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Covariance([Vector; 3]);

impl Covariance {
    /// Moves `share` of the way towards the spread of this one vector.
    pub fn learn(&mut self, sample: Vector, share: f32) {
        for (row, component) in self.0.iter_mut().zip(sample) {
            // The offset keeps a constant input out of the slow subnormal range.
            *row = between(*row, sample.map(|x| x * component + 1e-24), share);
        }
    }

    pub fn total(&self) -> f32 {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    pub fn times(&self, vector: Vector) -> Vector {
        self.0.map(|row| dot(row, vector))
    }

    /// The variance along a unit vector.
    pub fn along(&self, direction: Vector) -> f32 {
        dot(direction, self.times(direction))
    }

    /// The direction of widest spread, with either sign.
    pub fn principal(&self) -> Option<Vector> {
        let widest = (0..3).max_by(|&a, &b| self.0[a][a].total_cmp(&self.0[b][b]))?;
        (0..8).try_fold(unit(self.0[widest])?, |direction, _| unit(self.times(direction)))
    }

    /// Three rows that map the cloud, widened by the variance `floor` all round, to one of unit spread.
    pub fn whitener(&self, floor: f32) -> [Vector; 3] {
        let mut widened = *self;
        (0..3).for_each(|i| widened.0[i][i] += floor);
        let mut rows = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        for i in 0..3 {
            for j in 0..i {
                rows[i] = minus(rows[i], scaled(rows[j], dot(rows[i], widened.times(rows[j]))));
            }
            rows[i] = scaled(rows[i], 1.0 / widened.along(rows[i]).max(floor).sqrt());
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slanted_cloud() -> Covariance {
        let (mut cloud, mut random) = (Covariance::default(), fastrand::Rng::with_seed(1));
        for _ in 0..2000 {
            let noise = [0; 3].map(|_| 0.2 * (random.f32() - 0.5));
            cloud.learn(plus(scaled([0.6, -0.8, 0.0], random.f32() - 0.5), noise), 0.005);
        }
        cloud
    }

    #[test]
    fn finds_the_long_axis_of_a_cloud() {
        assert!(dot(slanted_cloud().principal().unwrap(), [0.6, -0.8, 0.0]).abs() > 0.99);
        assert_eq!(Covariance::default().principal(), None);
    }

    #[test]
    fn whitened_channels_are_unrelated_and_of_unit_size() {
        let cloud = slanted_cloud();
        let rows = cloud.whitener(1e-9);
        for (i, j) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
            assert!((dot(rows[i], cloud.times(rows[j])) - f32::from(i == j)).abs() < 1e-3);
        }
    }
}
