use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::analysis::plot::Plot;
use crate::analysis::{self, Player};
use crate::config::Config;
use crate::engine::signals::Signal;
use crate::engine::{Column, Engine, Name, columns};
use crate::input::timeline::{Detection, Timeline};
use crate::output::midi::shortage_of_channels;
use crate::recording::{self, table};
use crate::runtime::files::{cure_for_writing, replace_document, user_folder};
use crate::sense::within;

#[derive(clap::Args)]
pub struct AnalyzeArgs {
    /// A recording's folder, or one person's sound, acceleration, belt and RR files. --report also takes several
    /// recordings, or a folder of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Rows a second
    #[arg(long, value_name = "N", default_value_t = 50.0)]
    hz: f64,
    /// Only these columns, or all that begin so, such as breath/phase,heart
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    only: Vec<String>,
    /// Print a row for each breath, in place of the signals
    #[arg(long)]
    breaths: bool,
    /// Write a page with figures and plots for each person and each marked part, or by date for several recordings
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Write what `run --midi` would send, as a Standard MIDI File
    #[arg(long, value_name = "OUT.mid")]
    midi: Option<PathBuf>,
    /// Draw the signals with a summary into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    reading: super::flags::ReadFlags,
    /// The sound file's channel, from 1 [default: the one whose level varies most]
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// What the computer played meanwhile, to be taken out of the sound file
    #[arg(long, value_name = "FILE")]
    speakers: Option<PathBuf>,
    /// Settings for the detectors; they replace a recording's own
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the features of each source's confidence, for training/trust/calibrate.py
    #[arg(long, hide = true, alias = "clues")]
    trust_features: bool,
}

pub fn run(args: &AnalyzeArgs) -> anyhow::Result<()> {
    within("--hz", args.hz, 0.01..=1000.0).map_err(anyhow::Error::msg)?;
    // In `--plot a.wav b.wav`, the first input would be overwritten.
    for (flag, path, endings) in [
        ("--plot", &args.plot, &["svg"][..]),
        ("--report", &args.report, &["html", "htm"]),
        ("--midi", &args.midi, &["mid", "midi"]),
    ] {
        let fits = |path: &PathBuf| {
            path.extension().is_some_and(|own| endings.iter().any(|end| own.eq_ignore_ascii_case(end)))
        };
        ensure!(
            path.as_ref().is_none_or(fits),
            "{flag} takes the name of the file to write, ending in .{}",
            endings[0]
        );
        let mut inputs = args.files.iter().chain(&args.speakers).chain(&args.config);
        if let Some(input) = inputs.find(|input| path.as_ref().is_some_and(|path| is_same_file(path, input)))
        {
            bail!("{flag} would write over the input {}; give it another name", input.display());
        }
    }
    let mut config = args.config.as_deref().map(Config::load).transpose()?.unwrap_or_default();
    config.mic.channel = args.channel.or(config.mic.channel);
    let mut analysis_job = Analysis { args, config, notes: Vec::new() };
    if let Some(path) = &args.report
        && let Some(recordings) = recording::all_among(&args.files).filter(|all| all.len() > 1)
    {
        ensure!(
            args.plot.is_none() && args.midi.is_none() && args.speakers.is_none() && !args.breaths,
            "several recordings go with --report alone; give one at a time for --plot, --midi, --speakers and --breaths"
        );
        save(path, analysis_job.report_by_date(&recordings)?.as_bytes())?;
        return analysis_job.print_notes();
    }
    if let Some(path) = &args.plot {
        save(path, analysis_job.play(|player, _| draw(player, args.hz))?.as_bytes())?;
    }
    if let Some(path) = &args.report {
        save(
            path,
            analysis_job.play(|player, _| analysis::report(player, &title_of(&args.files)))?.as_bytes(),
        )?;
    }
    if let Some(path) = &args.midi {
        let (file, channels_note) = analysis_job.play(|player, config| {
            Ok((analysis::midi_file(player, config)?, shortage_of_channels(&config.midi, &player.people)))
        })?;
        analysis_job.notes.extend(channels_note);
        if let Some(own) = user_folder()
            .map(|folder| folder.join("breathd.toml"))
            .filter(|own| args.config.is_none() && own.exists())
        {
            analysis_job.notes.push(format!(
                "these are the default controllers; for your own map, add --config {}",
                own.display()
            ));
        }
        save(path, &file)?;
    }
    let writes_files = args.plot.is_some() || args.report.is_some() || args.midi.is_some();
    if args.breaths || !writes_files {
        analysis_job.play(|player, _| print(player, args))?;
    }
    if !args.only.is_empty() && (args.breaths || writes_files) {
        analysis_job
            .notes
            .push("--only chooses the columns of the table of signals, and changes nothing else".into());
    }
    analysis_job.print_notes()
}

