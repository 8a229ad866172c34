//! Breath from a belt, or any other sensor with one number that rises as the lungs fill.

mod fit;
mod stream;
mod swing;

use crate::breath::{
    BodyEvidence, BreathSensor, Direction, Estimate, MAX_HOLD_S, Phase, SourceState, Turns, bpm_of,
};
use crate::dsp::ramp;
use fit::{DEEPEST, FRAME_S, Fit, LEAVING_S, SLOW_SWING_S, Upset};
use stream::Stream;
use swing::Swing;

const STEP_S: f32 = 0.01;
const SMOOTHING_S: f32 = 0.05;
/// The contract says that up is in; some belts are wired otherwise.
const UPRIGHT: f32 = 0.98;
/// The search is called off as silence after this long with nothing but noise.
const SEARCH_S: f32 = 5.0;

/// A belt that is only being tightened shows breath again within this time.
const OFF_THE_BODY: BodyEvidence = BodyEvidence { chance: 0.0, may_hide_s: LEAVING_S + 1.0 };

#[derive(Default)]
pub struct Belt {
    stream: Stream,
    /// None until the first reading.
    curve: Option<Curve>,
    wearing: Wearing,
    estimate: Estimate,
}

struct Curve {
    latest: f64,
    smooth: f64,
    frame_s: f32,
    fit: Fit,
}

/// All that is learnt while the belt lies in one place on one person.
struct Wearing {
    age_s: f32,
    swing: Swing,
    /// The belt's path in breaths, which goes on where the wave is at the end of a growing range.
    path: f32,
    turns: Turns,
    usual_size: Option<f32>,
    depth: f32,
    /// Since the last turn that showed a body.
    since_breath_s: Option<f32>,
}

impl Default for Wearing {
    fn default() -> Self {
        Self {
            age_s: 0.0,
            swing: Swing::default(),
            path: 0.0,
            turns: Turns::new(0.15..=0.25),
            usual_size: None,
            depth: 0.5,
            since_breath_s: None,
        }
    }
}

impl Belt {
    pub fn handle_sample(&mut self, value: f32) {
        // Beyond any converter's counts.
        if value.abs() < 1e12 {
            self.stream.push(value);
        }
    }

    fn follow(&mut self) -> Option<Estimate> {
        let free_step =
            self.curve.as_ref().filter(|c| c.fit.is_worn()).map_or(0.0, |c| 0.5 * c.fit.range().size());
        if let Some(latest) = self.stream.step(STEP_S, free_step) {
            // No body or buckle moves so far between two readings: the sensor has woken up, or has failed.
            if self
                .curve
                .take_if(|curve| self.stream.take_jump() > DEEPEST * curve.fit.range().size())
                .is_some()
            {
                self.wearing = Wearing::default();
            }
            let new = || Curve { latest, smooth: latest, frame_s: 0.0, fit: Fit::new(latest as f32) };
            self.curve.get_or_insert_with(new).latest = latest;
        }
        let Curve { latest, smooth, frame_s, fit } = self.curve.as_mut()?;
        if self.stream.is_lost() {
            // The belt is most likely where it was, but the breaths in the gap went uncounted.
            self.wearing.turns = Wearing::default().turns;
            return Some(Estimate::only(SourceState::Lost));
        }
        let rise = (*latest - *smooth) * f64::from(STEP_S / (SMOOTHING_S + 0.5 * STEP_S));
        *smooth += rise;
        let value = *smooth as f32;
        fit.follow(STEP_S, value);
        *frame_s += STEP_S;
        if *frame_s > FRAME_S - 0.5 * STEP_S {
            *frame_s = 0.0;
            match fit.handle_frame(value, self.stream.resolution() as f32) {
                Some(Upset::Moved) => self.wearing = Wearing::default(),
                Some(Upset::Shrunk) => self.wearing.turns = Wearing::default().turns,
                None => {}
            }
        }
        let estimate = self.wearing.step(fit, value, rise as f32);
        Some(Estimate { delay_s: self.stream.delay_s(), ..estimate }.fading(self.stream.overdue_s()))
    }
}

