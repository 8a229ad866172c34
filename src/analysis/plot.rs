//! Draws signals as an SVG picture with a summary. Memory stays flat however long the recording is.

use std::fmt::Write;

use super::{clock, ticks_s};
use crate::engine::signals::Signal;
use crate::engine::{Frame, Frames, Name};

const WIDTH: f32 = 1200.0;
const LEFT: f32 = 60.0;
const PLOT_WIDTH: f32 = WIDTH - LEFT - 20.0;
const PANEL_HEIGHT: f32 = 90.0;
const PANEL_PITCH: f32 = 132.0;
/// At this many columns, neighbours are merged in pairs.
const MAX_COLUMNS: usize = 2400;

/// What is drawn and summed up: signal, title, colour, and the signal that is 0 while this one is unknown.
const PANELS: [(Signal, &str, &str, Signal); 9] = [
    (Signal::Wave, "Breath wave", "#0b7285", Signal::Confidence),
    (Signal::Bpm, "Breaths a minute", "#0b7285", Signal::Bpm),
    (Signal::Consistency, "Consistency", "#2b8a3e", Signal::InhaleLength),
    (Signal::Confidence, "Confidence", "#666666", Signal::Confidence),
    (Signal::HeartBpm, "Heart rate, beats a minute", "#c92a2a", Signal::HeartBpm),
    (Signal::Rmssd, "HRV: RMSSD, ms", "#862e9c", Signal::Rmssd),
    (Signal::Sdnn, "HRV: SDNN, ms", "#862e9c", Signal::Sdnn),
    (Signal::HfLn, "HRV: ln HF power", "#862e9c", Signal::HfLn),
    (Signal::Coherence, "HRV: coherence", "#862e9c", Signal::Coherence),
];

/// The known values of one signal over a stretch of time.
#[derive(Clone, Copy)]
struct Span {
    low: f32,
    high: f32,
    sum: f64,
    count: u64,
}

impl Span {
    const EMPTY: Self = Self { low: f32::MAX, high: f32::MIN, sum: 0.0, count: 0 };

    fn of(value: f32) -> Self {
        Self { low: value, high: value, sum: value.into(), count: 1 }
    }

    fn join(self, other: Self) -> Self {
        let (low, high) = (self.low.min(other.low), self.high.max(other.high));
        Self { low, high, sum: self.sum + other.sum, count: self.count + other.count }
    }
}

type Slice = [Span; PANELS.len()];

fn join(a: Slice, b: Slice) -> Slice {
    std::array::from_fn(|panel| a[panel].join(b[panel]))
}

struct PersonPlot {
    name: Name,
    slices: Vec<Slice>,
    breaths: u32,
}

pub struct Plot {
    people: Vec<PersonPlot>,
    rows: u64,
    rows_per_slice: u64,
    times_s: Option<(f64, f64)>,
}

impl Plot {
    pub fn new(names: &[Name]) -> Self {
        let people = names
            .iter()
            .map(|name| PersonPlot { name: name.clone(), slices: Vec::new(), breaths: 0 })
            .collect();
        Self { people, rows: 0, rows_per_slice: 1, times_s: None }
    }

    /// Rows must be evenly spaced.
    pub fn add(&mut self, t_s: f64, frames: &Frames) {
        self.times_s = Some((self.times_s.map_or(t_s, |(start_s, _)| start_s), t_s));
        let is_full = self.rows == self.rows_per_slice * MAX_COLUMNS as u64;
        self.rows_per_slice <<= u8::from(is_full);
        for (person, (_, frame)) in self.people.iter_mut().zip(&frames.people) {
            if is_full {
                person.slices = person.slices.chunks(2).map(|pair| join(pair[0], pair[1])).collect();
            }
            match person.slices.last_mut().filter(|_| !self.rows.is_multiple_of(self.rows_per_slice)) {
                Some(last) => *last = join(*last, slice_of(frame)),
                None => person.slices.push(slice_of(frame)),
            }
            person.breaths = frame.number(Signal::Inhales) as u32;
        }
        self.rows += 1;
    }

