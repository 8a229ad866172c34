//! Who was there, and what was measured of them in each stretch. Times count from the first row.

use std::ops::Range;

use super::tally::{Measure, Series, Tally, overlap_s};
use crate::analysis::breaths::{Breath, BreathFinder, guided_technique};
use crate::breath::steadiness;
use crate::dsp::History;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Frames, Name};

/// Everything but the breaths changes more slowly than this.
const SAMPLE_S: f64 = 0.5;
/// A slider that is wired to `/mark` must not make a page without end.
pub const MAX_STRETCHES: usize = 100;
const MAX_ATTENDEES: usize = 256;
/// A pacer whose tempo is further than this from its last stretch's, for a whole breath, starts another.
const SAME_TEMPO: f32 = 0.05;

#[derive(Clone)]
pub struct Stretch {
    pub title: String,
    pub is_paced: bool,
    /// It ends at infinity while it lasts.
    pub span: Range<f64>,
    pub tally: Tally,
}

/// A named person, or one guest's stay in a seat.
pub struct Attendee {
    pub seat: Name,
    pub name: Name,
    pub span: Range<f64>,
    pub series: Series,
    pub stretches: Vec<Stretch>,
    /// What the open stretches are of: the count of markers, and the technique with its rate.
    marks: Option<f32>,
    pacer: Option<(String, f32)>,
    /// The pacer's rate, and since when it has stood.
    tempo: (f32, f64),
    /// The last breaths' lengths since a stretch began or ended, and when that was.
    periods_s: (History<10>, f64),
}

pub struct Attendance {
    seats: Vec<(BreathFinder, Option<Attendee>)>,
    pub attendees: Vec<Attendee>,
    /// Stays that were left out, since there were too many.
    pub unlisted: usize,
    pub group: Series,
    pub markers: Vec<(f64, String)>,
    pub hrv_window_s: f64,
    marks: Option<f32>,
    start_s: Option<f64>,
    pub length_s: f64,
    next_sample_s: f64,
}

impl Attendee {
    fn new(seat: &Name, now_s: f64) -> Self {
        let (name, series, stretches, marks, pacer, tempo, periods_s) = Default::default();
        Self {
            seat: seat.clone(),
            name,
            span: now_s..now_s,
            series,
            stretches,
            marks,
            pacer,
            tempo,
            periods_s,
        }
    }

    /// A value counts in a stretch only if it rests on nothing from before `since_s`.
    fn add(&mut self, measure: Measure, value: f64, span: &Range<f64>, since_s: f64) {
        self.series.add(measure, value, span);
        for stretch in self.stretches.iter_mut().filter(|own| own.span.start <= since_s.max(self.span.start))
        {
            stretch.tally.add(measure, value, overlap_s(&stretch.span, span));
        }
    }

    /// Consistency is not the published one, which after a change of pace takes ten breaths to recover.
    fn add_breath(&mut self, breath: &Breath) {
        let (period_s, [inhale_s, _, exhale_s, _]) = (breath.period_s(), breath.phases_s);
        let span = breath.start_s..breath.start_s + period_s;
        for (measure, amount) in
            [(Measure::Rate, 60.0), (Measure::Inhale, inhale_s), (Measure::Exhale, exhale_s)]
        {
            self.add(measure, amount / period_s, &span, f64::MAX);
        }
        if let Some(mean_s) = self.periods_s.0.mean() {
            self.add(Measure::Consistency, steadiness(period_s as f32, mean_s).into(), &span, f64::MAX);
        }
        if span.start >= self.periods_s.1 {
            self.periods_s.0.push(period_s as f32);
        }
    }

    fn turn_stretch(&mut self, now_s: f64, is_paced: bool, title: Option<String>) {
        self.periods_s = (History::default(), now_s);
        for open in self.stretches.iter_mut().filter(|own| own.is_paced == is_paced) {
            open.span.end = open.span.end.min(now_s);
        }
        let next = title.filter(|_| self.stretches.len() < MAX_STRETCHES);
        self.stretches.extend(next.map(|title| Stretch {
            title,
            is_paced,
            span: now_s..f64::INFINITY,
            tally: Tally::default(),
        }));
    }

