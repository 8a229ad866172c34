//! Who was there, and what was measured of them in each stretch. Times count from the first row.

use std::ops::Range;

use super::means::{MeanSeries, Means, Measure};
use crate::analysis::Player;
use crate::analysis::breaths::{BreathFinder, ROWS_HZ, WholeBreath, guided_technique};
use crate::analysis::series::{Summary, overlap_s};
use crate::breath::steadiness;
use crate::dsp::History;
use crate::engine::signals::Signal;
use crate::engine::{Frame, Frames, Name};

/// Everything but the breaths changes more slowly than this.
const SAMPLE_S: f64 = 0.5;
/// A slider that is wired to `/mark` must not make a page without end.
pub const MAX_STRETCHES: usize = 100;
const MAX_ATTENDEES: usize = 1000;
/// A pacer whose tempo is further than this from its last stretch's starts another.
const SAME_TEMPO: f32 = 0.05;
/// A tempo that is left again within this time was only on the way to the next, and gets no row.
const PASSING_TEMPO_S: f64 = 15.0;

/// What began a stretch.
#[derive(Clone, Copy)]
pub enum StretchStart {
    /// With the count of markers.
    Marker(f32),
    /// With its rate.
    Pacer(f32),
    /// A routine's step.
    Step,
    Arrival,
}

impl StretchStart {
    fn is_of_a_kind_with(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }

    fn is_same_as(self, other: Self) -> bool {
        match (self, other) {
            (Self::Marker(count), Self::Marker(other)) => count == other,
            (Self::Pacer(bpm), Self::Pacer(other)) => (other / bpm - 1.0).abs() <= SAME_TEMPO,
            (Self::Arrival, Self::Arrival) | (Self::Step, Self::Step) => true,
            _ => false,
        }
    }
}

#[derive(Clone)]
pub struct Stretch {
    pub title: String,
    pub start: StretchStart,
    /// It ends at infinity while it lasts.
    pub span: Range<f64>,
    pub means: Means,
}

/// A guest, or a person of the config for as long as they have one phone or none.
pub struct Attendee {
    pub seat: Name,
    pub name: Name,
    /// 0 without one, and in recordings before version 5.
    pub phone: u32,
    pub span: Range<f64>,
    pub series: MeanSeries,
    pub stretches: Vec<Stretch>,
    /// The last breaths' lengths since a stretch began or ended, and when that was.
    periods_s: History<10>,
    periods_since_s: f64,
}

/// An unbroken run of rows from one attendee.
struct Stay {
    attendee: Attendee,
    finder: BreathFinder,
}

pub struct Attendance {
    seats: Vec<Option<Stay>>,
    pub attendees: Vec<Attendee>,
    /// Stays that were left out, since there were too many.
    pub unlisted: usize,
    pub group: MeanSeries,
    pub markers: Vec<(f64, String)>,
    pub routines: Vec<String>,
    pub hrv_window_s: f64,
    marks: Option<f32>,
    /// The latest marker names a routine's step, for which each person has a stretch of their own.
    is_marker_a_step: bool,
    start_s: Option<f64>,
    pub length_s: f64,
    next_sample_s: f64,
}

impl Attendee {
    fn new(seat: &Name, now_s: f64) -> Self {
        let ((name, phone, stretches, periods_s), series) = (Default::default(), MeanSeries::new(SAMPLE_S));
        Self {
            seat: seat.clone(),
            name,
            phone,
            span: now_s..now_s,
            series,
            stretches,
            periods_s,
            periods_since_s: 0.0,
        }
    }

    /// A value counts in a stretch only if it rests on nothing from before `since_s`.
    fn add(&mut self, measure: Measure, value: f64, span: &Range<f64>, since_s: f64) {
        self.series.add(span, |means, seconds| means.add(measure, value, seconds));
        for stretch in self.stretches.iter_mut().filter(|own| own.span.start <= since_s.max(self.span.start))
        {
            stretch.means.add(measure, value, overlap_s(&stretch.span, span));
        }
    }

