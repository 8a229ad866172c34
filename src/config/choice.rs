//! Writes a choice from the monitor into the config file, and leaves the rest of the file as the user wrote it.

use std::path::Path;

use anyhow::{Context, anyhow};
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, TableLike, Value, table};

use super::Config;
use super::load::read_text;
use crate::coach::Routine;
use crate::engine::Name;
use crate::runtime::files::{cure_for_writing, replace_file};

macro_rules! presets {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("../../config/", $name, ".toml")))),*] };
}
const PRESETS: &[(&str, &str)] =
    presets!("qlab" "qlcplus" "reaper" "resolume" "supercollider" "vrchat" "wekinator");

#[derive(Debug, serde::Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Choice {
    Mic {
        device: String,
        channel: Option<usize>,
        /// Whoever has that channel gets the chooser's.
        #[serde(default)]
        swap: bool,
    },
    Speakers(String),
    Strap(String),
    Midi(String),
    Guests(u8),
    /// Replaces the user's routine of that name, if there is one.
    Routine(Routine),
    #[serde(rename = "delete_routine")]
    DeleteRoutine(String),
    /// Adds the targets of a shipped preset, such as `qlab`.
    Preset(String),
    /// Only makes sure that there is a config, so that the first steps are not offered again.
    Nothing,
}

/// Each choice has its person, who is empty if the config names nobody. Choices that would spoil the config change
/// nothing.
pub fn remember(path: &Path, choices: Vec<(Name, Choice)>) -> anyhow::Result<()> {
    let old = if path.exists() { read_text(path)? } else { String::new() };
    Config::parse(&old, path)?;
    let new =
        choices.into_iter().try_fold(old, |text, (person, choice)| with_choice(&text, &person, choice))?;
    // The line would be that of a file which is never written.
    Config::parse(&new, path).map_err(|error| anyhow!("{}", error.problem))?;
    replace_file(path, new.as_bytes())
        .map_err(|error| anyhow!("cannot write {} ({error}); {}", path.display(), cure_for_writing(&error)))
}

fn with_choice(text: &str, person: &str, choice: Choice) -> anyhow::Result<String> {
    let mut document: DocumentMut = text.parse()?;
    edit(&mut document, person, choice)?;
    let new = document.to_string().replace("\r\n", "\n");
    Ok(if text.contains("\r\n") { new.replace('\n', "\r\n") } else { new })
}

fn edit(document: &mut DocumentMut, person: &str, choice: Choice) -> anyhow::Result<()> {
    let (section, common_key, own_key, value, channel) = match choice {
        Choice::Nothing => return Ok(()),
        Choice::Routine(routine) => return set_routine(document, &routine.name, Some(&routine)),
        Choice::DeleteRoutine(name) => return set_routine(document, &name, None),
        Choice::Preset(name) => return add_preset(document, &name),
        Choice::Mic { device, channel, .. } => ("mic", "device", Some("mic"), device.into(), Some(channel)),
        Choice::Speakers(device) => ("speakers", "device", None, device.into(), None),
        Choice::Strap(device) => ("strap", "device", Some("strap"), device.into(), None),
        Choice::Midi(port) => ("midi", "port", None, port.into(), None),
        Choice::Guests(seats) => ("phone", "guests", None, i64::from(seats).into(), None),
    };
    let (block, key) = match own_key.filter(|_| !person.is_empty()) {
        Some(key) => (block_of(document, person), key),
        None => (document.entry(section).or_insert_with(table).as_table_like_mut(), common_key),
    };
    let block =
        block.with_context(|| format!("the config has nobody called {person:?}; reload this page"))?;
    set(block, key, value);
    match channel {
        Some(Some(channel)) => set(block, "channel", i64::try_from(channel)?.into()),
        // Without a channel of their own, a person would get whoever is loudest on a shared interface.
        Some(None) if person.is_empty() => remove(block, "channel", key),
        _ => {}
    }
    Ok(())
}

