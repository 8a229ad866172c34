//! Handles one message from an authenticated page: finds its person, passes on its records, and builds the reply.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use super::guest_seats::{self, AdmitError, PhoneKey};
use super::takeover::PhoneActivity;
use super::{PageServer, guests};
use crate::breath::SourceState;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Input, Name, Source, label_from, seat_name};
use crate::input::phone::PageClaim;
use crate::runtime::{Component, lock};
use crate::wire::page::{self, PageRecord};

const SHOWN_SIGNALS: [Signal; 17] = [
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

pub enum PageIdentity {
    Person(Name),
    Guest { token: String },
}

pub struct PageRequest {
    pub server: Arc<PageServer>,
    pub identity: PageIdentity,
    pub key: PhoneKey,
    /// Chosen by the page as it opens.
    pub page_id: u32,
    pub from: IpAddr,
}

pub struct PageReply {
    /// `None` for a guest without a seat.
    pub person: Option<Name>,
    pub text: String,
}

/// The JSON that `link.js` receives.
#[derive(Default, serde::Serialize)]
struct PageView<'a> {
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

fn activity_in(frame: &Frame, is_a_microphone: bool) -> PhoneActivity {
    let is_present = frame.number(Signal::Present) > 0.0;
    match SourceState::from_number(frame.number(Signal::MotionState)) {
        // A phone on a table may still be somebody's microphone.
        SourceState::Silent if !(is_a_microphone && is_present) => PhoneActivity::Idle,
        _ if is_present => PhoneActivity::Present,
        SourceState::Live => PhoneActivity::Starting,
        _ => PhoneActivity::Unused,
    }
}

impl PageRequest {
    /// `None` if the token no longer admits this phone.
    pub fn handle(&self, bytes: &[u8]) -> Option<PageReply> {
        let records = page::decode(bytes).map_err(|_| PageRefusal::OutOfDate);
        let (key, token) = match &self.identity {
            PageIdentity::Person(person) => return self.serve(person, records.as_deref().map_err(|no| *no)),
            PageIdentity::Guest { token } => (&self.key, token),
        };
        let (PageServer { context, port, .. }, mut room) = (&*self.server, self.server.guests.room());
        if records.iter().flatten().any(|record| *record == PageRecord::Leave) {
            if let Some(seat) = room.seat_of(key) {
                room.vacate(seat);
                guests::announce_leaving(seat, context);
            }
            return self.reply(None, PageView { guest: Some("left"), ..PageView::default() });
        }
        let why = match room.admit(context.clock.now_s(), key, |room| guests::has_valid_token(room, token)) {
            Ok((seat, is_new)) => {
                let person = seat_name(seat);
                if is_new {
                    port.claim_for_page(&person, self.page_id, PageClaim::Now);
                }
                self.identify_phone(&person, is_new);
                for record in records.iter().flatten() {
                    if let PageRecord::Name(typed) = record {
                        room.set_name(seat, label_from(typed));
                    }
                }
                return self.serve(&person, records.as_deref().map_err(|no| *no));
            }
            Err(AdmitError::NoCode) => return None,
            Err(AdmitError::Full) => "full",
            Err(AdmitError::Removed) => "removed",
        };
        self.reply(None, PageView { guest: Some(why), ..PageView::default() })
    }

    fn reply(&self, person: Option<&Name>, view: PageView) -> Option<PageReply> {
        let text = serde_json::to_string(&PageView { run: self.server.run, ..view }).ok()?;
        Some(PageReply { person: person.cloned(), text })
    }

    /// Tells the engine that this phone is `person`'s, if it does not know yet or the seat has just been taken.
    fn identify_phone(&self, person: &Name, is_new_seat: bool) {
        let phone = guest_seats::phone_number_of(&self.key);
        if is_new_seat || self.read_frame(person, |frame| frame.number(Signal::Phone) as u32) != Some(phone) {
            self.server.context.engine.input(person, Input::Phone(phone));
        }
    }

    fn is_guest(&self) -> bool {
        matches!(self.identity, PageIdentity::Guest { .. })
    }

    fn serve(&self, person: &Name, records: Result<&[PageRecord], PageRefusal>) -> Option<PageReply> {
        if !self.server.port.admits(person, self.from) {
            return None;
        }
        let refusal = records.and_then(|records| self.accept_records(person, records)).err();
        if let Some(refusal) = refusal {
            self.server.context.health.count_loss(refusal.reason());
        }
        let is_orientation = |record: &PageRecord| matches!(record, PageRecord::Orientation { .. });
        let is_seated = self.server.port.claim_for_page(person, self.page_id, PageClaim::Query);
        let values = |frame: &Frame| {
            BTreeMap::from(SHOWN_SIGNALS.map(|signal| (signal.spec().address, frame.value(signal).to_json())))
        };
        let config = Arc::clone(&self.server.context.config.borrow());
        let names =
            |frame: &Frame| [Signal::PacerName, Signal::RoutineName].map(|own| frame.text(own).to_owned());
        let [technique, routine] = self.read_frame(person, names).unwrap_or_default();
        let view = PageView {
            name: person,
            seeks_pulse: config.heart.from_motion,
            top_up_wave: config.coach.top_up_wave(&technique),
            is_strenuous: config.coach.is_strenuous(&routine) || config.coach.is_strenuous(&technique),
            values: self.read_frame(person, values).filter(|_| is_seated).unwrap_or_default(),
            refusal: refusal.map(PageRefusal::advice),
            is_orientation_taken: refusal.is_none() && records.into_iter().flatten().any(is_orientation),
            guest: self.is_guest().then_some("seated"),
            ..PageView::default()
        };
        self.reply(Some(person), view)
    }

    fn read_frame<T>(&self, person: &Name, read: impl FnOnce(&Frame) -> T) -> Option<T> {
        self.server.context.frames.borrow().find(person).map(read)
    }

    /// Claims `person` for this page and passes the records to the engine.
    fn accept_records(&self, person: &Name, records: &[PageRecord]) -> Result<(), PageRefusal> {
        if records.is_empty() {
            return Ok(());
        }
        let (PageServer { port, context, .. }, slot) = (&*self.server, self.server.slot_of(person));
        let (now_s, mut decoder, mut takeover) =
            (context.clock.now_s(), lock(&slot.decoder), lock(&slot.takeover));
        let activity = self.read_frame(person, |frame| activity_in(frame, decoder.has_sent_sound()));
        let activity = activity.unwrap_or(PhoneActivity::Unused);
        let is_held_by_a_page =
            takeover.page().is_some_and(|page| port.claim_for_page(person, page, PageClaim::Query));
        let claim = takeover.claim_for(now_s, self.page_id, activity, is_held_by_a_page);
        if !port.claim_for_page(person, self.page_id, claim) {
            return Err(PageRefusal::Taken);
        }
        takeover.record_message(now_s, self.page_id, activity);
        self.identify_phone(person, false);
        let device = format!("phone page at {}", self.from);
        for record in records {
            let component = match record {
                PageRecord::Sound { .. } => Component::PhoneMic(person.clone()),
                _ => Component::Source(person.clone(), Source::Motion),
            };
            context.health.working(component, Some(&device));
        }
        let is_renaming = |name: &str| {
            self.is_guest()
                && self.read_frame(person, |own| own.text(Signal::ShownName) != name) == Some(true)
        };
        let emit = |input| match input {
            Input::Sound(hop) => context.engine.phone_sound(person, hop),
            // The page repeats the name, so that it outlasts a restart.
            Input::Named(name) if !is_renaming(&name) => {}
            other => context.engine.input(person, other),
        };
        decoder
            .handle(now_s, guest_seats::phone_number_of(&self.key), records, emit)
            .map_err(|_| PageRefusal::TooFast)
    }
}
