use arrayvec::ArrayVec;

use super::Pitch;
use super::candidates::{Candidate, Candidates, MAX_CANDIDATES};

/// With half a window, this puts the pitch 53 ms behind the sound.
pub const LOOK_AHEAD_HOPS: usize = 3;
const OCTAVE_JUMP_COST: f32 = 0.4;
const VOICING_CHANGE_COST: f32 = 0.3;

/// Newest first.
type Trail = [Pitch; LOOK_AHEAD_HOPS + 1];

/// The best way to reach one of the newest candidates.
#[derive(Clone, Copy, Debug, Default)]
struct PitchPath {
    score: f32,
    octave: f32,
    trail: Trail,
}

/// A Viterbi search that remembers only the last few hops of each route.
#[derive(Default)]
pub struct Path {
    routes: ArrayVec<PitchPath, { MAX_CANDIDATES + 1 }>,
}

impl Path {
    /// Returns the end of the best route.
    pub fn step(&mut self, candidates: &Candidates, unvoiced_strength: f32) -> Trail {
        let unvoiced = Candidate { strength: unvoiced_strength, ..Candidate::default() };
        self.routes = [unvoiced].iter().chain(candidates).map(|next| self.best_route_to(next)).collect();
        let best = self.routes.iter().copied().max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or_default();
        self.routes.iter_mut().for_each(|route| route.score -= best.score);
        best.trail
    }

    fn best_route_to(&self, next: &Candidate) -> PitchPath {
        let scored = self.routes.iter().map(|route| {
            let cost = match (route.trail[0].hz > 0.0, next.pitch.hz > 0.0) {
                (false, false) => 0.0,
                (true, true) => OCTAVE_JUMP_COST * (route.octave - next.octave).abs(),
                _ => VOICING_CHANGE_COST,
            };
            (route.score - cost, route.trail)
        });
        let (score, past) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let trail = std::array::from_fn(|age| if age == 0 { next.pitch } else { past[age - 1] });
        PitchPath { score: score + next.strength, octave: next.octave, trail }
    }
}
