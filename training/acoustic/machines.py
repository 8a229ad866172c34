"""Made-up noise that starts or swells as smoothly as a slow breath: blowers, traffic, surf and brooms."""

import numpy as np
from backgrounds import SAMPLES, coloured
from corpus import RATE, Sound
from effects import filtered, gain, log_uniform, random_eq, resonances, wander
from numpy.random import Generator


def _noise(rng: Generator, samples: int, tilt_db: tuple[float, float]) -> Sound:
    sound = filtered(coloured(rng, SAMPLES, tilt_db), random_eq(rng, rng.uniform(1, 4)))
    sound = filtered(sound, resonances(rng)) if rng.random() < 0.3 else sound
    return np.resize(np.concatenate([sound, sound[::-1]]) / sound.std(), samples)


def _blower(rng: Generator, t_s: np.ndarray) -> Sound:
    """A vacuum cleaner or dryer spins up with a whine, and hisses more as its nozzle is covered."""
    on_s = rng.uniform(0.1, 2.5) if rng.random() < 0.6 else rng.uniform(2.5, 12)
    speed = 1 - np.exp(-(t_s - on_s).clip(0) / log_uniform(rng, 0.05, 0.9))
    load = np.tanh(3 * wander(rng, len(t_s), log_uniform(rng, 0.5, 4)) - 2).clip(0) * (rng.random() < 0.7)
    turns = (
        np.cumsum(log_uniform(rng, 90, 650) * speed * (1 + rng.uniform(0, 0.08) * load), dtype=np.float64)
        / RATE
    )
    whine = np.zeros(len(t_s), np.float32)
    for partial in rng.integers(1, 12, rng.integers(2, 12)):
        whine += np.sin(2 * np.pi * (partial * turns % 1).astype(np.float32)) * gain(rng.uniform(-26, -4))
    rush = _noise(rng, len(t_s), (-5, 2)) + _noise(rng, len(t_s), (-3, 3)) * load * log_uniform(rng, 0.3, 2)
    room = _noise(rng, len(t_s), (-7, -2)) * gain(-rng.uniform(15, 55))
    return np.asarray((rush * speed + whine) * speed + room, np.float32)


def _passing(rng: Generator, t_s: np.ndarray) -> Sound:
    """Cars or waves come and go over a steady roar, and are brightest when they are nearest."""
    far, near = _noise(rng, len(t_s), (-9, -3)), _noise(rng, len(t_s), (-6, 0))
    nearness, width_s = np.zeros(len(t_s), np.float32), log_uniform(rng, 0.5, 2.5)
    for at_s in rng.uniform(0, t_s[-1], rng.integers(2, 12)):
        widths = (t_s - at_s) / np.float32(width_s * rng.lognormal(0, 0.3))
        nearness += gain(rng.normal(0, 4)) / (
            1 + widths**2 * np.where(widths > 0, np.float32(rng.uniform(0.3, 1)), 1)
        )
    flutter = 10 ** (wander(rng, len(t_s), log_uniform(rng, 0.05, 0.4)) * rng.uniform(0, 1.5) / 20)
    sound = far * (nearness + gain(-rng.uniform(2, 20))) + near * nearness**1.5 * log_uniform(rng, 0.1, 1)
    return np.asarray(sound * flutter, np.float32)


def _broom(rng: Generator, t_s: np.ndarray) -> Sound:
    """Bouts of bright, scratchy strokes that all sound alike, outdoors."""
    strokes = (
        np.cumsum(np.exp(0.2 * wander(rng, len(t_s), 0.7)), dtype=np.float64) / RATE / rng.uniform(0.6, 1.5)
    )
    stroke = np.sin(np.pi * (strokes % 1 / rng.uniform(0.35, 0.7)).clip(0, 1)).clip(0) ** rng.uniform(0.7, 2)
    is_busy = (rng.random(8) < 0.7)[(strokes / 8).astype(int) % 8]
    scratch = 10 ** (wander(rng, len(t_s), log_uniform(rng, 0.002, 0.02)) * rng.uniform(0, 2) / 20)
    street = _noise(rng, len(t_s), (-9, -4)) * gain(rng.uniform(-8, 12))
    return np.asarray(_noise(rng, len(t_s), (-1, 3)) * stroke * is_busy * scratch + street, np.float32)


def machine(rng: Generator, samples: int) -> Sound:
    kind = (_blower, _blower, _passing, _passing, _broom)[rng.integers(5)]
    return kind(rng, np.arange(samples, dtype=np.float32) / RATE)
