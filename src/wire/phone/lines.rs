//! A live stream's lines of text to rows. A header may come at any time, and another app may take over.

use crate::wire::limits::MAX_COLUMNS;
use crate::wire::table::{Header, Parsed, Row, SEPARATORS, Splitter, TableError, bare};

const DEVICE_KEYS: [&str; 3] = ["deviceid", "deviceuuid", "identifierforvendor"];

#[derive(Default)]
pub struct Lines {
    pub header: Header,
    splitter: Splitter,
    /// The last line's numbers and texts. A line of another shape may have another separator.
    shape: (usize, usize),
    /// Once names of readings or rows have come, other words are junk and no header.
    is_settled: bool,
}

impl Lines {
    /// `identify` is given the sender's name for itself. With `expects_names`, the config knows words that breathd does not.
    pub fn parse(
        &mut self,
        record: &[u8],
        row: &mut Row,
        identify: &mut dyn FnMut(&str),
        expects_names: bool,
    ) -> Result<Parsed, TableError> {
        let line = String::from_utf8_lossy(if let [b'[', list @ .., b']'] = record { list } else { record });
        if bare(&line).starts_with('@') {
            self.header.read_preamble(&line);
            return Ok(Parsed::Nothing);
        }
        let comment = bare(&line).strip_prefix(['#', '%']).filter(|_| !line.starts_with("#N"));
        let (line, splitter) = (comment.unwrap_or(&line), &mut self.splitter);
        splitter.split(line);
        if splitter.counts() != self.shape || self.shape.0 < 2 {
            splitter.choose(&SEPARATORS, &[line]);
            splitter.split(line);
        }
        self.shape = splitter.counts();
        match self.shape {
            _ if splitter.row.len() > MAX_COLUMNS => Err(TableError::TooLong),
            (values @ 1.., texts) if comment.is_none() => {
                self.is_settled |= values > 2 || texts == 0;
                row.clone_from(&splitter.row);
                let device = self.header.position(|name| DEVICE_KEYS.contains(&name.key.as_str()));
                device.and_then(|index| splitter.texts().nth(index)).into_iter().for_each(identify);
                Ok(Parsed::Row(splitter.named_sensor(|at| at < 3 && Some(at) != device)))
            }
            (0, texts @ 1..) => {
                let found = Header::new(splitter.texts());
                let names_readings = found.names_readings();
                if names_readings || (!self.is_settled && comment.is_none()) {
                    self.header.set_names(found.names);
                    self.is_settled = names_readings;
                }
                let is_known = names_readings || comment.is_some() || (expects_names && texts > 2);
                if is_known { Ok(Parsed::Nothing) } else { Err(TableError::Unreadable) }
            }
            _ => Ok(Parsed::Nothing),
        }
    }
}
