//! The table of known apps and recorders. A new one that writes a plain header or OSC is one row here.

use super::{ColumnName, Units};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sign {
    /// A phone lying face up reads z = -1. This is breathd's own.
    Ios,
    Android,
    /// The app runs on both, and uses each one's own unit along with its sign.
    ByUnit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct App {
    pub name: &'static str,
    /// Any of these columns gives it away, or an OSC address. One that ends in a slash stands for all below it.
    pub(super) marks: &'static [&'static str],
    /// Its own names for columns, with the usual ones.
    pub(super) renames: &'static [(&'static str, &'static str)],
    sign: Sign,
    /// What it calls plain acceleration has gravity removed.
    pub removes_gravity: bool,
    /// What to switch on for acceleration with gravity.
    channel: &'static str,
}

const fn app(name: &'static str, sign: Sign, marks: &'static [&'static str]) -> App {
    App { name, marks, renames: &[], sign, removes_gravity: false, channel: "Accelerometer" }
}

#[rustfmt::skip]
const APPS: [App; 11] = [
    App::SENSOR_LOG,
    // Its CSV does not say which system's sign it has.
    App { marks: &["seconds_elapsed"], sign: Sign::Ios, ..App::SENSOR_LOGGER },
    App { channel: "g-Force", ..app("Physics Toolbox", Sign::Android, &["gFx"]) },
    App { channel: "\"Acceleration with g\"", ..app("phyphox", Sign::Android, &["Acceleration x (m/s2)", "Linear Acceleration x (m/s2)"]) },
    App { channel: "GRAVITY as well as ACCEL", removes_gravity: true,
        ..app("ZIG SIM", Sign::ByUnit, &["/ZIGSIM/", "sensordata.accel.x", "sensordata.gravity.x", "sensordata.gyro.x"]) },
    App { channel: "gravity as well as acceleration", removes_gravity: true, ..app("GyrOSC", Sign::ByUnit, &["/gyrosc/"]) },
    app("TouchOSC", Sign::ByUnit, &["/accxyz"]),
    app("Sensors2OSC", Sign::ByUnit, &["/accelerometer", "/gravity", "/linearacceleration"]),
    app("oscHook", Sign::ByUnit, &["/accelerometer/raw", "/accelerometer/linear", "/accelerometer/gravity"]),
    App { renames: &[("bi", "rr")], ..app("EmotiBit", Sign::Ios, &["EmotiBitTimestamp"]) },
    App { renames: &[("duration", "rr")], ..app("Polar Flow", Sign::Ios, &["offline"]) },
];

impl App {
    // These are also known by other means than a mark.
    pub const SENSOR_LOG: Self = app(
        "SensorLog",
        Sign::Ios,
        &["loggingTime", "accelerometerAccelerationX", "motionUserAccelerationX"],
    );
    pub const SENSOR_LOGGER: Self = Self {
        channel: "Gravity, Total Acceleration or Accelerometer Uncalibrated",
        ..app("Sensor Logger", Sign::ByUnit, &[])
    };
    pub const HYPER_IMU: Self = app("HyperIMU", Sign::ByUnit, &[]);
    pub const WIRELESS_IMU: Self = app("Wireless IMU", Sign::ByUnit, &[]);

    pub fn of_columns(names: &[ColumnName]) -> Option<Self> {
        let is_there = |mark: ColumnName| {
            names.iter().any(|name| name.key == mark.key && (mark.unit.is_none() || name.unit == mark.unit))
        };
        let is_marked =
            |app: &Self| app.marks.iter().any(|own| !own.starts_with('/') && is_there(ColumnName::new(own)));
        APPS.into_iter().find(is_marked)
    }

    pub fn of_address(address: &str) -> Option<Self> {
        let fits = |mark: &&str| address == *mark || (mark.ends_with('/') && address.starts_with(mark));
        APPS.into_iter().find(|app| app.marks.iter().any(fits))
    }

    /// How to get acceleration with gravity out of the app.
    pub fn cure(app: Option<Self>) -> String {
        let named = |app: Self| format!("in {}, switch on {}", app.name, app.channel);
        app.map_or("switch on the app's raw accelerometer, or its gravity sensor".into(), named)
    }

    /// The factor that brings the app's values to g, with breathd's sign.
    pub fn scale(app: Option<Self>, units: Units) -> f64 {
        match (app.map_or(Sign::Ios, |app| app.sign), units) {
            (Sign::Android, _) | (Sign::ByUnit, Units::MetresPerSecondSquared) => -units.in_g(),
            _ => units.in_g(),
        }
    }
}
