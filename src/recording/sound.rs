//! A recording's sound: 32-bit float WAV, which holds exactly what the detectors heard.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::sense::{HOP, RATE_HZ};

const HEADER_BYTES: usize = 44;
const HOP_BYTES: usize = 4 * HOP;

/// Past 4 GB the sizes stay at their largest, which readers take to mean "to the end of the file".
fn header(data_bytes: u64) -> Vec<u8> {
    let size = |bytes: u64| u32::try_from(bytes).unwrap_or(u32::MAX).to_le_bytes();
    let (float_mono, frame_bytes_and_bits) = ([3, 0, 1, 0], [4, 0, 32, 0]);
    let words = [
        *b"RIFF",
        size(data_bytes + 36),
        *b"WAVE",
        *b"fmt ",
        size(16),
        float_mono,
        RATE_HZ.to_le_bytes(),
        (4 * RATE_HZ).to_le_bytes(),
        frame_bytes_and_bits,
        *b"data",
        size(data_bytes),
    ];
    words.as_flattened().to_vec()
}

pub struct SoundWriter {
    file: BufWriter<File>,
    data_bytes: u64,
}

impl SoundWriter {
    pub fn create(path: &Path) -> io::Result<Self> {
        let mut file = BufWriter::with_capacity(1 << 16, File::create_new(path)?);
        file.write_all(&header(0))?;
        Ok(Self { file, data_bytes: 0 })
    }

    pub fn write(&mut self, hop: &[f32; HOP]) -> io::Result<()> {
        self.data_bytes += HOP_BYTES as u64;
        self.file.write_all(hop.map(f32::to_le_bytes).as_flattened())
    }

    /// Leaves a complete file behind, in case there is no next time.
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(&header(self.data_bytes))?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }
}

pub struct SoundReader(BufReader<File>);

impl SoundReader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (mut file, mut found) = (BufReader::new(File::open(path)?), [0; HEADER_BYTES]);
        file.read_exact(&mut found)?;
        if found[8..40] != header(0)[8..40] {
            return Err(io::Error::other("another program has saved it in another form"));
        }
        Ok(Self(file))
    }

    pub fn read(&mut self) -> io::Result<[f32; HOP]> {
        let mut bytes = [[0; 4]; HOP];
        self.0.read_exact(bytes.as_flattened_mut())?;
        Ok(bytes.map(f32::from_le_bytes))
    }
}
