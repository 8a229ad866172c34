use arrayvec::ArrayVec;

use super::candidates::{Candidate, Candidates, MAX_CANDIDATES};

/// With half a window, this puts the pitch 53 ms behind the sound.
pub const LOOK_AHEAD_HOPS: usize = 3;
const OCTAVE_JUMP_COST: f32 = 0.5;
const VOICING_CHANGE_COST: f32 = 0.2;

/// The best way to reach one of the newest candidates.
#[derive(Clone, Copy, Debug, Default)]
struct Route {
    score: f32,
    octave: f32,
    /// Newest first; 0 is unvoiced.
    pitches_hz: [f32; LOOK_AHEAD_HOPS + 1],
}

/// A Viterbi search that decides each hop a fixed time later.
#[derive(Default)]
pub struct Path {
    routes: ArrayVec<Route, { MAX_CANDIDATES + 1 }>,
}

impl Path {
    /// Returns the pitch of `LOOK_AHEAD_HOPS` ago.
    pub fn step(&mut self, candidates: &Candidates, unvoiced_strength: f32) -> f32 {
        let unvoiced = Candidate { strength: unvoiced_strength, ..Candidate::default() };
        self.routes = [unvoiced].iter().chain(candidates).map(|next| self.best_route_to(next)).collect();
        let best = self.routes.iter().copied().max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or_default();
        self.routes.iter_mut().for_each(|route| route.score -= best.score);
        best.pitches_hz[LOOK_AHEAD_HOPS]
    }

    fn best_route_to(&self, next: &Candidate) -> Route {
        let scored = self.routes.iter().map(|route| {
            let cost = match (route.pitches_hz[0] > 0.0, next.hz > 0.0) {
                (false, false) => 0.0,
                (true, true) => OCTAVE_JUMP_COST * (route.octave - next.octave).abs(),
                _ => VOICING_CHANGE_COST,
            };
            (route.score - cost, route.pitches_hz)
        });
        let (score, past_hz) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let pitches_hz = std::array::from_fn(|age| if age == 0 { next.hz } else { past_hz[age - 1] });
        Route { score: score + next.strength, octave: next.octave, pitches_hz }
    }
}
