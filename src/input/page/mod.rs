//! The page that makes a phone's browser a sensor. It is served over TLS on the phone port.
//!
//! A token admits a phone as one person, to send motion, sound and its direction, and to see its own breath.

mod certificate;
mod guest;
mod invitation;

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::ws::{Message, WebSocket};
use axum::extract::{Query, State, WebSocketUpgrade};
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use certificate::Certificates;
use guest::Guest;
pub use invitation::Invitation;
use serde_json::json;
use tokio::net::TcpStream;
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use super::Feed;
use crate::breath::SourceState;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Frames, Input, Name, Source};
use crate::runtime::net::{self, IDLE};
use crate::runtime::{Part, files};
use crate::wire::page::{self, MAX_MESSAGE_BYTES, Record};

/// The first byte of a TLS handshake.
pub const TLS: u8 = 0x16;
/// For each person: one, and those that a bad network has left half closed.
const MAX_WEB_SOCKETS: usize = 4;
/// The page sends 25 times a second, with or without readings.
const QUIET: Duration = Duration::from_secs(5);
const POLICY: &str = "default-src 'self'; connect-src 'self' wss:; img-src data:; frame-ancestors 'none'";
const SITE: &[(&str, &str)] = crate::runtime::site!("site/": "style.css" "main.js" "direction.js" "link.js" "motion.js" "sound.js" "tap.js");
const SHOWN: [Signal; 11] = [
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
];

/// What a visit asks of its person's seat.
#[derive(Clone, Copy, PartialEq)]
pub enum Claim {
    /// Only to know whether it has the seat.
    Look,
    /// To have it, if no other phone is sending.
    IfFree,
    /// To have it in any case, since the other phone lies on a table.
    FromIdle,
}

/// Gives the sensor's number of a visit that has the person.
pub type Seating = Arc<dyn Fn(&Name, u32, Claim) -> Option<u32> + Send + Sync>;

struct Place {
    guest: Mutex<Guest>,
    web_sockets: Arc<Semaphore>,
}

pub struct Pages {
    places: BTreeMap<Name, Place>,
    certificates: Mutex<Certificates>,
    seating: Seating,
    frames: watch::Receiver<Frames>,
    feed: Feed,
    /// Tells a page that breathd has started again.
    run: u32,
}

/// One request of a phone that has shown its token.
struct Visit {
    pages: Arc<Pages>,
    person: Name,
    /// Chosen by the page as it opens.
    number: u32,
    from: IpAddr,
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
                "Another phone is using this code. This one takes over when that one is put down or closed."
            }
            Self::TooFast => "Too much arrived at once, and some was dropped. Move closer to the Wi-Fi.",
        }
    }
}

type Caller = State<(Arc<Pages>, IpAddr)>;
type Keys = Query<HashMap<String, String>>;

impl Pages {
    pub fn new(
        people: impl Iterator<Item = Name>,
        seating: Seating,
        frames: &watch::Receiver<Frames>,
        feed: &Feed,
    ) -> Self {
        let place =
            || Place { guest: Mutex::default(), web_sockets: Arc::new(Semaphore::new(MAX_WEB_SOCKETS)) };
        Self {
            places: people.map(|person| (person, place())).collect(),
            certificates: Mutex::new(Certificates::in_folder(files::user_folder().as_deref())),
            seating,
            frames: frames.clone(),
            feed: feed.clone(),
            run: fastrand::u32(..),
        }
    }

    pub async fn serve(self: Arc<Self>, stream: TcpStream, from: SocketAddr) {
        let own = stream.local_addr().unwrap_or(from).ip().to_canonical();
        let today = jiff::Timestamp::now().to_zoned(jiff::tz::TimeZone::UTC).date();
        let acceptor = self.certificates.lock().unwrap_or_else(PoisonError::into_inner).acceptor(own, today);
        let acceptor = acceptor.inspect_err(|error| {
            let problem = format!("the page has no certificate ({error}); check this computer's date");
            self.feed.board.failing(Part::StrayPhone, &problem);
        });
        let Ok(acceptor) = acceptor else { return };
        // A browser breaks the handshake off to show its warning, so that is no fault.
        if let Ok(Ok(stream)) = timeout(IDLE, acceptor.accept(stream)).await {
            let router = Router::new().route("/live", get(live).post(post)).fallback(file);
            net::serve_http(stream, router.with_state((self, from.ip()))).await;
        }
    }
}

impl Visit {
    fn admit(State((pages, from)): Caller, Query(keys): Keys) -> Result<Self, Response> {
        let token = keys.get("k").map_or("", String::as_str);
        let Some(person) = pages.places.keys().find(|person| invitation::admits(person, token)).cloned()
        else {
            pages.feed.board.count_refusal("page_without_code");
            return Err(
                (StatusCode::FORBIDDEN, dressed("scan.html", include_str!("site/scan.html"))).into_response()
            );
        };
        let number = keys.get("visit").and_then(|number| number.parse().ok()).unwrap_or(0);
        Ok(Self { pages, person, number, from })
    }

