//! The start of a text file, from which its kind and layout are told.

use super::exports::NO_SENSOR;
use crate::wire::table::{Cell, ColumnName, Header, PhoneSensor, Row, SensorReading, Steps, column};

/// The correlation of each change with the next, in a wave of 16 rows or more. Breath makes the heart's intervals
/// swing too, but over fewer beats and less evenly.
const SMOOTH: f64 = 0.92;

pub fn is_raw_heart(name: &str) -> bool {
    ["ecg", "ekg", "ppg", "bvp"].iter().any(|word| name.to_lowercase().contains(word))
}

#[derive(Default)]
pub struct Preview {
    pub header: Header,
    pub rows: Vec<Row>,
    /// In Sensor Logger's JSON, the first readings of the best sensor.
    pub readings: Vec<SensorReading>,
}

impl Preview {
    pub fn belts(&self) -> Vec<usize> {
        super::belt::named(&self.header)
    }

    /// Gives the column that the user means this name. Their numbers count from `first`, and are not meant for a
    /// table that names its sensors.
    pub fn rename(&mut self, wanted: &str, first: usize, name: &str) {
        let (names, lower) = (&self.header.names, wanted.to_lowercase());
        let by_word = || {
            names.iter().position(|own| own.text.to_lowercase().split([' ', ':']).any(|word| word == lower))
        };
        let index = match wanted.parse::<usize>() {
            Ok(number) => number
                .checked_sub(1)
                .filter(|_| !self.header.names_readings())
                .map(|index| index.saturating_add(first)),
            Err(_) => self.header.find(wanted).or_else(by_word),
        };
        let width = self.rows.iter().map(Vec::len).max().unwrap_or(0).max(names.len());
        let Some(index) = index.filter(|&index| index < width) else { return };
        let names = &mut self.header.names;
        names.resize(names.len().max(index + 1), ColumnName::new(""));
        names
            .iter_mut()
            .filter(|own| own.key == name)
            .for_each(|own| *own = ColumnName::new(&format!("other {name}")));
        names[index] = ColumnName::new(name);
    }

    /// The one column of numbers that go up and down, if there is only one.
    pub fn lone_curve(&self) -> Option<usize> {
        let is_curve = |&index: &usize| {
            let (values, name) = (column(&self.rows, index), self.header.names.get(index));
            let steps = Steps::of(&values);
            2 * values.len() > self.rows.len()
                && 20 * steps.falls > steps.rises
                && name.is_none_or(|own| own.text != NO_SENSOR)
        };
        let curves: Vec<_> = (0..self.rows.iter().map(Vec::len).max()?).filter(is_curve).collect();
        (curves.len() == 1).then(|| curves[0])
    }

    pub fn names_another_sensor(&self) -> bool {
        self.header.names.iter().any(|name| is_raw_heart(&name.text) || name.unit == "hz")
    }

    pub fn is_smooth(&self) -> bool {
        let values = self.lone_curve().map(|index| column(&self.rows, index)).unwrap_or_default();
        let changes: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let together: f64 = changes.windows(2).map(|pair| pair[0] * pair[1]).sum();
        together > SMOOTH * changes.iter().map(|change| change * change).sum::<f64>()
    }

    /// Whether the header names readings in columns that do hold numbers.
    pub fn names_values(&self) -> bool {
        let filled = |index| self.rows.iter().any(|row| Cell::at(row, index).number().is_some());
        let mut names = self.header.names.iter().enumerate();
        !self.header.triples().is_empty()
            || names.any(|(index, name)| {
                (name.is_interval() || name.is_heart_rate() && index > 0) && filled(index)
            })
    }

    /// The name of a column that is needed, and holds mostly text.
    pub fn unreadable_column(&self) -> Option<&str> {
        let names = &self.header.names;
        let triples = self.header.triples();
        let axes = triples
            .first()
            .filter(|triple| triple.sensor < PhoneSensor::Unknown)
            .map(|triple| triple.columns);
        let interval = names.iter().position(|name| name.is_interval());
        let mut needed = axes.into_iter().flatten().chain(interval).chain(self.header.own_clock());
        let texts = |index| self.rows.iter().filter(|row| Cell::at(row, index) == Cell::Text).count();
        needed.find(|&index| 2 * texts(index) > self.rows.len()).map(|index| names[index].text.as_str())
    }
}
