//! OSC over UDP. Sending never blocks, and one target's trouble never reaches another.

mod routes;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use routes::Routes;
pub use routes::{Occasion, to_osc};

use crate::config::Target;
use crate::engine::{Frames, Name};
use crate::runtime::net::RETRY;
use crate::runtime::{Board, Part, Worker};

/// A name is looked up again this often, in case the computer has moved.
const LOOK_UP_EVERY: Duration = Duration::from_secs(4);

pub struct Outlet {
    routes: Routes,
    pub sensor_rate: bool,
    part: Part,
    board: Arc<Board>,
    socket: Option<(UdpSocket, SocketAddr)>,
    /// Looking up a name can take many seconds, so a thread does it.
    lookup: Option<(Worker, Receiver<SocketAddr>)>,
    is_failing: bool,
}

impl Outlet {
    pub fn new(target: &Target, people: &[Name], board: &Arc<Board>) -> Self {
        let mut outlet = Self {
            routes: Routes::new(target, people),
            sensor_rate: target.sensor_rate,
            part: Part::Target(target.address.clone()),
            board: Arc::clone(board),
            socket: None,
            lookup: None,
            is_failing: false,
        };
        match target.address.parse() {
            Ok(address) => outlet.aim(address),
            Err(_) => outlet.lookup = Some(keep_looking_up(target.address.clone(), Arc::clone(board))),
        }
        outlet
    }

    /// Keeps sending to the address that `old` had found for the same name, so that a reload leaves no gap.
    pub fn succeed(&mut self, old: &Self) {
        if let Some((_, address)) = old.socket.as_ref().filter(|_| old.part == self.part) {
            self.aim(*address);
        }
    }

    /// The socket stays unconnected, so that a receiver that is not there yet causes no errors.
    fn aim(&mut self, address: SocketAddr) {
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
                self.board.failing(self.part.clone(), &format!("cannot send ({error}); check the address"))
            }
        }
    }

    /// See `Routes::emit`.
    pub fn send(&mut self, frames: &Frames, group: usize, occasion: Occasion) {
        if let Some(address) = self.lookup.as_ref().and_then(|(_, found)| found.try_recv().ok()) {
            self.aim(address);
        }
        let Some((socket, address)) = &self.socket else { return };
        self.routes.emit(frames, group, occasion, &mut |packet| match socket.send_to(packet, address) {
            Ok(_) if std::mem::take(&mut self.is_failing) => self.board.working(self.part.clone(), None),
            Ok(_) => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                self.board.count_refusal("osc_buffer_full")
            }
            Err(_) if std::mem::replace(&mut self.is_failing, true) => {}
            Err(error) => self.board.failing(
                self.part.clone(),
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

fn keep_looking_up(address: String, board: Arc<Board>) -> (Worker, Receiver<SocketAddr>) {
    let (sender, found) = sync_channel(1);
    let worker = Worker::spawn("lookup", move |stop| {
        let mut has_resolved = false;
        loop {
            match look_up(&address) {
                Ok(resolved) => {
                    if !std::mem::replace(&mut has_resolved, true) {
                        board.working(Part::Target(address.clone()), None);
                    }
                    sender.try_send(resolved).unwrap_or_default();
                }
                // The last answer stays in use when the name server goes away.
                Err(_) if has_resolved => {}
                Err(problem) => board.failing(Part::Target(address.clone()), &problem),
            }
            if !stop.sleep(if has_resolved { LOOK_UP_EVERY } else { RETRY }) {
                return;
            }
        }
    });
    (worker, found)
}
