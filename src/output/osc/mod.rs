//! OSC output. Frames go in; OSC 1.0 messages and bundles go out over UDP to each target.
//!
//! Sending never blocks, and one target's failure does not affect another.

mod route;
mod routes;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

pub use route::to_osc;
use routes::Routes;

use super::{SendReason, SentToTarget, Sink};
use crate::config::{Config, Target};
use crate::engine::{Frames, Name};
use crate::runtime::net::RETRY;
use crate::runtime::{Component, HealthRegistry, Worker};

/// A host name is resolved again this often, in case its address has changed.
const LOOKUP_INTERVAL: Duration = Duration::from_secs(4);

/// A DNS lookup cannot be cancelled, so its thread may outlive its target. Beyond this many such threads, new lookups
/// wait.
const MAX_ORPHANED_LOOKUPS: usize = 4;

pub struct OscSink {
    senders: Vec<TargetSender>,
    health: Arc<HealthRegistry>,
    /// Counts the lookup threads: each holds a clone.
    lookups: Arc<()>,
}

impl OscSink {
    pub fn new(health: &Arc<HealthRegistry>) -> Self {
        Self { senders: Vec::new(), health: Arc::clone(health), lookups: Arc::default() }
    }

    pub fn last_sent(&self, now_s: f64) -> impl Iterator<Item = SentToTarget> {
        self.senders.iter().map(move |sender| {
            let (messages, more) = sender.routes.last_sent(now_s);
            let person =
                sender.target.person.as_ref().map_or(String::new(), |person| format!(", {person} alone"));
            SentToTarget { target: format!("{}{person}", sender.target.address), messages, more }
        })
    }

    fn start_lookups(&mut self) {
        let most = self.senders.len() + MAX_ORPHANED_LOOKUPS;
        for sender in self.senders.iter_mut().filter(|own| own.socket.is_none() && own.lookup.is_none()) {
            let address = sender.target.address.clone();
            match address.parse() {
                Ok(address) => sender.open_socket(address),
                Err(_) if Arc::strong_count(&self.lookups) > most => {
                    self.health
                        .failing(sender.component(), "the name server does not answer; use the IP address");
                }
                Err(_) => {
                    sender.lookup =
                        Some(spawn_lookup(address, Arc::clone(&self.health), Arc::clone(&self.lookups)))
                }
            }
        }
    }
}

impl Sink for OscSink {
    /// A target that stays keeps its socket and its lookup.
    fn follow(&mut self, config: &Config, people: &[Name], resting: &Frames) {
        let mut before = std::mem::take(&mut self.senders);
        for sender in &mut before {
            let stays = config.osc.target.iter().any(|new| new.address == sender.target.address);
            let has_left =
                |group: usize| resting.people.get(group).is_some_and(|(name, _)| !people.contains(name));
            let ended = (0..=resting.people.len()).filter(|&group| !stays || has_left(group));
            ended.for_each(|group| sender.send(0.0, resting, group, SendReason::Rest));
        }
        for target in &config.osc.target {
            let old = before.extract_if(.., |old| old.target.address == target.address).next();
            let mut routes = Routes::new(target, people);
            old.iter().for_each(|old| routes.inherit_events(&old.routes));
            let (socket, lookup, is_failing) =
                old.map(|old| (old.socket, old.lookup, old.is_failing)).unwrap_or_default();
            let health = Arc::clone(&self.health);
            self.senders.push(TargetSender {
                target: target.clone(),
                routes,
                health,
                socket,
                lookup,
                is_failing,
            });
        }
        self.health.forget(|component| {
            matches!(component, Component::Target(_))
                && self.senders.iter().all(|own| own.component() != *component)
        });
        self.start_lookups();
    }

    fn wants(&self, _: f64, reason: SendReason) -> bool {
        self.senders.iter().any(|sender| sender.wants(reason))
    }

    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason) {
        if reason == SendReason::Refresh {
            self.start_lookups();
        }
        let wanting = self.senders.iter_mut().filter(|sender| sender.wants(reason));
        wanting.for_each(|sender| sender.send(now_s, frames, group, reason));
    }

    fn close(&mut self, resting: &Frames) {
        for sender in &mut self.senders {
            (0..=resting.people.len()).for_each(|group| sender.send(0.0, resting, group, SendReason::Rest));
        }
    }
}

