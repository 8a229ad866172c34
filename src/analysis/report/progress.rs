//! The report on many recordings: each person's figures by date.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, bail};
use askama::Template;
use jiff::ToSpan;
use jiff::civil::{Date, DateTime};

use super::Label;
use super::attendance::{Attendance, Attendee};
use super::figures::{Figure, LONGEST_HOLD, RMSSD};
use super::means::{Means, Measure};
use crate::analysis::Player;
use crate::analysis::chart::{
    AxisLabel, BREATH_COLOUR, Chart, PLAIN_COLOUR, PULSE_COLOUR, Panel, Point, SHARE_COLOUR, Style,
    VARIABILITY_COLOUR,
};
use crate::analysis::series::Summary;

/// A few breaths say nothing about a day.
const MIN_KNOWN_S: f64 = 20.0;
const PANEL_HEIGHT: f64 = 70.0;
const MAX_TICKS: i32 = 7;
const MAX_NOTES: usize = 20;
/// More would only compete for the disk.
const MAX_THREADS: usize = 4;

fn well_known(means: &Means, measure: Measure) -> Option<f64> {
    means.mean(measure).filter(|_| means.known_s(measure) >= MIN_KNOWN_S)
}

const FIGURES: [Figure; 5] = [
    Figure::new("Resting rate", "a minute", 1, |own| well_known(own, Measure::FreeRate)),
    Figure::new("Match", "%", 0, |own| Some(100.0 * well_known(own, Measure::Match)?)),
    Figure::new("Pulse", "a minute", 0, |own| well_known(own, Measure::Pulse)),
    RMSSD,
    LONGEST_HOLD,
];
const STYLES: [Style; FIGURES.len()] = [
    Style::auto_range("Resting rate, breaths a minute", BREATH_COLOUR),
    Style::zero_to_one("Match", SHARE_COLOUR),
    Style::auto_range("Pulse, beats a minute", PULSE_COLOUR),
    Style::auto_range("RMSSD, ms", VARIABILITY_COLOUR),
    Style::auto_range("Longest hold, s", PLAIN_COLOUR),
];

/// All that is kept of one recording.
struct Digest {
    started: DateTime,
    /// By the name in lower case, with the name as it was written. The person of a config without names has none.
    people: BTreeMap<String, (String, Means)>,
    notes: Vec<String>,
}

#[derive(Template)]
#[template(path = "progress.html")]
struct ProgressPage {
    title: &'static str,
    recordings: usize,
    first: Date,
    last: Date,
    notes: Vec<String>,
    people: Vec<ProgressSection>,
}

struct ProgressSection {
    heading: Label,
    chart: Chart,
    rows: Vec<(String, [String; FIGURES.len()])>,
}

