//! Writes the patches into a folder, or where each host program looks for them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};

use super::FILES;
use crate::runtime::System;
use crate::runtime::files::{self, cure_for_writing};

/// In the settings folder. Its digests tell a file that an older breathd wrote, which may be replaced, from one that
/// the user changed.
const DIGESTS_FILE: &str = "installed-patches.json";

#[derive(Default, serde::Serialize)]
pub struct InstallReport {
    /// Sentences that say what went where.
    pub placed: Vec<String>,
    /// Files that differ from breathd's own, and were left alone.
    pub kept: Vec<String>,
    pub failed: Vec<String>,
}

/// The SHA-256 of each file that was written, by path.
type InstalledDigests = BTreeMap<String, String>;

fn digest(bytes: &[u8]) -> String {
    let digest = ring::digest::digest(&ring::digest::SHA256, bytes);
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

impl InstallReport {
    fn write(
        &mut self,
        path: &Path,
        bytes: &[u8],
        force: bool,
        digests: &mut InstalledDigests,
    ) -> anyhow::Result<()> {
        let (name, old) = (path.display().to_string(), fs::read(path).ok());
        if old.as_deref() != Some(bytes) {
            let is_ours = old.is_some_and(|old| digests.get(&name) == Some(&digest(&old)));
            if path.symlink_metadata().is_ok() && !is_ours && !force {
                self.kept.push(name);
                return Ok(());
            }
            files::replace_document(path, bytes)
                .map_err(|error| anyhow!("cannot write {name} ({error}); {}", cure_for_writing(&error)))?;
        }
        digests.insert(name, digest(bytes));
        Ok(())
    }
}

pub fn write_into(folder: &Path, force: bool) -> anyhow::Result<InstallReport> {
    let mut report = InstallReport::default();
    FILES.iter().try_for_each(|(name, bytes)| {
        report.write(&folder.join(name), bytes, force, &mut InstalledDigests::new())
    })?;
    let start = "Start with puredata/breathd-instrument.pd or max/breathd.instrument.maxpat. \
                 The presets for other tools are in config, and a sketch for browsers is in browser.";
    report.placed.push(format!("The patches are in {}. {start}", folder.display()));
    Ok(report)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum HostProgram {
    Max,
    Live,
    LiveWithoutLibrary,
    PureData,
    Plugdata,
    TouchDesigner,
}

impl HostProgram {
    fn description(self) -> &'static str {
        match self {
            Self::Max => "The Max package",
            Self::Live => "The Live device",
            Self::LiveWithoutLibrary => {
                "Live's User Library is not in its usual place, so drag the device into Live yourself. It"
            }
            Self::Plugdata => "The plugdata library",
            Self::PureData => "The Pure Data library",
            Self::TouchDesigner => "The TouchDesigner script",
        }
    }

    /// Where one of `FILES` goes within this host's folder, if it is this host's.
    fn path_within(self, name: &str) -> Option<PathBuf> {
        let (folder, file) = name.split_once('/')?;
        let inner = match (self, folder) {
            (Self::Live | Self::LiveWithoutLibrary, "max") if file.ends_with(".amxd") => "",
            (Self::Max, "max") if file.ends_with(".maxhelp") => "help",
            (Self::Max, "max") if file.contains("instrument") || file.contains("wind") => "extras",
            (Self::Max, "max") if file.ends_with(".maxpat") => "patchers",
            (Self::PureData | Self::Plugdata, "puredata") | (Self::TouchDesigner, "touchdesigner") => "",
            _ => return None,
        };
        Some(Path::new(inner).join(file))
    }
}

/// The folder of each host that can exist on this system. Pd searches the one that is chosen here without being
/// told to, unlike `Documents/Pd`.
fn folders(system: System, home: &Path, documents: &Path, app_data: &Path) -> Vec<(HostProgram, PathBuf)> {
    let below =
        |root: &Path, path: &str| path.split('/').fold(root.to_owned(), |parent, name| parent.join(name));
    let (ableton, pd) = match system {
        System::Mac => (home.join("Music"), below(home, "Library/Pd")),
        System::Windows => (documents.to_owned(), app_data.join("Pd")),
        System::Linux => (documents.to_owned(), below(home, ".local/lib/pd/extra")),
    };
    let mut found = vec![(HostProgram::PureData, pd.join("breathd"))];
    if documents.join("plugdata").is_dir() {
        found.push((HostProgram::Plugdata, below(documents, "plugdata/Externals/breathd")));
    }
    if matches!(system, System::Linux) {
        return found;
    }
    let mut versions: Vec<_> =
        ["Max 9", "Max 8"].into_iter().filter(|name| documents.join(name).is_dir()).collect();
    if versions.is_empty() {
        versions.push("Max 9");
    }
    for version in versions {
        found.push((HostProgram::Max, below(&documents.join(version), "Packages/breathd")));
    }
    // Live makes its User Library itself. If that is not here, it has been moved, and Live would not look here.
    let library = below(&ableton, "Ableton/User Library");
    found.push(match library.is_dir() {
        true => (HostProgram::Live, below(&library, "Presets/Audio Effects/Max Audio Effect")),
        false => (HostProgram::LiveWithoutLibrary, documents.join("breathd")),
    });
    found.push((HostProgram::TouchDesigner, below(documents, "Derivative/Palette/breathd")));
    found
}

fn package_info() -> String {
    let info = serde_json::json!({
        "name": "breathd",
        "displayname": "breathd",
        "version": env!("CARGO_PKG_VERSION"),
        "description": env!("CARGO_PKG_DESCRIPTION"),
        "homepatcher": "breathd.instrument.maxpat",
        "max_version_min": "8.0",
    });
    format!("{info:#}\n")
}

/// A host whose folder cannot be written does not keep the others from theirs.
pub fn install(force: bool) -> anyhow::Result<InstallReport> {
    let home =
        dirs::home_dir().context("this user has no home folder; give `breathd patches` a folder instead")?;
    let documents = dirs::document_dir().unwrap_or_else(|| home.join("Documents"));
    let digests_path = files::user_folder().map(|folder| folder.join(DIGESTS_FILE));
    let stored = digests_path.as_ref().and_then(|path| serde_json::from_slice(&fs::read(path).ok()?).ok());
    let (mut digests, mut report, info) =
        (stored.unwrap_or_default(), InstallReport::default(), package_info());
    for (host, folder) in folders(System::THIS, &home, &documents, &dirs::config_dir().unwrap_or_default()) {
        let own = FILES.iter().filter_map(|&(name, bytes)| Some((host.path_within(name)?, bytes)));
        let mut all =
            own.chain((host == HostProgram::Max).then(|| ("package-info.json".into(), info.as_bytes())));
        match all.try_for_each(|(place, bytes)| report.write(&folder.join(place), bytes, force, &mut digests))
        {
            Ok(()) => report.placed.push(format!("{} is in {}", host.description(), folder.display())),
            Err(error) => report.failed.push(error.to_string()),
        }
    }
    if !report.placed.is_empty() {
        report.placed.push("Start the host again if it is open. Any patch can now use [breathd].".into());
    }
    // If this fails, the next version only takes these files for the user's own, keeps them, and says so.
    if let Some(path) = digests_path {
        _ = files::replace_file(&path, serde_json::json!(digests).to_string().as_bytes());
    }
    Ok(report)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_version_is_replaced_and_a_changed_file_is_not() {
        let (folder, mut digests, mut report) =
            (tempfile::tempdir().unwrap(), InstalledDigests::new(), InstallReport::default());
        let paths = ["plain", "changed"].map(|name| folder.path().join(name));
        paths.iter().for_each(|path| report.write(path, b"1", false, &mut digests).unwrap());
        fs::write(&paths[1], "mine").unwrap();
        paths.iter().for_each(|path| report.write(path, b"2", false, &mut digests).unwrap());
        assert_eq!(report.kept, [paths[1].display().to_string()]);
        assert_eq!(paths.map(|path| fs::read_to_string(path).unwrap()), ["2", "mine"]);
    }

    #[test]
    fn every_file_has_one_host_and_every_installed_max_gets_the_package() {
        let documents = tempfile::tempdir().unwrap();
        let on = |system| folders(system, Path::new("home"), documents.path(), Path::new("roaming"));
        for (name, _) in
            FILES.iter().filter(|(name, _)| !name.starts_with("browser/") && !name.starts_with("config/"))
        {
            assert_eq!(
                on(System::Mac).iter().filter_map(|(host, _)| host.path_within(name)).count(),
                1,
                "{name}"
            );
        }
        fs::create_dir(documents.path().join("Max 8")).unwrap();
        assert_eq!(on(System::Windows)[0].1, Path::new("roaming/Pd/breathd"));
        assert_eq!(on(System::Windows)[1].1, documents.path().join("Max 8/Packages/breathd"));
    }

    #[test]
    fn no_folder_is_made_where_its_host_would_not_look() {
        let home = tempfile::tempdir().unwrap();
        let hosts = |system| {
            Vec::from_iter(
                folders(system, home.path(), home.path(), home.path()).into_iter().map(|(host, _)| host),
            )
        };
        assert_eq!(hosts(System::Linux), [HostProgram::PureData]);
        assert_eq!(hosts(System::Mac)[2], HostProgram::LiveWithoutLibrary);
        for folder in ["Music/Ableton/User Library", "plugdata"] {
            fs::create_dir_all(home.path().join(folder)).unwrap();
        }
        assert_eq!(
            hosts(System::Mac),
            [
                HostProgram::PureData,
                HostProgram::Plugdata,
                HostProgram::Max,
                HostProgram::Live,
                HostProgram::TouchDesigner
            ]
        );
    }
}
