//! Finding an input by name, or the one that carries what the default output plays.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{Device, ErrorKind, Host};

use crate::config::DEFAULT_MIC;
use crate::runtime::System;

/// ALSA lists these among its inputs, but they have no sound of their own.
const ALSA_CONVERTERS: [&str; 7] =
    ["null", "lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix"];
/// Asking this for its format tries to start a JACK server, which prints its complaints to the terminal.
const ALSA_JACK: &str = "jack";

#[derive(Clone, Debug, PartialEq)]
pub enum Wanted {
    /// `default`, or part of a name.
    Input(String),
    DefaultOutput,
}

/// How a sound system lets an output be heard.
#[derive(Debug, PartialEq)]
enum CaptureRoute {
    /// The output is opened as if it were an input.
    Itself,
    /// It has an input of its own, whose id is the output's with `.monitor`.
    Monitor,
}

pub struct Found {
    host: Host,
    pub device: Device,
    pub name: String,
    pub is_output: bool,
}

/// An input as `breathd devices` shows it.
#[derive(serde::Serialize)]
pub struct Listed {
    pub name: String,
    pub is_default: bool,
    /// It carries what an output plays, and is no microphone.
    pub is_monitor: bool,
    /// Channels and sample rate, if it can be asked.
    pub format: Option<(u16, u32)>,
}

fn name_of(device: &Device) -> String {
    device.description().map_or_else(|_| "unnamed".to_owned(), |description| description.name().to_owned())
}

/// Without the sound system's name before it.
fn id_of(device: &Device) -> String {
    let id = device.id().map(|id| id.to_string()).unwrap_or_default();
    id.split_once(':').map_or("", |(_, id)| id).to_owned()
}

fn is_monitor(device: &Device) -> bool {
    id_of(device).ends_with(".monitor")
}

/// Every input with a name of its own: the second of two alike gets `#2`, by an order that lasts.
fn inputs(host: &Host) -> Result<Vec<(String, Device)>, String> {
    let mut devices: Vec<_> =
        host.input_devices().map_err(|error| explain(&error, "the sound system"))?.collect();
    devices.sort_by_cached_key(id_of);
    let names: Vec<_> = devices.iter().map(name_of).collect();
    let numbered = |(index, name): (usize, &String)| match names[..index]
        .iter()
        .filter(|other| *other == name)
        .count()
    {
        0 => name.clone(),
        earlier => format!("{name} #{}", earlier + 1),
    };
    Ok(names.iter().enumerate().map(numbered).zip(devices).collect())
}

fn route(system: &str, has_inputs: bool) -> Result<CaptureRoute, &'static str> {
    match system.to_lowercase().as_str() {
        "pulseaudio" => Ok(CaptureRoute::Monitor),
        // cpal would open the inputs without a word, and the microphone would be taken out of itself.
        "coreaudio" if has_inputs => Err("macOS does not let an output that also has inputs be heard"),
        "coreaudio" | "wasapi" => Ok(CaptureRoute::Itself),
        _ => Err("an output can be heard only through PulseAudio or PipeWire"),
    }
}

fn choose_output(host: &Host) -> Result<Device, String> {
    const CURE: &str = "give --speakers an input that carries the sound, from `breathd devices`";
    let output =
        host.default_output_device().ok_or("there is no sound output; plug one in, or use --speakers off")?;
    if route(host.id().name(), output.supports_input()).map_err(|cause| format!("{cause}; {CURE}"))?
        == CaptureRoute::Itself
    {
        return Ok(output);
    }
    let id = format!("{}.monitor", output.id().map_err(|error| explain(&error, "the sound output"))?);
    let mut inputs = host.input_devices().map_err(|error| explain(&error, "the sound system"))?;
    let monitor = inputs.find(|input| input.id().is_ok_and(|other| other.to_string() == id));
    monitor.ok_or_else(|| format!("{:?} has no monitor; {CURE}", name_of(&output)))
}

fn choose_default(host: &Host) -> Result<Device, String> {
    // With no microphone, PulseAudio offers what the speakers play.
    let is_meant = |device: &Device| {
        !is_monitor(device) || host.input_devices().is_ok_and(|mut all| all.any(|other| !is_monitor(&other)))
    };
    let device = host.default_input_device().filter(is_meant);
    device.ok_or_else(|| "there is no microphone; plug one in, or use --mic off".into())
}

