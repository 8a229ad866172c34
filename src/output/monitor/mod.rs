//! The monitor's web server: the page, its API and OSCQuery, on one port.

mod announce;
mod api;
mod guard;
mod oscquery;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::ws::WebSocket;
use axum::extract::{FromRequestParts, Request, State, WebSocketUpgrade};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};

use super::status::Mode;
use crate::config::Config;
use crate::engine::Frames;
use crate::input::Feed;
use crate::runtime::{Part, net};

const MAX_WEB_SOCKETS: usize = 32;
const MAX_MESSAGE_BYTES: usize = 4096;

macro_rules! page_files {
    ($($name:literal)*) => { &[$((concat!("/", $name), include_str!(concat!("page/", $name)))),*] };
}

const PAGE: &[(&str, &str)] = page_files!(
    "index.html" "style.css" "addresses.js" "canvas.js" "coach.js" "controls.js" "daemon.js" "dom.js" "history.js"
    "main.js" "plots.js" "readouts.js" "sea.js" "status.js" "words.js"
);

/// What the server can see of the daemon.
#[derive(Clone)]
pub struct View {
    pub feed: Feed,
    pub frames: watch::Receiver<Frames>,
    pub config: watch::Receiver<Arc<Config>>,
    pub mode: Mode,
}

#[derive(Clone)]
struct Server {
    view: View,
    web_sockets: Arc<Semaphore>,
}

pub async fn serve(address: SocketAddr, announce: bool, view: &View) {
    let board = &view.feed.board;
    let listener = net::bind(address, TcpListener::bind, (board, Part::Monitor, "--monitor")).await;
    let _announcement = announce.then(|| announce::start(address, board));
    let router = Router::new()
        .route("/api/signals", get(api::signals))
        .route("/api/status", get(api::status))
        .route("/api/control", post(api::control))
        .route("/api/live", get(api::live))
        .fallback(page_or_query)
        .with_state(Server { view: view.clone(), web_sockets: Arc::new(Semaphore::new(MAX_WEB_SOCKETS)) });
    net::accept(listener, board, |stream, _| {
        let gate = guard::Gate {
            own: stream.local_addr().unwrap_or(address).ip(),
            announce,
            board: Arc::clone(board),
        };
        net::serve_http(
            stream,
            router.clone().layer(axum::middleware::from_fn_with_state(gate, guard::check)),
        )
    })
    .await;
}

/// The root is both the page and OSCQuery's tree; only browsers ask for HTML.
async fn page_or_query(State(server): State<Server>, headers: HeaderMap, request: Request) -> Response {
    let (mut parts, _) = request.into_parts();
    if ![Method::GET, Method::HEAD].contains(&parts.method) {
        let advice = "This is breathd's monitor. Sensor apps send to the phone port, 7420 by default.\n";
        return (StatusCode::METHOD_NOT_ALLOWED, advice).into_response();
    }
    if let Ok(upgrade) = WebSocketUpgrade::from_request_parts(&mut parts, &()).await {
        return server.upgrade(upgrade, oscquery::stream);
    }
    let (path, query) = (parts.uri.path(), parts.uri.query().unwrap_or_default());
    let accepts_html =
        headers.get(header::ACCEPT).and_then(|a| a.to_str().ok()).is_some_and(|a| a.contains("text/html"));
    let is_page = path == "/" && (query == "HTML" || (accepts_html && query.is_empty()));
    let Some((name, text)) =
        PAGE.iter().find(|(name, _)| *name == if is_page { "/index.html" } else { path })
    else {
        return oscquery::answer(&server.view, path, query);
    };
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    ([(header::CONTENT_TYPE, content_type)], *text).into_response()
}

impl Server {
    fn upgrade<F>(self, upgrade: WebSocketUpgrade, serve: fn(WebSocket, View) -> F) -> Response
    where
        F: Future<Output = Option<()>> + Send + 'static,
    {
        let Ok(place) = self.web_sockets.try_acquire_owned() else {
            self.view.feed.board.count_refusal("too_many_web_sockets");
            return (StatusCode::SERVICE_UNAVAILABLE, "Too many monitors are open; close one.\n")
                .into_response();
        };
        let limited = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
        limited.read_buffer_size(MAX_MESSAGE_BYTES).on_upgrade(async move |socket| {
            serve(socket, self.view).await;
            drop(place);
        })
    }
}

/// `None` if the peer is gone or has stopped reading.
async fn send(socket: &mut WebSocket, message: axum::extract::ws::Message) -> Option<()> {
    tokio::time::timeout(net::IDLE, socket.send(message)).await.ok()?.ok()
}

fn ticks(hz: u32) -> tokio::time::Interval {
    let mut ticks = tokio::time::interval(std::time::Duration::from_secs(1) / hz);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    ticks
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_file_of_the_page_is_embedded() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/output/monitor/page");
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), super::PAGE.len());
    }
}
