//! What the words in a column's name, a JSON key or an OSC address mean. Only whole words count, and only their ASCII.

use super::Units;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Word {
    WithGravity,
    Acceleration,
    Linear,
    /// These make acceleration the linear kind, and gravity part of it.
    Without,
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
    RawHeart,
    Interval,
    X,
    Y,
    Z,
    /// It means nothing, but may be written as one word with another.
    Filler,
}

#[rustfmt::skip]
const VOCABULARY: [(Word, &[&str]); 19] = [
    (Word::WithGravity, &["accelerometer", "accxyz", "gforce", "gf", "total"]),
    (Word::Acceleration, &["acceleration", "accelerations", "accelerazione", "accelero", "accel", "acce", "accl", "acc"]),
    (Word::Linear, &["linear", "lineare", "lineaire", "lineal", "lin"]),
    (Word::Without, &["without", "user"]),
    (Word::With, &["including", "with"]),
    (Word::Uncalibrated, &["uncalibrated"]),
    (Word::Gravity, &["gravity", "gravitation", "grav"]),
    (Word::OtherSensor, &["gyroscope", "gyro", "gyr", "magnetometer", "magnetic", "geomagnetic", "magnitude", "magneto",
        "magnet", "magn", "rotation", "rot", "rrate", "orientation", "orient", "heading", "quaternion", "quat", "attitude",
        "compass", "touch"]),
    (Word::Time, &["timestamp", "timestamps", "times", "time"]),
    (Word::Elapsed, &["elapsed"]),
    (Word::Since, &["since"]),
    (Word::Belt, &["belt", "belts", "respiration", "respiratory", "resp", "rsp", "breathing", "breath", "stretch", "thorax",
        "thoracic", "abdomen", "abdominal", "abdo", "pzt", "rip", "atmung", "atmungsgurt"]),
    (Word::Derived, &["rate", "rates", "bpm", "rpm", "frequency", "freq", "count", "phase", "period", "temperature", "temp"]),
    (Word::RawHeart, &["ecg", "ekg", "ppg", "bvp"]),
    (Word::Interval, &["rr", "ibi", "intervals", "interval", "intervalle"]),
    (Word::X, &["x"]),
    (Word::Y, &["y"]),
    (Word::Z, &["z"]),
    (Word::Filler, &["sensor", "data", "raw", "values", "value", "signal", "wave", "effort", "chest", "motion", "phone",
        "device", "vector", "field", "game", "logging", "location", "reboot", "local", "unix", "system", "date", "up", "run"]),
];
/// No real name has a longer run of letters, and it bounds the search.
const MAX_LETTERS: usize = 40;

/// A set of meanings.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Words(u32);

impl Words {
    /// Words are parted by anything but a letter, or by a capital. Several known ones may also be written as one.
    pub fn of(text: &str) -> Self {
        let runs = text.split(|c: char| !c.is_ascii_alphabetic()).filter(|run| run.len() <= MAX_LETTERS);
        let meanings = |run| spelt(run).unwrap_or_else(|| humps(run).filter_map(spelt).fold(0, |a, b| a | b));
        Self(runs.fold(0, |all, run| all | meanings(run)))
    }

    pub fn has(self, word: Word) -> bool {
        self.0 & 1 << word as u32 != 0
    }

    /// 0 for x, if just one axis is named.
    pub fn axis(self) -> Option<usize> {
        let axes = self.0 >> Word::X as u32 & 0b111;
        axes.is_power_of_two().then_some(axes.trailing_zeros() as usize)
    }

    pub fn sensor(self) -> PhoneSensor {
        let is_acceleration = self.has(Word::Acceleration) || self.has(Word::WithGravity);
        match () {
            () if self.has(Word::OtherSensor) => PhoneSensor::Other,
            () if self.has(Word::Linear) || (is_acceleration && self.has(Word::Without)) => {
                PhoneSensor::Linear
            }
            () if self.has(Word::Uncalibrated) => PhoneSensor::Uncalibrated,
            () if self.has(Word::WithGravity) => PhoneSensor::Total,
            () if self.has(Word::Gravity) && self.has(Word::With) => PhoneSensor::Total,
            () if self.has(Word::Gravity) => PhoneSensor::Gravity,
            () if is_acceleration => PhoneSensor::Acceleration,
            () => PhoneSensor::Unknown,
        }
    }
}

