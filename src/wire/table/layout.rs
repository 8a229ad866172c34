//! Finds which cells of a row are the time and the acceleration: by the config, the header, or else the values.

use super::gravity::{add_axes, magnitudes, values};
use super::header::AxisTriple;
use super::{
    AccelUnit, App, Cell, CellRow, ColumnKey, Columns, PhoneFormat, PhoneSensor, TableError, TableHeader,
    TimeColumn, detect_unit, headerless, median, to_g,
};

/// For guessing the unit of a time column. With 50 Hz as typical, rates of 2 to 1500 Hz get the right one.
const TYPICAL_STEP_S: f64 = 0.02;

/// Acceleration with gravity, in g and with the signs of iOS: z is -1 for a phone that lies face up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AccelReading {
    /// On the sensor's clock, if it has one.
    pub stamp_s: Option<f64>,
    pub g: [f32; 3],
}

/// How to read acceleration from a table's rows.
#[derive(Clone, Debug, PartialEq)]
pub struct MotionLayout {
    pub app: Option<App>,
    pub time: Option<TimeColumn>,
    /// Whether some column looked like a clock, even if it did not behave as one in these rows.
    pub expects_time: bool,
    /// The columns of x, y and z.
    axes: [usize; 3],
    /// The columns of acceleration without gravity, to add when `axes` is gravity alone.
    linear: Option<[usize; 3]>,
    /// From the app's unit and sign to breathd's.
    scale: f64,
}

impl MotionLayout {
    pub fn resolve(
        header: &TableHeader,
        rows: &[CellRow],
        settings: &PhoneFormat,
    ) -> Result<Self, TableError> {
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
    pub fn read(&self, row: &[Cell]) -> Result<Option<AccelReading>, TableError> {
        let is_wireless_imu = self.app == Some(App::WIRELESS_IMU);
        let axes = if is_wireless_imu { headerless::wireless_imu_axes(row) } else { Some(self.axes) };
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
        Ok(Some(AccelReading { stamp_s, g: to_g(xyz, self.scale)? }))
    }
}

/// What a layout is worked out from.
struct LayoutSearch<'a> {
    header: &'a TableHeader,
    rows: &'a [CellRow],
    configured_units: AccelUnit,
}

