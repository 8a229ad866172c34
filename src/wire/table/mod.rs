//! Rows of sensor readings as apps write them: what live streams and files have in common.
//!
//! A [`Framer`] cuts bytes into records. A [`Splitter`] parts a line of text into [`Cell`]s, and [`Objects`] does the
//! same for JSON. A [`Header`] says what the names of the columns mean, by whole words. From that and some rows, a
//! [`Layout`] says which cells are the time and the acceleration, and in what units.

mod app;
mod cell;
mod error;
mod format;
mod framer;
mod gravity;
mod header;
mod infer;
mod json;
mod layout;
mod objects;
mod split;
mod time;
mod words;

pub use app::App;
pub use cell::{Cell, Row, column, filled_width, has_times_of_day};
pub use error::TableError;
pub use format::{ColumnKey, Columns, PhoneFormat, Units};
pub use framer::Framer;
pub use gravity::{add_axes, length, median, to_g, unit_of};
pub use header::{ColumnName, Header};
pub use layout::{Layout, Reading};
pub use objects::{Objects, Parsed, SensorReading};
pub use split::{SEPARATORS, Splitter, bare};
pub use time::{Steps, TimeColumn};
pub use words::{PhoneSensor, Unit, Word, Words};
