//! The table of control addresses, and their meaning.

use serde::{Deserialize, Serialize};

use super::Name;
use crate::coach::PacerCommand;

/// Recordings store these, so their serialised names must stay readable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Control {
    Calibrate,
    Sync,
    Flip,
    Confirm,
    /// The phone page's form of `Confirm`. It names the way up of `/motion/wave`, so sending it twice does no harm.
    ConfirmMotion {
        is_upside_down: bool,
    },
    Reset,
    Pacer(PacerCommand),
}

/// A control message, understood.
#[derive(Clone, Debug, PartialEq)]
pub enum ControlMessage {
    /// For one person, or for everybody.
    Control(Option<Name>, Control),
    Record(bool),
    /// From the monitor: start a recording that keeps the sound, or one that does not.
    RecordWith {
        audio: bool,
        /// It ends when a routine next does.
        ends_with_routine: bool,
    },
    Mark(Name),
    /// From the monitor: send only this channel's MIDI message of this name, or all again.
    MidiSolo(Option<(u8, String)>),
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(untagged)]
pub enum Argument {
    #[default]
    None,
    Number(f32),
    Name(String),
}

enum Action {
    Button(Control),
    Record(bool),
    Mark,
    Named(fn(String) -> PacerCommand),
    Numbered(fn(f32) -> PacerCommand),
}

pub struct ControlSpec {
    pub address: &'static str,
    action: Action,
    pub meaning: &'static str,
}

const fn spec(address: &'static str, action: Action, meaning: &'static str) -> ControlSpec {
    ControlSpec { address, action, meaning }
}

const fn pacer_button(command: PacerCommand) -> Action {
    Action::Button(Control::Pacer(command))
}

pub static CONTROLS: [ControlSpec; 16] = [
    spec("/calibrate", Action::Button(Control::Calibrate), "Learn the room and the phone's position afresh"),
    spec("/sync", Action::Button(Control::Sync), "The next sound or movement is an exhale"),
    spec("/flip", Action::Button(Control::Flip), "Swap in and out"),
    spec("/confirm", Action::Button(Control::Confirm), "In and out are right as they are"),
    spec(
        "/reset",
        Action::Button(Control::Reset),
        "Forget all that was learnt, and stop the pacer; counters carry on",
    ),
    spec("/pacer/start", Action::Named(PacerCommand::Start), "Guide this technique, or run this routine"),
    spec(
        "/pacer/personal",
        Action::Named(PacerCommand::Personal),
        "Measure free breathing, then guide at that pace",
    ),
    spec("/pacer/stop", pacer_button(PacerCommand::Stop), "Stop guiding"),
    spec("/pacer/bpm", Action::Numbered(PacerCommand::Bpm), "Set the guide's rate"),
    spec("/pacer/glide", Action::Numbered(PacerCommand::Glide), "Glide to this rate"),
    spec(
        "/pacer/sweep",
        pacer_button(PacerCommand::Sweep),
        "Find the resonance rate; needs well-timed heartbeats",
    ),
    spec(
        "/pacer/resonance",
        pacer_button(PacerCommand::UseResonance),
        "Guide at the rate that the sweep found",
    ),
    spec("/pacer/minutes", Action::Numbered(PacerCommand::Minutes), "Guide for this long; 0 for no end"),
    spec("/mark", Action::Mark, "Put a marker with this name in the recording"),
    spec("/record/start", Action::Record(true), "Start a new recording"),
    spec("/record/stop", Action::Record(false), "End the recording"),
];

impl ControlSpec {
    /// What follows the address: `none`, `name` or `number`.
    pub fn argument(&self) -> &'static str {
        match self.action {
            Action::Button(_) | Action::Record(_) => "none",
            Action::Named(_) | Action::Mark => "name",
            Action::Numbered(_) => "number",
        }
    }

    pub fn is_personal(&self) -> bool {
        !matches!(self.action, Action::Record(_) | Action::Mark)
    }
}

impl ControlMessage {
    fn mark(name: &str) -> Self {
        Self::Mark(super::label_from(name))
    }

