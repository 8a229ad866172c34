//! The engine with its outlets and its recorder: inputs come in, and frames go out on time.

use std::sync::Arc;

use tokio::sync::watch;

use super::load::Load;
use super::plan::Setup;
use super::precedence::{Admission, Precedence};
use crate::engine::signals::Signal;
use crate::engine::{Engine, Frames, Input, Name, Order, STEP_HZ, Settings};
use crate::output::osc::{Occasion, Outlet};
use crate::recording::{Entry, Note, Recorder};
use crate::runtime::{Board, Clock, Part};
use crate::sense::acoustic::Weights;

const DEFAULT_RECORDINGS: &str = "breathd-recordings";
/// `signals.csv` has a row every second step.
const RECORDED_HZ: u32 = 50;
/// A little over the time between a fast phone's samples.
const INPUT_PATIENCE_S: f64 = 0.012;
/// The longest that a step waits for an input to bring it along; a little over a frame at the default rate.
const STEP_PATIENCE_S: f64 = 0.017;

/// What outlives a restart of the hub.
#[derive(Clone)]
pub struct Ends {
    pub setups: watch::Receiver<Setup>,
    pub frames: watch::Sender<Frames>,
    pub board: Arc<Board>,
    pub clock: Clock,
}

pub struct Hub {
    ends: Ends,
    setup: Setup,
    engine: Engine,
    outlets: Vec<Outlet>,
    recorder: Option<Recorder>,
    precedence: Precedence,
    next_frame_s: f64,
    last_input_s: f64,
    /// Everything is sent once a second, a person at a time, so that no receiver's queue overflows.
    refreshes: u64,
    load: Load,
}

impl Hub {
    /// Carries on from the last frames, if there are any.
    pub fn open(mut ends: Ends) -> Self {
        let (setup, now_s) = (ends.setups.borrow_and_update().clone(), ends.clock.now_s());
        let (mut engine, last) =
            (Engine::new(&setup.settings, &setup.weights, now_s), ends.frames.borrow().clone());
        engine.count_on_from(&last);
        let is_restart = last.shared.number(Signal::Running) > 0.0;
        let records =
            if is_restart { last.shared.number(Signal::Recording) > 0.0 } else { setup.config.record.start };
        let mut hub = Self {
            ends,
            setup,
            engine,
            outlets: Vec::new(),
            recorder: None,
            precedence: Precedence::default(),
            next_frame_s: now_s,
            last_input_s: now_s,
            refreshes: 0,
            load: Load::default(),
        };
        if records {
            hub.start_recording(now_s);
        }
        hub.open_outlets();
        hub
    }

    /// Brings the engine up to the present, and gives `work` that time. A frame that is due goes out on any turn,
    /// so busy adapters cannot hold it up.
    pub fn turn<T>(&mut self, work: impl FnOnce(&mut Self, f64) -> T) -> T {
        // Whole microseconds keep the times in a recording short.
        let now_s = (self.ends.clock.now_s() * 1e6).round() / 1e6;
        self.step_until(now_s);
        if now_s >= self.next_frame_s {
            self.send_frame(now_s);
        }
        let done = work(self, now_s);
        if self.load.add(now_s, self.ends.clock.now_s()) {
            self.ends.board.count_refusal("engine_overloaded");
        }
        done
    }

    /// The timekeeper's turn. Returns when the next is due.
    pub fn tick(&mut self, now_s: f64) -> f64 {
        if self.ends.setups.has_changed().unwrap_or(false) {
            let setup = self.ends.setups.borrow_and_update().clone();
            self.reload(now_s, setup);
        }
        // While inputs flow, their turns take the steps.
        let inputs_flow = now_s - self.last_input_s < INPUT_PATIENCE_S;
        self.next_frame_s.min(if inputs_flow { now_s + STEP_PATIENCE_S } else { self.engine.next_step_s() })
    }

    fn step_until(&mut self, now_s: f64) {
        while let Some(step) = self.engine.step_before(now_s) {
            (0..self.engine.people()).for_each(|person| self.send_news(person));
            if self.recorder.is_some() && step % i64::from(STEP_HZ / RECORDED_HZ) == 0 {
                let frames = self.engine.frames().clone();
                self.record(Note::Signals(step as f64 / f64::from(STEP_HZ), frames));
            }
        }
    }

    pub fn admit(&mut self, now_s: f64, name: &Name, input: &Input, is_from_phone: bool) {
        self.last_input_s = now_s;
        let Some(person) = self.engine.find(name) else { return };
        if matches!(input, Input::Sound(_)) {
            match self.precedence.judge(now_s, name, is_from_phone) {
                Admission::Ignore => return,
                Admission::TakeOver => self.handle(now_s, person, &Input::NewMicrophone),
                Admission::GoOn => {}
            }
        }
        self.handle(now_s, person, input);
    }