struct TargetSender {
    target: Target,
    routes: Routes,
    health: Arc<HealthRegistry>,
    socket: Option<(UdpSocket, SocketAddr)>,
    lookup: Option<DnsLookup>,
    is_failing: bool,
}

/// A lookup can take many seconds, so a thread does it. Dropping this stops the thread.
struct DnsLookup {
    _worker: Worker,
    addresses: Receiver<SocketAddr>,
}

impl TargetSender {
    fn component(&self) -> Component {
        Component::Target(self.target.address.clone())
    }

    fn wants(&self, reason: SendReason) -> bool {
        match reason {
            SendReason::Sample => self.target.sensor_rate,
            SendReason::Step => self.routes.wants_steps(),
            _ => true,
        }
    }

    /// The socket stays unconnected, so that a receiver that is not there yet causes no errors.
    fn open_socket(&mut self, address: SocketAddr) {
        if self.socket.as_ref().is_some_and(|(_, current)| *current == address) {
            return;
        }
        let open = || -> io::Result<UdpSocket> {
            let socket = match address {
                _ if address.ip().is_loopback() && address.is_ipv4() => {
                    UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?
                }
                SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
                SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
            };
            socket.set_nonblocking(true)?;
            socket.set_broadcast(address.is_ipv4())?;
            Ok(socket)
        };
        match open() {
            Ok(socket) => self.socket = Some((socket, address)),
            Err(error) => {
                self.health.failing(self.component(), &format!("cannot send ({error}); check the address"))
            }
        }
    }

    /// See `Routes::emit`.
    fn send(&mut self, now_s: f64, frames: &Frames, group: usize, reason: SendReason) {
        if let Some(address) = self.lookup.as_ref().and_then(|lookup| lookup.addresses.try_recv().ok()) {
            self.open_socket(address);
        }
        let Some((socket, address)) = &self.socket else { return };
        let component = || Component::Target(self.target.address.clone());
        self.routes.emit(now_s, frames, group, reason, &mut |packet| match socket.send_to(packet, address) {
            Ok(_) if std::mem::take(&mut self.is_failing) => self.health.working(component(), None),
            Ok(_) => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                self.health.count_loss("osc_buffer_full")
            }
            Err(_) if std::mem::replace(&mut self.is_failing, true) => {}
            Err(error) => self.health.failing(
                component(),
                &format!(
                    "cannot send ({error}); check the network, and on macOS the Local Network permission"
                ),
            ),
        });
    }
}

/// IPv4 first, since that is where Max and Pd listen.
pub fn look_up(address: &str) -> Result<SocketAddr, String> {
    let found = address.to_socket_addrs().into_iter().flatten().min_by_key(SocketAddr::is_ipv6);
    found.ok_or_else(|| "no computer has this name; check it, or use the IP address".to_owned())
}

fn spawn_lookup(address: String, health: Arc<HealthRegistry>, count: Arc<()>) -> DnsLookup {
    let (sender, addresses) = sync_channel(1);
    let worker = Worker::spawn("lookup", move |stop| {
        let (mut has_resolved, _counted) = (false, &count);
        loop {
            match look_up(&address) {
                _ if stop.is_asked() => return,
                Ok(resolved) => {
                    if !std::mem::replace(&mut has_resolved, true) {
                        health.working(Component::Target(address.clone()), None);
                    }
                    // If the last answer has not been taken yet, the next lookup sends a fresh one.
                    _ = sender.try_send(resolved);
                }
                // The last answer stays in use when the name server goes away.
                Err(_) if has_resolved => {}
                Err(problem) => health.failing(Component::Target(address.clone()), &problem),
            }
            if !stop.sleep(if has_resolved { LOOKUP_INTERVAL } else { RETRY }) {
                return;
            }
        }
    });
    DnsLookup { _worker: worker, addresses }
}
