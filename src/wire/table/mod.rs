//! Parses tables of sensor readings, for live streams and files alike.
//!
//! In: bytes of CSV-like text or JSON. Out: rows of [`Cell`]s, and from them acceleration in g with its time.
//!
//! A [`RecordFramer`] cuts the bytes into records. A [`CellSplitter`] turns a line of text into cells, and [`ObjectParser`]
//! does the same for a JSON object. A [`TableHeader`] finds what the columns' names mean by looking up whole words.
//! From the header and some rows, a [`MotionLayout`] works out which cells hold the time and the three axes, and in
//! what units. Rows without a header are recognised by their values: a phone on a chest always measures 1 g.

mod app;
mod cell;
mod error;
mod format;
mod framer;
mod gravity;
mod header;
mod headerless;
mod json;
mod keywords;
mod layout;
mod objects;
mod split;
mod time;

pub use app::App;
pub use cell::{Cell, CellRow, column_values, filled_width, has_times_of_day};
pub use error::TableError;
pub use format::{AccelUnit, ColumnKey, Columns, PhoneFormat};
pub use framer::RecordFramer;
pub use gravity::{add_axes, detect_unit, magnitude, median, to_g};
pub use header::{ColumnName, TableHeader};
pub use keywords::{ColumnUnit, Keyword, Keywords, PhoneSensor};
pub use layout::{AccelReading, MotionLayout};
pub use objects::{ObjectParser, ParsedRecord, RawReading};
pub use split::{CellCounts, CellSplitter, SEPARATORS, trim_padding};
pub use time::{ColumnSteps, TimeColumn};
