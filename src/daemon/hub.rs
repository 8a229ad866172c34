//! The engine with its sinks: inputs come in, and frames go out on time.

use std::sync::Arc;

use tokio::sync::watch;

use super::arbiter::{Admission, MicrophoneArbiter};
use super::load::Load;
use super::plan::Setup;
use super::step_marks::{ROUTINE_END, StepMarks};
use super::suspend::SuspendDetector;
use crate::engine::signals::Signal;
use crate::engine::{ControlMessage, Engine, Frames, Input, Name, STEP_HZ, Settings};
use crate::output::midi::MidiSink;
use crate::output::monitor::MonitorSink;
use crate::output::osc::OscSink;
use crate::output::recording::RecordingSink;
use crate::output::{SendReason, SentToTarget, Sink};
use crate::recording::{Entry, RecordOptions, Recorder};
use crate::runtime::{Clock, Component, HealthRegistry};
use crate::sense::acoustic::Weights;

/// A little over the time between a fast phone's samples.
const INPUT_PATIENCE_S: f64 = 0.012;
/// The longest that a step waits for an input to bring it along; a little over a frame at the default rate.
const STEP_PATIENCE_S: f64 = 0.017;

/// What outlives a restart of the hub.
#[derive(Clone)]
pub struct HubChannels {
    pub setups: watch::Receiver<Setup>,
    pub frames: watch::Sender<Frames>,
    pub health: Arc<HealthRegistry>,
    pub clock: Clock,
}

struct Sinks {
    osc: OscSink,
    midi: MidiSink,
    recording: RecordingSink,
    monitor: MonitorSink,
}

impl Sinks {
    fn all(&mut self) -> [&mut dyn Sink; 4] {
        [&mut self.osc, &mut self.midi, &mut self.recording, &mut self.monitor]
    }

    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason) {
        for sink in self.all().into_iter().filter(|sink| sink.wants(now_s, reason)) {
            sink.send(now_s, frames, group, reason);
        }
    }

    fn want(&mut self, now_s: f64, reason: SendReason) -> bool {
        self.all().iter().any(|sink| sink.wants(now_s, reason))
    }
}

pub struct Hub {
    channels: HubChannels,
    setup: Setup,
    engine: Engine,
    sinks: Sinks,
    /// As the engine was last told.
    is_recording: bool,
    recording_ends_with_routine: bool,
    step_marks: StepMarks,
    is_rewound: bool,
    arbiter: MicrophoneArbiter,
    suspend: SuspendDetector,
    /// Of this turn.
    now_s: f64,
    next_frame_s: f64,
    last_input_s: f64,
    /// Everything is sent once a second, a person at a time, so that no receiver's queue overflows.
    refreshes: u64,
    load: Load,
}

/// Whole microseconds keep the times in a recording short.
fn in_microseconds(t_s: f64) -> f64 {
    (t_s * 1e6).round() / 1e6
}

impl Hub {
    /// Carries on from the last frames, if there are any.
    pub fn open(mut channels: HubChannels) -> Self {
        let (setup, now_s) =
            (channels.setups.borrow_and_update().clone(), in_microseconds(channels.clock.now_s()));
        let (mut engine, last) =
            (Engine::new(&setup.settings, &setup.weights, now_s), channels.frames.borrow().clone());
        engine.count_on_from(&last);
        setup.opening.iter().for_each(|frames| engine.play(frames));
        let is_restart = last.shared.number(Signal::Running) > 0.0;
        let records =
            if is_restart { last.shared.number(Signal::Recording) > 0.0 } else { setup.config.record.start };
        let mut sinks = Sinks {
            osc: OscSink::new(&channels.health),
            midi: MidiSink::new(&channels.health),
            recording: RecordingSink::default(),
            monitor: MonitorSink(channels.frames.clone()),
        };
        let people = setup.settings.names();
        sinks.all().into_iter().for_each(|sink| sink.follow(&setup.config, &people, &Frames::default()));
        let mut hub = Self {
            channels,
            setup,
            engine,
            sinks,
            is_recording: false,
            recording_ends_with_routine: false,
            step_marks: StepMarks::default(),
            is_rewound: false,
            arbiter: MicrophoneArbiter::default(),
            suspend: SuspendDetector::default(),
            now_s,
            next_frame_s: now_s,
            last_input_s: now_s,
            refreshes: 0,
            load: Load::default(),
        };
        if records {
            hub.start_recording(hub.setup.config.record.audio);
        }
        hub
    }

    /// Brings the engine up to the time at which `work` arrived, or leaves it where another turn has brought it
    /// since. A frame that is due goes out on any turn, so busy adapters cannot hold it up.
    pub fn turn<T>(&mut self, arrived_s: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let (began_s, before_s) = (self.channels.clock.now_s(), self.now_s);
        self.now_s = in_microseconds(arrived_s).max(before_s);
        if let Some(for_s) = self.suspend.check(self.now_s, std::time::SystemTime::now()) {
            self.handle_suspend(before_s, for_s);
        }
        if self.is_recording && !self.sinks.recording.is_active() {
            self.set_recorder(None);
        }
        self.take_steps();
        if self.now_s >= self.next_frame_s {
            self.send_frame();
        }
        let done = work(self);
        if self.load.add(began_s, self.channels.clock.now_s()) {
            self.channels.health.count_loss("engine_overloaded");
        }
        done
    }

