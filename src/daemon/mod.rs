//! A `LaunchPlan` in; a running daemon out, until a signal or the monitor ends it.
//!
//! The supervisor starts one thread for each adapter, and they take turns at the hub, which holds the engine and its sinks.
//! The main thread reloads the config, and logs what has changed in the `HealthRegistry`.

mod arbiter;
mod hub;
mod load;
mod log_filter;
mod plan;
mod shared_hub;
mod step_marks;
mod supervisor;
mod suspend;
mod system;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use log_filter::LogFilter;
pub use plan::{InputOrigin, LaunchPlan, Setup};
use plan::{Stamp, stamp_of};
use supervisor::Supervisor;
use system::{Notice, Request, Signals};
use tokio::sync::{mpsc, watch};

use crate::config::Config;
use crate::engine::Frames;
use crate::input::AdapterContext;
use crate::input::page::Guests;
use crate::monitor::status::{Mode, Status};
use crate::monitor::{Choices, View};
use crate::runtime::{Clock, Component, HealthRegistry, Worker, block_on};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// How long an adapter gets to let go at a reload, and at the exit, where a strap must be told to stop.
const RELOAD_TIMEOUT: Duration = Duration::from_secs(1);
const EXIT_TIMEOUT: Duration = Duration::from_secs(3);
const MOST_OPEN_FILES: u64 = 2048;

pub struct Daemon {
    plan: LaunchPlan,
    view: View,
    setups: watch::Sender<Setup>,
    configs: watch::Sender<Arc<Config>>,
    hub: Worker,
    supervisor: Supervisor,
    ended: mpsc::UnboundedReceiver<anyhow::Result<()>>,
}

impl Daemon {
    /// Returns at once; devices are found as they come.
    pub fn start(plan: LaunchPlan, setup: Setup, guests: Guests) -> Self {
        let (health, clock) = (Arc::new(HealthRegistry::default()), Clock::start());
        let (setups, configs) =
            (watch::Sender::new(setup.clone()), watch::Sender::new(Arc::clone(&setup.config)));
        let frames = watch::Sender::new(Frames::default());
        let channels = hub::HubChannels {
            setups: setups.subscribe(),
            frames: frames.clone(),
            health: Arc::clone(&health),
            clock,
        };
        let (engine, hub) = shared_hub::SharedHub::start(channels);
        let (own, (end, ended)) = (Arc::clone(&engine), mpsc::unbounded_channel());
        let view = View {
            last_sent: Arc::new(move || own.last_sent()),
            context: AdapterContext {
                engine,
                health,
                clock,
                frames: frames.subscribe(),
                config: configs.subscribe(),
            },
            guests,
            end,
            login_arguments: plan.login_arguments.clone(),
            choices: Choices {
                path: plan.config_path.clone().filter(|_| plan.origin == InputOrigin::Devices),
                flags: plan.flags.clone(),
            },
            mode: match plan.origin {
                InputOrigin::Devices => Mode::Devices,
                InputOrigin::Demo(_) => Mode::Demo,
                InputOrigin::Replay(_) => Mode::Replay,
            },
        };
        let mut supervisor = Supervisor::new(view.clone());
        supervisor.follow(&setup.config, &plan.origin);
        Self { plan, view, setups, configs, hub, supervisor, ended }
    }

    pub fn status(&self) -> Status {
        self.view.status().0
    }

    /// The last frame goes out first, so that patches need not wait for slow devices.
    pub fn stop(self) {
        let deadline = Instant::now() + EXIT_TIMEOUT;
        self.hub.finish(deadline);
        self.supervisor.finish(deadline.max(Instant::now() + RELOAD_TIMEOUT));
    }

    async fn supervise(&mut self, signals: &mut Signals, mut loaded: Stamp) -> anyhow::Result<()> {
        let (mut log_filter, mut seen) = (LogFilter::default(), loaded);
        loop {
            tokio::select! {
                request = signals.next() => match request {
                    Request::Stop => return Ok(()),
                    Request::Reload => self.reload(),
                },
                Some(result) = self.ended.recv() => return result,
                () = tokio::time::sleep(LOOK_EVERY) => {}
            }
            // A file counts as saved once it has stopped changing; an editor may empty it first.
            let stamp = stamp_of(self.plan.config_path.as_ref());
            if std::mem::replace(&mut seen, stamp) == stamp && std::mem::replace(&mut loaded, stamp) != stamp
            {
                self.reload();
            }
            self.view.guests.tick(&self.view.context);
            // The watchdog is fed only while frames are going out.
            if self.view.context.frames.borrow_and_update().has_changed() {
                system::notify(Notice::Alive);
            }
            for line in log_filter.read(self.view.context.clock.now_s(), &self.status()) {
                if line.is_problem {
                    tracing::warn!("{}", line.text);
                } else {
                    tracing::info!("{}", line.text);
                }
            }
        }
    }

    fn reload(&mut self) {
        let health = &self.view.context.health;
        let setup = match self.plan.load() {
            Ok(setup) => setup,
            Err(error) => {
                return health
                    .failing(Component::Config, &format!("not reloaded, so the old one stays: {error:#}"));
            }
        };
        health.working(Component::Config, None);
        self.configs.send_replace(Arc::clone(&setup.config));
        self.setups.send_replace(setup.clone());
        self.supervisor.follow(&setup.config, &self.plan.origin);
        tracing::info!("config reloaded");
    }
}

/// Runs until it is told to stop or a replay ends. `on_loaded` is called once the config has proved good, and
/// may refuse the start.
pub fn run(
    plan: LaunchPlan,
    on_loaded: impl FnOnce(&Setup, &LaunchPlan, &Guests) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    // macOS allows 256 open files at first, which a class of phones would use up.
    if let Err(error) = rlimit::increase_nofile_limit(MOST_OPEN_FILES) {
        tracing::debug!("cannot raise the limit of open files: {error}");
    }
    let serve = async {
        let mut signals = Signals::listen().context("cannot listen for Ctrl-C")?;
        let stamp = stamp_of(plan.config_path.as_ref());
        let setup = plan.load()?;
        let guests = Guests::default();
        guests.follow(&setup.config);
        on_loaded(&setup, &plan, &guests)?;
        let mut daemon = Daemon::start(plan, setup, guests);
        system::notify(Notice::Ready);
        let result = daemon.supervise(&mut signals, stamp).await;
        system::notify(Notice::Stopping);
        daemon.stop();
        result
    };
    block_on(serve).context("cannot start")?
}
