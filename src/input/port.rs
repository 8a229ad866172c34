//! The phone port, which sensor apps and the phone page share. A connection's first bytes say whose it is.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use super::AdapterContext;
use super::page::{Guests, Pages};
use super::phone::{Demultiplexer, Transport};
use crate::runtime::net::{self, IDLE, RETRY};
use crate::runtime::{Component, Stop, Worker};

/// The first byte of a TLS handshake.
const TLS: u8 = 0x16;
/// A browser opens up to six connections as it loads the page, and a whole class scans the code at once.
const MAX_CONNECTIONS: usize = 6 * crate::engine::MAX_PEOPLE;

/// Datagrams have this thread to themselves. A plain read costs least, and no page's handshake holds them up.
pub fn listen(address: SocketAddr, guests: &Guests, context: &AdapterContext, stop: &Stop) {
    let port = Demultiplexer::new(context);
    let pages = Arc::new(Pages::new(port.clone(), guests, context));
    let shared = (port.clone(), context.clone(), guests.clone());
    let connections = Worker::spawn_async("phones", async move || {
        let (port, context, guests) = &shared;
        let listener =
            net::bind(address, TcpListener::bind, (&context.health, Component::PhoneTcp, "--motion")).await;
        let config = Arc::clone(&context.config.borrow());
        guests.take_port(&config);
        net::accept(listener, MAX_CONNECTIONS, &context.health, |stream, from| {
            serve(port.clone(), context.clone(), Arc::clone(&pages), stream, from)
        })
        .await;
    });
    let bound = net::bind(address, net::bind_roomy_udp, (&context.health, Component::PhoneUdp, "--motion"));
    if let Some(socket) = stop.block_on(bound) {
        let mut buffer = vec![0; 65_536];
        while !stop.is_asked() {
            if let Ok((length, from)) = socket.recv_from(&mut buffer) {
                port.receive(Transport::Datagram, from, &buffer[..length]);
            }
        }
    }
    connections.finish(Instant::now() + RETRY);
}

async fn serve(
    port: Demultiplexer,
    context: AdapterContext,
    pages: Arc<Pages>,
    stream: TcpStream,
    from: SocketAddr,
) {
    if !port.allows(from.ip()) {
        port.receive(Transport::Stream, from, &[]);
        return;
    }
    match timeout(IDLE, opening_of(&stream)).await {
        Ok(Opening::Tls) => pages.serve(stream, from).await,
        Ok(Opening::Http) => {
            let push = move |method, body| port.clone().answer(from, method, body);
            net::serve_http(stream, axum::Router::new().fallback(push)).await;
        }
        Ok(Opening::Other) => port.read_stream(stream, from, IDLE).await,
        Err(_) => context.health.count_loss("idle_connection"),
    }
}

enum Opening {
    Tls,
    Http,
    Other,
}

async fn opening_of(stream: &TcpStream) -> Opening {
    let mut start = [0; 5];
    loop {
        let Ok(length @ 1..) = stream.peek(&mut start).await else { return Opening::Other };
        let start = &start[..length];
        match ["POST ", "PUT /", "GET /"].iter().find(|method| method.as_bytes().starts_with(start)) {
            Some(method) if method.len() > length => sleep(RETRY / 20).await,
            Some(_) => return Opening::Http,
            None => return if start[0] == TLS { Opening::Tls } else { Opening::Other },
        }
    }
}
