//! Files and recordings at full speed, as tables, pictures, reports and MIDI files.

mod breaths;
mod midi_file;
mod player;
pub mod plot;
mod report;
mod visits;

pub use breaths::write_breaths;
pub use midi_file::midi_file;
pub use player::Player;
pub use report::report;

/// Such as `4:05` or `1:04:05`.
fn clock(seconds: f64) -> String {
    let (minutes, seconds) = (seconds.round() as u64 / 60, seconds.round() as u64 % 60);
    if minutes < 60 {
        format!("{minutes}:{seconds:02}")
    } else {
        format!("{}:{:02}:{seconds:02}", minutes / 60, minutes % 60)
    }
}

/// Round times along an axis of this length.
fn ticks_s(length_s: f64) -> impl Iterator<Item = f64> {
    let steps_s = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0, 7200.0];
    let step_s = steps_s.into_iter().find(|step_s| length_s / step_s < 14.0).unwrap_or(length_s / 10.0);
    (0..=(length_s / step_s) as u32).map(move |tick| f64::from(tick) * step_s)
}
