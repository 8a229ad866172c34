//! The one plotter: panels over a common time axis, as the inside of an SVG element.

use std::ops::Range;

use askama::Template;

use super::clock;

/// The width to which paths are drawn. The picture stretches them to its own.
pub const WIDTH: f64 = 1100.0;
/// Room for a panel's title, for the markers' names, and for the times.
const TITLE_HEIGHT: f64 = 22.0;
const MARKERS_HEIGHT: f64 = 14.0;
const TICKS_HEIGHT: f64 = 18.0;
const MAX_TICKS: f64 = 12.0;

pub const BREATH_COLOUR: &str = "#0b7285";
pub const SHARE_COLOUR: &str = "#2b8a3e";
pub const PULSE_COLOUR: &str = "#c92a2a";
pub const VARIABILITY_COLOUR: &str = "#862e9c";
pub const PLAIN_COLOUR: &str = "#56646b";

#[derive(Clone, Copy)]
pub struct Style {
    pub title: &'static str,
    pub colour: &'static str,
    /// Shares are drawn from 0 to 100%.
    pub is_share: bool,
}

impl Style {
    pub const fn auto_range(title: &'static str, colour: &'static str) -> Self {
        Self { title, colour, is_share: false }
    }

    pub const fn zero_to_one(title: &'static str, colour: &'static str) -> Self {
        Self { title, colour, is_share: true }
    }
}

/// The values that a signal had around one place on the axis, which runs from 0 to 1.
#[derive(Clone, Copy)]
pub struct Point {
    pub at: f64,
    pub low: f64,
    pub high: f64,
}

impl Point {
    pub fn single(at: f64, value: f64) -> Self {
        Self { at, low: value, high: value }
    }
}

/// `None` is a gap.
pub type Line = Vec<Option<Point>>;

pub struct Panel {
    style: Style,
    /// The first is drawn solid, and any other dashed.
    lines: Vec<Line>,
    low: f64,
    high: f64,
    pub summary: String,
}

impl Panel {
    /// `None` if nothing is known.
    pub fn new(style: Style, lines: Vec<Line>) -> Option<Self> {
        let points = || lines.iter().flatten().flatten();
        let least = points().map(|point| point.low).reduce(f64::min)?;
        let most = points().map(|point| point.high).reduce(f64::max)?;
        // A steady value must look steady, so the axis has room around it.
        let room = (0.1 * most).max(0.5);
        let (low, high) =
            if style.is_share { (0.0, 1.0) } else { ((least - room).floor().max(0.0), (most + room).ceil()) };
        Some(Self { style, lines, low, high, summary: String::new() })
    }

    fn label(&self, value: &f64) -> String {
        if self.style.is_share { format!("{}%", 100.0 * value) } else { value.to_string() }
    }
}

/// Text at a place on the axis.
pub struct AxisLabel {
    pub at: f64,
    pub text: String,
}

impl AxisLabel {
    fn percent(&self) -> String {
        format!("{:.2}%", 100.0 * self.at)
    }

    /// Round times along an axis of this length.
    pub fn round_times(length_s: f64) -> Vec<Self> {
        let steps_s = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 7200.0];
        let step_s =
            steps_s.into_iter().find(|step_s| length_s / step_s < MAX_TICKS).unwrap_or(length_s / 10.0);
        let times_s = (0..=(length_s / step_s) as u32).map(|tick| f64::from(tick) * step_s);
        times_s.map(|t_s| Self { at: t_s / length_s.max(step_s), text: clock(t_s) }).collect()
    }
}

#[derive(Default, Template)]
#[template(path = "chart.svg")]
pub struct Chart {
    pub panels: Vec<Panel>,
    pub panel_height: f64,
    pub ticks: Vec<AxisLabel>,
    pub markers: Vec<AxisLabel>,
    /// The parts of the axis that are shaded in the first panel.
    pub shaded: Vec<Range<f64>>,
    pub has_dots: bool,
}

impl Chart {
    fn top(&self, panel: usize) -> f64 {
        let markers = if self.markers.is_empty() { 0.0 } else { MARKERS_HEIGHT };
        markers + TITLE_HEIGHT + panel as f64 * (self.panel_height + TITLE_HEIGHT)
    }

    pub fn height(&self) -> f64 {
        self.top(self.panels.len()) - TITLE_HEIGHT + TICKS_HEIGHT
    }

    fn placed_panels(&self) -> impl Iterator<Item = (&Panel, f64)> {
        self.panels.iter().enumerate().map(|(index, panel)| (panel, self.top(index)))
    }

    fn markers_with_widths(&self) -> impl Iterator<Item = (&AxisLabel, String)> {
        let ends = self.markers.iter().skip(1).map(|next| next.at).chain([1.0]);
        self.markers
            .iter()
            .zip(ends)
            .map(|(own, end)| (own, format!("{:.2}%", 100.0 * (end - own.at).max(0.0))))
    }

    fn shading(&self) -> String {
        let rectangle = |part: &Range<f64>| {
            format!("M{0:.1} 0H{1:.1}v{2}H{0:.1}z", WIDTH * part.start, WIDTH * part.end, self.panel_height)
        };
        self.shaded.iter().map(rectangle).collect()
    }

    fn path(&self, panel: &Panel, line: &Line, is_joined: bool) -> String {
        let y_of = |value: f64| self.panel_height * (panel.high - value) / (panel.high - panel.low);
        let stroke = |(index, point): (usize, &Point)| {
            let command = if index > 0 && is_joined { 'L' } else { 'M' };
            format!("{command}{:.1} {:.1}V{:.1}", WIDTH * point.at, y_of(point.high), y_of(point.low))
        };
        line.split(Option::is_none).flat_map(|run| run.iter().flatten().enumerate().map(stroke)).collect()
    }
}
