//! The polarity of each source: from its own evidence, its correlation with the other sources, and the user.
//!
//! A source is upright if its raw wave rises on the inhale. A link is the log odds that two sources have the same
//! polarity.

use std::f32::consts::TAU;

use crate::breath::{Direction, Estimate, Phase, log_odds};
use crate::dsp::network::sigmoid;
use crate::dsp::ramp;
use crate::engine::source::{PerSource, Source};

/// Two waves are compared over a few breaths.
const MEMORY_S: f32 = 10.0;
/// A link grows only as the magnitude of the correlation rises over this range. Some hearts are a quarter of a
/// cycle out of phase with the lungs, which says nothing about polarity.
const WEAK_CORRELATION: f32 = 0.3;
const CLEAR_CORRELATION: f32 = 0.6;
/// A link grows by at most this many log odds a second, and up to this many in all.
const LINK_PER_S: f32 = 1.5;
const MAX_LINK_LOG_ODDS: f32 = 6.0;
/// A source's own evidence may invert it only during this many breaths, or this long at most. Later, that would
/// disturb the music.
const SETTLING_BREATHS: f32 = 5.0;
const MAX_SETTLING_S: f32 = 30.0;
/// Nor may it do so before this time, which the phone's page needs to ask the person. A guess ahead of their answer
/// could invert the wave twice while they are finding out that it follows them.
const USER_PROMPT_S: f32 = 13.0;
/// A source is inverted only once the log odds against its polarity exceed this.
const HYSTERESIS: f32 = 0.3;
/// The weight of the user's choice: more than all links together.
const USERS_LOG_ODDS: f32 = 100.0;

#[derive(Clone, Copy, Debug, Default)]
struct Polarity {
    is_inverted: bool,
    is_users_choice: bool,
    is_arbitrary: bool,
    /// Log odds that the source is upright: the latest, and the last from the time in which they could invert it.
    evidence: f32,
    settled_evidence: f32,
    /// Rises from 0 to 1 over the source's first breaths.
    settled: f32,
    oriented_s: f32,
}

impl Polarity {
    fn sign(&self) -> f32 {
        if self.is_inverted { -1.0 } else { 1.0 }
    }

    /// `evidence`, unless the user's choice overrides it.
    fn log_odds(&self, evidence: f32) -> f32 {
        if self.is_users_choice { self.sign() * USERS_LOG_ODDS } else { evidence }
    }
}

/// All state describes the raw sources, before any inversion.
#[derive(Debug, Default)]
pub struct PolarityAligner {
    polarities: PerSource<Polarity>,
    /// Running means of the products of each pair's centred waves.
    products: PerSource<PerSource<f32>>,
    /// They are kept while a source is absent.
    links: PerSource<PerSource<f32>>,
}

impl PolarityAligner {
    pub fn step(&mut self, raw: &PerSource<Estimate>, dt_s: f32) {
        for (source, estimate) in raw.iter() {
            if estimate.oriented_s > 0.0 {
                self.handle_faced_s(source, estimate.oriented_s);
            }
            if estimate.phase != Phase::Unknown {
                self.update_evidence(source, estimate, dt_s);
            }
        }
        self.update_links(&PerSource::from_fn(|source| compensate_latency(raw[source])), dt_s);
        for source in Source::ALL {
            let polarity = self.polarities[source];
            let evidence = if polarity.oriented_s > USER_PROMPT_S { polarity.settled_evidence } else { 0.0 };
            if polarity.is_arbitrary && polarity.sign() * self.upright(source, evidence) < -HYSTERESIS {
                self.polarities[source].is_inverted ^= true;
            }
        }
    }

    /// Forgets a source's polarity and links when its sensor has been reoriented.
    fn handle_faced_s(&mut self, source: Source, oriented_s: f32) {
        if oriented_s < self.polarities[source].oriented_s {
            self.polarities[source] = Polarity::default();
            for other in Source::ALL {
                for table in [&mut self.products, &mut self.links] {
                    (table[source][other], table[other][source]) = (0.0, 0.0);
                }
            }
        }
        self.polarities[source].oriented_s = oriented_s;
    }

    fn update_evidence(&mut self, source: Source, estimate: &Estimate, dt_s: f32) {
        let polarity = &mut self.polarities[source];
        (polarity.is_arbitrary, polarity.evidence) = match estimate.direction {
            Direction::Known(chance) => (false, log_odds(chance)),
            Direction::Arbitrary(upright_log_odds) => (true, upright_log_odds),
        };
        if polarity.settled < 1.0 {
            polarity.settled += dt_s * (estimate.bpm / 60.0 / SETTLING_BREATHS).max(1.0 / MAX_SETTLING_S);
            polarity.settled_evidence = polarity.evidence;
        }
    }