    fn handle_suspend(&mut self, since_s: f64, for_s: f64) {
        let skipped_s = self.engine.skip_stale_steps(self.now_s);
        if self.is_recording {
            self.record(since_s, Entry::StoodStill { for_s, skipped_s });
            let problem =
                format!("it has a gap of {for_s:.0} s, in which the computer slept or breathd was held up");
            self.channels.health.failing(Component::Recording, &problem);
        }
    }

    /// The engine thread's turn. Returns when the next is due.
    pub fn tick(&mut self) -> f64 {
        if self.channels.setups.has_changed().unwrap_or(false) {
            let setup = self.channels.setups.borrow_and_update().clone();
            self.reload(setup);
        }
        for name in self.engine.failed() {
            let problem = "they failed inside and have started afresh; please report this";
            self.channels.health.failing(Component::Detectors(Arc::clone(name)), problem);
        }
        if self.is_recording {
            self.mark_routine_step();
        }
        // Waking costs more than a step. While inputs flow, their turns take the steps, and at rest the frames' turns do.
        let inputs_flow = self.now_s - self.last_input_s < INPUT_PATIENCE_S;
        let is_at_rest = self.engine.is_at_rest() && !self.sinks.want(self.now_s, SendReason::Step);
        let step_s =
            if inputs_flow || is_at_rest { self.now_s + STEP_PATIENCE_S } else { self.engine.next_step_s() };
        self.next_frame_s.min(step_s)
    }

    fn take_steps(&mut self) {
        while let Some(step) = self.engine.step_before(self.now_s) {
            (0..self.engine.people()).for_each(|person| self.send_urgent_change(person));
            self.send_all(step as f64 / f64::from(STEP_HZ), SendReason::Step);
        }
    }

    fn send_all(&mut self, now_s: f64, reason: SendReason) {
        if self.sinks.want(now_s, reason) {
            let frames = self.engine.frames();
            (0..=frames.people.len()).for_each(|group| self.sinks.send(now_s, frames, group, reason));
        }
    }

    fn send_person(&mut self, person: usize, reason: SendReason) {
        if self.sinks.want(self.now_s, reason) {
            self.sinks.send(self.now_s, self.engine.frame_of(person), person, reason);
        }
    }

    pub fn admit(&mut self, name: &Name, mut input: Input, is_from_phone: bool) {
        self.last_input_s = self.now_s;
        let Some(person) = self.engine.find(name) else { return };
        match &mut input {
            // A microphone that has just been switched off delivers for a moment longer.
            Input::Sound(_) if !is_from_phone && !self.setup.settings.people[person].mic => return,
            Input::Sound(_) => match self.arbiter.judge(self.now_s, name, is_from_phone) {
                Admission::Ignore => return,
                Admission::TakeOver => self.handle_input(person, Input::NewMicrophone),
                Admission::GoOn => {}
            },
            Input::Motion { sample, .. } => sample.t_s = in_microseconds(sample.t_s),
            _ => {}
        }
        self.handle_input(person, input);
    }

    fn handle_input(&mut self, person: usize, input: Input) {
        if let Err(problem) = self.handle(person, input) {
            self.channels.health.failing(Component::Control, &problem);
        }
    }

    fn handle(&mut self, person: usize, input: Input) -> Result<(), String> {
        let outcome = self.engine.handle(self.now_s, person, &input);
        self.send_urgent_change(person);
        if matches!(input, Input::Motion { .. }) {
            self.send_person(person, SendReason::Sample);
        }
        self.record(self.now_s, Entry::Input(person, input));
        outcome
    }

    pub fn handle_message(&mut self, message: ControlMessage) -> Result<(), String> {
        self.apply_message(message)
            .inspect_err(|problem| self.channels.health.failing(Component::Control, problem))
    }

    fn apply_message(&mut self, message: ControlMessage) -> Result<(), String> {
        match message {
            ControlMessage::Record(true) | ControlMessage::RecordWith { .. } if self.is_recording => {}
            ControlMessage::Record(true) => self.start_recording(self.setup.config.record.audio),
            ControlMessage::RecordWith { audio, ends_with_routine } => {
                self.start_recording(audio);
                self.recording_ends_with_routine = ends_with_routine;
            }
            ControlMessage::Record(false) => {
                self.channels.health.clear_problem(&Component::Recording);
                self.set_recorder(None);
            }
            ControlMessage::Mark(_) if !self.is_recording => {
                return Err("a marker goes into a recording, and none is running; start one first".into());
            }
            ControlMessage::Mark(name) => self.mark(&name),
            ControlMessage::MidiSolo(wanted) => return self.sinks.midi.solo(self.now_s, wanted),
            ControlMessage::Control(Some(name), control) => {
                return self
                    .engine
                    .find(&name)
                    .map_or(Ok(()), |person| self.handle(person, Input::Control(control)));
            }
            ControlMessage::Control(None, control) => {
                let outcome = self.engine.handle_for_all(self.now_s, &control);
                (0..self.engine.people()).for_each(|person| self.send_urgent_change(person));
                self.record(self.now_s, Entry::ForAll(control));
                return outcome;
            }
        }
        Ok(())
    }

