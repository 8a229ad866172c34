//! Whole breaths, from the published phase.

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use super::Player;
use super::visits::Visits;
use crate::breath::Phase;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Name};
use crate::recording::table::text_cell;

/// That of a recording's own rows.
pub const ROWS_HZ: f64 = 50.0;
/// A longer step between rows is a gap in the recording, which no breath spans.
const GAP_S: f64 = 1.0;
/// An inhale that is counted this soon after a flip was under way already.
const FLIP_S: f64 = 0.5;

/// From the start of one inhale to the start of the next, or to where the breath was lost.
#[derive(Clone, Default)]
pub struct WholeBreath {
    pub start_s: f64,
    /// Inhale, hold, exhale and rest.
    pub phases_s: [f64; 4],
    /// False if its end was not seen, or if in and out were swapped at its start or during it.
    pub is_whole: bool,
    /// Whether no pacer guided it.
    pub is_free: bool,
    /// Whether it has a routine's hold in it, and so has no rate to speak of.
    pub has_hold_step: bool,
    /// Whether it was trusted at any time in its inhale, and in its exhale.
    was_trusted: [bool; 2],
    depth: f32,
    /// Integrals over time.
    confidence_s: f64,
    trusted_s: f64,
    pulse_bpm_s: f64,
    /// The time for which the pulse was known.
    pulse_s: f64,
    marker: Name,
    pacer: Name,
    name: Name,
    pub visits: Visits,
}

impl WholeBreath {
    pub fn period_s(&self) -> f64 {
        self.phases_s.iter().sum()
    }

    pub fn is_trusted(&self) -> bool {
        2.0 * self.trusted_s > self.period_s()
    }

    /// The longer of its hold and its rest, among those that began in a trusted breath. The trust itself ends
    /// in any long pause, since the rate then describes nothing.
    pub fn trusted_pause(&self) -> Option<Range<f64>> {
        let ([inhale_s, hold_s, _, rest_s], end_s) = (self.phases_s, self.start_s + self.period_s());
        let pauses = [self.start_s + inhale_s..self.start_s + inhale_s + hold_s, end_s - rest_s..end_s];
        let trusted = pauses.into_iter().zip(self.was_trusted).filter_map(|(pause, is)| is.then_some(pause));
        trusted.max_by(|a, b| (a.end - a.start).total_cmp(&(b.end - b.start)))
    }

    fn spend(&mut self, phase: Phase, seconds: f64, frame: &Frame) {
        self.phases_s[phase as usize - 1] += seconds;
        self.confidence_s += seconds * f64::from(frame.number(Signal::Confidence));
        self.trusted_s += seconds * f64::from(frame.number(Signal::Trusted));
        self.was_trusted[usize::from(!phase.is_filling())] |=
            phase.is_active() && frame.number(Signal::Trusted) > 0.0;
        self.has_hold_step |= !phase.is_active() && frame.is_in_hold_step();
        self.is_free &= guided_technique(frame).is_none();
        // A breath's depth is known once it has turned.
        if phase == Phase::Exhale {
            self.depth = frame.number(Signal::Depth);
        }
        if let bpm @ 1.0.. = frame.number(Signal::HeartBpm) {
            self.pulse_bpm_s += seconds * f64::from(bpm);
            self.pulse_s += seconds;
        }
    }
}

#[derive(Default)]
pub struct BreathFinder {
    open: Option<WholeBreath>,
    /// The breath before, until the open one has come to its exhale. Its rest may yet go on.
    ended: Option<WholeBreath>,
    /// The last row's time, phase and count of inhales.
    last: Option<(f64, Phase, f32)>,
    /// The count of flips, and when it last stepped.
    flips: f32,
    flipped_s: Option<f64>,
    pub visits: Visits,
}

impl BreathFinder {
    /// Returns a breath once this row shows that it has ended.
    pub fn add(&mut self, t_s: f64, frame: &Frame, shared: &Frame) -> Option<WholeBreath> {
        let (phase, inhales) =
            (Phase::from_number(frame.number(Signal::Phase)), frame.number(Signal::Inhales));
        if std::mem::replace(&mut self.flips, frame.number(Signal::Flips)) != self.flips
            && self.last.is_some()
        {
            self.flipped_s = Some(t_s);
        }
        let is_new_visit = self.visits.follow(frame);
        let (last_s, last_phase, last_inhales) = self.last.replace((t_s, phase, inhales))?;
        let is_lost = phase == Phase::Unknown || t_s - last_s > GAP_S || is_new_visit;
        if let Some(open) = self.open.as_mut().filter(|_| !is_lost) {
            open.spend(last_phase, t_s - last_s, frame);
        }
        let begins = phase == Phase::Inhale && (inhales != last_inhales || last_phase == Phase::Unknown);
        if let Some(mut ended) = self.ended.take_if(|_| phase == Phase::Rest && !is_lost) {
            // The inhale was taken back, so its time was part of the rest.
            ended.spend(Phase::Rest, self.open.as_ref().map_or(0.0, WholeBreath::period_s), frame);
            self.open = Some(ended);
        }
        if !is_lost && !begins {
            return self.ended.take_if(|_| phase == Phase::Exhale);
        }
        self.ended = self.ended.take().or_else(|| {
            self.finish().map(|breath| {
                let is_flipped = self.flipped_s.is_some_and(|flip_s| flip_s > breath.start_s - FLIP_S);
                WholeBreath { is_whole: !is_lost && !is_flipped, ..breath }
            })
        });
        self.open = begins.then(|| WholeBreath {
            start_s: t_s,
            is_free: true,
            marker: shared.text(Signal::MarkName).into(),
            pacer: guided_technique(frame).unwrap_or_default().into(),
            name: frame.text(Signal::ShownName).into(),
            visits: self.visits,
            ..WholeBreath::default()
        });
        self.ended.take_if(|_| is_lost)
    }

