//! Writes a choice of device into the config file, and leaves the rest of the file as the user wrote it.

use std::path::Path;

use anyhow::{Context, anyhow};
use toml_edit::{DocumentMut, Item, TableLike, Value, table};

use super::Config;
use super::load::read_text;
use crate::engine::Name;
use crate::runtime::files::{cure_for_writing, replace_file};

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
}

/// Each choice has its person, who is empty if the config names nobody. Choices that would spoil the config change
/// nothing.
pub fn remember(path: &Path, choices: Vec<(Name, Choice)>) -> anyhow::Result<()> {
    let old = if path.exists() { read_text(path)? } else { String::new() };
    Config::parse(&old, path)?;
    let new =
        choices.into_iter().try_fold(old, |text, (person, choice)| with_choice(&text, &person, choice))?;
    Config::parse(&new, path)?;
    replace_file(path, new.as_bytes())
        .map_err(|error| anyhow!("cannot write {} ({error}); {}", path.display(), cure_for_writing(&error)))
}

fn with_choice(text: &str, person: &str, choice: Choice) -> anyhow::Result<String> {
    let mut document: DocumentMut = text.parse()?;
    let (section, common_key, own_key, value, channel) = match choice {
        Choice::Mic { device, channel, .. } => ("mic", "device", Some("mic"), device.into(), Some(channel)),
        Choice::Speakers(device) => ("speakers", "device", None, device.into(), None),
        Choice::Strap(device) => ("strap", "device", Some("strap"), device.into(), None),
        Choice::Midi(port) => ("midi", "port", None, port.into(), None),
        Choice::Guests(seats) => ("phone", "guests", None, i64::from(seats).into(), None),
    };
    let (block, key) = match own_key.filter(|_| !person.is_empty()) {
        Some(key) => (block_of(&mut document, person), key),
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
    let new = document.to_string().replace("\r\n", "\n");
    Ok(if text.contains("\r\n") { new.replace('\n', "\r\n") } else { new })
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
