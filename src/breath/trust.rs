//! From a sensor's features to the chance that it is right.

use crate::dsp::network::sigmoid;

/// What a sensor can tell about its own quality. Each sensor says what its features are; unused ones are 0.
pub type TrustFeatures = [f32; 5];

/// A logistic regression, fitted by `training/trust/calibrate.py`.
pub struct Calibration {
    pub intercept: f32,
    pub weights: TrustFeatures,
}

impl Calibration {
    pub fn chance(&self, features: TrustFeatures) -> f32 {
        sigmoid(
            self.intercept + self.weights.iter().zip(features).map(|(w, feature)| w * feature).sum::<f32>(),
        )
    }
}

/// Bounded, so that certainty does not outweigh every other feature.
pub fn log_odds(chance: f32) -> f32 {
    let chance = chance.clamp(0.001, 0.999);
    (chance / (1.0 - chance)).ln()
}
