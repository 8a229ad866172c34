//! Sensor apps and belts on the network. Bytes come in by UDP, TCP or HTTP POST, or over a TCP connection to an app
//! that is the server. Each person's motion and belt samples go to the engine.
//!
//! `wire/phone/` parses the formats; this module decides whose samples they are.

mod assignments;
mod belts;

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard};

use assignments::{LEASE_S, PhoneAssignments, PhoneRefusal};
pub use assignments::{PageClaim, Transport};
use axum::body::Body;
use axum::http::{Method, StatusCode};
use belts::BeltRouter;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::AdapterContext;
use crate::config::{Config, PhoneSelector};
use crate::engine::{Input, Name, Source};
use crate::runtime::net::{self, RETRY};
use crate::runtime::{Component, lock};
use crate::wire::limits::MAX_BODY_BYTES;
use crate::wire::{MotionSample, phone};

#[derive(Default)]
struct RouterState {
    /// `None` for the router of `dial`, which serves one fixed person.
    config: Option<watch::Receiver<Arc<Config>>>,
    assignments: PhoneAssignments,
    belts: BeltRouter,
    samples: Vec<MotionSample>,
    last_report_s: Option<f64>,
}

/// Takes the bytes of every transport, and passes their samples to the right person.
#[derive(Clone)]
pub struct PhoneRouter {
    state: Arc<Mutex<RouterState>>,
    context: AdapterContext,
}

impl PhoneRouter {
    /// Serves everybody in the config without a `connect` address.
    pub fn new(context: &AdapterContext) -> Self {
        let mut config = context.config.clone();
        config.mark_changed();
        Self {
            state: Arc::new(Mutex::new(RouterState { config: Some(config), ..RouterState::default() })),
            context: context.clone(),
        }
    }

    fn state(&self) -> MutexGuard<'_, RouterState> {
        let mut state = lock(&self.state);
        let changed = state.config.as_mut().filter(|config| config.has_changed().unwrap_or(false));
        if let Some(config) = changed.map(|config| Arc::clone(&config.borrow_and_update())) {
            let undialled = config.bindings().into_iter().filter(|binding| binding.connect.is_none());
            let people: Vec<_> =
                undialled.map(|own| (own.name, own.phone.unwrap_or(PhoneSelector::PageOnly))).collect();
            state.assignments.follow(&config.phone.format, &config.phone.allow, &people);
            state.belts.follow(&config.belt_routes());
        }
        state
    }

    /// See `PhoneAssignments::claim_for_page`.
    pub fn claim_for_page(&self, person: &Name, page_id: u32, claim: PageClaim) -> bool {
        self.state().assignments.claim_for_page(self.context.clock.now_s(), person, page_id, claim)
    }

    pub fn admits(&self, person: &Name, from: IpAddr) -> bool {
        let assignments = &self.state().assignments;
        assignments.has(person) && assignments.allows(from)
    }

    pub fn allows(&self, from: IpAddr) -> bool {
        self.state().assignments.allows(from)
    }

    /// Returns why nothing in the bytes could be used, if that is so.
    pub fn receive(&self, transport: Transport, from: SocketAddr, bytes: &[u8]) -> Option<PhoneRefusal> {
        let AdapterContext { engine, health, clock, .. } = &self.context;
        let (now_s, RouterState { assignments, belts, samples, last_report_s, .. }) =
            (clock.now_s(), &mut *self.state());
        let (packet, mut belt_refusal) = (phone::Packet::new(bytes, transport == Transport::Datagram), None);
        let has_belt = transport == Transport::Datagram
            && assignments.allows(from.ip())
            && belts.handle(now_s, from.ip(), &packet, |sample| match sample {
                Ok(sample) => self.deliver_belt(&sample, from.ip()),
                Err(refusal) => belt_refusal = Some(refusal),
            });
        // The same bundle may hold an accelerometer, but need not.
        let (delivery, refusal) = assignments.handle(now_s, (transport, from), &packet, samples);
        let refusal = if has_belt { belt_refusal } else { refusal };
        if let Some(refusal) = &refusal {
            health.count_loss(refusal.reason());
        }
        let is_due = last_report_s.is_none_or(|last_s| now_s - last_s > LEASE_S);
        if let Some(delivery) = delivery {
            if let Some(app) = delivery.new_app {
                let component = Component::Source(delivery.person.clone(), Source::Motion);
                health.forget(|component| *component == Component::StrayPhone);
                health.working(component, Some(&format!("{app} at {}", from.ip())));
            }
            for &sample in samples.iter() {
                engine.input(delivery.person, Input::Motion { sensor: delivery.sensor, sample });
            }
            return None;
        }
        if let Some(refusal) = refusal.as_ref().filter(|_| is_due) {
            *last_report_s = Some(now_s);
            health.failing(Component::StrayPhone, &format!("{} is ignored: {refusal}", from.ip()));
        }
        refusal
    }

    fn deliver_belt(&self, sample: &belts::BeltSample, from: IpAddr) {
        if sample.is_first {
            self.context.health.working(
                Component::Source(sample.person.clone(), Source::Belt),
                Some(&format!("belt at {from}")),
            );
        }
        self.context.engine.input(sample.person, Input::Belt(sample.value));
    }

    pub async fn read_stream(
        &self,
        mut stream: TcpStream,
        from: SocketAddr,
        idle_timeout: std::time::Duration,
    ) {
        let mut buffer = vec![0; 16 * 1024];
        while let Ok(Ok(length @ 1..)) = timeout(idle_timeout, stream.read(&mut buffer)).await {
            if self.receive(Transport::Stream, from, &buffer[..length]) == Some(PhoneRefusal::TooFast) {
                sleep(RETRY / 10).await;
            }
        }
        self.state().assignments.close_stream(from);
    }

    pub async fn handle_http(self, from: SocketAddr, method: Method, body: Body) -> (StatusCode, String) {
        if method == Method::GET {
            let greeting = "This is breathd's phone port, and you can reach it. Have the sensor app send here, or scan the code on the computer.\n";
            return (StatusCode::OK, greeting.into());
        }
        let Some(bytes) = net::read_body(body, MAX_BODY_BYTES).await else {
            self.context.health.count_loss("body_too_large");
            return (
                StatusCode::PAYLOAD_TOO_LARGE,
                "The batch is too large or too slow; shorten its period.\n".into(),
            );
        };
        match self.receive(Transport::Http, from, &bytes) {
            None => (StatusCode::OK, "ok\n".into()),
            Some(refusal @ PhoneRefusal::Unreadable(_)) => (StatusCode::BAD_REQUEST, format!("{refusal}\n")),
            Some(refusal) => (StatusCode::TOO_MANY_REQUESTS, format!("{refusal}\n")),
        }
    }
}

/// Keeps a connection to an app that is the server.
pub async fn dial(address: &str, person: &Name, format: &phone::PhoneFormat, context: &AdapterContext) {
    let port = PhoneRouter { state: Arc::default(), context: context.clone() };
    port.state().assignments.follow(format, &[], &[(person.clone(), PhoneSelector::Any)]);
    loop {
        match timeout(2 * RETRY, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => {
                let from = stream.peer_addr().unwrap_or(([0, 0, 0, 0], 0).into());
                port.read_stream(stream, from, 3 * RETRY).await;
            }
            _ => context.health.failing(
                Component::Source(person.clone(), Source::Motion),
                &format!("nothing answers at {address}; start the app as a TCP server and check its address and port"),
            ),
        }
        sleep(RETRY).await;
    }
}
