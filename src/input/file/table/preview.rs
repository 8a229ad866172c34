//! The start of a text file, from which its kind and layout are told.

use super::exports::NO_SENSOR;
use crate::wire::table::{Cell, ColumnName, Header, PhoneSensor, Row, SensorReading, Steps, column};

/// The correlation of each change with the next, in a wave of 16 rows or more. Breath makes the heart's intervals
/// swing too, but over fewer beats and less evenly.
const SMOOTH: f64 = 0.92;
/// In rows. Even at 3 breaths a minute, half a breath has fewer beats.
const LONG_HALF_WAVES: std::ops::Range<usize> = 14..300;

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
    /// One that never moves comes last, unless the user has chosen it.
    pub fn belts(&self) -> Vec<usize> {
        let mut belts = super::belt::named(&self.header);
        let is_flat = |index| column(&self.rows, index).windows(2).all(|pair| pair[0] == pair[1]);
        belts.sort_by_key(|&index| self.header.belt() != Some(index) && is_flat(index));
        belts
    }

    /// Makes the column that the user means count as one of this name. Their numbers count from `first`. Among
    /// several files, a number is not meant for one that names its sensors.
    pub fn rename(&mut self, wanted: &str, (first, is_only_file): (usize, bool), name: &str) -> Option<()> {
        let (names, lower) = (&self.header.names, wanted.to_lowercase());
        let has_word = |own: &ColumnName| own.text.to_lowercase().split([' ', ':']).any(|word| word == lower);
        let index = match wanted.parse::<usize>() {
            Ok(_) if !is_only_file && (self.header.names_readings() || !self.belts().is_empty()) => None,
            Ok(number) => number.checked_sub(1)?.checked_add(first),
            Err(_) => self.header.find(wanted).or_else(|| names.iter().position(has_word)),
        }?;
        if column(&self.rows, index).is_empty() || names.get(index).is_some_and(|own| own.text == NO_SENSOR) {
            return None;
        }
        let names = &mut self.header.names;
        names.resize(names.len().max(index + 1), ColumnName::new(""));
        for (at, own) in names.iter_mut().enumerate().filter(|(at, own)| *at == index || own.key == name) {
            let text = std::mem::take(&mut own.text);
            *own = ColumnName::new(if at == index { name } else { "other" });
            own.text = text;
        }
        Some(())
    }

    /// Whether each row is one number that has been parted at its decimal comma. No belt has so few steps.
    pub fn is_split_at_a_comma(&self, first: usize) -> bool {
        let wholes = column(&self.rows, first);
        let (low, high) =
            wholes.iter().fold((f64::MAX, f64::MIN), |(low, high), &own| (low.min(own), high.max(own)));
        let is_pair = |row: &&Row| {
            row.len() == first + 2
                && row[first..].iter().all(|cell| cell.number().is_some_and(|own| own.fract() == 0.0))
        };
        self.header.names.len() <= first + 1
            && high - low < 20.0
            && 2 * self.rows.iter().filter(is_pair).count() > self.rows.len()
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
        // Noise hides that, but not that the curve is its own opposite half a wave later.
        let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
        let at_lag = |lag: usize| {
            values.iter().zip(values.iter().skip(lag)).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
        };
        let trough = (1..LONG_HALF_WAVES.end).find(|&lag| at_lag(lag) < 0.0 && at_lag(lag) < at_lag(lag + 1));
        together > SMOOTH * changes.iter().map(|change| change * change).sum::<f64>()
            || trough.is_some_and(|lag| LONG_HALF_WAVES.contains(&lag) && at_lag(lag) < -0.7 * at_lag(0))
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
