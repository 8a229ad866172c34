"""Whole training scenes: a person or nobody, in a room, through a microphone."""

import backgrounds
import blowing
import breathing
import machines
import microphones
import numpy as np
import voices
from corpus import EXHALE, QUIET, RATE, UNLABELLED, Corpus, Take
from effects import gain, level, log_uniform
from numpy.random import Generator
from surroundings import Surroundings
from track import Track

SAMPLES = 30 * RATE + 320  # the first frame is spent filling the window
# Harsh scenes alone would hide the fine cues that tell in from out on a good microphone.
SHARES = {
    "mild": 0.32,
    "harsh": 0.09,
    "distant": 0.135,
    "blowing": 0.065,
    "puffing": 0.025,
    "talking": 0.075,
    "interrupted": 0.065,
    "empty": 0.085,
    "speakers": 0.08,
    "machine": 0.06,
    # Only the last stage of training has these.
    "held": 0,
}


class Stage:
    def __init__(self, corpus: Corpus, rng: Generator, made_up_sounds: int) -> None:
        self.corpus, self.rng = corpus, rng
        self.around = Surroundings(corpus, rng, SAMPLES, made_up_sounds)

    def scene(self, kind: str) -> Track:
        track: Track = getattr(self, f"_{kind}")()
        return track

    def _take(self, is_alike: bool = True) -> Take:
        rng, corpus = self.rng, self.corpus
        # Made-up people teach the rule for a sound unlike any recorded: the brighter one is the inhale.
        if (kind := rng.random()) < 0.16:
            take = breathing.made_up_take(rng)
        # All the nose cycles come from one microphone, so a larger share would teach its sound.
        elif kind < 0.33 and corpus.cycles:
            take = breathing.chained(rng, corpus.cycles[rng.integers(len(corpus.cycles))])
        else:
            take = corpus.takes[rng.integers(len(corpus.takes))]
        return breathing.another_body(rng, take, is_alike)

    def _start(self, latest_s: float = 4) -> int:
        return int(RATE * self.rng.uniform(0.1, latest_s if self.rng.random() < 0.92 else 18))

    def _person(self, take: Take, start: int) -> Track:
        """Somebody breathes over their own room tone, and may leave before the end."""
        rng = self.rng
        make = breathing.as_recorded if rng.random() < 0.55 else breathing.repaced
        track = make(rng, take, SAMPLES, start)
        if rng.random() < 0.15 and len(breaths := list(track.breaths())) > 2:
            end = breaths[rng.integers(1, len(breaths))].end
            track.sound[end:], track.labels[end:], track.cover[end:] = 0, QUIET, 0
        track.fill(breathing.room_tone(rng, take, SAMPLES))
        track.direction_weight = take.direction_weight
        return track

    def _mild(self) -> Track:
        rng = self.rng
        track = self._person(self._take(), self._start())
        reference = track.loudness()
        # Wind on the microphone is the one cue to an exhale that holds for everybody, however faint it is.
        if rng.random() < 0.25:
            blowing.buffet(rng, track, rng.uniform(-10, 12))
        if rng.random() < 0.55:
            track.mix(self.around.background(track) * (reference * gain(-rng.uniform(5, 22))))
        elif rng.random() < 0.2:
            microphones.gate(rng, track, reference * gain(-rng.uniform(4, 25)))
        microphones.plain(rng, track)
        return track

    def _harsh(self) -> Track:
        rng, around = self.rng, self.around
        track = self._person(self._take(is_alike=False), self._start(5))
        if rng.random() < 0.3:
            track.sound = around.in_room(track.sound, -20, 0)
        reference, is_faint = track.loudness(), rng.random() < 0.25
        if rng.random() < 0.15:
            blowing.buffet(rng, track, rng.uniform(-5, 25))
        if not is_faint and rng.random() < 0.6:
            track.mix(around.background(track) * (reference * gain(-rng.uniform(3, 30))))
        if is_faint or rng.random() < 0.5:
            track.mix(
                around.self_noise() * (reference * gain(-rng.uniform(*((-4, 12) if is_faint else (12, 58)))))
            )
        microphones.poor(rng, track, reference)
        return track

    def _distant(self) -> Track:
        """Across a room, where the reverberation and a fan or music are as loud as the breath."""
        rng, around = self.rng, self.around
        track = self._person(self._take(), self._start(6))
        if is_far := rng.random() < 0.55:
            track.sound = around.in_room(track.sound, 0, 25)
        has_fan = rng.random() < (0.6 if is_far else 0.1)
        other = around.looped(backgrounds.fan(rng)) if has_fan else around.background(track, 0.7)
        track.mix(other * (track.loudness() * gain(rng.uniform(-11, 3))))
        microphones.plain(rng, track)
        return track

    def _blowing(self) -> Track:
        """Onto a phone or a headset, whose noise gate may let no inhale through."""
        rng, take, start = self.rng, self._take(), self._start()
        if (kind := rng.random()) < 0.3:
            track = blowing.only_rumbles(rng, SAMPLES, start)
        else:
            is_gated = kind < 0.6 and take.of(EXHALE)
            track = breathing.repaced(rng, take, SAMPLES, start, 1) if is_gated else self._person(take, start)
            if not is_gated or rng.random() < 0.5:
                blowing.buffet(rng, track, rng.uniform(8, 48))
        if rng.random() < 0.7:
            other = self.around.self_noise() if rng.random() < 0.75 else self.around.background(track)
            track.mix(other * (track.loudness() * gain(-rng.uniform(12, 60))))
        microphones.plain(rng, track, loudest_db=10)
        return track

    def _held(self) -> Track:
        """Steady blows, which open just as a fan does that is switched on."""
        rng = self.rng
        track = blowing.only_rumbles(rng, SAMPLES, int(RATE * rng.uniform(0.5, 4)), blowing.steady_flow)
        track.mix(self.around.self_noise((-5, 0.5)) * (track.loudness() * gain(-rng.uniform(-5, 50))))
        microphones.plain(rng, track, loudest_db=10)
        return track

    def _puffing(self) -> Track:
        rng, take = self.rng, self._take()
        if not take.of(EXHALE):
            return self._mild()
        track = blowing.puffing(rng, take, SAMPLES, self._start())
        if rng.random() < 0.4:
            blowing.buffet(rng, track, rng.uniform(0, 35))
        track.fill(breathing.room_tone(rng, take, SAMPLES))
        if rng.random() < 0.3:
            track.mix(self.around.background(track) * (track.loudness() * gain(-rng.uniform(15, 35))))
        microphones.plain(rng, track)
        return track

    def _talking(self) -> Track:
        rng, around, speech = self.rng, self.around, self.corpus.speech
        if not speech:
            return self._mild()
        utterances = speech[rng.integers(len(speech))]
        track, gasps = voices.talking(rng, self._take(is_alike=False), utterances, SAMPLES, self._start(3))
        if rng.random() < 0.35:
            track.sound = around.in_room(track.sound, -28, -4)
        if rng.random() < 0.3:
            track.mix(around.background(track, 0.7) * (gasps * gain(-rng.uniform(0, 22))))
        track.mix(around.self_noise((-8, -1)) * (gasps * gain(-rng.uniform(3, 28))))
        if rng.random() < 0.2:
            microphones.poor(rng, track, 0.1)
        else:
            microphones.plain(rng, track)
        return track

    def _interrupted(self) -> Track:
        """A quiet room in which one thing after another starts up, and perhaps someone breathes at last."""
        rng, track = self.rng, Track.empty(SAMPLES)
        at = int(rng.uniform(0.5, 5) * RATE)
        while at < SAMPLES - RATE:
            if at > SAMPLES // 2 and rng.random() < 0.25:
                part = breathing.as_recorded(rng, self._take(), SAMPLES - at, 0)
                track.put(at, part.sound * (gain(rng.normal(-3, 6)) / level(part.sound)), part.labels)
                break
            sound = self.around.intruder()[: int(rng.uniform(3, 14) * RATE)]
            at = track.put(at, sound * gain(rng.normal(0, 5)), QUIET) + int(rng.uniform(0.5, 5) * RATE)
        track.sound += self.around.self_noise((-6, 1)) * gain(-rng.uniform(10, 55))
        microphones.plain(rng, track)
        return track

    def _empty(self) -> Track:
        """Nobody is there, and the room's sounds are under way as listening begins."""
        rng, around, track = self.rng, self.around, Track.empty(SAMPLES)
        track.sound += around.background(track, 0.25) if rng.random() < 0.7 else around.intruder()
        if rng.random() < 0.25:
            track.sound += around.background(track) * gain(-rng.uniform(0, 15))
        track.sound += around.self_noise() * gain(-rng.uniform(5, 60))
        if rng.random() < 0.3:
            microphones.poor(rng, track, 1)
        else:
            microphones.plain(rng, track)
        return track

    def _machine(self) -> Track:
        rng, track = self.rng, Track.empty(SAMPLES)
        sound = machines.machine(rng, SAMPLES)
        sound = self.around.in_room(sound, -10, 10) if rng.random() < 0.4 else sound
        track.sound += sound / level(sound)
        microphones.plain(rng, track)
        return track

    def _speakers(self) -> Track:
        """A patch plays in the room, so that the model hears what the daemon's canceller leaves of it."""
        rng, around, take = self.rng, self.around, self._take()
        track = self._person(take, int(RATE * rng.uniform(3, 10)) if rng.random() < 0.5 else SAMPLES)
        played = around.looped(around.source(is_music=True) if rng.random() < 0.4 else backgrounds.wind(rng))
        if rng.random() < 0.4:
            # A patch that follows a breath swells and fades as one does.
            turns = np.arange(SAMPLES) / (RATE * log_uniform(rng, 1, 6)) + rng.random()
            played *= abs(np.sin(np.pi * turns)) ** rng.uniform(1, 3) + log_uniform(rng, 0.005, 0.2)
        played *= 0.5 / (float(np.abs(played).max()) + 1e-12)
        late = np.pad(played, (int(rng.uniform(0.01, 0.2) * RATE), 0))[:SAMPLES]
        echo = around.in_room(np.tanh(late * np.float32(log_uniform(rng, 0.2, 2.5))), -5, 20)
        track.sound += echo * (level(take.sound) / level(echo) * gain(rng.uniform(0, 18)))
        microphones.plain(rng, track)
        track.played = played
        # Until the canceller has found the echo, nothing tells the patch from a person.
        track.labels[: 3 * RATE] = UNLABELLED
        return track
