//! Lists of beat-to-beat intervals, or of heart rates.

use std::ops::RangeInclusive;

use super::preview::Preview;
use super::records::Records;
use super::timeline::{MAX_GAP_S, Stamped, Timeline};
use super::{Cause, FileError};
use crate::wire::HeartPacket;
use crate::wire::table::{Cell, Header, Parsed, Row, TimeColumn, column, median};

/// Wider than any heart, since sorting beats from artefacts is the detector's job.
const INTERVALS_MS: RangeInclusive<f64> = 100.0..=10_000.0;
const USUAL_INTERVALS_MS: RangeInclusive<f64> = 280.0..=2000.0;
const RATES_BPM: RangeInclusive<f64> = 25.0..=250.0;
/// A phone stamps an interval when it arrives, up to 4 s late. Any later, and beats were lost.
const LATE_S: f64 = 5.0;

pub struct HeartFile {
    records: Box<Records>,
    plan: Box<Plan>,
    timeline: Box<Timeline<HeartPacket>>,
}

#[derive(Default)]
pub(super) struct Plan {
    interval: Option<usize>,
    rate: Option<usize>,
    /// Polar's flag for an interval that was taken during movement.
    blocker: Option<usize>,
    time: Option<TimeColumn>,
    keep_clock: bool,
    /// The time of the last beat, where intervals are added up.
    beat_s: f64,
    /// How far the file's stamps run ahead of that, as a rule and on the last row.
    usual_lead_s: Option<f64>,
    last_lead_s: Option<f64>,
    /// Whether a second row has borne out the first one's stamp.
    lead_confirmed: bool,
}

impl Plan {
    /// `None` if the file is not about the heart.
    pub fn new(records: &mut Records, preview: Preview) -> Result<Option<Self>, Cause> {
        let whole_numbers =
            |row: &&Row| row.iter().filter_map(|cell| cell.number()).all(|value| value.fract() == 0.0);
        let pairs = preview.rows.iter().filter(|row| row.len() == 2).filter(whole_numbers).count();
        let small = median(column(&preview.rows, 0)) < Some(2.0);
        // `0,812` and `1,007` are one number each, unless the header says that there are two columns.
        let split_numbers =
            pairs > 0 && (small || preview.header.names.len() == 1 || 2 * pairs < preview.rows.len());
        let narrow = preview.rows.iter().filter(|row| row.len() <= 2).count() * 2 > preview.rows.len();
        let timed = preview.header.names.len() > 1;
        if split_numbers && narrow && !timed {
            records.one_column = true;
            return Self::for_rows(&records.preview()?);
        }
        Self::for_rows(&preview)
    }

    fn for_rows(Preview { header, rows, .. }: &Preview) -> Result<Option<Self>, Cause> {
        let filled = |index: &usize| !column(rows, *index).is_empty();
        let columns = || (0..header.names.len()).filter(filled);
        let interval = columns().find(|&index| header.names[index].is_interval());
        let rate = columns().find(|&index| header.names[index].is_heart_rate());
        let typical = |index| median(column(rows, index).into_iter().filter(|&value| value > 0.0).collect());
        let is_interval =
            |&index: &usize| typical(index).is_some_and(|value| USUAL_INTERVALS_MS.contains(&to_ms(value)));
        let is_rate = |&index: &usize| typical(index).is_some_and(|value| (35.0..=220.0).contains(&value));
        let not_heart = |index: usize, what| Cause::NotHeart(header.names[index].text.clone(), what);
        let mut plan = Self {
            interval: interval.filter(is_interval),
            rate: rate.filter(is_rate),
            blocker: header.position("blocker"),
            ..Self::default()
        };
        match (interval, rate) {
            _ if plan.interval.or(plan.rate).is_some() => {}
            (Some(index), _) => return Err(not_heart(index, "beat-to-beat intervals in ms or s")),
            (_, Some(index)) => return Err(not_heart(index, "heart rates in beats a minute")),
            _ => match unnamed_intervals(header, rows) {
                Some(index) => plan.interval = Some(index),
                None => return Ok(None),
            },
        }

        let mut clocks = TimeColumn::candidates(header, "");
        if header.names.is_empty() && plan.interval == Some(1) {
            clocks.push(0);
        }
        clocks.retain(|&index| Some(index) != plan.interval);
        plan.time = clocks.iter().find_map(|&index| TimeColumn::check(header, rows, index, 1.0));
        plan.keep_clock = header.own_clock().is_some();
        if plan.keep_clock && plan.time.map(|time| time.index) != header.own_clock() {
            return Err(Cause::BadTime);
        }
        if plan.interval.is_none() && plan.time.is_none() {
            return Err(if clocks.is_empty() { Cause::NoTime } else { Cause::BadTime });
        }
        Ok(Some(plan))
    }

    fn read(&mut self, records: &mut Records) -> Result<Option<Stamped<HeartPacket>>, FileError> {
        while let Some(parsed) = records.next()? {
            match self.stamped(&records.row) {
                _ if parsed != Parsed::Row => {}
                Ok(Some((stamp_s, value))) => {
                    return Ok(Some(Stamped { line: records.line(), stamp_s, value }));
                }
                Ok(None) => {}
                Err(why) => records.skip(records.line(), why),
            }
        }
        Ok(None)
    }

