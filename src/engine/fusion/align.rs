//! Which way up each source is: from its own evidence, from the other sources, and from the user.

use std::f32::consts::TAU;

use crate::breath::{Direction, Estimate, Phase, log_odds};
use crate::dsp::network::sigmoid;
use crate::dsp::ramp;
use crate::engine::source::{PerSource, Source};

/// Two waves are compared over a few breaths.
const MEMORY_S: f32 = 10.0;
/// Some hearts swing a quarter of a cycle away from the lungs, which says nothing about the way up. Two sources
/// are linked only as their correlation, of either sign, grows past these.
const CLEAR: (f32, f32) = (0.3, 0.6);
/// A link grows by at most this many log odds a second, and up to this many in all.
const LINK_PER_S: f32 = 1.5;
const MAX_LINK: f32 = 6.0;
/// A source's own evidence may turn it during its first breaths. Later, that would disturb the music.
const OPEN_BREATHS: f32 = 5.0;
const OPEN_S: f32 = 30.0;
/// But not in its very first. The phone's page takes this long to ask the person, and a guess that came before the
/// answer could turn the wave twice while they are finding out that it follows them.
const ASKING_S: f32 = 13.0;
/// The log odds against a source at which it is turned, so that it does not waver.
const MARGIN: f32 = 0.3;
/// What the user's word counts for: more than all links together.
const USERS_LOG_ODDS: f32 = 100.0;

#[derive(Clone, Copy, Debug, Default)]
struct Orientation {
    is_turned: bool,
    is_users_choice: bool,
    is_arbitrary: bool,
    /// Log odds that the source is upright as it comes: by its latest evidence, and by the last that could turn it.
    evidence: f32,
    settled_evidence: f32,
    /// From 0 to 1 over its first breaths.
    settled: f32,
    faced_s: f32,
}

impl Orientation {
    fn sign(&self) -> f32 {
        if self.is_turned { -1.0 } else { 1.0 }
    }

    /// The user's word, or else this evidence.
    fn log_odds(&self, evidence: f32) -> f32 {
        if self.is_users_choice { self.sign() * USERS_LOG_ODDS } else { evidence }
    }
}

/// All that is kept here describes the sources as they come, before any is turned.
#[derive(Debug, Default)]
pub struct Align {
    sides: PerSource<Orientation>,
    /// Running means of the products of each pair's swings.
    products: PerSource<PerSource<f32>>,
    /// Log odds that two sources are the same way up. They outlast a source's absence.
    links: PerSource<PerSource<f32>>,
}

impl Align {
    pub fn step(&mut self, raw: &PerSource<Estimate>, dt_s: f32) {
        for (source, estimate) in raw.iter() {
            if estimate.faced_s > 0.0 {
                self.follow_facing(source, estimate.faced_s);
            }
            if estimate.phase != Phase::Unknown {
                self.hear_evidence(source, estimate, dt_s);
            }
        }
        self.compare(&PerSource::from_fn(|source| compensate_latency(raw[source])), dt_s);
        for source in Source::ALL {
            let side = self.sides[source];
            let evidence = if side.faced_s > ASKING_S { side.settled_evidence } else { 0.0 };
            if side.is_arbitrary && side.sign() * self.upright(source, evidence) < -MARGIN {
                self.sides[source].is_turned ^= true;
            }
        }
    }

    fn follow_facing(&mut self, source: Source, faced_s: f32) {
        if faced_s < self.sides[source].faced_s {
            self.sides[source] = Orientation::default();
            for other in Source::ALL {
                for table in [&mut self.products, &mut self.links] {
                    (table[source][other], table[other][source]) = (0.0, 0.0);
                }
            }
        }
        self.sides[source].faced_s = faced_s;
    }

    fn hear_evidence(&mut self, source: Source, estimate: &Estimate, dt_s: f32) {
        let side = &mut self.sides[source];
        (side.is_arbitrary, side.evidence) = match estimate.direction {
            Direction::Known(chance) => (false, log_odds(chance)),
            Direction::Arbitrary(leaning) => (true, leaning),
        };
        if side.settled < 1.0 {
            side.settled += dt_s * (estimate.bpm / 60.0 / OPEN_BREATHS).max(1.0 / OPEN_S);
            side.settled_evidence = side.evidence;
        }
    }

