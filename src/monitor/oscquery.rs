//! OSCQuery: the tables of signals and controls as a tree that other programs can browse and listen to.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::ws::{Message, WebSocket};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use rosc::{OscMessage, OscPacket, OscType};
use serde_json::{Value, json};

use super::view::{View, ticks};
use crate::config::Config;
use crate::engine::signals::Kind;
use crate::engine::{CONTROLS, Column, Frames, Name, columns};
use crate::input::control;
use crate::output::osc::to_osc;
use crate::runtime::net::RateLimiter;
use crate::runtime::net::send;

const READ: u64 = 1;
const WRITE: u64 = 2;
const EXAMPLE_BPM: f32 = 6.0;
const ATTRIBUTES: [&str; 8] =
    ["FULL_PATH", "CONTENTS", "TYPE", "ACCESS", "VALUE", "RANGE", "UNIT", "DESCRIPTION"];

pub fn answer(view: &View, path: &str, query: &str) -> Response {
    let (config, frames) = (view.context.config.borrow().clone(), view.context.frames.borrow().clone());
    // libossia asks for `HOST_INFO=1`.
    let query = query.split(['=', '&']).next().unwrap_or_default();
    if query == "HOST_INFO" {
        return Json(host_info(&config)).into_response();
    }
    let root = tree(&frames, &config);
    let Some(node) = segments(path).try_fold(&root, |node, segment| node.get("CONTENTS")?.get(segment))
    else {
        return (StatusCode::NOT_FOUND, "No such address.\n").into_response();
    };
    match node.get(query) {
        _ if query.is_empty() => Json(node).into_response(),
        _ if query == "VALUE" && node["ACCESS"].as_u64().unwrap_or(0) & READ == 0 => {
            StatusCode::NO_CONTENT.into_response()
        }
        Some(value) => Json(json!({query: value})).into_response(),
        None if ATTRIBUTES.contains(&query) => Json(json!({})).into_response(),
        None => (StatusCode::BAD_REQUEST, "No such attribute.\n").into_response(),
    }
}

fn host_info(config: &Config) -> Value {
    let extensions = ["ACCESS", "VALUE", "RANGE", "UNIT", "DESCRIPTION", "LISTEN"].map(|name| (name, true));
    let mut info =
        json!({"NAME": "breathd", "EXTENSIONS": BTreeMap::from(extensions), "OSC_TRANSPORT": "UDP"});
    if let Some(control) = config.control.listen.0 {
        info["OSC_PORT"] = control.port().into();
    }
    info
}

fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|segment| !segment.is_empty())
}

fn node_at<'a>(root: &'a mut Value, address: &str) -> &'a mut Value {
    let mut path = String::new();
    segments(address).fold(root, |parent, segment| {
        path = format!("{path}/{segment}");
        let node = &mut parent["CONTENTS"][segment];
        if node.is_null() {
            *node = json!({"FULL_PATH": path, "ACCESS": 0});
        }
        node
    })
}

/// Chataigne labels a value with its description, so that starts with the value's own name.
fn described(address: &str, meaning: &str) -> Value {
    format!("{}: {meaning}", segments(address).last().unwrap_or_default()).into()
}

/// The proposal's name for a unit, if it has one.
fn unit_of(unit: &str) -> Option<&'static str> {
    let known = [
        ("ms", "time.ms"),
        ("s", "time.second"),
        ("1/min", "time.bpm"),
        ("Hz", "time.hz"),
        ("dB", "gain.db"),
        ("m", "distance.m"),
    ];
    known.into_iter().find(|(own, _)| *own == unit).map(|(_, name)| name)
}