    /// `Ok(None)` is a button being released: hosts send 1 and then 0, and only the 1 counts.
    pub fn parse(address: &str, argument: Argument, people: &[Name]) -> Result<Option<Self>, String> {
        let address: String = address.chars().take(200).collect();
        let first = address.split('/').nth(1).unwrap_or_default();
        // Somebody may be called mark.
        let is_prefix = |name: &&Name| !name.is_empty() && ***name == *first && address != "/mark";
        let person = people.iter().find(is_prefix).cloned();
        let rest = &address[person.as_ref().and(address.find(first)).map_or(0, |at| at + first.len())..];
        let released = argument == Argument::Number(0.0);
        for spec in &CONTROLS {
            let Some(tail) = rest.strip_prefix(spec.address) else { continue };
            let control = match (&spec.action, tail.strip_prefix('/'), &argument) {
                // Hosts that send only numbers put the technique in the address.
                (Action::Named(_), Some(_), _) if released => return Ok(None),
                (Action::Named(command), Some(name), _) => Control::Pacer(command(name.to_owned())),
                (Action::Mark, Some(name), _) => return Ok((!released).then(|| Self::mark(name))),
                _ if !tail.is_empty() => continue,
                (Action::Button(_) | Action::Record(_) | Action::Mark, ..) if released => return Ok(None),
                (Action::Mark, _, Argument::Name(name)) => return Ok(Some(Self::mark(name))),
                (Action::Mark, _, Argument::Number(n)) => return Ok(Some(Self::mark(&n.to_string()))),
                (Action::Mark, ..) => return Ok(Some(Self::mark(""))),
                (Action::Record(on), ..) => return Ok(Some(Self::Record(*on))),
                (Action::Button(control), ..) => control.clone(),
                (Action::Named(command), _, Argument::Name(name)) => {
                    Control::Pacer(command(name.chars().take(200).collect()))
                }
                (Action::Numbered(command), _, Argument::Number(n)) if n.is_finite() => {
                    Control::Pacer(command(*n))
                }
                _ => return Err(format!("{} needs a {} after it", spec.address, spec.argument())),
            };
            return Ok(Some(Self::Control(person, control)));
        }
        let after_first = address.get(1 + first.len()..).unwrap_or_default();
        if person.is_none()
            && people.iter().any(|name| !name.is_empty())
            && CONTROLS.iter().any(|spec| spec.address == after_first)
        {
            return Err(format!("nobody is called {first:?}; the people are {}", people.join(", ")));
        }
        let nearest =
            CONTROLS.iter().map(|spec| spec.address).min_by_key(|known| strsim::levenshtein(known, rest));
        Err(format!("{address:?} is not a control; did you mean {}?", nearest.unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(address: &str, argument: Argument) -> Result<Option<ControlMessage>, String> {
        ControlMessage::parse(address, argument, &["ana".into(), "ben".into()])
    }

    #[test]
    fn a_prefix_aims_at_one_person_and_none_at_everybody() {
        assert_eq!(
            parse("/ben/flip", Argument::None),
            Ok(Some(ControlMessage::Control(Some("ben".into()), Control::Flip)))
        );
        assert_eq!(
            parse("/flip", Argument::Number(1.0)),
            Ok(Some(ControlMessage::Control(None, Control::Flip)))
        );
        assert!(parse("/eve/flip", Argument::None).unwrap_err().ends_with("the people are ana, ben"));
    }

    #[test]
    fn releasing_a_button_does_nothing() {
        for address in ["/flip", "/record/start", "/pacer/start/box"] {
            assert_eq!(parse(address, Argument::Number(0.0)), Ok(None));
        }
    }

    #[test]
    fn a_technique_is_an_argument_or_part_of_the_address() {
        let start =
            Ok(Some(ControlMessage::Control(None, Control::Pacer(PacerCommand::Start("box".into())))));
        assert_eq!(parse("/pacer/start", Argument::Name("box".into())), start);
        assert_eq!(parse("/pacer/start/box", Argument::Number(1.0)), start);
    }

    #[test]
    fn a_marker_is_text_even_beside_somebody_called_mark() {
        let parse =
            |address, argument| ControlMessage::parse(address, argument, &["mark".into()]).unwrap().unwrap();
        assert_eq!(
            parse("/mark", Argument::Name(" warm\nup ".into())),
            ControlMessage::Mark("warm up".into())
        );
        assert_eq!(parse("/mark", Argument::Number(2.0)), ControlMessage::Mark("2".into()));
        assert_eq!(
            parse("/mark/flip", Argument::None),
            ControlMessage::Control(Some("mark".into()), Control::Flip)
        );
    }

    #[test]
    fn mistakes_name_the_cure() {
        assert_eq!(
            parse("/pacer/bpm", Argument::Number(f32::NAN)),
            Err("/pacer/bpm needs a number after it".into())
        );
        assert!(parse("/callibrate", Argument::None).unwrap_err().contains("did you mean /calibrate?"));
        assert!(parse("/flipper", Argument::None).is_err());
        assert!(parse("é/ana/ü", Argument::None).is_err());
    }
}
