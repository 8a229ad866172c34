//! Parses a cell as a number or a time of day, in the notations that apps and spreadsheets use.

use arrayvec::ArrayString;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Empty,
    /// Always finite.
    Number(f64),
    /// Seconds since midnight. The date is dropped, as only differences matter and dates are
    /// ambiguous; midnight is then handled like any other reset of a clock.
    TimeOfDay(f64),
    /// Anything else, including NaN and infinity.
    Text,
}

pub type CellRow = Vec<Cell>;

impl Cell {
    pub fn parse(text: &str) -> Self {
        if text.is_empty() {
            Self::Empty
        } else if let Some(value) = text.parse().ok().or_else(|| local_number(text)) {
            if f64::is_finite(value) { Self::Number(value) } else { Self::Text }
        } else {
            time_of_day(text).map_or(Self::Text, Self::TimeOfDay)
        }
    }

    /// The cell at `index`; a short row ends in empty cells.
    pub fn at(row: &[Self], index: usize) -> Self {
        row.get(index).copied().unwrap_or(Self::Empty)
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }

    /// A number or a time of day.
    pub fn value(self) -> Option<f64> {
        if let Self::Number(value) | Self::TimeOfDay(value) = self { Some(value) } else { None }
    }
}

/// The values in one column, leaving out text and gaps.
pub fn column_values(rows: &[CellRow], index: usize) -> Vec<f64> {
    rows.iter().filter_map(|row| Cell::at(row, index).value()).collect()
}

pub fn has_times_of_day(rows: &[CellRow], index: usize) -> bool {
    rows.iter().any(|row| matches!(Cell::at(row, index), Cell::TimeOfDay(_)))
}

/// The number of cells, without the empty ones at the row's end.
pub fn filled_width(row: &[Cell]) -> usize {
    row.iter().rposition(|cell| *cell != Cell::Empty).map_or(0, |last| last + 1)
}

/// A number with a decimal comma, grouped digits or a typographic minus. A lone comma is decimal.
fn local_number(text: &str) -> Option<f64> {
    let last_mark = text.rfind([',', '.']);
    let decimal = last_mark.filter(|&at| !text[..at].contains(&text[at..=at]));
    // A mark that occurs twice groups digits, and a group has exactly three.
    let mut plain = ArrayString::<64>::new();
    for (at, character) in text.char_indices() {
        let character = match character {
            _ if Some(at) == decimal => '.',
            '0'..='9' | '-' | '+' | 'e' | 'E' => character,
            '\u{2212}' => '-',
            ',' | '.' | ' ' | '\'' | '\u{2019}' | '\u{a0}' | '\u{202f}' => {
                let group = text[at + character.len_utf8()..].bytes().take_while(u8::is_ascii_digit);
                if at == 0 || group.count() != 3 || decimal.is_some_and(|decimal| at > decimal) {
                    return None;
                }
                continue;
            }
            _ => return None,
        };
        plain.try_push(character).ok()?;
    }
    plain.parse().ok()
}

/// Seconds since midnight, from `H:M:S`, `H:M:S:ms` or `M:S.s`, with any date before it and any zone after it.
fn time_of_day(text: &str) -> Option<f64> {
    let colon = text.find(':')?;
    let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let clock = text[start..].split(|c: char| !matches!(c, '0'..='9' | ':' | '.' | ',')).next()?;
    let mut seconds = 0.0;
    for (index, part) in clock.split(':').enumerate() {
        let value = part.parse().ok().or_else(|| local_number(part)).filter(|&value| value < 1000.0)?;
        seconds = match index {
            0..=2 => 60.0 * seconds + value,
            3 => seconds + value / 1000.0,
            _ => return None,
        };
    }
    Some(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_a_finite_number_is_text() {
        for text in ["NaN", "inf", "-Infinity", "1e999", "#N/A", "192.0.2.1", "2025-03-11", "1.2.3", "-"] {
            assert_eq!(Cell::parse(text), Cell::Text, "{text}");
        }
    }

    #[test]
    fn times_of_day_are_read_in_any_shape() {
        for text in
            ["2020-05-05 09:11:29.5 +0200", "2025-04-13T09:11:29.500-06:00", "9:11:29,5", "09:11:29:500"]
        {
            assert_eq!(Cell::parse(text), Cell::TimeOfDay(33_089.5), "{text}");
        }
    }
}
