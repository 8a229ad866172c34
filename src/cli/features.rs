//! Gives the training scripts the very features that the daemon computes.

use std::io::{self, BufWriter, Read, Write};
use std::path::PathBuf;

use crate::config::Config;
use crate::engine::Input;
use crate::input::timeline::Timeline;
use crate::recording::Entry;
use crate::sense::{acoustic, voice};

#[derive(clap::Subcommand)]
pub enum Kind {
    /// From 16 kHz sound on standard input to rows on standard output, both as little-endian 32-bit floats
    Acoustic,
    /// From a sound file to CSV
    Voice { file: PathBuf },
}

pub fn run(kind: &Kind) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match kind {
        Kind::Acoustic => {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes)?;
            let sound: Vec<f32> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
            acoustic::training_features(&sound)
                .iter()
                .try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        }
        Kind::Voice { file } => {
            let (mut timeline, mut sound) =
                (Timeline::open(std::slice::from_ref(file), &Config::default())?, Vec::new());
            while let Some((_, Entry::Input(_, Input::Sound(hop)))) = timeline.next_entry()? {
                sound.extend(hop);
            }
            voice::training_features(&sound, &mut out)?;
        }
    }
    Ok(out.flush()?)
}
