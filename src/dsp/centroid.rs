/// The weighted mean of (value, weight) pairs. `epsilon` is added to the total weight, in case that is 0.
pub fn centroid(pairs: impl Iterator<Item = (f32, f32)>, epsilon: f32) -> f32 {
    let (sum, total) =
        pairs.fold((0.0, epsilon), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    sum / total
}
