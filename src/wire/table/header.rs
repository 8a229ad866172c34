//! What the names of columns say.

use super::words::humps;
use super::{App, PhoneSensor, Unit, Units, Word, Words};

/// More than any app sends; it bounds the search among hostile names.
const MAX_TRIPLES: usize = 32;
const INTERVALS: [&str; 11] =
    ["rr", "rri", "rrm", "rrintervalm", "nn", "pp", "ppi", "ibi", "interbeat", "beat", "heartrr"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnName {
    pub text: String,
    /// Lower-case letters and digits, without the unit.
    pub key: String,
    pub unit: Option<Unit>,
    pub words: Words,
    /// The axis, and the key without it.
    axis: Option<(usize, String)>,
}

impl ColumnName {
    pub fn new(text: &str) -> Self {
        let (before, rest) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let (bracketed, after) = rest.rsplit_once([')', ']']).unwrap_or((rest, ""));
        let name = format!("{before} {after}");
        let mut parts: Vec<_> =
            name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
        let mut unit = (!bracketed.is_empty()).then(|| Unit::named(bracketed));
        if unit.is_none() && parts.len() > 1 {
            let is_unit = |part: &mut &str| {
                matches!(Unit::named(part), Unit::Time(_) | Unit::Acceleration(_) | Unit::Hertz)
            };
            unit = parts.pop_if(is_unit).map(Unit::named);
        }
        let parts: Vec<_> = parts.into_iter().flat_map(humps).map(str::to_lowercase).collect();
        let (key, mut letters) = (parts.concat(), ["x", "y", "z"].into_iter().enumerate());
        let as_word = letters.clone().find_map(|(axis, letter)| {
            let at = parts.iter().position(|part| part == letter)?;
            Some((axis, parts[..at].concat() + &parts[at + 1..].concat()))
        });
        let axis = as_word
            .or_else(|| {
                letters.clone().find_map(|(axis, letter)| Some((axis, key.strip_prefix(letter)?.into())))
            })
            .or_else(|| letters.find_map(|(axis, letter)| Some((axis, key.strip_suffix(letter)?.into()))));
        Self { text: text.into(), key, unit, words: Words::of(&name), axis }
    }

    /// It is read as if it had this name, and is still shown by its own.
    pub fn rename(&mut self, name: &str) {
        *self = Self { text: std::mem::take(&mut self.text), ..Self::new(name) };
    }

    pub fn is_interval(&self) -> bool {
        let key = self.without_place().trim_end_matches('s');
        INTERVALS.contains(&key.strip_suffix("interval").unwrap_or(key)) && key != "beat"
    }

    /// Whether it is a numbered interval, or one in a JSON list, and so may follow another in its row.
    pub fn is_later_interval(&self) -> bool {
        self.is_interval() && self.without_place() != self.key
    }

    /// `rr` for `rr2`, and for the items of a list, which are named as axes.
    fn without_place(&self) -> &str {
        match &self.axis {
            Some((_, stem)) if [".x", ".y", ".z"].iter().any(|end| self.text.ends_with(end)) => stem,
            _ => self.key.strip_suffix(|c: char| c.is_ascii_digit()).unwrap_or(&self.key),
        }
    }

    pub fn is_heart_rate(&self) -> bool {
        let stem = self.key.strip_suffix("bpm").unwrap_or(&self.key);
        self.key == "bpm" || ["hr", "heart", "heartrate", "pulse", "pulserate"].contains(&stem)
    }

    pub fn is_belt(&self) -> bool {
        let others = [Word::Derived, Word::Time, Word::Acceleration, Word::WithGravity, Word::OtherSensor];
        let is_other = others.iter().any(|&word| self.words.has(word)) || self.unit == Some(Unit::PerMinute);
        // Vernier's belt measures its own tension.
        (self.words.has(Word::Belt) && !is_other)
            || (self.key.ends_with("force") && self.unit == Some(Unit::Newtons))
    }

    /// Whether it is breathd's own clock, by which files line up.
    pub fn is_own_clock(&self) -> bool {
        ["t_s", "t s"].iter().any(|name| self.text.eq_ignore_ascii_case(name))
    }

    fn sensor(&self) -> PhoneSensor {
        match (self.axis.as_ref().map_or("?", |(_, stem)| stem), self.words.sensor()) {
            _ if self.unit == Some(Unit::OtherSensor) => PhoneSensor::Other,
            ("" | "a", _) => PhoneSensor::Acceleration,
            (stem, PhoneSensor::Unknown) => Words::of(stem).sensor(),
            (_, sensor) => sensor,
        }
    }
}

/// Three columns that share a name.
pub struct Triple<'a> {
    pub columns: [usize; 3],
    pub stem: &'a str,
    pub sensor: PhoneSensor,
    pub units: Units,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    pub names: Vec<ColumnName>,
    /// Changes when the columns take on new meanings. New JSON keys only lengthen the header.
    pub generation: u64,
    /// The names are JSON keys, of which any can be absent from a row.
    pub is_keyed: bool,
    named_app: Option<App>,
    /// From a line above the names.
    pub stated_app: Option<App>,
    pub stated_rate_hz: Option<f64>,
}

