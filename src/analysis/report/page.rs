//! The report on one recording.

use std::ops::Range;

use askama::Template;

use super::Label;
use super::attendance::{Attendance, Attendee, MAX_STRETCHES, StretchStart};
use super::figures::{FIGURES, RATE, UNKNOWN};
use super::means::{MeanSeries, Means, Measure};
use crate::analysis::chart::{
    AxisLabel, BREATH_COLOUR, Chart, PLAIN_COLOUR, PULSE_COLOUR, Panel, Point, SHARE_COLOUR, Style,
    VARIABILITY_COLOUR,
};
use crate::analysis::{Player, clock};
use crate::engine::FREE_BREATHING;

/// The first and the last minutes are this long, or a third of a shorter stay.
const END_S: f64 = 180.0;
const PANEL_HEIGHT: f64 = 56.0;

const PERSON_PANELS: [(Style, &[Measure]); 4] = [
    (Style::auto_range("Breaths a minute", BREATH_COLOUR), &[Measure::Rate, Measure::PacerRate]),
    (Style::zero_to_one("Consistency", SHARE_COLOUR), &[Measure::Consistency, Measure::Match]),
    (Style::auto_range("Pulse, beats a minute", PULSE_COLOUR), &[Measure::Pulse]),
    (Style::auto_range("RMSSD, ms", VARIABILITY_COLOUR), &[Measure::Rmssd]),
];
const GROUP_PANELS: [(Style, &[Measure]); 3] = [
    (Style::auto_range("Breaths a minute, the median", BREATH_COLOUR), &[Measure::Rate]),
    (Style::zero_to_one("Synchrony", SHARE_COLOUR), &[Measure::Synchrony]),
    (Style::auto_range("People present", PLAIN_COLOUR), &[Measure::Count]),
];

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    title: &'a str,
    started: Option<jiff::civil::DateTime>,
    length: String,
    routines: String,
    hrv_window_s: f64,
    notes: Vec<String>,
    group: Chart,
    people: Vec<Section>,
}

struct Section {
    heading: Label,
    /// The cells of this person's row in the table of everybody.
    overview: Vec<String>,
    rows: Vec<TableRow>,
    chart: Chart,
}

struct TableRow {
    class: &'static str,
    label: Label,
    cells: Vec<String>,
}

pub fn report(player: &mut Player, title: &str) -> anyhow::Result<String> {
    let all = Attendance::of(player)?;
    let unlisted = (all.unlisted > 0)
        .then(|| format!("{} more stays are left out; the table of breaths has them", all.unlisted));
    let is_full = all.attendees.iter().any(|own| own.stretches.len() == MAX_STRETCHES);
    let cut = is_full.then(|| format!("only the first {MAX_STRETCHES} stretches are listed"));
    let page = Page {
        title,
        started: player.timeline.started(),
        length: clock(all.length_s),
        routines: all.routines.join(", "),
        hrv_window_s: all.hrv_window_s,
        notes: player.notes().into_iter().chain(unlisted).chain(cut).collect(),
        group: chart(&all, &GROUP_PANELS, &all.group),
        people: (0..all.attendees.len()).map(|index| section(&all, index)).collect(),
    };
    Ok(page.render()?)
}

/// Those who would have the same heading are told apart by their place among them.
fn heading(all: &Attendance, index: usize) -> Label {
    let Attendee { seat, name, .. } = &all.attendees[index];
    let alike = |some: &[Attendee]| some.iter().filter(|own| own.seat == *seat && own.name == *name).count();
    let place = (alike(&all.attendees) > 1).then(|| alike(&all.attendees[..=index]));
    let phone = place.map_or(String::new(), |place| format!("phone {place}"));
    if seat.is_empty() {
        Label::plain(place.map_or("Breath and heart".into(), |place| format!("Phone {place}")))
    } else if name.is_empty() || name == seat {
        Label { detail: phone, ..Label::plain(&**seat) }
    } else {
        Label { typed: name.to_string(), detail: format!("{seat} {phone}").trim().into(), ..Label::default() }
    }
}

fn cells(first: String, means: &Means) -> Vec<String> {
    [first].into_iter().chain(FIGURES.map(|figure| figure.text(means))).collect()
}

