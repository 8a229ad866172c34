//! The learned classifier: a causal GRU that says for each frame whether it is breath, in or out, and whether it is
//! speech. Asking for breath first and for its direction second follows Breeze (Shih et al., 2019).

use std::sync::{Arc, LazyLock};

use super::evidence::{Evidence, FilterTuning};
use super::features::FEATURES;
use crate::dsp::network::{Dense, Gru, sigmoid};

const MAGIC: &[u8] = b"BRDM";
const FORMAT: u32 = 1;
/// Far wider than anything that can be trained from a few minutes of breathing.
const MAX_WIDTH: usize = 512;
const OUTPUTS: usize = 3;

/// For the phase filter that follows. Its priors are mild, because the GRU already remembers the last sounds.
pub const TUNING: FilterTuning = FilterTuning {
    direction_weight: 0.5,
    alternation: 0.7,
    min_phase_s: 0.3,
    min_cycle_s: 0.7,
    uses_envelope: true,
};

static BUILT_IN: LazyLock<Arc<Weights>> = LazyLock::new(|| {
    Arc::new(Weights::from_bytes(include_bytes!("breath.model")).expect("the built-in model is valid"))
});

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ModelError {
    #[error("it is not a breathd model; make one with training/acoustic/train.py")]
    NotAModel,
    #[error("it has format {0} and this breathd reads format {FORMAT}; update breathd")]
    OtherFormat(u32),
    #[error("it is cut short or damaged; copy or train it again")]
    Damaged,
}

#[derive(PartialEq)]
pub struct Weights {
    front: Dense,
    gru: Gru,
    back: Dense,
    output: Dense,
}

impl Weights {
    pub fn built_in() -> Arc<Self> {
        Arc::clone(&BUILT_IN)
    }

    /// The layout is in docs/training.md.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let (words, rest) = bytes.strip_prefix(MAGIC).ok_or(ModelError::NotAModel)?.as_chunks::<4>();
        let (header, words) = words.split_first_chunk::<4>().ok_or(ModelError::Damaged)?;
        let [format, widths @ ..] = header.map(u32::from_le_bytes);
        if format != FORMAT {
            return Err(ModelError::OtherFormat(format));
        }
        let widths = widths.map(|width| width as usize);
        let values: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
        // Trained weights are near 1; the bound keeps every sum finite.
        let plausible = rest.is_empty()
            && widths.iter().all(|width| (1..=MAX_WIDTH).contains(width))
            && values.iter().all(|value| value.abs() < 1e3);
        plausible.then(|| Self::from_values(widths, &values)).flatten().ok_or(ModelError::Damaged)
    }

    fn from_values([front, units, back]: [usize; 3], mut values: &[f32]) -> Option<Self> {
        let weights = Self {
            front: Dense::read(FEATURES, front, &mut values)?,
            gru: Gru::read(front, units, &mut values)?,
            back: Dense::read(units, back, &mut values)?,
            output: Dense::read(back, OUTPUTS, &mut values)?,
        };
        values.is_empty().then_some(weights)
    }
}

pub struct BreathNetwork {
    weights: Arc<Weights>,
    front: Vec<f32>,
    state: Vec<f32>,
    /// Scratch space: three gates, each with a part from the input and a part from the state.
    gates: Vec<f32>,
    back: Vec<f32>,
}

impl BreathNetwork {
    pub fn new(weights: Arc<Weights>) -> Self {
        Self {
            front: vec![0.0; weights.front.outputs()],
            state: vec![0.0; weights.gru.units()],
            gates: vec![0.0; 6 * weights.gru.units()],
            back: vec![0.0; weights.back.outputs()],
            weights,
        }
    }

    pub fn classify(&mut self, features: &[f32; FEATURES], level_db: f32) -> Evidence {
        let mut log_odds = [0.0; OUTPUTS];
        self.weights.front.apply_relu(features, &mut self.front);
        self.weights.gru.step(&self.front, &mut self.state, &mut self.gates);
        self.weights.back.apply_relu(&self.state, &mut self.back);
        self.weights.output.apply(&self.back, &mut log_odds);
        let [breath, inhale_log_odds, speech] = log_odds;
        Evidence {
            breath: sigmoid(breath),
            inhale_log_odds,
            speech: sigmoid(speech),
            level_db,
            ..Evidence::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &[u8] = include_bytes!("breath.model");

    #[test]
    fn the_built_in_model_opens_and_is_small() {
        assert!(Weights::from_bytes(FILE).is_ok());
        assert!(FILE.len() < 500_000);
    }

    #[test]
    fn other_files_are_refused_with_the_cause() {
        let changed = |at: usize, bytes: [u8; 4]| {
            let mut file = FILE.to_vec();
            file[at..at + 4].copy_from_slice(&bytes);
            Weights::from_bytes(&file).err()
        };
        assert_eq!(changed(0, *b"RIFF"), Some(ModelError::NotAModel));
        assert_eq!(changed(4, 2_u32.to_le_bytes()), Some(ModelError::OtherFormat(2)));
        assert_eq!(changed(8, u32::MAX.to_le_bytes()), Some(ModelError::Damaged));
        assert_eq!(changed(400, f32::NAN.to_le_bytes()), Some(ModelError::Damaged));
        for length in [4, 19, 20, 1001, FILE.len() - 4] {
            assert_eq!(Weights::from_bytes(&FILE[..length]).err(), Some(ModelError::Damaged));
        }
    }
}
