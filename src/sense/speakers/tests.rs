use super::*;
use crate::simulator::{BreathSound, Loudspeaker, Lungs, Wind};

/// A patch's wind, the speakers that play it and the microphone that hears them.
struct Stage {
    canceller: Canceller,
    winds: [Wind; 2],
    speakers: [Loudspeaker; 2],
    is_stereo: bool,
    volume: f32,
    lungs: Lungs,
    breath: BreathSound,
}

/// Powers over a stretch of time.
#[derive(Debug, Default)]
struct Cleaned {
    echo: f32,
    person: f32,
    /// Of the cleaned sound less the person's.
    rest: f32,
    /// Of the cleaned sound less the microphone's.
    change: f32,
}

impl Cleaned {
    fn removed_db(&self) -> f32 {
        10.0 * (self.echo / self.rest).log10()
    }
}

impl Stage {
    fn new(delay_s: f64, drift: f64) -> Self {
        Self {
            canceller: Canceller::default(),
            winds: [1, 2].map(Wind::new),
            speakers: [1, 2].map(|place| Loudspeaker::new(delay_s, drift, place)),
            is_stereo: false,
            volume: 1.0,
            lungs: Lungs::new(crate::breath::Rhythm::plain(14.0), 0.1, 1),
            breath: BreathSound::new(1),
        }
    }

    fn run(&mut self, seconds: u32) -> Cleaned {
        self.run_with(seconds, |played, _| Some(played))
    }

    /// `reference` gets what was played and what the microphone heard, and gives what the canceller is told.
    fn run_with(&mut self, seconds: u32, reference: impl Fn([Hop; 2], Hop) -> Option<[Hop; 2]>) -> Cleaned {
        let mut heard = Cleaned::default();
        for _ in 0..100 * seconds {
            let winds = self.winds.each_mut().map(|wind| wind.step().map(|sample| self.volume * sample));
            let played = [winds[0], winds[usize::from(self.is_stereo)]];
            let [left, right] = [0, 1].map(|side| self.speakers[side].play(&played[side]));
            let (echo, mut person): (Hop, Hop) = (std::array::from_fn(|i| left[i] + right[i]), [0.0; HOP]);
            self.breath.fill(self.lungs.step(HOP_S), &mut person);
            let hop = std::array::from_fn(|i| echo[i] + person[i]);
            if let Some([left, right]) = reference(played, hop) {
                self.canceller.handle_played(Side::Left, &left);
                self.canceller.handle_played(Side::Right, &right);
            }
            let clean = self.canceller.clean(&hop);
            let apart = |other: &Hop| power(&std::array::from_fn::<_, HOP, _>(|i| clean[i] - other[i]));
            (heard.echo, heard.person) = (heard.echo + power(&echo), heard.person + power(&person));
            (heard.rest, heard.change) = (heard.rest + apart(&person), heard.change + apart(&hop));
        }
        heard
    }

    #[track_caller]
    fn assert_is_removed_after(&mut self, seconds: u32) {
        self.run(seconds);
        let heard = self.run(8);
        assert!(heard.echo > 5.0 * heard.person, "{heard:?}");
        assert!(heard.removed_db() > 12.0, "{} dB of {heard:?}", heard.removed_db());
        assert!(self.canceller.state() == SourceState::Live && self.canceller.removed_db() > 5.0);
    }
}

#[test]
fn an_echo_up_to_half_a_second_late_is_removed_while_someone_breathes() {
    for delay_s in [0.004, 0.03, 0.17, 0.5] {
        Stage::new(delay_s, 0.0).assert_is_removed_after(15);
    }
}

#[test]
fn wireless_speakers_up_to_two_and_a_half_seconds_late_are_removed() {
    // Some lie where two windows of the search meet.
    for (delay_s, drift) in
        [(0.62, 0.0), (0.73, 50e-6), (1.0, 0.0), (1.25, -50e-6), (1.9, 0.0), (2.5, 100e-6)]
    {
        Stage::new(delay_s, drift).assert_is_removed_after(25);
    }
}

#[test]
fn a_change_to_wireless_speakers_and_back_is_followed() {
    let mut stage = Stage::new(0.06, 0.0);
    stage.run(20);
    for delay_s in [2.0, 0.06] {
        stage.speakers = [1, 2].map(|place| Loudspeaker::new(delay_s, 0.0, place));
        stage.assert_is_removed_after(25);
    }
}

#[test]
fn speakers_that_follow_a_time_on_headphones_are_removed_as_soon_as_ever() {
    let mut stage = Stage::new(0.06, 0.0);
    let mut unheard = Wind::new(3);
    // The filter has just become idle.
    for _ in 0..(100.0 * (LOST_S + RETRY_S + 1.0)) as usize {
        let (played, mut hop) = (unheard.step(), [0.0; HOP]);
        stage.breath.fill(stage.lungs.step(HOP_S), &mut hop);
        [Side::Left, Side::Right].into_iter().for_each(|side| stage.canceller.handle_played(side, &played));
        assert_eq!(stage.canceller.clean(&hop), hop);
    }
    stage.run(5);
    assert_eq!(stage.canceller.state(), SourceState::Live);
    stage.assert_is_removed_after(10);
}

#[test]
fn speakers_too_late_to_be_found_are_never_called_silent_and_change_nothing() {
    let mut stage = Stage::new(3.5, 0.0);
    for second in 0..120 {
        let change = stage.run(1).change;
        assert_eq!((change, stage.canceller.state()), (0.0, SourceState::Searching), "at {second} s");
    }
}

