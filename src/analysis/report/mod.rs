//! One page about a recording, which needs no network and prints well.

mod attendance;
mod chart;
#[cfg(test)]
mod class_tests;
mod tally;

use std::fmt::{self, Write};

use attendance::{Attendance, Attendee, Cause, MAX_STRETCHES};
use chart::Panel;
use tally::{Measure, Tally};

use super::breaths::ROWS_HZ;
use super::{Player, clock};

/// The first and the last minutes are this long, or a third of a shorter stay.
const END_S: f64 = 180.0;

/// The heart's variability means little over less than this.
const MIN_HRV_S: f64 = 60.0;
/// Above this share of untrusted time, what is left is the edge of a neighbouring breath.
const MAX_UNTRUSTED: f64 = 0.99;

fn of_breath(tally: &Tally, measure: Measure) -> Option<f64> {
    tally.mean(measure).filter(|_| tally.mean(Measure::Untrusted).is_some_and(|share| share < MAX_UNTRUSTED))
}

fn of_variability(tally: &Tally, measure: Measure) -> Option<f64> {
    tally.mean(measure).filter(|_| tally.known_s(Measure::Pulse) >= MIN_HRV_S)
}

/// A heading, its unit, the figure, and its decimals.
type Figure = (&'static str, &'static str, fn(&Tally) -> Option<f64>, usize);

const FIGURES: [Figure; 9] = [
    ("Rate", "a minute", |own| of_breath(own, Measure::Rate), 1),
    ("In to out", "ratio", |own| Some(of_breath(own, Measure::Inhale)? / own.mean(Measure::Exhale)?), 2),
    ("Consistency", "%", |own| Some(100.0 * of_breath(own, Measure::Consistency)?), 0),
    ("Match", "%", |own| Some(100.0 * of_breath(own, Measure::Match)?), 0),
    ("Pulse", "a minute", |own| own.mean(Measure::Pulse), 0),
    ("RMSSD", "ms", |own| of_variability(own, Measure::Rmssd), 0),
    ("LF power", "ms²", |own| of_variability(own, Measure::LfLn).map(f64::exp), 0),
    ("HF power", "ms²", |own| of_variability(own, Measure::HfLn).map(f64::exp), 0),
    ("Not trusted", "% of time", |own| Some(100.0 * own.mean(Measure::Untrusted)?), 0),
];

const PERSON_PANELS: [Panel; 4] = [
    Panel {
        title: "Breaths a minute",
        measures: &[Measure::Rate, Measure::PacerRate],
        colour: "#0b7285",
        is_share: false,
    },
    Panel {
        title: "Consistency",
        measures: &[Measure::Consistency, Measure::Match],
        colour: "#2b8a3e",
        is_share: true,
    },
    Panel { title: "Pulse, beats a minute", measures: &[Measure::Pulse], colour: "#c92a2a", is_share: false },
    Panel { title: "RMSSD, ms", measures: &[Measure::Rmssd], colour: "#862e9c", is_share: false },
];

const GROUP_PANELS: [Panel; 3] = [
    Panel {
        title: "Breaths a minute, the median",
        measures: &[Measure::Rate],
        colour: "#0b7285",
        is_share: false,
    },
    Panel { title: "Synchrony", measures: &[Measure::Synchrony], colour: "#2b8a3e", is_share: true },
    Panel { title: "People present", measures: &[Measure::Count], colour: "#56646b", is_share: false },
];

