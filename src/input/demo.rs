//! Simulated people in real time. They follow the pacer when it runs.

use super::AdapterContext;
use crate::breath::Phase;
use crate::dsp::{HOP, RATE_HZ};
use crate::engine::signals::Signal;
use crate::engine::{Frame, Input, Name, PersonSettings, STRAP_SENSOR, Source};
use crate::runtime::{Component, Stop};
use crate::simulator::{Body, Moment, Visitors};
use crate::wire::MotionSample;

/// In several scripts, to show that any of them works.
const GUEST_NAMES: [&str; 8] = ["Zoë", "Amara", "美咲", "Søren", "ليلى", "Mateo", "Даша", "Priya"];
const STEP_S: f64 = HOP as f64 / RATE_HZ as f64;
/// After a longer stall, the simulation skips ahead instead of catching up.
const MAX_CATCH_UP_S: f64 = 0.25;

/// What kind of person is simulated.
#[derive(Clone, Copy, PartialEq)]
pub enum DemoScenario {
    /// One who stays, and wears a strap.
    Resident,
    /// A series of people who stay briefly, and wear no strap.
    Visitors,
}

/// Advances one step, given the pacer's phase and wave while it runs.
type BodySimulation = Box<dyn FnMut(Option<(Phase, f32)>) -> Moment>;

struct SimulatedPerson {
    person: PersonSettings,
    guest_name: Name,
    phone: u32,
    simulation: BodySimulation,
}

impl DemoScenario {
    /// Sets the sensors that the simulation feeds. A guest has only a phone.
    pub fn set_sensors(self, person: &mut PersonSettings) {
        let has_strap = self == Self::Resident && !person.guest;
        (person.mic, person.motion, person.heart, person.speakers) = (!person.guest, true, has_strap, false);
    }

    fn simulate(
        self,
        number: usize,
        mut person: PersonSettings,
        context: &AdapterContext,
    ) -> SimulatedPerson {
        self.set_sensors(&mut person);
        let sources = [(Source::Mic, person.mic), (Source::Motion, true), (Source::Heart, person.heart)];
        for (source, _) in sources.into_iter().filter(|(_, is_used)| *is_used) {
            context.health.working(Component::Source(person.name.clone(), source), Some("simulated"));
        }
        let (mut body, mut visitors) = (Body::new(number as u64), Visitors::new(number as u64));
        let simulation: BodySimulation = match self {
            Self::Resident => Box::new(move |pacer| body.step(pacer)),
            Self::Visitors => Box::new(move |pacer| visitors.step(pacer)),
        };
        let guest_name = match (GUEST_NAMES[number % GUEST_NAMES.len()], number / GUEST_NAMES.len()) {
            (name, 0) => name.into(),
            (name, round) => format!("{name} {}", round + 1).into(),
        };
        SimulatedPerson { person, guest_name, phone: STRAP_SENSOR + 1 + number as u32, simulation }
    }
}

impl SimulatedPerson {
    fn step(&mut self, t_s: f64, context: &AdapterContext) {
        let PersonSettings { name, mic, heart, guest, .. } = &self.person;
        let read = |frame: &Frame| {
            let phase = Phase::from_number(frame.number(Signal::PacerPhase));
            let pacer = (phase != Phase::Unknown).then(|| (phase, frame.number(Signal::PacerWave)));
            (pacer, frame.text(Signal::ShownName).is_empty())
        };
        let Some((pacer, is_nameless)) = context.frames.borrow().find(name).map(read) else { return };
        let moment = (self.simulation)(pacer);
        if *guest && is_nameless {
            context.engine.input(name, Input::Named(self.guest_name.clone()));
        }
        if *mic {
            context.engine.input(name, Input::Sound(moment.sound));
        }
        let sample = MotionSample { t_s, g: moment.g };
        context.engine.input(name, Input::Motion { sensor: self.phone, sample });
        if let Some(packet) = moment.heart.filter(|_| *heart) {
            context.engine.input(name, Input::Heart(packet));
        }
    }
}

pub fn simulate(scenario: DemoScenario, context: &AdapterContext, stop: &Stop) {
    let (mut config, mut people) = (context.config.clone(), Vec::<SimulatedPerson>::new());
    config.mark_changed();
    let mut t_s = context.clock.now_s();
    loop {
        if config.has_changed().unwrap_or(false) {
            let mut before = std::mem::take(&mut people);
            for (number, person) in
                config.borrow_and_update().engine_settings().people.into_iter().enumerate()
            {
                let staying = before.extract_if(.., |old| old.person.name == person.name).next();
                people.push(staying.unwrap_or_else(|| scenario.simulate(number, person, context)));
            }
        }

        t_s = (t_s + STEP_S).max(context.clock.now_s() - MAX_CATCH_UP_S);
        if !context.sleep_until(t_s, stop) {
            return;
        }
        people.iter_mut().for_each(|simulated| simulated.step(t_s, context));
    }
}
