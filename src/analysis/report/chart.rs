//! A few measures over time, one under the other, as SVG.

use std::fmt::{self, Write};

use super::escaped;
use super::tally::{Measure, Series};
use crate::analysis::{clock, ticks_s};

const LEFT: f64 = 36.0;
const WIDTH: f64 = 900.0;
const HEIGHT: f64 = 56.0;
const PITCH: f64 = 78.0;

pub struct Panel {
    pub title: &'static str,
    /// The first is drawn solid, and a second dashed.
    pub measures: &'static [Measure],
    pub colour: &'static str,
    /// Shares are drawn from 0 to 100%.
    pub is_share: bool,
}

/// Panels of which nothing is known are left out.
pub fn draw(
    out: &mut String,
    panels: &[Panel],
    series: &Series,
    markers: &[(f64, String)],
    length_s: f64,
) -> fmt::Result {
    let values = |panel: &Panel| -> Vec<f64> {
        series
            .slices()
            .flat_map(|(_, tally)| panel.measures.iter().filter_map(|&own| tally.mean(own)))
            .collect()
    };
    let shown: Vec<_> =
        panels.iter().map(|panel| (panel, values(panel))).filter(|(_, values)| !values.is_empty()).collect();
    if shown.is_empty() {
        return Ok(());
    }
    let x_of = |t_s: f64| LEFT + WIDTH * (t_s / length_s.max(1e-3)).min(1.0);
    let top = if markers.is_empty() { 18.0 } else { 34.0 };
    let bottom = top + PITCH * (shown.len() - 1) as f64 + HEIGHT;
    writeln!(
        out,
        r#"<svg role="img" aria-label="Plots over time" viewBox="0 0 {} {}">"#,
        LEFT + WIDTH + 20.0,
        bottom + 18.0
    )?;
    for (index, (panel, values)) in shown.iter().enumerate() {
        let y = top + PITCH * index as f64;
        let (least, most) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &own| (low.min(own), high.max(own)));
        // A steady value must look steady, so the axis has room around it.
        let room = (0.1 * most).max(0.5);
        let (low, high) =
            if panel.is_share { (0.0, 1.0) } else { ((least - room).floor().max(0.0), (most + room).ceil()) };
        write!(
            out,
            r#"<text class="title" x="{LEFT}" y="{}" fill="{}">{}</text>"#,
            y - 4.0,
            panel.colour,
            panel.title
        )?;
        write!(
            out,
            r#"<rect class="ground" x="{LEFT}" y="{y}" width="{WIDTH}" height="{HEIGHT}"/><path class="doubt" d=""#
        )?;
        for (slice, _) in
            series.slices().filter(|(_, tally)| index == 0 && tally.mean(Measure::Untrusted) > Some(0.5))
        {
            write!(
                out,
                "M{:.1} {y}H{:.1}v{HEIGHT}H{:.1}z",
                x_of(slice.start),
                x_of(slice.end),
                x_of(slice.start)
            )?;
        }
        write!(out, r#""/>"#)?;
        for (value, y) in [(high, y + 9.0), (low, y + HEIGHT)] {
            let label = if panel.is_share { format!("{}%", 100.0 * value) } else { value.to_string() };
            write!(out, r#"<text x="{}" y="{y}" text-anchor="end">{label}</text>"#, LEFT - 4.0)?;
        }
        for (&measure, class) in panel.measures.iter().zip(["line", "line second"]) {
            write!(out, r#"<path class="{class}" stroke="{}" d=""#, panel.colour)?;
            let mut pen = 'M';
            for (slice, tally) in series.slices() {
                let height = tally.mean(measure).map(|value| y + HEIGHT * (high - value) / (high - low));
                height.iter().try_for_each(|y| {
                    write!(out, "{pen}{:.0} {y:.1}h0", x_of(slice.start.midpoint(slice.end)))
                })?;
                pen = if height.is_some() { 'L' } else { 'M' };
            }
            writeln!(out, r#""/>"#)?;
        }
    }
    for (index, (t_s, name)) in markers.iter().enumerate() {
        let (x, until) = (x_of(*t_s), x_of(markers.get(index + 1).map_or(length_s, |next| next.0)));
        let lines: String =
            (0..shown.len()).map(|at| format!("M{x:.0} {}v{HEIGHT}", top + PITCH * at as f64)).collect();
        write!(out, r#"<path class="marker" d="M{x:.0} 2v12{lines}"/>"#)?;
        // An inner picture cuts the name off where the next begins.
        writeln!(
            out,
            r#"<svg x="{x:.0}" width="{:.0}" height="16"><text x="3" y="12">{}</text></svg>"#,
            (until - x - 2.0).max(0.0),
            escaped(name)
        )?;
    }
    for t_s in ticks_s(length_s) {
        write!(
            out,
            r#"<text x="{:.0}" y="{}" text-anchor="middle">{}</text>"#,
            x_of(t_s),
            bottom + 13.0,
            clock(t_s)
        )?;
    }
    writeln!(out, "</svg>")
}
