"""All that a microphone hears besides the person: music, machines, weather and crowds."""

import backgrounds
import effects
import lookalikes
import numpy as np
import voices
from corpus import EXHALE, INHALE, RATE, Corpus, Sound
from effects import filtered, gain, level, log_uniform
from numpy.random import Generator
from scipy import signal
from track import Track


class Surroundings:
    """Every sound that it gives has a level of 1."""

    def __init__(self, corpus: Corpus, rng: Generator, samples: int, made_up_sounds: int) -> None:
        self.corpus, self.rng, self.samples = corpus, rng, samples
        self.music = [backgrounds.music(rng) for _ in range(made_up_sounds)]
        self.noises = [backgrounds.noise(rng) for _ in range(made_up_sounds)]
        self.lookalikes = [lookalikes.lookalike(rng) for _ in range(3 * made_up_sounds)]
        for _ in range(made_up_sounds // 8 if corpus.speech else 0):
            self.noises.append(self.in_room(voices.babble(rng, corpus.speech, backgrounds.SAMPLES), 5, 25))

    def _pick(self, sounds: list[Sound]) -> Sound:
        return sounds[self.rng.integers(len(sounds))]

    def in_room(self, sound: Sound, driest_db: float, wettest_db: float) -> Sound:
        return filtered(
            sound, effects.room(self.rng, self.corpus.rooms, self.rng.uniform(driest_db, wettest_db))
        )

    def looped(self, source: Sound) -> Sound:
        return np.resize(np.roll(source, self.rng.integers(len(source))), self.samples) / level(source)

    def source(self, is_music: bool) -> Sound:
        rng, real = self.rng, self.corpus.music if is_music else self.corpus.noises
        if real and rng.random() < 0.65:
            lengths = np.sqrt([min(len(sound), 40 * RATE) for sound in real])
            source = real[rng.choice(len(real), p=lengths / lengths.sum())]
            return source[rng.integers(max(1, len(source) - 15 * RATE)) :][: 15 * RATE]
        noises = self.noises if rng.random() < 0.75 else self.lookalikes
        return self._pick(self.music if is_music else noises)

    def _elsewhere(self, source: Sound) -> Sound:
        """The same sound from another thing of its kind, in another place."""
        rng = self.rng
        source = effects.at_speed(source, log_uniform(rng, 0.7, 1.4))
        source = filtered(source, effects.random_eq(rng, rng.uniform(0, 5), rng.normal(0, 1.2)))
        return self.in_room(source, -6, 10) if rng.random() < 0.35 else source

    def intruder(self) -> Sound:
        """Something that could pass for breath as it starts."""
        rng = self.rng
        source = self._pick(self.lookalikes) if rng.random() < 0.5 else self.source(rng.random() < 0.12)
        return self.looped(self._elsewhere(source))

    def self_noise(self, tilt_db: tuple[float, float] = (-6, 0)) -> Sound:
        self_noise = backgrounds.coloured(self.rng, self.samples // 3 + 1, tilt_db)
        return np.resize(self_noise, self.samples) / level(self_noise)

    def background(self, track: Track, music_share: float = 0.45) -> Sound:
        rng = self.rng
        is_music = rng.random() < music_share
        source = self._elsewhere(self.source(is_music))
        if not is_music and rng.random() < 0.5:
            source = np.concatenate([source, source[::-1]])
        sound = self.looped(source)
        if is_music and rng.random() < 0.15:
            # The user's patch swells with the breath that it is played over.
            labels = track.labels[::160]
            rising = (labels == INHALE) * 1.0 + (labels == EXHALE) * rng.choice([0, 1])
            swell = np.repeat(signal.lfilter([0.02], [1, -0.98], rising), 160)[: self.samples]
            sound *= (0.3 + swell).astype(np.float32)
        return np.asarray(sound * self._interruptions(), dtype=np.float32)

    def _interruptions(self) -> Sound:
        """A background's loudness over time: it may be switched on or off, and may drop out for a moment."""
        rng, loudness = self.rng, np.ones(self.samples, dtype=np.float32)
        if rng.random() < 0.3:
            switch = rng.integers(self.samples // 2) if rng.random() < 0.5 else rng.integers(RATE)
            rise = np.linspace(0, 1, int(log_uniform(rng, 0.005, 2) * RATE))
            loudness[:switch] = 0
            loudness[switch : switch + len(rise)] = rise
            if rng.random() < 0.15:
                loudness = loudness[::-1].copy()
        if rng.random() < 0.2:
            for at in rng.integers(self.samples, size=rng.integers(1, 4)):
                loudness[at : at + int(log_uniform(rng, 0.03, 0.4) * RATE)] *= gain(-rng.uniform(10, 60))
        return loudness
