//! Files or recordings in; tables, plots, reports and MIDI files out.
//!
//! `Player` drives the engine at full speed, or reads back what a recording sent, and gives frames on an even grid. Each
//! document folds those as a stream, so memory stays flat. Pages and pictures are rendered from `templates/`.

mod breaths;
mod chart;
mod midi_file;
mod player;
pub mod plot;
mod report;
mod series;
mod visits;

pub use breaths::write_breaths;
pub use midi_file::midi_file;
pub use player::Player;
pub use report::{progress_report, report};

/// Such as `4:05` or `1:04:05`.
fn clock(seconds: f64) -> String {
    let (minutes, seconds) = (seconds.round() as u64 / 60, seconds.round() as u64 % 60);
    if minutes < 60 {
        format!("{minutes}:{seconds:02}")
    } else {
        format!("{}:{:02}:{seconds:02}", minutes / 60, minutes % 60)
    }
}