impl Header {
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut header = Self::default();
        header.set_names(texts.into_iter().map(ColumnName::new).collect());
        header
    }

    pub fn set_names(&mut self, mut names: Vec<ColumnName>) {
        self.named_app = App::of_columns(&names);
        for (own, usual) in self.named_app.map_or(&[][..], |app| app.renames) {
            names.iter_mut().filter(|name| name.key == *own).for_each(|name| name.rename(usual));
        }
        self.generation +=
            u64::from(!(self.is_keyed && names.starts_with(&self.names)) && names != self.names);
        self.names = names;
    }

    pub fn app(&self) -> Option<App> {
        self.stated_app.or(self.named_app)
    }

    pub fn position(&self, is_it: impl FnMut(&ColumnName) -> bool) -> Option<usize> {
        self.names.iter().position(is_it)
    }

    /// The column that a user means, with or without its unit, in any case.
    pub fn find(&self, text: &str) -> Option<usize> {
        let key = ColumnName::new(text).key;
        self.position(|name| name.text == text).or_else(|| self.position(|name| name.key == key))
    }

    pub fn names_a_heart(&self) -> bool {
        self.names.iter().any(|name| name.is_interval() || name.is_heart_rate())
    }

    /// Several words with no unit, alone on their line.
    pub fn is_title(&self) -> bool {
        matches!(&self.names[..], [name] if name.text.contains(' ') && name.unit.is_none())
            && !self.names_a_heart()
    }

    pub fn names_readings(&self) -> bool {
        let names_a_belt = self.names.iter().any(ColumnName::is_belt) && !self.is_title();
        self.names_a_heart() || names_a_belt || !self.triples().is_empty()
    }

    /// The columns that are x, y and z along with this one.
    fn axes_with(&self, stem: &str) -> [Option<usize>; 3] {
        [0, 1, 2].map(|axis| {
            self.position(|name| name.axis.as_ref().is_some_and(|own| own.0 == axis && own.1 == stem))
        })
    }

    /// The axis that an accelerometer with only two columns lacks.
    pub fn missing_axis(&self) -> Option<char> {
        self.names.iter().filter(|name| name.sensor() < PhoneSensor::Unknown).find_map(|name| {
            let axes = self.axes_with(&name.axis.as_ref()?.1);
            let lacking =
                axes.iter().position(Option::is_none).filter(|_| axes.iter().flatten().count() == 2);
            lacking.map(|axis| ['x', 'y', 'z'][axis])
        })
    }

    /// Every set of x, y and z, the most useful first.
    pub fn triples(&self) -> Vec<Triple<'_>> {
        let firsts = self.names.iter().enumerate().filter(|(_, name)| matches!(name.axis, Some((0, _))));
        let without_gravity = self.app().filter(|app| app.removes_gravity).map_or(&[][..], |app| app.marks);
        let mut triples: Vec<_> = (firsts.take(MAX_TRIPLES))
            .filter_map(|(x, name)| {
                let stem = &name.axis.as_ref()?.1;
                let [_, y, z] = self.axes_with(stem);
                let is_linear =
                    without_gravity.contains(&&*name.text) && name.sensor() == PhoneSensor::Acceleration;
                let sensor = if is_linear { PhoneSensor::Linear } else { name.sensor() };
                let units = if let Some(Unit::Acceleration(units)) = name.unit { units } else { Units::Auto };
                Some(Triple { columns: [x, y?, z?], stem, sensor, units })
            })
            .collect();
        triples.sort_by_key(|triple| triple.sensor);
        triples
    }

    /// Takes what HyperIMU says in the lines that it starts with `@`.
    pub fn read_preamble(&mut self, line: &str) {
        let line = line.to_lowercase();
        if line.contains("hyperimu") {
            self.stated_app = Some(App::HYPER_IMU);
        }
        let period =
            line.split_once("sampling").and_then(|(_, rest)| rest.split_once(':')?.1.split_once("ms"));
        if let Some(period_ms @ 1..) = period.and_then(|(number, _)| number.trim().parse::<u16>().ok()) {
            self.stated_rate_hz = Some(1000.0 / f64::from(period_ms));
        }
    }
}