    /// Consistency is not the published one, which after a change of pace takes ten breaths to recover.
    fn add_breath(&mut self, breath: &WholeBreath) {
        let (period_s, [inhale_s, _, exhale_s, _]) = (breath.period_s(), breath.phases_s);
        let span = breath.start_s..breath.start_s + period_s;
        for (measure, amount) in
            [(Measure::Rate, 60.0), (Measure::Inhale, inhale_s), (Measure::Exhale, exhale_s)]
        {
            self.add(measure, amount / period_s, &span, f64::MAX);
        }
        if breath.is_free {
            self.add(Measure::FreeRate, 60.0 / period_s, &span, f64::MAX);
        }
        if let Some(mean_s) = self.periods_s.mean() {
            self.add(Measure::Consistency, steadiness(period_s as f32, mean_s).into(), &span, f64::MAX);
        }
        if span.start >= self.periods_since_s {
            self.periods_s.push(period_s as f32);
        }
    }

    /// A hold counts where its middle lies.
    fn add_hold(&mut self, hold: &Range<f64>) {
        let middle_s = hold.start.midpoint(hold.end);
        let lengthen =
            |means: &mut Means| means.longest_hold_s = means.longest_hold_s.max(hold.end - hold.start);
        self.series.add(&(middle_s..middle_s.next_up()), |means, _| lengthen(means));
        self.stretches
            .iter_mut()
            .filter(|own| own.span.contains(&middle_s))
            .for_each(|own| lengthen(&mut own.means));
    }

    /// A person of the config is shown by the name in their addresses.
    fn is_guest(&self) -> bool {
        self.name != self.seat
    }

    fn end_stretches(&mut self, now_s: f64) {
        self.stretches.iter_mut().for_each(|own| own.span.end = own.span.end.min(now_s));
    }

    /// Ends the open stretch of this kind, unless it is the one with this `title` and `start`, which it then begins.
    fn follow_stretch(&mut self, now_s: f64, start: StretchStart, title: Option<&str>) {
        let is_open = |own: &Stretch| own.span.end > now_s && own.start.is_of_a_kind_with(start);
        match self.stretches.iter().rposition(is_open) {
            Some(index) => {
                let open = &mut self.stretches[index];
                let has_title = Some(&*open.title) == title;
                if has_title && open.start.is_same_as(start) {
                    return;
                }
                open.span.end = now_s;
                if has_title
                    && matches!(start, StretchStart::Pacer(_))
                    && now_s - open.span.start < PASSING_TEMPO_S
                {
                    self.stretches.remove(index);
                }
            }
            None if title.is_none() || self.stretches.len() >= MAX_STRETCHES => return,
            None => {}
        }
        (self.periods_s, self.periods_since_s) = (History::default(), now_s);
        let next = title.filter(|_| self.stretches.len() < MAX_STRETCHES).map(String::from);
        let stretch = |title| Stretch { title, start, span: now_s..f64::INFINITY, means: Means::default() };
        self.stretches.extend(next.map(stretch));
    }

    fn follow_stretches(&mut self, now_s: f64, frame: &Frame, shared: &Frame, is_marker_a_step: bool) {
        let is_visiting = !self.is_guest() && frame.number(Signal::Present) > 0.0;
        self.follow_stretch(now_s, StretchStart::Arrival, is_visiting.then_some("Visit"));
        let marker = Some(shared.text(Signal::MarkName)).filter(|name| !name.is_empty() && !is_marker_a_step);
        self.follow_stretch(now_s, StretchStart::Marker(shared.number(Signal::Marks)), marker);
        let step = frame.step_title();
        self.follow_stretch(now_s, StretchStart::Step, step.as_deref());
        let technique = guided_technique(frame).filter(|_| step.is_none());
        self.follow_stretch(now_s, StretchStart::Pacer(frame.number(Signal::PacerBpm)), technique);
    }

