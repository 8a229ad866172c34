//! Records and OSC messages to readings in g.

use rosc::OscMessage;

use super::rows::Rows;
use super::sensors::Sensors;
use super::{PhoneError, PhoneFormat};
use crate::wire::osc;
use crate::wire::table::{App, Parsed, Parser, Reading, Row, length};

/// No movement can keep the mean length of true readings under 1 g.
const LEAST_MEAN_G: f64 = 0.65;
const MEAN_READINGS: f64 = 32.0;

#[derive(Default)]
pub struct JsonRecords {
    /// The current packet's.
    pub readings: Vec<Reading>,
    settings: PhoneFormat,
    /// For text and for JSON, apart, so that a stray record of one cannot cost the other its names.
    tables: [(Parser, Rows); 2],
    row: Row,
    sensors: Sensors,
    /// How far the recent mean length falls short of 1 g.
    shortfall_g: f64,
    fault: Option<PhoneError>,
    /// In the current packet.
    pub faults: usize,
}

impl JsonRecords {
    pub fn new(settings: &PhoneFormat) -> Self {
        Self { settings: settings.clone(), ..Self::default() }
    }

    pub fn take(&mut self, record: Result<&[u8], PhoneError>) {
        let outcome = record.and_then(|record| {
            let (parser, rows) = &mut self.tables[usize::from(record.starts_with(b"{"))];
            match parser.parse(record, &mut self.row)? {
                Parsed::Row => rows.push(&mut self.row, parser, &self.settings, &mut self.readings),
                Parsed::Sensor(reading) => {
                    self.sensors.app = Some(App::SensorLogger);
                    self.sensors.push(reading);
                    Ok(())
                }
                // Names that only the config knows are a header too.
                Parsed::Words if self.row.len() < 3 || self.settings.columns.is_none() => {
                    Err(PhoneError::Unreadable)
                }
                Parsed::Words | Parsed::Names | Parsed::Nothing => Ok(()),
            }
        });
        self.note(outcome);
    }

    pub fn take_osc_packet(&mut self, decoded: &Result<Vec<OscMessage>, osc::OscError>) {
        match decoded {
            Ok(messages) => messages.iter().for_each(|message| self.take_osc(message)),
            Err(error) => self.note(Err((*error).into())),
        }
    }

    fn take_osc(&mut self, message: &OscMessage) {
        if let Some((id, _)) = message.addr.strip_prefix("/ZIGSIM/").and_then(|rest| rest.split_once('/')) {
            self.tables[0].0.set_device_id(id);
        }
        let outcome = self.sensors.push_osc(message, &self.settings);
        self.note(outcome);
    }

    /// Ends the packet, and gives its first fault.
    pub fn finish(&mut self, now_s: f64) -> Result<(), PhoneError> {
        let outcome = self.sensors.finish(now_s, &self.settings, &mut self.readings);
        self.note(outcome);
        for reading in &self.readings {
            self.shortfall_g += (1.0 - length(reading.g.map(f64::from)) - self.shortfall_g) / MEAN_READINGS;
        }
        // Movement in m/s² with gravity removed can pass for gravity in g, until it calms down.
        if self.shortfall_g > 1.0 - LEAST_MEAN_G {
            self.fault = Some(PhoneError::GravityRemoved(self.app()));
            self.shortfall_g = 0.0;
            self.readings.clear();
            self.sensors.distrust();
            self.tables.iter_mut().for_each(|(_, rows)| rows.distrust());
        }
        self.faults = 0;
        self.fault.take().map_or(Ok(()), Err)
    }

    pub fn app(&self) -> Option<App> {
        let of_table = |(parser, rows): &(Parser, Rows)| rows.app().or_else(|| parser.header.app());
        self.sensors.app.or_else(|| self.tables.iter().find_map(of_table))
    }

    pub fn device_id(&self) -> Option<&str> {
        self.tables.iter().find_map(|(parser, _)| parser.device_id.as_deref())
    }

    fn note(&mut self, outcome: Result<(), PhoneError>) {
        self.faults += usize::from(outcome.is_err());
        self.fault = self.fault.take().or(outcome.err());
    }
}
