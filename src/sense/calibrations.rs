//! Written by `training/trust/calibrate.py`.

use crate::breath::Calibration;

/// For `acoustic/breath.model`, SHA-256 1c032ec4f37867ee1d54b395382cc4aac971e71f5a3ec9a846e1f1eae7659588.
pub const MIC: Calibration = Calibration { intercept: 0.017, weights: [0.812, 0.901, 0.772, -0.193, -0.949] };
/// For `motion/chest.model`, SHA-256 6310701a63504e8ec69804273595e92cbbf43e976f5b44abe2828f9ca6fbf239.
pub const MOTION: Calibration =
    Calibration { intercept: -0.699, weights: [0.344, -0.336, -0.463, 1.872, 0.000] };
pub const HEART: Calibration =
    Calibration { intercept: -1.449, weights: [4.736, -4.403, 0.706, 0.093, -7.200] };

#[cfg(test)]
mod tests {
    #[test]
    fn each_calibration_names_the_model_that_ships() {
        for (name, model) in [
            ("acoustic/breath.model", &include_bytes!("acoustic/breath.model")[..]),
            ("motion/chest.model", include_bytes!("motion/chest.model")),
        ] {
            let digest = ring::digest::digest(&ring::digest::SHA256, model);
            let hex: String = digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
            assert!(
                include_str!("calibrations.rs").contains(&format!("`{name}`, SHA-256 {hex}")),
                "{name} has changed; run training/trust/calibrate.py"
            );
        }
    }
}
