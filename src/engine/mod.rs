//! Timed inputs in, frames of signals out. Nothing here owns a socket, a thread or a clock.
//!
//! It is a fixed-step state machine at 100 Hz, with one `Person` for each name. The same inputs at the same times give the
//! same frames, live or from a file.

mod audio;
mod control;
mod frame;
mod fusion;
mod group;
mod person;
mod presence;
mod settings;
pub mod signals;
mod source;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

pub use control::{Argument, CONTROLS, Control, ControlMessage};
pub use frame::{Column, FREE_BREATHING, Frame, Frames, Value, columns};
pub use fusion::VOLUME_AT_REST;
use group::GroupBreath;
pub use group::median;
use person::Person;
pub use presence::PresenceSettings;
pub use settings::{MAX_PEOPLE, PersonSettings, Settings, label_from, seat_name};
use signals::Signal;
pub use source::{Advice, Source};

use crate::breath::{Estimate, Phase};
use crate::coach::{Coach, ObservedBreath, PacerCommand};
use crate::sense::HOP;
use crate::sense::acoustic::Weights;
use crate::sense::speakers::Side;
use crate::wire::{HeartPacket, MotionSample};

/// Everything that smooths, times out or keeps a beat moves on this grid.
pub const STEP_HZ: u32 = 100;
const STEP_S: f32 = 1.0 / STEP_HZ as f32;
/// After a longer stop, such as a computer's sleep, the steps in between are skipped.
pub const MAX_CATCH_UP_S: f64 = 60.0;
/// An input that makes a sensor panic may be followed by more of its kind.
const FAILURE_PAUSE_STEPS: i64 = STEP_HZ as i64;

/// A person's name; empty for the one person of a daemon without `[[person]]` blocks.
pub type Name = Arc<str>;

/// Seats differ only at the end of their names, and one is looked up for every input.
fn is_same(a: &str, b: &str) -> bool {
    a.as_bytes().last() == b.as_bytes().last() && a == b
}

/// The accelerometer in a heart strap. Phones have other numbers.
pub const STRAP_SENSOR: u32 = 0;

/// A sensor's number as `/presence/phone` can hold it. It is never 0.
pub fn phone_number(sensor: u32) -> u32 {
    (sensor & signals::COUNTER_MAX as u32).max(1)
}

/// Something that happens to one person.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// 10 ms of sound at 16 kHz.
    Sound([f32; HOP]),
    /// 10 ms of what the computer plays, at 16 kHz. The left side comes first, and a mono sound comes as both.
    Played(Side, [f32; HOP]),
    /// The sound now comes from another device.
    NewMicrophone,
    /// `sensor` tells one device from another.
    Motion {
        sensor: u32,
        sample: MotionSample,
    },
    Heart(HeartPacket),
    /// In any unit; up is in.
    Belt(f32),
    /// The strap's charge, 0 to 1.
    Battery(f32),
    Control(Control),
    /// The phone with this number is now this person's. Its motion says the same.
    Phone(u32),
    /// The guest in this seat has typed a name.
    Named(Name),
    /// The guest has left this seat.
    Left,
}

pub struct Engine {
    people: Vec<Person>,
    group: GroupBreath,
    /// It gets the commands that are for everybody, and keeps their time. Whoever comes later starts with a copy.
    common_coach: Coach,
    /// Those whose sensors panicked and were started afresh, with the step at which they get inputs again.
    failed: Vec<(Name, i64)>,
    /// In a replay, the group's signals are the recorded ones.
    is_playing: bool,
    /// The markers of this recording.
    marks: u32,
    first_step: i64,
    next_step: i64,
    frames: Frames,
}

impl Engine {
    pub fn new(settings: &Settings, weights: &Arc<Weights>, start_s: f64) -> Self {
        let first_step = (start_s * f64::from(STEP_HZ)).floor() as i64;
        let (people, group, failed, is_playing, marks, frames) = Default::default();
        let (common_coach, next_step) = (Coach::new(&settings.coach), first_step);
        let mut engine =
            Self { people, group, common_coach, failed, is_playing, marks, first_step, next_step, frames };
        engine.apply_settings(settings, weights);
        engine.frames.shared.set(Signal::Running, 1.0);
        engine
    }

    /// People who stay keep every detector whose settings are unchanged.
    pub fn apply_settings(&mut self, settings: &Settings, weights: &Arc<Weights>) {
        self.common_coach.apply_settings(&settings.coach);
        let mut before = std::mem::take(&mut self.people);
        for wanted in &settings.people {
            let mut person = match before.iter().position(|person| *person.name() == wanted.name) {
                Some(index) => before.swap_remove(index),
                None => Person::new(wanted, settings, weights, self.common_coach.clone()),
            };
            person.apply_settings(wanted, settings, weights);
            self.people.push(person);
        }
        self.frames = self.frames.of(&settings.names()).into_owned();
    }