#[test]
fn late_speakers_are_not_silent_while_their_sound_is_on_its_way() {
    let mut stage = Stage::new(2.0, 0.0);
    stage.assert_is_removed_after(25);
    stage.run_with(6, |_, _| Some([[0.0; HOP]; 2]));
    assert_eq!(stage.canceller.state(), SourceState::Silent);
    stage.run(1);
    assert_ne!(stage.canceller.state(), SourceState::Silent);
}

#[test]
fn what_was_played_before_a_stall_is_not_due_again_after_it() {
    let (mut reference, mut wind) = (Reference::default(), Wind::new(1));
    reference.set_delay(2.0 * f64::from(RATE_HZ));
    let mut due_hops = |hops, is_playing| {
        let is_due = |_: &u32| {
            if is_playing {
                let hop = wind.step();
                reference.push(Side::Left, &hop);
                reference.push(Side::Right, &hop);
            }
            power(&reference.read()[0]) > 1e-6
        };
        (0..hops).filter(is_due).count()
    };
    assert_eq!([due_hops(500, true), due_hops(500, false), due_hops(190, true)], [300, 200, 0]);
}

#[test]
fn breath_under_a_patch_that_has_faded_undoes_nothing() {
    let mut stage = Stage::new(1.0, 0.0);
    stage.assert_is_removed_after(25);
    stage.volume = 1e-3;
    stage.run(10);
    stage.volume = 1.0;
    let back = stage.run(3);
    assert!(back.removed_db() > 12.0, "{} dB of {back:?}", back.removed_db());
}

#[test]
fn clocks_that_drift_either_way_are_followed_for_minutes() {
    for drift in [-100e-6, 100e-6] {
        let mut stage = Stage::new(0.08, drift);
        stage.assert_is_removed_after(30);
        stage.assert_is_removed_after(120);
    }
}

#[test]
fn two_speakers_that_play_different_sounds_are_both_removed() {
    Stage { is_stereo: true, ..Stage::new(0.06, 0.0) }.assert_is_removed_after(20);
}

#[test]
fn a_gliding_tone_is_removed_and_stays_so() {
    let (mut canceller, mut speaker) = (Canceller::default(), Loudspeaker::new(0.09, 0.0, 1));
    let mut random = fastrand::Rng::with_seed(1);
    for hop in 0..9000 {
        let played: Hop = std::array::from_fn(|i| {
            let t_s = (hop * HOP + i) as f64 / f64::from(RATE_HZ);
            let angle = std::f64::consts::TAU * (140.0 * t_s + 30.0 * (0.7 * t_s).sin());
            (1..=6).map(|n| 0.1 * (angle * f64::from(n)).sin() as f32 / n as f32).sum()
        });
        canceller.handle_played(Side::Left, &played);
        canceller.handle_played(Side::Right, &played);
        canceller.clean(&speaker.play(&played).map(|sample| sample + 0.001 * (random.f32() - 0.5)));
        assert!(hop < 3000 || canceller.removed_db() > 15.0, "{} dB at {hop}", canceller.removed_db());
    }
}

#[test]
fn a_moved_microphone_and_a_new_buffer_size_are_learnt_anew() {
    let mut stage = Stage::new(0.06, 0.0);
    stage.run(20);
    for (delay_s, places) in [(0.062, [3, 4]), (0.21, [3, 4])] {
        stage.speakers = places.map(|place| Loudspeaker::new(delay_s, 0.0, place));
        stage.assert_is_removed_after(15);
    }
}

#[test]
fn a_reference_that_is_absent_silent_unrelated_or_the_microphone_itself_changes_nothing() {
    type Fault = fn([Hop; 2], Hop) -> Option<[Hop; 2]>;
    let reversed = |mut hop: Hop| {
        hop.reverse();
        hop
    };
    let faults: [(Fault, SourceState); 3] = [
        (|_, _| None, SourceState::Silent),
        (|_, _| Some([[0.0; HOP]; 2]), SourceState::Silent),
        (|_, heard| Some([heard; 2]), SourceState::Disturbed),
    ];
    for (fault, state) in faults {
        let mut stage = Stage::new(0.06, 0.0);
        assert_eq!((stage.run_with(30, fault).change, stage.canceller.state()), (0.0, state));
    }
    let mut stage = Stage::new(0.06, 0.0);
    let heard = stage.run_with(30, |played, _| Some(played.map(reversed)));
    assert_eq!((heard.change, stage.canceller.state()), (0.0, SourceState::Searching));
}

#[test]
fn the_microphone_itself_is_recognised_wherever_its_sound_begins() {
    for silent_samples in (0..filter::BLOCK).step_by(8) {
        let (mut canceller, mut random) = (Canceller::default(), fastrand::Rng::with_seed(1));
        for index in 0..200 {
            let hop = std::array::from_fn(|i| {
                if index * HOP + i < 2 * filter::BLOCK + silent_samples { 1e-7 } else { 1e-3 }
            })
            .map(|size| size * (random.f32() - 0.5));
            [Side::Left, Side::Right].into_iter().for_each(|side| canceller.handle_played(side, &hop));
            assert!(canceller.clean(&hop) == hop, "after {silent_samples} samples, in hop {index}");
        }
        assert_eq!(canceller.state(), SourceState::Disturbed);
    }
}

#[test]
fn a_stalled_reference_holds_nothing_up_and_is_taken_up_again() {
    let mut stage = Stage::new(0.06, 0.0);
    stage.run(20);
    stage.run_with(4, |_, _| None);
    let stalled = stage.run_with(5, |_, _| None);
    assert!(stalled.change < 1e-3 * stalled.person, "{stalled:?}");
    assert!(stage.canceller.is_ready() && stage.canceller.state() == SourceState::Silent);
    stage.assert_is_removed_after(12);
}
