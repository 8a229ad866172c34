//! The values of all signals at one moment, and the columns that name them.

use std::borrow::Cow;
use std::sync::Arc;

use super::signals::{COUNTER_MAX, Kind, Signal};
use super::{Name, Source};
use crate::sense::voice::LABELS;

pub const FREE_BREATHING: &str = "free breathing";

/// A value for every signal, always finite and within the signal's range.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    values: [f32; Signal::COUNT],
    pacer_name: Option<Arc<str>>,
    routine_name: Option<Arc<str>>,
    /// A person's name, or in the shared frame the marker.
    label: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    Float(f32),
    Int(i32),
    Name(&'a str),
}

impl Value<'_> {
    pub fn to_json(self) -> serde_json::Value {
        match self {
            Self::Float(value) => ((f64::from(value) * 1e4).round() / 1e4).into(),
            Self::Int(value) => value.into(),
            Self::Name(name) => name.into(),
        }
    }
}

impl Default for Frame {
    fn default() -> Self {
        Self { values: [0.0; Signal::COUNT], pacer_name: None, routine_name: None, label: None }
    }
}

impl Frame {
    pub fn set(&mut self, signal: Signal, value: f32) {
        let spec = signal.spec();
        // A value easing to rest would otherwise change, and be sent, for minutes after it has arrived.
        let is_something = value.is_finite() && value.abs() >= 1e-5;
        self.values[signal as usize] = if is_something { value.clamp(spec.min, signal.limit()) } else { 0.0 };
    }

    pub fn set_all(&mut self, values: impl IntoIterator<Item = (Signal, f32)>) {
        values.into_iter().for_each(|(signal, value)| self.set(signal, value));
    }

    pub fn set_count(&mut self, signal: Signal, count: u32) {
        self.set(signal, (count % (COUNTER_MAX as u32 + 1)) as f32);
    }

    pub fn add_count(&mut self, signal: Signal, more: u32) {
        self.set_count(signal, (self.number(signal) as u32).wrapping_add(more));
    }

    /// For the signals that are text. The emotion's name follows its label, and cannot be set.
    pub fn set_text(&mut self, signal: Signal, text: &Arc<str>) {
        match signal {
            Signal::PacerName => self.pacer_name = Some(Arc::clone(text)),
            Signal::RoutineName => self.routine_name = Some(Arc::clone(text)),
            Signal::ShownName | Signal::MarkName => self.label = Some(Arc::clone(text)),
            _ => {}
        }
    }

    /// Empty for a number.
    pub fn text(&self, signal: Signal) -> &str {
        match signal {
            Signal::PacerName => self.pacer_name.as_deref().unwrap_or("off"),
            Signal::RoutineName => self.routine_name.as_deref().unwrap_or("off"),
            Signal::ShownName | Signal::MarkName => self.label.as_deref().unwrap_or_default(),
            Signal::EmotionName => LABELS[self.number(Signal::EmotionLabel) as usize],
            _ => "",
        }
    }

    /// Such as `Step 2: coherence`, while a routine runs.
    pub fn step_title(&self) -> Option<String> {
        let step = self.number(Signal::PacerStep);
        let activity = match self.text(Signal::PacerName) {
            technique if self.number(Signal::PacerBpm) > 0.0 => technique,
            "hold" => "hold with full lungs",
            "rest" => "hold with empty lungs",
            _ => FREE_BREATHING,
        };
        (step > 0.0).then(|| format!("Step {step}: {activity}"))
    }

    /// Whether a routine asks for a hold.
    pub fn is_in_hold_step(&self) -> bool {
        let is_guided = self.number(Signal::PacerStep) > 0.0 && self.number(Signal::PacerPhase) > 0.0;
        is_guided && self.number(Signal::PacerBpm) == 0.0
    }

    /// Whether any source is switched on. None is for a guest's empty seat.
    pub fn has_source(&self) -> bool {
        Source::ALL.iter().any(|source| self.number(source.spec().state) > 0.0)
    }

    pub fn number(&self, signal: Signal) -> f32 {
        self.values[signal as usize]
    }

    pub fn value(&self, signal: Signal) -> Value<'_> {
        match signal.spec().kind {
            Kind::Float => Value::Float(self.number(signal)),
            Kind::Int | Kind::Counter => Value::Int(self.number(signal) as i32),
            Kind::Name => Value::Name(self.text(signal)),
        }
    }

    /// Everything at rest, except the counters: a step in one of those would fire a trigger.
    pub fn set_to_rest(&mut self) {
        for &signal in Signal::ALL.iter().filter(|signal| signal.spec().kind != Kind::Counter) {
            self.set(signal, 0.0);
        }
        (self.pacer_name, self.routine_name, self.label) = (None, None, None);
    }
}

/// The signals of everybody at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frames {
    pub people: Vec<(Name, Frame)>,
    /// The group's and the daemon's signals.
    pub shared: Frame,
}

impl Frames {
    pub fn value(&self, column: &Column) -> Value<'_> {
        let person = column.person.and_then(|index| self.people.get(index));
        person.map_or(&self.shared, |(_, frame)| frame).value(column.signal)
    }

    pub fn find(&self, name: &str) -> Option<&Frame> {
        self.people.iter().find(|(own, _)| super::is_same(own, name)).map(|(_, frame)| frame)
    }

    pub fn names(&self) -> Vec<Name> {
        self.people.iter().map(|(name, _)| name.clone()).collect()
    }

    /// These people in this order, with all at rest for anyone who is not here.
    pub fn of(&self, names: &[Name]) -> Cow<'_, Self> {
        if self.people.iter().map(|(name, _)| name).eq(names) {
            return Cow::Borrowed(self);
        }
        let people =
            names.iter().map(|name| (name.clone(), self.find(name).cloned().unwrap_or_default())).collect();
        Cow::Owned(Self { people, shared: self.shared.clone() })
    }

    /// As `clone_from`, but without allocating once the sizes agree.
    pub fn copy_from(&mut self, other: &Self) {
        self.people.clone_from(&other.people);
        self.shared.clone_from(&other.shared);
    }

    /// Makes this the last frame before exit.
    pub fn set_to_rest(&mut self) {
        self.people.iter_mut().for_each(|(_, frame)| frame.set_to_rest());
        self.shared.set_to_rest();
    }
}

/// One signal of one person, or of everybody.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub person: Option<usize>,
    pub signal: Signal,
    /// With the person's prefix.
    pub address: String,
}

impl Column {
    /// See `Signal::matches`; the pattern may also begin with the person's name.
    pub fn matches(&self, pattern: &str) -> bool {
        self.signal.matches(pattern) || super::signals::covers(pattern, &self.address)
    }
}

/// Every address that these people give rise to, person by person.
pub fn columns(names: &[Name]) -> Vec<Column> {
    let (mut columns, has_names) = (Vec::new(), names.iter().any(|name| !name.is_empty()));
    let signals = || Signal::ALL.iter().filter(|signal| has_names || !signal.needs_names());
    for (index, name) in names.iter().enumerate() {
        let prefix = if name.is_empty() { String::new() } else { format!("/{name}") };
        columns.extend(signals().filter(|signal| signal.is_personal()).map(|&signal| Column {
            person: Some(index),
            signal,
            address: format!("{prefix}{}", signal.spec().address),
        }));
    }
    let shared = signals().filter(|signal| !signal.is_personal());
    columns.extend(shared.map(|&signal| Column {
        person: None,
        signal,
        address: signal.spec().address.into(),
    }));
    columns
}