/// The `[[section.key]]` blocks, which the file may also have written inline, or not at all.
fn blocks<'a>(
    document: &'a mut DocumentMut,
    section: &str,
    key: &str,
) -> anyhow::Result<&'a mut ArrayOfTables> {
    let mut implicit = Table::new();
    implicit.set_implicit(true);
    let parent = document.entry(section).or_insert(implicit.into());
    *parent = std::mem::take(parent).into_table().map_or_else(|other| other, Item::Table);
    let item =
        parent.as_table_mut().context("the config has changed; try again")?.entry(key).or_insert(Item::None);
    *item = Item::ArrayOfTables(
        std::mem::take(item).into_array_of_tables().unwrap_or_else(|_| ArrayOfTables::new()),
    );
    item.as_array_of_tables_mut().context("the config has changed; try again")
}

fn set_routine(document: &mut DocumentMut, name: &str, routine: Option<&Routine>) -> anyhow::Result<()> {
    let routines = blocks(document, "coach", "routines")?;
    let has_name = |block: &Table| {
        block.get("name").and_then(Item::as_str).is_some_and(|own| own.eq_ignore_ascii_case(name))
    };
    let Some(routine) = routine else {
        routines.retain(|block| !has_name(block));
        return Ok(());
    };
    let mut steps = toml::Value::try_from(&routine.steps)?.to_string().parse::<Value>()?;
    if let Some(steps) = steps.as_array_mut() {
        steps.iter_mut().for_each(|step| step.decor_mut().set_prefix("\n    "));
        steps.set_trailing("\n");
    }
    if !routines.iter().any(has_name) {
        routines.push(Table::from_iter([("name", name)]));
    }
    routines.iter_mut().filter(|block| has_name(block)).for_each(|block| set(block, "steps", steps.clone()));
    Ok(())
}

/// The targets that the config has stay, and so do the usual ones if it has none.
fn add_preset(document: &mut DocumentMut, name: &str) -> anyhow::Result<()> {
    let (_, preset) = PRESETS
        .iter()
        .find(|(own, _)| *own == name)
        .with_context(|| format!("there is no preset {name:?}"))?;
    let has_targets = document.get("osc").is_some_and(|osc| osc.get("target").is_some());
    let targets = blocks(document, "osc", "target")?;
    if !has_targets {
        let usual = Config::default().osc.target.into_iter();
        targets.extend(usual.map(|target| Table::from_iter([("address", target.address)])));
    }
    for new in blocks(&mut preset.parse()?, "osc", "target")?.iter() {
        let address = |block: &Table| block.get("address").and_then(Item::as_str).map(String::from);
        if !targets.iter().any(|old| address(old) == address(new)) {
            // As one inline table it has no place of its own in the file, and keeps its mappings with it.
            targets.push(new.clone().into_inline_table().into_table());
        }
    }
    Ok(())
}

fn block_of<'a>(document: &'a mut DocumentMut, person: &str) -> Option<&'a mut dyn TableLike> {
    let blocks = document.get_mut("person")?;
    let mut names =
        (0..).map_while(|index| blocks.get(index)).map(|block| block.get("name").and_then(Item::as_str));
    let index = names.position(|name| name == Some(person))?;
    blocks.get_mut(index)?.as_table_like_mut()
}

fn set(block: &mut dyn TableLike, key: &str, mut value: Value) {
    match block.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => _ = block.insert(key, value.into()),
    }
}

