//! Plans how to read RR intervals (the times from one heartbeat to the next) or heart rates from a table.

use std::ops::RangeInclusive;

use arrayvec::ArrayVec;

use super::FileProblem;
use super::preview::TablePreview;
use super::readings::{MAX_GAP_S, RowClock, RowReading, SensorPlan};
use super::rows::RowReader;
use crate::engine::{Input, Source};
use crate::wire::HeartPacket;
use crate::wire::samples::MAX_RR_PER_PACKET;
use crate::wire::table::{
    Cell, CellRow, ColumnName, ColumnUnit, Keyword, TableHeader, TimeColumn, column_values, filled_width,
    median,
};

/// Wider than any heart, since sorting beats from artefacts is the detector's job.
const POSSIBLE_INTERVALS_MS: RangeInclusive<f64> = 100.0..=10_000.0;
/// A column holds intervals if its median is in this range, which is 30 to 214 beats a minute.
const USUAL_INTERVALS_MS: RangeInclusive<f64> = 280.0..=2000.0;
/// A rate outside this range is ignored.
const RATES_BPM: RangeInclusive<f64> = 25.0..=250.0;
/// A phone stamps an interval when it arrives, up to 4 s late. Any later, and beats were lost.
const MAX_DELAY_S: f64 = 5.0;
/// Coverage is the sum of the intervals as a share of the time that their stamps span. Outside this range, beats
/// are missing or repeated.
const USUAL_COVERAGE: RangeInclusive<f64> = 0.88..=1.12;
/// For guessing the unit of a time column: a heart beats about once a second.
const TYPICAL_STEP_S: f64 = 1.0;

type RowIntervals = ArrayVec<f32, MAX_RR_PER_PACKET>;

/// Where a table's heart data is, by the indices of its columns, and the state of reading it.
#[derive(Default)]
struct HeartColumns {
    interval: Option<usize>,
    /// Further intervals of the same row are in these numbered columns, and in cells beyond the header's.
    more_intervals: Vec<usize>,
    header_width: usize,
    /// The last row's intervals, if the file repeats them until there are new ones.
    repeated_ms: Option<RowIntervals>,
    /// The coverage, if it is outside `USUAL_COVERAGE` even without repeats.
    odd_coverage: Option<f64>,
    rate: Option<usize>,
    /// Polar's flag for an interval that was taken during movement.
    blocker: Option<usize>,
    /// `None` for a list without times.
    clock: Option<RowClock>,
    /// Beats take their times from the clock. Otherwise `timer` adds up the intervals.
    follows_stamps: bool,
    timer: BeatTimer,
}

/// Times beats by adding up their intervals, which is more exact than a phone's stamps.
#[derive(Default)]
struct BeatTimer {
    /// The time of the last beat.
    beat_s: f64,
    /// The file's stamp minus `beat_s`: its usual value, and that on the last row.
    usual_offset_s: Option<f64>,
    last_offset_s: Option<f64>,
    /// Whether a later row has agreed with the first row's stamp, which may be wrong.
    is_offset_confirmed: bool,
}

/// `None` if the file is not about the heart.
pub fn plan(preview: &TablePreview) -> Result<Option<SensorPlan>, FileProblem> {
    let Some(mut columns) = HeartColumns::new(preview)? else { return Ok(None) };
    let note = match columns.odd_coverage {
        Some(coverage) => Some(format!(
            "the intervals add up to {:.0}% of the time that passed, so breath and variability cannot be told; export every beat once",
            100.0 * coverage
        )),
        None => columns.repeated_ms.is_some().then(|| "repeated intervals were counted once".into()),
    };
    let is_list = columns.clock.is_none();
    let clock = columns.clock.filter(|_| columns.follows_stamps).unwrap_or(RowClock::NONE);
    let mut plan = SensorPlan::new(Source::Heart, clock, move |rows| columns.read(rows));
    (plan.note, plan.is_list) = (note, is_list);
    Ok(Some(plan))
}

