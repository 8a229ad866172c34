//! The routes that set breathd up: the phones' codes, the patches, and the choice of devices.

use std::path::PathBuf;
use std::time::Duration;

use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::guard::IsLocal;
use super::view::{MAX_MESSAGE_BYTES, Server};
use crate::config::{self, Choice, OFF};
use crate::input::page::Invitation;
use crate::input::{microphone, strap};
use crate::runtime::net;

const SCAN: Duration = Duration::from_secs(4);

type HttpRefusal = (StatusCode, String);

fn bad_request(problem: impl ToString) -> HttpRefusal {
    (StatusCode::BAD_REQUEST, problem.to_string())
}

pub async fn phones(State(Server { view, .. }): State<Server>) -> Json<Value> {
    let config = view.config.borrow().clone();
    let invited = config.phone.listen.0.into_iter().flat_map(|listen| {
        config
            .page_people()
            .map(move |name| json!({"name": name, "invitations": Invitation::all_for(&name, listen)}))
    });
    Json(invited.collect())
}

pub async fn patches() -> Result<Response, HttpRefusal> {
    let archive =
        crate::patches::zipped().map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "application/zip")], archive).into_response())
}

/// The config file, if this browser may change it.
fn file_for(server: &Server, IsLocal(is_local): IsLocal) -> Result<PathBuf, HttpRefusal> {
    let refuse = |why: &str| (StatusCode::FORBIDDEN, why.to_owned());
    if !is_local {
        return Err(refuse("Devices can be chosen only in a browser on the computer that runs breathd."));
    }
    server
        .view
        .choices
        .path
        .clone()
        .ok_or_else(|| refuse("Devices can be chosen once you start it with \"breathd run\"."))
}

/// Drivers and disks may take seconds, which must not hold up the monitor.
async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, HttpRefusal> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
}

/// Opens every sound device for a moment, so it is not for polling.
pub async fn devices(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Vec<microphone::Listed>>, HttpRefusal> {
    file_for(&server, is_local)?;
    Ok(Json(aside(microphone::list).await?.unwrap_or_default()))
}

pub async fn choices(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Value>, HttpRefusal> {
    let path = file_for(&server, is_local)?;
    let config = server.view.config.borrow().clone();
    let people = config.bindings().into_iter().map(|binding| {
        let (mic, channel) = binding.mic.unwrap_or((OFF.into(), None));
        json!({"name": binding.name, "mic": mic, "channel": channel, "strap": binding.strap.unwrap_or(OFF.into())})
    });
    Ok(Json(json!({
        "file": path.display().to_string(),
        "flags": server.view.choices.flags,
        "speakers": config.speakers.device,
        "people": people.collect::<Vec<_>>(),
    })))
}

pub async fn straps(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
) -> Result<Json<Vec<String>>, HttpRefusal> {
    file_for(&server, is_local)?;
    aside(|| strap::list(SCAN)).await?.map(Json).map_err(bad_request)
}

#[derive(serde::Deserialize)]
struct ChoiceRequest {
    #[serde(default)]
    person: String,
    choice: Choice,
}

/// The daemon sees that the file has been saved, and follows it.
pub async fn choose(
    State(server): State<Server>,
    Extension(is_local): Extension<IsLocal>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    let path = file_for(&server, is_local)?;
    let bytes = net::read_body(body, MAX_MESSAGE_BYTES)
        .await
        .ok_or_else(|| bad_request("the request is too long"))?;
    let ChoiceRequest { person, choice } = serde_json::from_slice(&bytes).map_err(bad_request)?;
    // Not aside, so that two choices cannot overwrite one another.
    config::remember(&path, &person, choice).map_err(|error| bad_request(format!("{error:#}")))?;
    Ok(StatusCode::NO_CONTENT)
}