fn row(class: &'static str, label: Label, span: &Range<f64>, means: &Means) -> TableRow {
    TableRow { class, label, cells: cells(format!("{}–{}", clock(span.start), clock(span.end)), means) }
}

fn section(all: &Attendance, index: usize) -> Section {
    let attendee @ Attendee { span, series, .. } = &all.attendees[index];
    let mut rows = vec![row("sum", Label::plain("Whole time"), span, &series.whole())];
    rows.extend(stretch_rows(attendee));
    let steps = || attendee.stretches.iter().filter(|own| matches!(own.start, StretchStart::Step));
    let (change, [first, last]) = if steps().next().is_some() {
        // The ends of a routine can be compared only where the person breathes freely at both.
        let mut free = steps().filter(|own| own.title.ends_with(FREE_BREATHING)).map(|own| own.means);
        ("Change in free breathing", [free.next(), free.next_back()].map(Option::unwrap_or_default))
    } else {
        let end_s = END_S.min((span.end - span.start) / 3.0);
        let ends =
            [("First minutes", span.start..span.start + end_s), ("Last minutes", span.end - end_s..span.end)];
        let means = ends.map(|(title, span)| {
            let means = series.over(span.clone());
            rows.push(row("aside", Label::plain(title), &span, &means));
            means
        });
        ("Change, first to last", means)
    };
    let changes = FIGURES.map(|figure| figure.change(&first, &last));
    if steps().next().is_none() || changes.iter().any(|change| change != UNKNOWN) {
        let cells = [String::new()].into_iter().chain(changes).collect();
        rows.push(TableRow { class: "sum", label: Label::plain(change), cells });
    }
    Section {
        heading: heading(all, index),
        overview: cells(format!("{} → {}", RATE.text(&first), RATE.text(&last)), &series.whole()),
        rows,
        chart: chart(all, &PERSON_PANELS, series),
    }
}

fn stretch_rows(attendee: &Attendee) -> impl Iterator<Item = TableRow> {
    let stretches = attendee.stretches.iter().filter(|own| own.means.known_s(Measure::Untrusted) > 0.0);
    let visits = stretches.clone().filter(|own| matches!(own.start, StretchStart::Arrival)).count();
    let mut visit = 0;
    stretches.filter_map(move |stretch| {
        let mut label = Label { typed: stretch.title.clone(), ..Label::default() };
        let tempo =
            stretch.means.mean(Measure::PacerRate).map_or(String::new(), |bpm| format!("at {bpm:.1}"));
        match stretch.start {
            StretchStart::Arrival if visits == 1 => return None,
            StretchStart::Arrival => {
                visit += 1;
                label = Label::plain(format!("Visit {visit}"));
            }
            StretchStart::Pacer(_) => (label.plain, label.detail) = ("Pacer: ".into(), tempo),
            StretchStart::Step => label.detail = tempo,
            StretchStart::Marker(_) => {}
        }
        Some(row("", label, &stretch.span, &stretch.means))
    })
}

fn chart(all: &Attendance, panels: &[(Style, &[Measure])], series: &MeanSeries) -> Chart {
    let at = |t_s: f64| (t_s / all.length_s.max(1e-3)).min(1.0);
    let line = |&measure: &Measure| {
        let point = |(span, means): (Range<f64>, &Means)| {
            Some(Point::single(at(span.start.midpoint(span.end)), means.mean(measure)?))
        };
        series.slices().map(point).collect()
    };
    let untrusted = series.slices().filter(|(_, means)| means.mean(Measure::Untrusted) > Some(0.5));
    Chart {
        panels: panels
            .iter()
            .filter_map(|(style, own)| Panel::new(*style, own.iter().map(line).collect()))
            .collect(),
        panel_height: PANEL_HEIGHT,
        ticks: AxisLabel::round_times(all.length_s),
        markers: all
            .markers
            .iter()
            .map(|(t_s, text)| AxisLabel { at: at(*t_s), text: text.clone() })
            .collect(),
        shaded: untrusted.map(|(span, _)| at(span.start)..at(span.end)).collect(),
        has_dots: false,
    }
}
