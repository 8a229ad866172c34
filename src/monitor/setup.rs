//! The routes that set breathd up: the phones' codes, the guests, the patches, and the choice of devices.

use std::path::PathBuf;
use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::guard::IsLocal;
use super::view::{HttpRefusal, Server, bad_request, read_json};
use crate::config::{self, Choice, OFF};
use crate::engine::Name;
use crate::input::microphone::Devices;
use crate::input::microphone::sharing::{self, ChannelTap, ResolvedDevice};
use crate::input::page::Invitation;
use crate::input::{microphone, strap};
use crate::output::midi;
use crate::patches::InstallReport;

const SCAN: Duration = Duration::from_secs(4);

pub async fn phones(State(Server { view, .. }): State<Server>) -> Json<Value> {
    let config = view.context.config.borrow().clone();
    let Some(listen) = config.phone.listen.0 else { return Json(json!([])) };
    let people = config
        .page_people()
        .map(|name| json!({"name": name, "invitations": Invitation::all_for(&name, listen)}));
    let guests = (config.phone.guests > 0).then(|| {
        let invitations = Invitation::all_for(&view.guests.code(), listen);
        json!({"name": "guests", "guests": true, "seated": view.guests.seated(), "lost": view.guests.lost(), "invitations": invitations})
    });
    Json(people.chain(guests).collect())
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "snake_case")]
enum GuestRequest {
    Remove(String),
    UndoRemoval,
    WithdrawCode,
}

pub async fn guests(
    State(Server { view, .. }): State<Server>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let done = match read_json(body).await? {
        GuestRequest::Remove(seat) => view.guests.remove(&seat, &view.context),
        GuestRequest::UndoRemoval => view.guests.undo_removal(),
        GuestRequest::WithdrawCode => view.guests.withdraw_code(),
    };
    done.map(|()| StatusCode::NO_CONTENT).map_err(bad_request)
}

pub async fn install(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
) -> Result<Json<InstallReport>, HttpRefusal> {
    from.require("The patches can be installed")?;
    server.run_blocking(|| crate::patches::install(false)).await?.map(Json).map_err(bad_request)
}

pub async fn patches() -> Result<Response, HttpRefusal> {
    let archive =
        crate::patches::zipped().map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "application/zip")], archive).into_response())
}

/// The config file, if this browser may change it.
fn file_for(server: &Server, from: IsLocal) -> Result<PathBuf, HttpRefusal> {
    from.require("Devices can be chosen, and routines saved,")?;
    let why = "A demo or a replay keeps no choices. Start it with \"breathd run\" to choose devices, and to get a code for your phone.";
    server.view.choices.path.clone().ok_or_else(|| (StatusCode::FORBIDDEN, why.into()))
}

pub async fn midi_ports(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
) -> Result<Json<Value>, HttpRefusal> {
    file_for(&server, from)?;
    let listed = server.run_blocking(midi::list).await?;
    Ok(Json(
        json!({"can_make": cfg!(unix), "problem": listed.as_ref().err(), "ports": listed.iter().flatten().collect::<Vec<_>>()}),
    ))
}

#[derive(serde::Serialize)]
pub struct SoundInput {
    #[serde(flatten)]
    listed: microphone::InputInfo,
    /// Those whose microphone it is.
    people: Vec<Name>,
}

/// Opens every sound device for a moment, so it is not for polling.
pub async fn devices(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Vec<SoundInput>>, HttpRefusal> {
    file_for(&server, is_local)?;
    let config = server.view.context.config.borrow().clone();
    let list = move || {
        let mut devices = Devices::connect();
        let uses = sharing::uses(&config, |wanted| devices.resolve(wanted));
        let with_people = |listed: microphone::InputInfo| {
            let mics = uses
                .iter()
                .filter(|own| own.device == listed.name && matches!(own.tap, ChannelTap::Microphone(_)));
            SoundInput { people: mics.map(|own| own.person.clone()).collect(), listed }
        };
        microphone::list().into_iter().flatten().map(with_people).collect()
    };
    server.run_blocking(list).await.map(Json)
}

pub async fn choices(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Value>, HttpRefusal> {
    let path = file_for(&server, is_local)?;
    let config = server.view.context.config.borrow().clone();
    let people = config.bindings().into_iter().filter(|binding| !binding.guest).map(|binding| {
        let (mic, channel) = binding.mic.unwrap_or((OFF.into(), None));
        json!({"name": binding.name, "mic": mic, "channel": channel, "strap": binding.strap.unwrap_or(OFF.into())})
    });
    Ok(Json(json!({
        "file": path.display().to_string(),
        "flags": server.view.choices.flags,
        "speakers": config.speakers.device,
        "midi": config.midi.port,
        "guests": config.phone.guests,
        "people": people.collect::<Vec<_>>(),
    })))
}

pub async fn straps(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Vec<String>>, HttpRefusal> {
    file_for(&server, is_local)?;
    server.run_blocking(|| strap::list(SCAN)).await?.map(Json).map_err(bad_request)
}

#[derive(serde::Deserialize)]
struct ChoiceRequest {
    #[serde(default)]
    person: Name,
    choice: Choice,
}

/// The daemon sees that the file has been saved, and follows it.
pub async fn choose(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let path = file_for(&server, is_local)?;
    let ChoiceRequest { person, choice } = read_json(body).await?;
    let (flagged, own_path) = (server.view.context.config.borrow().clone(), path.clone());
    let has_flags = !server.view.choices.flags.is_empty();
    let resolve_choice = move || {
        // The file may hold a choice that the daemon has not yet followed.
        let saved = config::Config::load(&own_path).ok().filter(|_| !has_flags);
        let (config, mut devices) = (saved.as_ref().unwrap_or(&flagged), Devices::connect());
        let uses = sharing::uses(config, |wanted| devices.resolve(wanted));
        sharing::resolve_choice(&uses, (person, choice), &config.speakers, |wanted| ResolvedDevice {
            device: devices.resolve(wanted),
            channels: devices.channels_of(wanted),
        })
    };
    let choices = server.run_blocking(resolve_choice).await?.map_err(bad_request)?;
    // Not aside, so that two choices cannot overwrite one another.
    config::remember(&path, choices).map_err(bad_request)?;
    Ok(StatusCode::NO_CONTENT)
}
