//! The rhythm machine: from frames of evidence to phases.
//!
//! A sound's direction is guessed at once from the evidence and from the sound before it, and corrected
//! while it lasts. A pause is a hold after an inhale and a rest after an exhale.

use super::evidence::{Evidence, FRAME_S, Temper};
use super::tempo::Tempo;
use crate::breath::{Phase, Rhythm};
use crate::dsp::ease;
use crate::dsp::network::sigmoid;

/// Hysteresis: a phase closes at 65% of the evidence that opens it, which keeps an exhale's quiet tail.
const OPEN: f32 = 0.5;
const CLOSE: f32 = 0.65 * OPEN;
/// A shorter sound is a click or a slip of the evidence, and leaves no mark on the rhythm.
const MIN_SOUND_S: f32 = 0.16;
/// A sound that resumes within this is the same sound.
const FLICKER_S: f32 = 0.1;
/// Two like sounds closer than this are one breath, as in a sigh; further apart, a phase went unheard.
const MAX_TOP_UP_GAP_S: f32 = 0.7;
/// The valley gate opens once a phase has lasted this share of its expected length.
const VALLEY_GATE: f32 = 0.6;
/// How long the lean towards a direction remembers, and how far it must swing to overturn the phase.
const LEAN_MEMORY_S: f32 = 0.12;
const OVERTURN_LOG_ODDS: f32 = 0.5;
/// `/sync` waits this long for its exhale.
const SYNC_WAIT_S: f32 = 10.0;

/// A stretch of breath sound.
#[derive(Clone, Copy, Debug)]
struct Sound {
    direction: Phase,
    length_s: f32,
    /// Smoothed log odds of an inhale, the prior included.
    lean: f32,
    /// What the rhythm expected, in log odds of an inhale.
    prior: f32,
    /// Set by `/sync`: the evidence so far, which will show whether it is upside down.
    anchored_evidence: Option<f32>,
}

pub struct Machine {
    temper: Temper,
    rhythm: Option<Rhythm>,
    pub tempo: Tempo,
    phase: Phase,
    sound: Option<Sound>,
    /// The last sound that was long enough to count.
    previous: Phase,
    /// Since that sound ended.
    pause_s: f32,
    /// How long the evidence has disagreed with there being, or not being, a sound.
    pending_s: f32,
    /// -1 once the user has said that the evidence is upside down.
    polarity: f32,
    sync_left_s: f32,
    certainty: f32,
}

impl Machine {
    pub fn new(temper: Temper) -> Self {
        Self {
            temper,
            rhythm: None,
            tempo: Tempo::new(temper.min_cycle_s),
            phase: Phase::Unknown,
            sound: None,
            previous: Phase::Unknown,
            pause_s: 0.0,
            pending_s: 0.0,
            polarity: 1.0,
            sync_left_s: 0.0,
            certainty: 0.5,
        }
    }

    /// The running technique gives expected lengths and a floor, never a time at which to change phase.
    pub fn set_rhythm(&mut self, rhythm: Option<Rhythm>) {
        self.rhythm = rhythm;
        self.tempo.set_min_cycle_s(rhythm.map_or(0.0, |r| r.min_cycle_s).max(self.temper.min_cycle_s));
    }

    /// The sound under way, or else the next one, is an exhale.
    pub fn sync(&mut self) {
        self.sync_left_s = SYNC_WAIT_S;
    }

    pub fn flip(&mut self) {
        self.polarity = -self.polarity;
        (self.phase, self.previous) = (self.phase.flipped(), self.previous.flipped());
        self.tempo.flip();
        if let Some(sound) = &mut self.sound {
            (sound.direction, sound.lean, sound.prior) =
                (sound.direction.flipped(), -sound.lean, -sound.prior);
        }
    }

