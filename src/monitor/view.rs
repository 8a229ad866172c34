//! What every route of the monitor shares.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use axum::extract::WebSocketUpgrade;
use axum::extract::ws::WebSocket;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::{Semaphore, mpsc};

use crate::engine::Frames;
use crate::input::AdapterContext;
use crate::input::page::Guests;
use crate::monitor::status::{Mode, Status};
use crate::output::SentToTarget;
use crate::runtime::net;

const MAX_WEB_SOCKETS: usize = 32;
/// Pages that only read the frames have places of their own, so that they cannot lock the monitor out.
const MAX_READERS: usize = 32;
const MAX_SLOW_JOBS: usize = 3;
const MAX_MESSAGE_BYTES: usize = 4096;

/// Where choices of device are kept, if any can be made, and the flags that outrank them.
#[derive(Clone)]
pub struct Choices {
    pub path: Option<PathBuf>,
    pub flags: Vec<&'static str>,
}

/// What the server can see of the daemon.
#[derive(Clone)]
pub struct View {
    pub context: AdapterContext,
    pub guests: Guests,
    pub mode: Mode,
    pub choices: Choices,
    pub last_sent: Arc<dyn Fn() -> Vec<SentToTarget> + Send + Sync>,
    pub end: mpsc::UnboundedSender<anyhow::Result<()>>,
    /// What would start this daemon again at login.
    pub login_arguments: Option<Vec<OsString>>,
}

impl View {
    /// Does nothing if the daemon is ending already.
    pub fn end_daemon(&self, outcome: anyhow::Result<()>) {
        drop(self.end.send(outcome));
    }

    /// With the frames that it was read from.
    pub fn status(&self) -> (Status, Frames) {
        let (config, frames) = (self.context.config.borrow().clone(), self.context.frames.borrow().clone());
        (Status::gather(&config, &frames, &self.context.health, self.mode), frames)
    }
}

#[derive(Clone)]
pub struct Server {
    pub view: View,
    web_sockets: Arc<Semaphore>,
    readers: Arc<Semaphore>,
    slow_jobs: Arc<Semaphore>,
}

impl Server {
    pub fn new(view: &View) -> Self {
        let [web_sockets, readers, slow_jobs] =
            [MAX_WEB_SOCKETS, MAX_READERS, MAX_SLOW_JOBS].map(|most| Arc::new(Semaphore::new(most)));
        Self { view: view.clone(), web_sockets, readers, slow_jobs }
    }

    /// The server as pages that only read the frames meet it.
    pub fn for_readers(self) -> Self {
        Self { web_sockets: Arc::clone(&self.readers), ..self }
    }

    pub fn upgrade<F>(
        self,
        upgrade: WebSocketUpgrade,
        serve: impl FnOnce(WebSocket, View) -> F + Send + 'static,
    ) -> Response
    where
        F: Future + Send + 'static,
    {
        let (view, limits) = (self.view.clone(), (&self.web_sockets, MAX_MESSAGE_BYTES));
        net::upgrade(upgrade, limits, &self.view.context.health, |socket| serve(socket, view)).unwrap_or_else(
            || (StatusCode::SERVICE_UNAVAILABLE, "Too many pages are open; close one.\n").into_response(),
        )
    }

    /// Drivers and disks may take seconds or hang, which must not hold up the monitor.
    pub async fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, HttpRefusal> {
        let place = tokio::time::timeout(net::IDLE, Arc::clone(&self.slow_jobs).acquire_owned())
            .await
            .ok()
            .and_then(Result::ok);
        let place = place.ok_or((
            StatusCode::SERVICE_UNAVAILABLE,
            "breathd is still busy with earlier requests; try again shortly.".into(),
        ))?;
        let done = tokio::task::spawn_blocking(move || (work(), drop(place)).0).await;
        done.map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
    }
}

pub type HttpRefusal = (StatusCode, String);

pub fn bad_request(problem: impl std::fmt::Display) -> HttpRefusal {
    (StatusCode::BAD_REQUEST, format!("{problem:#}"))
}

pub async fn read_json<T: serde::de::DeserializeOwned>(body: axum::body::Body) -> Result<T, HttpRefusal> {
    let bytes = net::read_body(body, MAX_MESSAGE_BYTES)
        .await
        .ok_or_else(|| bad_request("the request is too long"))?;
    serde_json::from_slice(&bytes).map_err(bad_request)
}

pub fn ticks(hz: u32) -> tokio::time::Interval {
    let mut ticks = tokio::time::interval(std::time::Duration::from_secs(1) / hz);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
    ticks
}
