//! Reads the preambles that known recorders write above their rows, as plain column names and a sample rate.

use serde_json::Value;

use crate::wire::table::{Cell, CellSplitter, trim_padding};

/// The name of a column that holds no sensor, such as a counter.
pub const NO_SENSOR: &str = "-";
/// A rate outside this range comes from a damaged preamble.
const RATES_HZ: std::ops::RangeInclusive<f64> = 0.01..=1e5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preamble {
    pub maker: &'static str,
    /// Lines above the rows.
    pub line_count: usize,
    pub columns: Vec<String>,
    pub rate_hz: Option<f64>,
    /// The number of rows that the preamble promises.
    pub stated_rows: Option<u64>,
    /// Each number follows its name, as in `belt:512`.
    pub is_labelled: bool,
    /// Lines of `Key=` start each block of rows, and state its own rate.
    has_blocks: bool,
    /// The first column counts the samples that were sent, and wraps at a power of two.
    pub has_sequence: bool,
}

/// What a `Key=` line between two of LabChart's blocks says about the next one.
pub struct BlockLine {
    pub rate_hz: Option<f64>,
    pub has_other_columns: bool,
}

impl Preamble {
    fn new(maker: &'static str, line_count: usize, columns: Vec<String>, rate_hz: Option<f64>) -> Self {
        Self { maker, line_count, columns, rate_hz, ..Self::default() }
    }

    /// `None` unless the line that was split last is such a line.
    pub fn block_line(&self, line: &CellSplitter) -> Option<BlockLine> {
        let mut cells = line.texts().filter(|cell| !cell.is_empty());
        let key = cells.next().filter(|key| self.has_blocks && key.ends_with('='))?;
        let rate_hz =
            key.eq_ignore_ascii_case("Interval=").then(|| rate_from_interval(cells.next()?)).flatten();
        let titles = self.columns.iter().filter(|name| *name != NO_SENSOR);
        Some(BlockLine {
            rate_hz,
            has_other_columns: key.eq_ignore_ascii_case("ChannelTitle=") && !cells.eq(titles),
        })
    }
}

/// `lines` are the first of the file, without their ends.
pub fn recognise(lines: &[&str], splitter: &mut CellSplitter) -> Option<Preamble> {
    // A comment after a row's numbers is no column.
    let cells = &mut |line: &str| {
        splitter.split(line.trim_end_matches(['\t', ';', ',', ' ']));
        splitter.texts().take_while(|cell| !cell.starts_with('#')).map(String::from).collect()
    };
    let mut known = [opensignals, biopac, labchart, polar_hrm, serial_log]
        .into_iter()
        .filter_map(|read| read(lines, cells));
    known.next().filter(|preamble| preamble.rate_hz.is_none_or(|hz| RATES_HZ.contains(&hz)))
}

/// Splits a line at the file's separator.
type SplitLine<'a> = &'a mut dyn FnMut(&str) -> Vec<String>;

/// The rate in Hz, from an interval such as `0.01 s`.
fn rate_from_interval(interval: &str) -> Option<f64> {
    let (number, unit) = interval.split_once(' ')?;
    let rate_hz =
        if unit.eq_ignore_ascii_case("ms") { 1000.0 } else { 1.0 } / Cell::parse(number).number()?;
    RATES_HZ.contains(&rate_hz).then_some(rate_hz)
}

/// The number before `words`, as in `2 channels`.
fn number_before(line: &str, words: &str) -> Option<f64> {
    let lower = trim_padding(line).to_lowercase();
    let (before, _) = lower.split_once(words)?;
    Cell::parse(trim_padding(before).split(['\t', ';']).next()?).number()
}

/// BITalino and biosignalsplux: JSON in a comment describes each device, whose columns stand side by side.
fn opensignals(lines: &[&str], _: SplitLine) -> Option<Preamble> {
    let end = lines.iter().take(8).position(|line| line.to_lowercase().contains("endofheader"))?;
    let line = trim_padding(lines[..end].iter().find(|line| line.contains('{'))?);
    // A spreadsheet parts the JSON into cells, and doubles its quotes.
    let unquoted = || {
        let kept = line.replace("\"\"", "\0").replace('"', "");
        kept.replace('\0', "\"").replace(['\t', ';'], ",")
    };
    let parse = |text: &str| {
        serde_json::from_str::<serde_json::Map<_, _>>(text.get(text.find('{')?..=text.rfind('}')?)?).ok()
    };
    let mut devices: Vec<Value> = parse(line).or_else(|| parse(&unquoted()))?.into_values().collect();
    devices.sort_by_key(|device| device["position"].as_u64());
    let mut columns = Vec::new();
    for device in &devices {
        let (all, sensors) = (device["column"].as_array()?, device["sensor"].as_array()?);
        columns.extend(std::iter::repeat_n(NO_SENSOR.to_owned(), all.len().checked_sub(sensors.len())?));
        let named = all[all.len() - sensors.len()..].iter().zip(sensors);
        columns.extend(named.map(|(port, sensor)| {
            format!("{} {}", port.as_str().unwrap_or(""), sensor.as_str().unwrap_or(""))
        }));
        // Only converted values are in g. Raw ones would need each sensor's own calibration.
        let is_axis = |name: &&mut String| name.contains(" ACC") || name.ends_with(" XYZ");
        let axes = columns.iter_mut().filter(is_axis).filter(|_| device["convertedValues"] == 1);
        axes.zip(["x", "y", "z"]).for_each(|(name, axis)| *name = format!("acc {axis} (g)"));
    }
    let rate = &devices.first()?["sampling rate"];
    let rate_hz = rate.as_f64().or_else(|| rate.as_str()?.parse().ok());
    Some(Preamble { has_sequence: true, ..Preamble::new("OpenSignals", end + 1, columns, rate_hz) })
}