    fn stamped(&mut self, row: &[Cell]) -> Result<Option<(f64, HeartPacket)>, &'static str> {
        let cell = |index: Option<usize>| index.map_or(Cell::Empty, |index| Cell::at(row, index));
        let bpm = cell(self.rate).number().filter(|bpm| RATES_BPM.contains(bpm));
        let mut packet = HeartPacket { bpm: bpm.unwrap_or(0.0) as f32, ..HeartPacket::default() };
        // Apps write 0 where they have no reading.
        let wanted = cell(self.interval.or(self.rate));
        let rr_ms = wanted
            .number()
            .map(to_ms)
            .filter(|rr_ms| self.interval.is_some() && INTERVALS_MS.contains(rr_ms));
        match rr_ms {
            Some(rr_ms) => packet.rr_ms.push(rr_ms as f32),
            None if self.interval.is_none() && bpm.is_some() => {}
            None if matches!(wanted, Cell::Empty | Cell::Number(0.0)) => return Ok(None),
            None => return Err("it holds no likely heartbeat"),
        }
        let stamp_s = self.time.and_then(|time| time.read(row));
        let stamp_s = match rr_ms {
            Some(rr_ms) if !self.keep_clock => self.add_up(rr_ms, stamp_s),
            _ => stamp_s.ok_or("it has no time")?,
        };
        if cell(self.blocker) == Cell::Number(1.0) {
            return Err("the sensor marked the beat as unreliable");
        }
        Ok(Some((stamp_s, packet)))
    }

    /// Times a beat by adding up intervals, which is more exact than a phone's stamps. Those only
    /// show where beats were lost, once two in a row agree on it.
    fn add_up(&mut self, rr_ms: f64, stamp_s: Option<f64>) -> f64 {
        self.beat_s += rr_ms / 1000.0;
        let Some(stamp_s) = stamp_s else { return self.beat_s };
        let lead_s = stamp_s - self.beat_s;
        let usual_s = self.usual_lead_s.get_or_insert(lead_s);
        let previous_s = self.last_lead_s.replace(lead_s).unwrap_or(lead_s);
        let lost_s = lead_s - *usual_s;
        if lost_s.abs() > LATE_S && (lead_s - previous_s).abs() < LATE_S {
            if self.lead_confirmed && (0.0..MAX_GAP_S).contains(&lost_s) {
                self.beat_s += lost_s;
                self.last_lead_s = Some(*usual_s);
            } else {
                *usual_s = lead_s;
            }
        }
        self.lead_confirmed |= lost_s.abs() <= LATE_S && self.beat_s > rr_ms / 1000.0;
        self.beat_s
    }
}

/// No interval is under 20 ms or over 20 s, so each value tells its own unit. That also reads `1.007`
/// rightly whether its point is decimal or groups thousands.
fn to_ms(value: f64) -> f64 {
    if value < 20.0 { 1000.0 * value } else { value }
}

/// The column of intervals where no name says so: the only one, or the one after their own times.
fn unnamed_intervals(header: &Header, rows: &[Row]) -> Option<usize> {
    let used = |row: &Row| row.iter().rposition(|cell| *cell != Cell::Empty).map_or(0.0, |last| last as f64);
    let index = median(rows.iter().map(used).collect())? as usize;
    let rr_ms: Vec<_> = column(rows, index).into_iter().map(to_ms).collect();
    let changes: Vec<_> = rr_ms.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let typical_ms = median(rr_ms.clone())?;
    let change_ms = median(changes)?;
    let usual = rr_ms.iter().filter(|rr_ms| USUAL_INTERVALS_MS.contains(rr_ms)).count();
    if 10 * usual < 9 * rr_ms.len() || change_ms > 0.25 * typical_ms {
        return None;
    }
    if index == 0 {
        // A sampled curve, such as a breathing belt's, moves far less per row than it ranges.
        let spread_ms = median(rr_ms.iter().map(|rr_ms| (rr_ms - typical_ms).abs()).collect())?;
        // One word above the column is its name; several are a title.
        let other_name = header.names.first().is_some_and(|name| {
            let neutral = ["value", "data", "interval", "duration", "ms", "rr"]
                .iter()
                .any(|word| name.key.contains(word));
            let missing = ["nan", "na", "inf", "infinity", "null"].contains(&name.key.as_str());
            let word = name.text.starts_with(char::is_alphabetic) && !name.text.contains(' ');
            !matches!(name.unit.as_str(), "" | "ms" | "s") || (word && !neutral && !missing)
        });
        let rising = rr_ms.len() > 20 && rr_ms.is_sorted_by(|a, b| a < b);
        return (change_ms >= 0.12 * spread_ms && !other_name && !rising).then_some(0);
    }
    let time = TimeColumn::check(header, rows, 0, 1.0).filter(|_| index == 1)?;
    let misfit_s = |pair: &[Row]| {
        let step_s = time.read(&pair[1])? - time.read(&pair[0])?;
        let misfit_s = |row: &Row| Some((step_s - to_ms(Cell::at(row, 1).number()?) / 1000.0).abs());
        Some(misfit_s(&pair[0])?.min(misfit_s(&pair[1])?))
    };
    (median(rows.windows(2).filter_map(misfit_s).collect())? < 0.03).then_some(1)
}

impl HeartFile {
    pub(super) fn new(records: Records, plan: Plan) -> Self {
        let timeline = Timeline::new(plan.keep_clock || plan.interval.is_some());
        Self { records: records.into(), plan: plan.into(), timeline: timeline.into() }
    }

    pub fn progress(&self) -> f32 {
        self.records.progress()
    }

    /// Warnings about what has been read so far.
    pub fn notes(&self) -> Vec<String> {
        self.records.note().into_iter().chain(self.timeline.note()).collect()
    }
}

impl Iterator for HeartFile {
    /// One interval at the time of the beat that ends it, or one rate.
    type Item = Result<(f64, HeartPacket), FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.timeline.next(&mut self.records, |records| self.plan.read(records))
    }
}
