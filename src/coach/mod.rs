//! Commands and the detected breath in; a guide to breathe by, and how well it is followed, out.
//!
//! The pacer is a phase accumulator over a technique's timing, and a sequencer runs the steps of a routine. The match is a
//! running Pearson correlation, and the sweep fits a sine to the heart rate by least squares. The detectors are given only
//! the rhythm, never the guide's place in it.

mod game;
mod matching;
mod pacer;
mod routine;
mod sequencer;
mod session;
mod settings;
mod sweep;
mod technique;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::breath::{MAX_BPM, Phase, Rhythm};
use crate::dsp::ease;
use game::Game;
use routine::Activity;
pub use routine::Routine;
pub use sequencer::OpenHold;
use sequencer::Sequencer;
use session::Session;
pub use settings::CoachSettings;
use technique::Technique;

const OFF_NAME: &str = "off";
/// A sweep is refused after this long without a heartbeat, rather than fail ten minutes later.
const HEART_TIMEOUT_S: f32 = 10.0;
const MAX_MINUTES: f32 = 1440.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PacerCommand {
    Start(String),
    /// Measures free breathing, then keeps the technique's ratio at that pace.
    Personal(String),
    Stop,
    Bpm(f32),
    Glide(f32),
    Sweep,
    UseResonance,
    /// How long the running pacer and the later ones last; 0 for no end.
    Minutes(f32),
}

/// The person's breath, as far as the coach reads it.
#[derive(Clone, Copy, Debug, Default)]
pub struct ObservedBreath {
    pub phase: Phase,
    pub wave: f32,
    pub bpm: f32,
    pub confidence: f32,
}

/// The values of `/pacer/*` and `/game/*`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Guide {
    /// 0 off, 1 measuring free breathing, 2 prep exhale, 3 guiding, 4 sweeping.
    pub state: u8,
    pub phase: Phase,
    pub wave: f32,
    pub bpm: f32,
    pub matching: f32,
    pub left_s: f32,
    /// The routine's step, from 1; 0 if none runs.
    pub step: usize,
    pub sweep_progress: f32,
    pub resonance_bpm: f32,
    pub wind: f32,
    pub acceleration: f32,
    pub speed: f32,
    pub distance_m: f32,
}

#[derive(Clone)]
pub struct Coach {
    settings: CoachSettings,
    session: Option<Session>,
    /// While it runs, the session is that of its step. Free breathing has none.
    routine: Option<Sequencer>,
    name: Arc<str>,
    off_name: Arc<str>,
    game: Game,
    /// The gap that a start or stop left in the wave; it fades so that the wave never jumps.
    wave_gap: f32,
    sweep_progress: f32,
    resonance_bpm: Option<f32>,
    since_beat_s: f32,
    length_s: Option<f64>,
    /// Since the start, or since the length was set.
    elapsed_s: f64,
}

impl Coach {
    pub fn new(settings: &CoachSettings) -> Self {
        Self {
            settings: settings.clone(),
            session: None,
            routine: None,
            name: OFF_NAME.into(),
            off_name: OFF_NAME.into(),
            game: Game::default(),
            wave_gap: 0.0,
            sweep_progress: 0.0,
            resonance_bpm: None,
            since_beat_s: HEART_TIMEOUT_S,
            length_s: None,
            elapsed_s: 0.0,
        }
    }

    /// Stops guiding and forgets the person. The guide's wave glides on from where it is.
    pub fn reset(&mut self) {
        *self = Self { wave_gap: self.guide().wave, ..Self::new(&self.settings) };
    }

    /// Somebody new has come. The pacer goes on, but all that was measured or scored starts again.
    pub fn start_visit(&mut self) {
        let wave = self.guide().wave;
        self.session.iter_mut().for_each(Session::start_visit);
        self.routine.iter_mut().for_each(Sequencer::start_visit);
        self.game.restart();
        (self.sweep_progress, self.resonance_bpm) = (0.0, None);
        self.glide_from(wave);
    }

    fn glide_from(&mut self, wave: f32) {
        self.wave_gap = wave - self.session.as_ref().map_or(0.0, |session| session.pose().1);
    }

    /// A running pacer goes on as it is; the settings hold from the next command.
    pub fn apply_settings(&mut self, settings: &CoachSettings) {
        self.settings = settings.clone();
    }