    /// The last breath that has come as far as its exhale, unless it has been returned.
    pub fn finish(&mut self) -> Option<WholeBreath> {
        let open = self.open.take().filter(|breath| breath.phases_s[2] > 0.0);
        self.ended.take().or(open)
    }
}

/// `None` while the pacer is off, or only measures or prepares.
pub fn guided_technique(frame: &Frame) -> Option<&str> {
    const GUIDING: f32 = 3.0;
    (frame.number(Signal::PacerState) >= GUIDING).then(|| frame.text(Signal::PacerName))
}

/// CSV, in the order in which the breaths end.
pub fn write_breaths(player: &mut Player, out: &mut impl Write) -> anyhow::Result<()> {
    writeln!(
        out,
        "person,start_s,inhale_s,hold_s,exhale_s,rest_s,depth,confidence,trusted,whole,pulse_bpm,marker,pacer,name,visit,phone"
    )?;
    // Visits are numbered through the whole table. Each person has their last one's count and number.
    let (mut numbered, mut visits) = (HashMap::new(), 0);
    let mut write_row = |person: &Name, breath: Option<WholeBreath>| {
        let Some(breath @ WholeBreath { start_s, phases_s: [inhale, hold, exhale, rest], depth, .. }) =
            &breath
        else {
            return Ok(());
        };
        let Visits { count, phone, .. } = breath.visits;
        if numbered.get(person).is_none_or(|&(last, _)| last != count) {
            visits += 1;
            numbered.insert(person.clone(), (count, visits));
        }
        let (visit, phone) = (numbered[person].1, if phone == 0 { String::new() } else { phone.to_string() });
        let confidence = breath.confidence_s / breath.period_s();
        let pulse = if breath.pulse_s > 0.0 {
            format!("{:.1}", breath.pulse_bpm_s / breath.pulse_s)
        } else {
            String::new()
        };
        let [trusted, whole] = [breath.is_trusted(), breath.is_whole].map(u8::from);
        let texts = [&breath.marker, &breath.pacer, &breath.name].map(|text| text_cell(text)).join(",");
        writeln!(
            out,
            "{person},{start_s:.2},{inhale:.2},{hold:.2},{exhale:.2},{rest:.2},{depth:.3},{confidence:.3},{trusted},{whole},{pulse},{texts},{visit},{phone}"
        )
    };
    let mut finders: Vec<_> = player.people.iter().map(|_| BreathFinder::default()).collect();
    // A file's own times are kept, so that the table can be laid beside it.
    let mut start_s = (!player.timeline.is_recording()).then_some(0.0);
    player.play(ROWS_HZ, |t_s, frames, _| {
        let t_s = t_s - *start_s.get_or_insert(t_s);
        let mut each = finders.iter_mut().zip(&frames.people);
        each.try_for_each(|(finder, (person, frame))| {
            write_row(person, finder.add(t_s, frame, &frames.shared))
        })
    })?;
    Ok(finders
        .iter_mut()
        .zip(&player.people)
        .try_for_each(|(finder, person)| write_row(person, finder.finish()))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_breaths_that_a_flip_cuts_are_not_whole() {
        let (mut finder, mut frame) = (BreathFinder::default(), Frame::default());
        let found = (0..11u8).filter_map(|row| {
            let values = [
                (Signal::Phase, 3 - 2 * (row % 2)),
                (Signal::Inhales, row.div_ceil(2)),
                (Signal::Flips, u8::from(row >= 5)),
            ];
            frame.set_all(values.map(|(signal, value)| (signal, value.into())));
            finder.add(row.into(), &frame, &Frame::default()).map(|own| own.is_whole)
        });
        assert_eq!(found.collect::<Vec<_>>(), [true, false, false, true]);
    }

    #[test]
    fn a_rest_is_whole_although_an_inhale_was_expected_at_its_start() {
        let (mut finder, mut frame) = (BreathFinder::default(), Frame::default());
        let rows = [[(3, 0), (1, 1), (3, 1), (1, 2)].as_slice(), &[(4, 2); 90], &[(1, 3), (3, 3)]].concat();
        let found = rows.into_iter().enumerate().filter_map(|(t_s, (phase, inhales))| {
            frame.set_all([(Signal::Phase, phase as f32), (Signal::Inhales, inhales as f32)]);
            finder.add(t_s as f64, &frame, &Frame::default()).map(|own| own.phases_s)
        });
        assert_eq!(found.collect::<Vec<_>>(), [[1.0, 0.0, 1.0, 91.0]]);
    }

    #[test]
    fn a_sigh_is_one_breath_and_one_that_is_lost_is_not_whole() {
        let (mut finder, mut frame) = (BreathFinder::default(), Frame::default());
        let rows = [
            (3, 0),
            (1, 1),
            (2, 1),
            (1, 1),
            (3, 1),
            (3, 1),
            (4, 1),
            (1, 2),
            (3, 2),
            (3, 2),
            (0, 2),
            (1, 3),
            (0, 3),
        ];
        let found = rows.into_iter().enumerate().filter_map(|(t_s, (phase, inhales))| {
            frame.set_all([(Signal::Phase, phase as f32), (Signal::Inhales, inhales as f32)]);
            finder
                .add(t_s as f64, &frame, &Frame::default())
                .map(|own| (own.start_s, own.phases_s, own.is_whole))
        });
        assert_eq!(
            found.collect::<Vec<_>>(),
            [(1.0, [2.0, 1.0, 2.0, 1.0], true), (7.0, [1.0, 0.0, 1.0, 0.0], false)]
        );
    }
}
