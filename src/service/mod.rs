//! Installs the daemon with the user's service manager.
//!
//! Each manager turns a [`ServiceJob`] into a list of [`Step`]s with no I/O, so all of them are compiled and
//! tested on every system, and a dry run prints exactly what a real one does.

mod launchd;
mod step;
mod systemd;
mod task;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use launchd::Launchd;
use step::Step;
use systemd::Systemd;
use task::Task;

use crate::runtime::{System, files};

/// What the service runs. Each string is free of control characters.
struct ServiceJob {
    program: String,
    arguments: Vec<String>,
    /// Where it was installed from, so that relative paths among the arguments keep their meaning.
    directory: String,
    restart: Restart,
}

/// When the service manager starts breathd again.
#[derive(Clone, Copy, PartialEq)]
enum Restart {
    /// An installation has nobody to look after it.
    Always,
    /// The monitor's Quit holds until the next login.
    AfterFailure,
}

trait Manager {
    /// The file whose presence means that the service is installed.
    fn definition(&self) -> PathBuf;
    /// These two decide what happens at the next login, and leave a running daemon alone.
    fn register(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>>;
    fn unregister(&self) -> Vec<Step>;
    fn start(&self) -> anyhow::Result<Step>;
    /// Does nothing if the service is not running.
    fn stop(&self) -> Step;

    fn is_registered(&self) -> bool {
        self.definition().exists()
    }

    fn install(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>> {
        Ok([self.stop()].into_iter().chain(self.register(job)?).chain([self.start()?]).collect())
    }

    /// Fails unless the daemon is running.
    fn probe(&self) -> Step;
    fn where_to_look(&self) -> String;
    fn after_install(&self) -> &'static str;
}

pub struct Service {
    manager: Box<dyn Manager>,
    dry_run: bool,
}

impl Service {
    pub fn for_this_user(dry_run: bool) -> anyhow::Result<Self> {
        if System::THIS == System::Windows {
            let folder = files::user_folder().context("your settings folder is unknown; set APPDATA")?;
            let [domain, name] = ["USERDOMAIN", "USERNAME"].map(env::var);
            let user = format!("{}\\{}", domain?, name.context("your user name is unknown; set USERNAME")?);
            return Ok(Self { manager: Box::new(Task { folder, user }), dry_run });
        }
        let home = env::home_dir().filter(|home| home.is_absolute());
        let home = home.context("your home folder is unknown; set HOME")?;
        let manager: Box<dyn Manager> = if System::THIS == System::Mac {
            Box::new(Launchd { home, user_id: step::output(&["id".into(), "-u".into()])?.trim().into() })
        } else {
            let config = env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
            Box::new(Systemd { config: config.unwrap_or_else(|| home.join(".config")) })
        };
        Ok(Self { manager, dry_run })
    }

    /// Installs `breathd run` with these arguments, replacing any earlier service, and starts it.
    pub fn install(&self, run_arguments: &[OsString]) -> anyhow::Result<()> {
        let arguments = [&["run".into()], run_arguments].concat();
        let steps = self.manager.install(&ServiceJob::here(&arguments, Restart::Always)?)?;
        self.carry_out(&steps)
            .with_context(|| format!("the service was not started ({})", self.manager.where_to_look()))?;
        if !self.dry_run {
            println!("breathd is installed, and starts at every login ({}).", self.manager.where_to_look());
            println!("{}", self.manager.after_install());
        }
        Ok(())
    }

    pub fn starts_at_login(&self) -> bool {
        self.manager.is_registered()
    }

    /// For a daemon that is running with these arguments. `None` switches the start at login off.
    pub fn set_start_at_login(&self, arguments: Option<&[OsString]>) -> anyhow::Result<()> {
        let Some(arguments) = arguments else { return self.carry_out(&self.manager.unregister()) };
        let steps = self.manager.register(&ServiceJob::here(arguments, Restart::AfterFailure)?)?;
        // A definition that the manager has refused would show the switch as on.
        self.carry_out(&steps)
            .or_else(|error| Step::Remove(self.manager.definition()).perform().and(Err(error)))
    }

    pub fn uninstall(&self) -> anyhow::Result<()> {
        if !self.dry_run && !self.manager.is_registered() {
            println!("The service is not installed, so there is nothing to remove.");
            return Ok(());
        }
        self.carry_out(&[self.manager.stop()])?;
        self.carry_out(&self.manager.unregister())?;
        if !self.dry_run {
            println!("The service is stopped and removed.");
        }
        Ok(())
    }

    pub fn status(&self) -> anyhow::Result<()> {
        let probe = [self.manager.probe()];
        if self.dry_run {
            return self.carry_out(&probe);
        }
        let definition = self.manager.definition();
        ensure!(
            self.manager.is_registered(),
            "the service is not installed; `breathd service install` does that"
        );
        let look = self.manager.where_to_look();
        self.carry_out(&probe)
            .with_context(|| format!("the service is installed but not running ({look})"))?;
        println!("The service is running, from {} ({look}).", definition.display());
        println!("`breathd status` tells what it hears.");
        Ok(())
    }

    fn carry_out(&self, steps: &[Step]) -> anyhow::Result<()> {
        if self.dry_run {
            steps.iter().for_each(|step| println!("{step}"));
            return Ok(());
        }
        steps.iter().try_for_each(Step::perform)
    }
}

impl ServiceJob {
    /// This program, in the current folder.
    fn here(arguments: &[OsString], restart: Restart) -> anyhow::Result<Self> {
        Ok(Self {
            program: plain_text(env::current_exe().context("cannot find breathd's own program file")?)?,
            arguments: arguments.iter().map(plain_text).collect::<Result<_, _>>()?,
            directory: plain_text(
                env::current_dir().context("the current folder is gone; change to another")?,
            )?,
            restart,
        })
    }
}

/// Whether this program lies in a macOS application.
pub fn is_in_application(program: &Path) -> bool {
    program.parent().is_some_and(|folder| folder.ends_with("Contents/MacOS"))
}

/// Neither a unit file nor XML can hold other text faithfully.
fn plain_text(text: impl AsRef<OsStr>) -> anyhow::Result<String> {
    let text = text.as_ref();
    let plain = text.to_str().filter(|text| !text.contains(char::is_control));
    let name = Path::new(text);
    plain
        .map(String::from)
        .with_context(|| format!("{name:?} holds characters that a service file cannot; rename it"))
}

/// Replaces each `{key}` in one pass, so that a value is never taken for a key.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut parts = template.split('{');
    let mut text = String::from(parts.next().unwrap_or_default());
    for part in parts {
        let (key, rest) = part.split_once('}').unwrap_or(("", part));
        text.extend(values.iter().filter(|(name, _)| *name == key).map(|(_, value)| *value).chain([rest]));
    }
    text
}

/// For XML.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
