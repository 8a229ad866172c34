//! Finds an input by name, or the loopback of the default output.

use super::cpal_host::CpalHost;
use super::system::{Capture, Device, SoundSystem, explain};
use crate::config::DEFAULT_MIC;

/// ALSA lists these among its inputs, but they have no sound of their own.
const ALSA_CONVERTERS: [&str; 7] =
    ["null", "lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix"];

#[derive(Clone, Debug, PartialEq)]
pub enum DeviceSpec {
    /// `default`, or part of a name.
    Input(String),
    DefaultOutput,
}

pub struct SelectedDevice {
    pub devices: Devices,
    pub device: Box<dyn Device>,
    pub name: String,
}

/// An input as `breathd devices` shows it.
#[derive(serde::Serialize)]
pub struct InputInfo {
    pub name: String,
    pub is_default: bool,
    /// It is a loopback of an output, not a microphone.
    pub is_monitor: bool,
    /// The channel count and the sample rate in Hz, if the device tells them.
    pub format: Option<(u16, u32)>,
}

struct NamedDevice {
    name: String,
    device: Box<dyn Device>,
}

impl NamedDevice {
    fn new(device: Box<dyn Device>) -> Self {
        Self { name: device.name(), device }
    }
}

/// Connects anew each time, since an old connection stays dead after the sound server has restarted.
fn connect() -> Box<dyn SoundSystem> {
    #[cfg(target_os = "linux")]
    if let Ok(server) = super::pulse::PulseConnection::open() {
        return Box::new(server);
    }
    Box::new(CpalHost::new())
}

/// Every input, with a unique name: the second of two with the same name gets `#2`. They are sorted by id, so the
/// numbers are stable.
fn inputs(system: &mut dyn SoundSystem) -> Result<Vec<NamedDevice>, String> {
    let mut devices = system.inputs()?;
    devices.sort_by_cached_key(|device| device.id());
    let names: Vec<_> = devices.iter().map(|device| device.name()).collect();
    let numbered = |(index, device): (usize, Box<dyn Device>)| {
        let name = &names[index];
        let earlier = names[..index].iter().filter(|other| *other == name).count();
        let name = if earlier == 0 { name.clone() } else { format!("{name} #{}", earlier + 1) };
        NamedDevice { name, device }
    };
    Ok(devices.into_iter().enumerate().map(numbered).collect())
}

fn choose_default(system: &mut dyn SoundSystem) -> Result<Box<dyn Device>, String> {
    match system.default_input()? {
        // With no microphone, PulseAudio offers what the speakers play.
        Some(device) if !device.is_monitor() || system.inputs()?.iter().any(|other| !other.is_monitor()) => {
            Ok(device)
        }
        _ => Err("there is no microphone; plug one in, choose None in the monitor, or use --mic off".into()),
    }
}

fn choose(system: &mut dyn SoundSystem, spec: &DeviceSpec) -> Result<NamedDevice, String> {
    let spec = match spec {
        DeviceSpec::DefaultOutput => return system.loopback().map(NamedDevice::new),
        DeviceSpec::Input(name) if name.eq_ignore_ascii_case(DEFAULT_MIC) => {
            return choose_default(system).map(NamedDevice::new);
        }
        DeviceSpec::Input(name) => name,
    };
    let lower = spec.to_lowercase();
    // An exact name or id beats a part of a name, and the shortest name that holds the part beats the rest.
    let rank = |NamedDevice { name, device }: &NamedDevice| {
        let name = name.to_lowercase();
        let is_exact = name == lower || device.id().to_lowercase() == lower;
        (is_exact || name.contains(&lower)).then(|| (!is_exact, device.is_monitor(), name.len()))
    };
    let best = inputs(system)?
        .into_iter()
        .filter_map(|input| Some((rank(&input)?, input)))
        .min_by_key(|(rank, _)| *rank);
    best.map(|(_, input)| input).ok_or_else(|| {
        format!("no microphone is named {spec:?}; plug it in, or take a name from `breathd devices`")
    })
}

/// The sound system's devices, through one connection.
pub struct Devices {
    system: Box<dyn SoundSystem>,
}

impl Devices {
    pub fn connect() -> Self {
        Self { system: connect() }
    }

    /// The name under which `breathd devices` lists the device that `spec` selects now. For an absent device it is a
    /// placeholder made from `spec`.
    pub fn resolve(&mut self, spec: &DeviceSpec) -> String {
        let Ok(NamedDevice { name, device }) = choose(&mut *self.system, spec) else {
            return format!("{spec:?}").to_lowercase();
        };
        // A headset's output may have the name of its input.
        if device.is_output() {
            return format!("the output {name}");
        }
        let mut all = inputs(&mut *self.system).into_iter().flatten();
        all.find(|input| input.device.id() == device.id()).map_or(name, |input| input.name)
    }

    pub fn channels_of(&mut self, spec: &DeviceSpec) -> Option<usize> {
        choose(&mut *self.system, spec).ok()?.device.format().map(|(channels, _)| channels.into())
    }

    /// Whether a name can come to mean another device while its stream runs.
    pub fn may_change(&self) -> bool {
        self.system.swaps_devices()
    }

    pub fn find(mut self, spec: &DeviceSpec) -> Result<SelectedDevice, String> {
        let NamedDevice { name, device } = choose(&mut *self.system, spec)?;
        Ok(SelectedDevice { devices: self, device, name })
    }
}

impl SelectedDevice {
    pub fn open(&self, min_channels: usize) -> Result<Capture, String> {
        self.device
            .open(min_channels)
            .map_err(|error| explain(&error, &format!("the device {:?}", self.name)))
    }

    /// Fails if `spec` now selects another device, or none.
    pub fn check_still_chosen(&mut self, spec: &DeviceSpec) -> Result<(), String> {
        if !self.devices.may_change() {
            return Ok(());
        }
        let NamedDevice { name: now, device } = choose(&mut *self.devices.system, spec)?;
        if now == self.name && device.id() == self.device.id() {
            Ok(())
        } else {
            Err(format!("the device changed from {:?} to {now:?}", self.name))
        }
    }
}

pub fn list() -> Result<Vec<InputInfo>, String> {
    let mut system = connect();
    let default = choose_default(&mut *system).ok().map(|device| (device.name(), device.id()));
    let mut all = inputs(&mut *system)?;
    all.retain(|input| !ALSA_CONVERTERS.contains(&input.device.id().as_str()));
    // Windows gives the default input an id of its own.
    let is_listed = all.iter().any(|input| default.as_ref().is_some_and(|(_, id)| *id == input.device.id()));
    let describe = |NamedDevice { name, device }| {
        let is_default = default
            .as_ref()
            .is_some_and(|(own, id)| if is_listed { *id == device.id() } else { *own == name });
        InputInfo { is_default, is_monitor: device.is_monitor(), name, format: device.format() }
    };
    Ok(all.into_iter().map(describe).collect())
}