    fn handle(&mut self, now_s: f64, person: usize, input: &Input) {
        if let Err(problem) = self.engine.handle(now_s, person, input) {
            self.ends.board.failing(Part::Control, &problem);
        }
        self.send_news(person);
        if matches!(input, Input::Motion { .. }) {
            for outlet in self.outlets.iter_mut().filter(|outlet| outlet.sensor_rate) {
                outlet.send(self.engine.frame_of(person), person, Occasion::Sample);
            }
        }
        if self.recorder.is_some() {
            self.record(Note::Entry(now_s, Entry::Input(person, input.clone())));
        }
    }

    pub fn obey(&mut self, now_s: f64, order: Order) {
        match order {
            Order::Record(true) if self.recorder.is_none() => self.start_recording(now_s),
            Order::Record(true) => {}
            Order::Record(false) => self.set_recorder(None),
            Order::Control(name, control) => {
                let (chosen, input) = (name.map(|name| self.engine.find(&name)), Input::Control(control));
                for person in
                    (0..self.engine.people()).filter(|&person| chosen.is_none_or(|c| c == Some(person)))
                {
                    self.handle(now_s, person, &input);
                }
            }
        }
    }

    /// A phase change or a beat does not wait for the next frame.
    fn send_news(&mut self, person: usize) {
        if self.engine.take_news(person) {
            let frames = self.engine.frame_of(person);
            self.outlets.iter_mut().for_each(|outlet| outlet.send(frames, person, Occasion::Changed));
        }
    }

    fn send_frame(&mut self, now_s: f64) {
        let frame_s = 1.0 / self.setup.config.osc.hz;
        self.next_frame_s += frame_s;
        if self.next_frame_s <= now_s {
            self.ends.board.count_refusal("frame_missed");
            self.next_frame_s = now_s + frame_s;
        }
        let groups = self.engine.people() as u64 + 1;
        let due = (now_s * groups as f64) as u64;
        let refreshed = std::mem::replace(&mut self.refreshes, due).max(due.saturating_sub(groups))..due;
        let frames = self.engine.frames();
        for group in 0..groups {
            let is_due = refreshed.clone().any(|turn| turn % groups == group);
            let occasion = if is_due { Occasion::Everything } else { Occasion::Changed };
            self.outlets.iter_mut().for_each(|outlet| outlet.send(frames, group as usize, occasion));
        }
        self.ends.frames.send_modify(|shown| shown.copy_from(frames));
    }

    pub fn change_settings(&mut self, now_s: f64, weights: Arc<Weights>, settings: Settings) {
        self.reload(now_s, Setup { weights, settings, ..self.setup.clone() });
    }

    fn reload(&mut self, now_s: f64, mut setup: Setup) {
        // The detector starts afresh only if its model is really another.
        if setup.weights == self.setup.weights {
            setup.weights = Arc::clone(&self.setup.weights);
        }
        let old = std::mem::replace(&mut self.setup, setup);
        let mut departed = self.engine.frames().clone();
        self.engine.apply_settings(&self.setup.settings, &self.setup.weights);
        self.record(Note::Entry(now_s, Entry::Settings(Box::new(self.setup.settings.clone()))));
        // Nothing is left frozen in a patch: people and targets that have gone get a last, lowered frame.
        departed.lower();
        for (outlet, target) in self.outlets.iter_mut().zip(&old.config.osc.target) {
            let stays = self.setup.config.osc.target.iter().any(|new| new.address == target.address);
            for group in 0..=departed.people.len() {
                if !stays
                    || departed.people.get(group).is_some_and(|(name, _)| self.engine.find(name).is_none())
                {
                    outlet.send(&departed, group, Occasion::Changed);
                }
            }
        }
        self.open_outlets();
        if self.setup.config.record.start != old.config.record.start {
            self.obey(now_s, Order::Record(self.setup.config.record.start));
        }
    }

    fn open_outlets(&mut self) {
        let (people, board) = (self.setup.settings.names(), &self.ends.board);
        board.forget(|part| matches!(part, Part::Target(_)));
        let open = |target| {
            let mut outlet = Outlet::new(target, &people, board);
            self.outlets.iter().for_each(|old| outlet.succeed(old));
            outlet
        };
        self.outlets = self.setup.config.osc.target.iter().map(open).collect();
    }

    fn start_recording(&mut self, now_s: f64) {
        let record = &self.setup.config.record;
        // A service's working folder may be anywhere, so the default lies in the home folder.
        let home = || std::env::home_dir().unwrap_or_default().join(DEFAULT_RECORDINGS);
        let parent = record.dir.clone().unwrap_or_else(home);
        self.set_recorder(Recorder::start(
            &parent,
            record.audio,
            &self.setup.settings,
            now_s,
            &self.ends.board,
        ));
    }

    fn set_recorder(&mut self, recorder: Option<Recorder>) {
        self.engine.set_recording(recorder.is_some());
        self.recorder = recorder;
    }

    fn record(&mut self, note: Note) {
        if self.recorder.as_mut().is_some_and(|recorder| !recorder.write(note)) {
            self.set_recorder(None);
        }
    }

    pub fn close(mut self) {
        let mut last = self.engine.frames().clone();
        last.lower();
        for outlet in &mut self.outlets {
            (0..=last.people.len()).for_each(|group| outlet.send(&last, group, Occasion::Everything));
        }
        self.recorder.into_iter().for_each(Recorder::finish);
    }
}
