//! Works out from a column's name what it holds: the sensor, the axis and the unit.

use super::keywords::split_camel_case;
use super::{AccelUnit, App, ColumnUnit, Keyword, Keywords, PhoneSensor};

/// More than any app sends; it bounds the search among hostile names.
const MAX_TRIPLES: usize = 32;
/// Keys that name RR intervals, once a final "s" and then a final "interval" are cut off. So `rrms` is `rrm`.
const INTERVAL_KEYS: [&str; 11] =
    ["rr", "rri", "rrm", "rrintervalm", "nn", "pp", "ppi", "ibi", "interbeat", "beat", "heartrr"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnName {
    /// As it was written.
    pub text: String,
    /// Lower-case letters and digits, without the unit.
    pub key: String,
    pub unit: Option<ColumnUnit>,
    pub words: Keywords,
    axis: Option<AxisName>,
}

/// A name with an x, y or z in it.
#[derive(Clone, Debug, PartialEq)]
struct AxisName {
    /// 0 for x.
    index: usize,
    /// The key without that letter, which the three axes of a sensor share.
    stem: String,
}

impl AxisName {
    /// The letter is a word of its own, or else the first or the last letter of the name.
    fn find(words: &[String]) -> Option<Self> {
        let key = words.concat();
        let with_stem = |stem_without: &dyn Fn(&str) -> Option<String>| {
            let mut letters = ["x", "y", "z"].into_iter().enumerate();
            letters.find_map(|(index, letter)| Some(Self { index, stem: stem_without(letter)? }))
        };
        let without_word = |letter: &str| {
            let at = words.iter().position(|word| word == letter)?;
            Some(words[..at].concat() + &words[at + 1..].concat())
        };
        with_stem(&without_word)
            .or_else(|| with_stem(&|letter| key.strip_prefix(letter).map(String::from)))
            .or_else(|| with_stem(&|letter| key.strip_suffix(letter).map(String::from)))
    }
}

impl ColumnName {
    /// The unit is in brackets, or else is the name's last word.
    pub fn new(text: &str) -> Self {
        let (before, rest) = text.split_once(['(', '[']).unwrap_or((text, ""));
        let (bracketed, after) = rest.rsplit_once([')', ']']).unwrap_or((rest, ""));
        let name = format!("{before} {after}");
        let mut parts: Vec<_> =
            name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()).collect();
        let mut unit = (!bracketed.is_empty()).then(|| ColumnUnit::named(bracketed));
        if unit.is_none() && parts.len() > 1 {
            use ColumnUnit::{Acceleration, Hertz, Time};
            let is_unit =
                |part: &mut &str| matches!(ColumnUnit::named(part), Time(_) | Acceleration(_) | Hertz);
            unit = parts.pop_if(is_unit).map(ColumnUnit::named);
        }
        let parts: Vec<_> = parts.into_iter().flat_map(split_camel_case).map(str::to_lowercase).collect();
        let axis = AxisName::find(&parts);
        Self { text: text.into(), key: parts.concat(), unit, words: Keywords::of(&name), axis }
    }

    /// Gives the column the meaning of `name`. Messages still show its own text.
    pub fn rename(&mut self, name: &str) {
        *self = Self { text: std::mem::take(&mut self.text), ..Self::new(name) };
    }

    /// Whether it holds RR intervals, the times from one heartbeat to the next.
    pub fn is_interval(&self) -> bool {
        let key = self.key_without_place().trim_end_matches('s');
        INTERVAL_KEYS.contains(&key.strip_suffix("interval").unwrap_or(key)) && key != "beat"
    }

    /// Whether it is a numbered interval, or one in a JSON list, and so may follow another in its row.
    pub fn is_later_interval(&self) -> bool {
        self.is_interval() && self.key_without_place() != self.key
    }

    /// The key without its place in a list: `rr` for `rr2`, and for `rr.x`, the first item of a JSON list.
    fn key_without_place(&self) -> &str {
        match &self.axis {
            Some(axis) if [".x", ".y", ".z"].iter().any(|end| self.text.ends_with(end)) => &axis.stem,
            _ => self.key.strip_suffix(|c: char| c.is_ascii_digit()).unwrap_or(&self.key),
        }
    }

    pub fn is_heart_rate(&self) -> bool {
        let stem = self.key.strip_suffix("bpm").unwrap_or(&self.key);
        self.key == "bpm" || ["hr", "heart", "heartrate", "pulse", "pulserate"].contains(&stem)
    }

    pub fn is_belt(&self) -> bool {
        use Keyword::{Acceleration, Derived, OtherSensor, Time, WithGravity};
        let has_other_word = self.words.has_any(&[Derived, Time, Acceleration, WithGravity, OtherSensor]);
        let is_other = has_other_word || self.unit == Some(ColumnUnit::PerMinute);
        // Vernier's belt measures its own tension.
        (self.words.has(Keyword::Belt) && !is_other)
            || (self.key.ends_with("force") && self.unit == Some(ColumnUnit::Newtons))
    }

    /// Whether it is `t_s`, breathd's own time column, by which several files line up.
    pub fn is_t_s(&self) -> bool {
        ["t_s", "t s"].iter().any(|name| self.text.eq_ignore_ascii_case(name))
    }

    fn sensor(&self) -> PhoneSensor {
        match (self.axis.as_ref().map_or("?", |axis| &axis.stem), self.words.sensor()) {
            _ if self.unit == Some(ColumnUnit::OtherSensor) => PhoneSensor::Other,
            ("" | "a", _) => PhoneSensor::Acceleration,
            (stem, PhoneSensor::Unknown) => Keywords::of(stem).sensor(),
            (_, sensor) => sensor,
        }
    }
}