    fn update_links(&mut self, all: &PerSource<Estimate>, dt_s: f32) {
        let centred =
            PerSource::from_fn(|source| f32::from(all[source].has_wave) * (2.0 * all[source].wave - 1.0));
        let share = (dt_s / MEMORY_S).min(1.0);
        for (a, b) in Source::ALL.into_iter().flat_map(|a| Source::ALL.map(|b| (a, b))) {
            // The offset keeps a silent source out of the slow subnormal range.
            self.products[a][b] += share * (centred[a] * centred[b] + 1e-12 - self.products[a][b]);
        }
        for (a, b) in Source::ALL.into_iter().flat_map(|a| Source::ALL.map(|b| (a, b))).filter(|(a, b)| b < a)
        {
            // Sources at different rates drift in and out of step.
            let is_same_breath = (all[a].bpm - all[b].bpm).abs() <= 0.1 * (all[a].bpm + all[b].bpm);
            if is_same_breath && centred[a] * centred[b] != 0.0 {
                let correlation = self.correlation(a, b);
                let weight = ramp(correlation.abs(), WEAK_CORRELATION, CLEAR_CORRELATION)
                    * a.confidence(&all[a])
                    * b.confidence(&all[b]);
                let link = self.links[a][b] + LINK_PER_S * weight * correlation * dt_s;
                [self.links[a][b], self.links[b][a]] = [link.clamp(-MAX_LINK_LOG_ODDS, MAX_LINK_LOG_ODDS); 2];
            }
        }
    }

    fn correlation(&self, a: Source, b: Source) -> f32 {
        self.products[a][b] / ((self.products[a][a] * self.products[b][b]).sqrt() + 0.01)
    }

    /// Log odds that a raw source is upright. Each other source's evidence is limited by its link (min-sum belief
    /// propagation).
    fn upright(&self, source: Source, evidence: f32) -> f32 {
        let message = |(other, &link): (Source, &f32)| {
            let other = self.polarities[other];
            let own =
                other.log_odds(if other.is_arbitrary { other.settled_evidence } else { other.evidence });
            (own * link).signum() * own.abs().min(link.abs())
        };
        self.polarities[source].log_odds(evidence) + self.links[source].iter().map(message).sum::<f32>()
    }

    /// Corrects each source's polarity and latency.
    pub fn apply(&self, raw: &PerSource<Estimate>) -> PerSource<Estimate> {
        PerSource::from_fn(|s| {
            compensate_latency(if self.is_inverted(s) { raw[s].flipped() } else { raw[s] })
        })
    }

    pub fn is_inverted(&self, source: Source) -> bool {
        self.polarities[source].is_inverted
    }

    pub fn is_users_choice(&self, source: Source) -> bool {
        self.polarities[source].is_users_choice
    }

    /// The correlation of two sources' waves once they are aligned.
    pub fn agreement(&self, a: Source, b: Source) -> f32 {
        self.polarities[a].sign() * self.polarities[b].sign() * self.correlation(a, b)
    }

    /// The chance that a source's polarity is right once it is aligned.
    pub fn confidence(&self, source: Source) -> f32 {
        let polarity = self.polarities[source];
        sigmoid(polarity.sign() * self.upright(source, polarity.evidence))
    }

    /// Applies the user's choice to one source. Linked sources are set to match it, so one that was right stays as
    /// it is.
    pub fn choose(&mut self, chosen: Source, is_inverted: bool) {
        for (source, &link) in self.links[chosen].iter() {
            let polarity = &mut self.polarities[source];
            if source == chosen || link.abs() > 1.0 {
                (polarity.is_inverted, polarity.is_users_choice) = (is_inverted != (link < 0.0), true);
            }
        }
    }
}

/// Advances a late wave along its cycle, by a quarter of a cycle at most: further would be guesswork.
fn compensate_latency(source: Estimate) -> Estimate {
    let (sin, cos) = (TAU * (source.delay_s * source.bpm / 60.0).clamp(0.0, 0.25)).sin_cos();
    let centred = 2.0 * source.wave - 1.0;
    // A pause is not part of a sine, and must stay at the top or the bottom.
    let gain = cos + (1.0 - cos) * ramp(source.flow.abs(), 0.5, 0.0);
    Estimate { wave: (0.5 + 0.5 * (centred * gain + source.flow * sin)).clamp(0.0, 1.0), ..source }
}
