//! Turns a live stream's lines of text into rows. A header may come at any time, and another app may take over.

use crate::wire::limits::MAX_COLUMNS;
use crate::wire::table::{
    CellCounts, CellRow, CellSplitter, ParsedRecord, SEPARATORS, TableError, TableHeader, trim_padding,
};

/// The names of a column that holds the device's id.
const DEVICE_KEYS: [&str; 3] = ["deviceid", "deviceuuid", "identifierforvendor"];

#[derive(Default)]
pub struct LineParser {
    pub header: TableHeader,
    splitter: CellSplitter,
    /// If the next line has other counts than the last, the separator is chosen again.
    counts: CellCounts,
    /// Rows or a header with known names have come. After that, a line of unknown words is no header.
    is_settled: bool,
}

impl LineParser {
    /// Fills `row`. `identify` is called with the device's id, if there is one. `expects_names` says that the config
    /// names the columns, so that a header of unknown words is no fault.
    pub fn parse(
        &mut self,
        record: &[u8],
        row: &mut CellRow,
        identify: &mut dyn FnMut(&str),
        expects_names: bool,
    ) -> Result<ParsedRecord, TableError> {
        let line = String::from_utf8_lossy(if let [b'[', list @ .., b']'] = record { list } else { record });
        if trim_padding(&line).starts_with('@') {
            self.header.read_preamble(&line);
            return Ok(ParsedRecord::Nothing);
        }
        // A header may be written as a comment. A spreadsheet's `#N/A` is no comment.
        let comment = trim_padding(&line).strip_prefix(['#', '%']).filter(|_| !line.starts_with("#N"));
        let (line, splitter) = (comment.unwrap_or(&line), &mut self.splitter);
        splitter.split(line);
        if splitter.counts() != self.counts || self.counts.values < 2 {
            splitter.choose(&SEPARATORS, &[line]);
            splitter.split(line);
        }
        self.counts = splitter.counts();
        match self.counts {
            _ if splitter.row.len() > MAX_COLUMNS => Err(TableError::TooLong),
            CellCounts { values: values @ 1.., texts } if comment.is_none() => {
                self.is_settled |= values > 2 || texts == 0;
                row.clone_from(&splitter.row);
                let device = self.header.position(|name| DEVICE_KEYS.contains(&name.key.as_str()));
                if let Some(id) = device.and_then(|index| splitter.texts().nth(index)) {
                    identify(id);
                }
                Ok(ParsedRecord::Row(splitter.named_sensor(|at| at < 3 && Some(at) != device)))
            }
            CellCounts { values: 0, texts: texts @ 1.. } => {
                let found = TableHeader::new(splitter.texts());
                let names_a_sensor = found.names_a_sensor();
                if names_a_sensor || (!self.is_settled && comment.is_none()) {
                    self.header.set_names(found.names);
                    self.is_settled = names_a_sensor;
                }
                let is_known = names_a_sensor || comment.is_some() || (expects_names && texts > 2);
                if is_known { Ok(ParsedRecord::Nothing) } else { Err(TableError::Unreadable) }
            }
            _ => Ok(ParsedRecord::Nothing),
        }
    }
}