    fn sample(&mut self, span: &Range<f64>, frame: &Frame, hrv_window_s: f64) {
        let number = |signal| f64::from(frame.number(signal));
        let is_trusted = number(Signal::Trusted) > 0.0;
        let is_guided = guided_technique(frame).is_some() && number(Signal::PacerBpm) > 0.0;
        // The trust ends in any long pause, which is no fault in one that was asked for.
        let is_holding = frame.is_in_hold_step() && number(Signal::Phase) > 0.0;
        self.add(Measure::Untrusted, f64::from(!is_trusted && !is_holding), span, f64::MAX);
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
    }

    /// A guest is the same in any seat, but in one at a time. Before version 5, recordings tell guests only by seat and name.
    fn is_same_as(&self, other: &Self) -> bool {
        match self.phone {
            _ if self.span.end > other.span.start => false,
            _ if self.phone != other.phone || self.is_guest() != other.is_guest() => false,
            0 => self.seat == other.seat && self.name == other.name && !self.name.is_empty(),
            _ => self.is_guest() || self.seat == other.seat,
        }
    }

    /// For a guest, a stretch that went on while they were away stays one.
    fn resume(&mut self, later: Self) {
        let (left_s, is_guest) = (std::mem::replace(&mut self.span.end, later.span.end), self.is_guest());
        self.series.join(&later.series);
        for stretch in later.stretches {
            let goes_on = |own: &&mut Stretch| {
                let spans_absence = own.span.end == left_s && stretch.span.start == later.span.start;
                is_guest && spans_absence && own.title == stretch.title && own.start.is_same_as(stretch.start)
            };
            match self.stretches.iter_mut().find(goes_on) {
                Some(own) => (own.span.end, own.means) = (stretch.span.end, own.means.join(stretch.means)),
                None => self.stretches.push(stretch),
            }
        }
        self.stretches.truncate(MAX_STRETCHES);
        if !later.name.is_empty() {
            self.name = later.name;
        }
    }
}

impl Stay {
    fn is_over_at(&self, frame: &Frame) -> bool {
        // Without phones' numbers, the sign of a seat's next guest is that its name is wiped.
        let is_wiped = self.finder.visits.phone == 0 && frame.text(Signal::ShownName).is_empty();
        !frame.has_source()
            || self.finder.visits.is_other_phone(frame)
            || (is_wiped && !self.attendee.name.is_empty())
    }

    fn add(&mut self, now_s: f64, frame: &Frame, shared: &Frame, is_marker_a_step: bool) {
        let (attendee, name) = (&mut self.attendee, frame.text(Signal::ShownName));
        if !name.is_empty() && *attendee.name != *name {
            attendee.name = name.into();
        }
        let visits_before = self.finder.visits.count;
        if let Some(breath) = self.finder.add(now_s, frame, shared).filter(|breath| breath.is_whole) {
            breath.trusted_pause().iter().for_each(|pause| attendee.add_hold(pause));
            if breath.is_trusted() && !breath.has_hold_step {
                attendee.add_breath(&breath);
            }
        }
        // One phone or microphone may be handed on, so no row spans two visits.
        if self.finder.visits.count != visits_before && !attendee.is_guest() {
            attendee.end_stretches(now_s);
        }
        (attendee.span.end, attendee.phone) = (now_s, self.finder.visits.phone);
        attendee.follow_stretches(now_s, frame, shared, is_marker_a_step);
    }
}

impl Attendance {
    pub fn new(people: usize, hrv_window_s: f64) -> Self {
        Self {
            seats: (0..people).map(|_| None).collect(),
            attendees: Vec::new(),
            unlisted: 0,
            group: MeanSeries::new(SAMPLE_S),
            markers: Vec::new(),
            routines: Vec::new(),
            hrv_window_s,
            marks: None,
            is_marker_a_step: false,
            start_s: None,
            length_s: 0.0,
            next_sample_s: 0.0,
        }
    }

    /// Plays all that `player` has.
    pub fn of(player: &mut Player) -> anyhow::Result<Self> {
        let mut attendance =
            Self::new(player.people.len(), player.timeline.settings.heart.hrv_window_s.into());
        player.play(ROWS_HZ, |t_s, frames, _| {
            attendance.add(t_s, frames);
            Ok(())
        })?;
        attendance.finish(&player.people);
        Ok(attendance)
    }

