//! A Windows scheduled task that starts at this user's login, which needs no administrator.

use std::path::PathBuf;

use anyhow::ensure;

use super::step::{Step, words};
use super::{Manager, Restart, ServiceJob, escaped, fill, plain_text};

const NAME: &str = "breathd";

pub struct Task {
    /// Where breathd keeps this user's files.
    pub folder: PathBuf,
    /// `DOMAIN\name`.
    pub user: String,
}

fn schtasks(verb: &str, more: &[&str]) -> Vec<String> {
    words(&[&["schtasks", verb, "/TN", NAME], more].concat())
}

impl Manager for Task {
    fn definition(&self) -> PathBuf {
        self.folder.join("task.xml")
    }

    fn register(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>> {
        let arguments: Vec<_> = job.arguments.iter().map(|argument| quoted(argument)).collect();
        let [program, arguments, directory] =
            [&job.program, &arguments.join(" "), &job.directory].map(|t| escaped(t));
        for text in [&program, &arguments, &directory] {
            ensure!(
                text.matches('%').count() < 2,
                "Windows would read a variable in {text}; rename it without %"
            );
        }
        let user = escaped(&self.user);
        // Windows cannot tell a crash from a Quit, so a task that may be quit is started only at login.
        let repeats = (job.restart == Restart::Always).to_string();
        let values = [
            ("user", &user),
            ("program", &program),
            ("arguments", &arguments),
            ("directory", &directory),
            ("repeats", &repeats),
        ];
        let xml = fill(
            include_str!("../../packaging/task.xml.in"),
            &values.map(|(key, text)| (key, text.as_str())),
        );
        Ok(vec![
            Step::WriteUtf16(self.definition(), xml),
            Step::Run(schtasks("/Create", &["/XML", &plain_text(self.definition())?, "/F"]), 1),
        ])
    }

    fn start(&self) -> anyhow::Result<Step> {
        Ok(Step::Run(schtasks("/Run", &[]), 1))
    }

    fn stop(&self) -> Step {
        Step::Try(schtasks("/End", &[]))
    }

    fn unregister(&self) -> Vec<Step> {
        vec![Step::Try(schtasks("/Delete", &["/F"])), Step::Remove(self.definition())]
    }

    fn probe(&self) -> Step {
        // schtasks would answer in the user's language.
        let state = format!("(Get-ScheduledTask -TaskName {NAME}).State");
        Step::Expect(words(&["powershell", "-NoProfile", "-Command", &state]), "Running")
    }

    fn where_to_look(&self) -> String {
        "its log is in its window, and Task Scheduler lists it as breathd".into()
    }

    fn after_install(&self) -> &'static str {
        "It runs in a window of its own. Minimise that window; if you close it, breathd starts again within a minute."
    }
}

/// As Windows programs split their command line: backslashes are doubled only before a quote.
fn quoted(argument: &str) -> String {
    let doubled = |part: &str| part.to_owned() + &part[part.trim_end_matches('\\').len()..];
    format!("\"{}\"", argument.split('"').map(doubled).collect::<Vec<_>>().join("\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(argument: &str) -> anyhow::Result<Vec<Step>> {
        let job = ServiceJob {
            program: r"C:\R&D\breathd.exe".into(),
            arguments: words(&["run", argument]),
            directory: r"C:\".into(),
            restart: Restart::Always,
        };
        Task { folder: "folder".into(), user: r"PC\ana".into() }.install(&job)
    }

    #[test]
    fn the_task_is_this_users_and_special_characters_stay_text() {
        let Step::WriteUtf16(_, xml) = &steps(r#"a "<b>" {user} C:\x\"#).unwrap()[1] else { panic!() };
        assert!(xml.contains(r#"<Arguments>"run" "a \"&lt;b&gt;\" {user} C:\x\\"</Arguments>"#), "{xml}");
        assert!(xml.contains(r"<Command>C:\R&amp;D\breathd.exe</Command>"));
        assert_eq!(xml.matches(r"<UserId>PC\ana</UserId>").count(), 2);
        assert!(
            xml.contains("<Repetition>") && xml.contains(">IgnoreNew<"),
            "a crash must be followed by one start"
        );
        assert!(steps("%PATH%").is_err());
    }
}
