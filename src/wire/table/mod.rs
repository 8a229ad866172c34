//! Rows of sensor readings as apps write them, shared by live streams and files.
//!
//! A [`Framer`] cuts bytes into records. A [`Parser`] turns each record, text or JSON, into a row of
//! [`Cell`]s under a [`Header`]. A [`Layout`], worked out from the header and some rows, says which
//! cells are the time and the acceleration, and in what units.

mod app;
mod cell;
mod entry;
mod error;
mod format;
mod framer;
mod gravity;
mod header;
mod infer;
mod json;
mod layout;
mod parser;
mod time;

pub use app::App;
pub use cell::{Cell, Row, column};
pub use entry::SensorReading;
pub use error::PhoneError;
pub use format::{ColumnKey, Columns, PhoneFormat, Units};
pub use framer::Framer;
pub use gravity::{PhoneSensor, length, median, to_g, unit_of};
pub use header::{ColumnName, Header};
pub use layout::{Layout, Reading};
pub use parser::{Parsed, Parser};
pub use time::{Steps, TimeColumn};
