//! The words and units that breathd knows in column names, JSON keys and OSC addresses.
//!
//! Only whole words count, and only ASCII letters, so that the result is the same in every code page.

use super::AccelUnit;

/// What a word means. `VOCABULARY` has its spellings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keyword {
    /// Acceleration that always includes gravity.
    WithGravity,
    Acceleration,
    Linear,
    /// As in "acceleration without g" and "userAcceleration".
    Without,
    /// As in "accelerationIncludingGravity".
    With,
    Uncalibrated,
    Gravity,
    OtherSensor,
    Time,
    Elapsed,
    Since,
    Belt,
    /// Something that was worked out from a sensor.
    Derived,
    /// An ECG or a pulse wave.
    RawHeart,
    Interval,
    // `Keywords::axis` needs these three in this order.
    X,
    Y,
    Z,
    /// It means nothing, but may be written as one word with another.
    Filler,
}

#[rustfmt::skip]
const VOCABULARY: [(Keyword, &[&str]); 19] = [
    (Keyword::WithGravity, &["accelerometer", "accxyz", "gforce", "gf", "total"]),
    (Keyword::Acceleration, &["acceleration", "accelerations", "accelerazione", "accelero", "accel", "acce", "accl", "acc"]),
    (Keyword::Linear, &["linear", "lineare", "lineaire", "lineal", "lin"]),
    (Keyword::Without, &["without", "user"]),
    (Keyword::With, &["including", "with"]),
    (Keyword::Uncalibrated, &["uncalibrated"]),
    (Keyword::Gravity, &["gravity", "gravitation", "grav"]),
    (Keyword::OtherSensor, &["gyroscope", "gyro", "gyr", "magnetometer", "magnetic", "geomagnetic", "magnitude", "magneto",
        "magnet", "magn", "rotation", "rot", "rrate", "orientation", "orient", "heading", "quaternion", "quat", "attitude",
        "compass", "touch"]),
    (Keyword::Time, &["timestamp", "timestamps", "times", "time"]),
    (Keyword::Elapsed, &["elapsed"]),
    (Keyword::Since, &["since"]),
    (Keyword::Belt, &["belt", "belts", "respiration", "respiratory", "resp", "rsp", "breathing", "breath", "stretch", "thorax",
        "thoracic", "abdomen", "abdominal", "abdo", "pzt", "rip", "atmung", "atmungsgurt"]),
    (Keyword::Derived, &["rate", "rates", "bpm", "rpm", "frequency", "freq", "count", "phase", "period", "temperature", "temp"]),
    (Keyword::RawHeart, &["ecg", "ekg", "ppg", "bvp"]),
    (Keyword::Interval, &["rr", "ibi", "intervals", "interval", "intervalle"]),
    (Keyword::X, &["x"]),
    (Keyword::Y, &["y"]),
    (Keyword::Z, &["z"]),
    (Keyword::Filler, &["sensor", "data", "raw", "values", "value", "signal", "wave", "effort", "chest", "motion", "phone",
        "device", "vector", "field", "game", "logging", "location", "reboot", "local", "unix", "system", "date", "up", "run"]),
];
/// No real name has a longer run of letters, and it bounds the search.
const MAX_LETTERS: usize = 40;

/// The meanings of the words in a name, with one bit for each `Keyword`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Keywords(u32);

impl Keywords {
    /// Words are parted by anything but a letter, or by a capital. Several known ones may also be written as one.
    pub fn of(text: &str) -> Self {
        let runs = text.split(|c: char| !c.is_ascii_alphabetic()).filter(|run| run.len() <= MAX_LETTERS);
        let meanings = |run| {
            compound_word_bits(run)
                .unwrap_or_else(|| split_camel_case(run).filter_map(compound_word_bits).fold(0, |a, b| a | b))
        };
        Self(runs.fold(0, |all, run| all | meanings(run)))
    }

    pub fn has(self, word: Keyword) -> bool {
        self.0 & 1 << word as u32 != 0
    }

    pub fn has_any(self, words: &[Keyword]) -> bool {
        words.iter().any(|&word| self.has(word))
    }

    /// 0 for x, if just one axis is named.
    pub fn axis(self) -> Option<usize> {
        let axes = self.0 >> Keyword::X as u32 & 0b111;
        axes.is_power_of_two().then_some(axes.trailing_zeros() as usize)
    }

    pub fn sensor(self) -> PhoneSensor {
        use Keyword::{Acceleration, Gravity, Linear, OtherSensor, Uncalibrated, With, WithGravity, Without};
        let is_acceleration = self.has_any(&[Acceleration, WithGravity]);
        match () {
            () if self.has(OtherSensor) => PhoneSensor::Other,
            () if self.has(Linear) || (is_acceleration && self.has(Without)) => PhoneSensor::Linear,
            () if self.has(Uncalibrated) => PhoneSensor::Uncalibrated,
            () if self.has(WithGravity) || (self.has(Gravity) && self.has(With)) => PhoneSensor::Total,
            () if self.has(Gravity) => PhoneSensor::Gravity,
            () if is_acceleration => PhoneSensor::Acceleration,
            () => PhoneSensor::Unknown,
        }
    }
}