    pub fn to_svg(&self) -> Result<String, std::fmt::Error> {
        let (start_s, end_s) = self.times_s.unwrap_or_default();
        let (mut body, mut y) = (String::new(), 34.0);
        for person in &self.people {
            let totals = person.slices.iter().copied().fold([Span::EMPTY; PANELS.len()], join);
            let rated = 100 * totals[1].count / self.rows.max(1);
            let (name, length, breaths) = (&person.name, clock(end_s - start_s), person.breaths);
            let title = format!("{name} {length} long, {breaths} breaths, rate known {rated}% of the time");
            writeln!(
                body,
                r#"<text x="{LEFT}" y="{y}" font-size="19" font-weight="bold">{}</text>"#,
                title.trim()
            )?;
            y += 44.0;
            for (panel, total) in totals.into_iter().enumerate().filter(|(_, total)| total.count > 0) {
                writeln!(body, r#"<g transform="translate({LEFT} {y})">"#)?;
                draw_panel(&mut body, panel, total, &person.slices)?;
                draw_times(&mut body, end_s - start_s)?;
                body.push_str("</g>\n");
                y += PANEL_PITCH;
            }
        }
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{y}\" font-family=\"sans-serif\" \
             font-size=\"11\">\n<rect width=\"{WIDTH}\" height=\"{y}\" fill=\"white\"/>\n{body}</svg>\n"
        ))
    }
}

fn slice_of(frame: &Frame) -> Slice {
    PANELS.map(
        |(signal, _, _, known)| {
            if frame.number(known) > 0.0 { Span::of(frame.number(signal)) } else { Span::EMPTY }
        },
    )
}

fn draw_panel(out: &mut String, panel: usize, total: Span, slices: &[Slice]) -> std::fmt::Result {
    let (signal, title, colour, _) = PANELS[panel];
    let (low, high) =
        if signal.spec().max == 1.0 { (0.0, 1.0) } else { (total.low.floor(), total.high.floor() + 1.0) };
    let (mean, digits) = (total.sum / total.count as f64, if high > 1.0 { 1 } else { 2 });
    let summary = format!("mean {mean:.digits$}, from {:.digits$} to {:.digits$}", total.low, total.high);
    writeln!(out, r#"<text y="-7" font-size="13" font-weight="bold" fill="{colour}">{title}</text>"#)?;
    writeln!(out, r#"<text x="{PLOT_WIDTH}" y="-7" font-size="13" text-anchor="end">{summary}</text>"#)?;
    writeln!(out, r##"<rect width="{PLOT_WIDTH}" height="{PANEL_HEIGHT}" fill="#f4f5f6"/>"##)?;
    for (value, y) in [(high, 9.0), (low, PANEL_HEIGHT)] {
        writeln!(out, r#"<text x="-6" y="{y}" text-anchor="end">{value}</text>"#)?;
    }
    write!(out, r#"<path fill="none" stroke="{colour}" stroke-width="1.3" stroke-linejoin="round" d=""#)?;
    let mut pen = 'M';
    for (index, span) in slices.iter().map(|slice| slice[panel]).enumerate() {
        let x = PLOT_WIDTH * (index as f32 + 0.5) / slices.len() as f32;
        let [top, bottom] = [span.high, span.low].map(|value| PANEL_HEIGHT * (high - value) / (high - low));
        if span.count > 0 {
            write!(out, "{pen}{x:.1} {top:.1}V{bottom:.1}")?;
        }
        pen = if span.count > 0 { 'L' } else { 'M' };
    }
    writeln!(out, r#""/>"#)
}

fn draw_times(out: &mut String, length_s: f64) -> std::fmt::Result {
    for t_s in ticks_s(length_s) {
        let (x, y) = (PLOT_WIDTH * (t_s / length_s.max(1e-3)) as f32, PANEL_HEIGHT + 13.0);
        writeln!(
            out,
            r##"<text x="{x:.0}" y="{y}" text-anchor="middle" fill="#666">{}</text>"##,
            clock(t_s)
        )?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_recording_is_summed_up_over_the_time_that_a_signal_was_known() {
        let mut frames = Frames { people: vec![Default::default()], ..Frames::default() };
        let mut plot = Plot::new(&frames.names());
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
        assert!(plot.people[0].slices.len() <= MAX_COLUMNS);
    }
}
