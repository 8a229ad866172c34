//! Why a file cannot be read. Each message says after a semicolon what the user can do.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::wire::phone::TableError;
use crate::wire::table::{CellRow, ColumnName, ColumnSteps, Keyword};

/// Says which file, where, why and what to do.
#[derive(Debug, thiserror::Error)]
pub struct FileError {
    path: PathBuf,
    line: Option<u64>,
    problem: FileProblem,
}

impl FileError {
    pub(super) fn new(path: &Path, line: Option<u64>, problem: FileProblem) -> Self {
        Self { path: path.into(), line, problem }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        write!(formatter, "{}{line}: {}", self.path.display(), self.problem)
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum FileProblem {
    #[error("it cannot be read: {0}; check its name and its permissions")]
    Io(#[from] io::Error),
    #[error("this is a folder; name the files in it")]
    Folder,
    #[error("this is a pipe or a device; save its data to a file first")]
    Pipe,
    #[error("this is {format}, which breathd does not read; {advice}")]
    Unsupported { format: &'static str, advice: &'static str },
    #[error(
        "this is neither sound nor text; give a sound file such as WAV, or CSV or JSON of acceleration or RR intervals"
    )]
    Binary,
    #[error("the sound cannot be decoded ({0}); export it again as plain WAV or FLAC")]
    BadAudio(String),
    #[error("the sound cannot be decoded, since the file is cut short; copy or export it again")]
    SoundCutShort,
    #[error("it holds no rows of numbers{0}; check that the recording or the export finished")]
    NoRows(String),
    #[error(
        "{0} neither acceleration with gravity nor heartbeats nor a belt; name the columns t_s,x_g,y_g,z_g or t_s,rr_ms or t_s,belt, say which is which with --belt COLUMN, --intervals COLUMN or --axes X,Y,Z"
    )]
    UnknownColumns(String),
    #[error(
        "{0} no belt by name, but a raw ECG or pulse wave, in which breathd does not look for beats; export the RR intervals instead, or name a belt's column with --belt COLUMN"
    )]
    RawHeart(String),
    #[error(
        "its numbers have neither a name nor a time; add --sample-rate HZ if they are a belt's, or --intervals 1 if they are heartbeat intervals"
    )]
    BeltOrHeart,
    #[error("most of it could not be used ({0}); check that it is whole and of one kind, or export it again")]
    MostlySkipped(String),
    #[error("{0}")]
    Table(#[from] TableError),
    #[error(
        "the column {0:?} does not hold plain numbers; format its cells as numbers, without units or brackets"
    )]
    NotNumbers(String),
    #[error("its numbers seem to have a separator for thousands; format their cells without one")]
    GroupedDigits,
    #[error(
        "it has no column {column:?} that holds a sensor; give {flag} a name, or a number that counts every column from 1"
    )]
    NoSuchColumn { column: String, flag: &'static str },
    #[error("no column gives the time of each row; add one named t_s, in seconds, or give --sample-rate HZ")]
    NoTime,
    #[error(
        "the times do not rise from row to row; sort the rows oldest first, and if a spreadsheet has rounded the times, use the app's own export or give --sample-rate HZ"
    )]
    BadTime,
    #[error(
        "the times rise by {0} s from row to row, which no such sensor does; if they are in another unit, name the column for it, as in t_ms, t_us or t_ns. A list of breath rates cannot be used"
    )]
    OddTimeStep(f32),
    #[error("the column {column:?} does not hold {expected}; correct its name or its values")]
    NotHeart { column: String, expected: &'static str },
    #[error("this is breathd's own output; give the recording's folder, or the files that it was made from")]
    OwnOutput,
    #[error("the columns change here; split the file at its second header")]
    ColumnsChange,
}

/// The most column names that a message lists.
const LISTED_COLUMNS: usize = 16;

impl FileProblem {
    /// For a table in which no sensor was found. `maker` is empty unless the file is a known export.
    pub fn of_columns<'a>(maker: &str, names: impl Iterator<Item = &'a ColumnName> + Clone) -> Self {
        let is_raw_heart = names.clone().any(|name| name.words.has(Keyword::RawHeart));
        let names: Vec<_> =
            names.map(|name| format!("{:?}", name.text.chars().take(40).collect::<String>())).collect();
        let whose = if maker.is_empty() { "its".into() } else { format!("this {maker} file's") };
        let what = match names.len() {
            0 => "it has no header, and its numbers look like".into(),
            1..=LISTED_COLUMNS => format!("{whose} columns ({}) hold", names.join(", ")),
            _ => format!("{whose} columns ({} and more) hold", names[..LISTED_COLUMNS].join(", ")),
        };
        if is_raw_heart { Self::RawHeart(what) } else { Self::UnknownColumns(what) }
    }

    /// For a table without usable times. `index` is the column that should have held them, if there is one.
    pub fn of_clock(rows: &[CellRow], index: Option<usize>) -> Self {
        match index.map(|index| ColumnSteps::of(rows, index)) {
            None => Self::NoTime,
            Some(steps) if steps.mostly_rises() && steps.repeats < steps.rises => {
                Self::OddTimeStep(steps.median_rise as f32)
            }
            Some(_) => Self::BadTime,
        }
    }
}
