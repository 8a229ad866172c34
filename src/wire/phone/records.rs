//! Records and OSC messages to readings in g.

use rosc::OscMessage;

use super::lines::Lines;
use super::rows::Rows;
use super::sensors::Sensors;
use super::{PhoneFormat, TableError};
use crate::wire::osc;
use crate::wire::table::{App, Objects, Parsed, Reading, Row, length};

/// No movement can keep the mean length of true readings under 1 g.
const LEAST_MEAN_G: f64 = 0.65;
const MEAN_READINGS: f64 = 32.0;
const MAX_ID_CHARS: usize = 64;

#[derive(Default)]
pub struct Records {
    /// The current packet's.
    pub readings: Vec<Reading>,
    settings: PhoneFormat,
    /// For text and for JSON, apart, so that a stray record of one cannot cost the other its names.
    lines: Lines,
    line_layout: Rows,
    objects: Objects,
    object_layout: Rows,
    device_id: String,
    row: Row,
    sensors: Sensors,
    /// How far the recent mean length falls short of 1 g.
    shortfall_g: f64,
    fault: Option<TableError>,
    /// In the current packet.
    pub faults: usize,
}

impl Records {
    pub fn new(settings: &PhoneFormat) -> Self {
        Self { settings: settings.clone(), ..Self::default() }
    }

    pub fn take(&mut self, record: Result<&[u8], TableError>) {
        let outcome = record.and_then(|record| self.parse(record));
        self.note(outcome);
    }

    fn parse(&mut self, record: &[u8]) -> Result<(), TableError> {
        let Self { lines, objects, row, settings, .. } = self;
        let identify = &mut |id: &str| set_id(&mut self.device_id, id);
        let (parsed, header, layout) = if record.starts_with(b"{") {
            (objects.parse(record, row, identify)?, &mut objects.header, &mut self.object_layout)
        } else {
            let parsed = lines.parse(record, row, identify, settings.columns.is_some())?;
            (parsed, &mut lines.header, &mut self.line_layout)
        };
        match parsed {
            Parsed::Row(Some(sensor)) if layout.passes_over(sensor) => {}
            Parsed::Row(_) => layout.push(row, header, settings, &mut self.readings)?,
            Parsed::Sensor(reading) => {
                self.sensors.app = Some(App::SENSOR_LOGGER);
                self.sensors.push(reading);
            }
            Parsed::Nothing => {}
        }
        Ok(())
    }

    pub fn take_osc_packet(&mut self, decoded: &Result<Vec<OscMessage>, osc::OscError>) {
        match decoded {
            Ok(messages) => messages.iter().for_each(|message| self.take_osc(message)),
            Err(error) => self.note(Err((*error).into())),
        }
    }

    fn take_osc(&mut self, message: &OscMessage) {
        if let Some((id, _)) = message.addr.strip_prefix("/ZIGSIM/").and_then(|rest| rest.split_once('/')) {
            set_id(&mut self.device_id, id);
        }
        let outcome = self.sensors.push_osc(message, &self.settings);
        self.note(outcome);
    }

    /// Ends the packet, and gives its first fault.
    pub fn finish(&mut self, now_s: f64) -> Result<(), TableError> {
        let outcome = self.sensors.finish(now_s, &self.settings, &mut self.readings);
        self.note(outcome);
        for reading in &self.readings {
            self.shortfall_g += (1.0 - length(reading.g.map(f64::from)) - self.shortfall_g) / MEAN_READINGS;
        }
        // Movement in m/s² with gravity removed can pass for gravity in g, until it calms down.
        if self.shortfall_g > 1.0 - LEAST_MEAN_G {
            self.fault = Some(TableError::GravityRemoved(self.app()));
            self.shortfall_g = 0.0;
            self.readings.clear();
            self.sensors.distrust();
            self.line_layout.distrust();
            self.object_layout.distrust();
        }
        self.faults = 0;
        self.fault.take().map_or(Ok(()), Err)
    }

    pub fn app(&self) -> Option<App> {
        let of_lines = self.line_layout.app().or(self.lines.header.app());
        let of_objects = self.object_layout.app().or(self.objects.header.app());
        self.sensors.app.or(of_lines).or(of_objects)
    }

    pub fn device_id(&self) -> Option<&str> {
        Some(self.device_id.as_str()).filter(|id| !id.is_empty())
    }

    fn note(&mut self, outcome: Result<(), TableError>) {
        self.faults += usize::from(outcome.is_err());
        self.fault = self.fault.take().or(outcome.err());
    }
}

/// Cuts the sender's name for itself to a printable length.
fn set_id(id: &mut String, text: &str) {
    if !text.is_empty() {
        id.clear();
        id.extend(text.chars().filter(|c| !c.is_control()).take(MAX_ID_CHARS));
    }
}
