//! Wiring, supervision, reload and shutdown.

mod hub;
mod journal;
mod load;
mod plan;
mod precedence;
mod shared_hub;
mod standstill;
mod step_marks;
mod supervisor;
mod system;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use journal::Journal;
pub use plan::{Origin, Plan, Setup};
use plan::{Stamp, stamp_of};
use supervisor::Supervisor;
use system::{Notice, Request, Signals};
use tokio::sync::{mpsc, watch};

use crate::config::Config;
use crate::engine::Frames;
use crate::input::Feed;
use crate::input::page::Guests;
use crate::monitor::status::{Mode, Status};
use crate::monitor::{Choices, View};
use crate::runtime::{Board, Clock, Part, Worker, block_on};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// How long an adapter gets to let go at a reload, and at the exit, where a strap must be told to stop.
const HANDOVER: Duration = Duration::from_secs(1);
const FAREWELL: Duration = Duration::from_secs(3);
const MOST_OPEN_FILES: u64 = 2048;

pub struct Daemon {
    plan: Plan,
    view: View,
    setups: watch::Sender<Setup>,
    configs: watch::Sender<Arc<Config>>,
    hub: Worker,
    supervisor: Supervisor,
    ended: mpsc::UnboundedReceiver<anyhow::Result<()>>,
}

impl Daemon {
    /// Returns at once; devices are found as they come.
    pub fn start(plan: Plan, setup: Setup, guests: Guests) -> Self {
        let (board, clock) = (Arc::new(Board::default()), Clock::start());
        let (setups, configs) =
            (watch::Sender::new(setup.clone()), watch::Sender::new(Arc::clone(&setup.config)));
        let frames = watch::Sender::new(Frames::default());
        let ends = hub::Ends {
            setups: setups.subscribe(),
            frames: frames.clone(),
            board: Arc::clone(&board),
            clock,
        };
        let (inbox, hub) = shared_hub::SharedHub::start(ends);
        let (own, (end, ended)) = (Arc::clone(&inbox), mpsc::unbounded_channel());
        let view = View {
            last_sent: Arc::new(move || own.last_sent()),
            feed: Feed { inbox, board, clock, frames: frames.subscribe(), config: configs.subscribe() },
            guests,
            end,
            login_arguments: plan.login_arguments.clone(),
            choices: Choices {
                path: plan.config_path.clone().filter(|_| plan.origin == Origin::Devices),
                flags: plan.flags.clone(),
            },
            mode: match plan.origin {
                Origin::Devices => Mode::Devices,
                Origin::Demo(_) => Mode::Demo,
                Origin::Replay(_) => Mode::Replay,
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
        let deadline = Instant::now() + FAREWELL;
        self.hub.finish(deadline);
        self.supervisor.finish(deadline.max(Instant::now() + HANDOVER));
    }

    async fn supervise(&mut self, signals: &mut Signals, mut loaded: Stamp) -> anyhow::Result<()> {
        let (mut journal, mut seen) = (Journal::default(), loaded);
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
            self.view.guests.keep_up(&self.view.feed);
            // The watchdog is fed only while frames are going out.
            if self.view.feed.frames.borrow_and_update().has_changed() {
                system::notify(Notice::Alive);
            }
            for line in journal.read(self.view.feed.clock.now_s(), &self.status()) {
                if line.is_problem {
                    tracing::warn!("{}", line.text);
                } else {
                    tracing::info!("{}", line.text);
                }
            }
        }
    }

    fn reload(&mut self) {
        let board = &self.view.feed.board;
        let setup = match self.plan.load() {
            Ok(setup) => setup,
            Err(error) => {
                return board
                    .failing(Part::Config, &format!("not reloaded, so the old one stays: {error:#}"));
            }
        };
        board.working(Part::Config, None);
        self.configs.send_replace(Arc::clone(&setup.config));
        self.setups.send_replace(setup.clone());
        self.supervisor.follow(&setup.config, &self.plan.origin);
        tracing::info!("config reloaded");
    }
}

/// Runs until it is told to stop or a replay ends. `greet` is called once the config has proved good, and
/// may refuse the start.
pub fn run(
    plan: Plan,
    greet: impl FnOnce(&Setup, &Plan, &Guests) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    // macOS allows 256 open files at first, which a class of phones would use up.
    rlimit::increase_nofile_limit(MOST_OPEN_FILES).unwrap_or_default();
    let serve = async {
        let mut signals = Signals::listen().context("cannot listen for Ctrl-C")?;
        let stamp = stamp_of(plan.config_path.as_ref());
        let setup = plan.load()?;
        let guests = Guests::default();
        guests.follow(&setup.config);
        greet(&setup, &plan, &guests)?;
        let mut daemon = Daemon::start(plan, setup, guests);
        system::notify(Notice::Ready);
        let result = daemon.supervise(&mut signals, stamp).await;
        system::notify(Notice::Stopping);
        daemon.stop();
        result
    };
    block_on(serve).context("cannot start")?
}
