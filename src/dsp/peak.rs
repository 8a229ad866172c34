/// The top of the parabola through three neighbouring values: its offset from the middle one, within half a step,
/// and its height.
pub fn parabolic_peak([before, middle, after]: [f32; 3]) -> (f32, f32) {
    let offset = (0.5 * (after - before) / (2.0 * middle - before - after).max(1e-9)).clamp(-0.5, 0.5);
    (offset, middle + 0.25 * (after - before) * offset)
}