pub fn report(player: &mut Player, title: &str) -> anyhow::Result<String> {
    let mut attendance =
        Attendance::new(player.people.len(), player.timeline.settings.heart.hrv_window_s.into());
    player.play(ROWS_HZ, |t_s, frames, _| {
        attendance.add(t_s, frames);
        Ok(())
    })?;
    attendance.finish(&player.people);
    let mut page = String::new();
    write_page(&mut page, title, player, &attendance)?;
    Ok(page)
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn write_page(out: &mut String, title: &str, player: &Player, all: &Attendance) -> fmt::Result {
    let (title, style, length) = (escaped(title), include_str!("style.css"), clock(all.length_s));
    writeln!(
        out,
        r#"<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
    )?;
    writeln!(out, "<title>{title}</title><style>{style}</style><h1>Breath report</h1>")?;
    let started = player.timeline.started().and_then(|time| time.get(..16));
    let origin = started.map_or(format!("This is <bdi>{title}</bdi>"), |time| {
        format!("Recorded on {}", escaped(&time.replace('T', " at ")))
    });
    let people = match all.attendees.len() {
        0 => ". Nobody's sensors sent anything".into(),
        1 => String::new(),
        count => format!(", with {count} people"),
    };
    writeln!(out, r#"<p class="aside">{origin}. It lasts {length}{people}.</p>"#)?;
    let unlisted = (all.unlisted > 0)
        .then(|| format!("{} more stays are left out; the table of breaths has them", all.unlisted));
    let is_full = all.attendees.iter().any(|own| own.stretches.len() == MAX_STRETCHES);
    let cut = is_full.then(|| format!("only the first {MAX_STRETCHES} stretches are listed"));
    for note in player.notes().into_iter().chain(unlisted).chain(cut) {
        writeln!(out, "<p><b>Note:</b> {}.</p>", escaped(&note))?;
    }
    if all.attendees.len() > 1 {
        write_overview(out, all)?;
    }
    for (index, attendee) in all.attendees.iter().enumerate() {
        writeln!(out, r#"<section id="p{index}"><h2>{}</h2>"#, heading(all, index))?;
        write_stretches(out, attendee)?;
        chart::draw(out, &PERSON_PANELS, &attendee.series, &all.markers, all.length_s)?;
        writeln!(out, "</section>")?;
    }
    write!(out, include_str!("method.html"), window_s = all.hrv_window_s, version = env!("CARGO_PKG_VERSION"))
}

/// Those who would have the same heading are told apart by their place among them.
fn heading(all: &Attendance, index: usize) -> String {
    let Attendee { seat, name, .. } = &all.attendees[index];
    let alike = |some: &[Attendee]| some.iter().filter(|own| own.seat == *seat && own.name == *name).count();
    let place = (alike(&all.attendees) > 1).then(|| alike(&all.attendees[..=index]));
    let which = place.map_or(String::new(), |place| format!(" <small>phone {place}</small>"));
    match (escaped(name), escaped(seat)) {
        (_, seat) if seat.is_empty() => {
            place.map_or("Breath and heart".into(), |place| format!("Phone {place}"))
        }
        (name, seat) if name.is_empty() || name == seat => seat + &which,
        (name, seat) => format!("<bdi>{name}</bdi> <small>{seat}</small>{which}"),
    }
}

fn write_head(out: &mut String, first: &str, second: &str) -> fmt::Result {
    write!(out, "<table><thead><tr><th>{first}<th>{second}")?;
    FIGURES.iter().try_for_each(|(title, unit, ..)| write!(out, "<th>{title}<small>{unit}</small>"))?;
    writeln!(out, "<tbody>")
}

fn write_figures(out: &mut String, tally: &Tally) -> fmt::Result {
    FIGURES.iter().try_for_each(|&(_, _, figure, decimals)| match figure(tally) {
        Some(value) => write!(out, "<td>{value:.decimals$}"),
        None => write!(out, "<td>–"),
    })
}

/// The first and the last minutes of a stay, and their length.
fn ends(Attendee { span, series, .. }: &Attendee) -> ([Tally; 2], f64) {
    let end_s = END_S.min((span.end - span.start) / 3.0);
    ([span.start..span.start + end_s, span.end - end_s..span.end].map(|part| series.over(part)), end_s)
}

fn write_overview(out: &mut String, all: &Attendance) -> fmt::Result {
    writeln!(out, r#"<section class="long"><h2>Everybody</h2>"#)?;
    chart::draw(out, &GROUP_PANELS, &all.group, &all.markers, all.length_s)?;
    write_head(out, "Person", "Change of rate<small>first to last</small>")?;
    for (index, attendee) in all.attendees.iter().enumerate() {
        let rate =
            |tally: Tally| of_breath(&tally, Measure::Rate).map_or("–".into(), |bpm| format!("{bpm:.1}"));
        write!(
            out,
            r##"<tr><th><a href="#p{index}">{}</a><td>{}"##,
            heading(all, index),
            ends(attendee).0.map(rate).join(" → ")
        )?;
        write_figures(out, &attendee.series.over(0.0..f64::MAX))?;
    }
    writeln!(out, "</table></section>")
}

fn write_stretches(out: &mut String, attendee: &Attendee) -> fmt::Result {
    let (Attendee { span, series, .. }, ([first, last], end_s)) = (attendee, ends(attendee));
    let row = |class: &str, title: &str, (from_s, to_s): (f64, f64), tally: &Tally| {
        let mut text = format!(r#"<tr class="{class}"><th>{title}<td>{}–{}"#, clock(from_s), clock(to_s));
        write_figures(&mut text, tally).map(|()| text)
    };
    write_head(out, "Stretch", "Time")?;
    *out += &row("sum", "Whole time", (span.start, span.end), &series.over(0.0..f64::MAX))?;
    let stretches = || attendee.stretches.iter().filter(|own| own.tally.known_s(Measure::Untrusted) > 0.0);
    let visits = stretches().filter(|own| matches!(own.cause, Cause::Arrival)).count();
    let mut visit = 0;
    for stretch in stretches() {
        let title = format!("<bdi>{}</bdi>", escaped(&stretch.title));
        let title = match (stretch.cause, stretch.tally.mean(Measure::PacerRate)) {
            (Cause::Arrival, _) if visits == 1 => continue,
            (Cause::Arrival, _) => {
                visit += 1;
                format!("{title} {visit}")
            }
            (Cause::Pacer(_), Some(bpm)) => format!("Pacer: {title} <small>at {bpm:.1}</small>"),
            _ => title,
        };
        *out += &row("", &title, (stretch.span.start, stretch.span.end), &stretch.tally)?;
    }
    *out += &row("aside", "First minutes", (span.start, span.start + end_s), &first)?;
    *out += &row("aside", "Last minutes", (span.end - end_s, span.end), &last)?;
    write!(out, r#"<tr class="sum"><th>Change, first to last<td>"#)?;
    for (_, _, figure, decimals) in FIGURES {
        // Of the figures as they are shown, so that the row adds up.
        let shown = |tally| {
            figure(tally)
                .map(|value| (value * 10f64.powi(decimals as i32)).round() / 10f64.powi(decimals as i32))
        };
        match shown(&last).zip(shown(&first)).map(|(last, first)| last - first) {
            Some(0.0) => write!(out, "<td>0"),
            Some(change) => write!(out, "<td>{change:+.decimals$}"),
            None => write!(out, "<td>–"),
        }?;
    }
    writeln!(out, "</table>")
}
