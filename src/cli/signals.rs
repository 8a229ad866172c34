use std::io::{self, Write};

use serde_json::{Value, json};

use crate::engine::CONTROLS;
use crate::engine::signals::{Kind, Signal, Spec};

const MOST_USED: [Signal; 10] = {
    use Signal::*;
    [Wave, Volume, Phase, Bpm, Inhales, Exhales, Trusted, Present, BlowStrength, HeartBpm]
};

#[derive(clap::Args)]
pub struct SignalsArgs {
    /// List the addresses that breathd accepts instead
    #[arg(long)]
    controls: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print a Markdown table
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
}

pub fn run(args: &SignalsArgs) -> anyhow::Result<()> {
    let specs = Signal::ALL.iter().map(|signal| signal.spec());
    let (column_titles, rows, data): (&[&str], Vec<Vec<String>>, Vec<Value>) = if args.controls {
        let rows = CONTROLS.iter().map(|c| [c.address, c.argument(), c.meaning].map(String::from).into());
        let data = CONTROLS
            .iter()
            .map(|c| json!({"address": c.address, "argument": c.argument(), "meaning": c.meaning}));
        (&["Address", "Argument", "Meaning"], rows.collect(), data.collect())
    } else {
        (
            &["Address", "Type", "Range", "Meaning"],
            specs.clone().map(row_of).collect(),
            specs.map(|s| json!(s)).collect(),
        )
    };
    let out = &mut io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", Value::from(data))?;
    } else if args.markdown {
        writeln!(out, "| {} |\n|{}", column_titles.join(" | "), "---|".repeat(column_titles.len()))?;
        rows.iter().try_for_each(|row| writeln!(out, "| `{}` | {} |", row[0], row[1..].join(" | ")))?;
    } else {
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let sections = if args.controls { vec![("", rows.clone())] } else { sections() };
        for (title, rows) in sections {
            if !title.is_empty() {
                writeln!(out, "\n{title}:")?;
            }
            for row in rows {
                let cells: Vec<_> = row
                    .iter()
                    .enumerate()
                    .map(|(column, cell)| format!("{cell:<0$}", width(column)))
                    .collect();
                writeln!(out, "{}", cells.join("  ").trim_end())?;
            }
        }
    }
    Ok(())
}

/// The usual addresses, and then the others under their branches.
fn sections() -> Vec<(&'static str, Vec<Vec<String>>)> {
    let mut sections =
        vec![("Most patches need only these", MOST_USED.map(|signal| row_of(signal.spec())).to_vec())];
    for spec in Signal::ALL.iter().filter(|signal| !MOST_USED.contains(signal)).map(|signal| signal.spec()) {
        let branch = spec.address.split('/').nth(1).unwrap_or_default();
        match sections.iter_mut().find(|(title, _)| *title == branch) {
            Some((_, rows)) => rows.push(row_of(spec)),
            None => sections.push((branch, vec![row_of(spec)])),
        }
    }
    sections
}

fn row_of(spec: &Spec) -> Vec<String> {
    let range = match spec.kind {
        Kind::Counter => "counter".to_owned(),
        Kind::Name => "text".to_owned(),
        Kind::Float | Kind::Int => {
            format!("{} to {} {}", spec.min, spec.max, spec.unit).trim_end().to_owned()
        }
    };
    vec![spec.address.into(), spec.kind.osc_tag().into(), range, spec.meaning.into()]
}
