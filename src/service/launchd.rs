//! A LaunchAgent that runs a copy of breathd inside a minimal app.
//!
//! macOS asks the user for the microphone, Bluetooth and the local network only on behalf of an app
//! that says why it wants them. A bare program under launchd is refused without a word.

use std::path::PathBuf;

use super::step::{Step, words};
use super::{Manager, ServiceJob, escaped, fill, plain_text};

const ID: &str = "org.breathd.daemon";
/// `bootstrap` fails while the job that `bootout` stopped is still leaving.
const BOOTSTRAP_TRIES: u32 = 6;

pub struct Launchd {
    pub home: PathBuf,
    pub user_id: String,
}

impl Launchd {
    fn app(&self) -> PathBuf {
        self.home.join("Library/Application Support/breathd/breathd.app")
    }

    fn log(&self) -> PathBuf {
        self.home.join("Library/Logs/breathd.log")
    }

    fn launchctl(&self, verb: &str) -> Vec<String> {
        words(&["launchctl", verb, &format!("gui/{}/{ID}", self.user_id)])
    }
}

impl Manager for Launchd {
    fn definition(&self) -> PathBuf {
        self.home.join(format!("Library/LaunchAgents/{ID}.plist"))
    }

    fn install(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>> {
        let program = self.app().join("Contents/MacOS/breathd");
        let agent = agent(&plain_text(&program)?, job, &plain_text(&self.home)?, &plain_text(self.log())?);
        let domain = format!("gui/{}", self.user_id);
        Ok(vec![
            Step::Try(self.launchctl("bootout")),
            Step::Copy(job.program.clone().into(), program),
            Step::Write(self.app().join("Contents/Info.plist"), info()),
            Step::Run(words(&["codesign", "--force", "--sign", "-", &plain_text(self.app())?]), 1),
            Step::Write(self.definition(), agent),
            Step::Try(self.launchctl("enable")),
            Step::Run(
                words(&["launchctl", "bootstrap", &domain, &plain_text(self.definition())?]),
                BOOTSTRAP_TRIES,
            ),
        ])
    }

    fn uninstall(&self) -> Vec<Step> {
        vec![Step::Try(self.launchctl("bootout")), Step::Remove(self.definition()), Step::Remove(self.app())]
    }

    fn probe(&self) -> Step {
        Step::Expect(self.launchctl("print"), "state = running")
    }

    fn where_to_look(&self) -> String {
        format!("its log is {}", self.log().display())
    }

    fn after_install(&self) -> &'static str {
        "Allow the microphone, Bluetooth and the local network when macOS asks. The service runs a copy of \
         breathd, so install it again after each update."
    }
}

/// The arguments with their paths made absolute.
fn anchored(job: &ServiceJob) -> impl Iterator<Item = String> {
    let takes_path = |flag: &str| ["--config", "--record"].contains(&flag);
    let whole = |path: &str| {
        if path.starts_with('/') { path.to_owned() } else { format!("{}/{path}", job.directory) }
    };
    job.arguments.iter().enumerate().map(move |(index, word)| match word.split_once('=') {
        _ if index > 0 && takes_path(&job.arguments[index - 1]) => whole(word),
        Some((flag, path)) if takes_path(flag) => format!("{flag}={}", whole(path)),
        _ => word.clone(),
    })
}

/// It works in the home folder, since launchd may not enter Downloads or Documents and would never start it.
fn agent(program: &str, job: &ServiceJob, home: &str, log: &str) -> String {
    let words = [program.to_owned()].into_iter().chain(anchored(job));
    let command: Vec<_> = words.map(|word| format!("    <string>{}</string>", escaped(&word))).collect();
    let values =
        [("id", ID), ("command", &command.join("\n")), ("directory", &escaped(home)), ("log", &escaped(log))];
    fill(include_str!("../../packaging/agent.plist.in"), &values)
}

fn info() -> String {
    fill(include_str!("../../packaging/Info.plist.in"), &[("id", ID), ("version", env!("CARGO_PKG_VERSION"))])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps() -> Vec<Step> {
        let arguments = words(&["run", "--mic", "R&D </string> {log}", "--config", "a.toml", "--record=/b"]);
        let job = ServiceJob { program: "/opt/breathd".into(), arguments, directory: "/my <show>".into() };
        Launchd { home: "/Users/Ana Lee".into(), user_id: "501".into() }.install(&job).unwrap()
    }

    fn written(name: &str) -> String {
        let text = steps().into_iter().find_map(|step| match step {
            Step::Write(path, text) if path.ends_with(name) => Some(text),
            _ => None,
        });
        text.unwrap()
    }

    #[test]
    fn the_app_says_why_it_wants_each_permission() {
        let info = written("breathd.app/Contents/Info.plist");
        for key in ["Microphone", "BluetoothAlways", "LocalNetwork"] {
            assert!(
                info.contains(&format!("<key>NS{key}UsageDescription</key>\n  <string>breathd ")),
                "{key}"
            );
        }
        assert!(info.contains(&format!("<string>{ID}</string>")) && !info.contains('{'));
    }

    #[test]
    fn the_agent_runs_the_copy_in_the_app_and_keeps_arguments_as_text() {
        let agent = written("LaunchAgents/org.breathd.daemon.plist").replace('\\', "/");
        let program = "/Users/Ana Lee/Library/Application Support/breathd/breathd.app/Contents/MacOS/breathd";
        assert!(
            agent.contains(&format!("<array>\n    <string>{program}</string>\n    <string>run</string>"))
        );
        assert!(agent.contains("<string>R&amp;D &lt;/string&gt; {log}</string>"));
        assert!(agent.contains("<string>/my &lt;show&gt;/a.toml</string>\n    <string>--record=/b</string>"));
        assert!(agent.contains("<key>WorkingDirectory</key>\n  <string>/Users/Ana Lee</string>"));
        assert!(agent.contains("<key>ProcessType</key>\n  <string>Interactive</string>"));
    }

    #[test]
    fn the_app_is_signed_once_it_is_whole_and_before_it_starts() {
        let shown: Vec<_> = steps().iter().map(Step::to_string).collect();
        let order = ["bootout gui/501/", "Would copy", "Info.plist", "codesign", "bootstrap gui/501 "]
            .map(|words| shown.iter().position(|step| step.contains(words)).unwrap());
        assert!(order.is_sorted(), "{shown:#?}");
    }
}
