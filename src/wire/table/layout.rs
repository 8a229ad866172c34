//! Which cells of a row are the time and the acceleration.

use super::gravity::{add_axes, lengths, values};
use super::header::Triple;
use super::{
    App, Cell, ColumnKey, Columns, Header, PhoneFormat, PhoneSensor, Row, TableError, TimeColumn, Units,
    infer, median, to_g, unit_of,
};

/// Puts the line between seconds and milliseconds, and so on down, outside 2 to 1500 Hz.
const TYPICAL_STEP_S: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// On the sensor's clock, if it has one.
    pub stamp_s: Option<f64>,
    pub g: [f32; 3],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub app: Option<App>,
    pub time: Option<TimeColumn>,
    /// Whether some column looked like a clock, even if it did not behave as one in these rows.
    pub expects_time: bool,
    axes: [usize; 3],
    /// Acceleration without gravity, to add when `axes` is gravity alone.
    linear: Option<[usize; 3]>,
    scale: f64,
}

impl Layout {
    pub fn resolve(header: &Header, rows: &[Row], settings: &PhoneFormat) -> Result<Self, TableError> {
        let search = LayoutSearch { header, rows, configured_units: settings.units };
        if let Some(columns) = &settings.columns {
            return search.by_settings(columns);
        }
        let triples = header.triples();
        if triples.iter().all(|triple| triple.sensor > PhoneSensor::Unknown)
            && let Some(axis) = header.missing_axis()
        {
            return Err(TableError::MissingAxis(axis));
        }
        if triples.is_empty() { search.by_values() } else { search.by_names(&triples) }
    }

    /// `None` for a row that holds other sensors only, or the zeros of a sensor that is starting.
    pub fn read(&self, row: &[Cell]) -> Result<Option<Reading>, TableError> {
        let is_wireless_imu = self.app == Some(App::WIRELESS_IMU);
        let axes = if is_wireless_imu { infer::wireless_imu_axes(row) } else { Some(self.axes) };
        let blank = |axes: &[usize; 3]| axes.iter().all(|&index| matches!(row.get(index), Some(Cell::Empty)));
        let Some(axes) = axes.filter(|axes| !blank(axes)) else { return Ok(None) };
        let mut xyz = values(row, axes).ok_or(TableError::BadRow)?;
        if xyz == [0.0; 3] {
            return Ok(None);
        }
        if let Some(linear) = self.linear.and_then(|columns| values(row, columns)) {
            xyz = add_axes(xyz, linear);
        }
        let stamp_s = self.time.map(|time| time.read(row).ok_or(TableError::BadRow)).transpose()?;
        Ok(Some(Reading { stamp_s, g: to_g(xyz, self.scale)? }))
    }
}

/// What a layout is worked out from.
struct LayoutSearch<'a> {
    header: &'a Header,
    rows: &'a [Row],
    configured_units: Units,
}

