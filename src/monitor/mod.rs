//! HTTP requests in; the monitor's page, its JSON API, streams of frames and OSCQuery out, all on one port.
//!
//! It is an axum server. `guard` checks each request's Host and Origin against DNS rebinding and cross-site requests.

mod announce;
mod api;
mod application;
mod frames;
mod guard;
mod oscquery;
mod recordings;
mod setup;
pub mod status;
mod view;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{FromRequestParts, Path, Request, State, WebSocketUpgrade};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use tokio::net::TcpListener;
use view::Server;
pub use view::{Choices, View};

use crate::runtime::{Component, net};

const MAX_CONNECTIONS: usize = 128;
const PAGE: &[(&str, &str)] = crate::runtime::site!("page/":
    "index.html" "style.css" "addresses.js" "application.js" "canvas.js" "class.js" "coach.js" "code.js" "controls.js" "daemon.js" "dom.js" "history.js"
    "main.js" "midi.js" "parts.js" "plots.js" "readouts.js" "recordings.js" "routine-editor.js" "routines.js" "sea.js" "setup.js" "start.js" "status.js" "targets.js" "words.js"
);

pub async fn serve(address: SocketAddr, announce: bool, view: &View) {
    let health = &view.context.health;
    let listener = net::bind(address, TcpListener::bind, (health, Component::Monitor, "--monitor")).await;
    let _announcement = announce.then(|| announce::start(address, health));
    let router = Router::new()
        .route("/api/signals", get(api::signals))
        .route("/api/status", get(api::status))
        .route("/api/control", post(api::control))
        .route("/api/live", get(api::live))
        .route(frames::PATH, get(frames::open))
        .route("/api/targets", get(api::targets))
        .route("/api/record", post(api::record))
        .route("/api/midi", get(setup::midi_ports).post(api::midi_solo))
        .route("/api/recordings", get(recordings::list))
        .route("/api/recordings/{name}/{document}", get(recordings::document))
        .route("/api/progress", get(recordings::progress))
        .route("/api/routines", get(api::routines))
        .route("/api/quit", post(application::quit))
        .route("/api/login", get(application::login).post(application::set_login))
        .route("/api/guests", post(setup::guests))
        .route("/api/install", post(setup::install))
        .route("/api/phones", get(setup::phones))
        .route("/api/choices", get(setup::choices))
        .route("/api/devices", get(setup::devices).post(setup::choose))
        .route("/api/straps", post(setup::straps))
        .route("/breathd-patches.zip", get(setup::patches))
        .route("/sketch", get(async || Redirect::temporary("/sketch/")))
        .route("/sketch/", get(async || sketch("index.html")))
        .route("/sketch/{name}", get(async |Path(name): Path<String>| sketch(&name)))
        .route("/cues.js", get(async || net::site_file("cues.js", crate::input::page::CUES)))
        .route("/tones.js", get(async || net::site_file("tones.js", crate::input::page::TONES)))
        .route("/teaching.js", get(async || net::site_file("teaching.js", crate::input::page::TEACHING)))
        .fallback(page_or_query)
        .with_state(Server::new(view));
    net::accept(listener, MAX_CONNECTIONS, health, |stream, peer| {
        let gate = guard::Gate {
            own: stream.local_addr().unwrap_or(address).ip(),
            peer: peer.ip(),
            announce,
            health: Arc::clone(health),
            config: view.context.config.clone(),
        };
        net::serve_http(
            stream,
            router.clone().layer(axum::middleware::from_fn_with_state(gate, guard::check)),
        )
    })
    .await;
}

/// A file of the example that `breathd patches` writes too.
fn sketch(name: &str) -> Response {
    let file = crate::patches::FILES.iter().find(|(path, _)| path.strip_prefix("browser/") == Some(name));
    match file.and_then(|(_, bytes)| str::from_utf8(bytes).ok()) {
        Some(text) => net::site_file(name, text),
        None => (StatusCode::NOT_FOUND, "The sketch has no such file.\n").into_response(),
    }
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
    net::site_file(name, text)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_file_of_the_page_is_embedded() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/monitor/page");
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), super::PAGE.len());
    }
}