    /// Takes over the counters from the last frames of an engine that has failed, so that no patch fires.
    pub fn count_on_from(&mut self, last: &Frames) {
        for (name, frame) in &last.people {
            self.people
                .iter_mut()
                .filter(|person| person.name() == name)
                .for_each(|person| person.count_on_from(frame));
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.people.iter().position(|person| is_same(person.name(), name))
    }

    /// Call `step_before(now_s)` until it is done first. An error says why a control was refused.
    pub fn handle(&mut self, now_s: f64, person: usize, input: &Input) -> Result<(), String> {
        let Some(name) = self.people.get(person).map(Person::name) else { return Ok(()) };
        match input {
            Input::Left => {
                self.frame_of(person);
                self.replace_person(person);
            }
            Input::Control(_) | Input::Named(_) | Input::Phone(_) => {
                return self.catch_panic(person, |own| own.handle(now_s, input));
            }
            _ if self.failed.iter().any(|(own, _)| own == name) => {}
            _ => return self.catch_panic(person, |own| own.handle(now_s, input)),
        }
        Ok(())
    }

    /// A control for everybody, those who come later included. An error is the first refusal.
    pub fn handle_for_all(&mut self, now_s: f64, control: &Control) -> Result<(), String> {
        let (input, mut outcome) = (Input::Control(control.clone()), Ok(()));
        let mut is_taken = false;
        for person in 0..self.people.len() {
            let own = self.handle(now_s, person, &input);
            is_taken |= own.is_ok();
            outcome =
                outcome.and(own.or_else(|no| self.people[person].is_empty_seat().then_some(()).ok_or(no)));
        }
        let common = match control {
            // Each person has their own rate then, so there is no time to join.
            Control::Pacer(PacerCommand::Sweep | PacerCommand::UseResonance) if is_taken => {
                self.common_coach.handle_command(&PacerCommand::Stop)
            }
            Control::Pacer(command) => self.common_coach.handle_command(command),
            Control::Reset => {
                self.common_coach.reset();
                Ok(())
            }
            _ => Ok(()),
        };
        outcome.and(if is_taken { Ok(()) } else { common })
    }

    /// A panic costs this person what was learnt about them, and costs nobody else anything.
    fn catch_panic(
        &mut self,
        person: usize,
        work: impl FnOnce(&mut Person) -> Result<(), String>,
    ) -> Result<(), String> {
        catch_unwind(AssertUnwindSafe(|| work(&mut self.people[person]))).unwrap_or_else(|_| {
            let (mut identity_inputs, now_s) = (self.identity_inputs(person), self.next_step_s());
            self.replace_person(person);
            self.failed.push((Arc::clone(self.people[person].name()), self.next_step + FAILURE_PAUSE_STEPS));
            identity_inputs.try_for_each(|input| self.people[person].handle(now_s, &input))
        })
    }

    /// The inputs that tell a new engine who this person is.
    pub fn identity_inputs(&self, person: usize) -> impl Iterator<Item = Input> + use<> {
        self.people[person].identity_inputs()
    }

    fn replace_person(&mut self, person: usize) {
        self.people[person] =
            self.people[person].fresh_copy(&self.frames.people[person].1, self.common_coach.clone());
    }

    /// Those whose sensors have panicked within the last second.
    pub fn failed(&self) -> impl Iterator<Item = &Name> {
        self.failed.iter().map(|(name, _)| name)
    }

    /// Sends recorded signals in place of the detectors'.
    pub fn play(&mut self, frames: &Frames) {
        self.is_playing = true;
        for person in &mut self.people {
            frames.find(person.name()).into_iter().for_each(|frame| person.play(frame));
        }
        let own =
            [Signal::Running, Signal::Recording].map(|signal| (signal, self.frames.shared.number(signal)));
        self.frames.shared.clone_from(&frames.shared);
        self.frames.shared.set_all(own);
    }

    /// Returns the marker's name, which is a number if none was given.
    pub fn mark(&mut self, name: &Name) -> Name {
        self.frames.shared.add_count(Signal::Marks, 1);
        self.marks += 1;
        let name = if name.is_empty() { format!("Mark {}", self.marks).into() } else { Arc::clone(name) };
        self.frames.shared.set_text(Signal::MarkName, &name);
        name
    }

    /// Leaves out the steps that are too long ago to be caught up with at `now_s`, and returns their length.
    pub fn skip_stale_steps(&mut self, now_s: f64) -> f64 {
        let stale_s = (now_s - MAX_CATCH_UP_S - self.next_step_s()).max(0.0).floor();
        self.skip(stale_s);
        stale_s
    }

    pub fn skip(&mut self, seconds: f64) {
        self.next_step = self.next_step.saturating_add((seconds * f64::from(STEP_HZ)) as i64);
    }

    /// Whether no breath is followed and no pacer runs, so that a step changes nothing that is urgent.
    pub fn is_at_rest(&self) -> bool {
        self.people.iter().all(|own| own.breath().phase == Phase::Unknown && own.coach.rhythm().is_none())
    }

    pub fn next_step_s(&self) -> f64 {
        self.next_step as f64 / f64::from(STEP_HZ)
    }

    /// Takes the next step if it is due before `now_s`, and returns its number since time 0.
    pub fn step_before(&mut self, now_s: f64) -> Option<i64> {
        let step_s = self.next_step_s();
        if step_s >= now_s {
            return None;
        }
        self.failed.retain(|(_, until)| *until > self.next_step);
        for person in 0..self.people.len() {
            let step = |own: &mut Person| {
                own.step(step_s);
                Ok(())
            };
            // A step refuses nothing, and a panic is reported through `failed`.
            _ = self.catch_panic(person, step);
        }
        self.common_coach.step(STEP_S, &ObservedBreath::default());
        self.end_open_holds();
        self.group.step(self.people.iter().map(Person::breath));
        self.next_step += 1;
        Some(self.next_step - 1)
    }

    fn end_open_holds(&mut self) {
        let coaches = self.people.iter().map(|person| &person.coach).chain([&self.common_coach]);
        let holds = coaches.filter_map(Coach::open_hold);
        let Some(over) = holds.clone().find(move |hold| hold.is_over(holds.clone())) else { return };
        let coaches = self.people.iter_mut().map(|person| &mut person.coach).chain([&mut self.common_coach]);
        coaches
            .filter(|coach| coach.open_hold().is_some_and(|hold| hold.routine_ticks == over.routine_ticks))
            .for_each(Coach::end_hold);
    }

    /// Runs every step that is due before `now_s`.
    pub fn advance(&mut self, now_s: f64) {
        self.skip_stale_steps(now_s);
        while self.step_before(now_s).is_some() {}
    }

    /// Whether a phase has changed or a counter has stepped for this person since the last call.
    pub fn take_urgent_change(&mut self, person: usize) -> bool {
        self.people.get_mut(person).is_some_and(Person::take_urgent_change)
    }

    pub fn people(&self) -> usize {
        self.people.len()
    }

    /// What each of a person's sources believes before fusion, for calibration.
    pub fn estimates(&self, person: usize) -> impl Iterator<Item = Estimate> {
        self.people
            .get(person)
            .into_iter()
            .flat_map(|person| Source::ALL.map(|source| person.estimate(source)))
    }

    /// A marker ends with its recording.
    pub fn set_recording(&mut self, recording: bool) {
        self.marks = 0;
        self.frames.shared.set_text(Signal::MarkName, &Name::default());
        self.frames.shared.set(Signal::Recording, f32::from(recording));
    }

    /// The frames with only this person's brought up to date, which is quicker.
    pub fn frame_of(&mut self, person: usize) -> &Frames {
        if let (Some(person), Some((_, frame))) =
            (self.people.get(person), self.frames.people.get_mut(person))
        {
            person.write(frame);
        }
        &self.frames
    }

    /// Every signal as it stands.
    pub fn frames(&mut self) -> &Frames {
        for (person, (_, frame)) in self.people.iter().zip(&mut self.frames.people) {
            person.write(frame);
        }
        let seconds = (self.next_step - self.first_step) / i64::from(STEP_HZ);
        self.frames.shared.set_count(Signal::Heartbeat, seconds as u32);
        if !self.is_playing {
            let present = || self.frames.people.iter().filter(|(_, own)| own.number(Signal::Present) > 0.0);
            let rates = present().map(|(_, own)| own.number(Signal::Bpm)).filter(|bpm| *bpm > 0.0);
            let bpm = if self.people.len() > 1 { median(rates.collect()) } else { rates.sum() };
            self.frames.shared.set_all([
                (Signal::GroupWave, self.group.wave()),
                (Signal::GroupSynchrony, self.group.synchrony()),
                (Signal::GroupCount, present().count() as f32),
                (Signal::GroupBpm, bpm),
            ]);
        }
        &self.frames
    }
}

#[cfg(test)]
mod breathwork_tests;
#[cfg(test)]
mod class_tests;
#[cfg(test)]
mod microphone_tests;
#[cfg(test)]
mod pulse_tests;
#[cfg(test)]
mod speakers_tests;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod visits_tests;
