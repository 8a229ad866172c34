//! One person's inputs in, their frame out. It hands each input to its sensor, and then steps fusion, presence and the coach.

mod publish;
mod visit;

use std::sync::Arc;

use visit::Visit;

use super::fusion::Breath;
use super::presence::PresenceChange;
use super::signals::Signal;
use super::source::{PerSource, Source};
use super::{Control, Frame, Input, Name, PersonSettings, STEP_S, STRAP_SENSOR, Settings, phone_number};
use crate::breath::{BreathSensor, Estimate, Phase};
use crate::coach::{Coach, ObservedBreath};
use crate::sense::acoustic::{Acoustic, Weights};
use crate::sense::heart::Heart;
use crate::sense::motion::Motion;
use crate::sense::voice::{BodyRates, Voice};
use crate::wire::MotionSample;

/// A strap's accelerometer stands in once the phone has been quiet for this long.
const PHONE_PRECEDENCE_S: f64 = 2.0;

#[derive(Clone, Copy)]
struct LastMotion {
    sensor: u32,
    arrived_s: f64,
    g: [f32; 3],
}

pub struct Person {
    configured: PersonSettings,
    /// As configured, and with the sources that a phone has brought since.
    expected: PersonSettings,
    shown_name: Name,
    /// In a replay, what was sent. It stands in for the sensors.
    played: Option<Box<Frame>>,
    /// In a replay, whether the pacer has been taken over by a live control.
    is_coached_live: bool,
    settings: Settings,
    weights: Arc<Weights>,
    visit: Visit,
    /// The phone that last sent for this person; 0 before any has.
    phone: u32,
    last_motion: Option<LastMotion>,
    /// What was counted by detectors, or by an engine, that have since been replaced.
    earlier: Frame,
    battery: f32,
    pub coach: Coach,
    /// The phases and the counts whose change is sent at once.
    last_urgent_values: ([Phase; 2], [u32; 7]),
}

impl Person {
    pub fn new(expected: &PersonSettings, settings: &Settings, weights: &Arc<Weights>, coach: Coach) -> Self {
        let mut person = Self {
            configured: expected.clone(),
            expected: expected.clone(),
            shown_name: if expected.guest { Name::default() } else { expected.name.clone() },
            played: None,
            is_coached_live: false,
            settings: settings.clone(),
            weights: Arc::clone(weights),
            visit: Visit::new(expected, settings, weights),
            phone: 0,
            last_motion: None,
            earlier: Frame::default(),
            battery: 0.0,
            coach,
            last_urgent_values: Default::default(),
        };
        person.apply_settings(expected, settings, weights);
        person
    }

    /// The same place with nothing learnt. The counters carry on from `last`, so that no patch fires.
    pub fn fresh_copy(&self, last: &Frame, coach: Coach) -> Self {
        Self { earlier: last.clone(), ..Self::new(&self.configured, &self.settings, &self.weights, coach) }
    }

    /// The inputs that tell a new engine who this is.
    pub fn identity_inputs(&self) -> impl Iterator<Item = Input> + use<> {
        let phone = (self.phone != 0).then_some(Input::Phone(self.phone));
        phone.into_iter().chain(self.expected.guest.then(|| Input::Named(Arc::clone(&self.shown_name))))
    }

    pub fn is_empty_seat(&self) -> bool {
        self.expected.guest && !self.expected.mic && !self.expected.motion
    }

    /// A counter that steps back, as a loop starts again, carries on instead.
    pub fn play(&mut self, frame: &Frame) {
        let played = self.played.get_or_insert_with(|| {
            self.earlier = Frame::default();
            Box::default()
        });
        for counter in Signal::counters() {
            self.earlier.add_count(counter, (played.number(counter) - frame.number(counter)).max(0.0) as u32);
        }
        (**played).clone_from(frame);
    }

