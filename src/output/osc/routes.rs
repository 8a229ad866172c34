//! What one target gets, and when: its addresses, its rate and its bundles. No sockets here.

use super::route::{Route, RouteContent};
use crate::config::{Mapping, MappingSource, Target};
use crate::engine::signals::Signal;
use crate::engine::{Frames, Name, columns};
use crate::output::mapping_state::MappingState;
use crate::output::{MAX_LISTED, SendReason, SentMessage};

/// Under an Ethernet frame, so that nothing is fragmented.
const MAX_PACKET_BYTES: usize = 1400;
/// `#bundle`, and the time tag that means "immediately".
const BUNDLE_HEADER: &[u8] = b"#bundle\0\0\0\0\0\0\0\0\x01";

/// The routes of one person, or the shared ones.
#[derive(Default)]
struct RouteGroup {
    events: Vec<Route>,
    values: Vec<Route>,
    /// For a target with its own rate: when the next values are due.
    next_s: f64,
    /// The next values are to include the unchanged ones.
    is_refresh_pending: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum DueValues {
    Nothing,
    Samples,
    ChangedDiscrete,
    Changed,
    Everything,
}

pub struct Routes {
    /// Those of each person, and then the shared ones.
    groups: Vec<RouteGroup>,
    hz: Option<f64>,
    wants_steps: bool,
    lists_plain: bool,
    bundler: Bundler,
}

impl Routes {
    pub fn new(target: &Target, people: &[Name]) -> Self {
        let mut groups: Vec<RouteGroup> = (0..=people.len()).map(|_| RouteGroup::default()).collect();
        for column in columns(people) {
            let (own_address, group) = (column.signal.spec().address, column.person.unwrap_or(people.len()));
            let prefix = match (&target.person, people.get(group)) {
                (Some(wanted), Some(name)) if **wanted != **name => continue,
                (Some(_), _) => "",
                (None, _) => column.address.strip_suffix(own_address).unwrap_or_default(),
            };
            let is_axis = matches!(column.signal, Signal::MotionX | Signal::MotionY | Signal::MotionZ);
            let mut add = |address: &str, content| {
                let route = Route::new(format!("{prefix}{address}"), content, target.sensor_rate && is_axis);
                let RouteGroup { events, values, .. } = &mut groups[group];
                if route.is_event() { events } else { values }.push(route);
            };
            for mapping in target.map.iter().filter(|mapping| anchor_signal(mapping) == column.signal) {
                add(
                    mapping.osc_address(),
                    RouteContent::Mapped(Box::new(MappingState::new(mapping, people, group))),
                );
            }
            let is_wanted =
                target.only.as_ref().is_none_or(|only| only.iter().any(|pattern| column.matches(pattern)));
            if is_wanted && !target.map.iter().any(|mapping| replaces(mapping, column.signal)) {
                add(own_address, RouteContent::Plain { signal: column.signal, last_sent: f32::NAN });
            }
        }
        let bundler = Bundler { bundles: target.bundles, bundle: Vec::with_capacity(MAX_PACKET_BYTES) };
        let wants_steps = target.hz.is_some() || target.map.iter().any(|mapping| mapping.on.is_some());
        Self { groups, hz: target.hz, wants_steps, lists_plain: target.only.is_some(), bundler }
    }

    /// Takes over the event state of the routes from before a reload.
    pub fn inherit_events(&mut self, before: &Self) {
        let old = || before.groups.iter().flat_map(|group| &group.events);
        for route in self.groups.iter_mut().flat_map(|group| &mut group.events) {
            if let RouteContent::Mapped(mapped) = &mut route.content {
                mapped.inherit_events(old().filter_map(Route::mapped));
            }
        }
    }

    /// Whether it has anything to do at the engine's steps.
    pub fn wants_steps(&self) -> bool {
        self.wants_steps
    }

