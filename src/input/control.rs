//! The control port: OSC over UDP in, `ControlMessage`s out.

use std::net::SocketAddr;

use rosc::OscType;
use tokio::net::UdpSocket;

use super::AdapterContext;
use crate::engine::{Argument, ControlMessage, Name};
use crate::runtime::Component;
use crate::runtime::net::{self, RateLimiter};
use crate::wire::osc;

/// A slider sends about 60 a second.
const MAX_MESSAGES_PER_S: usize = 500;

pub async fn listen(address: SocketAddr, context: &AdapterContext) {
    let socket =
        net::bind(address, UdpSocket::bind, (&context.health, Component::ControlPort, "--control")).await;
    let (mut buffer, mut limiter) = (vec![0; 65_536], RateLimiter::default());
    loop {
        // Windows reports an earlier packet's rejection here.
        if let Ok(length) = socket.recv(&mut buffer).await {
            let people = context.frames.borrow().names();
            handle_packet(&buffer[..length], &people, context, &mut limiter);
        }
    }
}

pub fn handle_packet(packet: &[u8], people: &[Name], context: &AdapterContext, limiter: &mut RateLimiter) {
    let reject = |reason, problem: &str| {
        context.health.count_loss(reason);
        context.health.failing(Component::Control, problem);
    };
    let Ok(messages) = osc::decode(packet) else {
        return reject(
            "control_not_osc",
            "a packet on the control port is not OSC; phones send to the phone port",
        );
    };
    for message in messages {
        if !limiter.take(context.clock.now_s(), 1, MAX_MESSAGES_PER_S) {
            return reject(
                "control_too_fast",
                "controls come too fast; send them when they change, not in a loop",
            );
        }
        match ControlMessage::parse(&message.addr, argument(message.args.into_iter().next()), people) {
            // The engine reports a refused control to the health registry itself.
            Ok(Some(control)) => _ = context.engine.control(control),
            Ok(None) => {}
            Err(problem) => reject("control_unknown", &problem),
        }
    }
}

fn argument(first: Option<OscType>) -> Argument {
    match first {
        Some(OscType::Bool(on)) => Argument::Number(f32::from(on)),
        Some(OscType::String(name)) => Argument::Name(name),
        other => other
            .as_ref()
            .and_then(osc::number)
            .map_or(Argument::None, |number| Argument::Number(number as f32)),
    }
}