/// The meanings of the known words that make up all of these letters.
fn spelt(letters: &str) -> Option<u32> {
    let mut known =
        VOCABULARY.iter().flat_map(|(word, spellings)| spellings.iter().map(move |own| (*word, own)));
    let with_rest = |(word, spelling): (Word, &&str)| {
        let (start, rest) = letters.split_at_checked(spelling.len())?;
        start.eq_ignore_ascii_case(spelling).then(|| Some(spelt(rest)? | 1 << word as u32))?
    };
    if letters.is_empty() { Some(0) } else { known.find_map(with_rest) }
}

/// `MPLAccelX` in three parts.
pub(super) fn humps(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (bytes, part);
        bytes = text.as_bytes();
        let is_lower = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_lowercase);
        let starts = |&at: &usize| bytes[at].is_ascii_uppercase() && (is_lower(at - 1) || is_lower(at + 1));
        (part, text) = text.split_at((1..bytes.len()).find(starts).unwrap_or(bytes.len()));
        (!part.is_empty()).then_some(part)
    })
}

/// What three axes measure, from the most useful to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PhoneSensor {
    /// Acceleration with gravity.
    Total,
    /// The same, before the phone has corrected its bias.
    Uncalibrated,
    Gravity,
    /// Acceleration, which apps mean with or without gravity: the values must tell.
    Acceleration,
    Unknown,
    /// Acceleration with gravity removed, and with it the tilt that carries the breath.
    Linear,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// So many seconds.
    Time(f64),
    Acceleration(Units),
    OtherSensor,
    Hertz,
    PerMinute,
    Newtons,
    Unknown,
}

/// A question mark stands for characters outside ASCII, such as ² and µ, which each program saves in its own way.
#[rustfmt::skip]
const UNITS: [(Unit, &[&str]); 13] = [
    (Unit::Time(1.0), &["s", "sec", "secs", "second", "seconds"]),
    (Unit::Time(1e-3), &["ms", "msec", "millis", "milliseconds"]),
    (Unit::Time(1e-6), &["us", "?s", "usec", "?sec", "micros", "microseconds"]),
    (Unit::Time(1e-9), &["ns", "nsec", "nanos", "nanoseconds"]),
    (Unit::Time(60.0), &["min", "mins", "minutes"]),
    (Unit::Time(3600.0), &["h", "hours"]),
    (Unit::Acceleration(Units::G), &["g"]),
    (Unit::Acceleration(Units::MilliG), &["mg"]),
    (Unit::Acceleration(Units::MetresPerSecondSquared), &["m/s2", "m/s?", "m/s/s", "ms2", "ms?", "m?s?", "mps2"]),
    (Unit::OtherSensor, &["rad/s", "rads", "deg/s", "degs", "?/s", "dps", "ut", "?t", "gauss", "rad", "deg"]),
    (Unit::Hertz, &["hz"]),
    (Unit::PerMinute, &["/min", "1/min", "breaths/min"]),
    (Unit::Newtons, &["n"]),
];

impl Unit {
    pub fn named(text: &str) -> Self {
        let ascii = text.chars().map(|c| if c.is_ascii() { c.to_ascii_lowercase() } else { '?' });
        let mut plain: Vec<char> = ascii.filter(|c| c.is_alphanumeric() || "/?".contains(*c)).collect();
        plain.dedup_by(|a, b| (*a, *b) == ('?', '?'));
        let is_it = |spelling: &&str| spelling.chars().eq(plain.iter().copied());
        UNITS
            .iter()
            .find(|(_, spellings)| spellings.iter().any(is_it))
            .map_or(Self::Unknown, |(unit, _)| *unit)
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
            assert_eq!((Words::of(text).sensor(), Words::of(text).axis()), (sensor, axis), "{text}");
        }
    }

    #[test]
    fn a_unit_is_the_same_in_every_code_page() {
        for text in ["m/s²", "m/s\u{fffd}", "m/sÂ²", "M/S^2"] {
            assert_eq!(Unit::named(text), Unit::Acceleration(Units::MetresPerSecondSquared), "{text}");
        }
        assert_eq!(Unit::named("\u{fffd}s"), Unit::named("µs"));
    }
}
