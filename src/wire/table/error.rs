//! Why sensor data cannot be read. Each message says after a semicolon what the user can do.

use super::App;
use crate::wire::limits::{MAX_BODY_BYTES, MAX_COLUMNS, MAX_JSON_DEPTH, MAX_LINE_BYTES};
use crate::wire::osc::OscError;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TableError {
    #[error("the acceleration has gravity removed, and with it the tilt that shows breathing; {}", App::gravity_advice(*.0))]
    GravityRemoved(Option<App>),
    #[error("no accelerometer is among the readings; {}", App::gravity_advice(*.0))]
    NoAccelerometer(Option<App>),
    #[error(
        "the acceleration does not come to 1 g in the units set, or in g, m/s2 or mg; keep the phone still, and check `units` and `columns` in the config"
    )]
    UnknownUnits,
    #[error("there is no column {0}; correct `columns` in the config, or remove it to have them found")]
    MissingColumn(String),
    #[error("the accelerometer's {0} axis is missing; have the app send x, y and z")]
    MissingAxis(char),
    #[error("the app sends OSC over TCP with neither SLIP nor lengths to frame it; set it to UDP")]
    Unframed,
    #[error("the data is compressed; switch that off in the app")]
    Compressed,
    #[error("nothing is sent to the OSC address {0}; correct `osc_address` in the config, or remove it")]
    MissingAddress(String),
    #[error(
        "a row lacks a number for its time or one of its axes; if this goes on, restart the app's stream"
    )]
    BadRow,
    #[error("a reading is far from the 1 g of gravity; if this goes on, check which sensor the app sends")]
    OutOfRange,
    #[error("a JSON record is damaged or cut short; if this goes on, send fewer sensors, or CSV")]
    BadJson,
    #[error(
        "the data holds no readings that breathd knows; try another of the app's formats, or see docs/phones.md"
    )]
    Unreadable,
    #[error(
        "this is an HTTP request where plain rows were expected; give the app an http:// address over TCP, or set it to a UDP or TCP socket"
    )]
    HttpRequest,
    #[error("the app is trying to encrypt; start its address with http:// rather than https://")]
    Encrypted,
    #[error(
        "a row is over {MAX_LINE_BYTES} bytes or {MAX_COLUMNS} columns, or a batch over {MAX_BODY_BYTES} bytes; switch off the sensors that you do not need"
    )]
    TooLong,
    #[error("the JSON nests more than {MAX_JSON_DEPTH} deep; send flat records")]
    TooDeep,
    #[error(transparent)]
    Osc(#[from] OscError),
}

impl TableError {
    /// For data with no sensor that shows gravity.
    pub fn no_gravity(has_linear_acceleration: bool, app: Option<App>) -> Self {
        if has_linear_acceleration { Self::GravityRemoved(app) } else { Self::NoAccelerometer(app) }
    }

    /// A short key to count refusals by.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::GravityRemoved(_) => "gravity_removed",
            Self::NoAccelerometer(_)
            | Self::MissingColumn(_)
            | Self::MissingAddress(_)
            | Self::MissingAxis(_) => "no_accelerometer",
            Self::UnknownUnits | Self::OutOfRange => "out_of_range",
            Self::BadRow | Self::BadJson | Self::Unreadable | Self::Osc(OscError::Malformed) => "malformed",
            Self::HttpRequest | Self::Encrypted | Self::Unframed | Self::Compressed => "wrong_mode",
            Self::TooLong | Self::Osc(OscError::TooLong) => "too_long",
            Self::TooDeep | Self::Osc(OscError::TooDeep) => "too_deep",
        }
    }
}
