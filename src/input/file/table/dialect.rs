//! What a file's first lines say of all its rows: the separator, the header, and where the readings start.

use std::path::Path;

use super::Cause;
use super::exports::{self, Export};
use super::text::Text;
use crate::wire::table::{ColumnName, Header, SEPARATORS, Splitter, Unit, Word, bare, filled_width};

/// Enough for the longest preamble of a recorder, and for rows after it.
const HEAD_LINES: u64 = 400;
const SAMPLE_LINES: usize = 100;
/// Up to this many lines with numbers may stand above a header.
pub const TITLE_ROWS: usize = 20;

#[derive(Clone, Default)]
pub struct Dialect {
    pub is_json: bool,
    pub separator: u8,
    pub lines_above: u64,
    pub header: Header,
    pub export: Option<Export>,
    /// The cells that a row may have, if the header fixes that.
    pub width: Option<usize>,
    /// The column of RR intervals, if it is one among others. A row may list several intervals there.
    pub interval_column: Option<usize>,
}

/// Whether the line is empty or a comment.
pub fn is_remark(line: &str) -> bool {
    let line = bare(line);
    line.is_empty()
        || (line.starts_with(['#', '%', '@']) && !line.starts_with("#N"))
        || line.starts_with("sep=")
}

impl Dialect {
    pub fn of(path: &Path) -> Result<Self, Cause> {
        let (mut text, mut head) = (Text::open(path, false)?, Vec::new());
        for _ in 0..HEAD_LINES {
            if text.next()?.is_some() && (head.len() as u64 + 1..=10 * HEAD_LINES).contains(&text.line()) {
                head.resize(text.line() as usize - 1, String::new());
                head.push(text.record.clone());
            }
        }
        let lines: Vec<_> = head.iter().map(String::as_str).collect();
        let bytes = || lines.iter().flat_map(|line| line.bytes());
        if bytes().filter(|byte| matches!(byte, 0..=8 | 14..=31)).count() > 1 + bytes().count() / 100 {
            return Err(Cause::Binary);
        }
        let is_json = |line: &&str| match bare(line).as_bytes() {
            [b'[', rest @ ..] => !rest.first().is_some_and(u8::is_ascii_alphabetic),
            bytes => bytes.starts_with(b"{"),
        };
        let mut dialect = Self { is_json: lines.iter().any(is_json), separator: b',', ..Self::default() };
        // An overlong first line is a whole document of JSON.
        if dialect.is_json || (lines.first().is_some_and(|line| line.is_empty()) && text.line() == 1) {
            return Ok(Self { is_json: true, ..dialect });
        }
        let mut splitter = Splitter::default();
        choose_separator(&mut splitter, &lines);
        dialect.separator = splitter.separator;
        dialect.export = exports::recognise(&lines, &mut splitter);
        let above;
        (above, dialect.header) = match &dialect.export {
            Some(export) => (export.preamble_lines, Header::new(export.columns.iter().map(String::as_str))),
            None => find_header(&mut splitter, &lines),
        };
        dialect.header.stated_rate_hz = dialect.export.as_ref().and_then(|export| export.rate_hz);
        lines
            .iter()
            .filter(|line| bare(line).starts_with('@'))
            .for_each(|line| dialect.header.read_preamble(line));
        let has_several_columns = dialect.header.names.len() > 1;
        let interval_column =
            dialect.header.position(ColumnName::is_interval).filter(|_| has_several_columns);
        Ok(Self { lines_above: above as u64, interval_column, ..dialect })
    }
}

/// The names in a line without numbers, which may be a comment.
pub fn names_in(splitter: &mut Splitter, line: &str) -> Option<Header> {
    splitter.split(bare(line).strip_prefix(['#', '%']).unwrap_or(line));
    let width = filled_width(&splitter.row);
    let has_names = width > 0 && splitter.counts().0 == 0 && !bare(line).starts_with('@');
    has_names.then(|| Header::new(splitter.texts().take(width)))
}

