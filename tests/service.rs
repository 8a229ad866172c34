//! `breathd service`, through the real binary, against a stand-in for systemctl.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

/// Logs its arguments, and fails if the verb is in the file `fail`.
const SYSTEMCTL: &str = r#"#!/bin/sh
echo "$*" >> "$HOME/calls"
read -r failing < "$HOME/fail"
[ "$2" != "$failing" ] || { echo "it went wrong" >&2; exit 1; }
"#;

struct Home(TempDir);

impl Home {
    fn new() -> Self {
        let home = Self(TempDir::with_prefix("Ana's 100% $HOME ").unwrap());
        fs::create_dir(home.path("bin")).unwrap();
        // The shell writes the script: a file that this process had open cannot be run while another
        // test is forking.
        let write = Command::new("sh")
            .args(["-c", r#"printf %s "$1" > "$0""#])
            .arg(home.path("script"))
            .arg(SYSTEMCTL)
            .status();
        assert!(write.unwrap().success());
        fs::set_permissions(home.path("script"), fs::Permissions::from_mode(0o755)).unwrap();
        symlink(home.path("script"), home.path("bin/systemctl")).unwrap();
        for empty in ["calls", "fail", "my show.toml"] {
            fs::write(home.path(empty), "").unwrap();
        }
        home
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn unit(&self) -> PathBuf {
        self.path("my config/systemd/user/breathd.service")
    }

    fn run(&self, arguments: &[&str]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_breathd"));
        command.arg("service").args(arguments).current_dir(self.0.path()).env_clear();
        command
            .env("HOME", self.0.path())
            .env("XDG_CONFIG_HOME", self.path("my config"))
            .env("PATH", self.path("bin"));
        command.output().unwrap()
    }

    fn succeeds(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn fails(&self, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        assert!(!output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// The calls since this was last asked.
    fn calls(&self) -> Vec<String> {
        let calls = fs::read_to_string(self.path("calls")).unwrap();
        fs::write(self.path("calls"), "").unwrap();
        calls.lines().map(|call| call.strip_prefix("--user ").unwrap().to_owned()).collect()
    }
}

fn verify(unit: &Path) -> Output {
    let command =
        Command::new("systemd-analyze").args(["verify", "--recursive-errors=no"]).arg(unit).output();
    command.expect("systemd-analyze is needed; it is in the package systemd")
}

#[test]
fn the_service_is_installed_asked_and_removed() {
    let home = Home::new();
    assert!(home.fails(&["status"]).contains("not installed"));

    home.succeeds(&["install", "--config", "my show.toml", "--", "--mic", "USB \"100%\" $1"]);
    assert_eq!(
        home.calls(),
        ["stop breathd.service", "daemon-reload", "enable breathd.service", "restart breathd.service"]
    );
    let config = home.path("my show.toml").display().to_string().replace('%', "%%").replace('$', "$$");
    let arguments = format!(r#" "run" "--config" "{config}" "--mic" "USB \"100%%\" $$1""#);
    let unit = fs::read_to_string(home.unit()).unwrap();
    assert!(unit.lines().any(|line| line.starts_with("ExecStart=") && line.ends_with(&arguments)), "{unit}");

    assert!(home.succeeds(&["status"]).contains("is running"));
    fs::write(home.path("fail"), "is-active\n").unwrap();
    assert!(home.fails(&["status"]).contains("installed but not running"));

    home.calls();
    home.succeeds(&["uninstall"]);
    assert_eq!(home.calls(), ["stop breathd.service", "disable breathd.service", "daemon-reload"]);
    assert!(!home.unit().exists());
    assert!(home.succeeds(&["uninstall"]).contains("nothing to remove"));
}

#[test]
fn systemd_accepts_the_unit() {
    let home = Home::new();
    home.succeeds(&["install", "--config", "my show.toml", "--", "--mic", "a\\b \"c\" %z ;"]);
    let unit = fs::read_to_string(home.unit()).unwrap();
    assert!(unit.contains("\nType=notify\n") && unit.contains("\nWatchdogSec="));
    // A copy, which can then be spoilt.
    let plain = TempDir::new().unwrap();
    let copy = plain.path().join("breathd.service");
    fs::write(&copy, &unit).unwrap();
    let output = verify(&copy);
    assert!(
        output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("breathd"),
        "{output:?}"
    );

    fs::write(&copy, unit.replace("WatchdogSec", "WatchdogSecs")).unwrap();
    assert!(!verify(&copy).status.success(), "the check must be able to fail");
}

#[test]
fn a_dry_run_shows_everything_and_changes_nothing() {
    let home = Home::new();
    let shown = home.succeeds(&["install", "--dry-run"]);
    assert!(shown.contains("ExecStart=") && shown.contains("systemctl --user enable breathd.service"));
    assert!(!home.path("my config").exists() && home.calls().is_empty());

    home.succeeds(&["install"]);
    assert!(shown.contains(&fs::read_to_string(home.unit()).unwrap()));
    home.calls();
    assert!(home.succeeds(&["uninstall", "--dry-run"]).contains("Would remove"));
    assert!(home.unit().exists() && home.calls().is_empty());
}

#[test]
fn nothing_is_installed_that_could_not_run() {
    let home = Home::new();
    home.fails(&["install", "--config", "missing.toml"]);
    home.fails(&["install", "--", "--no-such-flag"]);
    home.fails(&["install", "--", "--mic", "a\nExecStartPre=/bin/false"]);
    assert!(!home.unit().exists() && home.calls().is_empty());
}

#[test]
fn a_failing_or_missing_systemctl_is_explained() {
    let home = Home::new();
    fs::write(home.path("fail"), "restart\n").unwrap();
    let error = home.fails(&["install"]);
    assert!(error.contains("it went wrong") && error.contains("journalctl"), "{error}");

    fs::remove_file(home.path("bin/systemctl")).unwrap();
    assert!(home.fails(&["install"]).contains("cannot run systemctl"));
}
