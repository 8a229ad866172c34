//! The routes for somebody who has no terminal: Quit, and the start at login. Only this computer may use them.

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};

use super::guard::IsLocal;
use super::view::{HttpRefusal, Server, bad_request, read_json};
use crate::service::Service;

#[derive(Deserialize, Serialize)]
pub struct Login {
    /// `None` for a demo or a replay.
    starts_at_login: Option<bool>,
}

pub async fn quit(
    State(Server { view, .. }): State<Server>,
    Extension(from): Extension<IsLocal>,
) -> Result<StatusCode, HttpRefusal> {
    from.require("breathd can be quit")?;
    view.end_daemon(Ok(()));
    Ok(StatusCode::NO_CONTENT)
}

pub async fn login(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
) -> Result<Json<Login>, HttpRefusal> {
    from.require("The start at login can be seen")?;
    let service = server.view.login_arguments.as_ref().and_then(|_| Service::for_this_user(false).ok());
    Ok(Json(Login { starts_at_login: service.map(|service| service.starts_at_login()) }))
}

pub async fn set_login(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
    body: Body,
) -> Result<StatusCode, HttpRefusal> {
    from.require("The start at login can be set")?;
    let arguments = server.view.login_arguments.clone();
    let arguments = arguments.ok_or_else(|| bad_request("A demo or a replay cannot start at login."))?;
    let is_wanted = read_json::<Login>(body).await?.starts_at_login;
    let is_wanted = is_wanted.ok_or_else(|| bad_request("send {\"starts_at_login\": true} or false"))?;
    let set = move || Service::for_this_user(false)?.set_start_at_login(is_wanted.then_some(&arguments));
    server.run_blocking(set).await?.map(|()| StatusCode::NO_CONTENT).map_err(bad_request)
}
