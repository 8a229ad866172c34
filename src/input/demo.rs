//! Simulated people in real time. They follow the pacer when it runs.

use std::time::Duration;

use tokio::sync::watch;

use super::Feed;
use crate::breath::Phase;
use crate::engine::signals::Signal;
use crate::engine::{Frames, Input, Name, STRAP_SENSOR, Source};
use crate::runtime::{Part, Stop};
use crate::sense::{HOP, RATE_HZ};
use crate::simulator::{Body, Moment, Visitors};
use crate::wire::MotionSample;

const STEP_S: f64 = HOP as f64 / RATE_HZ as f64;

/// Who is at each person's sensors.
#[derive(Clone, Copy, PartialEq)]
pub enum Cast {
    Resident,
    /// They come and go, and have no time to put a strap on.
    Visitors,
}

type Actor = Box<dyn FnMut(Option<(Phase, f32)>) -> Moment>;

impl Cast {
    pub fn has_strap(self) -> bool {
        self == Self::Resident
    }

    fn actor(self, number: u64) -> Actor {
        let (mut body, mut visitors) = (Body::new(number), Visitors::new(number));
        match self {
            Self::Resident => Box::new(move |guide| body.step(guide)),
            Self::Visitors => Box::new(move |guide| visitors.step(guide)),
        }
    }
}

pub fn simulate(people: &[Name], cast: Cast, frames: &watch::Receiver<Frames>, feed: &Feed, stop: &Stop) {
    let mut actors: Vec<Actor> = (0..people.len()).map(|index| cast.actor(index as u64)).collect();
    for source in [Source::Mic, Source::Motion].into_iter().chain(cast.has_strap().then_some(Source::Heart)) {
        for person in people {
            feed.board.working(Part::Source(person.clone(), source), Some("simulated"));
        }
    }
    let mut t_s = feed.clock.now_s();
    loop {
        // After a long stop, time is skipped rather than caught up.
        t_s = (t_s + STEP_S).max(feed.clock.now_s() - 0.25);
        if !stop.sleep(Duration::try_from_secs_f64(t_s - feed.clock.now_s()).unwrap_or_default()) {
            return;
        }
        for (index, (person, actor)) in people.iter().zip(&mut actors).enumerate() {
            let guide = frames.borrow().people.get(index).and_then(|(_, frame)| {
                let phase = Phase::from_number(frame.number(Signal::PacerPhase));
                (phase != Phase::Unknown).then(|| (phase, frame.number(Signal::PacerWave)))
            });
            let moment = actor(guide);
            feed.inbox.input(person, Input::Sound(moment.sound));
            let sample = MotionSample { t_s, g: moment.g };
            feed.inbox.input(person, Input::Motion { sensor: STRAP_SENSOR + 1, sample });
            if let Some(packet) = moment.heart {
                feed.inbox.input(person, Input::Heart(packet));
            }
        }
    }
}
