//! One message of a phone that has shown its token: whose it is, what it gives, and what the page is to show.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use super::room::{self, Key, NoSeat};
use super::turns::Holder;
use super::{Pages, guests};
use crate::breath::SourceState;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Input, Name, Source, label_from, seat_name};
use crate::input::phone::Claim;
use crate::runtime::{Component, lock};
use crate::wire::page::{self, Record};

const SHOWN: [Signal; 17] = [
    Signal::Phase,
    Signal::Wave,
    Signal::Bpm,
    Signal::MotionState,
    Signal::MotionWave,
    Signal::MotionConfirmed,
    Signal::MicState,
    Signal::HeartBpm,
    Signal::HeartBeats,
    Signal::PacerPhase,
    Signal::PacerWave,
    Signal::PacerBpm,
    Signal::PacerStep,
    Signal::PacerLeft,
    Signal::PacerState,
    Signal::ShownName,
    Signal::Present,
];

pub enum Pass {
    Person(Name),
    Guest { token: String },
}

pub struct PageRequest {
    pub pages: Arc<Pages>,
    pub pass: Pass,
    pub key: Key,
    /// Chosen by the page as it opens.
    pub number: u32,
    pub from: IpAddr,
}

pub struct Reply {
    /// `None` for a guest without a seat.
    pub person: Option<Name>,
    pub text: String,
}

/// What `link.js` is sent.
#[derive(Default, serde::Serialize)]
struct Shown<'a> {
    name: &'a str,
    run: u32,
    values: BTreeMap<&'static str, serde_json::Value>,
    refusal: Option<&'static str>,
    is_orientation_taken: bool,
    /// Whether the pulse is looked for in the phone's motion.
    seeks_pulse: bool,
    /// The pacer's wave where a second inhale begins, if its technique has one.
    top_up_wave: Option<f32>,
    /// Whether the running technique or routine has fast breathing or a long hold.
    is_strenuous: bool,
    /// For a guest: `seated`, `full`, `removed` or `left`.
    guest: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
enum PageRefusal {
    OutOfDate,
    Taken,
    TooFast,
}

impl PageRefusal {
    fn reason(self) -> &'static str {
        match self {
            Self::OutOfDate => "malformed",
            Self::Taken => "phone_without_person",
            Self::TooFast => "phone_too_fast",
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::OutOfDate => "This page is out of date. Scan the code again.",
            Self::Taken => {
                "Another phone is using this code. This one takes over when that one is closed or taken off."
            }
            Self::TooFast => "Too much arrived at once, and some was dropped. Move closer to the Wi-Fi.",
        }
    }
}

fn holder_in(frame: &Frame, is_a_microphone: bool) -> Holder {
    let is_present = frame.number(Signal::Present) > 0.0;
    match SourceState::from_number(frame.number(Signal::MotionState)) {
        // A phone on a table may still be somebody's microphone.
        SourceState::Silent if !(is_a_microphone && is_present) => Holder::Idle,
        _ if is_present => Holder::Present,
        SourceState::Live => Holder::Starting,
        _ => Holder::Unused,
    }
}

impl PageRequest {
    /// `None` if the code admits this phone no longer.
    pub fn handle(&self, bytes: &[u8]) -> Option<Reply> {
        let records = page::decode(bytes).map_err(|_| PageRefusal::OutOfDate);
        let (key, token) = match &self.pass {
            Pass::Person(person) => return self.serve(person, records.as_deref().map_err(|no| *no)),
            Pass::Guest { token } => (&self.key, token),
        };
        let (Pages { context, port, .. }, mut room) = (&*self.pages, self.pages.guests.room());
        if records.iter().flatten().any(|record| *record == Record::Leave) {
            if let Some(seat) = room.seat_of(key) {
                room.vacate(seat);
                guests::announce_leaving(seat, context);
            }
            return self.reply(None, Shown { guest: Some("left"), ..Shown::default() });
        }
        let why = match room.admit(context.clock.now_s(), key, |room| guests::has_code(room, token)) {
            Ok((seat, is_new)) => {
                let person = seat_name(seat);
                if is_new {
                    port.seat_page(&person, self.number, Claim::Now);
                }
                self.identify_phone(&person, is_new);
                for record in records.iter().flatten() {
                    if let Record::Name(typed) = record {
                        room.set_name(seat, label_from(typed));
                    }
                }
                return self.serve(&person, records.as_deref().map_err(|no| *no));
            }
            Err(NoSeat::NoCode) => return None,
            Err(NoSeat::Full) => "full",
            Err(NoSeat::Removed) => "removed",
        };
        self.reply(None, Shown { guest: Some(why), ..Shown::default() })
    }

