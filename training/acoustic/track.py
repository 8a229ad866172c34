"""Sound with its labels, as a scene is put together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from corpus import EXHALE, INHALE, QUIET, RATE, UNLABELLED, Sound, Span
from effects import gain, level, spectra
from numpy.typing import NDArray

Labels = NDArray[np.int8]
# Two sounds that cross with this fade keep their power, so the join leaves no dip for a model to learn.
FADE = np.sqrt(np.linspace(0, 1, RATE // 50, dtype=np.float32))
# A breath this far under another sound in every band cannot be heard.
MASKED_DB = 9
BAND_EDGES = [1, 8, 16, 32, 48, 64, 96, 128, 176]


@dataclass
class Track:
    """Sound with a label for each sample."""

    sound: Sound
    labels: Labels
    # How far each sample is covered by sound that brings its own room tone, as a share of the power.
    cover: Sound
    direction_weight: float = 1.0
    # What the computer's speakers played meanwhile, if the daemon is told of it.
    played: Sound | None = None

    @staticmethod
    def empty(samples: int) -> "Track":
        return Track(
            np.zeros(samples, np.float32), np.full(samples, QUIET, np.int8), np.zeros(samples, np.float32)
        )

    def put(self, at: int, sound: Sound, labels: Labels | int) -> int:
        """Adds a sound with short fades, and returns where it ends."""
        fade, edge = np.ones(len(sound), np.float32), min(len(FADE), len(sound) // 2)
        fade[:edge], fade[len(sound) - edge :] = FADE[:edge], FADE[:edge][::-1]
        room = max(0, min(len(sound), len(self.sound) - at))
        self.sound[at : at + room] += (sound * fade)[:room]
        self.cover[at : at + room] += fade[:room] ** 2
        self.labels[at : at + room] = np.broadcast_to(labels, len(sound))[:room]
        return at + len(sound)

    def fill(self, room_tone: Sound) -> None:
        self.sound += room_tone * np.sqrt(np.maximum(1 - self.cover, 0))

    def breaths(self) -> Iterator[Span]:
        edges = [0, *(np.flatnonzero(np.diff(self.labels)) + 1), len(self.labels)]
        for start, end in zip(edges, edges[1:], strict=False):
            if self.labels[start] in (INHALE, EXHALE) and end - start > len(FADE):
                yield Span(int(start), int(end), int(self.labels[start]))

    def loudness(self) -> float:
        """The level of all that is labelled as a person."""
        own = self.sound[self.labels > QUIET]
        return level(own) if len(own) else 1.0

    def mix(self, other: Sound) -> None:
        """Adds another sound. Breaths that it hides lose their labels, which would teach hearing things."""
        for span in list(self.breaths()):
            part = np.s_[span.start : span.end]
            own, over = (
                np.add.reduceat((np.abs(spectra(sound[part], 1024)) ** 2).sum(0), BAND_EDGES)
                for sound in (self.sound, other)
            )
            if (own < over * gain(-MASKED_DB) ** 2).all():
                self.labels[part] = UNLABELLED
        self.sound += other
