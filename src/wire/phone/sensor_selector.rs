//! Selects the best sensor from an app that names the sensor with each reading, as OSC apps and Sensor Logger do.

use rosc::OscMessage;

use super::{PhoneFormat, TableError};
use crate::wire::osc;
use crate::wire::table::{
    AccelReading, AccelUnit, App, Keywords, PhoneSensor, RawReading, add_axes, detect_unit, magnitude, to_g,
};

/// A sensor that has been quiet this long was switched off. Sensor Logger sends once a second.
const SENSOR_OFF_S: f64 = 2.5;
/// So many readings of sensors without gravity are an error. Until then, the next datagram may bring a better one.
const MAX_UNUSABLE: u32 = 12;
/// Some apps send an axis only when it changes, so it counts as missing only after this many of the others.
const MAX_AXIS_GAP: u32 = 200;
/// After this many consecutive readings out of range, the units are detected again.
const MAX_OUT_OF_RANGE: u32 = 5;

#[derive(Default)]
pub struct SensorSelector {
    pub app: Option<App>,
    /// The current packet's readings.
    packet: Vec<RawReading>,
    /// The sensor in use, and when it was last heard.
    chosen: Option<PhoneSensor>,
    chosen_heard_s: f64,
    /// Recent acceleration without gravity, in order of time, and when it was last heard.
    linear: Vec<RawReading>,
    linear_heard_s: f64,
    units: Option<AccelUnit>,
    /// Consecutive readings of the chosen sensor that were out of range.
    out_of_range: u32,
    /// Readings since the last of a sensor with gravity.
    unusable_readings: u32,
    /// Each sensor's latest x and y, for apps that send each axis to an address of its own. z completes a reading.
    held_axes: [[f64; 3]; PhoneSensor::Other as usize + 1],
    /// How many single axes have come since each of x, y and z last did.
    since_axis: [u32; 3],
}

impl SensorSelector {
    /// Makes it detect the units again, after the readings proved to have no gravity in them.
    pub fn forget_units(&mut self) {
        self.units = None;
    }

    pub fn push(&mut self, reading: RawReading) {
        self.packet.push(reading);
    }

    /// The address names the sensor, and also the axis unless the message has all three.
    pub fn push_osc(&mut self, message: &OscMessage, settings: &PhoneFormat) -> Result<(), TableError> {
        let mut numbers = message.args.iter().filter_map(osc::number);
        let is_triple = numbers.clone().count() > 2;
        let address = match message.addr.rsplit_once('/') {
            Some((parent, "x" | "y" | "z" | "X" | "Y" | "Z")) => parent,
            _ => &message.addr,
        };
        let app = App::of_address(address);
        self.app = app.or(self.app);
        // The last segment that names a sensor, or an axis, counts.
        let segments = || message.addr.rsplit('/').map(Keywords::of);
        let axis = segments().find_map(Keywords::axis).filter(|_| !is_triple);
        let named =
            segments().map(Keywords::sensor).enumerate().find(|&(_, sensor)| sensor != PhoneSensor::Unknown);
        let sensor = match (&settings.osc_address, named) {
            (Some(wanted), _) if wanted == address => PhoneSensor::Total,
            (Some(_), _) | (_, None) => PhoneSensor::Other,
            // A single value below a sensor's address, such as the accelerometer's accuracy.
            (_, Some((1.., _))) if axis.is_none() && !is_triple => PhoneSensor::Other,
            (_, Some((_, PhoneSensor::Acceleration))) if app.is_some_and(|app| app.removes_gravity) => {
                PhoneSensor::Linear
            }
            (_, Some((_, sensor))) => sensor,
        };
        if let Some(axis) = axis.filter(|_| sensor < PhoneSensor::Unknown) {
            self.since_axis =
                std::array::from_fn(|i| if i == axis { 0 } else { self.since_axis[i].saturating_add(1) });
            if let Some(missing) = self.since_axis.iter().position(|&count| count > MAX_AXIS_GAP) {
                return Err(TableError::MissingAxis(['x', 'y', 'z'][missing]));
            }
        }
        let held = &mut self.held_axes[sensor as usize];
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
        self.push(RawReading { sensor, stamp_s: None, xyz, keeps_sign: app.is_none() });
        Ok(())
    }

    /// Ends the packet and appends its readings.
    pub fn finish(
        &mut self,
        now_s: f64,
        settings: &PhoneFormat,
        out: &mut Vec<AccelReading>,
    ) -> Result<(), TableError> {
        let result = self.choose(now_s, settings).and_then(|sensor| self.read(sensor, settings.units, out));
        self.packet.clear();
        result
    }

