//! `breathd` with no arguments, as a double click starts it: the daemon, with its monitor in the browser.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use askama::Template;
use axum::response::Html;

use super::run::RunArgs;
use super::{banner, status};
use crate::config::Config;
use crate::runtime::{block_on, files};
use crate::service::is_in_application;

/// A browser that was not running may take this long to ask for a page, and a busy computer to start the daemon.
const PATIENCE: Duration = Duration::from_secs(30);
const RETRY_PAUSE: Duration = Duration::from_millis(50);

#[derive(Template)]
#[template(path = "failure.html")]
struct FailurePage {
    problem: String,
}

/// macOS starts no second copy of an application that is running, so a second double click would do nothing. The
/// application therefore leaves the work to a process of its own, and ends.
pub fn launch() -> anyhow::Result<()> {
    match std::env::current_exe() {
        Ok(program) if is_in_application(&program) => {
            Ok(Command::new(program).arg("open").spawn().map(drop)?)
        }
        _ => run(),
    }
}

pub fn run() -> anyhow::Result<()> {
    start_or_show_monitor().inspect_err(|error| {
        if let Err(further) = show_failure(format!("{error:#}")) {
            tracing::debug!("cannot show the failure in a browser: {further:#}");
        }
    })
}

fn start_or_show_monitor() -> anyhow::Result<()> {
    let mut plan = RunArgs::default().plan();
    plan.login_arguments = Some(vec!["run".into()]);
    // A daemon outlives a bad save of its config, and its monitor then says what is wrong.
    let config = plan.config_file().and_then(|path| Config::load(path).ok()).unwrap_or_else(Config::default);
    let address = config.monitor.listen.0.context(
        "the monitor is switched off, so there is nothing to open; remove `listen` under [monitor] in the config, or type `breathd run`",
    )?;
    let lock = lock_start();
    if matches!(lock, Err(TryLockError::WouldBlock)) || is_taken(address) {
        let patience = if lock.is_err() { PATIENCE } else { Duration::ZERO };
        if !answers_within(address, patience) {
            bail!(
                "the monitor's port, {address}, is taken or does not answer; close the program that has it, or set \
                 another as `listen` under [monitor] in the config"
            );
        }
        writeln!(io::stdout(), "breathd is running already, at {}", url_of(address))?;
        return Ok(opener::open_browser(url_of(address))?);
    }
    let fragment = if plan.config_file().is_some() { "" } else { "#start" };
    let url = url_of(address) + fragment;
    std::thread::spawn(move || {
        if answers_within(address, PATIENCE)
            && let Err(error) = opener::open_browser(&url)
        {
            tracing::warn!("cannot start a browser ({error}); open {url} in one");
        }
    });
    super::run::run(plan)
}

/// Two starts at one moment would both find the port free. The lock lasts as long as the file is open.
fn lock_start() -> Result<File, TryLockError> {
    let open = || {
        let folder = files::user_folder().ok_or(io::ErrorKind::NotFound)?;
        std::fs::create_dir_all(&folder)?;
        File::create(folder.join("running.lock"))
    };
    let file = open().map_err(TryLockError::Error)?;
    file.try_lock().map(|()| file)
}

/// Windows takes seconds to refuse a connection, so a port is asked only if it is taken.
pub fn is_taken(address: SocketAddr) -> bool {
    TcpListener::bind(address).is_err_and(|error| error.kind() == io::ErrorKind::AddrInUse)
}

fn answers_within(address: SocketAddr, patience: Duration) -> bool {
    let deadline = Instant::now() + patience;
    while status::ask(address).is_err() {
        if Instant::now() >= deadline {
            return false;
        }
        std::thread::sleep(RETRY_PAUSE);
    }
    true
}

fn url_of(address: SocketAddr) -> String {
    format!("http://{}/", banner::local_address(address))
}

/// The page is served once, and not saved as a file, since a sandboxed browser may not read breathd's folder.
fn show_failure(problem: String) -> anyhow::Result<()> {
    let page = FailurePage { problem }.render()?;
    let serve = async {
        let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        opener::open_browser(url_of(listener.local_addr()?))?;
        let (seen, mut is_seen) = tokio::sync::watch::channel(false);
        let show = async move || (seen.send_replace(true), Html(page)).1;
        let server = axum::serve(listener, axum::Router::new().route("/", axum::routing::get(show)));
        let server = server.with_graceful_shutdown(async move { drop(is_seen.changed().await) });
        Ok(tokio::time::timeout(PATIENCE, server).await??)
    };
    block_on(serve).context("cannot start")?
}