impl LayoutSearch<'_> {
    fn by_settings(&self, columns: &Columns) -> Result<MotionLayout, TableError> {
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
        Ok(self.layout(axes, self.units(axes, AccelUnit::Auto)?, &clocks))
    }

    /// Takes the most useful of the named sensors whose values show gravity.
    fn by_names(&self, triples: &[AxisTriple]) -> Result<MotionLayout, TableError> {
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

    /// The sensor that a triple sorts as; the first is tried first. Raw acceleration comes before the phone's smoothed
    /// gravity. Columns with an unknown name, such as HyperIMU's chip names, count as raw only if their magnitude is
    /// near 9.8, since near 1 they could be another sensor.
    fn rank(&self, triple: &AxisTriple) -> PhoneSensor {
        let units = || detect_unit(&magnitudes(self.rows, triple.columns)).map(|(units, _)| units);
        let is_chip =
            triple.sensor == PhoneSensor::Unknown && units() == Some(AccelUnit::MetresPerSecondSquared);
        if is_chip || triple.sensor == PhoneSensor::Acceleration {
            PhoneSensor::Uncalibrated
        } else {
            triple.sensor
        }
    }

    fn named_layout(&self, chosen: &AxisTriple, all: &[AxisTriple], units: AccelUnit) -> MotionLayout {
        let clocks = TimeColumn::candidates(self.header, chosen.stem);
        let mut layout = self.layout(chosen.columns, units, &clocks);
        if clocks.is_empty() {
            let clocks = TimeColumn::candidates_by_values(self.header, self.rows);
            layout.time = self.time(clocks.filter(|index| !chosen.columns.contains(index)));
        }
        let is_linear_part = |other: &&AxisTriple| {
            let has_both =
                |row: &CellRow| values(row, other.columns).and(values(row, chosen.columns)).is_some();
            matches!(other.sensor, PhoneSensor::Linear | PhoneSensor::Acceleration)
                && self.rows.iter().any(has_both)
        };
        if chosen.sensor == PhoneSensor::Gravity {
            layout.linear = all.iter().find(is_linear_part).map(|linear| linear.columns);
        }
        layout
    }

    /// If the table has a header, the values are used only to recognise Wireless IMU's rows.
    fn by_values(&self) -> Result<MotionLayout, TableError> {
        let Self { header, rows, configured_units } = *self;
        if headerless::is_wireless_imu(rows) {
            let (app, time) = (Some(App::WIRELESS_IMU), Some(TimeColumn::in_seconds(0)));
            let scale = App::scale(app, AccelUnit::MetresPerSecondSquared);
            return Ok(MotionLayout { app, time, expects_time: true, axes: [2, 3, 4], linear: None, scale });
        }
        // SensorLog starts each row with the time of day.
        let is_sensor_log = rows.iter().all(|row| row.len() > 4 && matches!(row[0], Cell::TimeOfDay(_)));
        let app = header.app().or(is_sensor_log.then_some(App::SENSOR_LOG));
        if !header.names.is_empty() {
            return Err(TableError::NoAccelerometer(app));
        }
        let Some(guess) = headerless::guess(header, rows, configured_units) else {
            // Three neighbours among the first ten columns that stay well under 1 g have gravity removed.
            let lacks_gravity = |x: usize| {
                let magnitudes = magnitudes(rows, [x, x + 1, x + 2]);
                2 * magnitudes.len() > rows.len() && median(magnitudes) < Some(0.6)
            };
            return Err(TableError::no_gravity((0..8).any(lacks_gravity), app));
        };
        let x = guess.first_axis;
        let layout = self.layout([x, x + 1, x + 2], guess.units, &guess.clocks);
        // SensorLog writes g, so a table in other units is from another app.
        Ok(if guess.units == AccelUnit::G { MotionLayout { app, ..layout } } else { layout })
    }

    fn layout(&self, axes: [usize; 3], units: AccelUnit, clocks: &[usize]) -> MotionLayout {
        let (app, time) = (self.header.app(), self.time(clocks.iter().copied()));
        let scale = App::scale(app, units);
        MotionLayout { app, time, expects_time: !clocks.is_empty(), axes, linear: None, scale }
    }

    fn time(&self, mut candidates: impl Iterator<Item = usize>) -> Option<TimeColumn> {
        candidates.find_map(|index| TimeColumn::check(self.header, self.rows, index, TYPICAL_STEP_S))
    }

    /// The config's units, or else those that the header states, if they give roughly 1 g. Otherwise the
    /// units are detected from the values. Those never overrule the config, and overrule the header only if they give
    /// 1 g within 5%.
    fn units(&self, axes: [usize; 3], stated: AccelUnit) -> Result<AccelUnit, TableError> {
        let (magnitudes, app) = (magnitudes(self.rows, axes), self.header.app());
        let is_configured = self.configured_units != AccelUnit::Auto;
        let given = if is_configured { self.configured_units } else { stated };
        let typical_g = given.in_g() * median(magnitudes.clone()).ok_or(TableError::NoAccelerometer(app))?;
        match detect_unit(&magnitudes) {
            _ if given != AccelUnit::Auto && (0.5..3.0).contains(&typical_g) => Ok(given),
            Some((units, error_g)) if given == AccelUnit::Auto || (!is_configured && error_g < 0.05) => {
                Ok(units)
            }
            // Too small for gravity in m/s², and no steady 1 g either.
            None if typical_g < 6.0 => Err(TableError::GravityRemoved(app)),
            _ => Err(TableError::UnknownUnits),
        }
    }
}