fn tree(frames: &Frames, config: &Config) -> Value {
    let (mut root, people) = (json!({"FULL_PATH": "/", "ACCESS": 0}), frames.names());
    for column in columns(&people) {
        let (spec, node) = (column.signal.spec(), node_at(&mut root, &column.address));
        node["TYPE"] = spec.kind.osc_tag().to_string().into();
        node["ACCESS"] = READ.into();
        node["DESCRIPTION"] = described(&column.address, spec.meaning);
        node["VALUE"] = json!([frames.value(&column).to_json()]);
        match spec.kind {
            Kind::Float => node["RANGE"] = json!([{"MIN": spec.min, "MAX": spec.max}]),
            Kind::Int | Kind::Counter => {
                node["RANGE"] = json!([{"MIN": spec.min as i32, "MAX": spec.max as i32}])
            }
            Kind::Name => {}
        }
        if let Some(unit) = unit_of(spec.unit) {
            node["UNIT"] = json!([unit]);
        }
    }
    for control in &CONTROLS {
        let named = people.iter().filter(|name| !name.is_empty() && control.is_personal());
        for prefix in named.map(|name| format!("/{name}")).chain([String::new()]) {
            let node = node_at(&mut root, &format!("{prefix}{}", control.address));
            node["ACCESS"] = (node["ACCESS"].as_u64().unwrap_or(0) | WRITE).into();
            node["DESCRIPTION"] = described(control.address, control.meaning);
            let techniques = config.coach.technique_names();
            let (tag, example) = match control.argument() {
                "name" => {
                    node["RANGE"] = json!([{"VALS": techniques}]);
                    ("s", json!(techniques.first()))
                }
                "number" => ("f", json!(EXAMPLE_BPM)),
                _ => ("N", Value::Null),
            };
            node["TYPE"] = tag.into();
            // Some clients take a node's type from its value, and fail without one.
            if node["VALUE"].is_null() {
                node["VALUE"] = json!([example]);
            }
        }
    }
    root
}

/// The addresses that one client listens to, with what it was last sent.
#[derive(Default)]
struct Listening {
    people: Vec<Name>,
    columns: BTreeMap<String, Column>,
    sent: BTreeMap<String, Option<OscType>>,
}

impl Listening {
    /// A reload may have changed who there is.
    fn follow_people(&mut self, frames: &Frames) {
        if self.columns.is_empty() || !frames.people.iter().map(|(name, _)| name).eq(&self.people) {
            self.people = frames.names();
            self.columns =
                columns(&self.people).into_iter().map(|column| (column.address.clone(), column)).collect();
        }
    }

    fn handle_command(&mut self, text: &str) {
        let Ok(command) = serde_json::from_str::<Value>(text) else { return };
        let Some(address) = command["DATA"].as_str().filter(|address| self.columns.contains_key(*address))
        else {
            return;
        };
        match command["COMMAND"].as_str() {
            Some("LISTEN") => drop(self.sent.insert(address.to_owned(), None)),
            Some("IGNORE") => drop(self.sent.remove(address)),
            _ => {}
        }
    }

    fn changes(&mut self, frames: &Frames) -> Vec<Vec<u8>> {
        self.follow_people(frames);
        let changed = self.sent.iter_mut().filter_map(|(address, sent)| {
            let value = to_osc(frames.value(self.columns.get(address)?));
            let is_new = sent.replace(value.clone()).as_ref() != Some(&value);
            is_new.then(|| OscPacket::Message(OscMessage { addr: address.clone(), args: vec![value] }))
        });
        changed.filter_map(|packet| rosc::encoder::encode(&packet).ok()).collect()
    }
}

pub async fn stream(mut socket: WebSocket, view: View) -> Option<()> {
    let (mut listening, mut ticks, mut allowance) = (Listening::default(), ticks(60), RateLimiter::default());
    listening.follow_people(&view.context.frames.borrow());
    loop {
        tokio::select! {
            received = socket.recv() => match received?.ok()? {
                Message::Text(text) => listening.handle_command(&text),
                Message::Binary(packet) => control::handle_packet(&packet, &listening.people, &view.context, &mut allowance),
                _ => {}
            },
            _ = ticks.tick() => {
                let frames = view.context.frames.borrow().clone();
                for packet in listening.changes(&frames) {
                    send(&mut socket, Message::binary(packet)).await?;
                }
            }
        }
    }
}
