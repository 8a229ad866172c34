//! Finds in a file's first lines what holds for all its rows: the separator, the header, and where the readings start.

use std::path::Path;

use super::FileProblem;
use super::preamble::{self, Preamble};
use super::records::RecordReader;
use crate::wire::table::{
    Cell, CellSplitter, ColumnName, ColumnUnit, Keyword, SEPARATORS, TableHeader, filled_width, trim_padding,
};

/// Enough for the longest preamble of a recorder, and for rows after it.
const HEAD_LINES: u64 = 400;
/// The separator is chosen from the last so many of those lines, which are the least likely to be titles.
const SAMPLE_LINES: usize = 100;
/// Up to this many lines with numbers may stand above a header.
pub const TITLE_ROWS: usize = 20;

#[derive(Clone, Default)]
pub struct Dialect {
    pub is_json: bool,
    pub separator: u8,
    /// Lines before the first row: titles, a preamble and the header.
    pub lines_above: u64,
    pub header: TableHeader,
    /// Set if a known recorder wrote the file.
    pub preamble: Option<Preamble>,
    /// The number of cells that a row may have. `TablePreview::of` sets it, if most rows are as wide as the header.
    pub width: Option<usize>,
    /// The column of RR intervals, if it is one among others. A row may list several intervals there.
    pub interval_column: Option<usize>,
}

/// Whether the line is empty, a comment, or Excel's `sep=` hint. A spreadsheet's `#N/A` is no comment.
pub fn is_blank_or_comment(line: &str) -> bool {
    let line = trim_padding(line);
    line.is_empty()
        || (line.starts_with(['#', '%', '@']) && !line.starts_with("#N"))
        || line.starts_with("sep=")
}

impl Dialect {
    pub fn of(path: &Path) -> Result<Self, FileProblem> {
        let (mut records, mut head) = (RecordReader::open(path, false)?, Vec::new());
        for _ in 0..HEAD_LINES {
            // Empty lines are filled in, up to a bound, so that a line's index gives its number.
            if records.next()?.is_some()
                && (head.len() as u64 + 1..=10 * HEAD_LINES).contains(&records.line())
            {
                head.resize(records.line() as usize - 1, String::new());
                head.push(records.record.clone());
            }
        }
        let lines: Vec<_> = head.iter().map(String::as_str).collect();
        let bytes = || lines.iter().flat_map(|line| line.bytes());
        // Text has hardly any control characters.
        if bytes().filter(|byte| matches!(byte, 0..=8 | 14..=31)).count() > 1 + bytes().count() / 100 {
            return Err(FileProblem::Binary);
        }
        let is_json = |line: &&str| match trim_padding(line).as_bytes() {
            [b'[', rest @ ..] => !rest.first().is_some_and(u8::is_ascii_alphabetic),
            bytes => bytes.starts_with(b"{"),
        };
        // An overlong first line is a whole document of JSON.
        let is_one_long_line = lines.first().is_some_and(|line| line.is_empty()) && records.line() == 1;
        if is_one_long_line || lines.iter().any(is_json) {
            return Ok(Self { is_json: true, separator: b',', ..Self::default() });
        }
        Ok(Self::of_text(&lines))
    }

    fn of_text(lines: &[&str]) -> Self {
        let mut splitter = CellSplitter::default();
        choose_separator(&mut splitter, lines);
        let preamble = preamble::recognise(lines, &mut splitter);
        let (lines_above, mut header) = match &preamble {
            Some(known) => (known.line_count, TableHeader::new(known.columns.iter().map(String::as_str))),
            None => find_header(&mut splitter, lines),
        };
        header.stated_rate_hz = preamble.as_ref().and_then(|preamble| preamble.rate_hz);
        for line in lines.iter().filter(|line| trim_padding(line).starts_with('@')) {
            header.read_preamble(line);
        }
        let interval_column = header.position(ColumnName::is_interval).filter(|_| header.names.len() > 1);
        let (separator, lines_above) = (splitter.separator, lines_above as u64);
        Self { is_json: false, separator, lines_above, header, preamble, width: None, interval_column }
    }
}

/// The names in a line without numbers, which may be a comment.
pub fn names_in(splitter: &mut CellSplitter, line: &str) -> Option<TableHeader> {
    splitter.split(trim_padding(line).strip_prefix(['#', '%']).unwrap_or(line));
    let width = filled_width(&splitter.row);
    let has_names = width > 0 && splitter.counts().values == 0 && !trim_padding(line).starts_with('@');
    has_names.then(|| TableHeader::new(splitter.texts().take(width)))
}

