//! The routes that list the recordings, and make a report or a table of breaths from them.

use std::io::ErrorKind;
use std::path::PathBuf;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::guard::IsLocal;
use super::view::{HttpRefusal, Server, bad_request};
use crate::analysis::{self, Player};
use crate::input::timeline::Detection;
use crate::recording;

const MAX_LISTED: usize = 200;
const REPORT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

/// The folder of recordings, and those in it.
async fn find_all(server: &Server, from: IsLocal) -> Result<(PathBuf, Vec<PathBuf>), HttpRefusal> {
    from.require("Recordings can be opened")?;
    let parent = server.view.context.config.borrow().record.folder();
    let parent = std::path::absolute(&parent).unwrap_or(parent);
    let look = || match recording::all_in(&parent) {
        Ok(found) => Ok((parent, found)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok((parent, Vec::new())),
        Err(error) => Err(bad_request(format!("cannot read {} ({error})", parent.display()))),
    };
    server.run_blocking(look).await?
}

fn name_of(folder: &std::path::Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into()
}

pub async fn list(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
) -> Result<Json<Value>, HttpRefusal> {
    let (parent, found) = find_all(&server, from).await?;
    let listed = found
        .iter()
        .take(MAX_LISTED)
        .map(|folder| json!({"name": name_of(folder), "folder": folder.display().to_string()}));
    Ok(Json(
        json!({"folder": parent.display().to_string(), "count": found.len(), "recordings": listed.collect::<Vec<_>>()}),
    ))
}

fn as_page(html: String) -> Response {
    ([(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)], Html(html)).into_response()
}

/// Over the recordings that the query names as `of=NAME`, or else over all of them.
pub async fn progress(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
    Query(query): Query<Vec<(String, String)>>,
) -> Result<Response, HttpRefusal> {
    let mut found = find_all(&server, from).await?.1;
    found.retain(|folder| query.is_empty() || query.iter().any(|(_, name)| *name == name_of(folder)));
    if found.is_empty() {
        return Err((StatusCode::NOT_FOUND, "There is no such recording.".into()));
    }
    let config = server.view.context.config.borrow().clone();
    let make = move || {
        analysis::progress_report(&found, |path| Player::of_recording(path, &config, Detection::default()))
    };
    Ok(as_page(server.run_blocking(make).await?.map_err(bad_request)?.0))
}

/// A name is only ever compared with those in the folder, so that it cannot lead anywhere else.
pub async fn document(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
    Path((name, document)): Path<(String, String)>,
) -> Result<Response, HttpRefusal> {
    let folder = find_all(&server, from).await?.1.into_iter().find(|folder| name_of(folder) == name);
    let folder = folder.filter(|_| ["report.html", "breaths.csv"].contains(&document.as_str()));
    let folder = folder.ok_or((StatusCode::NOT_FOUND, "There is no such recording or document.".into()))?;
    let config = server.view.context.config.borrow().clone();
    let recording = server.view.status().0.recording;
    let is_running = recording.active && recording.path.is_some_and(|path| name_of(path.as_ref()) == name);
    let make = move || -> anyhow::Result<Response> {
        let mut player = Player::of_recording(&folder, &config, Detection::default())?;
        player.timeline.is_running = is_running;
        if document == "report.html" {
            return Ok(as_page(analysis::report(&mut player, &name)?));
        }
        // The byte-order mark tells a spreadsheet that names are in UTF-8.
        let mut table = Vec::from("\u{feff}");
        analysis::write_breaths(&mut player, &mut table)?;
        Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], table).into_response())
    };
    server.run_blocking(make).await?.map_err(bad_request)
}