/// AcqKnowledge and Student Lab: the period, each channel's name and unit, a header, and the counts of samples.
/// Its column of times is too coarsely rounded to use.
fn biopac(lines: &[&str], cells: SplitLine) -> Option<Preamble> {
    let mut top = lines.iter().take(8).enumerate();
    let (at, period_ms) = top.find_map(|(at, line)| Some((at, number_before(line, "msec/sample")?)))?;
    let channels = number_before(lines.get(at + 1)?, "channel")?.min(256.0) as usize;
    let (names, rest) = lines.get(at + 2..)?.split_at_checked(2 * channels)?;
    let [header, counts, ..] = rest else { return None };
    let time_columns = cells(header).len().saturating_sub(channels);
    let names = names
        .chunks(2)
        .map(|pair| format!("{} ({})", trim_padding(pair[0]).replace(['(', ')'], ""), trim_padding(pair[1])));
    let stated_rows = cells(counts).iter().filter_map(|cell| cell.split(' ').next()?.parse().ok()).max();
    let columns = std::iter::repeat_n(NO_SENSOR.into(), time_columns).chain(names).collect();
    let line_count = at + 4 + 2 * channels;
    Some(Preamble { stated_rows, ..Preamble::new("BIOPAC", line_count, columns, Some(1000.0 / period_ms)) })
}

/// ADInstruments: lines of `Key=` and values.
fn labchart(lines: &[&str], cells: SplitLine) -> Option<Preamble> {
    let is_key = |cells: &Vec<String>| cells.first().is_some_and(|key| key.ends_with('='));
    let keyed: Vec<_> = lines.iter().map(|line| cells(line)).take_while(is_key).collect();
    let values = |key: &str| Some(&keyed.iter().find(|cells| cells[0].eq_ignore_ascii_case(key))?[1..]);
    let (rate_hz, titles) =
        (Some(rate_from_interval(values("Interval=")?.first()?)?), values("ChannelTitle=")?);
    let time_columns = cells(lines.get(keyed.len())?).len().saturating_sub(titles.len());
    let columns = [&vec![NO_SENSOR.into(); time_columns], titles].concat();
    Some(Preamble { has_blocks: true, ..Preamble::new("LabChart", keyed.len(), columns, rate_hz) })
}

/// Polar's older `.hrm`: sections of settings, and then rates, or intervals if the interval is given as 238.
fn polar_hrm(lines: &[&str], cells: SplitLine) -> Option<Preamble> {
    let data = lines.iter().position(|line| trim_padding(line).eq_ignore_ascii_case("[HRData]"))?;
    let interval_s: f64 = lines[..data]
        .iter()
        .find_map(|line| trim_padding(line).to_lowercase().strip_prefix("interval=")?.parse().ok())?;
    let (name, rate_hz) = if interval_s == 238.0 { ("RR", None) } else { ("HR", Some(1.0 / interval_s)) };
    let mut columns = vec![NO_SENSOR.to_owned(); cells(lines.get(data + 1)?).len()];
    *columns.first_mut()? = name.into();
    Some(Preamble::new("Polar", data + 1, columns, rate_hz))
}

/// The names and the values in a line such as `12:00:01.250 -> belt:512, x = 3`, as the Arduino IDE shows it.
pub fn labelled_cells(line: &str) -> Option<(Vec<&str>, Vec<&str>)> {
    let line = trim_padding(line);
    let (stamp, mut rest) = line.split_once(" -> ").map_or((None, line), |(stamp, rest)| (Some(stamp), rest));
    let (mut names, mut values): (Vec<_>, Vec<_>) = stamp.map(|stamp| ("time", stamp)).into_iter().unzip();
    while !rest.is_empty() {
        let (name, after) = rest.split_once([':', '=']).unwrap_or(("", rest));
        let after = after.trim_start();
        let (value, after) = after.split_at(after.find([',', ';', '\t', ' ', '"']).unwrap_or(after.len()));
        let is_name = if name.is_empty() {
            stamp.is_some()
        } else {
            name.starts_with(char::is_alphabetic) && !name.contains([',', ';', '\t'])
        };
        value.parse::<f64>().ok().filter(|_| is_name)?;
        names.push(name.trim());
        values.push(value);
        rest = trim_padding(after);
    }
    (!values.is_empty()).then_some((names, values))
}

/// An Arduino's serial log. A board may print a greeting first, and a log may begin within a line, so the middle
/// line gives the names and most others must agree.
fn serial_log(lines: &[&str], _: SplitLine) -> Option<Preamble> {
    let numbered = lines.iter().map(|line| trim_padding(line)).enumerate();
    let lines: Vec<_> = numbered.filter(|(_, line)| !line.is_empty()).take(100).collect();
    let (_, middle) = lines.get(lines.len() / 2)?;
    let (names, _) = labelled_cells(middle)?;
    let fits = |line| labelled_cells(line).is_some_and(|(found, _)| found == names);
    let fitting: Vec<_> = lines.iter().filter(|(_, line)| fits(line)).map(|&(index, _)| index).collect();
    let &first = fitting.first().filter(|_| 2 * fitting.len() > lines.len().max(4))?;
    let columns = names.into_iter().map(Into::into).collect();
    Some(Preamble { is_labelled: true, ..Preamble::new("serial", first, columns, None) })
}
