//! Picks the best of the sensors from an app that names one with each reading: OSC apps and Sensor
//! Logger.

use rosc::OscMessage;

use super::{PhoneFormat, TableError};
use crate::wire::osc;
use crate::wire::table::{
    App, PhoneSensor, Reading, SensorReading, Units, Words, add_axes, length, to_g, unit_of,
};

/// A sensor that has been quiet this long was switched off. Sensor Logger sends once a second.
const QUIET_S: f64 = 2.5;
/// Readings to wait before complaining: the sensor that we need may be in the next datagram.
const PATIENCE: u32 = 12;
/// Some apps send an axis only when it changes, so it is missed only after this many of the others.
const AXIS_PATIENCE: u32 = 200;
/// Readings in a row that must be out of range before the units are questioned.
const MISFITS: u32 = 5;

#[derive(Default)]
pub struct Sensors {
    pub app: Option<App>,
    /// The current packet's readings.
    packet: Vec<SensorReading>,
    /// The sensor in use, and when it was last heard.
    chosen: Option<(PhoneSensor, f64)>,
    /// Recent acceleration without gravity, in order of time, and when it was last heard.
    linear: Vec<SensorReading>,
    linear_heard_s: f64,
    units: Option<Units>,
    misfits: u32,
    useless: u32,
    /// For apps that send each axis to an address of its own.
    axes: [[f64; 3]; PhoneSensor::Other as usize + 1],
    /// How many single axes have come since each of x, y and z last did.
    since_axis: [u32; 3],
}

impl Sensors {
    /// Starts again after the readings proved to have no gravity in them.
    pub fn distrust(&mut self) {
        self.units = None;
    }

    pub fn push(&mut self, reading: SensorReading) {
        self.packet.push(reading);
    }

    pub fn push_osc(&mut self, message: &OscMessage, settings: &PhoneFormat) -> Result<(), TableError> {
        let mut numbers = message.args.iter().filter_map(osc::number);
        let is_triple = numbers.clone().count() > 2;
        let is_axis = |segment: &str| segment.len() == 1 && Words::of(segment).axis().is_some();
        let address = message
            .addr
            .rsplit_once('/')
            .filter(|(_, last)| is_axis(last))
            .map_or(&*message.addr, |own| own.0);
        let app = App::of_address(address);
        self.app = app.or(self.app);
        // The last segment that names a sensor, or an axis, counts.
        let segments = || message.addr.rsplit('/').map(Words::of);
        let axis = segments().find_map(Words::axis).filter(|_| !is_triple);
        let named =
            segments().map(Words::sensor).enumerate().find(|&(_, sensor)| sensor != PhoneSensor::Unknown);
        let sensor = match (&settings.osc_address, named) {
            (Some(wanted), _) if wanted == address => PhoneSensor::Total,
            (Some(_), _) | (_, None) => PhoneSensor::Other,
            // Such as the accelerometer's accuracy.
            (_, Some((1.., _))) if axis.is_none() && !is_triple => PhoneSensor::Other,
            (_, Some((_, PhoneSensor::Acceleration))) if app.is_some_and(|app| app.removes_gravity) => {
                PhoneSensor::Linear
            }
            (_, Some((_, sensor))) => sensor,
        };
        if let Some(axis) = axis.filter(|_| sensor < PhoneSensor::Unknown) {
            self.since_axis =
                std::array::from_fn(|i| if i == axis { 0 } else { self.since_axis[i].saturating_add(1) });
            if let Some(missing) = self.since_axis.iter().position(|&count| count > AXIS_PATIENCE) {
                return Err(TableError::MissingAxis(['x', 'y', 'z'][missing]));
            }
        }
        let held = &mut self.axes[sensor as usize];
        let xyz = match (axis, [numbers.next(), numbers.next(), numbers.next()]) {
            _ if sensor == PhoneSensor::Other => [0.0; 3],
            (None, [Some(x), Some(y), Some(z)]) => [x, y, z],
            (Some(2), [Some(z), ..]) => [held[0], held[1], z],
            (Some(axis), [Some(value), ..]) => {
                held[axis] = value;
                return Ok(());
            }
            (None, [Some(_), Some(_), None]) => return Err(TableError::MissingAxis('z')),
            _ => return Err(TableError::BadRow),
        };
        if !xyz.iter().all(|value| value.is_finite()) {
            return Err(TableError::BadRow);
        }
        self.push(SensorReading { sensor, stamp_s: None, xyz, keeps_sign: app.is_none() });
        Ok(())
    }

