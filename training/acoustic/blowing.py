"""Breath that hits the microphone, and quick puffs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from corpus import EXHALE, INHALE, RATE, Sound, Take
from effects import HZ, filtered, gain, impulse, log_uniform, random_eq, wander, white
from numpy.random import Generator
from scipy import ndimage
from track import Track


@dataclass
class Turbulence:
    """Air on one microphone's membrane: a rumble, which may grow brighter and gustier with the flow."""

    rng: Generator
    dull: Sound
    bright: Sound
    gusts_db: float

    @staticmethod
    def of_some_microphone(rng: Generator) -> "Turbulence":
        hz, corner_hz = np.maximum(HZ, 8), log_uniform(rng, 70, 700)
        low_cut_db = -10 * np.log10(1 + (log_uniform(rng, 15, 180) / hz) ** (2 * rng.integers(1, 4)))
        slope_db, colour = rng.uniform(5, 17), random_eq(rng, rng.choice([0, 1.5, 4]))
        dull, bright = (
            filtered(impulse(low_cut_db - slope_db / 2 * np.log2(1 + (hz / corner) ** 2)), colour)
            for corner in (corner_hz, corner_hz * rng.choice([1, 1.5, 2.5]))
        )
        return Turbulence(rng, dull, bright, float(rng.choice([0, 1, 2.5, 5])))

    def rumble(self, flow: Sound) -> Sound:
        """Of unit size where the flow is 1."""
        noise = white(self.rng, len(flow))
        dull, bright = filtered(noise, self.dull), filtered(noise, self.bright)
        sound = dull / dull.std() * (1 - flow) + bright / bright.std() * flow
        gusts_db = wander(self.rng, len(flow), log_uniform(self.rng, 0.015, 0.2)) * self.gusts_db
        return np.asarray(sound * flow * 10 ** (gusts_db / 20), np.float32)


def buffet(rng: Generator, track: Track, over_db: float) -> None:
    """Lets most exhales hit the microphone, this far over their own sound. Inhales draw on it a little."""
    air, share = Turbulence.of_some_microphone(rng), rng.choice([0.6, 1, 1])
    power, inhale_db = float(rng.uniform(1, 2)), -rng.uniform(18, 60)
    # A faint stream only brushes the microphone now and then.
    is_glancing = over_db < 12 and rng.random() < 0.6
    for span in track.breaths():
        if rng.random() < share:
            own = track.sound[span.start : span.end]
            flow = ndimage.uniform_filter1d(np.abs(own), int(rng.uniform(0.05, 0.35) * RATE)).clip(0)
            size = own.std() * gain(over_db + rng.normal(0, 3) + inhale_db * (span.label == INHALE))
            edge = np.minimum(np.arange(len(own)), np.arange(len(own))[::-1]).astype(np.float32)
            rise = np.minimum(edge / (RATE * log_uniform(rng, 0.01, 0.25)), 1)
            if is_glancing:
                rise *= (0.5 + wander(rng, len(own), log_uniform(rng, 0.15, 0.6))).clip(0, 1)
            own += air.rumble((flow / (flow.max() + 1e-12)) ** power * rise) * 1.5 * size


def _flow(rng: Generator, samples: int) -> Sound:
    """An exhale rises fast, and then holds, sags or dies away."""
    done = np.linspace(0, 1, samples, dtype=np.float32)
    rise = np.minimum(done * samples / (RATE * log_uniform(rng, 0.008, 0.3)), 1)
    fall = (1 - done ** log_uniform(rng, 0.7, 8)) ** float(rng.uniform(0.4, 1.5))
    return np.asarray(rise * (0.04 + fall), np.float32)


def steady_flow(rng: Generator, samples: int) -> Sound:
    """A held note starts and stops at once, and sags a little at most."""
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (RATE * log_uniform(rng, 0.005, 0.2))
    return np.asarray(
        np.minimum(edge, 1) * np.linspace(1, rng.uniform(0.6, 1.2), samples).clip(0, 1), np.float32
    )


def only_rumbles(
    rng: Generator, samples: int, start: int, shape: Callable[[Generator, int], Sound] = _flow
) -> Track:
    """Somebody blows onto a microphone that lets nothing else of them through."""
    track, at, air = Track.empty(samples), start, Turbulence.of_some_microphone(rng)
    length_s = log_uniform(rng, 0.4, 4.5)
    gap_s = log_uniform(rng, 0.6, 2.2) * length_s
    while at < samples:
        flow = shape(rng, int(length_s * rng.lognormal(0, 0.25) * RATE))
        at = track.put(at, air.rumble(flow) * gain(rng.normal(0, 3)), EXHALE)
        at += int(gap_s * rng.lognormal(0, 0.3) * RATE)
    return track


def puffing(rng: Generator, take: Take, samples: int, start: int) -> Track:
    """An inhale, and then its air in short bursts."""
    track, at = Track.empty(samples), start

    def one(label: int) -> Sound:
        spans = take.of(label) or take.spans
        span = spans[rng.integers(len(spans))]
        return take.sound[span.start : span.end]

    while at < samples:
        if take.of(INHALE) and rng.random() < 0.85:
            at = track.put(at, one(INHALE), INHALE) + int(log_uniform(rng, 0.08, 0.6) * RATE)
        every, over_db = RATE / log_uniform(rng, 1.5, 7.5), rng.uniform(-2, 12)
        for _ in range(rng.integers(2, 12)):
            exhale, length = one(EXHALE), int(every * rng.uniform(0.35, 0.7))
            puff = exhale[int(rng.uniform(0.1, 0.5) * max(0, len(exhale) - length)) :][:length]
            decay = np.exp(np.linspace(0, -rng.uniform(0, 2), len(puff), dtype=np.float32))
            track.put(at, puff * decay * gain(over_db + rng.normal(0, 3)), EXHALE)
            at += int(every * rng.uniform(0.9, 1.1))
        at += int(log_uniform(rng, 0.2, 2) * RATE)
    # A puff is made louder with its room tone, so the room goes on under it.
    track.cover[track.labels == EXHALE] = 0
    return track