    pub fn apply_settings(&mut self, expected: &PersonSettings, settings: &Settings, weights: &Arc<Weights>) {
        if settings.acoustic != self.settings.acoustic || !Arc::ptr_eq(weights, &self.weights) {
            self.visit.audio.acoustic = Acoustic::new(&settings.acoustic, Arc::clone(weights));
        }
        if settings.voice != self.settings.voice {
            self.visit.audio.voice = Voice::new(&settings.voice);
        }
        if settings.motion != self.settings.motion {
            self.visit.motion = Motion::new(&settings.motion);
        }
        if settings.heart != self.settings.heart {
            let beats = std::mem::replace(&mut self.visit.heart, Heart::new(&settings.heart)).vitals().beats;
            self.earlier.add_count(Signal::HeartBeats, beats);
        }
        self.visit.set_options(expected, settings);
        self.coach.apply_settings(&settings.coach);
        if self.configured != *expected {
            (self.configured, self.expected) = (expected.clone(), expected.clone());
        }
        (self.settings, self.weights) = (settings.clone(), Arc::clone(weights));
    }

    pub fn count_on_from(&mut self, frame: &Frame) {
        self.earlier = frame.clone();
    }

    pub fn name(&self) -> &Name {
        &self.expected.name
    }

    pub fn handle(&mut self, now_s: f64, input: &Input) -> Result<(), String> {
        match input {
            Input::Sound(hop) => {
                // A phone page can bring a microphone to somebody who had none.
                self.expected.mic = true;
                self.visit.audio.handle_hop(now_s, hop);
            }
            Input::Belt(value) => self.visit.belt.handle_sample(*value),
            Input::Played(side, hop) => self.visit.audio.handle_played(now_s, *side, hop),
            Input::NewMicrophone => self.visit.audio.acoustic.reset(),
            Input::Motion { sensor, sample } => self.handle_motion(now_s, *sensor, *sample),
            Input::Heart(packet) => {
                self.visit.heart.handle_packet(now_s, packet);
                self.visit.heart.accepted_rr_ms().iter().for_each(|&rr_ms| self.coach.handle_rr(rr_ms));
            }
            Input::Battery(charge) => self.battery = *charge,
            Input::Named(name) => self.shown_name = Arc::clone(name),
            Input::Phone(number) => self.handle_phone(*number),
            // The engine puts somebody new in the seat.
            Input::Left => {}
            Input::Control(control) => self.handle_control(now_s, control)?,
        }
        self.visit.fusion.follow_phase(now_s, &self.estimates());
        Ok(())
    }

    /// Another phone is another visitor.
    fn handle_phone(&mut self, sensor: u32) {
        let before = std::mem::replace(&mut self.phone, phone_number(sensor));
        if before == 0 || before == self.phone {
            return;
        }
        self.visit.presence = self.visit.presence.ended();
        if self.settings.presence.auto_reset {
            self.next_visit();
            self.coach.start_visit();
        }
        self.visit.motion.reset();
    }

    fn next_visit(&mut self) {
        let next = Visit::new(&self.expected, &self.settings, &self.weights);
        let before = std::mem::replace(&mut self.visit, next);
        self.visit.inherit(before);
    }

    fn handle_motion(&mut self, now_s: f64, sensor: u32, sample: MotionSample) {
        match self.last_motion {
            Some(last) if last.sensor == sensor => {}
            Some(last) if sensor == STRAP_SENSOR && now_s - last.arrived_s < PHONE_PRECEDENCE_S => return,
            Some(_) => self.visit.motion.reset(),
            None => {}
        }
        if sensor != STRAP_SENSOR {
            self.handle_phone(sensor);
        }
        self.last_motion = Some(LastMotion { sensor, arrived_s: now_s, g: sample.g });
        self.expected.motion = true;
        if let Some(rr_ms) =
            self.visit.motion.handle_sample(sample).and_then(|beat| self.visit.heart.handle_scg_beat(beat))
        {
            self.coach.handle_rr(rr_ms);
        }
    }

    fn handle_control(&mut self, now_s: f64, control: &Control) -> Result<(), String> {
        match control {
            Control::Pacer(command) => {
                self.coach.handle_command(command)?;
                self.is_coached_live = true;
            }
            _ if self.played.is_some() => {
                return Err(
                    "a replay sends what was recorded; start it with --redetect to steer its detectors"
                        .into(),
                );
            }
            Control::Calibrate => {
                self.visit.audio.acoustic.calibrate();
                self.visit.motion.reset();
                self.visit.belt.reset();
            }
            Control::Sync => self.visit.fusion.sync(now_s),
            Control::Flip => self.visit.fusion.set_output_inverted(true),
            Control::Confirm => self.visit.fusion.set_output_inverted(false),
            Control::ConfirmMotion { is_upside_down } => {
                self.visit.fusion.set_source_inverted(Source::Motion, *is_upside_down)
            }
            Control::Reset => {
                self.visit.sensors().into_iter().for_each(BreathSensor::reset);
                self.visit.fusion.reset();
                self.coach.reset();
            }
        }
        Ok(())
    }

