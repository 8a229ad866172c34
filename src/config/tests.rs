use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("show/a.toml")).map_err(|error| error.to_string())
}

#[test]
fn the_example_states_the_defaults() {
    assert_eq!(parse(include_str!("../../config/breathd.toml")), Ok(Config::default()));
}

#[test]
fn a_mistake_names_its_line_and_its_fix() {
    let person = "[[person]]\nname = \"ana\"\nchannel = 1\n";
    for (text, expected) in [
        ("\n[mic]\ndevise = \"x\"", "line 3: unknown key `devise`; did you mean `device`?"),
        ("[accoustic]", "line 1: unknown key `accoustic`; did you mean `acoustic`?"),
        ("[acoustic]\nengine = \"Rule\"", "line 2: unknown value `Rule`; did you mean `rules`?"),
        ("[acoustic.rules]\n\nfft_size = 7", "line 3: acoustic.rules.fft_size is 7, but must be from 512"),
        ("[osc]\nhz = nan", "line 2: osc.hz is NaN"),
        ("[phone]\nlisten = \"7420\"", "line 2: \"7420\" is not an address to listen on"),
        (
            "[monitor]\norigins = [\"localhost:8000\"]",
            "line 2: monitor.origins \"localhost:8000\" is not an origin",
        ),
        ("[mic]\ndevice = “x”", "use straight quotes"),
        ("[record]\ndir = \"C:\\Users\\me\"", "in single quotes"),
        ("[mic]\ndevice =\u{a0}\"x\"", "non-breaking space"),
        ("```toml\n[mic]", "remove this line"),
        ("[osc]\nhz = \"10\"", "take no quotes"),
        ("[acoustic]\ntarget_bpm = 6", "it belongs under [coach]."),
        ("[heart]\ndevice = \"auto\"", "it belongs under [mic] or [speakers] or [strap]."),
        ("[[osc.target]]\nport = 7400", "write address = "),
        ("[[osc.target]]\naddress = 7400", "a port goes with its address"),
        ("[[osc.target]]\naddress = \"localhost:7420\"", "breathd's own input"),
        ("[strap]\ndevice = true", "a word in quotes"),
        ("[coach]\nglide_s = 4,5", "use a decimal point"),
        ("{\\rtf1\\ansi", "save it as plain text"),
        (&format!("{person}phone = \"10.0.0.2:7420\""), "line 4: person.phone \"10.0.0.2:7420\" has a port"),
        ("[person]\nname = \"ana\"", "double brackets"),
        (
            "[[osc.target]]\naddress = \"a:1\"\n[[osc.target]]\naddress = \"b\"",
            "line 4: osc.target.address \"b\"",
        ),
        ("[[osc.target]]\naddress = \"a:1\"\nonly = [\"/breth/wave\"]", "did you mean /breath/wave?"),
        (
            "[[osc.target]]\naddress = \"a:1\"\nmap = [{from = \"/breath/wave\", to = \"/a b\"}]",
            "not an OSC address",
        ),
        ("[[person]]\nname = \"=cmd()\"", "line 2: person.name \"=cmd()\" cannot start an OSC address"),
        ("[[person]]\nname = \"breath\"", "one of breathd's own addresses"),
        (&person.repeat(2), "line 5: person.name \"ana\" is used twice"),
        (&format!("{person}{}", person.replace("ana", "ben")), "person.channel is the same for ana and ben"),
        (&format!("[strap]\ndevice = \"auto\"\n{person}"), "line 2: strap.device belongs to nobody"),
    ] {
        let problem = parse(text).unwrap_err();
        assert!(problem.contains(expected), "{problem}");
    }
}

#[test]
fn a_mapping_that_cannot_work_is_refused_and_one_that_cannot_be_meant_is_named() {
    let osc = |keys: &str| parse(&format!("[[osc.target]]\naddress = 'a:1'\nmap = [{{{keys}}}]"));
    for (keys, expected) in [
        ("from = '/breath/wave', on = 'step'", "use \"rise\" or \"fall\""),
        ("from = '/breath/inhales', on = 'fall'", "only counts up"),
        ("from = '/breath/inhales', value = 1", "add on ="),
        ("from = '/breath/inhales', on = 'step', range = [0, 1]", "give its argument as value"),
        ("from = '/breath/wave', on = 'rise', threshold = 70", "choose one within its range"),
        ("from = ['/breath/wave', '/breath/flow']", "give one as to"),
        ("from = ['/breath/wave', '/breath/flw'], to = '/a'", "did you mean /breath/flow?"),
        ("from = '/ana/breath/wave'", "person = \"ana\""),
        ("from = '/emotion/name', type = 'int'", "the text of /emotion/name"),
        ("from = '/breath/wave', type = 'integer'", "did you mean `int`?"),
        ("from = '/breath/wave', smooth_s = nan", "smooth_s is NaN"),
        ("from = '/breath/wave', velocity = 3", "is for MIDI"),
    ] {
        assert!(
            osc(keys).as_ref().is_err_and(|problem| problem.contains(expected)),
            "{keys}: {:?}",
            osc(keys).err()
        );
    }
    for (keys, expected) in [
        ("from = '/breath/exhales', range = [0, 1]", "will hardly change"),
        ("from = '/presence/active', to = '/go'", "add on = \"rise\""),
        ("from = '/breath/wave', from_range = [2, 3]", "never changes"),
        ("from = '/breath/wave', type = 'int'", "add a range"),
        ("from = '/breath/volume', on = 'rise', threshold = 0.1", "rests at 0.15"),
        ("from = '/group/wave'", "is never sent"),
    ] {
        let found = osc(keys).unwrap().warnings;
        assert!(found.failures.is_empty() && found.messages().any(|own| own.contains(expected)), "{found:?}");
    }
}

