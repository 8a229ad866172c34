//! The adapters that a config calls for, one for each device or port. Each follows the people by itself, so a
//! reload restarts only those whose device or port is another.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use super::Origin;
use crate::config::Config;
use crate::engine::{Name, Source};
use crate::input::microphone::{self, Wanted};
use crate::input::{control, demo, phone, port, replay, strap};
use crate::monitor::{self, View};
use crate::runtime::{Part, Worker};
use crate::wire;

#[derive(Clone, PartialEq)]
enum Job {
    Microphone(Wanted),
    Phones(SocketAddr),
    Dial(String, Name, wire::phone::PhoneFormat),
    Strap(strap::StrapPlan),
    Demo(demo::Cast),
    Replay(replay::ReplayPlan),
    Control(SocketAddr),
    Monitor(SocketAddr, bool),
}

pub struct Supervisor {
    workers: Vec<(Job, Worker)>,
    view: View,
    claims: strap::Claims,
}

/// A microphone comes once for each person on it.
fn device_jobs(config: &Config) -> Vec<Job> {
    let mut jobs: Vec<_> =
        microphone::taps(config).into_iter().map(|(device, ..)| Job::Microphone(device)).collect();
    jobs.extend(config.phone.listen.0.map(Job::Phones));
    for binding in config.bindings() {
        let (person, accelerometer) = (binding.name, config.strap.accelerometer);
        jobs.extend(
            binding.connect.map(|address| Job::Dial(address, person.clone(), config.phone.format.clone())),
        );
        jobs.extend(
            binding.strap.map(|wanted| Job::Strap(strap::StrapPlan { person, wanted, accelerometer })),
        );
    }
    jobs
}

impl Job {
    /// Whether this job writes that part of the board. A microphone tidies up by itself.
    fn owns(&self, part: &Part) -> bool {
        match (self, part) {
            (Self::Dial(_, person, _), Part::Source(name, Source::Motion)) => person == name,
            (Self::Strap(plan), Part::Source(name, Source::Heart) | Part::StrapMotion(name)) => {
                plan.person == *name
            }
            (Self::Phones(_), Part::Source(_, Source::Motion | Source::Belt) | Part::PhoneMic(_))
            | (Self::Phones(_), Part::PhoneUdp | Part::PhoneTcp | Part::StrayPhone)
            | (Self::Control(..), Part::ControlPort)
            | (Self::Monitor(..), Part::Monitor | Part::Announcement) => true,
            _ => false,
        }
    }
}

impl Supervisor {
    pub fn new(view: View) -> Self {
        Self { workers: Vec::new(), view, claims: strap::Claims::default() }
    }

    pub fn follow(&mut self, config: &Config, origin: &Origin) {
        self.view.guests.follow(config);
        let mut jobs = match origin {
            Origin::Devices => device_jobs(config),
            Origin::Demo(cast) => vec![Job::Demo(*cast)],
            Origin::Replay(plan) => vec![Job::Replay(plan.clone())],
        };
        jobs.extend(config.control.listen.0.map(Job::Control));
        jobs.extend(config.monitor.listen.0.map(|address| Job::Monitor(address, config.monitor.announce)));

        // The old ones let go of their ports and devices before the new ones ask for them.
        let gone: Vec<_> = self.workers.extract_if(.., |(job, _)| !jobs.contains(job)).collect();
        let gone = dismiss(gone, Instant::now() + super::HANDOVER);
        self.view.feed.board.forget(|part| gone.iter().any(|job| job.owns(part)));
        for job in jobs {
            if self.workers.iter().all(|(running, _)| *running != job) {
                self.workers.push((job.clone(), self.start(job)));
            }
        }
    }

    fn start(&self, job: Job) -> Worker {
        let (view, feed, claims) = (self.view.clone(), self.view.feed.clone(), self.claims.clone());
        match job {
            Job::Microphone(device) => {
                Worker::spawn("microphone", move |stop| microphone::listen(&device, &feed, stop))
            }
            Job::Strap(plan) => {
                Worker::spawn("strap", move |stop| strap::listen(&plan, &claims, &feed, stop))
            }
            Job::Demo(cast) => Worker::spawn("demo", move |stop| demo::simulate(cast, &feed, stop)),
            Job::Phones(address) => {
                Worker::spawn("phones", move |stop| port::listen(address, &view.guests, &feed, stop))
            }
            Job::Dial(address, person, format) => Worker::spawn_async("dial", async move || {
                phone::dial(&address, &person, &format, &feed).await
            }),
            Job::Control(address) => {
                Worker::spawn_async("control", async move || control::listen(address, &feed).await)
            }
            Job::Monitor(address, announce) => {
                Worker::spawn_async("monitor", async move || monitor::serve(address, announce, &view).await)
            }
            Job::Replay(plan) => {
                let config = Arc::clone(&feed.config.borrow());
                Worker::spawn("replay", move |stop| {
                    view.end_daemon(replay::play(&plan, &config, &feed, stop))
                })
            }
        }
    }

    pub fn finish(self, deadline: Instant) {
        dismiss(self.workers, deadline);
    }
}

fn dismiss(workers: Vec<(Job, Worker)>, deadline: Instant) -> Vec<Job> {
    workers.iter().for_each(|(_, worker)| worker.ask_to_stop());
    let (jobs, workers): (Vec<Job>, Vec<Worker>) = workers.into_iter().unzip();
    workers.into_iter().for_each(|worker| worker.finish(deadline));
    jobs
}
