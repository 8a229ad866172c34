//! The phone port, which sensor apps and the phone page share. A TCP connection's first bytes tell TLS (the page)
//! from HTTP and raw streams (apps).

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use super::AdapterContext;
use super::page::{Guests, PageServer};
use super::phone::{PhoneRouter, Transport};
use crate::runtime::net::{self, IDLE, RETRY};
use crate::runtime::{Component, Stop, Worker};

/// The first byte of a TLS handshake.
const TLS_HANDSHAKE: u8 = 0x16;
/// A browser opens up to six connections as it loads the page, and a whole class scans the code at once.
const MAX_CONNECTIONS: usize = 6 * crate::engine::MAX_PEOPLE;

/// Reads UDP on this thread and TCP on another. A blocking read costs least, and no TLS handshake can delay it.
pub fn listen(address: SocketAddr, guests: &Guests, context: &AdapterContext, stop: &Stop) {
    let port = PhoneRouter::new(context);
    let pages = Arc::new(PageServer::new(port.clone(), guests, context));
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
    port: PhoneRouter,
    context: AdapterContext,
    pages: Arc<PageServer>,
    stream: TcpStream,
    from: SocketAddr,
) {
    if !port.allows(from.ip()) {
        port.receive(Transport::Stream, from, &[]);
        return;
    }
    match timeout(IDLE, sniff_protocol(&stream)).await {
        Ok(Protocol::Tls) => pages.serve(stream, from).await,
        Ok(Protocol::Http) => {
            let push = move |method, body| port.clone().handle_http(from, method, body);
            net::serve_http(stream, axum::Router::new().fallback(push)).await;
        }
        Ok(Protocol::Other) => port.read_stream(stream, from, IDLE).await,
        Err(_) => context.health.count_loss("idle_connection"),
    }
}

enum Protocol {
    Tls,
    Http,
    Other,
}

async fn sniff_protocol(stream: &TcpStream) -> Protocol {
    let mut start = [0; 5];
    loop {
        let Ok(length @ 1..) = stream.peek(&mut start).await else { return Protocol::Other };
        let start = &start[..length];
        match ["POST ", "PUT /", "GET /"].iter().find(|method| method.as_bytes().starts_with(start)) {
            Some(method) if method.len() > length => sleep(RETRY / 20).await,
            Some(_) => return Protocol::Http,
            None => return if start[0] == TLS_HANDSHAKE { Protocol::Tls } else { Protocol::Other },
        }
    }
}
