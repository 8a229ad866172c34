//! A LaunchAgent that runs the application, or else a copy of breathd inside a minimal app.
//!
//! macOS asks the user for the microphone, Bluetooth and the local network only on behalf of an app
//! that says why it wants them. A bare program under launchd is refused without a word.

use std::path::PathBuf;

use super::step::{Step, words};
use super::{Manager, Restart, ServiceJob, escaped, fill, is_in_application, plain_text};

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

    fn register(&self, job: &ServiceJob) -> anyhow::Result<Vec<Step>> {
        let (mut program, mut steps) = (PathBuf::from(&job.program), Vec::new());
        if !is_in_application(&program) {
            let copy = self.app().join("Contents/MacOS/breathd");
            steps = vec![
                Step::Copy(std::mem::replace(&mut program, copy.clone()), copy),
                Step::Write(self.app().join("Contents/Info.plist"), info()),
                Step::Run(words(&["codesign", "--force", "--sign", "-", &plain_text(self.app())?]), 1),
            ];
        }
        let agent = agent(&plain_text(&program)?, job, &plain_text(&self.home)?, &plain_text(self.log())?);
        steps.extend([Step::Write(self.definition(), agent), Step::Try(self.launchctl("enable"))]);
        Ok(steps)
    }

    fn unregister(&self) -> Vec<Step> {
        // The copy stays while it is the program that runs.
        let is_running = std::env::current_exe().is_ok_and(|program| program.starts_with(self.app()));
        [self.definition()].into_iter().chain((!is_running).then(|| self.app())).map(Step::Remove).collect()
    }

    fn start(&self) -> anyhow::Result<Step> {
        let (domain, definition) = (format!("gui/{}", self.user_id), plain_text(self.definition())?);
        Ok(Step::Run(words(&["launchctl", "bootstrap", &domain, &definition]), BOOTSTRAP_TRIES))
    }

    fn stop(&self) -> Step {
        Step::Try(self.launchctl("bootout"))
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
    let keep_alive = if job.restart == Restart::Always {
        "<true/>"
    } else {
        "<dict><key>SuccessfulExit</key><false/></dict>"
    };
    let values = [
        ("id", ID),
        ("keep_alive", keep_alive),
        ("command", &command.join("\n")),
        ("directory", &escaped(home)),
        ("log", &escaped(log)),
    ];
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
        let job = ServiceJob {
            program: "/opt/breathd".into(),
            arguments,
            directory: "/my <show>".into(),
            restart: Restart::Always,
        };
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
    fn the_application_is_started_where_it_lies_and_may_be_quit() {
        let program = "/Applications/breathd.app/Contents/MacOS/breathd";
        let job = ServiceJob {
            program: program.into(),
            arguments: words(&["run"]),
            directory: "/".into(),
            restart: Restart::AfterFailure,
        };
        let steps = Launchd { home: "/Users/ana".into(), user_id: "501".into() }.register(&job).unwrap();
        let [Step::Write(_, agent), Step::Try(_)] = &steps[..] else { panic!("{steps:?}") };
        assert!(agent.contains(program) && agent.contains("<key>SuccessfulExit</key><false/>"), "{agent}");
    }

    #[test]
    fn the_app_is_signed_once_it_is_whole_and_before_it_starts() {
        let shown: Vec<_> = steps().iter().map(Step::to_string).collect();
        let order = ["bootout gui/501/", "Would copy", "Info.plist", "codesign", "bootstrap gui/501 "]
            .map(|words| shown.iter().position(|step| step.contains(words)).unwrap());
        assert!(order.is_sorted(), "{shown:#?}");
    }
}
