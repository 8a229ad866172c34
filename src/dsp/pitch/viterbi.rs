use arrayvec::ArrayVec;

use super::Pitch;
use super::candidates::{Candidate, Candidates, MAX_CANDIDATES};

/// With half a window, this puts the pitch 53 ms behind the sound.
pub const LOOK_AHEAD_HOPS: usize = 3;
const OCTAVE_JUMP_COST: f32 = 0.4;
const VOICING_CHANGE_COST: f32 = 0.3;

/// Newest first.
type RecentPitches = [Pitch; LOOK_AHEAD_HOPS + 1];

/// The best way to reach one of the newest candidates.
#[derive(Clone, Copy, Debug, Default)]
struct SurvivorPath {
    score: f32,
    octave: f32,
    pitches: RecentPitches,
}

/// A Viterbi search that remembers only the last few hops of each path.
#[derive(Default)]
pub struct Viterbi {
    survivors: ArrayVec<SurvivorPath, { MAX_CANDIDATES + 1 }>,
}

impl Viterbi {
    /// Returns the end of the best path.
    pub fn step(&mut self, candidates: &Candidates, unvoiced_strength: f32) -> RecentPitches {
        let unvoiced = Candidate { strength: unvoiced_strength, ..Candidate::default() };
        self.survivors = [unvoiced].iter().chain(candidates).map(|next| self.best_path_to(next)).collect();
        let best =
            self.survivors.iter().copied().max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or_default();
        self.survivors.iter_mut().for_each(|survivor| survivor.score -= best.score);
        best.pitches
    }

    fn best_path_to(&self, next: &Candidate) -> SurvivorPath {
        let scored = self.survivors.iter().map(|survivor| {
            let cost = match (survivor.pitches[0].hz > 0.0, next.pitch.hz > 0.0) {
                (false, false) => 0.0,
                (true, true) => OCTAVE_JUMP_COST * (survivor.octave - next.octave).abs(),
                _ => VOICING_CHANGE_COST,
            };
            (survivor.score - cost, survivor.pitches)
        });
        let (score, past) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let pitches = std::array::from_fn(|age| if age == 0 { next.pitch } else { past[age - 1] });
        SurvivorPath { score: score + next.strength, octave: next.octave, pitches }
    }
}
