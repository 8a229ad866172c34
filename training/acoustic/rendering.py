"""Scenes as the network sees them: the daemon's own features, and what to learn from each frame."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scenes
from corpus import Corpus
from track import Track

HOP, FRAMES, FEATURES = 320, 1500, 146
KINDS = list(scenes.SHARES)
# Scenes are made and kept in lots of this size, each with its own seed and its own made-up sounds.
LOT = 400
Shares = dict[str, float]


@dataclass
class Rendered:
    """A row for each scene."""

    features: np.ndarray
    labels: np.ndarray
    direction_weights: np.ndarray
    kinds: np.ndarray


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


def _render(sounds: Corpus, count: int, seed: list[int], shares: Shares, breathd: str) -> Rendered:
    rng = np.random.default_rng(seed)
    stage = scenes.Stage(sounds, rng, 1 + count // 16)
    made = Rendered(
        np.empty((count, FRAMES, FEATURES), np.float16),
        np.empty((count, FRAMES), np.int8),
        np.empty(count, np.float32),
        rng.choice(len(KINDS), count, p=[shares.get(kind, 0) for kind in KINDS]),
    )
    for index, kind in enumerate(made.kinds):
        track = stage.scene(KINDS[kind])
        made.features[index] = features_of(track, breathd)
        made.labels[index] = track.labels[2 * HOP - HOP // 2 :: HOP]
        made.direction_weights[index] = track.direction_weight
    return made


def rendered(
    sounds: Corpus, count: int, seed: list[int], shares: Shares, breathd: str, folder: Path | None
) -> list[Rendered]:
    """Lots that are in `folder` already are read from there, and so stay as they were first made."""

    def lot(start: int) -> Rendered:
        own_seed, size = [*seed, start // LOT], min(LOT, count - start)
        path = folder and folder / f"{'-'.join(map(str, own_seed))}-{size}.npz"
        if path and path.exists():
            with np.load(path) as stored:
                return Rendered(**stored)
        made = _render(sounds, size, own_seed, shares, breathd)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(unfinished := path.with_suffix(".unfinished.npz"), **vars(made))
            unfinished.rename(path)
        return made

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lot, range(0, count, LOT)))
