//! One run of the pacer: measuring, prep exhale, guiding.

use super::CoachSettings;
use super::ObservedBreath;
use super::matching::Matching;
use super::pacer::{Pacer, swell};
use super::sweep::Sweep;
use super::technique::Technique;
use crate::breath::{MIN_BPM, Phase, Rhythm};
use crate::dsp::History;

const PREP_S: f32 = 3.0;
/// The prep exhale empties lungs that are taken to be this full.
const PREP_WAVE: f32 = 0.5;
const MEASURE_CONFIDENCE: f32 = 0.4;
/// A faster rate is panting, and no tempo to start from.
const MAX_MEASURED_BPM: f32 = 60.0;
const MEASURE_READINGS: usize = 20;

/// Collects the rate of free breathing. Only time with a clear breath counts.
#[derive(Clone)]
pub struct FreeRate {
    rates_bpm: History<MEASURE_READINGS>,
    between_readings_s: f32,
    since_reading_s: f32,
}

impl FreeRate {
    pub fn new(between_readings_s: f32) -> Self {
        Self { rates_bpm: History::default(), between_readings_s, since_reading_s: 0.0 }
    }

    pub fn median_bpm(&self) -> Option<f32> {
        self.rates_bpm.quantile(0.5)
    }

    /// Returns the median once there are enough readings.
    pub fn step(&mut self, dt_s: f32, breath: &ObservedBreath) -> Option<f32> {
        if breath.confidence >= MEASURE_CONFIDENCE && (MIN_BPM..=MAX_MEASURED_BPM).contains(&breath.bpm) {
            self.since_reading_s += dt_s;
            if self.since_reading_s >= self.between_readings_s {
                self.since_reading_s = 0.0;
                self.rates_bpm.push(breath.bpm);
            }
        }
        (self.rates_bpm.len() == MEASURE_READINGS).then(|| self.median_bpm())?
    }
}

/// The first stage of a pacer at a personal tempo. It waits for someone to arrive.
#[derive(Clone)]
struct TempoMeasurement {
    rate: FreeRate,
    /// The rate to glide to afterwards, and the time to take.
    glide: Option<(f32, f32)>,
}

#[derive(Clone)]
pub struct Session {
    /// The stages run in the order of these fields.
    measure: Option<TempoMeasurement>,
    prep_left_s: f32,
    pacer: Pacer,
    sweep: Option<Sweep>,
    matching: Matching,
    /// The guided breaths that are over, and whether the last step ended one.
    breaths: u32,
    has_breath_ended: bool,
    owes_sync: bool,
    /// The measuring that the next person gets, while the tempo is a personal one.
    next_measure: Option<TempoMeasurement>,
}

impl Session {
    pub fn new(technique: &Technique) -> Self {
        Self {
            measure: None,
            prep_left_s: if technique.has_prep() { PREP_S } else { 0.0 },
            pacer: Pacer::new(technique.rhythm()),
            sweep: None,
            matching: Matching::default(),
            breaths: 0,
            has_breath_ended: false,
            owes_sync: technique.has_prep(),
            next_measure: None,
        }
    }

    pub fn sweeping(technique: &Technique, step_s: f32) -> Self {
        let mut session = Self { sweep: Some(Sweep::new(step_s)), ..Self::new(technique) };
        session.follow_sweep();
        session
    }

    pub fn measure_first(&mut self, settings: &CoachSettings) {
        self.measure = Some(TempoMeasurement {
            rate: FreeRate::new(settings.measure_s / MEASURE_READINGS as f32),
            glide: (settings.target_bpm > 0.0).then_some((settings.target_bpm, settings.glide_s)),
        });
        self.next_measure = self.measure.clone();
    }

    /// For lungs that the pacer before has left empty.
    pub fn skip_prep(&mut self) {
        (self.prep_left_s, self.owes_sync) = (0.0, false);
    }

    pub fn skip_to_rest(&mut self) {
        self.pacer.skip_to_rest();
    }

    pub fn skip_pause(&mut self) {
        self.pacer.skip_pause();
    }

