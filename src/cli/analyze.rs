use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::config::{Config, load_weights};
use crate::engine::signals::Signal;
use crate::engine::{Column, Engine, Name, columns};
use crate::input::timeline::Timeline;
use crate::output::plot::Plot;
use crate::recording::{Entry, table};
use crate::sense::within;

/// A row shows the inputs and the engine's step at its own time, whatever rounding has done to either.
const ROUNDING_S: f64 = 5e-7;
const PROGRESS_EVERY_S: f64 = 20.0;

#[derive(clap::Args)]
pub struct AnalyzeArgs {
    /// A recording's folder, or one person's sound, acceleration, belt and RR files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Rows a second
    #[arg(long, value_name = "N", default_value_t = 50.0)]
    hz: f64,
    /// Only these columns or branches, such as breath/phase,heart
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    only: Vec<String>,
    /// Draw the signals with a summary into this SVG file, in place of the CSV
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The sound file's channel, from 1 [default: the one in which sound comes and goes most]
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// What the computer played meanwhile, to be taken out of the sound file
    #[arg(long, value_name = "FILE")]
    speakers: Option<PathBuf>,
    /// Settings for the detectors; they replace a recording's own
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print each source's clues to its confidence, for training/trust/calibrate.py
    #[arg(long, hide = true)]
    clues: bool,
}

pub fn run(args: &AnalyzeArgs) -> anyhow::Result<()> {
    within("--hz", args.hz, 0.01..=1000.0).map_err(anyhow::Error::msg)?;
    if args.plot.as_ref().is_some_and(|path| !path.extension().is_some_and(|e| e.eq_ignore_ascii_case("svg")))
    {
        bail!("--plot takes the name of the picture to write, ending in .svg; any browser opens it");
    }
    let mut config = args.config.as_deref().map(Config::load).transpose()?.unwrap_or_default();
    config.mic.channel = args.channel.or(config.mic.channel);
    let mut timeline = Timeline::open(&args.files, &config)?;
    if let Some(path) = &args.speakers {
        timeline.add_speakers(path, &config)?;
    }
    if args.config.is_some() {
        timeline.override_settings(&config);
    }
    let people = timeline.everybody()?;
    let columns = choose_columns(&people, &args.only)?;

    if let Some(path) = &args.plot {
        if !args.only.is_empty() {
            writeln!(
                io::stderr(),
                "note: --only chooses the columns of the CSV; a plot always shows the same"
            )?;
        }
        let mut plot = Plot::new(&people);
        play(&mut timeline, args, |t_s, engine| {
            plot.add(t_s, &engine.frames().of(&people));
            Ok(())
        })?;
        std::fs::write(path, plot.to_svg()?).with_context(|| format!("cannot write {}", path.display()))?;
    } else if args.clues {
        let mut out = BufWriter::new(io::stdout().lock());
        play(&mut timeline, args, |t_s, engine| write_clues(&mut out, t_s, engine))?;
        out.flush()?;
    } else {
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        table::write_header(&mut out, &columns)?;
        play(&mut timeline, args, |t_s, engine| {
            table::write_row(&mut out, t_s, &columns, &engine.frames().of(&people))
        })?;
        out.flush()?;
    }
    Ok(timeline.notes().iter().try_for_each(|note| writeln!(io::stderr(), "note: {note}"))?)
}

/// A row of JSON, with the first person's sources in the order of their numbers.
fn write_clues(out: &mut impl Write, t_s: f64, engine: &Engine) -> io::Result<()> {
    let sources: Vec<_> =
        engine.estimates(0).map(|e| (e.phase as u8, e.bpm, e.rate_chance, e.clues)).collect();
    writeln!(out, "{}", serde_json::json!([t_s, sources]))
}

/// In the order asked for.
fn choose_columns(people: &[Name], only: &[String]) -> anyhow::Result<Vec<Column>> {
    let (all, mut chosen) = (columns(people), Vec::new());
    for pattern in only.iter().map(|pattern| pattern.trim()).filter(|pattern| *pattern != "t_s") {
        if !all.iter().any(|column| column.matches(pattern)) {
            bail!("--only {pattern:?} matches no column; did you mean {}?", &Signal::nearest(pattern)[1..]);
        }
        let new: Vec<_> = all
            .iter()
            .filter(|column| column.matches(pattern) && !chosen.contains(*column))
            .cloned()
            .collect();
        chosen.extend(new);
    }
    Ok(if only.is_empty() { all } else { chosen })
}

/// Drives the engine as the daemon would, at full speed, and calls `row` on an even grid.
fn play(
    timeline: &mut Timeline,
    args: &AnalyzeArgs,
    mut row: impl FnMut(f64, &mut Engine) -> io::Result<()>,
) -> anyhow::Result<()> {
    let settings = timeline.settings.clone();
    let mut model = (settings.acoustic.model.clone(), load_weights(&settings.acoustic)?);
    let mut engine = Engine::new(&settings, &model.1, timeline.start_s);
    let mut next_row = ((engine.next_step_s() - ROUNDING_S) * args.hz).ceil() + 0.0;
    engine.set_recording(timeline.is_recording());
    let mut rows_before = |engine: &mut Engine, until_s: f64| -> io::Result<()> {
        while next_row / args.hz + ROUNDING_S < until_s {
            engine.advance(next_row / args.hz + ROUNDING_S);
            row(next_row / args.hz, engine)?;
            next_row += 1.0;
        }
        Ok(())
    };
    let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")?;
    let bar = ProgressBar::new(1000).with_style(style).with_finish(ProgressFinish::AndClear);
    let (mut last_s, mut shown_s) = (timeline.start_s, timeline.start_s);
    while let Some((t_s, entry)) = timeline.next_entry()? {
        rows_before(&mut engine, t_s)?;
        engine.advance(t_s);
        match entry {
            // A control that was refused live is refused again.
            Entry::Input(person, input) => engine.handle(t_s, person, &input).unwrap_or_default(),
            Entry::Settings(new) => {
                if new.acoustic.model != model.0 {
                    model = (new.acoustic.model.clone(), load_weights(&new.acoustic)?);
                }
                engine.apply_settings(&new, &model.1);
            }
        }
        last_s = t_s;
        if t_s - shown_s > PROGRESS_EVERY_S {
            shown_s = t_s;
            bar.set_position((timeline.progress() * 1000.0) as u64);
        }
    }
    Ok(rows_before(&mut engine, last_s + 2.0 * ROUNDING_S)?)
}