    /// Drops the rhythm, but not what the user has said.
    pub fn forget(&mut self) {
        let Self { temper, rhythm, polarity, sync_left_s, .. } = *self;
        *self = Self { polarity, sync_left_s, ..Self::new(temper) };
        self.set_rhythm(rhythm);
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// How well the evidence has agreed with the phases of the last second or two.
    pub fn certainty(&self) -> f32 {
        self.certainty
    }

    /// `talking` is true while a voice is using the breath: that is an exhale, if an inhale was heard.
    pub fn step(&mut self, evidence: &Evidence, talking: bool) {
        self.tempo.step();
        self.sync_left_s = (self.sync_left_s - FRAME_S).max(0.0);
        let log_odds = self.polarity * evidence.inhale_log_odds;
        let voice_exhales =
            talking && self.sound.map_or(self.previous != Phase::Unknown, |_| evidence.breath < OPEN);
        let (breath, log_odds) = if voice_exhales { (1.0, -4.0) } else { (evidence.breath, log_odds) };
        self.open_or_close(breath, log_odds);
        self.phase = match self.sound {
            Some(_) => self.follow_sound(log_odds, evidence.valley),
            None => self.follow_pause(),
        };
        let agreement = match self.sound {
            Some(sound) => breath * sigmoid(sound.lean * sign(sound.direction)),
            None => 1.0 - breath,
        };
        // A pause is easy to be sure of, and says little about the breaths around it.
        ease(&mut self.certainty, agreement, FRAME_S, if self.sound.is_some() { 0.6 } else { 6.0 });
    }

    fn open_or_close(&mut self, breath: f32, log_odds: f32) {
        let (disagrees, patience_s) = match self.sound {
            Some(_) => (breath < CLOSE, self.temper.release_s),
            None if self.rescues() => (breath > OPEN, 0.0),
            None => (breath > OPEN, self.temper.confirm_s),
        };
        self.pending_s = if disagrees { self.pending_s + FRAME_S } else { 0.0 };
        if self.pending_s > patience_s {
            self.pending_s = 0.0;
            match self.sound {
                Some(_) => self.close(),
                None => self.open(log_odds),
            }
        }
    }

    /// Valley rescue: without holds, sound after a phase of about the right length needs no confirming.
    fn rescues(&self) -> bool {
        self.previous != Phase::Unknown
            && self.pause_s < MAX_TOP_UP_GAP_S
            && !self.has_holds()
            && self.tempo.last_length_s(self.previous) >= VALLEY_GATE * self.expected_s(self.previous)
    }

    fn has_holds(&self) -> bool {
        self.rhythm.is_some_and(|rhythm| rhythm.hold_s > 0.0)
    }

    /// The person's own length if known, else the technique's.
    pub fn expected_s(&self, direction: Phase) -> f32 {
        let paced = |r: Rhythm| if direction == Phase::Inhale { r.inhale_s + r.top_up_s } else { r.exhale_s };
        let unknown_s = self.temper.min_phase_s / VALLEY_GATE;
        self.tempo.usual_length_s(direction).or(self.rhythm.map(paced)).unwrap_or(unknown_s)
    }

    fn open(&mut self, log_odds: f32) {
        let cut_short =
            self.tempo.last_length_s(self.previous) < VALLEY_GATE * self.expected_s(self.previous);
        let tops_up =
            self.previous == Phase::Inhale && self.rhythm.is_some_and(|rhythm| rhythm.top_up_s > 0.0);
        let expectation = match self.previous {
            Phase::Unknown => 0.0,
            _ if cut_short && self.pause_s < FLICKER_S => sign(self.previous),
            _ if tops_up && self.pause_s < MAX_TOP_UP_GAP_S && !self.tempo.was_resumed() => 0.2,
            _ if self.tempo.unheard() == Some(self.previous.flipped()) => sign(self.previous),
            _ => -sign(self.previous),
        };
        self.start(log_odds, expectation * self.temper.alternation);
    }

    fn start(&mut self, log_odds: f32, prior: f32) {
        let lean = log_odds + prior;
        let direction = if lean >= 0.0 { Phase::Inhale } else { Phase::Exhale };
        self.sound = Some(Sound { direction, length_s: 0.0, lean, prior, anchored_evidence: None });
    }

    fn close(&mut self) {
        let Some(sound) = self.sound.take() else { return };
        if sound.length_s < MIN_SOUND_S {
            self.pause_s += sound.length_s;
            return;
        }
        self.tempo.end_sound(sound.direction, sound.length_s);
        (self.previous, self.pause_s) = (sound.direction, 0.0);
        if let Some(sum) = sound.anchored_evidence {
            self.sync_left_s = 0.0;
            if sum > 0.0 {
                self.polarity = -self.polarity;
            }
        }
    }

    fn follow_sound(&mut self, log_odds: f32, valley: bool) -> Phase {
        let Some(mut sound) = self.sound else { return self.phase };
        let counted = sound.length_s >= MIN_SOUND_S;
        sound.length_s += FRAME_S;
        // The expectation fades as the sound itself is heard, leaving only a dislike of change.
        ease(&mut sound.prior, 0.0, FRAME_S, 0.5);
        ease(&mut sound.lean, log_odds + sound.prior, FRAME_S, LEAN_MEMORY_S.min(0.5 * sound.length_s));
        if self.sync_left_s > 0.0 || sound.anchored_evidence.is_some() {
            let sum = sound.anchored_evidence.unwrap_or(0.0) + log_odds;
            (sound.direction, sound.lean, sound.anchored_evidence) = (Phase::Exhale, -4.0, Some(sum));
        }
        let late_enough = sound.length_s >= VALLEY_GATE * self.expected_s(sound.direction);
        let overturned = sound.lean * sign(sound.direction) < -OVERTURN_LOG_ODDS;
        self.sound = Some(sound);
        if late_enough && (overturned || (valley && !self.has_holds())) {
            self.close();
            self.start(0.0, -sign(sound.direction) * self.temper.alternation);
        } else if overturned {
            self.sound = Some(Sound { direction: sound.direction.flipped(), ..sound });
            if counted {
                self.tempo.retract();
                self.count();
            }
        } else if !counted && sound.length_s >= MIN_SOUND_S {
            let skipped = self.count();
            // The phase that went unheard is shown for one frame, so that it is counted downstream.
            if skipped && self.tempo.unheard().is_none() {
                return sound.direction.flipped();
            }
        }
        self.sound.map_or(self.phase, |sound| sound.direction)
    }

    /// Tells the tempo of the sound under way. True if the phase before it went unheard.
    fn count(&mut self) -> bool {
        let Some(sound) = self.sound else { return false };
        let repeats = sound.direction == self.previous;
        let resumes =
            repeats && self.pause_s < MAX_TOP_UP_GAP_S.min(0.3 * self.tempo.period_s().unwrap_or(1.5));
        self.tempo.begin_sound(sound.direction, sound.length_s, resumes, repeats && !resumes);
        repeats && !resumes
    }

    fn follow_pause(&mut self) -> Phase {
        self.pause_s += FRAME_S;
        let longest_paced_s = self.rhythm.map_or(0.0, |rhythm| rhythm.hold_s.max(rhythm.rest_s));
        let patience_s = (1.2 * self.tempo.period_s().unwrap_or(0.0)).max(1.5 * longest_paced_s).max(10.0);
        if self.previous != Phase::Unknown && self.pause_s > patience_s {
            self.forget();
        }
        match self.previous {
            Phase::Unknown => Phase::Unknown,
            previous if self.tempo.unheard_is_due(previous, self.pause_s) => previous.flipped(),
            Phase::Inhale => Phase::Hold,
            _ => Phase::Rest,
        }
    }
}

fn sign(direction: Phase) -> f32 {
    if direction == Phase::Inhale { 1.0 } else { -1.0 }
}
