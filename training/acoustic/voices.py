"""People who speak or sing, and snatch their breath between the phrases."""

from collections.abc import Callable

import numpy as np
from corpus import EXHALE, INHALE, RATE, SPEECH, UNLABELLED, Sound, Take
from effects import (
    HOP,
    HZ,
    TURNS,
    at_speed,
    band_limit,
    filtered,
    gain,
    impulse,
    level,
    log_uniform,
    overlap_add,
    resonances,
    spectra,
    stretched,
    wander,
    white,
)
from numpy.random import Generator
from scipy import ndimage
from track import Track

BLOCK = RATE // 100


def _is_loud(sound: Sound) -> np.ndarray:
    """For each 10 ms."""
    sizes = np.abs(sound[: len(sound) // BLOCK * BLOCK]).reshape(-1, BLOCK).mean(1)
    return np.asarray(ndimage.uniform_filter1d(sizes, 3) > 0.09 * np.quantile(sizes, 0.9))


def _words(rng: Generator, utterances: list[Sound]) -> Sound:
    """Up to a few seconds that begin and end between words."""
    sound = utterances[rng.integers(len(utterances))]
    sound = sound[rng.integers(max(1, len(sound) - 4 * RATE)) :][: 4 * RATE]
    is_loud = _is_loud(sound)
    starts, ends = (np.flatnonzero(np.diff(is_loud.astype(int)) == step) for step in (1, -1))
    if not len(starts) or not len(ends) or ends[-1] - starts[0] < 30:
        return sound
    # Weak consonants lie just outside the loud part.
    start, end = max(0, starts[0] - rng.integers(3, 10)), ends[-1] + rng.integers(3, 12)
    return sound[start * BLOCK : end * BLOCK]


def _sung(rng: Generator, words: Sound, middle_hz: float) -> Sound:
    """The words with their vowels drawn out over a tune, by a channel vocoder."""
    power = np.abs(spectra(words)) ** 2
    low, high = power[:, 3:40].sum(1), power[:, 80:].sum(1)
    is_vowel = (low > 3 * high) & (low > 0.03 * low.max())
    stretch = np.exp(wander(rng, len(power) * HOP, 0.15)[::HOP] * 0.6) * rng.uniform(1.5, 4)
    times = np.cumsum(np.where(is_vowel, stretch, 1))
    chosen = np.searchsorted(times, np.arange(int(times[-1])))
    shape = np.sqrt(ndimage.uniform_filter(power, (3, 9)).clip(0))[chosen]
    frames = len(shape)
    notes = rng.choice([-5, -3, 0, 2, 4, 5, 7], frames)[
        np.cumsum(rng.random(frames) < 0.02).clip(max=frames - 1)
    ]
    vibrato = rng.uniform(0, 0.5) * np.sin(np.arange(frames) * 2 * np.pi * rng.uniform(4.5, 6.5) * HOP / RATE)
    semitones = ndimage.uniform_filter1d(notes.astype(float), 9) + vibrato + rng.normal(0, 0.04, frames)
    hz = np.repeat(middle_hz * 2 ** (semitones / 12), HOP)
    angle, partials = np.pi * (np.cumsum(hz / RATE) % 1) + 1e-6, 2 * (0.48 * RATE // hz) + 1
    pulses = (np.sin(partials * angle) / np.sin(angle) - 1).astype(np.float32)
    tone = spectra(pulses)[:frames]
    noise = TURNS[rng.integers(256, size=shape.shape, dtype=np.uint8)]
    voicing = is_vowel[chosen, None] / (1 + (HZ / log_uniform(rng, 2000, 7000)) ** 4)
    return overlap_add(shape * (voicing * tone / tone.std() + (1.04 - voicing) * noise))[: frames * HOP]


def _gasps(rng: Generator, take: Take) -> Callable[[int], Sound]:
    """Inhales between phrases: the person's own, hurried, or air through a mouth shaped for a vowel."""
    inhales, size = take.of(INHALE), rng.uniform(0.85, 1.2)
    band = band_limit(log_uniform(rng, 250, 1400), log_uniform(rng, 2500, 8000), int(rng.integers(1, 4)))
    is_recorded = bool(inhales) and rng.random() < 0.45

    def gasp(samples: int) -> Sound:
        if is_recorded:
            span = inhales[rng.integers(len(inhales))]
            sound = stretched(rng, take.sound[span.start : span.end], samples, True)
            return filtered(sound, resonances(rng)) if rng.random() < 0.5 else sound
        formants_hz = size * rng.uniform([450, 1150, 2300, 3200, 4300], [950, 2000, 3000, 4000, 6000])
        db = sum(rng.uniform(3, 18) / (1 + ((HZ - hz) / rng.uniform(80, 300)) ** 2) for hz in formants_hz)
        swell = np.sin(np.pi * np.linspace(0, 1, samples) ** rng.uniform(0.6, 1.8)).clip(0) ** rng.uniform(
            0.3, 1
        )
        return filtered(
            white(rng, samples) * swell.astype(np.float32), filtered(impulse(np.asarray(db)), band)
        )

    return gasp


def talking(
    rng: Generator, take: Take, utterances: list[Sound], samples: int, start: int
) -> tuple[Track, float]:
    """Phrases with a quick, faint inhale in most of the gaps, and the level of those inhales."""
    track, at, gasp = Track.empty(samples), start, _gasps(rng, take)
    is_song, speed, middle_hz = rng.random() < 0.4, rng.uniform(0.82, 1.22), log_uniform(rng, 110, 420)
    inhale_db, longest_gap_s = rng.uniform(-36, -8), 0.35 if is_song else rng.choice([0.5, 2.0])
    while at < samples:
        if rng.random() < 0.75:
            if rng.random() < 0.25:
                # The lips part with a click.
                click = white(rng, BLOCK) * np.exp(-np.arange(BLOCK, dtype=np.float32) / 20)
                track.sound[at : at + BLOCK] += (click * gain(inhale_db + rng.uniform(0, 15)))[: samples - at]
                at += int(rng.uniform(0.01, 0.1) * RATE)
            inhale = gasp(int(log_uniform(rng, 0.13, 0.5 if is_song else 0.75) * RATE))
            at = track.put(at, inhale * gain(inhale_db + rng.normal(0, 3)) / level(inhale), INHALE)
            at += int(log_uniform(rng, 0.02, 0.2) * RATE)
        for _ in range(1 if is_song and rng.random() < 0.7 else rng.integers(1, 4)):
            words = at_speed(_words(rng, utterances), speed)
            words = _sung(rng, words, middle_hz) if is_song else words
            # Real speech has breaths of its own in its longer gaps, so those are not called quiet.
            is_near = np.resize(np.repeat(ndimage.maximum_filter1d(_is_loud(words), 19), BLOCK), len(words))
            labels = np.where(is_near, SPEECH, UNLABELLED).astype(np.int8)
            fading = np.minimum(
                np.arange(len(words), dtype=np.float32)[::-1] / (log_uniform(rng, 0.02, 0.3) * RATE), 1
            )
            at = track.put(at, words * fading * gain(rng.normal(0, 3)) / level(words), labels)
        if take.of(EXHALE) and rng.random() < 0.06:
            span = take.of(EXHALE)[0]
            sigh = take.sound[span.start : span.end][: RATE // 2]
            at = track.put(at, sigh * gain(inhale_db) / level(sigh), EXHALE)
        at += int(log_uniform(rng, 0.03, longest_gap_s if rng.random() < 0.9 else 3) * RATE)
    return track, gain(inhale_db)


def babble(rng: Generator, speakers: list[list[Sound]], samples: int) -> Sound:
    """A crowd, before its room."""
    track = Track.empty(samples)
    for _ in range(int(log_uniform(rng, 15, 120))):
        words = _words(rng, speakers[rng.integers(len(speakers))])
        track.put(int(rng.integers(samples)), words * gain(rng.normal(0, 4)) / level(words), SPEECH)
    return track.sound
