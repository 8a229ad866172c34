//! The adapters that a config calls for. A reload restarts only those whose part of it has changed.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::mpsc::UnboundedSender;

use super::{Origin, Setup};
use crate::config::{ANY_STRAP, Config, DEFAULT_MIC, Match};
use crate::engine::{Name, Source};
use crate::input::microphone::{self, Tap, Wanted};
use crate::input::{control, demo, phone, replay, strap};
use crate::output::monitor::{self, View};
use crate::runtime::{Part, Worker};
use crate::wire;

#[derive(Clone, PartialEq)]
enum Job {
    Microphone(microphone::MicrophonePlan),
    Phones(SocketAddr, phone::PhonePlan),
    Dial(String, Name, wire::phone::PhoneFormat),
    Strap(strap::StrapPlan),
    Demo(Vec<Name>, demo::Cast),
    Replay(replay::ReplayPlan),
    Control(SocketAddr),
    Monitor(SocketAddr, bool),
}

pub struct Crew {
    workers: Vec<(Job, Worker)>,
    view: View,
    claims: strap::Claims,
    /// Told when a replay has ended.
    ended: UnboundedSender<anyhow::Result<()>>,
}

fn device_jobs(config: &Config) -> Vec<Job> {
    let (bindings, format) = (config.bindings(), &config.phone.format);
    let reserved: Vec<String> =
        bindings.iter().filter_map(|b| b.strap.clone()).filter(|s| s != ANY_STRAP).collect();
    let (mut jobs, mut microphones, mut phones) =
        (Vec::new(), Vec::<microphone::MicrophonePlan>::new(), Vec::new());
    for binding in bindings {
        let person = binding.name;
        let mut tap =
            |device: Wanted, tap: Tap| match microphones.iter_mut().find(|plan| plan.device == device) {
                Some(plan) => plan.taps.push((person.clone(), tap)),
                None => {
                    microphones.push(microphone::MicrophonePlan { device, taps: vec![(person.clone(), tap)] })
                }
            };
        // On a shared device the speakers come first, so that the microphone's sound need not wait for them.
        if binding.speakers {
            let name = config.speakers.device.clone();
            let device = if name.eq_ignore_ascii_case(DEFAULT_MIC) {
                Wanted::DefaultOutput
            } else {
                Wanted::Input(name)
            };
            tap(device, Tap::Speakers(config.speakers.clone()));
        }
        binding
            .mic
            .into_iter()
            .for_each(|(name, channel)| tap(Wanted::Input(name), Tap::Microphone(channel)));
        // A phone that is dialled has the person to itself.
        if binding.connect.is_none() {
            phones.push((person.clone(), binding.phone.unwrap_or(Match::PageOnly)));
        }
        jobs.extend(binding.connect.map(|address| Job::Dial(address, person.clone(), format.clone())));
        if let Some(wanted) = binding.strap {
            jobs.push(Job::Strap(strap::StrapPlan {
                person,
                wanted,
                reserved: reserved.clone(),
                accelerometer: config.strap.accelerometer,
            }));
        }
    }
    let phones = phone::PhonePlan {
        format: format.clone(),
        allow: config.phone.allow.clone(),
        people: phones,
        belts: config.belt_routes(),
    };
    jobs.extend(config.phone.listen.0.map(|address| Job::Phones(address, phones)));
    jobs.extend(microphones.into_iter().map(Job::Microphone));
    jobs
}

impl Job {
    /// Whether this job writes that part of the board.
    fn owns(&self, part: &Part) -> bool {
        match (self, part) {
            (Self::Microphone(plan), _) => plan.taps.iter().any(|(person, tap)| tap.part(person) == *part),
            (
                Self::Phones(_, plan),
                Part::Source(name, Source::Motion | Source::Belt) | Part::PhoneMic(name),
            ) => plan.people.iter().any(|(n, _)| n == name),
            (Self::Dial(_, person, _), Part::Source(name, Source::Motion)) => person == name,
            (Self::Strap(plan), Part::Source(name, Source::Heart) | Part::StrapMotion(name)) => {
                plan.person == *name
            }
            (Self::Phones(..), Part::PhoneUdp | Part::PhoneTcp | Part::StrayPhone)
            | (Self::Control(..), Part::ControlPort)
            | (Self::Monitor(..), Part::Monitor | Part::Announcement) => true,
            _ => false,
        }
    }
}

impl Crew {
    pub fn new(view: View, ended: UnboundedSender<anyhow::Result<()>>) -> Self {
        Self { workers: Vec::new(), view, claims: strap::Claims::default(), ended }
    }

    pub fn follow(&mut self, setup: &Setup, origin: &Origin) {
        let (config, people) = (&setup.config, setup.settings.names());
        let mut jobs = match origin {
            Origin::Devices => device_jobs(config),
            Origin::Demo(cast) => vec![Job::Demo(people, *cast)],
            Origin::Replay(plan) => vec![Job::Replay(plan.clone())],
        };
        jobs.extend(config.control.listen.0.map(Job::Control));
        jobs.extend(config.monitor.listen.0.map(|address| Job::Monitor(address, config.monitor.announce)));

        // The old ones let go of their ports and devices before the new ones ask for them.
        let gone: Vec<_> = self.workers.extract_if(.., |(job, _)| !jobs.contains(job)).collect();
        let gone = dismiss(gone, Instant::now() + super::HANDOVER);
        self.view.feed.board.forget(|part| gone.iter().any(|job| job.owns(part)));
        jobs.retain(|job| self.workers.iter().all(|(running, _)| running != job));
        for job in jobs {
            self.workers.push((job.clone(), self.start(job)));
        }
    }

    fn start(&self, job: Job) -> Worker {
        let (view, feed, claims) = (self.view.clone(), self.view.feed.clone(), self.claims.clone());
        match job {
            Job::Microphone(plan) => {
                Worker::spawn("microphone", move |stop| microphone::listen(&plan, &feed, stop))
            }
            Job::Strap(plan) => {
                Worker::spawn("strap", move |stop| strap::listen(&plan, &claims, &feed, stop))
            }
            Job::Demo(people, cast) => {
                Worker::spawn("demo", move |stop| demo::simulate(&people, cast, &view.frames, &feed, stop))
            }
            Job::Phones(address, plan) => Worker::spawn_async("phones", async move || {
                phone::listen(address, &plan, &view.frames, &feed).await
            }),
            Job::Dial(address, person, format) => Worker::spawn_async("dial", async move || {
                phone::dial(&address, &person, &format, &feed).await
            }),
            Job::Control(address) => Worker::spawn_async("control", async move || {
                control::listen(address, &view.frames, &feed).await
            }),
            Job::Monitor(address, announce) => {
                Worker::spawn_async("monitor", async move || monitor::serve(address, announce, &view).await)
            }
            Job::Replay(plan) => {
                let (config, ended) = (Arc::clone(&view.config.borrow()), self.ended.clone());
                Worker::spawn("replay", move |stop| {
                    ended.send(replay::play(&plan, &config, &feed, stop)).unwrap_or_default();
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