impl HeartColumns {
    fn new(preview @ TablePreview { header, rows, .. }: &TablePreview) -> Result<Option<Self>, FileProblem> {
        let filled = |index: &usize| !column_values(rows, *index).is_empty();
        let columns = || (0..header.names.len()).filter(filled);
        let interval = columns().find(|&index| header.names[index].is_interval());
        let rate = columns().find(|&index| header.names[index].is_heart_rate());
        let typical =
            |index| median(column_values(rows, index).into_iter().filter(|&value| value > 0.0).collect());
        let is_interval =
            |&index: &usize| typical(index).is_some_and(|value| USUAL_INTERVALS_MS.contains(&to_ms(value)));
        let is_rate = |&index: &usize| typical(index).is_some_and(|value| (35.0..=220.0).contains(&value));
        let not_heart = |index: usize, expected| FileProblem::NotHeart {
            column: header.names[index].text.clone(),
            expected,
        };
        let mut heart = Self {
            interval: interval.filter(is_interval),
            rate: rate.filter(is_rate),
            more_intervals: columns()
                .filter(|&i| Some(i) != interval && header.names[i].is_later_interval())
                .collect(),
            header_width: header.names.len(),
            blocker: header.find("blocker"),
            ..Self::default()
        };
        match (interval, rate) {
            _ if heart.interval.or(heart.rate).is_some() => {}
            (Some(index), _) => return Err(not_heart(index, "beat-to-beat intervals in ms or s")),
            (_, Some(index)) => return Err(not_heart(index, "heart rates in beats a minute")),
            _ => match unnamed_intervals(header, rows) {
                Some(index) => heart.interval = Some(index),
                None => return Ok(None),
            },
        }

        let mut clocks = TimeColumn::candidates(header, "");
        if header.names.is_empty() && heart.interval == Some(1) {
            clocks.push(0);
        }
        clocks.retain(|&index| Some(index) != heart.interval);
        let t_s_column = header.position(ColumnName::is_t_s);
        let is_taken = |index| [heart.interval, heart.rate].contains(&Some(index));
        let time = match t_s_column {
            Some(index) => TimeColumn::check(header, rows, index, TYPICAL_STEP_S),
            None => preview.find_time(&clocks, is_taken, TYPICAL_STEP_S),
        };
        heart.follows_stamps = t_s_column.is_some() || heart.interval.is_none();
        if heart.follows_stamps || time.is_some() {
            let time = time.ok_or_else(|| FileProblem::of_clock(rows, clocks.first().copied()));
            heart.clock = Some(preview.clock(time)?);
        }
        if let Some(time) = time.filter(|_| heart.interval.is_some()) {
            heart.check_coverage(time, rows)?;
        }
        Ok(Some(heart))
    }

    /// Compares the intervals with the stamps, to find whether the file repeats intervals or lacks some.
    fn check_coverage(&mut self, time: TimeColumn, rows: &[CellRow]) -> Result<(), FileProblem> {
        let step_s = time.step_s(rows).filter(|_| self.follows_stamps);
        if let Some(step_s) = step_s.filter(|&step_s| step_s > 20.0 * MAX_DELAY_S) {
            return Err(FileProblem::OddTimeStep(step_s as f32));
        }
        let odd_coverage = self.coverage(time, rows).filter(|coverage| !USUAL_COVERAGE.contains(coverage));
        if odd_coverage.is_none() {
            return Ok(());
        }
        self.repeated_ms = Some(RowIntervals::new());
        if self.coverage(time, rows).is_some_and(|coverage| USUAL_COVERAGE.contains(&coverage)) {
            // Measuring has left the last previewed row's intervals here.
            self.repeated_ms = Some(RowIntervals::new());
        } else {
            (self.repeated_ms, self.odd_coverage, self.follows_stamps) = (None, odd_coverage, true);
        }
        Ok(())
    }

    /// The coverage, without the gaps in which beats were lost. `None` if there is too little to tell.
    fn coverage(&mut self, time: TimeColumn, rows: &[CellRow]) -> Option<f64> {
        let (mut beats_s, mut span_s, mut last_s) = (0.0, 0.0, None);
        for row in rows {
            let (rr_ms, Some(stamp_s)) = (self.intervals(row), time.read(row)) else { continue };
            let step_s = last_s.replace(stamp_s).map(|last_s| stamp_s - last_s);
            if let Some(step_s) = step_s.filter(|step_s| (0.0..MAX_DELAY_S).contains(step_s)) {
                beats_s += f64::from(rr_ms.iter().sum::<f32>()) / 1000.0;
                span_s += step_s;
            }
        }
        (span_s.max(beats_s) > 10.0 * MAX_DELAY_S && span_s > 0.0).then(|| beats_s / span_s)
    }

    /// A row's intervals in ms, without impossible values and without repeats from the last row.
    fn intervals(&mut self, row: &[Cell]) -> RowIntervals {
        let surplus = if self.header_width > 1 { self.header_width..row.len() } else { 0..0 };
        let columns = self.interval.into_iter().chain(self.more_intervals.iter().copied()).chain(surplus);
        let all = columns.filter_map(|index| Cell::at(row, index).number()).map(to_ms);
        let possible = all.filter(|rr_ms| self.interval.is_some() && POSSIBLE_INTERVALS_MS.contains(rr_ms));
        let all: RowIntervals = possible.map(|rr_ms| rr_ms as f32).take(MAX_RR_PER_PACKET).collect();
        let Some(before) = self.repeated_ms.as_mut().filter(|_| !all.is_empty()) else { return all };
        let repeated = (1..=all.len()).rfind(|&count| before.ends_with(&all[..count])).unwrap_or(0);
        *before = all;
        before[repeated..].iter().copied().collect()
    }