    /// The sensor whose readings to take from this packet, if any.
    fn choose(&mut self, now_s: f64, settings: &PhoneFormat) -> Result<Option<PhoneSensor>, TableError> {
        let Some(best) = self.packet.iter().map(|reading| reading.sensor).min() else { return Ok(None) };
        // Plain acceleration may be the linear kind. `read` tells by its magnitude.
        let is_linear =
            |reading: &&RawReading| matches!(reading.sensor, PhoneSensor::Linear | PhoneSensor::Acceleration);
        if self.packet.iter().any(|reading| is_linear(&reading)) {
            self.linear.drain(..self.linear.len().saturating_sub(1));
            self.linear.extend(self.packet.iter().filter(is_linear));
            if self.linear.iter().all(|reading| reading.stamp_s.is_some()) {
                self.linear
                    .sort_unstable_by(|a, b| a.stamp_s.unwrap_or(0.0).total_cmp(&b.stamp_s.unwrap_or(0.0)));
            }
            self.linear_heard_s = now_s;
        } else if now_s - self.linear_heard_s > SENSOR_OFF_S {
            self.linear.clear();
        }

        let current = self.chosen.filter(|_| now_s - self.chosen_heard_s < SENSOR_OFF_S);
        if current.is_some_and(|current| current < best) {
            return Ok(None);
        }
        if best < PhoneSensor::Unknown {
            if current != Some(best) {
                self.units = None;
            }
            (self.chosen, self.chosen_heard_s, self.unusable_readings) = (Some(best), now_s, 0);
            return Ok(Some(best));
        }
        // A batch with stamps holds every sensor that is on, so there is no need to wait for the next.
        let is_batch = self.packet[0].stamp_s.is_some();
        let count = if is_batch { MAX_UNUSABLE } else { self.packet.len().min(4) as u32 };
        self.unusable_readings = (self.unusable_readings + count).min(MAX_UNUSABLE);
        match &settings.osc_address {
            _ if self.unusable_readings < MAX_UNUSABLE => Ok(None),
            Some(address) if !is_batch => Err(TableError::MissingAddress(address.clone())),
            _ => Err(TableError::no_gravity(!self.linear.is_empty(), self.app)),
        }
    }

    /// Appends the sensor's readings in g. Gravity gets the linear acceleration of the same instant added.
    fn read(
        &mut self,
        sensor: Option<PhoneSensor>,
        configured: AccelUnit,
        out: &mut Vec<AccelReading>,
    ) -> Result<(), TableError> {
        let mut result = Ok(());
        for reading in self.packet.iter().filter(|reading| Some(reading.sensor) == sensor) {
            let raw_magnitude = magnitude(reading.xyz);
            if self.units.is_none() || self.out_of_range >= MAX_OUT_OF_RANGE {
                self.units = match configured {
                    AccelUnit::Auto => detect_unit(&[raw_magnitude]).map(|(units, _)| units),
                    units => Some(units),
                };
            }
            let mut xyz = reading.xyz;
            if reading.sensor == PhoneSensor::Gravity
                && let Some(linear) = linear_at(&self.linear, reading.stamp_s)
                && (linear.sensor == PhoneSensor::Linear || magnitude(linear.xyz) < 0.5 * raw_magnitude)
            {
                xyz = add_axes(xyz, linear.xyz);
            }
            let scale = |units| App::scale(self.app.filter(|_| !reading.keeps_sign), units);
            if let Some(Ok(g)) = self.units.map(|units| to_g(xyz, scale(units))) {
                self.out_of_range = 0;
                out.push(AccelReading { stamp_s: reading.stamp_s, g });
                continue;
            }
            self.out_of_range = (self.out_of_range + 1).min(MAX_OUT_OF_RANGE);
            result = Err(match self.out_of_range {
                MAX_OUT_OF_RANGE if raw_magnitude < 0.5 => TableError::GravityRemoved(self.app),
                MAX_OUT_OF_RANGE => TableError::UnknownUnits,
                _ => TableError::OutOfRange,
            });
        }
        result
    }
}

/// The linear acceleration taken at the stamp, or without stamps the latest.
fn linear_at(linear: &[RawReading], stamp_s: Option<f64>) -> Option<&RawReading> {
    // Two sensors' stamps for one instant differ a little. This allows for one sample at 50 Hz.
    const MAX_EARLIER_S: f64 = 0.02;
    const MAX_LATER_S: f64 = 0.002;
    let Some(stamp_s) = stamp_s else { return linear.last() };
    let after = linear.partition_point(|reading| reading.stamp_s <= Some(stamp_s + MAX_LATER_S));
    linear[..after].last().filter(|reading| reading.stamp_s > Some(stamp_s - MAX_EARLIER_S))
}
