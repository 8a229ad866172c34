"""Whole training scenes: a person or nobody, in a room, through a microphone."""

import backgrounds
import breathing
import effects
import numpy as np
from breathing import Track
from corpus import EXHALE, INHALE, QUIET, RATE, SPEECH, UNLABELLED, Corpus, Sound, Take
from effects import filtered, gain, level, log_uniform
from numpy.random import Generator
from scipy import signal

SAMPLES = 30 * RATE + 320  # the first frame is spent filling the window


class Stage:
    def __init__(self, corpus: Corpus, rng: Generator, made_up_sounds: int) -> None:
        self.corpus, self.rng = corpus, rng
        self.made_up_music = [backgrounds.music(rng) for _ in range(made_up_sounds)]
        self.made_up_noises = [backgrounds.noise(rng) for _ in range(made_up_sounds)]

    def scene(self) -> Track:
        """Harsh scenes alone would hide the fine cues that tell in from out on a good microphone."""
        return self._mild_scene() if self.rng.random() < 0.42 else self._harsh_scene()

    def _mild_scene(self) -> Track:
        rng = self.rng
        take = breathing.another_body(rng, self._take(), is_alike=True)
        make = breathing.as_recorded if rng.random() < 0.6 else breathing.repaced
        track = make(rng, take, SAMPLES, int(RATE * rng.uniform(0.3, 4)))
        reference = level(track.sound[track.labels > QUIET])
        track.sound += breathing.room_tone(rng, take, SAMPLES) * (track.sound == 0)
        if rng.random() < 0.6:
            track.sound += self._background(track) * (reference * gain(-rng.uniform(6, 25)))
        elif rng.random() < 0.25:
            self._gate(track, reference)
        sound = filtered(track.sound, effects.random_eq(rng, rng.uniform(0, 3), rng.normal(0, 0.5)))
        sound *= gain(rng.uniform(-20, 0)) / (float(np.abs(sound).max()) + 1e-12)
        track.sound = np.round(sound * 32768) / np.float32(32768)
        return track

    def _harsh_scene(self) -> Track:
        rng = self.rng
        track, has_person = Track.empty(SAMPLES), rng.random() < 0.74
        if has_person:
            track = self._person()
        breath = track.sound[track.labels > QUIET]
        reference = level(breath) if len(breath) else 1.0
        # Labels stay where a background masks a faint inhale: the rhythm still tells.
        is_faint = has_person and rng.random() < 0.15
        if not has_person or (not is_faint and rng.random() < 0.65):
            below_db = rng.uniform(3, 24) if rng.random() < 0.8 else rng.uniform(20, 40)
            track.sound += self._background(track) * (reference * gain(-below_db if has_person else 0))
        if not has_person or is_faint or rng.random() < 0.5:
            hiss = filtered(effects.white(rng, SAMPLES), effects.random_eq(rng, 3, rng.uniform(-6, 0)))
            track.sound += hiss * (
                reference / level(hiss) * gain(-rng.uniform(*((-4, 12) if is_faint else (12, 55))))
            )
        self._microphone(track, reference)
        return track

    def _take(self) -> Take:
        rng, takes = self.rng, self.corpus.takes
        return breathing.made_up_take(rng) if rng.random() < 0.12 else takes[rng.integers(len(takes))]

    def _pick(self, sounds: list[Sound]) -> Sound:
        return sounds[self.rng.integers(len(sounds))]

    def _person(self) -> Track:
        rng, corpus = self.rng, self.corpus
        take = breathing.another_body(rng, self._take())
        start = int(RATE * (rng.uniform(0.1, 5) if rng.random() < 0.9 else rng.uniform(5, 18)))
        end = SAMPLES if rng.random() < 0.8 else start + int(rng.uniform(0.3, 0.9) * (SAMPLES - start))
        kind = rng.random()
        if kind < 0.15 and corpus.speech:
            part = breathing.talking(rng, take, self._pick(corpus.speech), end, start)
        else:
            part = (breathing.as_recorded if kind < 0.5 else breathing.repaced)(rng, take, end, start)
        track = Track.empty(SAMPLES)
        track.put(0, part.sound, part.labels)
        if not (track.labels == SPEECH).any():
            # The recording's own room tone comes with its breaths; the gaps get the same.
            tone = breathing.room_tone(rng, take, SAMPLES)
            track.sound += tone if rng.random() < 0.5 else tone * (track.sound == 0)
        if rng.random() < 0.3:
            track.sound = filtered(track.sound, effects.room(rng, corpus.rooms, rng.uniform(-20, 0)))
        return track

    def _background(self, track: Track) -> Sound:
        rng, corpus = self.rng, self.corpus
        is_music = rng.random() < 0.5
        real, made_up = (
            (corpus.music, self.made_up_music) if is_music else (corpus.noises, self.made_up_noises)
        )
        if real and rng.random() < 0.55:
            lengths = np.sqrt([len(sound) for sound in real])
            source = real[rng.choice(len(real), p=lengths / lengths.sum())]
        else:
            source = self._pick(made_up)
        source = effects.at_speed(source[: 30 * RATE], log_uniform(rng, 0.7, 1.4))
        source = filtered(source, effects.random_eq(rng, 4, rng.normal(0, 1.5)))
        if rng.random() < 0.4:
            source = filtered(source, effects.room(rng, corpus.rooms, rng.uniform(-6, 10)))
        if not is_music and rng.random() < 0.5:
            source = np.concatenate([source, source[::-1]])
        sound = np.resize(np.roll(source, rng.integers(len(source))), SAMPLES) / level(source)
        if is_music and rng.random() < 0.2:
            # The user's patch swells with the breath that it is played over.
            rising = (track.labels[::160] == INHALE) * 1.0 + (track.labels[::160] == EXHALE) * rng.choice(
                [0, 1]
            )
            swell = np.repeat(signal.lfilter([0.02], [1, -0.98], rising), 160)[:SAMPLES]
            sound *= (0.3 + swell).astype(np.float32)
        return np.asarray(sound * self._interruptions(), dtype=np.float32)

    def _interruptions(self) -> Sound:
        """A background's loudness over time: it may be switched on or off, and may drop out for a moment."""
        rng, loudness = self.rng, np.ones(SAMPLES, dtype=np.float32)
        if rng.random() < 0.4:
            switch = rng.integers(SAMPLES // 2) if rng.random() < 0.5 else rng.integers(RATE)
            rise = np.linspace(0, 1, int(log_uniform(rng, 0.005, 2) * RATE))
            loudness[:switch] = 0
            loudness[switch : switch + len(rise)] = rise
            if rng.random() < 0.15:
                loudness = loudness[::-1].copy()
        if rng.random() < 0.2:
            for at in rng.integers(SAMPLES, size=rng.integers(1, 4)):
                loudness[at : at + int(log_uniform(rng, 0.03, 0.4) * RATE)] *= gain(-rng.uniform(10, 60))
        return loudness

    def _gate(self, track: Track, reference: float) -> None:
        opening = effects.gate_opening(self.rng, track.sound, reference * gain(-self.rng.uniform(4, 25)))
        track.sound *= np.maximum(opening, float(self.rng.choice([0, 0, 0.01, 0.1])))
        track.labels[(opening < 0.5) & (track.labels != QUIET)] = UNLABELLED

    def _microphone(self, track: Track, reference: float) -> None:
        rng = self.rng
        if rng.random() < 0.15:
            self._gate(track, reference)
        on_body = rng.random() < 0.1
        if on_body and rng.random() < 0.7:
            rubbing = np.resize(backgrounds.clatter(rng), SAMPLES)
            track.sound += rubbing * (reference / level(rubbing) * gain(rng.uniform(-15, 5)))
        response = effects.random_eq(rng, rng.uniform(0, 5), rng.normal(0, 1))
        if on_body or rng.random() < 0.35:
            high_hz = rng.uniform(700, 2400) if on_body else rng.uniform(3400, 12_000)
            low_hz = 20 if on_body else log_uniform(rng, 20, 500)
            response = filtered(response, effects.band_limit(low_hz, high_hz, int(rng.integers(4, 30))))
        sound = filtered(track.sound, response)
        if on_body:
            thumps = backgrounds.heartbeat(rng, SAMPLES)
            sound += thumps * float(sound.std() / thumps.std() * gain(rng.uniform(-5, 20)))
        if rng.random() < 0.12:
            sound = effects.coded(rng, sound)
        sound *= gain(rng.uniform(-40, 4)) / (float(np.abs(sound).max()) + 1e-12)
        sound = np.clip(sound, -1, 1)
        track.sound = np.round(sound * 32768) / np.float32(32768) if rng.random() < 0.6 else sound
