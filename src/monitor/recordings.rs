//! The routes that list the recordings, and make a report or a table of breaths from one.

use std::io::ErrorKind;
use std::path::PathBuf;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde_json::{Value, json};

use super::guard::IsLocal;
use super::view::{HttpRefusal, Server, bad_request};
use crate::analysis::{self, Player};
use crate::input::timeline::{Detection, Timeline};
use crate::recording;

const MAX_LISTED: usize = 200;
const REPORT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

/// The folder of recordings, and those in it.
async fn find_all(server: &Server, from: IsLocal) -> Result<(PathBuf, Vec<PathBuf>), HttpRefusal> {
    from.require("Recordings can be opened")?;
    let parent = server.view.feed.config.borrow().record.folder();
    let parent = std::path::absolute(&parent).unwrap_or(parent);
    let look = || match recording::all_in(&parent) {
        Ok(found) => Ok((parent, found)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok((parent, Vec::new())),
        Err(error) => Err(bad_request(format!("cannot read {} ({error})", parent.display()))),
    };
    server.aside(look).await?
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

/// A name is only ever compared with those in the folder, so that it cannot lead anywhere else.
pub async fn document(
    State(server): State<Server>,
    Extension(from): Extension<IsLocal>,
    Path((name, document)): Path<(String, String)>,
) -> Result<Response, HttpRefusal> {
    let folder = find_all(&server, from).await?.1.into_iter().find(|folder| name_of(folder) == name);
    let folder = folder.filter(|_| ["report.html", "breaths.csv"].contains(&document.as_str()));
    let folder = folder.ok_or((StatusCode::NOT_FOUND, "There is no such recording or document.".into()))?;
    let config = server.view.feed.config.borrow().clone();
    let recording = server.view.status().0.recording;
    let is_running = recording.active && recording.path.is_some_and(|path| name_of(path.as_ref()) == name);
    let make = move || -> anyhow::Result<Response> {
        let mut timeline = Timeline::open(&[folder], &config, &Default::default())?;
        timeline.choose(Detection::default(), &config)?;
        timeline.is_running = is_running;
        let mut player = Player::new(timeline)?;
        if document == "report.html" {
            let headers = [
                (header::CONTENT_TYPE, "text/html; charset=utf-8"),
                (header::CONTENT_SECURITY_POLICY, REPORT_POLICY),
            ];
            return Ok((headers, analysis::report(&mut player, &name)?).into_response());
        }
        // The byte-order mark tells a spreadsheet that names are in UTF-8.
        let mut table = Vec::from("\u{feff}");
        analysis::write_breaths(&mut player, &mut table)?;
        Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], table).into_response())
    };
    server.aside(make).await?.map_err(bad_request)
}