/// A header that names readings settles it. Otherwise the numbers do.
fn choose_separator(splitter: &mut Splitter, lines: &[&str]) {
    let parts_a_header = |separator: &u8| {
        splitter.separator = *separator;
        let mut headers = lines.iter().filter_map(|line| names_in(splitter, line));
        *separator != b' ' && headers.any(|own| own.names.len() > 1 && own.names_readings())
    };
    let named: Vec<_> = SEPARATORS.into_iter().filter(parts_a_header).collect();
    let sample: Vec<_> =
        lines.iter().copied().filter(|line| !is_remark(line)).rev().take(SAMPLE_LINES).collect();
    splitter.choose(if named.is_empty() { &SEPARATORS } else { &named }, &sample);
    // `0,812` and `1 007` are one number each. No clock or belt would have so few steps.
    let (mut firsts, mut narrow) = (Vec::new(), 0);
    for line in &sample {
        splitter.split(line);
        let is_whole = splitter.row.iter().all(|cell| cell.number().is_some_and(|own| own.fract() == 0.0));
        narrow += usize::from(is_whole && splitter.row.len() <= 2);
        firsts.extend(
            splitter
                .row
                .first()
                .and_then(|cell| cell.number())
                .filter(|_| is_whole && splitter.row.len() == 2),
        );
    }
    let has_few_steps = firsts.iter().all(|first| firsts.iter().all(|other| first - other < 20.0));
    if named.is_empty() && 2 * narrow > sample.len() && has_few_steps && b", ".contains(&splitter.separator) {
        splitter.separator = b'\t';
    }
}

/// The number of lines above the readings, and their names. These are the last that name readings below any title, or
/// else the words just above the rows, if they are as many as the columns.
fn find_header(splitter: &mut Splitter, lines: &[&str]) -> (usize, Header) {
    let shapes = lines.iter().enumerate().filter(|(_, line)| !is_remark(line)).map(|(at, line)| {
        splitter.split(line);
        (at, splitter.counts().0, filled_width(&splitter.row))
    });
    let mut rows: Vec<_> = shapes.filter(|&(_, values, _)| values > 0).collect();
    let top = &lines[..rows.get(TITLE_ROWS).map_or(lines.len(), |row| row.0)];
    let last_row = rows.last().map_or(0, |row| row.0);
    let headers =
        top.iter().enumerate().take(last_row).filter_map(|(at, line)| Some((at, names_in(splitter, line)?)));
    let mut headers: Vec<_> = headers.collect();
    // A header that is only repeated starts no new table.
    headers.dedup_by(|later, earlier| later.1 == earlier.1);
    if let Some((at, header)) = headers.iter().rfind(|(_, header)| header.names_readings()) {
        return (at + 1, header.clone());
    }
    rows.sort_by_key(|&(_, values, _)| values);
    let (_, usual_values, width) = rows.get(rows.len() / 2).copied().unwrap_or_default();
    // A title can hold a number or two.
    let first_row = rows
        .iter()
        .filter(|row| row.1 >= usual_values.min(3) && row.2 <= width.max(row.1))
        .map(|row| row.0)
        .min();
    let first_row = first_row.unwrap_or(0);
    headers.retain(|(at, _)| *at < first_row && !is_remark(lines[*at]));
    // Units stand under the names, and begin with that of the time.
    if let [.., (_, names), (_, units)] = &headers[..]
        && names.names[0].words.has(Word::Time)
        && matches!(Unit::named(&units.names[0].text), Unit::Time(_))
    {
        headers.pop();
    }
    let is_missing =
        |name: &ColumnName| ["nan", "na", "inf", "infinity", "null"].contains(&name.key.as_str());
    let is_header =
        |own: &Header| own.names.len() == width && !own.is_title() && !own.names.iter().all(is_missing);
    (first_row, headers.pop().map(|(_, header)| header).filter(is_header).unwrap_or_default())
}
