//! A systemd user unit. A system unit could not reach the user's sound server.

use std::path::PathBuf;

use anyhow::ensure;

use super::step::{Step, words};
use super::{Manager, Restart, ServiceJob, fill};

const UNIT: &str = "breathd.service";

pub struct Systemd {
    /// The user's configuration folder.
    pub config: PathBuf,
}

impl Manager for Systemd {
    fn definition(&self) -> PathBuf {
        self.config.join("systemd/user").join(UNIT)
    }

    fn register(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>> {
        Ok(vec![
            Step::Write(self.definition(), unit(job)?),
            Step::Run(systemctl(&["daemon-reload"]), 1),
            Step::Run(systemctl(&["enable", UNIT]), 1),
        ])
    }

    fn unregister(&self) -> Vec<Step> {
        vec![
            Step::Run(systemctl(&["disable", UNIT]), 1),
            Step::Remove(self.definition()),
            Step::Try(systemctl(&["daemon-reload"])),
        ]
    }

    fn start(&self) -> anyhow::Result<Step> {
        Ok(Step::Run(systemctl(&["restart", UNIT]), 1))
    }

    fn stop(&self) -> Step {
        Step::Try(systemctl(&["stop", UNIT]))
    }

    /// The Debian package's own unit may have been enabled by hand.
    fn is_registered(&self) -> bool {
        self.definition().exists()
            || self.definition().with_file_name("default.target.wants").join(UNIT).exists()
    }

    fn probe(&self) -> Step {
        Step::Run(systemctl(&["is-active", UNIT]), 1)
    }

    fn where_to_look(&self) -> String {
        "for its log, run `journalctl --user -u breathd`".into()
    }

    fn after_install(&self) -> &'static str {
        "To have it start with the computer, before anyone logs in, run `loginctl enable-linger`."
    }
}

fn systemctl(arguments: &[&str]) -> Vec<String> {
    words(&[&["systemctl", "--user"], arguments].concat())
}

fn unit(job: &ServiceJob) -> anyhow::Result<String> {
    // Variables are expanded in the arguments only, and so only there is a dollar doubled.
    let arguments = job.arguments.iter().map(|argument| quoted(&argument.replace('$', "$$")));
    // systemd refuses these in a program's path however they are escaped, so `env` starts such a one.
    let program = if job.program.contains(['"', '\'', '\\']) {
        ensure!(
            !job.program.contains('='),
            "systemd cannot start {}; move it to a plainer folder",
            job.program
        );
        format!("/usr/bin/env {}", quoted(&job.program.replace('$', "$$")))
    } else {
        quoted(&job.program)
    };
    let command = [program].into_iter().chain(arguments).collect::<Vec<_>>().join(" ");
    // This setting takes no quotes. The closing slash keeps a last space or backslash in the name.
    let directory = format!("{}/", job.directory.trim_end_matches('/').replace('%', "%%"));
    let template = include_str!("../../packaging/breathd.service.in");
    let restart = if job.restart == Restart::Always { "always" } else { "on-failure" };
    Ok(fill(template, &[("command", &command), ("directory", &directory), ("restart", restart)]))
}

fn quoted(word: &str) -> String {
    format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit_for(program: &str, argument: &str, directory: &str) -> String {
        let arguments = words(&["run", argument]);
        unit(&ServiceJob {
            program: program.into(),
            arguments,
            directory: directory.into(),
            restart: Restart::Always,
        })
        .unwrap()
    }

    #[test]
    fn special_characters_stay_text() {
        let text = unit_for("/a b/100%/$x/breathd", r#"%h $HOME "q" \n ; {directory}"#, "/my %h show\\");
        let command = r#"ExecStart="/a b/100%%/$x/breathd" "run" "%%h $$HOME \"q\" \\n ; {directory}""#;
        assert!(text.lines().any(|line| line == command), "{text}");
        assert!(text.lines().any(|line| line == r"WorkingDirectory=-/my %%h show\/"), "{text}");
    }

    #[test]
    fn a_program_with_a_quote_in_its_path_starts_through_env() {
        let text = unit_for("/Ana's $/breathd", "x", "/");
        assert!(text.contains(r#"ExecStart=/usr/bin/env "/Ana's $$/breathd" "run" "x""#), "{text}");
    }
}
