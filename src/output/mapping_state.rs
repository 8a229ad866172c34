//! The running state of one mapping for one person: its smoothed levels, or its event detector. No sockets or clocks
//! here.

use super::SendReason;
use crate::breath::SourceState;
use crate::config::{EventTrigger, Mapping, MappingSource, Thresholds};
use crate::dsp::ease;
use crate::engine::signals::{COUNTER_MAX, Kind, Signal};
use crate::engine::{Frame, Frames, Name};

/// A larger jump means that the counter was set, so it triggers no events.
const MAX_COUNTER_STEPS: f32 = 4.0;
/// The signals that a flip of the breath's direction inverts. Their events are muted for `FLIP_S`, while they glide.
const FLIPPED_SIGNALS: [Signal; 5] =
    [Signal::Wave, Signal::Flow, Signal::Volume, Signal::Phase, Signal::Position];
const FLIP_S: f64 = 1.5;
/// A smoothed value snaps to its target within this share of its range, so that it is not sent for ever.
const SETTLED_SHARE: f32 = 1e-4;

/// What a receiver expects unless the mapping says otherwise.
#[derive(Clone, Copy, Default)]
pub struct ReceiverDefaults {
    pub range: Option<[f32; 2]>,
    pub rest: Option<f32>,
}

#[derive(Clone, Copy, Default)]
struct EventState {
    /// A count, a whole number, or 1 for a level that is high. `None` before the first value, which triggers no
    /// event.
    last: Option<f32>,
    flips: f32,
    muted_until_s: f64,
}

#[derive(Clone, Copy)]
struct SmoothedLevel {
    level: f32,
    at_s: f64,
}

pub struct MappingState {
    pub mapping: Mapping,
    /// A person's index, or the number of people for the shared signals.
    pub group: usize,
    person: Option<Name>,
    /// One for each source.
    smoothed: Vec<Option<SmoothedLevel>>,
    event: EventState,
}

/// `breath` falls back on the flow while no microphone is working.
fn signal_in_use(source: MappingSource, frame: &Frame) -> Signal {
    let mic = SourceState::from_number(frame.number(Signal::MicState));
    let has_mic = !matches!(mic, SourceState::Off | SourceState::Silent | SourceState::Lost)
        && frame.number(Signal::MicLevel) > 0.0;
    if source == MappingSource::Breath && !has_mic { Signal::Flow } else { source.signal() }
}

impl MappingState {
    pub fn new(mapping: &Mapping, people: &[Name], group: usize) -> Self {
        let (smoothed, person) = (vec![None; mapping.from.list.len()], people.get(group).cloned());
        Self { mapping: mapping.clone(), group, person, smoothed, event: EventState::default() }
    }

    /// Takes over the state of the same event from before a reload, so that the reload neither repeats nor loses one.
    pub fn inherit_events<'a>(&mut self, before: impl IntoIterator<Item = &'a Self>) {
        let event_of = |own: &Self| (own.mapping.source(), own.mapping.on, own.mapping.thresholds());
        if let Some(same) =
            before.into_iter().find(|old| old.person == self.person && event_of(old) == event_of(self))
        {
            self.event = same.event;
        }
    }

    pub fn frame<'a>(&self, source: MappingSource, frames: &'a Frames) -> &'a Frame {
        let person = frames.people.get(self.group).filter(|_| source.signal().is_personal());
        person.map_or(&frames.shared, |(_, frame)| frame)
    }

    /// Whether the source has somebody behind it. Blowing and voice count before presence is established.
    pub fn is_live(&self, source: MappingSource, frames: &Frames) -> bool {
        let frame = self.frame(source, frames);
        let signal = signal_in_use(source, frame);
        let needs_nobody = !signal.is_personal() || signal.matches("/blow") || signal.matches("/voice");
        needs_nobody || frame.number(Signal::Present) > 0.0
    }

    fn read(&self, source: MappingSource, frames: &Frames) -> f32 {
        let frame = self.frame(source, frames);
        let signal = signal_in_use(source, frame);
        let is_outward_flow = source == MappingSource::Breath && signal == Signal::Flow;
        let value = if is_outward_flow { -frame.number(signal) } else { frame.number(signal) };
        // An inhale reads as 0, unless `from_range` is given, which may reach below 0.
        let is_blow = source == MappingSource::Breath && self.mapping.from_range.is_none();
        if is_blow { value.max(0.0) } else { value }
    }

    /// The level of the source at `index` in `from`.
    pub fn level(
        &mut self,
        index: usize,
        now_s: f64,
        frames: &Frames,
        reason: SendReason,
        defaults: ReceiverDefaults,
    ) -> f32 {
        let source = self.mapping.from.list[index];
        let (value, is_live) = (self.read(source, frames), self.is_live(source, frames));
        let rest = self.mapping.rest.or(defaults.rest).filter(|_| !is_live || reason == SendReason::Rest);
        let target = rest.unwrap_or_else(|| self.mapping.rescaled(source, value, defaults.range));
        let Some(smooth_s) = self.mapping.smooth_s.filter(|&s| s > 0.0 && reason != SendReason::Rest) else {
            return target;
        };
        let SmoothedLevel { level, at_s } =
            self.smoothed[index].get_or_insert(SmoothedLevel { level: target, at_s: now_s });
        ease(level, target, (now_s - *at_s).max(0.0) as f32, smooth_s);
        let [low, high] = self.mapping.output_range(source, defaults.range).unwrap_or(source.whole_range());
        if (*level - target).abs() < SETTLED_SHARE * (high - low).abs() {
            *level = target;
        }
        *at_s = at_s.max(now_s);
        *level
    }

    /// How many events there have been since the last call. A mapping without `on` counts steps.
    pub fn take_events(&mut self, now_s: f64, frames: &Frames, reason: SendReason) -> u32 {
        if reason == SendReason::Rest {
            return 0;
        }
        let (source, on) = (self.mapping.source(), self.mapping.on.unwrap_or(EventTrigger::Step));
        let (value, flips) = (self.read(source, frames), self.frame(source, frames).number(Signal::Flips));
        let is_flipped =
            std::mem::replace(&mut self.event.flips, flips) != flips && self.event.last.is_some();
        if is_flipped && (FLIPPED_SIGNALS.contains(&source.signal()) || source == MappingSource::Breath) {
            self.event.muted_until_s = now_s + FLIP_S;
        }
        let is_counter = source.kind() == Kind::Counter;
        let Thresholds { high, low } = self.mapping.thresholds();
        let is_high = value >= if self.event.last == Some(1.0) { low } else { high };
        let state = if is_counter || on == EventTrigger::Step { value } else { f32::from(is_high) };
        let before = self.event.last.replace(state).unwrap_or(state);
        match on {
            _ if reason == SendReason::Cut || now_s < self.event.muted_until_s => 0,
            _ if is_counter => Some((state - before).rem_euclid(COUNTER_MAX + 1.0))
                .filter(|&steps| steps <= MAX_COUNTER_STEPS)
                .unwrap_or(0.0) as u32,
            EventTrigger::Step => (state != before).into(),
            EventTrigger::Rise => (state > before).into(),
            EventTrigger::Fall => (state < before).into(),
        }
    }
}