#[test]
fn every_shipped_config_loads_without_warnings() {
    let paths = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|own| own == "toml")) {
        assert_eq!(Config::load(&path).unwrap().warnings.messages().next(), None, "{path:?}");
    }
}

#[test]
fn a_person_has_only_the_sources_that_their_block_names() {
    let config = parse(
        "[mic]\ndevice = \"Scarlett\"\n[[person]]\nname = \"a\"\nchannel = 2\n[[person]]\nname = \"b\"\nphone = \"any\"",
    );
    let [a, b] = &config.unwrap().bindings()[..] else { panic!("two people") };
    assert_eq!((&a.mic, &a.phone), (&Some(("Scarlett".into(), Some(2))), &None));
    assert_eq!((&b.mic, &b.phone), (&None, &Some(PhoneSelector::Any)));
}

#[test]
fn what_will_fail_or_have_no_effect_is_named_but_still_runs() {
    let ana = "[[person]]\nname = \"ana\"\nphone = \"192.0.2.1\"\n";
    for (text, will_fail, expected) in [
        ("[record]\ndir = \"D:\\recordings\\tour\"", true, "record.dir has backslashes"),
        ("[osc]\n# show\u{2028}hz = 10", true, "line 2 has hidden line breaks"),
        ("[control]\nlisten = \"127.0.0.1:7420\"", true, "control.listen has the phone's port"),
        (&format!("[record]\ndir = '{}/Cargo.toml/a'", env!("CARGO_MANIFEST_DIR")), true, "is a file"),
        ("[motion]\naxis = \"x\"", false, "motion.axis"),
        (&format!("[phone]\nlisten = \"off\"\n{ana}"), false, "ana's phone, as phone.listen is off"),
        (&format!("[phone]\nallow = [\"192.0.2.2\"]\n{ana}"), false, "not in phone.allow"),
    ] {
        let found = parse(text).unwrap().warnings;
        assert!(found.messages().any(|warning| warning.contains(expected)), "{found:?}");
        assert_eq!(!found.failures.is_empty(), will_fail, "{text}");
    }
}

#[test]
fn a_name_that_is_also_an_address_gets_a_warning() {
    for (name, warnings) in [("presence", 1), ("confirm", 1), ("ana", 0)] {
        let config = parse(&format!("[[person]]\nname = '{name}'\nphone = 'any'")).unwrap();
        assert_eq!(config.warnings.messages().count(), warnings, "{name}");
    }
}

#[test]
fn paths_start_from_the_configs_folder() {
    let dir = parse("[record]\ndir = \"takes\"").unwrap().record.dir.unwrap();
    assert!(dir.is_absolute() && dir.ends_with("show/takes"));
}

#[test]
fn files_from_windows_editors_open_and_others_name_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let load = |bytes: &[u8]| {
        std::fs::write(folder.path().join("a.toml"), bytes).unwrap();
        Config::load(&folder.path().join("a.toml"))
            .map(|config| config.mic.device)
            .map_err(|error| error.to_string())
    };
    let text = "\u{feff}[mic]\r\ndevice = \"Røde\"\r\n";
    assert_eq!(load(text.as_bytes()), Ok("Røde".into()));
    assert_eq!(load(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), Ok("Røde".into()));
    assert!(load(b"[mic]\ndevice = \"R\xf8de\"").unwrap_err().contains("line 2: this is not UTF-8"));
    assert!(load(&vec![b'#'; 2 << 20]).unwrap_err().contains("over 1 MB"));
    assert!(load(format!("a = {}", "[".repeat(100_000)).as_bytes()).is_err());
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_config_is_good_or_refused_by_file_name(at in 0_usize..2500, cut in 0_usize..20, new in "[\\PC\n]{0,6}") {
        let mut text: Vec<char> = include_str!("../../config/breathd.toml").replace("\n#", "\n").replace("\n ", "\n#").chars().collect();
        text.splice(at..at + cut, new.chars());
        match parse(&text.into_iter().collect::<String>()) {
            Ok(config) => prop_assert_eq!(config.validate(), Ok(())),
            Err(problem) => prop_assert!(problem.starts_with("show/a.toml")),
        }
    }
}
