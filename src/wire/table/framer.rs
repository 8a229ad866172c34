//! Cuts a stream of bytes, however it arrives, into lines and JSON records.

use arrayvec::ArrayVec;

use super::TableError;
use crate::wire::limits::{MAX_JSON_DEPTH, MAX_LINE_BYTES};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// A bracket further into a line starts no JSON record. This bounds the check that only blanks precede it.
const MAX_INDENT_BYTES: usize = 64;

/// An object or array inside a JSON array is returned as a record of its own, so a list of any length takes no
/// more memory than one element. The enclosing object is returned afterwards, with that list empty.
/// JSON records come without their white space. After an error, reading goes on with the next record.
#[derive(Default)]
pub struct RecordFramer {
    /// If set, brackets do not start a JSON record.
    has_no_json: bool,
    /// If not set, a zero byte ends a line.
    drops_zeros: bool,
    buffer: Vec<u8>,
    /// Where the record that was returned last starts in the buffer. The next call removes it.
    returned_start: Option<usize>,
    /// Where each open JSON bracket is in the buffer.
    open_brackets: ArrayVec<usize, MAX_JSON_DEPTH>,
    in_string: bool,
    is_escaped: bool,
    /// The line is over the limit, and the rest of it is being dropped.
    is_overlong: bool,
    /// So that CR LF counts as one line end.
    follows_cr: bool,
    lines_ended: u64,
    record_line: u64,
}

impl RecordFramer {
    /// Zero bytes are dropped: a power failure leaves them at a file's end, and UTF-16 that has no byte-order
    /// mark has one beside each ASCII character.
    pub fn for_file(is_json: bool) -> Self {
        Self { has_no_json: !is_json, drops_zeros: true, ..Self::default() }
    }

    /// Consumes `input` up to the end of the next record. `None` when it is used up.
    pub fn next(&mut self, input: &mut &[u8]) -> Option<Result<&[u8], TableError>> {
        self.drop_returned_record();
        while let Some((&byte, rest)) = input.split_first() {
            *input = rest;
            if byte == 0 && self.drops_zeros {
                continue;
            }
            self.record_line = self.lines_ended + 1;
            self.lines_ended += u64::from(byte == b'\r' || (byte == b'\n' && !self.follows_cr));
            self.follows_cr = byte == b'\r';
            let outcome = if self.open_brackets.is_empty() {
                self.text_byte(byte, input)
            } else {
                self.json_byte(byte)
            };
            if let Some(outcome) = outcome {
                return Some(outcome.map(|start| self.record_from(start)));
            }
        }
        None
    }

    /// Ends the input, and gives the last line if nothing closed it.
    pub fn finish(&mut self) -> Option<Result<&[u8], TableError>> {
        self.drop_returned_record();
        self.is_overlong = false;
        if !self.open_brackets.is_empty() {
            return Some(Err(self.discard_record(TableError::BadJson)));
        }
        (!self.buffer.is_empty()).then(|| Ok(self.record_from(0)))
    }

    /// The line, from 1, on which the latest record ended.
    pub fn line(&self) -> u64 {
        self.record_line
    }

    fn record_from(&mut self, start: usize) -> &[u8] {
        self.returned_start = Some(start);
        &self.buffer[start..]
    }

    fn drop_returned_record(&mut self) {
        if let Some(start) = self.returned_start.take() {
            self.buffer.truncate(start);
        }
    }

    fn discard_record(&mut self, error: TableError) -> TableError {
        self.buffer.clear();
        self.open_brackets.clear();
        (self.in_string, self.is_escaped) = (false, false);
        error
    }

    /// Takes a byte outside JSON. If it completes a record, the result is where that starts in the buffer.
    fn text_byte(&mut self, byte: u8, input: &mut &[u8]) -> Option<Result<usize, TableError>> {
        // HyperIMU can end its records with a hash; some senders end theirs with a zero.
        let hash_ends = byte == b'#' && self.buffer.last().is_some_and(u8::is_ascii_digit);
        if matches!(byte, b'\n' | b'\r' | 0) || hash_ends {
            self.is_overlong = false;
            return (!self.buffer.is_empty()).then_some(Ok(0));
        }
        // `{"` is never part of a row, so it finds the next record in a JSON stream that has no line ends.
        let starts_object = byte == b'"' && self.buffer.last() == Some(&b'{');
        let is_blank = || matches!(self.buffer.trim_ascii(), b"" | b"," | BYTE_ORDER_MARK);
        if !self.has_no_json
            && (starts_object
                || (matches!(byte, b'{' | b'[')
                    && !self.is_overlong
                    && self.buffer.len() < MAX_INDENT_BYTES
                    && is_blank()))
        {
            self.buffer.clear();
            self.buffer.extend_from_slice(if starts_object { b"{\"" } else { std::slice::from_ref(&byte) });
            self.open_brackets.push(0);
            (self.in_string, self.is_overlong) = (starts_object, false);
            return None;
        }
        if self.is_overlong {
            return None;
        }
        self.buffer.push(byte);
        // For speed, copy at once all bytes up to the next one that can end or start a record.
        if byte != b'{' && self.buffer.len() > BYTE_ORDER_MARK.len() {
            let plain = input.iter().take_while(|byte| !matches!(byte, b'\n' | b'\r' | 0 | b'#' | b'{'));
            let run;
            (run, *input) = input.split_at(plain.take(MAX_LINE_BYTES).count());
            self.buffer.extend_from_slice(run);
        }
        self.is_overlong = self.buffer.len() > MAX_LINE_BYTES;
        self.is_overlong.then(|| Err(self.discard_record(TableError::TooLong)))
    }