    /// A refused command changes nothing.
    pub fn handle_command(&mut self, command: &PacerCommand) -> Result<(), String> {
        let wave = self.guide().wave;
        match command {
            PacerCommand::Start(name) => self.start_named(name, self.settings.personal_tempo)?,
            PacerCommand::Personal(name) => self.start_named(name, true)?,
            PacerCommand::Stop => (self.session, self.routine) = (None, None),
            PacerCommand::Bpm(bpm) => self.tunable()?.set_bpm(checked_bpm(*bpm)?),
            PacerCommand::Glide(bpm) => {
                let glide_s = self.settings.glide_s;
                self.tunable()?.glide_to(checked_bpm(*bpm)?, glide_s);
            }
            PacerCommand::Minutes(minutes) => {
                if !(0.0..=MAX_MINUTES).contains(minutes) {
                    return Err(format!(
                        "the pacer can run for up to {MAX_MINUTES} minutes, or 0 for no end"
                    ));
                }
                (self.length_s, self.elapsed_s) = ((*minutes > 0.0).then(|| 60.0 * f64::from(*minutes)), 0.0);
            }
            PacerCommand::Sweep => {
                if self.since_beat_s >= HEART_TIMEOUT_S {
                    return Err(
                        "the sweep needs well-timed heartbeats; lie still with the phone on the breastbone until the variability shows, or put on a heart strap and choose it in the monitor or with --heart auto".into(),
                    );
                }
                let technique = Technique::coherence();
                self.start(&technique.name, Some(Session::sweeping(&technique, self.settings.sweep_step_s)));
            }
            PacerCommand::UseResonance => {
                let bpm = self
                    .resonance_bpm
                    .ok_or("no resonance rate is known; press Sweep in the monitor or send /pacer/sweep, and follow it")?;
                let technique = Technique::coherence();
                if self.tunable().is_err() {
                    self.start(&technique.name, Some(Session::new(&technique)));
                }
                self.tunable()?.set_bpm(bpm);
            }
        }
        self.glide_from(wave);
        Ok(())
    }

    /// A routine has its own tempos, so it is never personal.
    fn start_named(&mut self, name: &str, is_personal: bool) -> Result<(), String> {
        if let Some(routine) = self.settings.routine(name) {
            let sequencer = Sequencer::new(&routine.name, routine.activities(&self.settings)?);
            self.start(sequencer.activity().name(), sequencer.session(None));
            self.routine = Some(sequencer);
            return Ok(());
        }
        let technique = self.settings.technique(name).map_err(|unknown| {
            let routines: Vec<_> = self.settings.all_routines().into_iter().map(|own| own.name).collect();
            format!("{unknown}, or one of the routines {}", routines.join(", "))
        })?;
        let mut session = Session::new(&technique);
        if is_personal {
            session.measure_first(&self.settings);
        }
        self.start(&technique.name, Some(session));
        Ok(())
    }

    fn start(&mut self, name: &str, session: Option<Session>) {
        (self.name, self.session, self.routine) = (name.into(), session, None);
        (self.sweep_progress, self.elapsed_s) = (0.0, 0.0);
        self.game.restart();
    }

