//! Plays files or a recording to the daemon in real time.

use std::path::PathBuf;
use std::time::Duration;

use super::AdapterContext;
use super::timeline::{Detection, Timeline};
use crate::config::{Config, load_weights};
use crate::engine::{ControlMessage, Input, Name, Settings, Source};
use crate::recording::Entry;
use crate::runtime::{Component, Stop};

/// Between rounds, so that a very short file cannot keep a core busy.
const LOOP_PAUSE: Duration = Duration::from_millis(10);
/// The timeline's notes hold counts that grow, so each look would log them anew.
const NOTES_EVERY_S: f64 = 60.0;

#[derive(Clone, PartialEq)]
pub struct ReplayPlan {
    pub paths: Vec<PathBuf>,
    pub looped: bool,
    pub detection: Detection,
    pub hints: super::file::ReadOptions,
}

impl ReplayPlan {
    pub fn open(&self, config: &Config) -> anyhow::Result<Timeline> {
        let mut timeline = Timeline::open(&self.paths, config, &self.hints)?;
        timeline.choose(self.detection, config)?;
        Ok(timeline)
    }
}

pub fn play(plan: &ReplayPlan, config: &Config, context: &AdapterContext, stop: &Stop) -> anyhow::Result<()> {
    let mut replay = Replayer { context, stop, settings: None, logged_notes: Vec::new() };
    while replay.play_once(plan.open(config)?)? && plan.looped && stop.sleep(LOOP_PAUSE) {
        context.engine.rewind();
    }
    Ok(())
}

struct Replayer<'a> {
    context: &'a AdapterContext,
    stop: &'a Stop,
    /// The settings that the engine was last given.
    settings: Option<Settings>,
    logged_notes: Vec<String>,
}

impl Replayer<'_> {
    /// False if it was asked to stop before the end.
    fn play_once(&mut self, mut timeline: Timeline) -> anyhow::Result<bool> {
        let mut people = self.apply_settings(timeline.settings.clone())?;
        let (clock, mut logged_s) = (self.context.clock, f64::MIN);
        let (shift_s, plays_recorded_signals) = (clock.now_s() - timeline.start_s, timeline.sent().is_some());
        while let Some((t_s, entry)) = timeline.next_entry()? {
            if !self.context.sleep_until(t_s + shift_s, self.stop) {
                return Ok(false);
            }
            match entry {
                Entry::Settings(settings) => people = self.apply_settings(*settings)?,
                Entry::Signals(frames) => self.context.engine.play(&frames),
                _ if plays_recorded_signals => {}
                Entry::StoodStill { .. } => {}
                // The engine reports a refused control to the health registry itself.
                Entry::ForAll(control) => {
                    _ = self.context.engine.control(ControlMessage::Control(None, control))
                }
                Entry::Mark(name) => _ = self.context.engine.control(ControlMessage::Mark(name)),
                Entry::Input(person, mut input) => {
                    if let Input::Motion { sample, .. } = &mut input {
                        sample.t_s += shift_s;
                    }
                    if let Some(name) = people.get(person) {
                        self.context.engine.input(name, input);
                    }
                }
            }
            if t_s - logged_s > NOTES_EVERY_S {
                logged_s = t_s;
                self.log_new_notes(&timeline);
            }
        }
        self.log_new_notes(&timeline);
        Ok(true)
    }

    fn apply_settings(&mut self, settings: Settings) -> anyhow::Result<Vec<Name>> {
        let people = settings.names();
        for person in &people {
            for source in [Source::Mic, Source::Motion, Source::Heart] {
                self.context.health.working(Component::Source(person.clone(), source), Some("replay"));
            }
        }
        if self.settings.replace(settings.clone()).is_some_and(|before| before != settings) {
            self.context.engine.settings(load_weights(&settings.acoustic)?, settings);
        }
        Ok(people)
    }

    fn log_new_notes(&mut self, timeline: &Timeline) {
        for note in timeline.notes() {
            if !self.logged_notes.contains(&note) {
                tracing::warn!("{note}");
                self.logged_notes.push(note);
            }
        }
    }
}
