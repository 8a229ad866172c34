//! The one table of signals. OSC, CSV columns, the monitor, OSCQuery and the reference page come from it.

use crate::breath::MAX_BPM;

/// How a signal's value is to be read and sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Float,
    Int,
    /// An int that steps up at each event.
    Counter,
    /// Text.
    Name,
}

impl Kind {
    pub fn osc_tag(self) -> char {
        match self {
            Self::Float => 'f',
            Self::Int | Self::Counter => 'i',
            Self::Name => 's',
        }
    }
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Spec {
    pub address: &'static str,
    pub kind: Kind,
    pub min: f32,
    pub max: f32,
    pub unit: &'static str,
    pub meaning: &'static str,
}

/// Counters wrap to 0 after this, since Pd holds ints as 32-bit floats.
pub const COUNTER_MAX: f32 = 16_777_215.0;

macro_rules! signals {
    ($($name:ident $address:literal $kind:ident $min:expr, $max:expr, $unit:literal $meaning:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Signal { $($name),* }

        impl Signal {
            pub const ALL: &[Signal] = &[$(Signal::$name),*];
        }

        const SPECS: &[Spec] = &[$(Spec {
            address: $address, kind: Kind::$kind, min: $min, max: $max, unit: $unit, meaning: $meaning,
        }),*];
    };
}

signals! {
    Phase "/breath/phase" Int 0.0, 4.0, "" "0 unknown, 1 inhale, 2 hold, 3 exhale, 4 rest";
    Wave "/breath/wave" Float 0.0, 1.0, "" "Lungs empty 0 to full 1, smooth";
    Flow "/breath/flow" Float -1.0, 1.0, "" "Air moving out -1 to in 1, smooth";
    Position "/breath/position" Float 0.0, 1.0, "" "Ramp through the cycle, from one inhale to the next";
    Depth "/breath/depth" Float 0.0, 1.0, "" "Size of the breath; 0.5 is usual for this person, and 1 is twice that";
    Bpm "/breath/bpm" Float 0.0, 60.0, "1/min" "Breaths a minute, 3 to 60, and up to 150 in panting; 0 if unknown";
    BpmNorm "/breath/bpm_norm" Float 0.0, 1.0, "" "(bpm - 8) / 32, clamped";
    Consistency "/breath/consistency" Float 0.0, 1.0, "" "1 is steady; 0 is ragged or not yet known";
    Deviation "/breath/deviation_ms" Float 0.0, 30_000.0, "ms" "Last period against the mean of the ten before";
    Confidence "/breath/confidence" Float 0.0, 1.0, "" "How far to trust phase and rate";
    Calm "/breath/calm" Int 0.0, 1.0, "" "1 while the rate is known and under 20";
    Anxiety "/breath/anxiety" Int 0.0, 1.0, "" "1 while the rate is over 30";
    Inhales "/breath/inhales" Counter 0.0, COUNTER_MAX, "" "Steps as an inhale starts";
    Exhales "/breath/exhales" Counter 0.0, COUNTER_MAX, "" "Steps as an exhale starts";
    InhaleLength "/breath/inhale_s" Float 0.0, 30.0, "s" "Inhale of the last whole cycle";
    HoldLength "/breath/hold_s" Float 0.0, 30.0, "s" "Hold of the last whole cycle";
    ExhaleLength "/breath/exhale_s" Float 0.0, 30.0, "s" "Exhale of the last whole cycle";
    RestLength "/breath/rest_s" Float 0.0, 30.0, "s" "Rest of the last whole cycle";
    Ratio "/breath/ratio" Float 0.0, 10.0, "" "Inhale divided by exhale in the last whole cycle";
    CycleConfidence "/breath/cycle_confidence" Float 0.0, 1.0, "" "Mean confidence over the last whole cycle";
    Source "/breath/source" Int 0.0, 4.0, "" "The leading source: 0 none, 1 microphone, 2 motion, 3 heart, 4 belt";
    DirectionConfidence "/breath/direction_confidence" Float 0.0, 1.0, ""
        "The chance that in and out are the right way round; 1 after /flip, /confirm or /sync";
    MicState "/mic/state" Int 0.0, 5.0, "" "0 off, 1 searching, 2 live, 3 silent, 4 disturbed, 5 lost";
    MicConfidence "/mic/confidence" Float 0.0, 1.0, "" "Confidence in the breath from the microphone alone";
    MicBreathBpm "/mic/breath_bpm" Float 0.0, 60.0, "1/min" "Breath rate from the microphone alone";
    MicLevel "/mic/level" Float 0.0, 1.0, "" "Input level: 0 is -90 dBFS, 1 is full scale";
    MicCentroid "/mic/centroid" Float 0.0, 8000.0, "Hz" "Spectral centroid in the breath band";
    SpeakersState "/speakers/state" Int 0.0, 4.0, ""
        "0 off, 1 not heard in the microphone, 2 being removed, 3 nothing plays, 4 is the microphone itself";
    SpeakersRemoved "/speakers/removed_db" Float 0.0, 90.0, "dB" "How much quieter the microphone is without the speakers";
    MotionState "/motion/state" Int 0.0, 5.0, "" "As /mic/state";
    MotionConfidence "/motion/confidence" Float 0.0, 1.0, "" "Confidence in the breath from motion alone";
    MotionBreathBpm "/motion/breath_bpm" Float 0.0, 60.0, "1/min" "Breath rate from motion alone";
    MotionX "/motion/x" Float -16.0, 16.0, "g" "Raw acceleration, gravity included";
    MotionY "/motion/y" Float -16.0, 16.0, "g" "Raw acceleration, gravity included";
    MotionZ "/motion/z" Float -16.0, 16.0, "g" "Raw acceleration, gravity included";
    Agitation "/motion/agitation" Float 0.0, 1.0, "" "Still 0, walking about 0.5, running 1";
    HeartState "/heart/state" Int 0.0, 5.0, "" "As /mic/state, for the strap";
    HeartConfidence "/heart/confidence" Float 0.0, 1.0, "" "Confidence in the heartbeats";
    HeartBreathBpm "/heart/breath_bpm" Float 0.0, 60.0, "1/min" "Breath rate from the strap's heartbeats alone";
    HeartBpm "/heart/bpm" Float 0.0, 250.0, "1/min" "Heart rate; 0 if unknown";
    HeartRr "/heart/rr_ms" Float 0.0, 3000.0, "ms" "Last accepted beat-to-beat interval";
    HeartBeats "/heart/beats" Counter 0.0, COUNTER_MAX, "" "Steps evenly, in time with the heart";
    Rmssd "/heart/rmssd" Float 0.0, 500.0, "ms" "Root mean square of successive differences; 0 if unknown";
    Sdnn "/heart/sdnn" Float 0.0, 500.0, "ms" "Standard deviation of intervals; 0 if unknown";
    HfLn "/heart/hf_ln" Float 0.0, 15.0, "ln ms²" "Power over 0.15-0.4 Hz; 0 if unknown";
    Coherence "/heart/coherence" Float 0.0, 1.0, "" "Share of the heart's variation that is one steady swing";
    Battery "/heart/battery" Float 0.0, 1.0, "" "The strap's charge, 1 is full; 0 if unknown";
    BeltState "/belt/state" Int 0.0, 5.0, "" "As /mic/state; 0 until a belt first sends";
    BeltConfidence "/belt/confidence" Float 0.0, 1.0, "" "Confidence in the breath from the belt alone";
    BeltBreathBpm "/belt/breath_bpm" Float 0.0, 60.0, "1/min" "Breath rate from the belt alone";
    VoiceActive "/voice/active" Int 0.0, 1.0, "" "1 while someone speaks or sings";
    VoicePitch "/voice/pitch" Float 0.0, 1100.0, "Hz" "Pitch; 0 if unvoiced";
    VoiceLevel "/voice/level" Float 0.0, 1.0, "" "Loudness of the voice";
    Valence "/emotion/valence" Float -1.0, 1.0, "" "Unpleasant -1 to pleasant 1";
    Arousal "/emotion/arousal" Float 0.0, 1.0, "" "Subdued 0 to excited 1";
    EmotionConfidence "/emotion/confidence" Float 0.0, 1.0, "" "Falls in silence";
    EmotionLabel "/emotion/label" Int 0.0, 8.0, ""
        "0 neutral, 1 calm, 2 joy, 3 sadness, 4 anger, 5 fear, 6 disgust, 7 love, 8 trust";
    EmotionName "/emotion/name" Name 0.0, 0.0, "" "The label as a word";
    ScoreNeutral "/emotion/score/neutral" Float 0.0, 1.0, "" "Score of this label";
    ScoreCalm "/emotion/score/calm" Float 0.0, 1.0, "" "Score of this label";
    ScoreJoy "/emotion/score/joy" Float 0.0, 1.0, "" "Score of this label";
    ScoreSadness "/emotion/score/sadness" Float 0.0, 1.0, "" "Score of this label";
    ScoreAnger "/emotion/score/anger" Float 0.0, 1.0, "" "Score of this label";
    ScoreFear "/emotion/score/fear" Float 0.0, 1.0, "" "Score of this label";
    ScoreDisgust "/emotion/score/disgust" Float 0.0, 1.0, "" "Score of this label";
    ScoreLove "/emotion/score/love" Float 0.0, 1.0, "" "Score of this label";
    ScoreTrust "/emotion/score/trust" Float 0.0, 1.0, "" "Score of this label";
    PacerState "/pacer/state" Int 0.0, 4.0, "" "0 off, 1 free breathing, 2 prep exhale, 3 guiding, 4 sweeping";
    PacerName "/pacer/name" Name 0.0, 0.0, "" "The running technique, or off";
    PacerPhase "/pacer/phase" Int 0.0, 4.0, "" "What to do now, numbered as /breath/phase";
    PacerWave "/pacer/wave" Float 0.0, 1.0, "" "The guide's lungs, empty 0 to full 1";
    PacerBpm "/pacer/bpm" Float 0.0, 60.0, "1/min" "The guide's rate, up to 150; 0 when it gives none";
    PacerMatch "/pacer/match" Float 0.0, 1.0, "" "How well the guide is followed";
    SweepProgress "/pacer/sweep_progress" Float 0.0, 1.0, "" "How far the resonance sweep has come";
    ResonanceBpm "/pacer/resonance_bpm" Float 0.0, 60.0, "1/min" "The rate that the sweep found; 0 if none";
    Wind "/game/wind" Float -1.0, 1.0, "" "Against the boat -1 to behind it 1";
    Acceleration "/game/acceleration" Float 0.0, 1.0, "" "Earned by a right inhale, spent on a right exhale";
    Speed "/game/speed" Float 0.0, 1.0, "" "The boat's speed as a share of its fastest";
    Distance "/game/distance" Float 0.0, 1_000_000.0, "m" "Sailed since the pacer started";
    Trusted "/breath/trusted" Int 0.0, 1.0, "" "1 while phase and rate can be acted on; it does not chatter";
    PhaseLength "/breath/phase_s" Float 0.0, 60.0, "s" "The time in the present phase; 0 if it is unknown";
    Present "/presence/active" Int 0.0, 1.0, "" "1 while somebody is at the sensors, also through a breath hold";
    Arrivals "/presence/arrivals" Counter 0.0, COUNTER_MAX, "" "Steps once for each visit";
    VisitLength "/presence/seconds" Float 0.0, 1_000_000.0, "s" "The length of this visit so far; 0 with nobody there";
    BlowStrength "/blow/strength" Float 0.0, 1.0, "" "How hard the person blows or exhales into the microphone";
    BlowOnsets "/blow/onsets" Counter 0.0, COUNTER_MAX, "" "Steps as a puff or an exhale starts, without waiting";
    MotionWave "/motion/wave" Float 0.0, 1.0, "" "The wave from motion alone, whichever way up the phone gives it";
    MotionConfirmed "/motion/confirmed" Int 0.0, 1.0, "" "1 once the user has said which way is in, until the phone lies another way";
    HeartSource "/heart/source" Int 0.0, 2.0, "" "Where the heartbeat comes from: 0 none, 1 strap, 2 chest motion";
    Flips "/breath/flips" Counter 0.0, COUNTER_MAX, "" "Steps when in and out are swapped, by the user or by breathd";
    LfLn "/heart/lf_ln" Float 0.0, 15.0, "ln ms²" "Power over 0.04-0.15 Hz; 0 if unknown";
    PacerLeft "/pacer/left_s" Float 0.0, 86_400.0, "s" "Whole seconds until a timed pacer or a routine's step ends; 0 if it has no end";
    Volume "/breath/volume" Float 0.0, 1.0, ""
        "The lungs on a scale that stands still: 0.15 at rest, and a usual breath adds 0.25";
    Peaks "/breath/peaks" Counter 0.0, COUNTER_MAX, "" "Steps as an inhale ends with the lungs full";
    Troughs "/breath/troughs" Counter 0.0, COUNTER_MAX, "" "Steps as an exhale ends";
    LongestHold "/breath/longest_hold_s" Float 0.0, 300.0, "s" "The longest hold or rest of this visit";
    VoiceNote "/voice/note" Float 0.0, 127.0, "" "The pitch as a MIDI note number, where 69 is 440 Hz; 0 if unvoiced";
    Phone "/presence/phone" Int 0.0, COUNTER_MAX, "" "A number that tells one phone from another, in any seat; 0 before one has joined";
    PacerStep "/pacer/step" Int 0.0, 60.0, "" "The routine's step, from 1; 0 when none runs";
    RoutineName "/pacer/routine_name" Name 0.0, 0.0, "" "The running routine, or off";
    ShownName "/name" Name 0.0, 0.0, "" "What a guest typed, or a person's own name; only under a person's prefix";
    GroupWave "/group/wave" Float 0.0, 1.0, "" "Mean wave of the people being followed";
    GroupSynchrony "/group/synchrony" Float 0.0, 1.0, "" "1 when they breathe together; 0 when unrelated or opposed";
    GroupCount "/group/count" Int 0.0, 64.0, "" "How many people are present";
    GroupBpm "/group/bpm" Float 0.0, 60.0, "1/min" "The median of their breath rates; 0 if none is known";
    Heartbeat "/breathd/heartbeat" Counter 0.0, COUNTER_MAX, "s" "Counts seconds while the daemon runs";
    Running "/breathd/running" Int 0.0, 1.0, "" "1; the last frame before a clean exit has 0";
    Recording "/breathd/recording" Int 0.0, 1.0, "" "1 while a recording is being written";
    Marks "/breathd/marks" Counter 0.0, COUNTER_MAX, "" "Steps at each /mark";
    MarkName "/breathd/mark_name" Name 0.0, 0.0, "" "The recording's latest marker";
}

impl Signal {
    pub const COUNT: usize = SPECS.len();
    /// Signals before this one belong to a person; the rest are sent once for everybody.
    const FIRST_SHARED: Self = Self::GroupWave;

    pub fn spec(self) -> &'static Spec {
        &SPECS[self as usize]
    }

    /// The most that is ever sent. Panting and long holds go beyond the `max` that mappings scale by.
    pub fn limit(self) -> f32 {
        use Signal::*;
        match self {
            Bpm | MicBreathBpm | MotionBreathBpm | BeltBreathBpm | GroupBpm | PacerBpm => MAX_BPM,
            HoldLength | RestLength | PhaseLength | LongestHold => 3600.0,
            _ => self.spec().max,
        }
    }

    pub fn is_personal(self) -> bool {
        (self as usize) < Self::FIRST_SHARED as usize
    }

    /// Whether it is left out for the one person who has no name.
    pub fn needs_names(self) -> bool {
        use Signal::*;
        matches!(self, ShownName | GroupWave | GroupSynchrony | GroupCount | GroupBpm)
    }

    pub fn counters() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|signal| signal.spec().kind == Kind::Counter)
    }
}

