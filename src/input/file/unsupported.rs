//! Recognises well-known formats that breathd does not read, and says how to convert each.

use super::FileProblem;

const AS_TABLE: &str = "save the belt's channel as CSV with the program that made it";
const WITH_EDFBROWSER: &str = "export the belt's channel as text, for example with EDFbrowser";
const AS_SOUND: &str = "convert it to WAV or FLAC, for example with Audacity";

/// The bytes that identify a format.
struct Signature {
    offset: usize,
    magic: &'static [u8],
    format: &'static str,
    advice: &'static str,
}

const fn at(offset: usize, magic: &'static [u8], format: &'static str, advice: &'static str) -> Signature {
    Signature { offset, magic, format, advice }
}

const SIGNATURES: [Signature; 23] = [
    at(0, b"PK\x03\x04", "an archive or a workbook", "unpack it, or save the sheet as CSV"),
    at(0, b"\x1F\x8B", "a gzip archive", "unpack it"),
    at(0, b"\xD0\xCF\x11\xE0", "an Excel workbook or another Office file", "save the sheet as CSV"),
    at(0, b"\xFFBIOSEMI", "a BDF recording", WITH_EDFBROWSER),
    at(0, b"GDF ", "a GDF recording", AS_TABLE),
    at(
        0,
        b"\x89HDF",
        "an HDF5 file",
        "use the text file that OpenSignals writes beside it, or save the channel as CSV",
    ),
    at(0, b"MATLAB ", "a MATLAB file", "save the channel as CSV with writematrix"),
    at(
        0,
        b"XDF:",
        "an XDF recording of Lab Streaming Layer",
        "save the stream as CSV, for example with pyxdf",
    ),
    at(0, b"\x93NUMPY", "a NumPy array", "save it as text with numpy.savetxt"),
    at(0, b"PAR1", "a Parquet table", AS_TABLE),
    at(0, b"SQLite format", "an SQLite database", AS_TABLE),
    at(0, b"%PDF", "a PDF document", "export the readings themselves as CSV"),
    at(0, b"{\\rtf", "an RTF document", "save it as plain text"),
    at(
        8,
        b".FIT",
        "a FIT activity",
        "export its beat intervals as text, for example with Kubios or GoldenCheetah",
    ),
    at(
        0,
        b"<?xml",
        "an XML file, such as TCX, GPX or a Vernier experiment",
        "export it as CSV from the program that made it",
    ),
    at(0, b"\x1A\x45\xDF\xA3", "WebM or Matroska", AS_SOUND),
    at(28, b"OpusHead", "Opus sound", AS_SOUND),
    at(0, b"\xFF\xF1", "a bare AAC stream", AS_SOUND),
    at(0, b"\xFF\xF9", "a bare AAC stream", AS_SOUND),
    at(0, b"riff\x2E\x91", "Wave64 sound", AS_SOUND),
    at(0, b".snd", "Sun AU sound", AS_SOUND),
    at(0, b"#!AMR", "AMR sound", AS_SOUND),
    at(0, b"\x30\x26\xB2\x75", "Windows Media sound", AS_SOUND),
];

/// `head` is the start of the file.
pub fn recognise(head: &[u8]) -> Option<FileProblem> {
    let head = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(head);
    // EDF's header is text in fields of fixed width: its version, and at 168 a date such as 31.12.24.
    let is_edf =
        head.starts_with(b"0       ") && matches!(head.get(168..176), Some([_, _, b'.', _, _, b'.', _, _]));
    // AcqKnowledge has no signature, but two bytes and then its version, in either order of bytes.
    let is_acq =
        matches!(head, [_, 0, 30..=200, 0, 0, 0, _, 1..=80, 0, 0, ..] | [0, _, 0, 0, 0, 30..=200, 0, 0, ..]);
    let matches = |signature: &&Signature| {
        head.get(signature.offset..).is_some_and(|rest| rest.starts_with(signature.magic))
    };
    let (format, advice) = match SIGNATURES.iter().find(matches) {
        Some(signature) => (signature.format, signature.advice),
        None if is_edf => ("an EDF recording", WITH_EDFBROWSER),
        None if is_acq => {
            ("a BIOPAC .acq file, by its look", "save it from AcqKnowledge as text, with its header")
        }
        None => return None,
    };
    Some(FileProblem::Unsupported { format, advice })
}
