//! The phone page, which makes a phone's browser a sensor. It is served over HTTPS on the phone port.
//!
//! The binary messages of `wire/page.rs` come in, by WebSocket or POST. One person's motion, sound and controls go to
//! the engine, and each message is answered with that person's signals as JSON. An HMAC token in the URL admits a
//! phone as one person or as a guest.

mod certificate;
mod decoder;
pub mod guest_seats;
mod guests;
mod invitation;
mod request;
mod takeover;

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::ws::{Message, WebSocket};
use axum::extract::{FromRequestParts, Query, WebSocketUpgrade};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use certificate::Certificates;
use decoder::PageDecoder;
pub use guests::Guests;
pub use invitation::Invitation;
use request::{PageIdentity, PageRequest};
use takeover::TakeoverPolicy;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::AdapterContext;
use super::phone::PhoneRouter;
use crate::engine::Name;
use crate::runtime::net::{self, IDLE};
use crate::runtime::{Component, files, lock};
use crate::wire::page::MAX_MESSAGE_BYTES;

/// For each person: one in use, and room for those that a bad network has left half closed.
const MAX_WEB_SOCKETS: usize = 4;
/// The page sends 25 times a second, with or without readings.
const SOCKET_IDLE_TIMEOUT: Duration = Duration::from_secs(5);
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'self'; connect-src 'self' wss:; img-src data:; frame-ancestors 'none'";
const SITE: &[(&str, &str)] = crate::runtime::site!("site/":
    "style.css" "main.js" "cues.js" "direction.js" "following.js" "guest.js" "link.js" "motion.js" "sound.js" "tap.js" "teaching.js" "tones.js"
);
/// The monitor uses these too.
pub const TONES: &str = include_str!("site/tones.js");
pub const CUES: &str = include_str!("site/cues.js");
pub const TEACHING: &str = include_str!("site/teaching.js");
/// The cookie identifies a phone across tabs, for a day.
const COOKIE_PREFIX: &str = "breathd-guest=";
const COOKIE_ATTRIBUTES: &str = "Max-Age=86400; Secure; HttpOnly; SameSite=Lax";

/// What all pages that open one person's code share.
struct PersonSlot {
    decoder: Mutex<PageDecoder>,
    takeover: Mutex<TakeoverPolicy>,
    web_sockets: Arc<Semaphore>,
}

pub struct PageServer {
    slots: Mutex<BTreeMap<Name, Arc<PersonSlot>>>,
    certificates: Mutex<Certificates>,
    port: PhoneRouter,
    guests: Guests,
    context: AdapterContext,
    /// Random for each start, so that a page can tell that breathd has restarted.
    run: u32,
}

type ConnectionState = (Arc<PageServer>, IpAddr);

impl PageServer {
    pub fn new(port: PhoneRouter, guests: &Guests, context: &AdapterContext) -> Self {
        Self {
            slots: Mutex::default(),
            certificates: Mutex::new(Certificates::in_folder(files::user_folder().as_deref())),
            port,
            guests: guests.clone(),
            context: context.clone(),
            run: fastrand::u32(..),
        }
    }

    fn slot_of(&self, person: &Name) -> Arc<PersonSlot> {
        let empty = || PersonSlot {
            decoder: Mutex::default(),
            takeover: Mutex::default(),
            web_sockets: Arc::new(Semaphore::new(MAX_WEB_SOCKETS)),
        };
        Arc::clone(lock(&self.slots).entry(person.clone()).or_insert_with(|| Arc::new(empty())))
    }

    pub async fn serve(self: Arc<Self>, stream: TcpStream, from: SocketAddr) {
        let own = stream.local_addr().unwrap_or(from).ip().to_canonical();
        let today = jiff::Timestamp::now().to_zoned(jiff::tz::TimeZone::UTC).date();
        let acceptor = lock(&self.certificates).acceptor(own, today).inspect_err(|error| {
            let problem = format!("the page has no certificate ({error}); check this computer's date");
            self.context.health.failing(Component::StrayPhone, &problem);
        });
        let Ok(acceptor) = acceptor else { return };
        // A browser aborts the handshake to show its certificate warning, so a failure is not reported.
        if let Ok(Ok(stream)) = timeout(IDLE, acceptor.accept(stream)).await {
            let router = Router::new().route("/", get(index).post(file)).route("/live", get(live).post(post));
            net::serve_http(stream, router.fallback(file).with_state((self, from.ip()))).await;
        }
    }
}

