//! The patches for Max, Live, Pd, TouchDesigner and browsers, and the presets for other tools.
//!
//! They are embedded at build time, and come out as a ZIP archive, as a folder, or installed where each host looks.

mod install;

use std::io::{self, Cursor, Write};

pub use install::{InstallReport, install, write_into};

macro_rules! files {
    ($($path:literal)*) => { &[$(($path, include_bytes!(concat!("../../", $path)))),*] };
}

pub const FILES: &[(&str, &[u8])] = files!(
    "max/breathd.bell~.maxpat" "max/breathd.flute~.maxpat" "max/breathd.voice~.maxpat" "max/breathd.wind.maxpat"
    "max/breathd.instrument.maxpat" "max/breathd.map.amxd" "max/breathd.maxhelp"
    "max/breathd.maxpat" "puredata/breathd-bell~.pd" "puredata/breathd-help.pd" "puredata/breathd-instrument.pd"
    "puredata/breathd-flute~.pd" "puredata/breathd-voice~.pd" "puredata/breathd-wind.pd" "puredata/breathd.pd"
    "touchdesigner/build_breathd.py"
    "browser/breathd.js" "browser/index.html" "browser/painting.js" "browser/sketch.js" "browser/sound.js"
    "browser/style.css"
    "config/qlab.toml" "config/qlcplus.toml" "config/qlcplus.qxw" "config/reaper.toml" "config/resolume.toml"
    "config/supercollider.scd" "config/supercollider.toml" "config/vrchat.toml" "config/wekinator.toml"
);

pub fn zipped() -> io::Result<Vec<u8>> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in FILES {
        archive.start_file(format!("breathd-patches/{path}"), zip::write::SimpleFileOptions::default())?;
        archive.write_all(bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}