impl BreathSensor for Belt {
    fn step(&mut self, _: f64) {
        self.estimate = self.follow().unwrap_or_default();
    }

    /// Off until its first sample.
    fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// A belt that was taken off has begun afresh already, and may be on its way to the next person.
    fn forget_person(&mut self) {
        if self.curve.as_ref().is_some_and(|curve| curve.fit.is_worn()) {
            self.reset();
        }
    }

    fn reset(&mut self) {
        self.curve.iter_mut().for_each(|curve| curve.fit.forget_wearer());
        self.wearing = Wearing::default();
    }
}

impl Wearing {
    fn step(&mut self, fit: &mut Fit, value: f32, rise: f32) -> Estimate {
        self.age_s += STEP_S;
        self.since_breath_s = self.since_breath_s.map(|since_s| since_s + STEP_S);
        if self.turns.since_turn_s() > MAX_HOLD_S {
            fit.forget_wearer();
            *self = Self { age_s: SEARCH_S, ..Self::default() };
        }
        let (clarity, range, placed_s) = (fit.clarity(), fit.range(), self.age_s);
        if clarity == 0.0 || range.size() <= 0.0 {
            *self = Self { age_s: self.age_s, ..Self::default() };
            let state = if self.age_s < SEARCH_S { SourceState::Searching } else { SourceState::Silent };
            return Estimate { placed_s, body: OFF_THE_BODY, ..Estimate::only(state) };
        }
        self.follow_turns(fit, value, (rise / range.size()).clamp(-1.0, 1.0));
        let period = self.turns.period();
        let wave = Estimate {
            has_wave: true,
            wave: ramp(value, range.low, range.high),
            wave_error: 0.04 + 0.2 * (1.0 - clarity) + 0.1 * f32::from(!fit.is_worn()),
            flow: (self.swing.slope_per_s * period.usual_s().unwrap_or(4.0) / 3.4).clamp(-1.0, 1.0),
            depth: self.depth,
            direction: Direction::Known(UPRIGHT),
            body: BodyEvidence { chance: BodyEvidence::PERHAPS, ..OFF_THE_BODY },
            placed_s,
            ..Estimate::only(SourceState::Searching)
        };
        let Some(since_breath_s) = self.since_breath_s else { return wave };
        // Belts are what the other sensors are calibrated against, so these chances have no reference.
        let chance = clarity * if fit.is_worn() { 0.8 + 0.18 * period.regularity() } else { 0.7 };
        let phase = self.turns.phase();
        // Until the belt is known to be worn, quick swings are a fumble with the buckle.
        let period_s = period.mean_s().filter(|&period_s| fit.is_worn() || period_s > 2.0 * SLOW_SWING_S);
        let bpm = if phase == Phase::Unknown { 0.0 } else { bpm_of(period_s) };
        Estimate {
            state: SourceState::Live,
            phase,
            phase_chance: chance,
            bpm,
            rate_chance: if bpm > 0.0 { chance } else { 0.0 },
            body: match (since_breath_s < 1.0, fit.is_worn()) {
                (has_breathed, true) => {
                    BodyEvidence { chance: f32::from(has_breathed), may_hide_s: MAX_HOLD_S }
                }
                (true, false) => BodyEvidence { chance: 1.0, ..OFF_THE_BODY },
                (false, false) => wave.body,
            },
            ..wave
        }
    }

    fn follow_turns(&mut self, fit: &mut Fit, value: f32, rise: f32) {
        self.path += rise;
        let heading = self.swing.step(STEP_S, rise);
        if self.turns.step(STEP_S, self.path, heading).is_none() {
            return;
        }
        let (size, shows_a_body) = fit.handle_turn(value);
        if shows_a_body {
            self.since_breath_s = Some(0.0);
        }
        if fit.is_worn() {
            let usual_size = self.usual_size.get_or_insert(size);
            // The usual breath is the mean of about the last ten.
            *usual_size += 0.05 * (size - *usual_size);
            self.depth = size / (size + *usual_size + f32::MIN_POSITIVE);
        }
    }
}

#[cfg(test)]
mod tests;