    pub fn estimate(&self, source: Source) -> Estimate {
        let (is_expected, sensor): (bool, &dyn BreathSensor) = match source {
            Source::Mic => (self.expected.mic, &self.visit.audio),
            Source::Motion => (self.expected.motion, &self.visit.motion),
            Source::Heart => (self.expected.heart, &self.visit.heart),
            Source::Belt => (true, &self.visit.belt),
        };
        if is_expected { sensor.estimate() } else { Estimate::default() }
    }

    fn estimates(&self) -> PerSource<Estimate> {
        PerSource::from_fn(|source| self.estimate(source))
    }

    pub fn step(&mut self, now_s: f64) {
        if let Some(played) = &self.played {
            let [phase, wave, bpm, confidence] =
                [Signal::Phase, Signal::Wave, Signal::Bpm, Signal::Confidence].map(|s| played.number(s));
            return self
                .coach
                .step(STEP_S, &ObservedBreath { phase: Phase::from_number(phase), wave, bpm, confidence });
        }
        self.visit.heart.set_scg_bpm(self.visit.motion.pulse_bpm());
        self.visit.sensors().into_iter().for_each(|sensor| sensor.step(now_s));
        let estimates = self.estimates();
        self.visit.fusion.step(now_s, &estimates);
        if let Some(change) = self.visit.presence.step(
            STEP_S,
            &estimates,
            &self.visit.fusion.breath(),
            self.settings.presence.moving,
        ) {
            self.handle_presence_change(change);
        }
        let (Breath { phase, wave, bpm, confidence, .. }, vitals) =
            (self.breath(), self.visit.heart.vitals());
        let body = BodyRates {
            breath_bpm: bpm,
            breath_confidence: confidence,
            heart_bpm: vitals.bpm,
            heart_confidence: vitals.confidence,
        };
        self.visit.audio.voice.step(STEP_S, body);
        self.coach.step(STEP_S, &ObservedBreath { phase, wave, bpm, confidence });
        self.update_acoustic_priors(&estimates);
    }

    fn update_acoustic_priors(&mut self, estimates: &PerSource<Estimate>) {
        self.visit.audio.acoustic.set_rhythm(self.coach.rhythm());
        self.visit.audio.acoustic.set_sensed(self.visit.fusion.phase_for_microphone(estimates));
        if self.visit.fusion.take_user_confirmation() && self.visit.fusion.is_confirmed(Source::Mic) {
            self.visit.audio.acoustic.confirm();
        }
        if self.coach.take_sync() {
            let is_inverted = self.visit.fusion.is_inverted(Source::Mic);
            self.visit.audio.acoustic.expect(if is_inverted { Phase::Inhale } else { Phase::Exhale });
        }
    }

    /// A visit is replaced as its visitor leaves, because by the time that the next arrival is certain, the sensors
    /// have learnt a good deal about the newcomer. The game's score stands until then.
    fn handle_presence_change(&mut self, change: PresenceChange) {
        match change {
            _ if !self.settings.presence.auto_reset => {}
            PresenceChange::Departure => self.next_visit(),
            PresenceChange::Arrival => self.coach.start_visit(),
        }
    }

    pub fn breath(&self) -> Breath {
        self.visit.fusion.breath()
    }

    pub fn take_urgent_change(&mut self) -> bool {
        let Breath { phase, inhales, exhales, peaks, troughs, .. } = self.breath();
        let (beats, arrivals) = (self.visit.heart.vitals().beats, self.visit.presence.arrivals());
        let counts = [inhales, exhales, peaks, troughs, beats, arrivals, self.visit.audio.blow_onsets];
        let values = ([phase, self.coach.guide().phase], counts);
        std::mem::replace(&mut self.last_urgent_values, values) != values
    }
}