    fn follow_stretches(&mut self, now_s: f64, frame: &Frame, shared: &Frame) {
        let (marks, marker) = (shared.number(Signal::Marks), shared.text(Signal::MarkName));
        if !marker.is_empty() && self.marks.replace(marks) != Some(marks) {
            self.turn_stretch(now_s, false, Some(marker.into()));
        }
        let (technique, bpm) = (guided_technique(frame), frame.number(Signal::PacerBpm));
        if bpm != self.tempo.0 {
            self.tempo = (bpm, now_s);
        }
        let has_settled = now_s - self.tempo.1 > f64::from(60.0 / bpm);
        let is_new_tempo = |old: f32| has_settled && (bpm / old - 1.0).abs() > SAME_TEMPO;
        if technique != self.pacer.as_ref().map(|own| own.0.as_str())
            || self.pacer.as_ref().is_some_and(|own| is_new_tempo(own.1))
        {
            self.pacer = technique.map(|name| (name.into(), bpm));
            self.turn_stretch(now_s, true, technique.map(Into::into));
        }
    }

    fn sample(&mut self, span: &Range<f64>, frame: &Frame, hrv_window_s: f64) {
        let number = |signal| f64::from(frame.number(signal));
        let (is_trusted, is_guided) = (number(Signal::Trusted) > 0.0, guided_technique(frame).is_some());
        self.add(Measure::Untrusted, f64::from(!is_trusted), span, f64::MAX);
        // A band under 1 ms² is published as 0, and is known if the other is.
        let has_spectrum = number(Signal::LfLn).max(number(Signal::HfLn)) > 0.0;
        for (measure, signal, is_known, window_s) in [
            (Measure::Match, Signal::PacerMatch, is_trusted && is_guided, 0.0),
            (Measure::PacerRate, Signal::PacerBpm, is_guided, 0.0),
            (Measure::Pulse, Signal::HeartBpm, number(Signal::HeartBpm) > 0.0, 0.0),
            (Measure::Rmssd, Signal::Rmssd, number(Signal::Rmssd) > 0.0, hrv_window_s),
            (Measure::LfLn, Signal::LfLn, has_spectrum, hrv_window_s),
            (Measure::HfLn, Signal::HfLn, has_spectrum, hrv_window_s),
        ] {
            if is_known {
                self.add(measure, number(signal), span, span.end - window_s);
            }
        }
        if *self.name != *frame.text(Signal::ShownName) && !frame.text(Signal::ShownName).is_empty() {
            self.name = frame.text(Signal::ShownName).into();
        }
    }

    fn resume(&mut self, later: Self) {
        self.span.end = later.span.end;
        self.series.join(&later.series);
        for stretch in later.stretches {
            let last = self.stretches.iter_mut().rfind(|own| own.is_paced == stretch.is_paced);
            match last.filter(|own| own.title == stretch.title) {
                Some(own) => (own.span.end, own.tally) = (stretch.span.end, own.tally.join(stretch.tally)),
                None => self.stretches.push(stretch),
            }
        }
        self.stretches.truncate(MAX_STRETCHES);
    }
}

impl Attendance {
    pub fn new(people: usize, hrv_window_s: f64) -> Self {
        let (attendees, unlisted, group, markers, marks, start_s, length_s, next_sample_s) =
            Default::default();
        let seats = (0..people).map(|_| Default::default()).collect();
        Self {
            seats,
            attendees,
            unlisted,
            group,
            markers,
            hrv_window_s,
            marks,
            start_s,
            length_s,
            next_sample_s,
        }
    }

    pub fn add(&mut self, t_s: f64, frames: &Frames) {
        let now_s = t_s - *self.start_s.get_or_insert(t_s);
        let sample = (now_s >= self.next_sample_s).then(|| {
            self.next_sample_s = (now_s / SAMPLE_S + 1.0).floor() * SAMPLE_S;
            now_s..self.next_sample_s
        });
        self.length_s = now_s;
        for (index, (seat, frame)) in frames.people.iter().enumerate() {
            if !frame.has_source() {
                self.end_stay(index);
                continue;
            }
            let (finder, attendee) = &mut self.seats[index];
            let attendee = attendee.get_or_insert_with(|| Attendee::new(seat, now_s));
            attendee.span.end = now_s;
            attendee.follow_stretches(now_s, frame, &frames.shared);
            let breath = finder.add(now_s, frame, &frames.shared);
            breath
                .iter()
                .filter(|own| own.is_whole && own.is_trusted())
                .for_each(|own| attendee.add_breath(own));
            sample.iter().for_each(|span| attendee.sample(span, frame, self.hrv_window_s));
        }
        let (marks, marker) = (frames.shared.number(Signal::Marks), frames.shared.text(Signal::MarkName));
        if !marker.is_empty()
            && self.marks.replace(marks) != Some(marks)
            && self.markers.len() < MAX_STRETCHES
        {
            self.markers.push((now_s, marker.into()));
        }
        let Some(span) = sample else { return };
        let [count, bpm, synchrony] = [Signal::GroupCount, Signal::GroupBpm, Signal::GroupSynchrony]
            .map(|own| f64::from(frames.shared.number(own)));
        let known = [
            (Measure::Count, count, true),
            (Measure::Rate, bpm, bpm > 0.0),
            (Measure::Synchrony, synchrony, count > 1.0),
        ];
        known
            .into_iter()
            .filter(|own| own.2)
            .for_each(|(measure, value, _)| self.group.add(measure, value, &span));
    }