    fn compare(&mut self, all: &PerSource<Estimate>, dt_s: f32) {
        let swings =
            PerSource::from_fn(|source| f32::from(all[source].has_wave) * (2.0 * all[source].wave - 1.0));
        let share = (dt_s / MEMORY_S).min(1.0);
        for (a, b) in Source::ALL.into_iter().flat_map(|a| Source::ALL.map(|b| (a, b))) {
            // The offset keeps a silent source out of the slow subnormal range.
            self.products[a][b] += share * (swings[a] * swings[b] + 1e-12 - self.products[a][b]);
        }
        for (a, b) in Source::ALL.into_iter().flat_map(|a| Source::ALL.map(|b| (a, b))).filter(|(a, b)| b < a)
        {
            // Sources at different rates drift in and out of step.
            let is_same_breath = (all[a].bpm - all[b].bpm).abs() <= 0.1 * (all[a].bpm + all[b].bpm);
            if is_same_breath && swings[a] * swings[b] != 0.0 {
                let correlation = self.correlation(a, b);
                let say =
                    ramp(correlation.abs(), CLEAR.0, CLEAR.1) * a.confidence(&all[a]) * b.confidence(&all[b]);
                let link = self.links[a][b] + LINK_PER_S * say * correlation * dt_s;
                [self.links[a][b], self.links[b][a]] = [link.clamp(-MAX_LINK, MAX_LINK); 2];
            }
        }
    }

    fn correlation(&self, a: Source, b: Source) -> f32 {
        self.products[a][b] / ((self.products[a][a] * self.products[b][b]).sqrt() + 0.01)
    }

    /// Log odds that a source is upright as it comes. Another's word is only as good as the link to it.
    fn upright(&self, source: Source, evidence: f32) -> f32 {
        let word = |(other, &link): (Source, &f32)| {
            let other = self.sides[other];
            let own =
                other.log_odds(if other.is_arbitrary { other.settled_evidence } else { other.evidence });
            (own * link).signum() * own.abs().min(link.abs())
        };
        self.sides[source].log_odds(evidence) + self.links[source].iter().map(word).sum::<f32>()
    }

    /// Each source the right way up, and brought forward to the present.
    pub fn apply(&self, raw: &PerSource<Estimate>) -> PerSource<Estimate> {
        PerSource::from_fn(|s| compensate_latency(if self.is_turned(s) { raw[s].flipped() } else { raw[s] }))
    }

    pub fn is_turned(&self, source: Source) -> bool {
        self.sides[source].is_turned
    }

    pub fn is_users_choice(&self, source: Source) -> bool {
        self.sides[source].is_users_choice
    }

    /// The correlation of two sources' waves once they are aligned.
    pub fn agreement(&self, a: Source, b: Source) -> f32 {
        self.sides[a].sign() * self.sides[b].sign() * self.correlation(a, b)
    }

    /// The chance that a source is the right way up once it is aligned.
    pub fn confidence(&self, source: Source) -> f32 {
        let side = self.sides[source];
        sigmoid(side.sign() * self.upright(source, side.evidence))
    }

    /// The user's word on one source. Those that are linked to it follow, so that a source that was right stays.
    pub fn choose(&mut self, chosen: Source, is_turned: bool) {
        for (source, &link) in self.links[chosen].iter() {
            let side = &mut self.sides[source];
            if source == chosen || link.abs() > 1.0 {
                (side.is_turned, side.is_users_choice) = (is_turned != (link < 0.0), true);
            }
        }
    }
}

/// Moves a late wave forward along its cycle, by a quarter of it at most: further would be guesswork.
fn compensate_latency(source: Estimate) -> Estimate {
    let (sin, cos) = (TAU * (source.delay_s * source.bpm / 60.0).clamp(0.0, 0.25)).sin_cos();
    let swing = 2.0 * source.wave - 1.0;
    // A pause is not part of a sine, and must stay at the top or the bottom.
    let kept = cos + (1.0 - cos) * ramp(source.flow.abs(), 0.5, 0.0);
    Estimate { wave: (0.5 + 0.5 * (swing * kept + source.flow * sin)).clamp(0.0, 1.0), ..source }
}