/// The bits of the known words that these letters consist of. `None` if any letters are left over.
fn compound_word_bits(letters: &str) -> Option<u32> {
    let mut known = VOCABULARY
        .iter()
        .flat_map(|(word, spellings)| spellings.iter().map(move |spelling| (*word, spelling)));
    let with_rest = |(word, spelling): (Keyword, &&str)| {
        let (start, rest) = letters.split_at_checked(spelling.len())?;
        start.eq_ignore_ascii_case(spelling).then(|| Some(compound_word_bits(rest)? | 1 << word as u32))?
    };
    if letters.is_empty() { Some(0) } else { known.find_map(with_rest) }
}

/// Splits `MPLAccelX` into `MPL`, `Accel` and `X`.
pub(super) fn split_camel_case(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let bytes = text.as_bytes();
        let is_lower = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_lowercase);
        let starts = |&at: &usize| bytes[at].is_ascii_uppercase() && (is_lower(at - 1) || is_lower(at + 1));
        let (part, rest) = text.split_at((1..bytes.len()).find(starts).unwrap_or(bytes.len()));
        text = rest;
        (!part.is_empty()).then_some(part)
    })
}

/// What three axes measure. The order is from the most useful to the least, so `a < b` means that `a` is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PhoneSensor {
    /// Acceleration with gravity.
    Total,
    /// The same, before the phone has corrected its bias.
    Uncalibrated,
    /// The phone's smoothed estimate of gravity alone.
    Gravity,
    /// Acceleration, which apps mean with or without gravity: the values must tell.
    Acceleration,
    /// The name says nothing. Every sensor before this one is an accelerometer of some kind.
    Unknown,
    /// Acceleration with gravity removed, and with it the tilt that carries the breath.
    Linear,
    /// A gyroscope, a magnetometer or the like.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnUnit {
    /// With its length in seconds.
    Time(f64),
    Acceleration(AccelUnit),
    OtherSensor,
    Hertz,
    PerMinute,
    Newtons,
    Unknown,
}

/// A question mark stands for characters outside ASCII, such as ² and µ, which each program saves in its own way.
#[rustfmt::skip]
const UNITS: [(ColumnUnit, &[&str]); 13] = [
    (ColumnUnit::Time(1.0), &["s", "sec", "secs", "second", "seconds"]),
    (ColumnUnit::Time(1e-3), &["ms", "msec", "millis", "milliseconds"]),
    (ColumnUnit::Time(1e-6), &["us", "?s", "usec", "?sec", "micros", "microseconds"]),
    (ColumnUnit::Time(1e-9), &["ns", "nsec", "nanos", "nanoseconds"]),
    (ColumnUnit::Time(60.0), &["min", "mins", "minutes"]),
    (ColumnUnit::Time(3600.0), &["h", "hours"]),
    (ColumnUnit::Acceleration(AccelUnit::G), &["g"]),
    (ColumnUnit::Acceleration(AccelUnit::MilliG), &["mg"]),
    (ColumnUnit::Acceleration(AccelUnit::MetresPerSecondSquared), &["m/s2", "m/s?", "m/s/s", "ms2", "ms?", "m?s?", "mps2"]),
    (ColumnUnit::OtherSensor, &["rad/s", "rads", "deg/s", "degs", "?/s", "dps", "ut", "?t", "gauss", "rad", "deg"]),
    (ColumnUnit::Hertz, &["hz"]),
    (ColumnUnit::PerMinute, &["/min", "1/min", "breaths/min"]),
    (ColumnUnit::Newtons, &["n"]),
];

impl ColumnUnit {
    pub fn named(text: &str) -> Self {
        let ascii = text.chars().map(|c| if c.is_ascii() { c.to_ascii_lowercase() } else { '?' });
        let mut plain: Vec<char> = ascii.filter(|c| c.is_alphanumeric() || "/?".contains(*c)).collect();
        plain.dedup_by(|a, b| (*a, *b) == ('?', '?'));
        let is_same = |spelling: &&str| spelling.chars().eq(plain.iter().copied());
        let known = UNITS.iter().find(|(_, spellings)| spellings.iter().any(is_same));
        known.map_or(Self::Unknown, |(unit, _)| *unit)
    }

    pub fn seconds(self) -> Option<f64> {
        if let Self::Time(seconds) = self { Some(seconds) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_count_however_they_are_parted() {
        for (text, sensor, axis) in [
            ("proto_acc_x", PhoneSensor::Acceleration, Some(0)),
            ("MPLAccelerometer.y", PhoneSensor::Total, Some(1)),
            ("MOTIONUSERACCELERATIONZ", PhoneSensor::Linear, Some(2)),
            ("Acc\u{fffd}l\u{fffd}ration lin\u{fffd}aire x", PhoneSensor::Linear, Some(0)),
            ("accelerationIncludingGravity", PhoneSensor::Total, None),
            ("accelerated, without music", PhoneSensor::Unknown, None),
        ] {
            assert_eq!((Keywords::of(text).sensor(), Keywords::of(text).axis()), (sensor, axis), "{text}");
        }
    }

    #[test]
    fn a_unit_is_the_same_in_every_code_page() {
        for text in ["m/s²", "m/s\u{fffd}", "m/sÂ²", "M/S^2"] {
            assert_eq!(
                ColumnUnit::named(text),
                ColumnUnit::Acceleration(AccelUnit::MetresPerSecondSquared),
                "{text}"
            );
        }
        assert_eq!(ColumnUnit::named("\u{fffd}s"), ColumnUnit::named("µs"));
    }
}
