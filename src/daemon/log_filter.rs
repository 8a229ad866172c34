//! Decides what is worth a line in the log, so that it stays short through any fault.

use std::collections::BTreeMap;

use crate::breath::SourceState;
use crate::monitor::status::{Status, describe_loss};

/// A source must stay in a state this long to be mentioned; a fault of its device is mentioned at once.
const SETTLE_S: f64 = 2.0;
/// Each subject may have this many lines in a row, and earns another every `EARN_S`.
const BURST: f64 = 6.0;
const EARN_S: f64 = 60.0;
const REFUSALS_EVERY_S: f64 = 60.0;

#[derive(Debug, PartialEq)]
pub struct LogLine {
    pub is_problem: bool,
    pub text: String,
}

#[derive(Default)]
struct Subject {
    current: String,
    since_s: f64,
    logged: String,
    spent_until_s: f64,
    /// Changes that were not logged because of the rate limit.
    held_back: u32,
}

#[derive(Default)]
pub struct LogFilter {
    subjects: BTreeMap<String, Subject>,
    problems: Vec<String>,
    refused: BTreeMap<String, u64>,
    refusals_counted_s: f64,
}

impl LogFilter {
    pub fn read(&mut self, now_s: f64, status: &Status) -> Vec<LogLine> {
        let mut lines = Vec::new();
        for (label, source) in status.sources_in_use() {
            let is_urgent = source.fault && source.state == SourceState::Searching;
            let line = LogLine { is_problem: source.needs_mending, text: source.to_string() };
            lines.extend(self.mention(now_s, label, line, if is_urgent { 0.0 } else { SETTLE_S }));
        }
        let problems = status.other_problems();
        for label in std::mem::replace(&mut self.problems, problems.keys().cloned().collect()) {
            if !problems.contains_key(&label) {
                lines.extend(self.mention(
                    now_s,
                    label,
                    LogLine { is_problem: false, text: "fine again".into() },
                    0.0,
                ));
            }
        }
        for (label, text) in problems {
            lines.extend(self.mention(now_s, label, LogLine { is_problem: true, text }, 0.0));
        }
        if let Some(path) = status.recording.path.as_ref().filter(|_| status.recording.problem.is_none()) {
            let text = format!("{} {path}", if status.recording.active { "writing to" } else { "saved in" });
            lines.extend(self.mention(now_s, "recording".into(), LogLine { is_problem: false, text }, 0.0));
        }
        lines.extend(self.count_refusals(now_s, status));
        lines
    }

    fn mention(&mut self, now_s: f64, label: String, line: LogLine, settle_s: f64) -> Option<LogLine> {
        let subject = self.subjects.entry(label.clone()).or_default();
        let is_within_limit = subject.spent_until_s - now_s < (BURST - 1.0) * EARN_S + 1.0;
        if subject.current != line.text {
            (subject.current, subject.since_s) = (line.text.clone(), now_s);
            subject.held_back += u32::from(!is_within_limit);
        }
        if subject.logged == line.text || now_s - subject.since_s < settle_s || !is_within_limit {
            return None;
        }
        subject.spent_until_s = subject.spent_until_s.max(now_s) + EARN_S;
        let text = match std::mem::take(&mut subject.held_back) {
            0 | 1 => format!("{label}: {}", line.text),
            changes => format!("{label}: {} (after {changes} changes)", line.text),
        };
        subject.logged = line.text;
        Some(LogLine { text, ..line })
    }

    fn count_refusals(&mut self, now_s: f64, status: &Status) -> Option<LogLine> {
        if now_s - self.refusals_counted_s < REFUSALS_EVERY_S {
            return None;
        }
        self.refusals_counted_s = now_s;
        let before = std::mem::replace(&mut self.refused, status.refused.clone());
        let risen = self.refused.iter().filter_map(|(reason, count)| {
            let more = count - before.get(reason).unwrap_or(&0);
            (more > 0).then(|| describe_loss(reason, more))
        });
        let list = risen.collect::<Vec<_>>().join(", ");
        (!list.is_empty()).then(|| LogLine {
            is_problem: true,
            text: format!("refused or lost in the last minute: {list}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_over(seconds: u32, problem_at: impl Fn(u32) -> Option<String>) -> Vec<String> {
        let mut log_filter = LogFilter::default();
        let read = |tick| {
            log_filter.read(
                f64::from(tick) / 4.0,
                &Status { config_problem: problem_at(tick), ..Status::default() },
            )
        };
        (0..4 * seconds).flat_map(read).map(|line| line.text).collect()
    }

    #[test]
    fn a_lasting_fault_is_one_line_and_its_end_another() {
        let lines = lines_over(3600, |tick| (tick < 10_000).then(|| "broken".to_owned()));
        assert_eq!(lines, ["config: broken", "config: fine again"]);
    }

    #[test]
    fn a_loss_that_means_a_busy_computer_says_so() {
        let refused = [("frame_missed".into(), 3), ("malformed".into(), 2)].into();
        let lines = LogFilter::default().read(REFUSALS_EVERY_S, &Status { refused, ..Status::default() });
        assert!(
            lines[0].text.ends_with("frame_missed 3 (the computer was too busy), malformed 2"),
            "{lines:?}"
        );
    }

    #[test]
    fn ten_thousand_changes_are_a_line_a_minute_with_a_count() {
        let lines = lines_over(2500, |tick| Some(format!("error {tick}")));
        assert!((40..50).contains(&lines.len()), "{}", lines.len());
        assert!(lines[20].ends_with("changes)"), "{}", lines[20]);
    }
}
