//! The config's settings for a phone's data: its columns, its OSC address and its units.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::wire::limits::MAX_COLUMNS;

/// How to read an app that breathd does not recognise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PhoneFormat {
    pub columns: Option<Columns>,
    /// The OSC address whose first three numbers are x, y and z.
    pub osc_address: Option<String>,
    pub units: AccelUnit,
}

/// Where the time and the acceleration are in a row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Columns {
    pub time: Option<ColumnKey>,
    pub x: ColumnKey,
    pub y: ColumnKey,
    pub z: ColumnKey,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a column's name in quotes, or its number counted from 1")]
pub enum ColumnKey {
    /// Counted from 1.
    Number(usize),
    /// A name in the header, or a JSON key with points between its levels.
    Name(String),
}

impl fmt::Display for ColumnKey {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => write!(formatter, "{number}"),
            Self::Name(name) => write!(formatter, "{name:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum AccelUnit {
    #[default]
    #[serde(rename = "auto")]
    Auto,
    #[serde(rename = "g")]
    G,
    #[serde(rename = "m/s2")]
    MetresPerSecondSquared,
    #[serde(rename = "mg")]
    MilliG,
}

impl AccelUnit {
    /// The size of one unit, in g.
    pub fn in_g(self) -> f64 {
        match self {
            Self::Auto | Self::G => 1.0,
            Self::MetresPerSecondSquared => 1.0 / 9.806_65,
            Self::MilliG => 1e-3,
        }
    }
}

impl PhoneFormat {
    /// The error is a message for the user, which starts with the key that is wrong.
    pub fn validate(&self) -> Result<(), String> {
        if self.osc_address.as_ref().is_some_and(|address| !address.starts_with('/') || address.contains(' '))
        {
            return Err("osc_address must start with / and hold no spaces, as in \"/phone/accel\"".into());
        }
        let Some(Columns { time, x, y, z }) = &self.columns else { return Ok(()) };
        let all = [("x", Some(x)), ("y", Some(y)), ("z", Some(z)), ("time", time.as_ref())];
        for (at, &(key, column)) in all.iter().enumerate() {
            let valid = match column {
                Some(ColumnKey::Number(number)) => (1..=MAX_COLUMNS).contains(number),
                Some(ColumnKey::Name(name)) => !name.trim().is_empty(),
                None => true,
            };
            if !valid {
                return Err(format!("columns.{key} must be a name, or a number from 1 to {MAX_COLUMNS}"));
            }
            if let Some((other, _)) = all[..at].iter().find(|(_, other)| *other == column) {
                return Err(format!("columns.{key} must differ from columns.{other}"));
            }
        }
        Ok(())
    }
}
