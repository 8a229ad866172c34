//! The system's MIDI port. It has its own thread, since any call to a driver may hang.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;
use midir::{MidiOutput, MidiOutputConnection, MidiOutputPort};

use crate::config::midi::VIRTUAL;
use crate::runtime::net::RETRY;
use crate::runtime::{Component, HealthRegistry, Stop, System, Worker, lock};

const CLIENT_NAME: &str = "breathd";
/// Enough for the resting values of the largest map on every channel.
const QUEUE_MESSAGES: usize = 4096;

type MidiMessage = ArrayVec<u8, 3>;

/// Queued messages are still sent after this has been dropped.
pub struct MidiPort {
    pub wanted: String,
    messages: SyncSender<MidiMessage>,
    is_newly_connected: Arc<AtomicBool>,
    worker: Worker,
}

impl MidiPort {
    pub fn open(wanted: &str, health: &Arc<HealthRegistry>) -> Self {
        let ((messages, queue), is_newly_connected) =
            (sync_channel(QUEUE_MESSAGES), Arc::<AtomicBool>::default());
        let (name, health, flag) = (wanted.to_owned(), Arc::clone(health), Arc::clone(&is_newly_connected));
        let worker = Worker::spawn("midi", move |stop| run_port(&name, &queue, &health, &flag, stop));
        Self { wanted: wanted.into(), messages, is_newly_connected, worker }
    }

    pub fn send(&self, message: &[u8]) -> bool {
        message.try_into().is_ok_and(|message| self.messages.try_send(message).is_ok())
    }

    /// True once after each time that the port has been connected.
    pub fn take_newly_connected(&self) -> bool {
        self.is_newly_connected.swap(false, Ordering::AcqRel)
    }

    pub fn finish(self) {
        drop(self.messages);
        self.worker.finish(Instant::now() + RETRY);
    }
}

fn run_port(
    wanted: &str,
    queue: &Receiver<MidiMessage>,
    health: &HealthRegistry,
    is_newly_connected: &AtomicBool,
    stop: &Stop,
) {
    let (mut connection, mut check_at) = (None::<PortConnection>, Instant::now());
    // CoreMIDI never frees a client, so one is kept for all the tries.
    let mut lister = None;
    loop {
        if Instant::now() >= check_at && !stop.is_asked() {
            connection.take_if(|connection| !connection.is_still_there(lister.as_ref()));
            if connection.is_none() {
                match PortConnection::connect(wanted, &mut lister) {
                    Ok(connected) => {
                        health.working(Component::Midi, Some(&connection.insert(connected).name));
                        is_newly_connected.store(true, Ordering::Release);
                    }
                    Err(problem) => health.failing(Component::Midi, &problem),
                }
            }
            check_at = Instant::now() + RETRY;
        }
        match queue.recv_timeout(RETRY / 4) {
            Ok(message) => drop(connection.take_if(|connection| connection.output.send(&message).is_err())),
            Err(RecvTimeoutError::Timeout) => {}
            // The sequencer drops what a client has not read when its source goes.
            Err(RecvTimeoutError::Disconnected) => return std::thread::sleep(Duration::from_millis(20)),
        }
    }
}

struct PortConnection {
    name: String,
    output: MidiOutputConnection,
    /// Sending to a port that has gone is no error, so the only way to know is to look for it.
    port: Option<MidiOutputPort>,
}

impl PortConnection {
    fn connect(wanted: &str, lister: &mut Option<MidiOutput>) -> Result<Self, String> {
        if wanted.eq_ignore_ascii_case(VIRTUAL) {
            return Ok(Self { name: CLIENT_NAME.into(), output: create_virtual()?, port: None });
        }
        let client_in_use = lister.take().map_or_else(client, Ok)?;
        let mut ports = named_ports(lister.insert(client_in_use))?;
        let Some(index) = best_match(ports.iter().map(|(name, _)| name.as_str()), wanted) else {
            let names: Vec<_> = ports.iter().map(|(name, _)| format!("{name:?}")).collect();
            let others = if names.is_empty() {
                String::new()
            } else {
                format!(", or choose one of {}", names.join(", "))
            };
            return Err(format!(
                "no MIDI port is called {wanted:?}; plug it in or start its program{others}"
            ));
        };
        let (name, port) = ports.swap_remove(index);
        let connection = client()?.connect(&port, CLIENT_NAME);
        let connection = connection.map_err(|error| {
            format!("cannot join {name:?} ({error}); close any program that has it alone")
        })?;
        Ok(Self { name, output: connection, port: Some(port) })
    }

