//! Writes frames as CSV, and splits such lines again. Text is escaped so that a spreadsheet keeps it as text.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::engine::signals::Signal;
use crate::engine::{Column, Frames, Value};

/// Steps per unit for `write_row`. Five decimals resolve the smallest chest movement in g.
pub const FINE: f64 = 1e5;
/// Three decimals are finer than anybody can see or hear, and make a compressed table half the size.
pub const COARSE: f64 = 1e3;

/// Addresses have been checked to be plain, so they need no quoting.
pub fn write_header(out: &mut impl Write, columns: &[Column]) -> io::Result<()> {
    out.write_all(b"t_s")?;
    columns.iter().try_for_each(|column| write!(out, ",{}", &column.address[1..]))?;
    out.write_all(b"\n")
}

/// Floats are rounded to multiples of 1 / `steps`, and the time to microseconds.
pub fn write_row(
    out: &mut impl Write,
    t_s: f64,
    columns: &[Column],
    frames: &Frames,
    steps: f64,
) -> io::Result<()> {
    write!(out, "{}", (t_s * 1e6).round() / 1e6)?;
    for column in columns {
        match frames.value(column) {
            Value::Float(0.0) => out.write_all(b",0")?,
            // Adding 0 turns -0 into 0.
            Value::Float(value) => {
                write!(out, ",{}", ((f64::from(value) * steps).round() / steps) as f32 + 0.0)?
            }
            Value::Int(value) => write!(out, ",{value}")?,
            // These names have been checked to be plain.
            Value::Name(name) if matches!(column.signal, Signal::PacerName | Signal::RoutineName) => {
                write!(out, ",{name}")?
            }
            Value::Name(name) => write!(out, ",{}", text_cell(name))?,
        }
    }
    out.write_all(b"\n")
}

/// An apostrophe goes before whatever a spreadsheet would take for a formula, a number or a date.
pub fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\'', '＝', '＋', '－', '＠']);
    let is_number = text.contains(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || " .,:/-%eE".contains(c));
    let text: Cow<str> = if is_formula || is_number { format!("'{text}").into() } else { text.into() };
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")).into() } else { text }
}

/// The cells of a line, with their quotes. It copies nothing, which makes it over twice as fast as the `csv` crate.
pub fn cells(line: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    line.trim_ascii_end().split(move |&byte| {
        is_quoted ^= byte == b'"';
        byte == separator && !is_quoted
    })
}

/// Undoes `text_cell`.
pub fn text_in(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let text = unquoted.map_or(text.to_string(), |inner| inner.replace("\"\"", "\""));
    text.strip_prefix('\'').unwrap_or(&text).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_is_read_back() {
        let pairs = [
            ("Zoë", "Zoë"),
            ("=SUM(A1,B1)", "\"'=SUM(A1,B1)\""),
            ("007", "'007"),
            ("1 warm-up", "1 warm-up"),
            ("'t \"Hooft\"", "\"''t \"\"Hooft\"\"\""),
        ];
        for (text, cell) in pairs {
            assert_eq!(text_cell(text), cell);
            let line = format!("1,{cell},2\r\n");
            assert_eq!(cells(line.as_bytes(), b',').map(text_in).collect::<Vec<_>>(), ["1", text, "2"]);
        }
    }
}
