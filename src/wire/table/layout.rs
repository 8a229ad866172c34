//! Which cells of a row are the time and the acceleration.

use super::gravity::{lengths, values};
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
        if let Some(columns) = &settings.columns {
            return Self::from_settings(header, rows, columns, settings.units);
        }
        let triples = header.triples();
        if triples.iter().all(|triple| triple.sensor > PhoneSensor::Unknown)
            && let Some(axis) = header.missing_axis()
        {
            return Err(TableError::MissingAxis(axis));
        }
        if triples.is_empty() {
            Self::from_values(header, rows, settings.units)
        } else {
            Self::from_names(header, rows, &triples, settings.units)
        }
    }

    /// `None` for a row that holds other sensors only, or the zeros of a sensor that is starting.
    pub fn read(&self, row: &[Cell]) -> Result<Option<Reading>, TableError> {
        let moving_axes = || infer::wireless_imu_axis(row).map(|x| [x, x + 1, x + 2]);
        let axes = if self.app == Some(App::WIRELESS_IMU) { moving_axes() } else { Some(self.axes) };
        let blank = |axes: &[usize; 3]| axes.iter().all(|&index| matches!(row.get(index), Some(Cell::Empty)));
        let Some(axes) = axes.filter(|axes| !blank(axes)) else { return Ok(None) };
        let mut xyz = values(row, axes).ok_or(TableError::BadRow)?;
        if xyz == [0.0; 3] {
            return Ok(None);
        }
        if let Some(linear) = self.linear.and_then(|columns| values(row, columns)) {
            xyz = [0, 1, 2].map(|axis| xyz[axis] + linear[axis]);
        }
        let stamp_s = self.time.map(|time| time.read(row).ok_or(TableError::BadRow)).transpose()?;
        Ok(Some(Reading { stamp_s, g: to_g(xyz, self.scale)? }))
    }

    fn new(header: &Header, rows: &[Row], axes: [usize; 3], units: Units, clocks: &[usize]) -> Self {
        let app = header.app();
        let time = clocks.iter().find_map(|&index| TimeColumn::check(header, rows, index, TYPICAL_STEP_S));
        Self {
            app,
            time,
            expects_time: !clocks.is_empty(),
            axes,
            linear: None,
            scale: App::scale(app, units),
        }
    }

    fn from_settings(
        header: &Header,
        rows: &[Row],
        columns: &Columns,
        units: Units,
    ) -> Result<Self, TableError> {
        let find = |column: &ColumnKey| {
            let index = match column {
                ColumnKey::Number(number) => {
                    number.checked_sub(1).filter(|&index| rows.iter().any(|row| index < row.len()))
                }
                ColumnKey::Name(name) => header.find(name),
            };
            index.ok_or_else(|| TableError::MissingColumn(column.to_string()))
        };
        let axes = [find(&columns.x)?, find(&columns.y)?, find(&columns.z)?];
        let clocks = match &columns.time {
            Some(column) => vec![find(column)?],
            None => TimeColumn::candidates(header, ""),
        };
        let units = measure(&lengths(rows, axes), units, Units::Auto, header.app())?;
        Ok(Self::new(header, rows, axes, units, &clocks))
    }

    fn from_names(
        header: &Header,
        rows: &[Row],
        triples: &[Triple],
        wanted: Units,
    ) -> Result<Self, TableError> {
        let app = header.app();
        let mut complaint = None;
        // Acceleration that proves to hold gravity is better than the phone's smoothed gravity. So is
        // a chip's name, as HyperIMU gives it, if it reads 9.8; many other sensors read 1.
        let rank = |triple: &&Triple| match triple.sensor {
            PhoneSensor::Acceleration => PhoneSensor::Uncalibrated,
            PhoneSensor::Unknown
                if matches!(
                    unit_of(&lengths(rows, triple.columns)),
                    Some((Units::MetresPerSecondSquared, _))
                ) =>
            {
                PhoneSensor::Uncalibrated
            }
            sensor => sensor,
        };
        let mut candidates: Vec<_> =
            triples.iter().filter(|triple| triple.sensor < PhoneSensor::Linear).collect();
        candidates.sort_by_cached_key(rank);
        for triple in candidates {
            match measure(&lengths(rows, triple.columns), wanted, triple.units, app) {
                Ok(units) => {
                    let clocks = TimeColumn::candidates(header, triple.stem);
                    let mut layout = Self::new(header, rows, triple.columns, units, &clocks);
                    if clocks.is_empty() {
                        layout.time =
                            TimeColumn::unnamed(header, rows, TYPICAL_STEP_S, &triple.columns.map(Some));
                    }
                    if triple.sensor == PhoneSensor::Gravity {
                        let linear = triples.iter().find(|other| {
                            matches!(other.sensor, PhoneSensor::Linear | PhoneSensor::Acceleration)
                                && rows.iter().any(|row| {
                                    values(row, other.columns).and(values(row, triple.columns)).is_some()
                                })
                        });
                        layout.linear = linear.map(|linear| linear.columns);
                    }
                    return Ok(layout);
                }
                Err(TableError::NoAccelerometer(_)) => {}
                Err(error) if triple.sensor != PhoneSensor::Unknown => complaint = complaint.or(Some(error)),
                Err(_) => {}
            }
        }
        let linear = triples.iter().any(|triple| triple.sensor == PhoneSensor::Linear);
        Err(complaint.unwrap_or(if linear {
            TableError::GravityRemoved(app)
        } else {
            TableError::NoAccelerometer(app)
        }))
    }

    fn from_values(header: &Header, rows: &[Row], wanted: Units) -> Result<Self, TableError> {
        if infer::is_wireless_imu(rows) {
            let (app, time) = (Some(App::WIRELESS_IMU), Some(TimeColumn::in_seconds(0)));
            let scale = App::scale(app, Units::MetresPerSecondSquared);
            return Ok(Self { app, time, expects_time: true, axes: [2, 3, 4], linear: None, scale });
        }
        // SensorLog starts each row with the time of day.
        let dated = |row: &Row| row.len() > 4 && matches!(row[0], Cell::TimeOfDay(_));
        let guess = infer::guess(header, rows, wanted)
            .filter(|_| rows.len() >= infer::MIN_ROWS && header.names.is_empty());
        let Some(guess) = guess else {
            let app = header.app().or(rows.iter().all(dated).then_some(App::SENSOR_LOG));
            let weak = |first: usize| {
                let lengths = lengths(rows, [first, first + 1, first + 2]);
                2 * lengths.len() > rows.len() && median(lengths) < Some(0.6)
            };
            let removed = header.names.is_empty() && (0..8).any(weak);
            return Err(if removed {
                TableError::GravityRemoved(app)
            } else {
                TableError::NoAccelerometer(app)
            });
        };
        let x = guess.first_axis;
        let mut layout = Self::new(header, rows, [x, x + 1, x + 2], guess.units, &guess.clocks);
        if guess.units == Units::G && rows.iter().all(dated) {
            layout.app = layout.app.or(Some(App::SENSOR_LOG));
        }
        Ok(layout)
    }
}

/// The units of an accelerometer's readings, given those that the config wants and the header states.
fn measure(lengths: &[f64], wanted: Units, stated: Units, app: Option<App>) -> Result<Units, TableError> {
    let typical = median(lengths.to_vec()).ok_or(TableError::NoAccelerometer(app))?;
    let told = if wanted == Units::Auto { stated } else { wanted };
    let typical_g = typical * told.in_g();
    match unit_of(lengths) {
        _ if told != Units::Auto && (0.5..3.0).contains(&typical_g) => Ok(told),
        Some((units, error)) if told == Units::Auto || (wanted == Units::Auto && error < 0.05) => Ok(units),
        None if typical_g < 6.0 => Err(TableError::GravityRemoved(app)),
        _ => Err(TableError::UnknownUnits),
    }
}
