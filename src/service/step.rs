//! One change to the system, which can be printed instead of made.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{fmt, fs, thread};

use anyhow::{Context, anyhow, ensure};

const RETRY_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug, PartialEq)]
pub enum Step {
    Write(PathBuf, String),
    WriteUtf16(PathBuf, String),
    Copy(PathBuf, PathBuf),
    /// A file or a folder, which need not exist.
    Remove(PathBuf),
    /// Must succeed within this many tries.
    Run(Vec<String>, u32),
    /// Must succeed, and print these words.
    Expect(Vec<String>, &'static str),
    /// Fails harmlessly when there is nothing for it to do.
    Try(Vec<String>),
}

pub fn words(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| word.to_string()).collect()
}

impl Step {
    pub fn perform(&self) -> anyhow::Result<()> {
        match self {
            Self::Write(path, text) => replace(path, |draft| fs::write(draft, text)),
            Self::WriteUtf16(path, text) => {
                let bytes: Vec<u8> =
                    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
                replace(path, |draft| fs::write(draft, bytes))
            }
            Self::Copy(from, to) => replace(to, |draft| fs::copy(from, draft).map(drop)),
            Self::Remove(path) => {
                match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
                    Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                    outcome => outcome.with_context(|| format!("cannot remove {}", path.display())),
                }
            }
            Self::Run(command, tries) => {
                for _ in 1..*tries {
                    if output(command).is_ok() {
                        return Ok(());
                    }
                    thread::sleep(RETRY_PAUSE);
                }
                output(command).map(drop)
            }
            Self::Expect(command, words) => {
                ensure!(output(command)?.contains(words), "`{}` does not say \"{words}\"", command.join(" "));
                Ok(())
            }
            Self::Try(command) => {
                output(command).ok();
                Ok(())
            }
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Write(path, text) | Self::WriteUtf16(path, text) => {
                write!(formatter, "Would write {}:\n\n{text}", path.display())
            }
            Self::Copy(from, to) => write!(formatter, "Would copy {} to {}", from.display(), to.display()),
            Self::Remove(path) => write!(formatter, "Would remove {}", path.display()),
            Self::Run(command, _) | Self::Expect(command, _) | Self::Try(command) => {
                write!(formatter, "Would run: {}", command.join(" "))
            }
        }
    }
}

/// Runs a command, with no shell, and returns what it prints.
pub fn output(command: &[String]) -> anyhow::Result<String> {
    let (program, arguments) = command.split_first().context("no command to run")?;
    let output = Command::new(program).args(arguments).output().map_err(|error| {
        anyhow!("cannot run {program}: {error}; without it, add breathd to your desktop's login items")
    })?;
    let [printed, complaint] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    ensure!(
        output.status.success(),
        "`{}` says: {}",
        command.join(" "),
        format!("{printed}{complaint}").trim()
    );
    Ok(printed.into())
}

/// Writes beside the file and renames, so that a full disk leaves the old one whole.
fn replace(path: &Path, write: impl FnOnce(&Path) -> std::io::Result<()>) -> anyhow::Result<()> {
    let draft = path.with_extension("new");
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let outcome = folder.and_then(|()| write(&draft)).and_then(|()| fs::rename(&draft, path));
    outcome.with_context(|| {
        format!("cannot write {}; check the folder's permissions and free space", path.display())
    })
}
