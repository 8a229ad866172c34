//! Follows one person's phase, period and wave through the frames of evidence, and keeps all that is learnt about them.

use super::blow::BlowDetector;
use super::evidence::{Evidence, FRAME_S, FilterTuning};
use super::features::Features;
use super::filter::PhaseFilter;
use super::periodicity::Periodicity;
use super::rhythm_prior::RhythmPrior;
use super::talker::TalkerPresence;
use super::timbres::TimbreDiscriminant;
use super::wave::WaveSynthesiser;
use crate::breath::{Phase, Rhythm};
use crate::dsp::ease;
use crate::dsp::network::sigmoid;

/// How long a talker's inhale is heard for.
const TALKER_INHALE_S: f32 = 0.25;
/// The chance of breath that the filter is given for a sound that is presumed to be one.
const PRESUMED_CHANCE: f32 = 0.95;
/// The model says little of the direction of a sound that it doubts. What is loud enough to be presumed is mostly an exhale.
const UNFAMILIAR_LOG_ODDS: f32 = -1.0;
/// With less agreement than this, the phases are too unsure to be counted on for the rate.
const MIN_COUNTABLE_AGREEMENT: f32 = 0.85;

pub struct PhaseTracker {
    pub features: Features,
    filter: PhaseFilter,
    pub rhythm_prior: RhythmPrior,
    pub talker: TalkerPresence,
    pub periodicity: Periodicity,
    pub timbres: TimbreDiscriminant,
    /// The phase by a sure belt or phone.
    pub sensed: Phase,
    pub wave: WaveSynthesiser,
    pub blow: BlowDetector,
    pub heard_s: f32,
    /// A sound has outlasted any breath, and is ignored until it ends.
    is_continuous_noise: bool,
    /// How well the evidence has borne out the phases over the last second or two, 0 to 1.
    pub agreement: f32,
    /// The same over several breaths.
    usual_agreement: f32,
    /// How far from doubt the evidence of the last seconds has been, 0.5 to 1.
    pub certainty: f32,
}

impl PhaseTracker {
    pub fn new(tuning: FilterTuning, rhythm: Option<Rhythm>) -> Self {
        Self {
            features: Features::default(),
            filter: PhaseFilter::new(tuning),
            rhythm_prior: RhythmPrior::new(tuning, rhythm),
            talker: TalkerPresence::default(),
            periodicity: Periodicity::default(),
            timbres: TimbreDiscriminant::new(tuning.uses_envelope),
            sensed: Phase::Unknown,
            wave: WaveSynthesiser::default(),
            blow: BlowDetector::default(),
            heard_s: 0.0,
            is_continuous_noise: false,
            agreement: 0.5,
            usual_agreement: 1.0,
            certainty: 0.9,
        }
    }

    pub fn lose_rhythm(&mut self, tuning: FilterTuning) {
        (self.filter, self.rhythm_prior, self.agreement) =
            (PhaseFilter::new(tuning), RhythmPrior::new(tuning, self.rhythm_prior.rhythm), 0.5);
    }

    /// `masking` is how far the room covers the breath, from 0 to 1.
    pub fn step(&mut self, mut evidence: Evidence, tuning: FilterTuning, masking: f32) {
        self.periodicity.step(&self.features, evidence.breath);
        ease(&mut self.certainty, evidence.breath.max(1.0 - evidence.breath), FRAME_S, 3.0);
        self.is_continuous_noise &= evidence.breath > 0.4;
        evidence.breath *= f32::from(!self.is_continuous_noise);
        self.talker.step(&evidence, self.rhythm_prior.phase(), self.rhythm_prior.period().regularity());
        let (voice, is_talking) = (self.talker.voice(), self.talker.is_talking());
        let mut prior = self.rhythm_prior.prior(evidence.valley, is_talking);
        prior.breath_log_odds += self.talker.after_phrase_log_odds();
        let is_unfamiliar = evidence.is_presumed && evidence.breath < 0.5;
        let model_log_odds = evidence.inhale_log_odds + UNFAMILIAR_LOG_ODDS * f32::from(is_unfamiliar);
        evidence.inhale_log_odds =
            if is_talking { model_log_odds } else { self.timbres.inhale_log_odds(model_log_odds, masking) };
        let breath =
            if evidence.is_presumed { evidence.breath.max(PRESUMED_CHANCE) } else { evidence.breath };
        let phase = self.filter.step(&Evidence { breath, ..evidence }, voice, &prior);
        self.rhythm_prior.follow(phase, is_talking);
        self.follow_agreement(&evidence, phase, voice);
        let is_breath = phase.is_active() && voice < 0.5 && breath > 0.3;
        self.timbres.follow(
            if is_breath { phase } else { Phase::Unknown },
            self.features.level_db(),
            model_log_odds,
            self.sensed,
        );
        self.rhythm_prior.requested().into_iter().for_each(|direction| self.timbres.expect(direction));
        self.blow.step(evidence.level_db, is_breath, is_breath && phase == Phase::Exhale);
        if self.rhythm_prior.is_overlong() && !(is_talking && phase == Phase::Exhale) {
            self.lose_rhythm(tuning);
            self.is_continuous_noise = phase.is_active();
        }
        let phase = self.rhythm_prior.phase();
        let talker_inhale_s = (is_talking && phase == Phase::Inhale).then_some(TALKER_INHALE_S);
        self.wave.step(phase, evidence.level_db, talker_inhale_s.or(self.rhythm_prior.expected_s(phase)));
        self.heard_s += FRAME_S;
    }

    fn follow_agreement(&mut self, evidence: &Evidence, phase: Phase, voice: f32) {
        let inhale = sigmoid(evidence.inhale_log_odds);
        let (agreement, memory_s) = match phase {
            Phase::Inhale => (evidence.breath * inhale, 0.4),
            Phase::Exhale => ((evidence.breath * (1.0 - inhale)).max(voice), 0.4),
            // A pause is easy to be sure of, but does not make the breaths around it any surer.
            _ => ((1.0 - evidence.breath).min(self.agreement), 6.0),
        };
        ease(&mut self.agreement, agreement, FRAME_S, memory_s);
        ease(&mut self.usual_agreement, self.agreement, FRAME_S, 8.0);
    }

    pub fn period_s(&self) -> Option<f32> {
        let period = self.rhythm_prior.period();
        if self.talker.is_talking() {
            period.mean_s()
        } else {
            self.periodicity.reconcile(
                period.confirmed_s(),
                period.regularity(),
                self.usual_agreement > MIN_COUNTABLE_AGREEMENT,
            )
        }
    }
}
