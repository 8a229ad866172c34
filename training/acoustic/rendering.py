"""Scenes as the network sees them: the daemon's own features, and what to learn from each frame."""

import multiprocessing
import os
import subprocess
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import corpus
import numpy as np
import scenes
from track import Track

HOP, FRAMES, FEATURES = 320, 1500, 146
KINDS = list(scenes.SHARES)
# Scenes are made and kept in lots of this size, each with its own seed and its own made-up sounds.
LOT = 400
Shares = dict[str, float]


class Rendered(NamedTuple):
    """A row for each scene."""

    features: np.ndarray
    labels: np.ndarray
    direction_weights: np.ndarray
    kinds: np.ndarray
    # Whether its people and sounds are from outside the training split.
    is_left_out: np.ndarray


class Lot(NamedTuple):
    splits: tuple[str, ...]
    count_of_scenes: int
    seed: tuple[int, ...]
    shares: Shares


def lots(splits: tuple[str, ...], count: int, seed: list[int], shares: Shares = scenes.SHARES) -> list[Lot]:
    return [Lot(splits, min(LOT, count - at), (*seed, at // LOT), shares) for at in range(0, count, LOT)]


def features_of(track: Track, breathd: str) -> np.ndarray:
    """The daemon computes them, so that training and use cannot differ."""
    call, sound = [breathd, "features", "acoustic"], track.sound
    if track.played is not None:
        call, sound = [*call, "--speakers"], np.stack([sound, track.played], axis=1)
    try:
        done = subprocess.run(call, input=sound.astype("<f4").tobytes(), stdout=subprocess.PIPE, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"cannot run {breathd}: {error}. Build it, or name it with --breathd") from None
    return np.frombuffer(done.stdout, "<f4").reshape(-1, FEATURES)


# A process makes several lots from the same recordings.
_load = lru_cache(1)(corpus.load)


@dataclass
class Renderer:
    data: Path | None
    own: tuple[Path, ...]
    breathd: str
    # Lots that are in this folder already are read from there, and so stay as they were first made.
    kept: Path | None

    def render(self, lots: list[Lot]) -> Iterator[Rendered]:
        """Each lot in a process of its own. They are spawned, since JAX's threads do not survive a fork."""
        print(f"making {sum(lot.count_of_scenes for lot in lots)} scenes", flush=True)
        os.environ["OMP_NUM_THREADS"] = "1"
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            yield from pool.map(self._kept_or_new, lots)

    def _kept_or_new(self, lot: Lot) -> Rendered:
        path = self.kept and self.kept / f"lot-{'-'.join(map(str, lot.seed))}-{lot.count_of_scenes}.npz"
        if path and path.exists():
            with np.load(path) as stored:
                return Rendered(**stored)
        made = self._new(lot)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(unfinished := path.with_suffix(".unfinished.npz"), **made._asdict())
            unfinished.rename(path)
        return made

    def _new(self, lot: Lot) -> Rendered:
        rng, count = np.random.default_rng(lot.seed), lot.count_of_scenes
        stage = scenes.Stage(_load(self.data, self.own, lot.splits), rng, 1 + count // 16)
        made = Rendered(
            np.empty((count, FRAMES, FEATURES), np.float16),
            np.empty((count, FRAMES), np.int8),
            np.empty(count, np.float32),
            rng.choice(len(KINDS), count, p=[lot.shares.get(kind, 0) for kind in KINDS]),
            np.full(count, "training" not in lot.splits),
        )
        for index, kind in enumerate(made.kinds):
            track = stage.scene(KINDS[kind])
            made.features[index] = features_of(track, self.breathd)
            made.labels[index] = track.labels[2 * HOP - HOP // 2 :: HOP]
            made.direction_weights[index] = track.direction_weight
        return made