    fn mark(&mut self, name: &Name) {
        let name = self.engine.mark(name);
        self.record(self.now_s, Entry::Mark(name));
    }

    fn mark_routine_step(&mut self) {
        match self.step_marks.follow(self.engine.frames()) {
            Some(name) if *name == *ROUTINE_END && self.recording_ends_with_routine => {
                self.set_recorder(None)
            }
            Some(name) => self.mark(&name),
            None => {}
        }
    }

    /// A recorded row goes out at once, so that the replay has the timing of the original.
    pub fn play(&mut self, frames: &Frames) {
        self.engine.play(frames);
        let reason = if std::mem::take(&mut self.is_rewound) { SendReason::Cut } else { SendReason::Urgent };
        self.send_all(self.now_s, reason);
    }

    /// The next row that is played starts the recording again.
    pub fn rewind(&mut self) {
        self.is_rewound = true;
    }

    pub fn last_sent(&self) -> Vec<SentToTarget> {
        self.sinks.osc.last_sent(self.now_s).chain(self.sinks.midi.last_sent(self.now_s)).collect()
    }

    /// A phase change or a beat does not wait for the next frame.
    fn send_urgent_change(&mut self, person: usize) {
        if self.engine.take_urgent_change(person) {
            self.send_person(person, SendReason::Urgent);
        }
    }

    fn send_frame(&mut self) {
        let (now_s, frame_s) = (self.now_s, 1.0 / self.setup.config.osc.hz);
        self.next_frame_s += frame_s;
        if self.next_frame_s <= now_s {
            self.channels.health.count_loss("frame_missed");
            self.next_frame_s = now_s + frame_s;
        }
        let groups = self.engine.people() as u64 + 1;
        let due = (now_s * groups as f64) as u64;
        let refreshed = std::mem::replace(&mut self.refreshes, due).max(due.saturating_sub(groups))..due;
        let frames = self.engine.frames();
        for group in 0..groups {
            let is_due = refreshed.clone().any(|turn| turn % groups == group);
            let reason = if is_due { SendReason::Refresh } else { SendReason::Frame };
            self.sinks.send(now_s, frames, group as usize, reason);
        }
    }

    pub fn change_settings(&mut self, weights: Arc<Weights>, settings: Settings) {
        self.reload(Setup { weights, settings, ..self.setup.clone() });
    }

    fn reload(&mut self, mut setup: Setup) {
        // The detector starts afresh only if its model is really another.
        if setup.weights == self.setup.weights {
            setup.weights = Arc::clone(&self.setup.weights);
        }
        let (old, resting) = (std::mem::replace(&mut self.setup, setup), self.resting_frames());
        self.engine.apply_settings(&self.setup.settings, &self.setup.weights);
        self.record(self.now_s, Entry::Settings(Box::new(self.setup.settings.clone())));
        let people = self.setup.settings.names();
        self.sinks.all().into_iter().for_each(|sink| sink.follow(&self.setup.config, &people, &resting));
        self.channels.health.forget(|part| part.person().is_some_and(|name| !people.contains(name)));
        if self.setup.config.record.start != old.config.record.start {
            // A refusal is in the registry.
            _ = self.handle_message(ControlMessage::Record(self.setup.config.record.start));
        }
    }

    fn resting_frames(&mut self) -> Frames {
        let mut resting = self.engine.frames().clone();
        resting.set_to_rest();
        resting
    }

    fn start_recording(&mut self, audio: bool) {
        let (config, health) = (&self.setup.config, &self.channels.health);
        let is_compressed = config.record.compress.unwrap_or(config.phone.guests > 0);
        let options = RecordOptions { parent: config.record.folder(), audio, is_compressed };
        health.working(Component::RecordedSound, audio.then_some("kept"));
        self.set_recorder(Recorder::start(options, &self.setup.settings, self.now_s, health));
        // Phones have joined, and guests have typed their names, before the recording.
        for person in 0..self.engine.people() {
            for input in self.engine.identity_inputs(person) {
                self.record(self.now_s, Entry::Input(person, input));
            }
        }
    }

    fn set_recorder(&mut self, recorder: Option<Recorder>) {
        self.is_recording = recorder.is_some();
        (self.recording_ends_with_routine, self.step_marks) = (false, StepMarks::default());
        self.engine.set_recording(self.is_recording);
        self.sinks.recording.0 = recorder;
    }

    fn record(&mut self, t_s: f64, entry: Entry) {
        self.sinks.recording.write(t_s, entry);
    }

    pub fn close(mut self) {
        let resting = self.resting_frames();
        self.sinks.all().into_iter().for_each(|sink| sink.close(&resting));
    }
}
