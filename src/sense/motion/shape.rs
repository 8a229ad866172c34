//! What the shape of the last few breaths says about them.

use crate::dsp::ramp;
use crate::dsp::vector::Vector;

/// How much "in is quicker than out" counts beside "people linger at the bottom".
const SLOPE_SAY: f32 = 0.7;
/// How much the lean of an upright chest counts: as much as a clearly lopsided wave.
const LEAN_SAY: f32 = 0.6;

/// The best correlation of the newest breaths with those about one `period` before. `levels` is newest
/// first.
pub fn repetition(levels: impl Iterator<Item = f32> + Clone, period: f32) -> f32 {
    // A few points agree by chance.
    if (levels.clone().count() as f32) < period + period.max(25.0) {
        return 0.0;
    }
    let at_lag = |stretch: f32| {
        let earlier = levels.clone().skip((stretch * period).round() as usize);
        let pairs = levels.clone().zip(earlier).take((period as usize).max(60));
        let (ab, aa, bb) = pairs.fold((0.0, 0.0, 0.0), |s, (a, b)| (s.0 + a * b, s.1 + a * a, s.2 + b * b));
        ab / (aa.sqrt() * bb.sqrt() + 1e-12)
    };
    [0.85, 0.92, 1.0, 1.08, 1.17].map(at_lag).into_iter().fold(0.0, f32::max)
}

/// Positive if the wave looks like breath the right way up. `levels` is newest first.
pub fn uprightness(levels: impl Iterator<Item = f32> + Clone, breath_hz: f32) -> f32 {
    let slopes = levels.clone().zip(levels.clone().skip(2)).map(|(newer, older)| newer - older);
    // Slow breathing is deliberate, and as likely to pause at the top as at the bottom.
    ramp(breath_hz, 0.08, 0.14) * skewness(levels) + SLOPE_SAY * skewness(slopes)
}

/// Positive if moving along `axis` lays a standing phone further back, as a breastbone does on an inhale.
/// The product of the two z parts is the same under either sign convention for gravity.
pub fn lean(axis: Vector, down: Vector) -> f32 {
    let is_leaning = ramp(down[2].abs(), 0.03, 0.15) * ramp(down[2].abs(), 0.8, 0.6);
    LEAN_SAY * is_leaning * axis[2] * down[2].signum()
}

/// With outliers clipped, so that one jolt does not decide it.
fn skewness(values: impl Iterator<Item = f32> + Clone) -> f32 {
    let count = values.clone().count().max(1) as f32;
    let mean = values.clone().sum::<f32>() / count;
    let size = values.clone().map(|x| (x - mean).abs()).sum::<f32>() / count + 1e-9;
    let scores = values.map(|x| (0.9 * (x - mean) / size).clamp(-2.0, 2.0));
    let centre = scores.clone().sum::<f32>() / count;
    scores.map(|x| (x - centre).powi(3)).sum::<f32>() / count
}
