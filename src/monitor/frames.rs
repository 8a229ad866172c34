//! `/api/frames`: each frame as a JSON object by address, for pages of other origins. It takes no orders.

use axum::extract::ws::{Message, WebSocket};
use axum::extract::{Query, State, WebSocketUpgrade};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use super::view::{Server, View, bad_request};
use crate::engine::signals::Signal;
use crate::engine::{Column, Frames, Name, columns};
use crate::runtime::net;

pub const PATH: &str = "/api/frames";

#[derive(Deserialize)]
pub struct FramesQuery {
    /// Addresses or branches, parted by commas.
    only: Option<String>,
}

impl FramesQuery {
    fn patterns(&self) -> impl Iterator<Item = &str> {
        self.only.iter().flat_map(|only| only.split(',')).map(str::trim)
    }

    fn columns(&self, people: &[Name]) -> Vec<Column> {
        let is_wanted =
            |column: &Column| self.only.is_none() || self.patterns().any(|own| column.matches(own));
        columns(people).into_iter().filter(is_wanted).collect()
    }
}

pub async fn open(
    State(server): State<Server>,
    Query(query): Query<FramesQuery>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Response {
    let all = columns(&server.view.context.frames.borrow().names());
    let is_known = |pattern: &&str| {
        Signal::ALL.iter().any(|signal| signal.matches(pattern))
            || all.iter().any(|column| column.matches(pattern))
    };
    if let Some(pattern) = query.patterns().find(|pattern| !is_known(pattern)) {
        let problem =
            format!("only {pattern:?} matches no address; did you mean {}?", Signal::nearest(pattern));
        return bad_request(problem).into_response();
    }
    let origin = headers.get(header::ORIGIN).and_then(|origin| origin.to_str().ok());
    let listed =
        origin.filter(|origin| server.view.context.config.borrow().monitor.lists(origin)).map(str::to_owned);
    server.for_readers().upgrade(upgrade, |socket, view| stream(socket, view, query, listed))
}

/// A reader that is slow gets the newest frame when it is ready for one. `listed` is the origin that let it in.
async fn stream(
    mut socket: WebSocket,
    mut view: View,
    query: FramesQuery,
    listed: Option<String>,
) -> Option<()> {
    let (mut frames, mut people, mut columns) = (Frames::default(), Vec::new(), Vec::new());
    loop {
        tokio::select! {
            received = socket.recv() => drop(received?.ok()?),
            changed = view.context.frames.changed() => {
                changed.ok()?;
                if listed.as_ref().is_some_and(|origin| !view.context.config.borrow().monitor.lists(origin)) {
                    return None;
                }
                // The engine waits while the frames are borrowed, so they are only copied.
                frames.copy_from(&view.context.frames.borrow_and_update());
                if !frames.people.iter().map(|(name, _)| name).eq(&people) {
                    people = frames.names();
                    columns = query.columns(&people);
                }
                net::send(&mut socket, Message::text(as_json(&frames, &columns)?)).await?;
            }
        }
    }
}

fn as_json(frames: &Frames, columns: &[Column]) -> Option<String> {
    use serde::Serializer;
    let mut text = Vec::new();
    let values = columns.iter().map(|column| (&column.address, frames.value(column).to_json()));
    serde_json::Serializer::new(&mut text).collect_map(values).ok()?;
    String::from_utf8(text).ok()
}
