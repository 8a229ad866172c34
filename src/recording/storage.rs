//! A recording's text files, plain or compressed with gzip.

use std::fs::File;
use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;

/// Each flush leaves a file that can be read up to there. Dropping it finishes the file.
pub type Output = BufWriter<Box<dyn Write>>;

/// `name`, or `name.gz`.
pub fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    [folder.join(name), folder.join(format!("{name}.gz"))].into_iter().find(|path| path.is_file())
}

pub fn create(folder: &Path, name: &str, is_compressed: bool) -> io::Result<Output> {
    let file: Box<dyn Write> = if is_compressed {
        Box::new(GzEncoder::new(File::create_new(folder.join(format!("{name}.gz")))?, Compression::default()))
    } else {
        Box::new(File::create_new(folder.join(name))?)
    };
    Ok(BufWriter::with_capacity(1 << 18, file))
}

/// How far a file has been read.
pub struct Progress(Arc<File>);

impl Progress {
    pub fn share(&self) -> f32 {
        let read = io::Seek::stream_position(&mut &*self.0).ok().zip(self.0.metadata().ok());
        read.map_or(0.0, |(position, whole)| position as f32 / whole.len().max(1) as f32)
    }
}

pub fn open(path: &Path) -> io::Result<(Box<dyn Read + Send>, Progress)> {
    let file = Arc::new(File::open(path)?);
    let progress = Progress(Arc::clone(&file));
    let is_compressed = path.extension().is_some_and(|extension| extension == "gz");
    Ok((
        if is_compressed { Box::new(UpToDamage(Some(MultiGzDecoder::new(file)))) } else { Box::new(file) },
        progress,
    ))
}

/// A compressed file that was never finished simply ends, as a plain one does.
struct UpToDamage<R>(Option<R>);

impl<R: Read> Read for UpToDamage<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match self.0.as_mut().map_or(Ok(0), |inner| inner.read(buffer)) {
            Err(error) if matches!(error.kind(), UnexpectedEof | InvalidInput | InvalidData) => {
                self.0 = None;
                Ok(0)
            }
            read => read,
        }
    }
}

/// Whether a line's time has leapt ahead by damage: the next line goes on from the one before it.
/// `time_of` reads the time at the start of a line.
pub fn leaps_ahead(
    lines: &mut impl BufRead,
    last_s: f64,
    t_s: f64,
    time_of: impl Fn(&[u8]) -> Option<f64>,
) -> bool {
    const LEAP_S: f64 = 0.1;
    let next_s = (t_s > last_s + LEAP_S).then(|| time_of(lines.fill_buf().ok()?)).flatten();
    next_s.is_some_and(|next_s| (last_s..t_s - LEAP_S).contains(&next_s))
}