    /// A row's intervals at the time of the beat that ends them, or one rate.
    fn read(&mut self, rows: &RowReader) -> RowReading {
        let row = &rows.row;
        let cell = |index: Option<usize>| index.map_or(Cell::Empty, |index| Cell::at(row, index));
        let bpm = cell(self.rate).number().filter(|bpm| RATES_BPM.contains(bpm));
        let packet =
            HeartPacket { bpm: bpm.unwrap_or(0.0) as f32, rr_ms: self.intervals(row), contact: None };
        let takes_rates = self.interval.is_none() || self.odd_coverage.is_some();
        if packet.rr_ms.is_empty() && !(takes_rates && bpm.is_some()) {
            return match cell(self.interval.or(self.rate)) {
                // Apps write 0 where they have no reading.
                Cell::Empty | Cell::Number(0.0) => Ok(None),
                Cell::Number(_) if self.repeated_ms.is_some() => Ok(None),
                _ => Err("it holds no likely heartbeat"),
            };
        }
        let stamp_s = self.clock.and_then(|clock| clock.read(rows));
        let stamp_s = if self.follows_stamps {
            stamp_s.ok_or("it has no time")?
        } else {
            self.timer.time_beat(packet.rr_ms.iter().copied().map(f64::from).sum(), stamp_s)
        };
        if cell(self.blocker) == Cell::Number(1.0) {
            return Err("the sensor marked the beat as unreliable");
        }
        Ok(Some((stamp_s, Input::Heart(packet))))
    }
}

impl BeatTimer {
    /// The time of the beat that ends `rr_ms`. Stamps only show where beats were lost, once two in a row agree.
    fn time_beat(&mut self, rr_ms: f64, stamp_s: Option<f64>) -> f64 {
        self.beat_s += rr_ms / 1000.0;
        let Some(stamp_s) = stamp_s else { return self.beat_s };
        let offset_s = stamp_s - self.beat_s;
        let usual_s = self.usual_offset_s.get_or_insert(offset_s);
        let previous_s = self.last_offset_s.replace(offset_s).unwrap_or(offset_s);
        let lost_s = offset_s - *usual_s;
        if lost_s.abs() > MAX_DELAY_S && (offset_s - previous_s).abs() < MAX_DELAY_S {
            if self.is_offset_confirmed && (0.0..MAX_GAP_S).contains(&lost_s) {
                self.beat_s += lost_s;
                self.last_offset_s = Some(*usual_s);
            } else {
                *usual_s = offset_s;
            }
        }
        self.is_offset_confirmed |= lost_s.abs() <= MAX_DELAY_S && self.beat_s > rr_ms / 1000.0;
        self.beat_s
    }
}

/// No interval is under 20 ms or over 20 s, so each value tells its own unit. That also reads `1.007`
/// rightly whether its point is decimal or groups thousands.
fn to_ms(value: f64) -> f64 {
    if value < 20.0 { 1000.0 * value } else { value }
}

/// The column of intervals where no name says so: the only one, or the one after their own times.
fn unnamed_intervals(header: &TableHeader, rows: &[CellRow]) -> Option<usize> {
    let used = |row: &CellRow| filled_width(row).saturating_sub(1) as f64;
    let index = median(rows.iter().map(used).collect())? as usize;
    let rr_ms: Vec<_> = column_values(rows, index).into_iter().map(to_ms).collect();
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
        let is_neutral = |name: &ColumnName| {
            let has_no_meaning = ["value", "values", "data", "duration", "ms"].contains(&name.key.as_str());
            let is_timed =
                name.unit.is_none_or(|unit| unit == ColumnUnit::Time(1.0) || unit == ColumnUnit::Time(1e-3));
            is_timed
                && (has_no_meaning
                    || name.words.has(Keyword::Interval)
                    || name.text.contains(' ')
                    || !name.text.starts_with(char::is_alphabetic))
        };
        let rising = rr_ms.len() > 20 && rr_ms.is_sorted_by(|a, b| a < b);
        return (change_ms >= 0.12 * spread_ms && header.names.first().is_none_or(is_neutral) && !rising)
            .then_some(0);
    }
    // Each step of the time must match the interval that it starts or ends, within 30 ms.
    let time = TimeColumn::check(header, rows, 0, TYPICAL_STEP_S).filter(|_| index == 1)?;
    let mismatch_s = |pair: &[CellRow]| {
        let step_s = time.read(&pair[1])? - time.read(&pair[0])?;
        let mismatch_s = |row: &CellRow| Some((step_s - to_ms(Cell::at(row, 1).number()?) / 1000.0).abs());
        Some(mismatch_s(&pair[0])?.min(mismatch_s(&pair[1])?))
    };
    (median(rows.windows(2).filter_map(mismatch_s).collect())? < 0.03).then_some(1)
}