    /// Returns what the page is to show.
    fn handle(&self, bytes: &[u8]) -> String {
        let records = page::decode(bytes).map_err(|_| PageRefusal::OutOfDate);
        let refusal =
            records.as_ref().map_err(|&refusal| refusal).and_then(|records| self.take(records)).err();
        if let Some(refusal) = refusal {
            self.pages.feed.board.count_refusal(refusal.reason());
        }
        let is_orientation = |record: &Record| matches!(record, Record::Orientation { .. });
        let is_seated = (self.pages.seating)(&self.person, self.number, Claim::Look).is_some();
        let shown = |frame: &Frame| {
            BTreeMap::from(SHOWN.map(|signal| (signal.spec().address, frame.value(signal).to_json())))
        };
        json!({
            "name": self.person,
            "run": self.pages.run,
            "values": self.read_frame(shown).filter(|_| is_seated).unwrap_or_default(),
            "refusal": refusal.map(PageRefusal::advice),
            "is_orientation_taken": refusal.is_none() && records.iter().flatten().any(is_orientation),
        })
        .to_string()
    }

    fn read_frame<T>(&self, read: impl FnOnce(&Frame) -> T) -> Option<T> {
        let frames = self.pages.frames.borrow();
        frames.people.iter().find(|(name, _)| *name == self.person).map(|(_, frame)| read(frame))
    }

    fn take(&self, records: &[Record]) -> Result<(), PageRefusal> {
        let Pages { places, seating, feed, .. } = &*self.pages;
        if records.is_empty() {
            return Ok(());
        }
        let mut guest = places[&self.person].guest.lock().unwrap_or_else(PoisonError::into_inner);
        // A phone on a table may still be somebody's microphone.
        let is_idle = |frame: &Frame| {
            SourceState::from_number(frame.number(Signal::MotionState)) == SourceState::Silent
                && !(guest.has_sent_sound() && frame.number(Signal::Present) > 0.0)
        };
        let claim = if self.read_frame(is_idle) == Some(true) { Claim::FromIdle } else { Claim::IfFree };
        let sensor = seating(&self.person, self.number, claim).ok_or(PageRefusal::Taken)?;
        let device = format!("phone page at {}", self.from);
        for record in records {
            let part = match record {
                Record::Sound(..) => Part::PhoneMic(self.person.clone()),
                _ => Part::Source(self.person.clone(), Source::Motion),
            };
            feed.board.working(part, Some(&device));
        }
        let give = |input| match input {
            Input::Sound(hop) => feed.inbox.phone_sound(&self.person, hop),
            other => feed.inbox.input(&self.person, other),
        };
        guest.handle(feed.clock.now_s(), sensor, records, give).map_err(|_| PageRefusal::TooFast)
    }

    async fn stream(&self, mut socket: WebSocket) -> Option<()> {
        loop {
            if let Message::Binary(bytes) = timeout(QUIET, socket.recv()).await.ok()??.ok()? {
                timeout(QUIET, socket.send(Message::text(self.handle(&bytes)))).await.ok()?.ok()?;
            }
            // A phone that floods waits its turn behind the others.
            tokio::task::yield_now().await;
        }
    }
}

fn dressed(name: &str, text: &'static str) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "no-referrer"),
    ];
    (headers, net::site_file(name, text)).into_response()
}

async fn file(caller: Caller, keys: Keys, method: Method, uri: Uri) -> Result<Response, Response> {
    if method == Method::POST {
        let advice = "Sensor apps send unencrypted; start the address with http:// rather than https://\n";
        caller.0.0.feed.board.failing(Part::StrayPhone, &format!("{} is ignored: {advice}", caller.0.1));
        return Err((StatusCode::FORBIDDEN, advice).into_response());
    }
    match SITE.iter().find(|(name, _)| *name == uri.path()) {
        Some((name, text)) => Ok(dressed(name, text)),
        None if uri.path() != "/" => Err(StatusCode::NOT_FOUND.into_response()),
        None => Visit::admit(caller, keys).map(|_| dressed("index.html", include_str!("site/index.html"))),
    }
}

async fn post(caller: Caller, keys: Keys, body: Body) -> Result<String, Response> {
    let visit = Visit::admit(caller, keys)?;
    let Some(bytes) = net::read_body(body, MAX_MESSAGE_BYTES).await else {
        visit.pages.feed.board.count_refusal("body_too_large");
        return Err(
            (StatusCode::PAYLOAD_TOO_LARGE, "The message is too large or too slow.\n").into_response()
        );
    };
    Ok(visit.handle(&bytes))
}

async fn live(caller: Caller, keys: Keys, upgrade: WebSocketUpgrade) -> Result<Response, Response> {
    let visit = Visit::admit(caller, keys)?;
    let Ok(place) = Arc::clone(&visit.pages.places[&visit.person].web_sockets).try_acquire_owned() else {
        visit.pages.feed.board.count_refusal("too_many_web_sockets");
        return Err((StatusCode::TOO_MANY_REQUESTS, "Too many phones have this code open.\n").into_response());
    };
    let limited = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
    Ok(limited.read_buffer_size(8192).on_upgrade(async move |socket| {
        visit.stream(socket).await;
        drop(place);
    }))
}
