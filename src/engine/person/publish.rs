//! A person's state as signals.

use super::Person;
use crate::breath::SourceState;
use crate::engine::signals::Signal;
use crate::engine::{Frame, source};

impl Person {
    pub fn write(&self, frame: &mut Frame) {
        if let Some(played) = &self.played {
            frame.clone_from(played);
            Signal::counters()
                .for_each(|counter| frame.add_count(counter, self.earlier.number(counter) as u32));
            if self.is_coached_live {
                self.write_coach(frame);
            }
            return;
        }
        frame.set_text(Signal::ShownName, &self.shown_name);
        self.write_counters(frame);
        self.write_breath(frame);
        self.write_sources(frame);
        self.write_voice(frame);
        self.write_coach(frame);
    }

    fn write_counters(&self, frame: &mut Frame) {
        use Signal::*;
        for (counter, count) in [
            (Inhales, self.breath().inhales),
            (Exhales, self.breath().exhales),
            (Peaks, self.breath().peaks),
            (Troughs, self.breath().troughs),
            (Flips, self.breath().flips),
            (HeartBeats, self.visit.heart.vitals().beats),
            (Arrivals, self.visit.presence.arrivals()),
            (BlowOnsets, self.visit.audio.blow_onsets),
        ] {
            frame.set(counter, self.earlier.number(counter));
            frame.add_count(counter, count);
        }
    }

    fn write_breath(&self, frame: &mut Frame) {
        use Signal::*;
        let breath = self.breath();
        let cycle = breath.last;
        frame.set_all([
            (Phase, f32::from(breath.phase as u8)),
            (Wave, breath.wave),
            (Flow, breath.flow),
            (Position, breath.position),
            (Volume, breath.volume),
            (Depth, breath.depth),
            (Bpm, breath.bpm),
            (BpmNorm, (breath.bpm - 8.0) / 32.0),
            (Consistency, breath.consistency),
            (Deviation, breath.deviation_ms),
            (Confidence, breath.confidence),
            (DirectionConfidence, breath.direction_confidence),
            (Calm, f32::from(breath.bpm > 0.0 && breath.bpm < 20.0)),
            (Anxiety, f32::from(breath.bpm > 30.0)),
            (InhaleLength, cycle.inhale_s),
            (HoldLength, cycle.hold_s),
            (ExhaleLength, cycle.exhale_s),
            (RestLength, cycle.rest_s),
            (Ratio, cycle.inhale_s / cycle.exhale_s),
            (CycleConfidence, cycle.confidence),
            (Source, breath.leader.map_or(0.0, |leader| f32::from(leader as u8))),
            (Trusted, f32::from(breath.is_trusted && self.visit.presence.is_active())),
            (PhaseLength, breath.phase_s),
            (LongestHold, self.visit.presence.longest_hold_s()),
            (Present, f32::from(self.visit.presence.is_active())),
            (Phone, self.phone as f32),
            (VisitLength, self.visit.presence.visit_s()),
        ]);
    }

    fn write_sources(&self, frame: &mut Frame) {
        use Signal::*;
        let (all, vitals) = (self.estimates(), self.visit.heart.vitals());
        for (source, estimate) in all.iter() {
            let spec = source.spec();
            frame.set(spec.state, f32::from(estimate.state as u8));
            frame.set_all([(spec.confidence, source.confidence(estimate)), (spec.bpm, estimate.bpm)]);
        }
        let (motion, heart) = (all[source::Source::Motion], all[source::Source::Heart]);
        let is_sending = |state| !matches!(state, SourceState::Off | SourceState::Lost);
        let [x, y, z] = self.last_motion.filter(|_| is_sending(motion.state)).map_or([0.0; 3], |last| last.g);
        let (speakers, removed_db) = self.visit.audio.speakers();
        frame.set_all([
            (MicLevel, self.visit.audio.acoustic.level()),
            (MicCentroid, self.visit.audio.acoustic.centroid_hz()),
            (BlowStrength, self.visit.audio.acoustic.blow_strength()),
            (SpeakersState, f32::from(speakers as u8)),
            (SpeakersRemoved, removed_db),
            (MotionWave, if motion.has_wave { motion.wave } else { 0.0 }),
            (MotionConfirmed, f32::from(self.visit.fusion.is_confirmed(source::Source::Motion))),
            (MotionX, x),
            (MotionY, y),
            (MotionZ, z),
            (Agitation, self.visit.motion.agitation()),
            // This one was released as the confidence in the beats, and not in the breath from them.
            (HeartConfidence, vitals.confidence),
            (HeartSource, f32::from(vitals.source as u8)),
            (HeartBpm, vitals.bpm),
            (HeartRr, vitals.rr_ms),
            (Rmssd, vitals.rmssd_ms),
            (Sdnn, vitals.sdnn_ms),
            (LfLn, vitals.lf_ln),
            (HfLn, vitals.hf_ln),
            (Coherence, vitals.coherence),
            (Battery, if is_sending(heart.state) { self.battery } else { 0.0 }),
        ]);
    }

    fn write_voice(&self, frame: &mut Frame) {
        use Signal::*;
        let (voice, emotion) = (self.visit.audio.voice.reading(), self.visit.audio.voice.emotion());
        frame.set_all([
            (VoiceActive, f32::from(voice.active)),
            (VoicePitch, voice.pitch_hz),
            (
                VoiceNote,
                if voice.pitch_hz > 0.0 { 69.0 + 12.0 * (voice.pitch_hz / 440.0).log2() } else { 0.0 },
            ),
            (VoiceLevel, voice.level),
            (Valence, emotion.valence),
            (Arousal, emotion.arousal),
            (EmotionConfidence, emotion.confidence),
            (EmotionLabel, emotion.label as f32),
        ]);
        frame.set_all(Signal::ALL[ScoreNeutral as usize..].iter().copied().zip(emotion.scores));
    }

    fn write_coach(&self, frame: &mut Frame) {
        use Signal::*;
        let guide = self.coach.guide();
        frame.set_text(PacerName, self.coach.name());
        frame.set_text(RoutineName, self.coach.routine_name());
        frame.set_all([
            (PacerState, f32::from(guide.state)),
            (PacerPhase, f32::from(guide.phase as u8)),
            (PacerWave, guide.wave),
            (PacerBpm, guide.bpm),
            (PacerMatch, guide.matching),
            (PacerStep, guide.step as f32),
            (PacerLeft, guide.left_s),
            (SweepProgress, guide.sweep_progress),
            (ResonanceBpm, guide.resonance_bpm),
            (Wind, guide.wind),
            (Acceleration, guide.acceleration),
            (Speed, guide.speed),
            (Distance, guide.distance_m),
        ]);
    }
}
