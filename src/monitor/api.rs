//! The routes under `/api`, which docs/monitor.md describes.

use axum::body::Body;
use axum::extract::ws::{Message, WebSocket};
use axum::extract::{Query, State, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::json;

use super::guard::IsLocal;
use super::status::{Status, values};
use super::view::{HttpRefusal, Server, View, bad_request, read_json, ticks};
use crate::coach::{Coach, PacerCommand};
use crate::engine::signals::{Signal, Spec};
use crate::engine::{Argument, Control, ControlMessage};
use crate::output::SentToTarget;
use crate::runtime::net;

/// What a tile of the class view shows.
const IN_A_TILE: [Signal; 18] = {
    use Signal::*;
    [
        ShownName,
        Phone,
        Wave,
        Phase,
        Bpm,
        Trusted,
        Present,
        HeartBpm,
        PacerState,
        PacerName,
        PacerPhase,
        PacerWave,
        PacerBpm,
        PacerMatch,
        PacerLeft,
        PacerStep,
        RoutineName,
        PhaseLength,
    ]
};

pub async fn signals() -> Json<Vec<&'static Spec>> {
    Json(Signal::ALL.iter().map(|signal| signal.spec()).collect())
}

pub async fn status(State(Server { view, .. }): State<Server>) -> Json<Status> {
    let (status, frames) = view.status();
    Json(status.with_details(&frames))
}

/// Each routine with its steps, and the techniques and routines that call for a warning.
pub async fn routines(State(Server { view, .. }): State<Server>) -> Json<serde_json::Value> {
    let coach = &view.context.config.borrow().clone().coach;
    let routines = coach.all_routines();
    let names = coach.technique_names().into_iter().chain(routines.iter().map(|own| own.name.clone()));
    Json(json!({
        "techniques": coach.technique_names(),
        "strenuous": names.filter(|name| coach.is_strenuous(name)).collect::<Vec<_>>(),
        "saved": coach.routines.iter().map(|own| &own.name).collect::<Vec<_>>(),
        "routines": routines,
    }))
}

pub async fn targets(State(Server { view, .. }): State<Server>) -> Json<Vec<SentToTarget>> {
    Json((view.last_sent)())
}

#[derive(Deserialize)]
struct ControlRequest {
    address: String,
    #[serde(default)]
    value: Argument,
    /// Answer with the reason if the daemon refuses. Otherwise that shows only in the status.
    #[serde(default)]
    report: bool,
}

fn give(view: &View, message: ControlMessage) -> Result<StatusCode, HttpRefusal> {
    view.context
        .engine
        .control(message)
        .map(|()| StatusCode::NO_CONTENT)
        .map_err(|problem| (StatusCode::CONFLICT, problem))
}

pub async fn control(
    State(Server { view, .. }): State<Server>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let with_example = |(_, error): HttpRefusal| {
        bad_request(format!("{error}; send {{\"address\": \"/pacer/start\", \"value\": \"box\"}}"))
    };
    let request: ControlRequest = read_json(body).await.map_err(with_example)?;
    let people = view.context.frames.borrow().names();
    let Some(message) =
        ControlMessage::parse(&request.address, request.value, &people).map_err(bad_request)?
    else {
        return Ok(StatusCode::NO_CONTENT);
    };
    if let ControlMessage::Control(
        _,
        Control::Pacer(command @ (PacerCommand::Start(_) | PacerCommand::Personal(_))),
    ) = &message
    {
        Coach::new(&view.context.config.borrow().coach).handle_command(command).map_err(bad_request)?;
    }
    give(&view, message)
        .or_else(|refusal| if request.report { Err(refusal) } else { Ok(StatusCode::NO_CONTENT) })
}

#[derive(Deserialize)]
struct RecordRequest {
    audio: bool,
    #[serde(default)]
    ends_with_routine: bool,
}

pub async fn record(
    State(Server { view, .. }): State<Server>,
    Extension(from): Extension<IsLocal>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let RecordRequest { audio, ends_with_routine } = read_json(body).await?;
    if audio && !view.context.config.borrow().record.audio {
        from.require("Sound can be recorded")?;
    }
    give(&view, ControlMessage::RecordWith { audio, ends_with_routine })
}

#[derive(Deserialize)]
struct SoloRequest {
    channel: u8,
    to: String,
}

pub async fn midi_solo(
    State(Server { view, .. }): State<Server>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let wanted: Option<SoloRequest> = read_json(body).await?;
    give(&view, ControlMessage::MidiSolo(wanted.map(|SoloRequest { channel, to }| (channel, to))))
}

#[derive(Deserialize)]
pub struct LiveQuery {
    /// Only this person has every value, and the others those of a tile. A class is then a seventh of the work.
    focus: Option<String>,
}

pub async fn live(
    State(server): State<Server>,
    Query(query): Query<LiveQuery>,
    upgrade: WebSocketUpgrade,
) -> Response {
    server.upgrade(upgrade, |socket, view| stream(socket, view, query.focus))
}

async fn stream(mut socket: WebSocket, view: View, focus: Option<String>) -> Option<()> {
    let mut ticks = ticks(30);
    loop {
        tokio::select! {
            received = socket.recv() => drop(received?.ok()?),
            _ = ticks.tick() => net::send(&mut socket, Message::text(snapshot(&view, focus.as_deref()))).await?,
        }
    }
}

fn snapshot(view: &View, focus: Option<&str>) -> String {
    let frames = view.context.frames.borrow().clone();
    let has_names = frames.people.iter().any(|(name, _)| !name.is_empty());
    let is_sent = |signal: Signal| has_names || !signal.needs_names();
    let people = frames.people.iter().map(|(name, frame)| {
        let is_whole = focus.is_none_or(|focus| *focus == **name);
        json!({"name": name, "values": values(frame, |own| own.is_personal() && is_sent(own) && (is_whole || IN_A_TILE.contains(&own)))})
    });
    let shared = values(&frames.shared, |signal| !signal.is_personal() && is_sent(signal));
    json!({"t_s": view.context.clock.now_s(), "people": people.collect::<Vec<_>>(), "shared": shared})
        .to_string()
}