/// The x, y and z columns of one sensor.
pub struct AxisTriple<'a> {
    pub columns: [usize; 3],
    /// What their names have in common.
    pub stem: &'a str,
    pub sensor: PhoneSensor,
    /// `Auto` if the names state none.
    pub units: AccelUnit,
}

/// The names of a table's columns, and what the lines above them state. It has no names if the table has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableHeader {
    pub names: Vec<ColumnName>,
    /// Changes when the columns take on new meanings. New JSON keys only lengthen the header.
    pub generation: u64,
    /// The names are JSON keys, of which any can be absent from a row.
    pub is_json: bool,
    /// The app that the names identify.
    named_app: Option<App>,
    /// The app and the sample rate that a line above the names states.
    pub stated_app: Option<App>,
    pub stated_rate_hz: Option<f64>,
}

impl TableHeader {
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut header = Self::default();
        header.set_names(texts.into_iter().map(ColumnName::new).collect());
        header
    }

    pub fn set_names(&mut self, mut names: Vec<ColumnName>) {
        self.named_app = App::of_columns(&names);
        for alias in self.named_app.iter().flat_map(|app| app.aliases) {
            names.iter_mut().filter(|name| name.key == alias.key).for_each(|name| name.rename(alias.means));
        }
        let keeps_meanings = if self.is_json { names.starts_with(&self.names) } else { names == self.names };
        self.generation += u64::from(!keeps_meanings);
        self.names = names;
    }

    pub fn app(&self) -> Option<App> {
        self.stated_app.or(self.named_app)
    }

    pub fn position(&self, predicate: impl FnMut(&ColumnName) -> bool) -> Option<usize> {
        self.names.iter().position(predicate)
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

    /// Whether some column is named as a heart's, a belt's or an axis of three.
    pub fn names_a_sensor(&self) -> bool {
        let names_a_belt = self.names.iter().any(ColumnName::is_belt) && !self.is_title();
        self.names_a_heart() || names_a_belt || !self.triples().is_empty()
    }

    /// The x, y and z columns whose names have this stem.
    fn axes_with(&self, stem: &str) -> [Option<usize>; 3] {
        let is_axis = |axis: &AxisName, index| axis.index == index && axis.stem == stem;
        [0, 1, 2]
            .map(|index| self.position(|name| name.axis.as_ref().is_some_and(|axis| is_axis(axis, index))))
    }

    /// The axis that an accelerometer with only two columns lacks.
    pub fn missing_axis(&self) -> Option<char> {
        self.names.iter().filter(|name| name.sensor() < PhoneSensor::Unknown).find_map(|name| {
            let axes = self.axes_with(&name.axis.as_ref()?.stem);
            let lacking =
                axes.iter().position(Option::is_none).filter(|_| axes.iter().flatten().count() == 2);
            lacking.map(|axis| ['x', 'y', 'z'][axis])
        })
    }

    /// Every set of x, y and z, the most useful first.
    pub fn triples(&self) -> Vec<AxisTriple<'_>> {
        let is_x = |(_, name): &(usize, &ColumnName)| name.axis.as_ref().is_some_and(|axis| axis.index == 0);
        let x_columns = self.names.iter().enumerate().filter(is_x).take(MAX_TRIPLES);
        let without_gravity =
            self.app().filter(|app| app.removes_gravity).map_or(&[][..], |app| app.signatures);
        let mut triples: Vec<_> = x_columns
            .filter_map(|(x, name)| {
                let stem = &name.axis.as_ref()?.stem;
                let [_, y, z] = self.axes_with(stem);
                let is_linear =
                    without_gravity.contains(&&*name.text) && name.sensor() == PhoneSensor::Acceleration;
                let sensor = if is_linear { PhoneSensor::Linear } else { name.sensor() };
                let units = match name.unit {
                    Some(ColumnUnit::Acceleration(units)) => units,
                    _ => AccelUnit::Auto,
                };
                Some(AxisTriple { columns: [x, y?, z?], stem, sensor, units })
            })
            .collect();
        triples.sort_by_key(|triple| triple.sensor);
        triples
    }

    /// Takes the app's name and the sampling period from the lines that HyperIMU starts with `@`.
    pub fn read_preamble(&mut self, line: &str) {
        let line = line.to_lowercase();
        if line.contains("hyperimu") {
            self.stated_app = Some(App::HYPER_IMU);
        }
        let after_colon = line.split_once("sampling").and_then(|(_, rest)| rest.split_once(':'));
        let period = after_colon.and_then(|(_, value)| value.split_once("ms"));
        if let Some(period_ms @ 1..) = period.and_then(|(number, _)| number.trim().parse::<u16>().ok()) {
            self.stated_rate_hz = Some(1000.0 / f64::from(period_ms));
        }
    }
}