    /// Takes a byte inside a JSON record. The result is as for `text_byte`.
    fn json_byte(&mut self, byte: u8) -> Option<Result<usize, TableError>> {
        if self.buffer.len() >= MAX_LINE_BYTES {
            return Some(Err(self.discard_record(TableError::TooLong)));
        }
        let previous = self.buffer.last().copied();
        if self.in_string {
            if matches!(byte, b'\n' | b'\r') {
                return Some(Err(self.discard_record(TableError::BadJson)));
            }
            self.in_string = self.is_escaped || byte != b'"';
            self.is_escaped = !self.is_escaped && byte == b'\\';
            // A record cut off inside a string, with the next one straight after it.
            if !self.in_string && previous == Some(b'{') {
                return self.restart(b"{\"");
            }
            self.buffer.push(byte);
            return None;
        }
        match byte {
            b' ' | b'\t' | b'\n' | b'\r' => return None,
            // This comma followed an element that has been cut out.
            b',' if previous == Some(b'[') => return None,
            // No value can start here, so the record was cut off and this is the next.
            b'{' if previous != Some(b':') && !self.in_array() => return self.restart(b"{"),
            b'{' | b'[' if self.open_brackets.is_full() => {
                return Some(Err(self.discard_record(TableError::TooDeep)));
            }
            b'{' | b'[' => self.open_brackets.push(self.buffer.len()),
            b'"' => self.in_string = true,
            _ => {}
        }
        self.buffer.push(byte);
        let start = if matches!(byte, b'}' | b']') { self.open_brackets.pop()? } else { return None };
        (self.open_brackets.is_empty() || self.in_array()).then_some(Ok(start))
    }

    fn in_array(&self) -> bool {
        self.open_brackets.last().is_some_and(|&at| self.buffer[at] == b'[')
    }

    /// Drops a broken record in favour of the one that has just begun.
    fn restart(&mut self, beginning: &[u8]) -> Option<Result<usize, TableError>> {
        let error = self.discard_record(TableError::BadJson);
        self.buffer.extend_from_slice(beginning);
        self.open_brackets.push(0);
        self.in_string = beginning.ends_with(b"\"");
        Some(Err(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(text: &str, block_bytes: usize) -> Vec<String> {
        let shown = |record: Result<&[u8], TableError>| match record {
            Ok(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            Err(error) => error.reason().into(),
        };
        let (mut framer, mut records) = (RecordFramer::default(), Vec::new());
        for mut block in text.as_bytes().chunks(block_bytes) {
            while let Some(record) = framer.next(&mut block) {
                records.push(shown(record));
            }
        }
        records.extend(framer.finish().map(shown));
        records
    }

    fn check(text: &str, expected: &[&str]) {
        for block_bytes in [1, 3, usize::MAX] {
            assert_eq!(records(text, block_bytes), expected, "in blocks of {block_bytes}");
        }
    }

    #[test]
    fn any_line_end_ends_a_row() {
        check("1,2\r\n3,4\r5,6#7,#N/A\n\n8", &["1,2", "3,4", "5,6", "7,#N/A", "8"]);
    }

    #[test]
    fn objects_in_lists_come_out_one_by_one() {
        check(
            r#"{"id":"}\"", "p":[{"a":{"b":1}}, {"c":2}]}{"d":[1,2]}"#,
            &[r#"{"a":{"b":1}}"#, r#"{"c":2}"#, r#"{"id":"}\"","p":[]}"#, r#"{"d":[1,2]}"#],
        );
    }

    #[test]
    fn a_broken_object_costs_only_itself() {
        check(r#"b":1}{"a":1,{"a":2}{"a{"a":3}"#, &["malformed", r#"{"a":2}"#, "malformed", r#"{"a":3}"#]);
    }

    #[test]
    fn an_endless_line_is_refused_once_and_the_next_is_read() {
        check(&format!("{}\n1,2", "9".repeat(5 * MAX_LINE_BYTES)), &["too_long", "1,2"]);
    }
}