impl LayoutSearch<'_> {
    fn by_settings(&self, columns: &Columns) -> Result<Layout, TableError> {
        let is_in_rows = |index: &usize| self.rows.iter().any(|row| *index < row.len());
        let find = |column: &ColumnKey| {
            let index = match column {
                ColumnKey::Number(number) => number.checked_sub(1).filter(is_in_rows),
                ColumnKey::Name(name) => self.header.find(name),
            };
            index.ok_or_else(|| TableError::MissingColumn(column.to_string()))
        };
        let axes = [find(&columns.x)?, find(&columns.y)?, find(&columns.z)?];
        let clocks = match &columns.time {
            Some(column) => vec![find(column)?],
            None => TimeColumn::candidates(self.header, ""),
        };
        Ok(self.layout(axes, self.units(axes, Units::Auto)?, &clocks))
    }

    /// Takes the most useful of the named sensors whose values show gravity.
    fn by_names(&self, triples: &[Triple]) -> Result<Layout, TableError> {
        let mut candidates: Vec<_> =
            triples.iter().filter(|triple| triple.sensor < PhoneSensor::Linear).collect();
        candidates.sort_by_cached_key(|triple| self.rank(triple));
        let mut first_error = None;
        for triple in candidates {
            match self.units(triple.columns, triple.units) {
                Ok(units) => return Ok(self.named_layout(triple, triples, units)),
                Err(TableError::NoAccelerometer(_)) => {}
                Err(_) if triple.sensor == PhoneSensor::Unknown => {}
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        let has_linear = triples.iter().any(|triple| triple.sensor == PhoneSensor::Linear);
        Err(first_error.unwrap_or(TableError::no_gravity(has_linear, self.header.app())))
    }

    /// Acceleration that proves to hold gravity is better than the phone's smoothed gravity. So are columns
    /// named for a chip, as HyperIMU names them, if they read 9.8. Many other sensors read 1.
    fn rank(&self, triple: &Triple) -> PhoneSensor {
        let units = || unit_of(&lengths(self.rows, triple.columns)).map(|(units, _)| units);
        match triple.sensor {
            PhoneSensor::Acceleration => PhoneSensor::Uncalibrated,
            PhoneSensor::Unknown if units() == Some(Units::MetresPerSecondSquared) => {
                PhoneSensor::Uncalibrated
            }
            sensor => sensor,
        }
    }

    fn named_layout(&self, chosen: &Triple, all: &[Triple], units: Units) -> Layout {
        let clocks = TimeColumn::candidates(self.header, chosen.stem);
        let mut layout = self.layout(chosen.columns, units, &clocks);
        if clocks.is_empty() {
            let clocks = TimeColumn::candidates_by_values(self.header, self.rows);
            layout.time = self.time(clocks.filter(|index| !chosen.columns.contains(index)));
        }
        let is_linear_part = |other: &&Triple| {
            let has_both = |row: &Row| values(row, other.columns).and(values(row, chosen.columns)).is_some();
            matches!(other.sensor, PhoneSensor::Linear | PhoneSensor::Acceleration)
                && self.rows.iter().any(has_both)
        };
        if chosen.sensor == PhoneSensor::Gravity {
            layout.linear = all.iter().find(is_linear_part).map(|linear| linear.columns);
        }
        layout
    }

    /// Only Wireless IMU's rows are recognised under a header. Nothing else is guessed against one.
    fn by_values(&self) -> Result<Layout, TableError> {
        let Self { header, rows, configured_units } = *self;
        if infer::is_wireless_imu(rows) {
            let (app, time) = (Some(App::WIRELESS_IMU), Some(TimeColumn::in_seconds(0)));
            let scale = App::scale(app, Units::MetresPerSecondSquared);
            return Ok(Layout { app, time, expects_time: true, axes: [2, 3, 4], linear: None, scale });
        }
        // SensorLog starts each row with the time of day.
        let is_sensor_log = rows.iter().all(|row| row.len() > 4 && matches!(row[0], Cell::TimeOfDay(_)));
        let app = header.app().or(is_sensor_log.then_some(App::SENSOR_LOG));
        if !header.names.is_empty() {
            return Err(TableError::NoAccelerometer(app));
        }
        let Some(guess) = infer::guess(header, rows, configured_units) else {
            // Three neighbours among the first ten columns that stay well under 1 g have gravity removed.
            let is_weak = |x: usize| {
                let lengths = lengths(rows, [x, x + 1, x + 2]);
                2 * lengths.len() > rows.len() && median(lengths) < Some(0.6)
            };
            return Err(TableError::no_gravity((0..8).any(is_weak), app));
        };
        let x = guess.first_axis;
        let layout = self.layout([x, x + 1, x + 2], guess.units, &guess.clocks);
        Ok(if guess.units == Units::G { Layout { app, ..layout } } else { layout })
    }

    fn layout(&self, axes: [usize; 3], units: Units, clocks: &[usize]) -> Layout {
        let (app, time) = (self.header.app(), self.time(clocks.iter().copied()));
        let scale = App::scale(app, units);
        Layout { app, time, expects_time: !clocks.is_empty(), axes, linear: None, scale }
    }

    fn time(&self, mut candidates: impl Iterator<Item = usize>) -> Option<TimeColumn> {
        candidates.find_map(|index| TimeColumn::check(self.header, self.rows, index, TYPICAL_STEP_S))
    }

    /// The config's units, or else those that the header states, if they give roughly 1 g. Otherwise the
    /// values tell. They never overrule the config, and overrule the header only if they are within 5% of 1 g.
    fn units(&self, axes: [usize; 3], stated: Units) -> Result<Units, TableError> {
        let (lengths, app) = (lengths(self.rows, axes), self.header.app());
        let is_configured = self.configured_units != Units::Auto;
        let given = if is_configured { self.configured_units } else { stated };
        let typical_g = given.in_g() * median(lengths.clone()).ok_or(TableError::NoAccelerometer(app))?;
        match unit_of(&lengths) {
            _ if given != Units::Auto && (0.5..3.0).contains(&typical_g) => Ok(given),
            Some((units, error_g)) if given == Units::Auto || (!is_configured && error_g < 0.05) => Ok(units),
            None if typical_g < 6.0 => Err(TableError::GravityRemoved(app)),
            _ => Err(TableError::UnknownUnits),
        }
    }
}
