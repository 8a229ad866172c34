//! Turns one sender's lines, JSON records and OSC messages into readings in g, a packet at a time.

use rosc::OscMessage;

use super::layout_tracker::LayoutTracker;
use super::lines::LineParser;
use super::sensor_selector::SensorSelector;
use super::{PhoneFormat, TableError};
use crate::wire::osc;
use crate::wire::table::{AccelReading, App, CellRow, ObjectParser, ParsedRecord, magnitude};

/// No movement can keep the mean magnitude of readings with gravity under 1 g. This leaves room for a poor sensor.
const MIN_MEAN_G: f64 = 0.65;
/// The time constant of that mean, in readings.
const MEAN_READINGS: f64 = 32.0;
const MAX_ID_CHARS: usize = 64;

#[derive(Default)]
pub struct ReadingDecoder {
    /// Those of the current packet. The caller clears them after `finish`.
    pub readings: Vec<AccelReading>,
    settings: PhoneFormat,
    /// Text and JSON each have their own header and layout, so that a stray record of one cannot reset the other.
    lines: LineParser,
    line_layout: LayoutTracker,
    objects: ObjectParser,
    object_layout: LayoutTracker,
    device_id: String,
    /// Scratch space for the row that is being parsed.
    row: CellRow,
    sensors: SensorSelector,
    /// How far the recent mean magnitude falls short of 1 g.
    shortfall_g: f64,
    /// The first fault in the current packet, and the number of them.
    first_fault: Option<TableError>,
    pub fault_count: usize,
}

impl ReadingDecoder {
    pub fn new(settings: &PhoneFormat) -> Self {
        Self { settings: settings.clone(), ..Self::default() }
    }

    pub fn handle_record(&mut self, record: Result<&[u8], TableError>) {
        let outcome = record.and_then(|record| self.parse(record));
        self.count_fault(outcome);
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
            ParsedRecord::Row(Some(sensor)) if layout.ignores_sensor(sensor) => {}
            ParsedRecord::Row(_) => layout.push(row, header, settings, &mut self.readings)?,
            ParsedRecord::Sensor(reading) => {
                self.sensors.app = Some(App::SENSOR_LOGGER);
                self.sensors.push(reading);
            }
            ParsedRecord::Nothing => {}
        }
        Ok(())
    }

    pub fn handle_osc_packet(&mut self, decoded: &Result<Vec<OscMessage>, osc::OscError>) {
        match decoded {
            Ok(messages) => messages.iter().for_each(|message| self.handle_osc_message(message)),
            Err(error) => self.count_fault(Err((*error).into())),
        }
    }

    fn handle_osc_message(&mut self, message: &OscMessage) {
        if let Some((id, _)) = message.addr.strip_prefix("/ZIGSIM/").and_then(|rest| rest.split_once('/')) {
            set_id(&mut self.device_id, id);
        }
        let outcome = self.sensors.push_osc(message, &self.settings);
        self.count_fault(outcome);
    }

    /// Ends the packet, and gives its first fault.
    pub fn finish(&mut self, now_s: f64) -> Result<(), TableError> {
        let outcome = self.sensors.finish(now_s, &self.settings, &mut self.readings);
        self.count_fault(outcome);
        for reading in &self.readings {
            self.shortfall_g +=
                (1.0 - magnitude(reading.g.map(f64::from)) - self.shortfall_g) / MEAN_READINGS;
        }
        // Movement in m/s² with gravity removed can pass for gravity in g, until it calms down.
        if self.shortfall_g > 1.0 - MIN_MEAN_G {
            self.first_fault = Some(TableError::GravityRemoved(self.app()));
            self.shortfall_g = 0.0;
            self.readings.clear();
            self.sensors.forget_units();
            self.line_layout.forget_layout();
            self.object_layout.forget_layout();
        }
        self.fault_count = 0;
        self.first_fault.take().map_or(Ok(()), Err)
    }

    pub fn app(&self) -> Option<App> {
        let of_lines = self.line_layout.app().or(self.lines.header.app());
        let of_objects = self.object_layout.app().or(self.objects.header.app());
        self.sensors.app.or(of_lines).or(of_objects)
    }

    pub fn device_id(&self) -> Option<&str> {
        Some(self.device_id.as_str()).filter(|id| !id.is_empty())
    }

    fn count_fault(&mut self, outcome: Result<(), TableError>) {
        self.fault_count += usize::from(outcome.is_err());
        self.first_fault = self.first_fault.take().or(outcome.err());
    }
}

/// Stores the device's id, shortened and without control characters.
fn set_id(id: &mut String, text: &str) {
    if !text.is_empty() {
        id.clear();
        id.extend(text.chars().filter(|c| !c.is_control()).take(MAX_ID_CHARS));
    }
}