    fn reply(&self, person: Option<&Name>, shown: Shown) -> Option<Reply> {
        let text = serde_json::to_string(&Shown { run: self.pages.run, ..shown }).ok()?;
        Some(Reply { person: person.cloned(), text })
    }

    /// Tells the engine that this phone is `person`'s, if it does not know yet or the seat has just been taken.
    fn identify_phone(&self, person: &Name, is_new_seat: bool) {
        let phone = room::phone_of(&self.key);
        if is_new_seat || self.read_frame(person, |frame| frame.number(Signal::Phone) as u32) != Some(phone) {
            self.pages.context.engine.input(person, Input::Phone(phone));
        }
    }

    fn is_guest(&self) -> bool {
        matches!(self.pass, Pass::Guest { .. })
    }

    fn serve(&self, person: &Name, records: Result<&[Record], PageRefusal>) -> Option<Reply> {
        if !self.pages.port.admits(person, self.from) {
            return None;
        }
        let refusal = records.and_then(|records| self.take(person, records)).err();
        if let Some(refusal) = refusal {
            self.pages.context.health.count_loss(refusal.reason());
        }
        let is_orientation = |record: &Record| matches!(record, Record::Orientation { .. });
        let is_seated = self.pages.port.seat_page(person, self.number, Claim::Look);
        let values = |frame: &Frame| {
            BTreeMap::from(SHOWN.map(|signal| (signal.spec().address, frame.value(signal).to_json())))
        };
        let config = Arc::clone(&self.pages.context.config.borrow());
        let names =
            |frame: &Frame| [Signal::PacerName, Signal::RoutineName].map(|own| frame.text(own).to_owned());
        let [technique, routine] = self.read_frame(person, names).unwrap_or_default();
        let shown = Shown {
            name: person,
            seeks_pulse: config.heart.from_motion,
            top_up_wave: config.coach.top_up_wave(&technique),
            is_strenuous: config.coach.is_strenuous(&routine) || config.coach.is_strenuous(&technique),
            values: self.read_frame(person, values).filter(|_| is_seated).unwrap_or_default(),
            refusal: refusal.map(PageRefusal::advice),
            is_orientation_taken: refusal.is_none() && records.into_iter().flatten().any(is_orientation),
            guest: self.is_guest().then_some("seated"),
            ..Shown::default()
        };
        self.reply(Some(person), shown)
    }

    fn read_frame<T>(&self, person: &Name, read: impl FnOnce(&Frame) -> T) -> Option<T> {
        self.pages.context.frames.borrow().find(person).map(read)
    }

    fn take(&self, person: &Name, records: &[Record]) -> Result<(), PageRefusal> {
        if records.is_empty() {
            return Ok(());
        }
        let (Pages { port, context, .. }, place) = (&*self.pages, self.pages.place_of(person));
        let (now_s, mut intake, mut turns) = (context.clock.now_s(), lock(&place.intake), lock(&place.turns));
        let holder = self.read_frame(person, |frame| holder_in(frame, intake.has_sent_sound()));
        let holder = holder.unwrap_or(Holder::Unused);
        let is_held_by_a_page = turns.page().is_some_and(|page| port.seat_page(person, page, Claim::Look));
        let claim = turns.claim_of(now_s, self.number, holder, is_held_by_a_page);
        if !port.seat_page(person, self.number, claim) {
            return Err(PageRefusal::Taken);
        }
        turns.note(now_s, self.number, holder);
        self.identify_phone(person, false);
        let device = format!("phone page at {}", self.from);
        for record in records {
            let part = match record {
                Record::Sound { .. } => Component::PhoneMic(person.clone()),
                _ => Component::Source(person.clone(), Source::Motion),
            };
            context.health.working(part, Some(&device));
        }
        let is_renaming = |name: &str| {
            self.is_guest()
                && self.read_frame(person, |own| own.text(Signal::ShownName) != name) == Some(true)
        };
        let give = |input| match input {
            Input::Sound(hop) => context.engine.phone_sound(person, hop),
            // The page repeats the name, so that it outlasts a restart.
            Input::Named(name) if !is_renaming(&name) => {}
            other => context.engine.input(person, other),
        };
        intake.handle(now_s, room::phone_of(&self.key), records, give).map_err(|_| PageRefusal::TooFast)
    }
}