    /// Somebody who comes back to their seat under their name is the same person.
    fn end_stay(&mut self, seat: usize) {
        let Some(mut ended) = self.seats[seat].1.take() else { return };
        self.seats[seat].0 = BreathFinder::default();
        ended.stretches.iter_mut().for_each(|own| own.span.end = own.span.end.min(ended.span.end));
        let is_same =
            |own: &Attendee| own.seat == ended.seat && own.name == ended.name && !own.name.is_empty();
        match self.attendees.iter().position(is_same) {
            Some(earlier) => self.attendees[earlier].resume(ended),
            None if self.attendees.len() < MAX_ATTENDEES => self.attendees.push(ended),
            None => self.unlisted += 1,
        }
    }

    pub fn finish(&mut self, people: &[Name]) {
        (0..self.seats.len()).for_each(|seat| self.end_stay(seat));
        self.attendees.sort_by_key(|own| people.iter().position(|seat| *seat == own.seat));
        self.attendees.iter_mut().for_each(|own| own.series.reach(self.length_s));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Signal::*;

    /// Zoë breathes 12 a minute, and 6 from the marker at 120 s. She drops out for a while, and Ben has her seat last.
    fn class() -> Attendance {
        let (mut frames, mut attendance) =
            (Frames::default().of(&["guest1".into()]).into_owned(), Attendance::new(1, 60.0));
        for row in 0..20_000 {
            let t_s = f64::from(row) / 50.0;
            let (breaths, is_slow) = if t_s < 120.0 { (t_s / 5.0, false) } else { (12.0 + t_s / 10.0, true) };
            let frame = &mut frames.people[0].1;
            frame.set_text(ShownName, &if t_s < 300.0 { "Zoë" } else { "Ben" }.into());
            frame.set_all([
                (
                    MotionState,
                    if (50.0..75.0).contains(&t_s) || (299.0..300.0).contains(&t_s) { 0.0 } else { 2.0 },
                ),
                (Phase, if breaths.fract() < if is_slow { 0.25 } else { 0.5 } { 1.0 } else { 3.0 }),
                (Inhales, breaths.floor() as f32),
                (Trusted, f32::from(!(200.0..218.0).contains(&t_s))),
                (Rmssd, if t_s < 179.0 { 20.0 } else { 80.0 }),
                (LfLn, 7.0),
                (HfLn, if t_s.rem_euclid(2.0) < 1.0 { 0.0 } else { 2.0 }),
            ]);
            frames.shared.set_text(MarkName, &if is_slow { "slow" } else { "" }.into());
            attendance.add(t_s, &frames);
        }
        attendance.finish(&frames.names());
        attendance
    }

    #[test]
    fn a_stretch_has_its_own_figures_and_a_seat_may_have_had_several_guests() {
        let attendees = class().attendees;
        assert_eq!(attendees.iter().map(|own| &*own.name).collect::<Vec<_>>(), ["Zoë", "Ben"]);
        let (slow, first) = (attendees[0].stretches[0].tally, attendees[0].series.over(0.0..100.0));
        for (tally, measure, right) in [
            (first, Measure::Rate, 12.0),
            (slow, Measure::Rate, 6.0),
            (slow, Measure::Inhale, 0.25),
            (slow, Measure::Consistency, 1.0),
            (slow, Measure::Untrusted, 0.1),
            (slow, Measure::Rmssd, 80.0),
            (slow, Measure::HfLn, 1.0),
        ] {
            let found = tally.mean(measure).unwrap();
            assert!((found / right - 1.0).abs() < 0.02, "{found} for {right}");
        }
    }
}