    /// Ends the packet and appends its readings.
    pub fn finish(
        &mut self,
        now_s: f64,
        settings: &PhoneFormat,
        out: &mut Vec<Reading>,
    ) -> Result<(), TableError> {
        let result = self.choose(now_s, settings).and_then(|sensor| self.read(sensor, settings.units, out));
        self.packet.clear();
        result
    }

    fn choose(&mut self, now_s: f64, settings: &PhoneFormat) -> Result<Option<PhoneSensor>, TableError> {
        let Some(best) = self.packet.iter().map(|reading| reading.sensor).min() else { return Ok(None) };
        // Beside gravity, plain acceleration that is much weaker than it must be the linear kind.
        let is_linear = |reading: &&SensorReading| {
            matches!(reading.sensor, PhoneSensor::Linear | PhoneSensor::Acceleration)
        };
        if self.packet.iter().any(|reading| is_linear(&reading)) {
            self.linear.drain(..self.linear.len().saturating_sub(1));
            self.linear.extend(self.packet.iter().filter(is_linear));
            if self.linear.iter().all(|reading| reading.stamp_s.is_some()) {
                self.linear
                    .sort_unstable_by(|a, b| a.stamp_s.unwrap_or(0.0).total_cmp(&b.stamp_s.unwrap_or(0.0)));
            }
            self.linear_heard_s = now_s;
        } else if now_s - self.linear_heard_s > QUIET_S {
            self.linear.clear();
        }

        let current = self.chosen.filter(|(_, heard_s)| now_s - heard_s < QUIET_S).map(|(sensor, _)| sensor);
        if current.is_some_and(|current| current < best) {
            return Ok(None);
        }
        if best < PhoneSensor::Unknown {
            if current != Some(best) {
                self.units = None;
            }
            (self.chosen, self.useless) = (Some((best, now_s)), 0);
            return Ok(Some(best));
        }
        // A batch with stamps holds every sensor that is on.
        let batch = self.packet[0].stamp_s.is_some();
        self.useless =
            (self.useless + if batch { PATIENCE } else { self.packet.len().min(4) as u32 }).min(PATIENCE);
        match &settings.osc_address {
            _ if self.useless < PATIENCE => Ok(None),
            Some(address) if !batch => Err(TableError::MissingAddress(address.clone())),
            _ => Err(TableError::no_gravity(!self.linear.is_empty(), self.app)),
        }
    }

    fn read(
        &mut self,
        sensor: Option<PhoneSensor>,
        configured: Units,
        out: &mut Vec<Reading>,
    ) -> Result<(), TableError> {
        let mut result = Ok(());
        for reading in self.packet.iter().filter(|reading| Some(reading.sensor) == sensor) {
            let size = length(reading.xyz);
            if self.units.is_none() || self.misfits >= MISFITS {
                self.units = match configured {
                    Units::Auto => unit_of(&[size]).map(|(units, _)| units),
                    units => Some(units),
                };
            }
            let mut xyz = reading.xyz;
            if reading.sensor == PhoneSensor::Gravity
                && let Some(linear) = linear_at(&self.linear, reading.stamp_s)
                && (linear.sensor == PhoneSensor::Linear || length(linear.xyz) < 0.5 * size)
            {
                xyz = add_axes(xyz, linear.xyz);
            }
            let scale = |units| App::scale(self.app.filter(|_| !reading.keeps_sign), units);
            if let Some(Ok(g)) = self.units.map(|units| to_g(xyz, scale(units))) {
                self.misfits = 0;
                out.push(Reading { stamp_s: reading.stamp_s, g });
                continue;
            }
            self.misfits = (self.misfits + 1).min(MISFITS);
            result = Err(match self.misfits {
                MISFITS if size < 0.5 => TableError::GravityRemoved(self.app),
                MISFITS => TableError::UnknownUnits,
                _ => TableError::OutOfRange,
            });
        }
        result
    }
}

/// The linear acceleration taken at the stamp, or without stamps the latest.
fn linear_at(linear: &[SensorReading], stamp_s: Option<f64>) -> Option<&SensorReading> {
    const SAME_INSTANT_S: f64 = 0.02;
    let Some(stamp_s) = stamp_s else { return linear.last() };
    let after = linear.partition_point(|reading| reading.stamp_s <= Some(stamp_s + 0.002));
    linear[..after].last().filter(|reading| reading.stamp_s > Some(stamp_s - SAME_INSTANT_S))
}