/// The key's comments move above `heir`.
fn remove(block: &mut dyn TableLike, key: &str, heir: &str) {
    let text =
        |raw: Option<&toml_edit::RawString>| raw.and_then(|raw| raw.as_str()).unwrap_or_default().to_owned();
    let above = block.key(key).map(|key| text(key.leaf_decor().prefix()));
    let beside = block.remove(key).and_then(|item| Some(text(item.as_value()?.decor().suffix())));
    let comments = above.into_iter().chain(beside).filter(|text| text.contains('#'));
    let comments: String = comments.map(|text| format!("{}\n", text.trim())).collect();
    if let Some(mut heir) = block.key_mut(heir).filter(|_| !comments.is_empty()) {
        let own = text(heir.leaf_decor().prefix());
        heir.leaf_decor_mut().set_prefix(comments + &own);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mic(device: &str, channel: Option<usize>) -> Choice {
        Choice::Mic { device: device.into(), channel, swap: false }
    }

    #[test]
    fn comments_and_line_ends_stay() {
        let text = "# Show\r\n[mic]\r\ndevice = 'a' # left\r\n# ana's\r\nchannel = 2 # XLR\r\n";
        let moved = with_choice(text, "", mic("b", Some(3))).unwrap();
        assert_eq!(moved, text.replace("'a'", "\"b\"").replace('2', "3"));
        let without = with_choice(text, "", mic("b", None)).unwrap();
        assert_eq!(without, "# Show\r\n[mic]\r\n# ana's\r\n# XLR\r\ndevice = \"b\" # left\r\n");
    }

    #[test]
    fn a_routine_is_saved_replaced_and_deleted_however_the_config_is_written() {
        let routine = |minutes| -> Routine {
            toml::from_str(&format!(
                "name = 'mine'\nsteps = [{{technique = 'free', minutes = {minutes}}}, {{technique = 'rest'}}]"
            ))
            .unwrap()
        };
        let other = "{name = 'old', steps = [{technique = 'hold'}]}";
        let long = "[[coach.routines]]\nname = 'mine'\n[[coach.routines.steps]]\ntechnique = 'hold'\n";
        for text in
            ["", "# Mine\n[coach]\nglide_s = 9\n[mic]\n", &format!("coach = {{routines = [{other}]}}"), long]
        {
            let routines = |text: &str| Config::parse(text, Path::new("a.toml")).unwrap().coach.routines;
            let others: Vec<_> = routines(text).into_iter().filter(|own| own.name != "mine").collect();
            let saved = [0.1, 2.5].iter().fold(text.to_owned(), |text, &minutes| {
                with_choice(&text, "", Choice::Routine(routine(minutes))).unwrap()
            });
            assert_eq!(routines(&saved), [others.clone(), vec![routine(2.5)]].concat(), "{saved}");
            assert_eq!(
                routines(&with_choice(&saved, "", Choice::DeleteRoutine("mine".into())).unwrap()),
                others
            );
        }
    }

    #[test]
    fn a_preset_is_added_once_beside_the_targets_that_there_are() {
        let targets = |text: &str| Config::parse(text, Path::new("a.toml")).unwrap().osc.target;
        for (name, preset) in PRESETS {
            for text in [
                "",
                "[[osc.target]]\naddress = '127.0.0.1:1'\n[[osc.target.map]]\nfrom = '/breath/wave'\nto = '/a'\n[mic]\n",
            ] {
                let add = |text: &str| with_choice(text, "", Choice::Preset(name.to_string())).unwrap();
                assert_eq!(
                    targets(&add(&add(text))),
                    [targets(text), targets(preset)].concat(),
                    "{}",
                    add(text)
                );
            }
        }
    }

    #[test]
    fn a_named_person_keeps_their_channel_on_another_device() {
        let text = "[[person]]\nname = 'ana'\nchannel = 2\n";
        assert_eq!(with_choice(text, "ana", mic("b", None)).unwrap(), format!("{text}mic = \"b\"\n"));
    }

    #[test]
    fn a_choice_goes_to_its_person_as_text_and_a_bad_one_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let (path, odd) = (folder.path().join("a.toml"), "\"x\"\n[record] \\");
        for people in [
            "[[person]]\nname = 'ana'\n[[person]]\nname = 'ben'\n",
            "person = [{name = 'ana'}, {name = 'ben'}]",
        ] {
            std::fs::write(&path, people).unwrap();
            let remember = |path, person: &str, choice| remember(path, vec![(person.into(), choice)]);
            remember(&path, "ben", mic(odd, Some(2))).unwrap();
            assert!(
                remember(&path, "ana", mic(odd, Some(2))).is_err()
                    && remember(&path, "cy", mic("a", None)).is_err()
            );
            let mics: Vec<_> =
                Config::load(&path).unwrap().bindings().into_iter().map(|binding| binding.mic).collect();
            assert_eq!(mics, [None, Some((odd.into(), Some(2)))]);
        }
    }
}
