//! Three-dimensional vectors.

pub type Vector = [f32; 3];

pub fn dot(a: Vector, b: Vector) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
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
