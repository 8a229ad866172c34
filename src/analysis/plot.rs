//! `analyze --plot`: signals as an SVG picture with a summary.

use askama::Template;

use super::chart::{
    AxisLabel, BREATH_COLOUR, Chart, PLAIN_COLOUR, PULSE_COLOUR, Panel, Point, SHARE_COLOUR, Style,
    VARIABILITY_COLOUR, WIDTH,
};
use super::clock;
use super::series::{Series, Summary};
use crate::engine::signals::Signal;
use crate::engine::{Frames, Name};

const PANEL_HEIGHT: f64 = 90.0;
const TITLE_HEIGHT: f64 = 36.0;
/// Time is cut into at most this many slices, about two for each pixel of width.
const MAX_SLICES: usize = 2400;

struct Plotted {
    signal: Signal,
    /// The signal that is 0 while this one is unknown.
    valid_if_positive: Signal,
    style: Style,
}

const fn plotted(signal: Signal, valid_if_positive: Signal, style: Style) -> Plotted {
    Plotted { signal, valid_if_positive, style }
}

const PLOTTED: [Plotted; 9] = {
    use Signal::*;
    [
        plotted(Wave, Confidence, Style::zero_to_one("Breath wave", BREATH_COLOUR)),
        plotted(Bpm, Bpm, Style::auto_range("Breaths a minute", BREATH_COLOUR)),
        // A consistency of 0 is a true value.
        plotted(Consistency, InhaleLength, Style::zero_to_one("Consistency", SHARE_COLOUR)),
        plotted(Confidence, Confidence, Style::zero_to_one("Confidence", PLAIN_COLOUR)),
        plotted(HeartBpm, HeartBpm, Style::auto_range("Heart rate, beats a minute", PULSE_COLOUR)),
        plotted(Rmssd, Rmssd, Style::auto_range("HRV: RMSSD, ms", VARIABILITY_COLOUR)),
        plotted(Sdnn, Sdnn, Style::auto_range("HRV: SDNN, ms", VARIABILITY_COLOUR)),
        plotted(HfLn, HfLn, Style::auto_range("HRV: ln HF power", VARIABILITY_COLOUR)),
        plotted(Coherence, Coherence, Style::zero_to_one("HRV: coherence", VARIABILITY_COLOUR)),
    ]
};
/// The index of `Bpm` in `PLOTTED`.
const RATE_PANEL: usize = 1;

/// The known values of one signal over a stretch of time.
#[derive(Clone, Copy)]
struct ValueRange {
    low: f64,
    high: f64,
    sum: f64,
    count: u64,
}

type ValueRanges = [Option<ValueRange>; PLOTTED.len()];

impl Summary for ValueRanges {
    fn join(self, other: Self) -> Self {
        let join = |a: ValueRange, b: ValueRange| ValueRange {
            low: a.low.min(b.low),
            high: a.high.max(b.high),
            sum: a.sum + b.sum,
            count: a.count + b.count,
        };
        std::array::from_fn(|panel| self[panel].into_iter().chain(other[panel]).reduce(join))
    }
}

struct PersonPlot {
    name: Name,
    series: Series<ValueRanges, MAX_SLICES>,
    breaths: u32,
}

pub struct Plot {
    people: Vec<PersonPlot>,
    row_s: f64,
    rows: u64,
    start_s: Option<f64>,
    length_s: f64,
}

#[derive(Template)]
#[template(path = "plot.svg")]
struct Picture {
    people: Vec<PlacedChart>,
    height: f64,
}

struct PlacedChart {
    y: f64,
    title: String,
    chart: Chart,
}

impl Plot {
    pub fn new(names: &[Name], hz: f64) -> Self {
        let person =
            |name: &Name| PersonPlot { name: name.clone(), series: Series::new(1.0 / hz), breaths: 0 };
        Self {
            people: names.iter().map(person).collect(),
            row_s: 1.0 / hz,
            rows: 0,
            start_s: None,
            length_s: 0.0,
        }
    }

    pub fn add(&mut self, t_s: f64, frames: &Frames) {
        (self.length_s, self.rows) = (t_s - *self.start_s.get_or_insert(t_s), self.rows + 1);
        // Only a short span in the middle of the row is used, so that rounding cannot put it in two slices.
        let middle = self.length_s + 0.4 * self.row_s..self.length_s + 0.6 * self.row_s;
        for (person, (_, frame)) in self.people.iter_mut().zip(&frames.people) {
            let row = PLOTTED.map(|Plotted { signal, valid_if_positive, .. }| {
                let value = f64::from(frame.number(signal));
                (frame.number(valid_if_positive) > 0.0).then_some(ValueRange {
                    low: value,
                    high: value,
                    sum: value,
                    count: 1,
                })
            });
            person.series.add(&middle, |slice, _| *slice = slice.join(row));
            person.breaths = frame.number(Signal::Inhales) as u32;
        }
    }

    pub fn to_svg(&self) -> askama::Result<String> {
        let mut picture = Picture { people: Vec::new(), height: 0.0 };
        for person in &self.people {
            let rate_known_percent =
                100 * person.series.whole()[RATE_PANEL].map_or(0, |rate| rate.count) / self.rows.max(1);
            let (name, length, breaths) = (&person.name, clock(self.length_s), person.breaths);
            let title = format!(
                "{name} {length} long, {breaths} breaths, rate known {rate_known_percent}% of the time"
            );
            let chart = Chart {
                panels: (0..PLOTTED.len()).filter_map(|index| self.panel(person, index)).collect(),
                panel_height: PANEL_HEIGHT,
                ticks: AxisLabel::round_times(self.length_s),
                ..Chart::default()
            };
            let y = picture.height;
            picture.height += TITLE_HEIGHT + chart.height();
            picture.people.push(PlacedChart { y, title: title.trim().into(), chart });
        }
        picture.render()
    }

    fn panel(&self, person: &PersonPlot, index: usize) -> Option<Panel> {
        let (style, ValueRange { low, high, sum, count }) =
            (PLOTTED[index].style, person.series.whole()[index]?);
        let line = person.series.slices().map(|(span, slice)| {
            let at = span.start / self.length_s.max(self.row_s);
            slice[index].map(|ValueRange { low, high, .. }| Point { at, low, high })
        });
        let (mean, digits) = (sum / count as f64, if style.is_share { 2 } else { 1 });
        let mut panel = Panel::new(style, vec![line.collect()])?;
        panel.summary = format!("mean {mean:.digits$}, from {low:.digits$} to {high:.digits$}");
        Some(panel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_recording_is_summed_up_over_the_time_that_a_signal_was_known() {
        let mut frames = Frames { people: vec![Default::default()], ..Frames::default() };
        let mut plot = Plot::new(&frames.names(), 10.0);
        for row in 0..72_001 {
            frames.people[0].1.set(Signal::Bpm, [0.0, 6.0, 12.0][row % 3]);
            plot.add(row as f64 / 10.0, &frames);
        }
        let svg = plot.to_svg().unwrap();
        assert!(
            svg.contains("2:00:00 long") && svg.contains("mean 9.0, from 6.0 to 12.0"),
            "{}",
            &svg[..600]
        );
        assert!(!svg.contains("Heart rate"));
    }
}