    /// Gives `send` the packets for one person, or for the shared signals if `group` is the number of people.
    pub fn emit(
        &mut self,
        now_s: f64,
        frames: &Frames,
        group: usize,
        reason: SendReason,
        send: &mut impl FnMut(&[u8]),
    ) {
        let frame = frames.people.get(group).map_or(&frames.shared, |(_, frame)| frame);
        let Some(group) = self.groups.get_mut(group) else { return };
        for route in &mut group.events {
            let RouteContent::Mapped(mapped) = &mut route.content else { continue };
            for _ in 0..mapped.take_events(now_s, frames, reason) {
                route.sent.add(now_s);
                self.bundler.add(route.bytes(), send);
            }
        }
        let due = group.select(now_s, reason, self.hz);
        for route in group.values.iter_mut().take_while(|_| due != DueValues::Nothing) {
            let is_due = route.follows_sensor == (due == DueValues::Samples)
                && (due != DueValues::ChangedDiscrete || route.is_discrete());
            let is_forced = matches!(due, DueValues::Samples | DueValues::Everything);
            if is_due && (route.update(now_s, frames, frame, reason) || is_forced) {
                route.sent.add(now_s);
                self.bundler.add(route.bytes(), send);
            }
        }
        self.bundler.flush(send);
    }

    /// The mapped addresses and those chosen by `only`, and how many others there are.
    pub fn last_sent(&self, now_s: f64) -> (Vec<SentMessage>, usize) {
        let all = || self.groups.iter().flat_map(|group| group.events.iter().chain(&group.values));
        let plain = all().filter(|route| self.lists_plain && route.mapped().is_none());
        let listed = all().filter(|route| route.mapped().is_some()).chain(plain).take(MAX_LISTED);
        let messages: Vec<_> = listed.filter_map(|route| route.last_sent(now_s)).collect();
        let more = all().count() - messages.len();
        (messages, more)
    }
}

/// The signal whose position in the signal table sets a mapping's order and group. A list with any personal signal is
/// sent for each person.
fn anchor_signal(mapping: &Mapping) -> Signal {
    let signals = || mapping.from.list.iter().map(|source| source.signal());
    let usable = |signal: &Signal| signal.is_personal() == mapping.is_personal();
    let first = signals().filter(usable).min_by_key(|signal| signal.needs_names());
    first.unwrap_or(mapping.source().signal())
}

/// Whether the mapping suppresses the signal's own message. A mapped value does. A list does not, and an event does
/// only if it uses the signal's address.
fn replaces(mapping: &Mapping, signal: Signal) -> bool {
    let is_renamed = mapping.on.is_none() && mapping.from.list == [MappingSource::Signal(signal)];
    is_renamed || mapping.osc_address() == signal.spec().address && mapping.on.is_some()
}

impl RouteGroup {
    fn select(&mut self, now_s: f64, reason: SendReason, hz: Option<f64>) -> DueValues {
        self.is_refresh_pending |= reason == SendReason::Refresh;
        let is_due = match (reason, hz) {
            (SendReason::Sample, _) => return DueValues::Samples,
            (SendReason::Rest, _) => return DueValues::Everything,
            (SendReason::Urgent | SendReason::Cut, Some(_)) => return DueValues::ChangedDiscrete,
            (SendReason::Step, Some(hz)) if now_s >= self.next_s - 1e-6 => {
                // After a pause, the frames that were missed are not made up for.
                self.next_s = if now_s - self.next_s < 1.0 / hz { self.next_s } else { now_s } + 1.0 / hz;
                true
            }
            (reason, hz) => reason != SendReason::Step && hz.is_none(),
        };
        match is_due && std::mem::take(&mut self.is_refresh_pending) {
            true => DueValues::Everything,
            false if is_due => DueValues::Changed,
            false => DueValues::Nothing,
        }
    }
}

/// Sends messages in bundles, or one by one.
struct Bundler {
    bundles: bool,
    bundle: Vec<u8>,
}

impl Bundler {
    fn add(&mut self, message: &[u8], send: &mut impl FnMut(&[u8])) {
        if !self.bundles {
            return send(message);
        }
        if self.bundle.len() + 4 + message.len() >= MAX_PACKET_BYTES {
            self.flush(send);
        }
        if self.bundle.is_empty() {
            self.bundle.extend_from_slice(BUNDLE_HEADER);
        }
        self.bundle.extend_from_slice(&(message.len() as u32).to_be_bytes());
        self.bundle.extend_from_slice(message);
    }

    fn flush(&mut self, send: &mut impl FnMut(&[u8])) {
        if !self.bundle.is_empty() {
            send(&self.bundle);
            self.bundle.clear();
        }
    }
}

#[cfg(test)]
#[path = "routes_tests.rs"]
mod tests;
