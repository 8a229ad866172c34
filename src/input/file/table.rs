//! Finds every sensor that a text file holds. Each then reads the file by itself.

use std::path::Path;

use encoding_rs::Encoding;

use super::belt::{BeltColumns, BeltFile};
use super::exports::{Export, NO_SENSOR};
use super::heart::{HeartColumns, HeartFile};
use super::motion::{MotionColumns, MotionFile};
use super::preview::Preview;
use super::records::Records;
use super::{Cause, Hints, Opened, Source};
use crate::wire::phone::PhoneFormat;
use crate::wire::table::ColumnName;

pub struct Table<'a> {
    pub path: &'a Path,
    pub encoding: &'static Encoding,
    pub export: Option<Export>,
    pub settings: &'a PhoneFormat,
    pub hints: &'a Hints,
    /// Whether `--sample-rate` has been needed.
    pub takes_rate: std::cell::Cell<bool>,
}

type Reading = Result<Option<Source>, Cause>;

impl Table<'_> {
    fn look(&self, rate_hz: Option<f64>) -> Result<(Records, Preview), Cause> {
        let mut records =
            Records::new(self.path, self.encoding, self.export.clone().unwrap_or_default(), rate_hz)?;
        let mut preview = records.preview()?;
        let first = usize::from(records.adds_time());
        if self.hints.rate_hz.is_some() && preview.is_split_at_a_comma(first) {
            records.one_column = true;
            preview = records.preview()?;
        }
        let Hints { belt, intervals, is_only_file, .. } = self.hints;
        for (wanted, name, flag) in [(belt, "belt", "give --belt"), (intervals, "rr", "give --intervals")] {
            if let Some(wanted) = wanted
                && preview.rename(wanted, (first, *is_only_file), name).is_none()
                && *is_only_file
            {
                return Err(Cause::NoSuchColumn(wanted.clone(), flag));
            }
        }
        Ok((records, preview))
    }

    /// By the file's own times, and by `--sample-rate` only if those do not serve.
    fn read_as(&self, read: impl Fn(Records, Preview) -> Reading) -> Reading {
        let attempt = |rate_hz| self.look(rate_hz).and_then(|(records, preview)| read(records, preview));
        match attempt(None) {
            Err(Cause::NoTime | Cause::BadTime | Cause::OddPace(_)) if self.hints.rate_hz.is_some() => {
                self.takes_rate.set(true);
                attempt(self.hints.rate_hz)
            }
            outcome => outcome,
        }
    }

    fn motion(&self, records: Records, mut preview: Preview) -> Result<Source, Cause> {
        let mut columns = MotionColumns::new(&preview, self.settings);
        if let (Err(Cause::NoTime | Cause::BadTime), Some(rate_hz)) = (&columns, self.hints.rate_hz) {
            self.takes_rate.set(true);
            preview.header.stated_period_s = Some(rate_hz.recip());
            columns = MotionColumns::new(&preview, self.settings);
        }
        Ok(Source::Motion(MotionFile::new(records, columns?)))
    }

    pub fn open(&self) -> Result<Opened, Cause> {
        let mut opened = self.find_sensors()?;
        if self.hints.rate_hz.is_some() && self.hints.is_only_file && !self.takes_rate.get() {
            opened.notes.push("it has its own times or rate, so --sample-rate is not used".into());
        }
        Ok(opened)
    }

    fn find_sensors(&self) -> Result<Opened, Cause> {
        let (records, preview) = self.look(None)?;
        if !preview.readings.is_empty() {
            return Ok(Opened { sources: vec![self.motion(records, preview)?], notes: Vec::new() });
        }
        if let Some(name) = preview.unreadable_column() {
            return Err(Cause::NotNumbers(name.into()));
        }
        let belt = |column: Option<usize>| {
            self.read_as(|records, preview| {
                let Some(value) = preview.belts().first().copied().or(column.and(preview.lone_curve()))
                else {
                    return Ok(None);
                };
                Ok(Some(Source::Belt(BeltFile::new(records, BeltColumns::new(&preview, value)?))))
            })
        };
        let heart = || {
            self.read_as(|mut records, preview| {
                Ok(HeartColumns::new(&mut records, preview)?
                    .map(|plan| Source::Heart(HeartFile::new(records, plan))))
            })
        };
        let names_heart = preview.header.names.iter().any(|name| name.is_interval() || name.is_heart_rate());
        let motion = self.read_as(|records, preview| {
            if self.export.is_some() && preview.header.triples().is_empty() {
                return Ok(None);
            }
            self.motion(records, preview).map(Some)
        });
        let named = [("belt", belt(None)), ("heartbeat", if names_heart { heart() } else { Ok(None) })];
        let (mut opened, mut causes) = (Opened::default(), Vec::new());
        let has_axes = !preview.header.triples().is_empty();
        for (sensor, outcome) in named.into_iter().chain([("acceleration", motion)]) {
            match outcome {
                Ok(source) => opened.sources.extend(source),
                Err(cause) => causes.push((sensor, cause)),
            }
        }
        if !opened.sources.is_empty() {
            let told = causes.iter().filter(|(sensor, _)| has_axes || *sensor != "acceleration");
            opened
                .notes
                .extend(told.map(|(sensor, cause)| format!("its {sensor} is left out, since {cause}")));
            opened.notes.extend(self.unused_channels(&preview));
            return Ok(opened);
        }
        if names_heart || has_axes || !preview.belts().is_empty() {
            return Err(causes.into_iter().next().map_or_else(|| self.unknown(&preview), |(_, cause)| cause));
        }
        self.guess(&preview, heart, || belt(preview.lone_curve()))?.ok_or_else(|| match causes.pop() {
            Some((_, Cause::UnknownColumns(_))) | None => self.unknown(&preview),
            Some((_, cause)) => cause,
        })
    }

    /// For numbers whose names say nothing. What they were taken for is always said.
    fn guess(
        &self,
        preview: &Preview,
        heart: impl Fn() -> Reading,
        belt: impl Fn() -> Reading,
    ) -> Result<Option<Opened>, Cause> {
        let taken = |source, note: &str| Ok(Some(Opened { sources: vec![source], notes: vec![note.into()] }));
        let is_sampled = self.hints.rate_hz.is_some() && (self.hints.is_only_file || preview.is_smooth());
        if !is_sampled
            && !preview.is_smooth()
            && let Some(source) = heart()?
        {
            return taken(
                source,
                "its numbers have no name, and are taken for heartbeat intervals; if they are a belt's, add --sample-rate HZ",
            );
        }
        let is_plain =
            |key: &str| ["value", "sensor", "adc", "analog", "raw"].iter().any(|word| key.starts_with(word));
        let is_serial = self.export.as_ref().is_some_and(|export| export.is_labelled)
            || matches!(&preview.header.names[..], [_, name] if is_plain(&name.key));
        match belt() {
            _ if !(preview.header.names.is_empty() || is_serial || self.hints.rate_hz.is_some())
                || preview.names_another_sensor() =>
            {
                Ok(None)
            }
            Ok(source) => source.map_or(Ok(None), |own| {
                taken(own, "its one column of readings is taken for a breathing belt")
            }),
            Err(Cause::NoTime) => Err(Cause::BeltOrHeart),
            Err(_) => Ok(None),
        }
    }

    fn unknown(&self, preview: &Preview) -> Cause {
        let maker = self.export.as_ref().map_or("", |export| export.maker);
        Cause::of_columns(
            maker,
            preview.header.names.iter().map(|name| name.text.as_str()).filter(|text| self.is_channel(text)),
        )
    }

    fn is_channel(&self, name: &str) -> bool {
        self.export
            .as_ref()
            .is_none_or(|export| name != NO_SENSOR && export.columns.iter().any(|own| own == name))
    }

    /// Further belts, and in a recorder's export every other channel too.
    fn unused_channels(&self, preview @ Preview { header, .. }: &Preview) -> Option<String> {
        let (belts, triples) = (preview.belts(), header.triples());
        let is_unused = |index: usize, name: &ColumnName| {
            let is_read = name.is_interval()
                || name.is_heart_rate()
                || triples.iter().any(|own| own.columns.contains(&index));
            let is_channel =
                self.export.as_ref().is_some_and(|export| !export.is_labelled) && self.is_channel(&name.text);
            belts.first() != Some(&index) && (belts.contains(&index) || (is_channel && !is_read))
        };
        let unused = header.names.iter().enumerate().filter(|(index, name)| is_unused(*index, name));
        let names: Vec<_> = unused.take(8).map(|(_, name)| format!("{:?}", name.text)).collect();
        (!names.is_empty())
            .then(|| format!("it also has {}, left unread; --belt COLUMN chooses the belt", names.join(", ")))
    }
}
