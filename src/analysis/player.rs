//! Drives the engine as the daemon would, at full speed, and gives rows on an even grid.

use std::io;
use std::path::Path;

use crate::config::{Config, load_weights};
use crate::engine::signals::Signal;
use crate::engine::{Engine, Frames, Name};
use crate::input::timeline::{Detection, Timeline};
use crate::recording::Entry;

/// A row shows the inputs and the engine's step at its own time, whatever rounding has done to either.
const ROUNDING_S: f64 = 5e-7;
const PROGRESS_EVERY_S: f64 = 20.0;

pub struct Player {
    pub timeline: Timeline,
    /// Everybody who is there at any time. Each row has them all, in this order.
    pub people: Vec<Name>,
    /// Told now and then, from 0 to 1.
    pub progress: Box<dyn FnMut(f32)>,
    has_belt: bool,
    has_belt_rate: bool,
}

struct RowGrid<'a, F> {
    hz: f64,
    /// Rows are counted from time 0.
    next: i64,
    people: &'a [Name],
    engine: Engine,
    /// What a recording says was sent. The engine stands still then.
    sent: Option<Frames>,
    detected: Frames,
    row: F,
}

impl<F: FnMut(f64, &Frames, &Engine) -> io::Result<()>> RowGrid<'_, F> {
    fn skip_to(&mut self, t_s: f64) {
        self.next = self.next.max(((t_s - ROUNDING_S) * self.hz).ceil() as i64);
    }

    fn rows_before(&mut self, until_s: f64) -> io::Result<()> {
        while self.next as f64 / self.hz + ROUNDING_S < until_s {
            let t_s = self.next as f64 / self.hz;
            if self.sent.is_none() {
                self.engine.advance(t_s + ROUNDING_S);
                self.detected.copy_from(self.engine.frames());
            }
            (self.row)(t_s, &self.sent.as_ref().unwrap_or(&self.detected).of(self.people), &self.engine)?;
            self.next = self.next.saturating_add(1);
        }
        Ok(())
    }
}

impl Player {
    pub fn new(timeline: Timeline) -> anyhow::Result<Self> {
        Ok(Self {
            people: timeline.everybody()?,
            timeline,
            progress: Box::new(|_| {}),
            has_belt: false,
            has_belt_rate: false,
        })
    }

    pub fn of_recording(path: &Path, config: &Config, detection: Detection) -> anyhow::Result<Self> {
        let mut timeline = Timeline::open(&[path.to_owned()], config, &Default::default())?;
        timeline.choose(detection, config)?;
        Self::new(timeline)
    }

    /// What the user should know about all that has been played.
    pub fn notes(&self) -> Vec<String> {
        let idle =
            "the belt gave no breath rate; check that it is the right column, and the unit of its times";
        self.timeline
            .notes()
            .into_iter()
            .chain((self.has_belt && !self.has_belt_rate).then(|| idle.into()))
            .collect()
    }

    pub fn play(
        &mut self,
        hz: f64,
        mut row: impl FnMut(f64, &Frames, &Engine) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let Self { timeline, people, progress, has_belt, has_belt_rate } = self;
        let row = |t_s, frames: &Frames, engine: &Engine| {
            let has = |signal| frames.people.iter().any(|(_, frame)| frame.number(signal) > 0.0);
            *has_belt |= has(Signal::BeltState);
            *has_belt_rate |= has(Signal::BeltBreathBpm);
            row(t_s, frames, engine)
        };
        let settings = &timeline.settings;
        let mut model = (settings.acoustic.model.clone(), load_weights(&settings.acoustic)?);
        let mut engine = Engine::new(settings, &model.1, timeline.start_s);
        engine.set_recording(timeline.is_recording());
        let (first_s, sent) =
            timeline.sent().map_or((engine.next_step_s(), None), |(t_s, row)| (t_s, Some(row.clone())));
        let mut grid = RowGrid { hz, next: i64::MIN, people, engine, sent, detected: Frames::default(), row };
        grid.skip_to(first_s);
        let (mut last_s, mut shown_s) = (timeline.start_s, timeline.start_s);
        while let Some((t_s, entry)) = timeline.next_entry()? {
            if grid.sent.is_some() && !matches!(entry, Entry::Signals(_)) {
                continue;
            }
            grid.rows_before(t_s)?;
            if grid.sent.is_none() {
                grid.engine.advance(t_s);
            }
            match entry {
                Entry::Signals(frames) => grid.sent = Some(frames),
                // A control that was refused live is refused again.
                Entry::Input(person, input) => _ = grid.engine.handle(t_s, person, &input),
                Entry::ForAll(control) => _ = grid.engine.handle_for_all(t_s, &control),
                Entry::Mark(name) => drop(grid.engine.mark(&name)),
                Entry::StoodStill { skipped_s, .. } => {
                    grid.engine.skip(skipped_s);
                    grid.skip_to(t_s + skipped_s);
                }
                Entry::Settings(new) => {
                    if new.acoustic.model != model.0 {
                        model = (new.acoustic.model.clone(), load_weights(&new.acoustic)?);
                    }
                    grid.engine.apply_settings(&new, &model.1);
                }
            }
            last_s = t_s;
            if t_s - shown_s > PROGRESS_EVERY_S {
                shown_s = t_s;
                progress(timeline.progress());
            }
        }
        Ok(grid.rows_before(last_s + 2.0 * ROUNDING_S)?)
    }
}
