//! Samples in, frames out. Nothing here owns a socket, a thread or a clock.
//!
//! The same inputs at the same times give the same frames, live or from a file.

mod control;
mod frame;
mod fusion;
mod group;
mod hearing;
mod person;
mod presence;
mod settings;
pub mod signals;
mod source;

use std::sync::Arc;

pub use control::{Argument, CONTROLS, Control, Order};
pub use frame::{Column, Frame, Frames, Value, columns};
use group::Group;
use person::Person;
pub use presence::PresenceSettings;
pub use settings::{PersonSettings, Settings};
use signals::Signal;
pub use source::{Advice, Source};

use crate::breath::Estimate;
use crate::sense::HOP;
use crate::sense::acoustic::Weights;
use crate::sense::speakers::Side;
use crate::wire::{HeartPacket, MotionSample};

/// Everything that smooths, times out or keeps a beat moves on this grid.
pub const STEP_HZ: u32 = 100;
const STEP_S: f32 = 1.0 / STEP_HZ as f32;
/// After a longer stop, such as a computer's sleep, the steps in between are skipped.
const MAX_CATCH_UP_STEPS: i64 = 60 * STEP_HZ as i64;

/// A person's name; empty for the one person of a daemon without `[[person]]` blocks.
pub type Name = Arc<str>;

/// The accelerometer in a heart strap. Phones have other numbers.
pub const STRAP_SENSOR: u32 = 0;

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
}

pub struct Engine {
    people: Vec<Person>,
    group: Group,
    first_step: i64,
    next_step: i64,
    frames: Frames,
}

impl Engine {
    pub fn new(settings: &Settings, weights: &Arc<Weights>, start_s: f64) -> Self {
        let first_step = (start_s * f64::from(STEP_HZ)).floor() as i64;
        let (people, group, frames) = Default::default();
        let mut engine = Self { people, group, first_step, next_step: first_step, frames };
        engine.apply_settings(settings, weights);
        engine.frames.shared.set(Signal::Running, 1.0);
        engine
    }

    /// People who stay keep every detector whose settings are unchanged.
    pub fn apply_settings(&mut self, settings: &Settings, weights: &Arc<Weights>) {
        let mut before = std::mem::take(&mut self.people);
        for wanted in &settings.people {
            let mut person = match before.iter().position(|person| *person.name() == wanted.name) {
                Some(index) => before.swap_remove(index),
                None => Person::new(wanted, settings, weights),
            };
            person.apply_settings(wanted, settings, weights);
            self.people.push(person);
        }
        self.frames.people = self.people.iter().map(|p| (Arc::clone(p.name()), Frame::default())).collect();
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
        self.people.iter().position(|person| **person.name() == *name)
    }

    /// Call `step_before(now_s)` until it is done first. An error says why a control was refused.
    pub fn handle(&mut self, now_s: f64, person: usize, input: &Input) -> Result<(), String> {
        self.people.get_mut(person).map_or(Ok(()), |person| person.handle(now_s, input))
    }

    pub fn next_step_s(&self) -> f64 {
        self.next_step as f64 / f64::from(STEP_HZ)
    }

    /// Takes the next step if it is due before `now_s`, and returns its number since time 0.
    pub fn step_before(&mut self, now_s: f64) -> Option<i64> {
        let due = (now_s * f64::from(STEP_HZ)) as i64;
        self.next_step = self.next_step.max(due.saturating_sub(MAX_CATCH_UP_STEPS));
        let step_s = self.next_step_s();
        if step_s >= now_s {
            return None;
        }
        self.people.iter_mut().for_each(|person| person.step(step_s));
        self.group.step(self.people.iter().map(Person::breath));
        self.next_step += 1;
        Some(self.next_step - 1)
    }

    /// Runs every step that is due before `now_s`.
    pub fn advance(&mut self, now_s: f64) {
        while self.step_before(now_s).is_some() {}
    }

    /// Whether a phase or a beat has changed for this person since the last call.
    pub fn take_news(&mut self, person: usize) -> bool {
        self.people.get_mut(person).is_some_and(Person::take_news)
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

    pub fn set_recording(&mut self, recording: bool) {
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
        self.frames.shared.set(Signal::GroupWave, self.group.wave());
        self.frames.shared.set(Signal::GroupSynchrony, self.group.synchrony());
        &self.frames
    }
}

#[cfg(test)]
mod pulse_tests;
#[cfg(test)]
mod speakers_tests;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod visits_tests;
