//! Listening and serving, within limits.

use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::{Component, HealthRegistry};

pub const RETRY: Duration = Duration::from_secs(1);
/// A connection that says nothing, or takes nothing, for this long is closed.
pub const IDLE: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 16 * 1024;

/// Keeps trying until the port can be had. `flag` is the one that moves it.
pub async fn bind<S>(
    address: SocketAddr,
    open: impl AsyncFn(SocketAddr) -> io::Result<S>,
    (health, part, flag): (&HealthRegistry, Component, &str),
) -> S {
    loop {
        match open(address).await {
            Ok(socket) => {
                health.working(part, None);
                return socket;
            }
            Err(error) => health.failing(part.clone(), &explain_bind(address, &error, flag)),
        }
        tokio::time::sleep(RETRY).await;
    }
}

/// A UDP socket that can queue the bursts of many phones, where the system allows it. A read blocks for a tenth of
/// a second at most.
pub async fn bind_roomy_udp(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address)?;
    socket.set_read_timeout(Some(RETRY / 10))?;
    // Without it, the system's usual buffer serves.
    _ = socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20);
    Ok(socket)
}

fn explain_bind(address: SocketAddr, error: &io::Error, flag: &str) -> String {
    let cause = match error.kind() {
        io::ErrorKind::AddrInUse => {
            "another program, perhaps another breathd, has that port; close it".to_owned()
        }
        io::ErrorKind::AddrNotAvailable => {
            "this computer does not have that address; join that network".to_owned()
        }
        _ => format!("{error}; use a port above 1024"),
    };
    format!("cannot listen on {address}: {cause}, or choose another with {flag}")
}

/// Serves each connection in a task of its own, and closes those over `most` at once.
pub async fn accept<F>(
    listener: TcpListener,
    most: usize,
    health: &HealthRegistry,
    serve: impl Fn(TcpStream, SocketAddr) -> F,
) where
    F: Future<Output = ()> + Send + 'static,
{
    let places = Arc::new(Semaphore::new(most));
    loop {
        // Out of files, most likely: waiting lets some close.
        let Ok((stream, peer)) = listener.accept().await else {
            tokio::time::sleep(RETRY / 10).await;
            continue;
        };
        let Ok(place) = Arc::clone(&places).try_acquire_owned() else {
            health.count_loss("too_many_connections");
            continue;
        };
        // Failing only costs latency.
        _ = stream.set_nodelay(true);
        let served = serve(stream, peer);
        tokio::spawn(async move {
            served.await;
            drop(place);
        });
    }
}

pub async fn serve_http(stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static, router: axum::Router) {
    let mut stream = Box::pin(tokio_io_timeout::TimeoutWriter::new(stream));
    stream.as_mut().set_timeout_pinned(Some(IDLE));
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE).max_buf_size(MAX_HEADER_BYTES);
    let served =
        http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router)).with_upgrades();
    if let Err(error) = served.await {
        tracing::debug!("an HTTP connection ended: {error}");
    }
}

/// `None` if all of `places` are taken. The socket keeps its place until `serve` is done.
pub fn upgrade<F: Future + Send + 'static>(
    request: WebSocketUpgrade,
    (places, max_message_bytes): (&Arc<Semaphore>, usize),
    health: &HealthRegistry,
    serve: impl FnOnce(WebSocket) -> F + Send + 'static,
) -> Option<Response> {
    let place = Arc::clone(places).try_acquire_owned();
    let place = place.inspect_err(|_| health.count_loss("too_many_web_sockets")).ok()?;
    let limited = request.max_message_size(max_message_bytes).max_frame_size(max_message_bytes);
    Some(limited.read_buffer_size(max_message_bytes.min(8192)).on_upgrade(async move |socket| {
        serve(socket).await;
        drop(place);
    }))
}

/// `None` if the peer is gone or has stopped reading.
pub async fn send(socket: &mut WebSocket, message: Message) -> Option<()> {
    tokio::time::timeout(IDLE, socket.send(message)).await.ok()?.ok()
}

/// A file of one of our pages, with its content type.
pub fn site_file(name: &str, text: &'static str) -> Response {
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    ([(header::CONTENT_TYPE, content_type)], text).into_response()
}

/// Reads a request's body, within a size and `IDLE`.
pub async fn read_body(body: axum::body::Body, max_bytes: usize) -> Option<axum::body::Bytes> {
    tokio::time::timeout(IDLE, axum::body::to_bytes(body, max_bytes)).await.ok()?.ok()
}

/// The addresses at which other devices can reach something that listens on `ip`, the likeliest first.
pub fn reachable_addresses(ip: IpAddr) -> Vec<IpAddr> {
    if !ip.is_unspecified() {
        return vec![ip];
    }
    let interfaces = if_addrs::get_if_addrs().unwrap_or_else(|error| {
        tracing::debug!("cannot list the networks: {error}");
        Vec::new()
    });
    let mut found: Vec<_> = interfaces
        .iter()
        .map(|interface| interface.ip())
        .filter(|ip| ip.is_ipv4() && !ip.is_loopback())
        .collect();
    // Wi-Fi routers mostly hand out 192.168; virtual machines and tunnels mostly take the other ranges, and .1.
    found.sort_by_key(|ip| match ip {
        IpAddr::V4(ip) => (ip.is_link_local(), ip.octets()[3] == 1, ip.octets()[0] != 192),
        IpAddr::V6(_) => (true, true, true),
    });
    found
}

/// Lets through `per_s` on average, and one second's worth at once.
#[derive(Clone, Copy, Debug, Default)]
pub struct RateLimiter {
    spent_until_s: f64,
}

impl RateLimiter {
    pub fn take(&mut self, now_s: f64, amount: usize, per_s: usize) -> bool {
        let is_left = self.spent_until_s <= now_s + 1.0;
        if is_left {
            self.spent_until_s = self.spent_until_s.max(now_s) + amount as f64 / per_s as f64;
        }
        is_left
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowance_passes_a_burst_and_then_its_rate() {
        let mut allowance = RateLimiter::default();
        let passed = (0..100_000).filter(|&i| allowance.take(f64::from(i) / 10_000.0, 1, 100)).count();
        assert!((1099..=1102).contains(&passed), "{passed}");
    }
}
