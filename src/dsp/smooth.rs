/// Moves `value` towards `target` over `dt_s`, as a first-order lag with time constant `tau_s`.
pub fn ease(value: &mut f32, target: f32, dt_s: f32, tau_s: f32) {
    *value += (target - *value) * (1.0 - (-dt_s / tau_s).exp());
    // Subnormal numbers are very slow, and a value easing to 0 would stay among them for ever.
    if value.abs() < 1e-20 {
        *value = 0.0;
    }
}

/// 0 at `from`, 1 at `to`, straight between and clamped outside. `from` may be the larger.
pub fn ramp(value: f32, from: f32, to: f32) -> f32 {
    ((value - from) / (to - from)).clamp(0.0, 1.0)
}
