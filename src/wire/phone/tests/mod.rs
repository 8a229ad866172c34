//! A phone on a breathing chest, sent as each app sends it.

mod apps;
mod faults;

use super::*;
use crate::wire::osc::tests::{bundle, encoded};

const G: f64 = 9.80665;
const POSTURES: [[f64; 3]; 4] =
    [[0.02, -0.03, -1.0], [0.05, -0.99, 0.1], [1.0, 0.01, 0.02], [-0.5, -0.62, -0.6]];

/// In SensorLog's units and signs.
pub fn chest(posture: usize, t_s: f64) -> [f64; 3] {
    let tilt = 0.01 * (1.5 * t_s).sin();
    [0, 1, 2].map(|axis| POSTURES[posture][axis] + tilt * [1.0, -0.6, 0.3][axis])
}

fn csv(g: [f64; 3], scale: f64) -> String {
    g.map(|value| format!("{:.6}", scale * value)).join(",")
}

fn json(g: [f64; 3], scale: f64) -> String {
    let [x, y, z] = g.map(|value| scale * value);
    format!(r#"{{"z":{z},"x":{x},"y":{y}}}"#)
}

fn osc(address: &str, g: [f64; 3], scale: f64) -> Vec<u8> {
    encoded(address, g.map(|value| ((scale * value) as f32).into()).to_vec())
}

fn time_of_day(t_s: f64) -> String {
    format!("2020-05-05 09:{:02}:{:06.3} +0200", (t_s / 60.0) as u32, t_s % 60.0)
}

fn sensorlog_row(index: usize, t_s: f64, g: [f64; 3]) -> String {
    format!("{},{index},{:.6},{}\n", time_of_day(t_s), 29_395.25 + t_s, csv(g, 1.0))
}

const SENSORLOG_HEADER: &str = "loggingTime(txt),loggingSample(N),accelerometerTimestamp_sinceReboot(s),\
    accelerometerAccelerationX(G),accelerometerAccelerationY(G),accelerometerAccelerationZ(G)\n";

/// A smooth part and the rest, as phones split gravity from acceleration.
fn split(g: [f64; 3]) -> ([f64; 3], [f64; 3]) {
    let linear = [0.02, -0.01, 0.03];
    ([0, 1, 2].map(|axis| g[axis] - linear[axis]), linear)
}

pub struct Format {
    pub name: &'static str,
    app: Option<&'static str>,
    /// The datagrams for one reading, from its number, time and value.
    pub send: fn(usize, f64, [f64; 3]) -> Vec<Vec<u8>>,
}

pub use apps::FORMATS;

#[derive(Default)]
struct Decoded {
    samples: Vec<MotionSample>,
    errors: Vec<TableError>,
}

fn hear<B: AsRef<[u8]>>(decoder: &mut Decoder, datagrams: impl IntoIterator<Item = (f64, B)>) -> Decoded {
    let mut heard = Decoded::default();
    for (now_s, bytes) in datagrams {
        heard.errors.extend(decoder.handle_datagram(now_s, bytes.as_ref(), &mut heard.samples).err());
    }
    heard
}

fn decoder() -> Decoder {
    Decoder::new(&PhoneFormat::default())
}

/// Each row number with its time, at 50 Hz.
fn ticks(rows: std::ops::Range<usize>) -> impl Iterator<Item = (usize, f64)> {
    rows.map(|index| (index, index as f64 / 50.0))
}

/// The largest distance, in g, between the samples and the chest at their times.
fn misfit_g(samples: &[MotionSample], posture: usize) -> f64 {
    let misfits = samples.iter().flat_map(|sample| {
        let g = chest(posture, sample.t_s);
        [0, 1, 2].map(|axis| (f64::from(sample.g[axis]) - g[axis]).abs())
    });
    misfits.reduce(f64::max).unwrap_or(f64::INFINITY)
}
