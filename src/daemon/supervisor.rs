//! The adapters that a config calls for, one for each device or port. Each follows the people by itself, so a
//! reload restarts only those whose device or port is another.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use super::InputOrigin;
use crate::config::Config;
use crate::engine::{Name, Source};
use crate::input::microphone::{self, DeviceSpec};
use crate::input::{control, demo, phone, port, replay, strap};
use crate::monitor::{self, View};
use crate::runtime::{Component, Worker};
use crate::wire;

#[derive(Clone, PartialEq)]
enum Adapter {
    Microphone(DeviceSpec),
    Phones(SocketAddr),
    Dial(String, Name, wire::phone::PhoneFormat),
    Strap(strap::StrapPlan),
    Demo(demo::DemoScenario),
    Replay(replay::ReplayPlan),
    Control(SocketAddr),
    Monitor(SocketAddr, bool),
}

pub struct Supervisor {
    workers: Vec<(Adapter, Worker)>,
    view: View,
    claims: strap::StrapClaims,
}

/// A microphone comes once for each person on it.
fn device_adapters(config: &Config) -> Vec<Adapter> {
    let mut adapters: Vec<_> =
        microphone::taps(config).into_iter().map(|(device, ..)| Adapter::Microphone(device)).collect();
    adapters.extend(config.phone.listen.0.map(Adapter::Phones));
    for binding in config.bindings() {
        let (person, accelerometer) = (binding.name, config.strap.accelerometer);
        adapters.extend(
            binding
                .connect
                .map(|address| Adapter::Dial(address, person.clone(), config.phone.format.clone())),
        );
        adapters.extend(
            binding.strap.map(|wanted| Adapter::Strap(strap::StrapPlan { person, wanted, accelerometer })),
        );
    }
    adapters
}

impl Adapter {
    /// Whether this job writes that part of the registry. A microphone tidies up by itself.
    fn owns(&self, part: &Component) -> bool {
        match (self, part) {
            (Self::Dial(_, person, _), Component::Source(name, Source::Motion)) => person == name,
            (Self::Strap(plan), Component::Source(name, Source::Heart) | Component::StrapMotion(name)) => {
                plan.person == *name
            }
            (
                Self::Phones(_),
                Component::Source(_, Source::Motion | Source::Belt) | Component::PhoneMic(_),
            )
            | (Self::Phones(_), Component::PhoneUdp | Component::PhoneTcp | Component::StrayPhone)
            | (Self::Control(..), Component::ControlPort)
            | (Self::Monitor(..), Component::Monitor | Component::Announcement) => true,
            _ => false,
        }
    }
}

impl Supervisor {
    pub fn new(view: View) -> Self {
        Self { workers: Vec::new(), view, claims: strap::StrapClaims::default() }
    }

    pub fn follow(&mut self, config: &Config, origin: &InputOrigin) {
        self.view.guests.follow(config);
        let mut adapters = match origin {
            InputOrigin::Devices => device_adapters(config),
            InputOrigin::Demo(scenario) => vec![Adapter::Demo(*scenario)],
            InputOrigin::Replay(plan) => vec![Adapter::Replay(plan.clone())],
        };
        adapters.extend(config.control.listen.0.map(Adapter::Control));
        adapters.extend(
            config.monitor.listen.0.map(|address| Adapter::Monitor(address, config.monitor.announce)),
        );

        // The old ones let go of their ports and devices before the new ones ask for them.
        let gone: Vec<_> = self.workers.extract_if(.., |(adapter, _)| !adapters.contains(adapter)).collect();
        let gone = stop_all(gone, Instant::now() + super::RELOAD_TIMEOUT);
        self.view.context.health.forget(|part| gone.iter().any(|adapter| adapter.owns(part)));
        for adapter in adapters {
            if self.workers.iter().all(|(running, _)| *running != adapter) {
                self.workers.push((adapter.clone(), self.start(adapter)));
            }
        }
    }

    fn start(&self, adapter: Adapter) -> Worker {
        let (view, context, claims) = (self.view.clone(), self.view.context.clone(), self.claims.clone());
        match adapter {
            Adapter::Microphone(device) => {
                Worker::spawn("microphone", move |stop| microphone::listen(&device, &context, stop))
            }
            Adapter::Strap(plan) => {
                Worker::spawn("strap", move |stop| strap::listen(&plan, &claims, &context, stop))
            }
            Adapter::Demo(scenario) => {
                Worker::spawn("demo", move |stop| demo::simulate(scenario, &context, stop))
            }
            Adapter::Phones(address) => {
                Worker::spawn("phones", move |stop| port::listen(address, &view.guests, &context, stop))
            }
            Adapter::Dial(address, person, format) => Worker::spawn_async("dial", async move || {
                phone::dial(&address, &person, &format, &context).await
            }),
            Adapter::Control(address) => {
                Worker::spawn_async("control", async move || control::listen(address, &context).await)
            }
            Adapter::Monitor(address, announce) => {
                Worker::spawn_async("monitor", async move || monitor::serve(address, announce, &view).await)
            }
            Adapter::Replay(plan) => {
                let config = Arc::clone(&context.config.borrow());
                Worker::spawn("replay", move |stop| {
                    view.end_daemon(replay::play(&plan, &config, &context, stop))
                })
            }
        }
    }

    pub fn finish(self, deadline: Instant) {
        stop_all(self.workers, deadline);
    }
}

fn stop_all(workers: Vec<(Adapter, Worker)>, deadline: Instant) -> Vec<Adapter> {
    workers.iter().for_each(|(_, worker)| worker.ask_to_stop());
    let (adapters, workers): (Vec<Adapter>, Vec<Worker>) = workers.into_iter().unzip();
    workers.into_iter().for_each(|worker| worker.finish(deadline));
    adapters
}