/// Sets the splitter's separator. Those that split some line into the names of sensors are preferred, and among
/// them the one that finds most numbers.
fn choose_separator(splitter: &mut CellSplitter, lines: &[&str]) {
    let splits_a_header = |separator: &u8| {
        splitter.separator = *separator;
        let mut headers = lines.iter().filter_map(|line| names_in(splitter, line));
        *separator != b' ' && headers.any(|header| header.names.len() > 1 && header.names_a_sensor())
    };
    let named: Vec<_> = SEPARATORS.into_iter().filter(splits_a_header).collect();
    let sample: Vec<_> =
        lines.iter().copied().filter(|line| !is_blank_or_comment(line)).rev().take(SAMPLE_LINES).collect();
    splitter.choose(if named.is_empty() { &SEPARATORS } else { &named }, &sample);
    if named.is_empty() && b", ".contains(&splitter.separator) && splits_single_numbers(splitter, &sample) {
        // With a separator that these lines lack, each stays one cell.
        splitter.separator = b'\t';
    }
}

/// Whether the separator cuts single numbers in two, such as `0,812` or `1 007`. Most lines then have one or two
/// whole numbers, and the first of two varies less than a clock or a belt would.
fn splits_single_numbers(splitter: &mut CellSplitter, lines: &[&str]) -> bool {
    let (mut firsts, mut short_lines) = (Vec::new(), 0);
    for line in lines {
        splitter.split(line);
        let is_whole =
            splitter.row.iter().all(|cell| cell.number().is_some_and(|number| number.fract() == 0.0));
        short_lines += usize::from(is_whole && splitter.row.len() <= 2);
        if is_whole && let [Cell::Number(first), _] = splitter.row[..] {
            firsts.push(first);
        }
    }
    2 * short_lines > lines.len()
        && firsts.iter().all(|first| firsts.iter().all(|other| first - other < 20.0))
}

/// A line that has numbers.
#[derive(Clone, Copy, Default)]
struct RowShape {
    line_index: usize,
    values: usize,
    width: usize,
}

/// The number of lines above the rows, and the header. That is the last line near the top that names a sensor, or
/// else the words just above the rows, if they are as many as the columns.
fn find_header(splitter: &mut CellSplitter, lines: &[&str]) -> (usize, TableHeader) {
    let shapes =
        lines.iter().enumerate().filter(|(_, line)| !is_blank_or_comment(line)).map(|(line_index, line)| {
            splitter.split(line);
            RowShape { line_index, values: splitter.counts().values, width: filled_width(&splitter.row) }
        });
    let mut rows: Vec<_> = shapes.filter(|row| row.values > 0).collect();
    let top = &lines[..rows.get(TITLE_ROWS).map_or(lines.len(), |row| row.line_index)];
    let last_row = rows.last().map_or(0, |row| row.line_index);
    let headers =
        top.iter().enumerate().take(last_row).filter_map(|(at, line)| Some((at, names_in(splitter, line)?)));
    let mut headers: Vec<_> = headers.collect();
    // A header that is only repeated starts no new table.
    headers.dedup_by(|(_, later), (_, earlier)| later == earlier);
    if let Some((at, header)) = headers.iter().rfind(|(_, header)| header.names_a_sensor()) {
        return (at + 1, header.clone());
    }
    rows.sort_by_key(|row| row.values);
    let usual = rows.get(rows.len() / 2).copied().unwrap_or_default();
    // A title can hold a number or two.
    let is_data =
        |row: &&RowShape| row.values >= usual.values.min(3) && row.width <= usual.width.max(row.values);
    let first_row = rows.iter().filter(is_data).map(|row| row.line_index).min().unwrap_or(0);
    headers.retain(|(at, _)| *at < first_row && !is_blank_or_comment(lines[*at]));
    // Units stand under the names, and begin with that of the time.
    if let [.., (_, names), (_, units)] = &headers[..]
        && names.names[0].words.has(Keyword::Time)
        && matches!(ColumnUnit::named(&units.names[0].text), ColumnUnit::Time(_))
    {
        headers.pop();
    }
    let is_missing_value =
        |name: &ColumnName| ["nan", "na", "inf", "infinity", "null"].contains(&name.key.as_str());
    let is_header = |header: &TableHeader| {
        header.names.len() == usual.width && !header.is_title() && !header.names.iter().all(is_missing_value)
    };
    (first_row, headers.pop().map(|(_, header)| header).filter(is_header).unwrap_or_default())
}