/// `open` is called for each recording, on several threads. One that cannot be read gets a note. Returns the page
/// and its notes.
pub fn progress_report(
    recordings: &[PathBuf],
    open: impl Fn(&Path) -> anyhow::Result<Player> + Sync,
) -> anyhow::Result<(String, Vec<String>)> {
    let next = AtomicUsize::new(0);
    let read_on = || {
        let paths = std::iter::from_fn(|| recordings.get(next.fetch_add(1, Ordering::Relaxed)));
        let read = |path: &PathBuf| digest(open(path)?).with_context(|| path.display().to_string());
        paths.map(read).collect::<Vec<_>>()
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    let results: Vec<_> = std::thread::scope(|scope| {
        let readers: Vec<_> = (0..threads).map(|_| scope.spawn(read_on)).collect();
        readers
            .into_iter()
            .flat_map(|own| own.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let (mut digests, mut notes) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(digest) => digests.push(digest),
            Err(error) => notes.push(format!("one recording is left out: {error:#}")),
        }
    }
    notes.sort();
    digests.sort_by_key(|digest| digest.started);
    let (Some(first), Some(last)) = (digests.first(), digests.last()) else {
        bail!("none of the recordings can be read; {}", notes.first().map_or("", String::as_str));
    };
    let (first, last) = (first.started.date(), last.started.date());
    notes.extend(
        digests.iter().flat_map(|own| own.notes.iter().map(|note| format!("{}: {note}", own.time()))),
    );
    let more = notes.len().saturating_sub(MAX_NOTES);
    notes.truncate(MAX_NOTES);
    notes.extend(
        (more > 0).then(|| format!("there are {more} more notes; each recording's own report has them")),
    );
    let names: BTreeMap<_, _> =
        digests.iter().flat_map(|own| &own.people).map(|(key, own)| (key, &own.0)).collect();
    let people =
        names.into_iter().filter_map(|(key, name)| section(&digests, key, name, first, last)).collect();
    let page = ProgressPage { title: "Progress", recordings: digests.len(), first, last, notes, people };
    Ok((page.render()?, page.notes))
}

impl Digest {
    fn time(&self) -> String {
        self.started.strftime("%Y-%m-%d %H:%M").to_string()
    }
}

fn digest(mut player: Player) -> anyhow::Result<Digest> {
    let started = player.timeline.started().context("its date is damaged; restore it from a copy")?;
    let attendees = Attendance::of(&mut player)?.attendees;
    let mut digest = Digest { started, people: BTreeMap::new(), notes: player.notes() };
    let mut by_name = BTreeMap::<_, Vec<&Attendee>>::new();
    for attendee in attendees.iter().filter(|own| !own.name.is_empty() || own.seat.is_empty()) {
        by_name.entry(attendee.name.to_lowercase()).or_default().push(attendee);
    }
    for (key, namesakes) in by_name {
        let name = namesakes[0].name.to_string();
        // Two phones in turn are one person whose phone was changed. Two at once are two people.
        let is_beside_another = |own: &&Attendee| {
            namesakes.iter().any(|other| other.seat != own.seat && other.span.contains(&own.span.start))
        };
        if namesakes.iter().any(is_beside_another) {
            digest.notes.push(format!("several people were called {name}, so they are left out"));
        } else {
            let means = namesakes.iter().map(|own| own.series.whole()).fold(Means::default(), Means::join);
            digest.people.insert(key, (name, means));
        }
    }
    Ok(digest)
}

/// `None` if nothing is known of this person.
fn section(digests: &[Digest], key: &str, name: &str, first: Date, last: Date) -> Option<ProgressSection> {
    let own = || digests.iter().filter_map(|digest| Some((digest, &digest.people.get(key)?.1)));
    let days_to = |time: DateTime| time.duration_since(first.into()).as_secs_f64() / 86_400.0;
    let days = days_to(last.into()) + 1.0;
    let panel = |(figure, style): (Figure, Style)| {
        let scale = if style.is_share { 0.01 } else { 1.0 };
        let point = |(digest, means): (&Digest, _)| {
            Some(Point::single(days_to(digest.started) / days, scale * (figure.of)(means)?))
        };
        Panel::new(style, vec![own().map(point).filter(Option::is_some).collect()])
    };
    let dates = first.series((days as i32 / MAX_TICKS + 1).days()).take_while(|date| *date <= last);
    // A day's label stands under its noon.
    let tick = |date: Date| AxisLabel {
        at: (days_to(date.into()) + 0.5) / days,
        text: date.strftime(if days > 366.0 { "%b %Y" } else { "%-d %b" }).to_string(),
    };
    let chart = Chart {
        panels: FIGURES.into_iter().zip(STYLES).filter_map(panel).collect(),
        panel_height: PANEL_HEIGHT,
        ticks: dates.map(tick).collect(),
        has_dots: true,
        ..Chart::default()
    };
    let heading = if name.is_empty() {
        Label::plain("Breath and heart")
    } else {
        Label { typed: name.into(), ..Label::default() }
    };
    let rows =
        own().map(|(digest, means)| (digest.time(), FIGURES.map(|figure| figure.text(means)))).collect();
    (!chart.panels.is_empty()).then_some(ProgressSection { heading, chart, rows })
}