struct Analysis<'a> {
    args: &'a AnalyzeArgs,
    config: Config,
    notes: Vec<String>,
}

impl Analysis<'_> {
    fn print_notes(&self) -> anyhow::Result<()> {
        Ok(self.notes.iter().try_for_each(|note| writeln!(io::stderr(), "note: {note}"))?)
    }

    fn detection(&self) -> Detection {
        let redetects = self.args.reading.redetect || self.args.trust_features;
        Detection { config_overrides_recording: self.args.config.is_some(), redetects }
    }

    fn report_by_date(&mut self, recordings: &[PathBuf]) -> anyhow::Result<String> {
        let (bar, detection) = (progress_bar(recordings.len() as u64)?, self.detection());
        let (page, notes) = analysis::progress_report(recordings, |path| {
            bar.inc(1);
            Player::of_recording(path, &self.config, detection)
        })?;
        self.notes = notes;
        Ok(page)
    }

    /// Goes through the files once.
    fn play<T>(&mut self, work: impl FnOnce(&mut Player, &Config) -> anyhow::Result<T>) -> anyhow::Result<T> {
        let detection = self.detection();
        let Self { args, config, notes } = self;
        let mut timeline = Timeline::open(&args.files, config, &args.reading.hints(&args.files)?)?;
        if let Some(path) = &args.speakers {
            timeline.add_speakers(path, config)?;
        }
        timeline.choose(detection, config)?;
        let bar = progress_bar(1000)?;
        let progress = Box::new(move |share| bar.set_position((share * 1000.0) as u64));
        let mut player = Player::new(timeline)?;
        player.progress = progress;
        let made = work(&mut player, config)?;
        let new: Vec<_> = player.notes().into_iter().filter(|note| !notes.contains(note)).collect();
        notes.extend(new);
        Ok(made)
    }
}

/// It is drawn only on a terminal.
fn progress_bar(steps: u64) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")?;
    Ok(ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

fn save(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    replace_document(path, bytes)
        .map_err(|error| anyhow!("cannot write {} ({error}); {}", path.display(), cure_for_writing(&error)))
}

fn title_of(files: &[PathBuf]) -> String {
    let names = files.iter().map(|path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy());
    names.collect::<Vec<_>>().join(", ")
}

fn draw(player: &mut Player, hz: f64) -> anyhow::Result<String> {
    let mut plot = Plot::new(&player.people, hz);
    player.play(hz, |t_s, frames, _| {
        plot.add(t_s, frames);
        Ok(())
    })?;
    Ok(plot.to_svg()?)
}

fn print(player: &mut Player, args: &AnalyzeArgs) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    if args.breaths {
        analysis::write_breaths(player, &mut out)?;
    } else if args.trust_features {
        player.play(args.hz, |t_s, _, engine| write_features(&mut out, t_s, engine))?;
    } else {
        let columns = choose_columns(&player.people, &args.only)?;
        table::write_header(&mut out, &columns)?;
        player
            .play(args.hz, |t_s, frames, _| table::write_row(&mut out, t_s, &columns, frames, table::FINE))?;
    }
    Ok(out.flush()?)
}

/// A row of JSON, with the first person's sources in the order of their numbers.
fn write_features(out: &mut impl Write, t_s: f64, engine: &Engine) -> io::Result<()> {
    let sources: Vec<_> =
        engine.estimates(0).map(|e| (e.phase as u8, e.bpm, e.rate_chance, e.trust_features)).collect();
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