impl Signal {
    /// Whether `pattern` is this address or a branch above it, such as `/breath` or `/breath/*`.
    /// The first slash is optional.
    pub fn matches(self, pattern: &str) -> bool {
        covers(pattern, self.spec().address)
    }

    pub fn at(address: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|signal| signal.spec().address == address)
    }

    /// The address that a mistyped one most resembles.
    pub fn nearest(address: &str) -> &'static str {
        let addresses = SPECS.iter().map(|spec| spec.address);
        let ending = format!("/{}", address.trim_start_matches('/'));
        let distance =
            |known: &&str| if known.ends_with(&ending) { 0 } else { strsim::levenshtein(known, address) };
        addresses.min_by_key(distance).unwrap_or_default()
    }
}

pub(super) fn covers(pattern: &str, address: &str) -> bool {
    let branch = pattern.trim_end_matches('*').trim_matches('/');
    let rest = address.trim_start_matches('/').strip_prefix(branch);
    (branch.is_empty() && pattern.ends_with('*')) || rest.is_some_and(|r| r.is_empty() || r.starts_with('/'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_safe_in_every_host() {
        for spec in SPECS {
            assert!(
                spec.address.chars().all(|c| c.is_ascii_lowercase() || "/_".contains(c)),
                "{}",
                spec.address
            );
            assert_eq!(
                spec.kind == Kind::Name,
                spec.address.ends_with("name"),
                "TouchDesigner's scope relies on it"
            );
            let below = SPECS.iter().filter(|other| covers(spec.address, other.address));
            assert_eq!(below.count(), 1, "{} is repeated, or is both a leaf and a branch", spec.address);
        }
    }

    #[test]
    fn patterns_match_whole_segments() {
        for pattern in ["/breath/bpm", "breath/bpm", "/breath", "/breath/*", "*"] {
            assert!(Signal::Bpm.matches(pattern), "{pattern}");
        }
        assert!(!Signal::BpmNorm.matches("/breath/bpm"));
        assert!(!Signal::Heartbeat.matches("/breath"));
        assert!(!Signal::Bpm.matches(""));
    }
}