fn cookie_in(parts: &Parts) -> Option<&str> {
    let lines = parts.headers.get_all(header::COOKIE).into_iter().filter_map(|line| line.to_str().ok());
    let mut values =
        lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().strip_prefix(COOKIE_PREFIX));
    values.find(|value| value.len() == 32 && value.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

impl FromRequestParts<ConnectionState> for PageRequest {
    type Rejection = Response;

    async fn from_request_parts(
        parts: &mut Parts,
        (server, from): &ConnectionState,
    ) -> Result<Self, Response> {
        // A malformed query has no token, and is refused below.
        let query = Query::<HashMap<String, String>>::try_from_uri(&parts.uri).ok();
        let parameter = |name| query.as_ref()?.get(name);
        let token = parameter("k").cloned().unwrap_or_default();
        let page_id = parameter("visit").and_then(|number| number.parse().ok()).unwrap_or(0);
        let config = Arc::clone(&server.context.config.borrow());
        let identity = config
            .page_people()
            .find(|person| invitation::is_valid_token(person, &token))
            .map(PageIdentity::Person);
        // Without cookies, a phone is known only for as long as the tab is open.
        let phone = cookie_in(parts).map_or(page_id.to_string(), str::to_owned);
        let key = invitation::token_of(&format!("phone {phone}")).ok_or_else(|| refuse_code(server))?;
        let as_guest = || {
            let room = server.guests.room();
            let is_known = room.knows(&key) && !token.is_empty();
            (config.phone.guests > 0 && (is_known || guests::has_valid_token(&room, &token)))
                .then_some(PageIdentity::Guest { token })
        };
        let identity = identity.or_else(as_guest).ok_or_else(|| refuse_code(server))?;
        Ok(Self { server: Arc::clone(server), identity, key, page_id, from: *from })
    }
}

fn refuse_code(server: &PageServer) -> Response {
    server.context.health.count_loss("page_without_code");
    (StatusCode::FORBIDDEN, with_security_headers("scan.html", include_str!("site/scan.html")))
        .into_response()
}

fn with_security_headers(name: &str, text: &'static str) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "no-referrer"),
    ];
    (headers, net::site_file(name, text)).into_response()
}

async fn index(_: PageRequest, parts: Parts) -> Response {
    let phone = cookie_in(&parts).map(str::to_owned).or_else(invitation::random_text);
    let cookie =
        phone.map(|phone| [(header::SET_COOKIE, format!("{COOKIE_PREFIX}{phone}; {COOKIE_ATTRIBUTES}"))]);
    (cookie, with_security_headers("index.html", include_str!("site/index.html"))).into_response()
}

async fn file(
    axum::extract::State((server, from)): axum::extract::State<ConnectionState>,
    method: Method,
    uri: Uri,
) -> Response {
    if method == Method::POST {
        let advice = "Sensor apps send unencrypted; start the address with http:// rather than https://\n";
        server.context.health.failing(Component::StrayPhone, &format!("{from} is ignored: {advice}"));
        return (StatusCode::FORBIDDEN, advice).into_response();
    }
    let found = SITE.iter().find(|(name, _)| *name == uri.path());
    found.map_or(StatusCode::NOT_FOUND.into_response(), |(name, text)| with_security_headers(name, text))
}

async fn post(request: PageRequest, body: Body) -> Result<String, Response> {
    let Some(bytes) = net::read_body(body, MAX_MESSAGE_BYTES).await else {
        request.server.context.health.count_loss("body_too_large");
        return Err(
            (StatusCode::PAYLOAD_TOO_LARGE, "The message is too large or too slow.\n").into_response()
        );
    };
    request.handle(&bytes).map(|reply| reply.text).ok_or_else(|| refuse_code(&request.server))
}

/// A guest without a seat gets no WebSocket, and asks again by POST.
async fn live(request: PageRequest, upgrade: WebSocketUpgrade) -> Response {
    let server = Arc::clone(&request.server);
    let Some(person) = request.handle(&[]).and_then(|reply| reply.person) else {
        return (StatusCode::CONFLICT, "There is no seat for this phone.\n").into_response();
    };
    let limits = (&server.slot_of(&person).web_sockets, MAX_MESSAGE_BYTES);
    net::upgrade(upgrade, limits, &server.context.health, async move |socket| {
        stream(&request, &person, socket).await
    })
    .unwrap_or_else(|| {
        (StatusCode::TOO_MANY_REQUESTS, "Too many phones have this code open.\n").into_response()
    })
}

async fn stream(request: &PageRequest, person: &Name, mut socket: WebSocket) -> Option<()> {
    loop {
        if let Message::Binary(bytes) = timeout(SOCKET_IDLE_TIMEOUT, socket.recv()).await.ok()??.ok()? {
            let reply = request.handle(&bytes)?;
            net::send(&mut socket, Message::text(reply.text)).await?;
            reply.person.filter(|own| own == person)?;
        }
        // Yield, so that a phone that floods cannot starve the others.
        tokio::task::yield_now().await;
    }
}