    pub fn add(&mut self, t_s: f64, frames: &Frames) {
        let now_s = t_s - *self.start_s.get_or_insert(t_s);
        let sample = (now_s >= self.next_sample_s).then(|| {
            self.next_sample_s = (now_s / SAMPLE_S + 1.0).floor() * SAMPLE_S;
            now_s..self.next_sample_s
        });
        self.length_s = now_s;
        self.follow_markers(now_s, frames);
        for (index, (seat, frame)) in frames.people.iter().enumerate() {
            if self.seats[index].as_ref().is_some_and(|stay| stay.is_over_at(frame)) {
                self.end_stay(index);
            }
            if frame.has_source() {
                let stay = self.seats[index].get_or_insert_with(|| Stay {
                    attendee: Attendee::new(seat, now_s),
                    finder: BreathFinder::default(),
                });
                stay.add(now_s, frame, &frames.shared, self.is_marker_a_step);
                sample.iter().for_each(|span| stay.attendee.sample(span, frame, self.hrv_window_s));
            }
        }
        let Some(span) = sample else { return };
        let [count, bpm, synchrony] = [Signal::GroupCount, Signal::GroupBpm, Signal::GroupSynchrony]
            .map(|own| f64::from(frames.shared.number(own)));
        let known = [
            (Measure::Count, count, true),
            (Measure::Rate, bpm, bpm > 0.0),
            (Measure::Synchrony, synchrony, count > 1.0),
        ];
        known.into_iter().filter(|own| own.2).for_each(|(measure, value, _)| {
            self.group.add(&span, |means, seconds| means.add(measure, value, seconds))
        });
    }

    fn follow_markers(&mut self, now_s: f64, frames: &Frames) {
        let (marks, marker) = (frames.shared.number(Signal::Marks), frames.shared.text(Signal::MarkName));
        if marker.is_empty() || self.marks.replace(marks) == Some(marks) {
            return;
        }
        let leader = frames.people.iter().find(|(_, frame)| frame.step_title().as_deref() == Some(marker));
        self.is_marker_a_step = leader.is_some();
        let routine = leader.map(|(_, frame)| frame.text(Signal::RoutineName).to_owned());
        self.routines.extend(routine.filter(|routine| !self.routines.contains(routine)));
        if self.markers.len() < MAX_STRETCHES {
            self.markers.push((now_s, marker.into()));
        }
    }

    fn end_stay(&mut self, seat: usize) {
        let Some(Stay { attendee: mut ended, .. }) = self.seats[seat].take() else { return };
        ended.end_stretches(ended.span.end);
        match self.attendees.iter().position(|own| own.is_same_as(&ended)) {
            Some(earlier) => self.attendees[earlier].resume(ended),
            None if self.attendees.len() < MAX_ATTENDEES => self.attendees.push(ended),
            None => self.unlisted += 1,
        }
    }

    pub fn finish(&mut self, people: &[Name]) {
        (0..self.seats.len()).for_each(|seat| self.end_stay(seat));
        // A phone that had somebody's code for a while and met nobody is no visitor.
        let has_visits =
            |own: &Attendee| own.stretches.iter().any(|own| matches!(own.start, StretchStart::Arrival));
        let visited: Vec<_> =
            self.attendees.iter().filter(|own| has_visits(own)).map(|own| own.seat.clone()).collect();
        self.attendees.retain(|own| has_visits(own) || !visited.contains(&own.seat));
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
        let (slow, first) = (attendees[0].stretches[0].means, attendees[0].series.over(0.0..100.0));
        for (means, measure, right) in [
            (first, Measure::Rate, 12.0),
            (slow, Measure::Rate, 6.0),
            (slow, Measure::Inhale, 0.25),
            (slow, Measure::Consistency, 1.0),
            (slow, Measure::Untrusted, 0.1),
            (slow, Measure::Rmssd, 80.0),
            (slow, Measure::HfLn, 1.0),
        ] {
            let found = means.mean(measure).unwrap();
            assert!((found / right - 1.0).abs() < 0.02, "{found} for {right}");
        }
    }
}