    pub fn breaths(&self) -> u32 {
        self.breaths
    }

    pub fn has_breath_ended(&self) -> bool {
        self.has_breath_ended
    }

    /// Until this many breaths are over, at the present tempo.
    pub fn time_to_breath_s(&self, breaths: u32) -> f64 {
        let left = f64::from(breaths) - f64::from(self.breaths) - self.pacer.position();
        left * 60.0 / f64::from(self.pacer.bpm())
    }

    pub fn start_visit(&mut self) {
        (self.measure, self.matching) = (self.next_measure.clone(), Matching::default());
        self.sweep.iter_mut().for_each(Sweep::restart);
        self.follow_sweep();
    }

    /// A given rate makes measuring needless, and ends it.
    pub fn set_bpm(&mut self, bpm: f32) {
        (self.measure, self.next_measure) = (None, None);
        self.pacer.set_bpm(bpm);
    }

    /// While measuring, the glide waits for the rate that it will start from.
    pub fn glide_to(&mut self, bpm: f32, length_s: f32) {
        self.next_measure.iter_mut().for_each(|measure| measure.glide = Some((bpm, length_s)));
        match &mut self.measure {
            Some(measure) => measure.glide = Some((bpm, length_s)),
            None => self.pacer.glide_to(bpm, length_s),
        }
    }

    pub fn handle_rr(&mut self, rr_ms: f32) {
        if let Some(sweep) = &mut self.sweep {
            sweep.handle_rr(rr_ms);
        }
    }

    /// Returns how far the wave dropped at a change of stage, for the caller to smooth over.
    pub fn step(&mut self, dt_s: f32, breath: &ObservedBreath) -> f32 {
        if let Some(measure) = &mut self.measure {
            if let Some(free_bpm) = measure.rate.step(dt_s, breath) {
                let glide = measure.glide;
                self.measure = None;
                self.pacer.set_bpm(free_bpm);
                if let Some((bpm, length_s)) = glide {
                    self.pacer.glide_to(bpm, length_s);
                }
                return -self.pose().1;
            }
        } else if self.prep_left_s > 0.0 {
            self.prep_left_s -= dt_s;
        } else {
            self.has_breath_ended = self.pacer.step(dt_s);
            self.breaths = self.breaths.saturating_add(self.has_breath_ended.into());
            self.matching.step(dt_s, &self.pacer, breath);
            if let Some(sweep) = &mut self.sweep {
                sweep.step(dt_s, self.has_breath_ended, breath);
            }
            self.follow_sweep();
        }
        0.0
    }

    fn follow_sweep(&mut self) {
        if let Some(bpm) = self.sweep.as_ref().and_then(Sweep::bpm) {
            self.pacer.set_bpm(bpm);
        }
    }

    pub fn is_guiding(&self) -> bool {
        self.measure.is_none() && self.prep_left_s <= 0.0
    }

    /// As `Guide::state`.
    pub fn state(&self) -> u8 {
        match (&self.measure, &self.sweep) {
            (Some(_), _) => 1,
            _ if !self.is_guiding() => 2,
            (_, None) => 3,
            (_, Some(_)) => 4,
        }
    }

    pub fn pose(&self) -> (Phase, f32) {
        if self.measure.is_some() {
            (Phase::Unknown, 0.0)
        } else if self.is_guiding() {
            self.pacer.pose(0.0)
        } else {
            (Phase::Exhale, PREP_WAVE * swell(self.prep_left_s / PREP_S))
        }
    }

    pub fn bpm(&self) -> f32 {
        if self.measure.is_some() { 0.0 } else { self.pacer.bpm() }
    }

    pub fn rhythm(&self) -> Option<Rhythm> {
        self.measure.is_none().then(|| self.pacer.rhythm())
    }

    pub fn matching(&self) -> f32 {
        self.matching.value()
    }

    pub fn sweep(&self) -> Option<&Sweep> {
        self.sweep.as_ref()
    }

    pub fn take_sync(&mut self) -> bool {
        self.measure.is_none() && std::mem::take(&mut self.owes_sync)
    }
}
