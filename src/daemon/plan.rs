//! From the command line and the config file to what the daemon should be doing now.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::config::{Config, Listen, load_weights};
use crate::engine::{Frames, Settings};
use crate::input::{demo, replay};
use crate::sense::acoustic::Weights;

/// A config that has been checked, with the model that it names.
#[derive(Clone)]
pub struct Setup {
    pub config: Arc<Config>,
    pub settings: Settings,
    pub weights: Arc<Weights>,
    /// A replay's first row, so that its counters do not jump from 0 and fire a patch.
    pub opening: Option<Frames>,
}

/// Where the inputs come from.
#[derive(Clone, PartialEq)]
pub enum InputOrigin {
    Devices,
    Demo(demo::DemoScenario),
    Replay(replay::ReplayPlan),
}

type Amend = dyn Fn(&mut Config) -> Result<(), String>;

pub struct LaunchPlan {
    pub origin: InputOrigin,
    pub config_path: Option<PathBuf>,
    /// The user named the file. The usual one need not exist.
    pub needs_file: bool,
    /// Those among the flags that choose a device.
    pub flags: Vec<&'static str>,
    /// What would start this daemon again at login. A demo or a replay has none.
    pub login_arguments: Option<Vec<OsString>>,
    /// Applies the flags, which outrank the file at every reload.
    pub amend: Box<Amend>,
}

/// Changes when a file is saved.
pub type Stamp = Option<(SystemTime, u64)>;

pub fn stamp_of(path: Option<&PathBuf>) -> Stamp {
    let metadata = std::fs::metadata(path?).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

impl LaunchPlan {
    pub fn config_file(&self) -> Option<&Path> {
        self.config_path.as_deref().filter(|path| self.needs_file || path.exists())
    }

    pub fn load(&self) -> anyhow::Result<Setup> {
        let mut config = self.config_file().map(Config::load).transpose()?.unwrap_or_default();
        config.warnings.messages().for_each(|warning| tracing::warn!("{warning}"));
        (self.amend)(&mut config).and_then(|()| config.validate()).map_err(anyhow::Error::msg)?;
        let (mut settings, mut opening) = (config.engine_settings(), None);
        match &self.origin {
            InputOrigin::Devices => {}
            InputOrigin::Demo(scenario) => {
                settings.people.iter_mut().for_each(|person| scenario.set_sensors(person))
            }
            InputOrigin::Replay(replay) => {
                let timeline = replay.open(&config)?;
                (opening, settings) = (timeline.sent().map(|(_, row)| row.clone()), timeline.settings);
            }
        }
        if self.origin != InputOrigin::Devices {
            config.phone.listen = Listen(None);
        }
        Ok(Setup { weights: load_weights(&settings.acoustic)?, settings, opening, config: Arc::new(config) })
    }
}