fn choose(host: &Host, wanted: &Wanted) -> Result<(String, Device), String> {
    let wanted = match wanted {
        Wanted::DefaultOutput => return choose_output(host).map(|device| (name_of(&device), device)),
        Wanted::Input(name) if name.eq_ignore_ascii_case(DEFAULT_MIC) => {
            return choose_default(host).map(|device| (name_of(&device), device));
        }
        Wanted::Input(name) => name,
    };
    let lower = wanted.to_lowercase();
    // An exact name or id beats a part of a name, and the shortest name that holds the part beats the rest.
    let rank = |(name, device): &(String, Device)| {
        let name = name.to_lowercase();
        let is_exact = name == lower || id_of(device).to_lowercase() == lower;
        (is_exact || name.contains(&lower)).then(|| (!is_exact, is_monitor(device), name.len()))
    };
    let best = inputs(host)?
        .into_iter()
        .filter_map(|input| Some((rank(&input)?, input)))
        .min_by_key(|(rank, _)| *rank);
    best.map(|(_, input)| input).ok_or_else(|| {
        format!("no microphone is named {wanted:?}; plug it in, or take a name from `breathd devices`")
    })
}

/// A new one each time, since an old one stays dead after its sound server has restarted.
fn new_host() -> Host {
    // ALSA prints several lines to the terminal for every failed attempt, unless this thread collects them.
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
    #[cfg(target_os = "linux")]
    super::pulse::ensure_cookie();
    // On Windows cpal keeps a COM object for ever, which dies with the thread that first asked for a device.
    static KEEPER: std::sync::Once = std::sync::Once::new();
    if System::THIS == System::Windows {
        KEEPER.call_once(|| {
            let (done, wait) = std::sync::mpsc::channel::<()>();
            drop(std::thread::Builder::new().name("com".into()).spawn(move || {
                drop((cpal::default_host().input_devices().map(Iterator::count), done));
                loop {
                    std::thread::park();
                }
            }));
            wait.recv().unwrap_or_default();
        });
    }
    cpal::default_host()
}

pub fn find(wanted: &Wanted) -> Result<Found, String> {
    let host = new_host();
    let (name, device) = choose(&host, wanted)?;
    let is_output = *wanted == Wanted::DefaultOutput && !device.supports_input();
    Ok(Found { name, is_output, device, host })
}

impl Found {
    /// Its name to PulseAudio, if that is the sound system.
    pub fn pulse_source(&self) -> Option<String> {
        self.host.id().name().eq_ignore_ascii_case("pulseaudio").then(|| id_of(&self.device))
    }

    /// Fails if `wanted` now means another device, or none.
    pub fn check_still_chosen(&self, wanted: &Wanted) -> Result<(), String> {
        // ALSA does not swap devices, and does not list one that is open.
        if self.host.id().name().eq_ignore_ascii_case("alsa") {
            return Ok(());
        }
        let (now, device) = choose(&self.host, wanted)?;
        if now == self.name && id_of(&device) == id_of(&self.device) {
            Ok(())
        } else {
            Err(format!("the device changed from {:?} to {now:?}", self.name))
        }
    }
}

pub fn list() -> Result<Vec<Listed>, String> {
    let host = new_host();
    let default = choose_default(&host).ok().map(|device| (name_of(&device), id_of(&device)));
    let mut all = inputs(&host)?;
    all.retain(|(_, device)| !ALSA_CONVERTERS.contains(&id_of(device).as_str()));
    // Windows gives the default input an id of its own.
    let is_listed =
        all.iter().any(|(_, device)| default.as_ref().is_some_and(|(_, id)| *id == id_of(device)));
    let describe = |(name, device): (String, Device)| {
        let config = (id_of(&device) != ALSA_JACK).then(|| device.default_input_config().ok()).flatten();
        let format = config.map(|config| (config.channels(), config.sample_rate()));
        let is_default = default
            .as_ref()
            .is_some_and(|(own, id)| if is_listed { *id == id_of(&device) } else { *own == name });
        Listed { is_default, is_monitor: is_monitor(&device), name, format }
    };
    Ok(all.into_iter().map(describe).collect())
}

pub fn explain(error: &cpal::Error, what: &str) -> String {
    // cpal gives Windows' E_ACCESSDENIED no kind.
    let is_denied = error.kind() == ErrorKind::PermissionDenied || error.to_string().contains("-2147024891");
    match error.kind() {
        _ if is_denied => format!("{what} is not permitted; {}", System::THIS.how_to_allow_the_microphone()),
        ErrorKind::DeviceBusy => format!("another program has {what} for itself; close that program"),
        _ => format!("{what} is not available ({error}); check that it is plugged in and that sound works"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_refusal_is_told_from_a_missing_device() {
        let denied =
            cpal::Error::with_message(ErrorKind::BackendError, "Zugriff verweigert (os error -2147024891)");
        assert!(explain(&denied, "it").starts_with("it is not permitted"));
    }

    #[test]
    fn a_macs_interface_is_never_opened_as_the_speakers() {
        assert!(route("CoreAudio", true).is_err() && route("ALSA", false).is_err());
        assert_eq!(
            [route("CoreAudio", false), route("WASAPI", false)],
            [Ok(CaptureRoute::Itself), Ok(CaptureRoute::Itself)]
        );
    }
}