    fn tunable(&mut self) -> Result<&mut Session, &'static str> {
        if !self.has_tempo() {
            return Err("this step of the routine has no tempo; wait for the next, or start a technique");
        }
        match &mut self.session {
            None => {
                Err("the pacer is not running; press Start in the monitor, or send /pacer/start coherence")
            }
            Some(session) if session.sweep().is_some() => {
                Err("the sweep sets its own rate; wait for its end, or start a technique")
            }
            Some(session) => Ok(session),
        }
    }

    /// False in a routine's holds and free breathing.
    fn has_tempo(&self) -> bool {
        self.routine.as_ref().is_none_or(|routine| matches!(routine.activity(), Activity::Paced { .. }))
    }

    /// Takes each accepted interval, however late.
    pub fn handle_rr(&mut self, rr_ms: f32) {
        if (200.0..=3000.0).contains(&rr_ms) {
            self.since_beat_s = 0.0;
            if let Some(session) = &mut self.session {
                session.handle_rr(rr_ms);
            }
        }
    }

    pub fn step(&mut self, dt_s: f32, breath: &ObservedBreath) {
        if !(dt_s > 0.0 && dt_s.is_finite()) {
            return;
        }
        self.since_beat_s = (self.since_beat_s + dt_s).min(HEART_TIMEOUT_S);
        ease(&mut self.wave_gap, 0.0, dt_s, 0.25);
        self.step_session(dt_s, breath);
        let Some(routine) = &mut self.routine else { return };
        if routine.step(dt_s, self.session.as_ref(), breath) {
            self.next_routine_step();
        }
    }

    fn next_routine_step(&mut self) {
        let (wave, before) = (self.guide().wave, self.session.take());
        self.routine.take_if(|routine| !routine.advance());
        if let Some(routine) = &self.routine {
            (self.name, self.session) = (routine.activity().name().into(), routine.session(before.as_ref()));
        }
        self.glide_from(wave);
    }

    /// The routine's hold, while it waits for the next breath. The caller ends it, since a class goes on together.
    pub fn open_hold(&self) -> Option<OpenHold> {
        self.routine.as_ref()?.open_hold()
    }

    pub fn end_hold(&mut self) {
        self.routine.iter_mut().for_each(Sequencer::end_hold);
        self.session.iter_mut().for_each(Session::skip_pause);
    }

    fn step_session(&mut self, dt_s: f32, breath: &ObservedBreath) {
        let Some(session) = &mut self.session else { return self.game.idle(dt_s) };
        let phase_before = session.pose().0;
        self.wave_gap += session.step(dt_s, breath);
        self.elapsed_s += f64::from(dt_s);
        let is_between_breaths = match session.pose().0 {
            Phase::Inhale => phase_before != Phase::Inhale,
            phase => phase == Phase::Unknown,
        };
        match session.rhythm().filter(|_| session.is_guiding()) {
            Some(rhythm) => {
                let done = if is_seen(breath) { breath.phase } else { Phase::Unknown };
                self.game.step(dt_s, &rhythm, session.pose().0, done);
            }
            None => self.game.idle(dt_s),
        }
        if let Some(sweep) = session.sweep() {
            self.sweep_progress = sweep.progress();
            if sweep.bpm().is_none() {
                self.resonance_bpm = sweep.resonance_bpm();
                self.session = None;
            }
        } else if is_between_breaths
            && self.routine.is_none()
            && self.length_s.is_some_and(|length_s| self.elapsed_s >= length_s)
        {
            self.session = None;
        }
    }

    /// The breath under way is finished first, so the last second may be a long one. A sweep has its own length,
    /// and a routine gives that of its step.
    fn left_s(&self) -> Option<f32> {
        let left_s = match (&self.routine, &self.session) {
            (Some(routine), session) => routine.left_s(session.as_ref())?,
            (None, Some(session)) if session.sweep().is_none() => self.length_s? - self.elapsed_s,
            _ => return None,
        };
        Some(left_s.ceil().max(1.0) as f32)
    }

    pub fn guide(&self) -> Guide {
        let (phase, wave) = self.session.as_ref().map(Session::pose).unwrap_or_default();
        // Whoever has ended their hold breathes freely until the others have too.
        let session =
            self.session.as_ref().filter(|_| self.open_hold().is_none_or(|hold| !hold.has_breathed));
        let paced = session.filter(|_| self.has_tempo());
        Guide {
            state: session.map_or(self.routine.is_some().into(), Session::state),
            phase: session.map_or(Phase::Unknown, |_| phase),
            wave: (wave + self.wave_gap).clamp(0.0, 1.0),
            bpm: paced.map_or(0.0, Session::bpm),
            matching: paced.map_or(0.0, Session::matching),
            step: self.routine.as_ref().map_or(0, Sequencer::number),
            left_s: self.left_s().unwrap_or(0.0),
            sweep_progress: self.sweep_progress,
            resonance_bpm: self.resonance_bpm.unwrap_or(0.0),
            wind: self.game.wind,
            acceleration: self.game.acceleration,
            speed: self.game.speed,
            distance_m: self.game.distance_m as f32,
        }
    }

    pub fn name(&self) -> &Arc<str> {
        if self.session.is_some() || self.routine.is_some() { &self.name } else { &self.off_name }
    }

    pub fn routine_name(&self) -> &Arc<str> {
        self.routine.as_ref().map_or(&self.off_name, |routine| &routine.name)
    }

    /// The timing being asked for; `None` when stopped and while free breathing is measured.
    pub fn rhythm(&self) -> Option<Rhythm> {
        self.session.as_ref()?.rhythm()
    }

    /// True once as the prep exhale begins.
    pub fn take_sync(&mut self) -> bool {
        self.session.as_mut().is_some_and(Session::take_sync)
    }
}

fn checked_bpm(bpm: f32) -> Result<f32, String> {
    if (1.0..=MAX_BPM).contains(&bpm) {
        Ok(bpm)
    } else {
        Err(format!("the pacer's rate must be from 1 to {MAX_BPM} breaths a minute, not {bpm}"))
    }
}

/// Whether the breath is known well enough to give credit for it.
fn is_seen(breath: &ObservedBreath) -> bool {
    breath.phase != Phase::Unknown && breath.confidence >= 0.2
}

#[cfg(test)]
mod tests;