    fn is_still_there(&self, lister: Option<&MidiOutput>) -> bool {
        let Some((port, lister)) = self.port.as_ref().zip(lister) else { return true };
        ports(lister).map_or(true, |ports| ports.contains(port)) && is_subscribed()
    }
}

/// A port that is unplugged and back within a second has its old number in ALSA, but no longer our connection.
#[cfg(target_os = "linux")]
fn is_subscribed() -> bool {
    use alsa::seq::{ClientIter, PortIter, PortSubscribeIter, QuerySubsType, Seq};
    let Ok(sequencer) = Seq::open(None, None, true) else { return true };
    let ours = ClientIter::new(&sequencer).filter(|client| client.get_name() == Ok(CLIENT_NAME));
    let mut ports = ours.flat_map(|client| PortIter::new(&sequencer, client.get_client()));
    ports.any(|port| PortSubscribeIter::new(&sequencer, port.addr(), QuerySubsType::READ).next().is_some())
}

#[cfg(not(target_os = "linux"))]
fn is_subscribed() -> bool {
    true
}

fn client() -> Result<MidiOutput, String> {
    // CoreMIDI shows ports that appear later only if its first client is made on a thread with a run loop.
    #[cfg(target_os = "macos")]
    {
        static RUN_LOOP: std::sync::Once = std::sync::Once::new();
        RUN_LOOP.call_once(|| drop(coremidi_hotplug_notification::receive_device_updates(|| ())));
    }
    // ALSA would print a line at each try.
    #[cfg(target_os = "linux")]
    let _silenced = alsa::Output::local_error_handler();
    MidiOutput::new(CLIENT_NAME).map_err(|_| match System::THIS {
        System::Linux => "this system has no ALSA sequencer; load it with `sudo modprobe snd-seq`".into(),
        _ => "the system's MIDI service does not answer; restart it, or the computer".into(),
    })
}

#[cfg(unix)]
fn create_virtual() -> Result<MidiOutputConnection, String> {
    midir::os::unix::VirtualOutput::create_virtual(client()?, CLIENT_NAME)
        .map_err(|error| format!("cannot make a port: {error}"))
}

#[cfg(not(unix))]
fn create_virtual() -> Result<MidiOutputConnection, String> {
    Err("Windows lets no program make a port; make a loopback with loopMIDI and give its name, or a pair with Windows MIDI Services and give the name of A, while your synthesizer listens on B".into())
}

/// On Windows, midir panics while any port's driver gives its interface no name.
fn ports(client: &MidiOutput) -> Result<Vec<MidiOutputPort>, String> {
    catch_unwind(AssertUnwindSafe(|| client.ports())).map_err(|_| {
        "the MIDI ports cannot be listed, since a driver gives its port no interface name; update or remove that driver".into()
    })
}

/// ALSA ends a name with numbers that change at each plugging, so those are left off.
fn named_ports(client: &MidiOutput) -> Result<Vec<(String, MidiOutputPort)>, String> {
    let named = |port: MidiOutputPort| {
        let name = client.port_name(&port).ok()?;
        Some((name.strip_suffix(&format!(" {}", port.id())).unwrap_or(&name).to_owned(), port))
    };
    Ok(ports(client)?.into_iter().filter_map(named).collect())
}

/// The whole name wins over a longer one that contains it.
fn best_match<'a>(names: impl Iterator<Item = &'a str>, wanted: &str) -> Option<usize> {
    let containing =
        names.enumerate().filter(|(_, name)| name.to_lowercase().contains(&wanted.to_lowercase()));
    containing.min_by_key(|(_, name)| name.len()).map(|(index, _)| index)
}

pub fn list() -> Result<Vec<String>, String> {
    // CoreMIDI never frees a client, so one serves every call.
    static LISTER: Mutex<Option<MidiOutput>> = Mutex::new(None);
    let mut lister = lock(&LISTER);
    let client = lister.take().map_or_else(client, Ok)?;
    Ok(named_ports(lister.insert(client))?.into_iter().map(|(name, _)| name).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_port_is_found_by_part_of_its_name_in_any_case() {
        let find =
            |wanted| super::best_match(["loopMIDI Port 1", "loopMIDI Port", "Ünï"].into_iter(), wanted);
        assert_eq!(["loopmidi port", "port 1", "üNÏ", "other"].map(find), [Some(1), Some(0), Some(2), None]);
    }
}
