//! Listens to a running breathd's OSC on port 7400 and to its MIDI port, and prints how much later MIDI comes.
//! `scripts/check-midi` runs it.

use std::net::UdpSocket;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};

const LENGTH: Duration = Duration::from_secs(20);
const WAVE_CONTROLLER: u8 = 16;
const LIMIT_MS: f64 = 1.0;

fn main() -> anyhow::Result<()> {
    let (input, (stamps, midi_stamps)) = (midir::MidiInput::new("listener")?, mpsc::channel());
    let port = input
        .ports()
        .into_iter()
        .find(|port| input.port_name(port).is_ok_and(|name| name.contains("breathd")));
    let (socket, began) = (UdpSocket::bind("127.0.0.1:7400")?, Instant::now());
    let now_ms = move || 1000.0 * began.elapsed().as_secs_f64();
    let hear = move |_, message: &[u8], _: &mut ()| {
        if message.get(1) == Some(&WAVE_CONTROLLER) {
            stamps.send(now_ms()).unwrap_or_default();
        }
    };
    let link = input
        .connect(&port.context("breathd has no port")?, "in", hear, ())
        .map_err(|error| anyhow!("{error}"))?;
    socket.set_read_timeout(Some(LENGTH))?;
    let (mut packet, mut osc_ms) = ([0; 2048], Vec::new());
    while began.elapsed() < LENGTH {
        let length = socket.recv(&mut packet)?;
        osc_ms.extend(packet[..length].windows(12).any(|part| part == b"/breath/wave").then(now_ms));
    }
    drop(link);
    // Frames are 17 ms apart, so the nearest is the same one.
    let delay = |at_ms: f64| {
        osc_ms.iter().map(|other_ms| at_ms - other_ms).min_by(|a, b| a.abs().total_cmp(&b.abs()))
    };
    let mut delays_ms: Vec<f64> = midi_stamps.try_iter().filter_map(delay).collect();
    ensure!(delays_ms.len() > 100, "only {} messages came", delays_ms.len());
    delays_ms.sort_by(f64::total_cmp);
    let [median, p99] = [50, 99].map(|percent| delays_ms[delays_ms.len() * percent / 100]);
    println!("MIDI after OSC: median {median:.2} ms, p99 {p99:.2} ms, of {}", delays_ms.len());
    ensure!(p99 <= LIMIT_MS, "that is over {LIMIT_MS} ms");
    Ok(())
}
