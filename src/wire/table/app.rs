//! The known apps and recorders. To add one that writes a plain header or OSC, add a row to `APPS`.

use super::{AccelUnit, ColumnName};
use SignConvention::{Android, ByUnit, Ios};

/// Which way an app's axes point.
#[derive(Clone, Copy, Debug, PartialEq)]
enum SignConvention {
    /// A phone lying face up reads z = -1. breathd uses this convention too.
    Ios,
    /// A phone lying face up reads z = +1.
    Android,
    /// The app runs on both systems. It has Android's sign if it sends m/s², and otherwise that of iOS.
    ByUnit,
}

/// An app's own name for a column, and the name that breathd knows for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ColumnAlias {
    pub key: &'static str,
    pub means: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct App {
    pub name: &'static str,
    /// Column names and OSC addresses, any of which identifies the app. An address that ends in a slash is a prefix.
    pub(super) signatures: &'static [&'static str],
    pub(super) aliases: &'static [ColumnAlias],
    sign: SignConvention,
    /// What it calls plain acceleration has gravity removed.
    pub removes_gravity: bool,
    /// What the user must switch on in the app to get acceleration with gravity.
    channel: &'static str,
}

const fn app(name: &'static str, sign: SignConvention, signatures: &'static [&'static str]) -> App {
    App { name, signatures, aliases: &[], sign, removes_gravity: false, channel: "Accelerometer" }
}

#[rustfmt::skip]
const APPS: [App; 11] = [
    App::SENSOR_LOG,
    // Its CSV does not say which system's sign it has.
    App { signatures: &["seconds_elapsed"], sign: Ios, ..App::SENSOR_LOGGER },
    App { channel: "g-Force", ..app("Physics Toolbox", Android, &["gFx"]) },
    App { channel: "\"Acceleration with g\"", ..app("phyphox", Android, &["Acceleration x (m/s2)", "Linear Acceleration x (m/s2)"]) },
    App { channel: "GRAVITY as well as ACCEL", removes_gravity: true,
        ..app("ZIG SIM", ByUnit, &["/ZIGSIM/", "sensordata.accel.x", "sensordata.gravity.x", "sensordata.gyro.x"]) },
    App { channel: "gravity as well as acceleration", removes_gravity: true, ..app("GyrOSC", ByUnit, &["/gyrosc/"]) },
    app("TouchOSC", ByUnit, &["/accxyz"]),
    app("Sensors2OSC", ByUnit, &["/accelerometer", "/gravity", "/linearacceleration"]),
    app("oscHook", ByUnit, &["/accelerometer/raw", "/accelerometer/linear", "/accelerometer/gravity"]),
    App { aliases: &[ColumnAlias { key: "bi", means: "rr" }], ..app("EmotiBit", Ios, &["EmotiBitTimestamp"]) },
    App { aliases: &[ColumnAlias { key: "duration", means: "rr" }], ..app("Polar Flow", Ios, &["offline"]) },
];

impl App {
    // These apps have names, because other modules recognise them by the shape of their data.
    pub const SENSOR_LOG: Self =
        app("SensorLog", Ios, &["loggingTime", "accelerometerAccelerationX", "motionUserAccelerationX"]);
    pub const SENSOR_LOGGER: Self = Self {
        channel: "Gravity, Total Acceleration or Accelerometer Uncalibrated",
        ..app("Sensor Logger", ByUnit, &[])
    };
    pub const HYPER_IMU: Self = app("HyperIMU", ByUnit, &[]);
    pub const WIRELESS_IMU: Self = app("Wireless IMU", ByUnit, &[]);

    /// A signature's unit must match too, if it has one.
    pub fn of_columns(names: &[ColumnName]) -> Option<Self> {
        let is_present = |signature: &&str| {
            let ColumnName { key, unit, .. } = ColumnName::new(signature);
            names.iter().any(|name| name.key == key && (unit.is_none() || name.unit == unit))
        };
        let is_column = |signature: &&&str| !signature.starts_with('/');
        APPS.into_iter().find(|app| app.signatures.iter().filter(is_column).any(is_present))
    }

    pub fn of_address(address: &str) -> Option<Self> {
        let fits = |known: &&str| address == *known || (known.ends_with('/') && address.starts_with(known));
        APPS.into_iter().find(|app| app.signatures.iter().any(fits))
    }

    /// How to get acceleration with gravity out of the app.
    pub fn gravity_advice(app: Option<Self>) -> String {
        let named = |app: Self| format!("in {}, switch on {}", app.name, app.channel);
        app.map_or("switch on the app's raw accelerometer, or its gravity sensor".into(), named)
    }

    /// The factor that brings the app's values to g, with breathd's sign.
    pub fn scale(app: Option<Self>, units: AccelUnit) -> f64 {
        match (app.map_or(Ios, |app| app.sign), units) {
            (Android, _) | (ByUnit, AccelUnit::MetresPerSecondSquared) => -units.in_g(),
            _ => units.in_g(),
        }
    }
}
