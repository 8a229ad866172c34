//! Written by `training/trust/calibrate.py`.

use crate::breath::Calibration;

pub const MIC: Calibration =
    Calibration { intercept: -0.762, weights: [0.928, 0.856, 1.465, -0.192, -1.326] };
pub const MOTION: Calibration =
    Calibration { intercept: -0.699, weights: [0.344, -0.336, -0.463, 1.872, 0.000] };
pub const HEART: Calibration =
    Calibration { intercept: -1.449, weights: [4.736, -4.403, 0.706, 0.093, -7.200] };
