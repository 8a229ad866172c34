//! Gives the training scripts the very features that the daemon computes.

use std::io::{self, BufWriter, Read, Write};
use std::path::PathBuf;

use crate::config::Config;
use crate::engine::Input;
use crate::input::timeline::Timeline;
use crate::recording::Entry;
use crate::sense::speakers::{Canceller, Side};
use crate::sense::{HOP, acoustic, belt, motion, voice};

#[derive(clap::Subcommand)]
pub enum FeatureSet {
    /// From 16 kHz sound on standard input to 146 features for each 20 ms on standard output, both as little-endian 32-bit floats
    Acoustic {
        /// The input has two channels: the microphone, and what the speakers play, which is taken out of it
        #[arg(long)]
        speakers: bool,
    },
    /// From x, y and z in g at 30 Hz to the chest network's wave, flow, rate and log odds of being worn, all as 32-bit floats
    Chest,
    /// From a belt's differences at 20 Hz to its network's change of volume, size of breath, rate and log odds of being worn, all as 32-bit floats
    Belt,
    /// From a sound file to CSV
    Voice { file: PathBuf },
}

pub fn run(kind: &FeatureSet) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match kind {
        FeatureSet::Acoustic { speakers } => {
            let sound = read_floats()?;
            let sound = if *speakers { without_speakers(&sound) } else { sound };
            acoustic::training_features(&sound)
                .iter()
                .try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        }
        FeatureSet::Chest => {
            let readings = motion::network_readings(read_floats()?.as_chunks().0);
            let mut values = readings
                .iter()
                .flat_map(|chest| [chest.wave, chest.flow, chest.lungs.bpm, chest.lungs.worn_log_odds]);
            values.try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        }
        FeatureSet::Belt => {
            let readings = belt::network_readings(&read_floats()?);
            let lungs = readings.iter().map(|belt| belt.lungs);
            let mut values =
                lungs.flat_map(|lungs| [lungs.rise, lungs.swing, lungs.bpm, lungs.worn_log_odds]);
            values.try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        }
        FeatureSet::Voice { file } => {
            let (mut timeline, mut sound) = (
                Timeline::open(std::slice::from_ref(file), &Config::default(), &Default::default())?,
                Vec::new(),
            );
            while let Some((_, Entry::Input(_, Input::Sound(hop)))) = timeline.next_entry()? {
                sound.extend(hop);
            }
            voice::training_features(&sound, &mut out)?;
        }
    }
    Ok(out.flush()?)
}

fn read_floats() -> io::Result<Vec<f32>> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect())
}

fn without_speakers(interleaved: &[f32]) -> Vec<f32> {
    let mut canceller = Canceller::default();
    let cleaned = interleaved.chunks_exact(2 * HOP).flat_map(|pairs| {
        let played = std::array::from_fn(|i| pairs[2 * i + 1]);
        canceller.handle_played(Side::Left, &played);
        canceller.handle_played(Side::Right, &played);
        canceller.clean(&std::array::from_fn(|i| pairs[2 * i]))
    });
    cleaned.collect()
}
