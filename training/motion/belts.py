"""What a belt on a simulated person reads: the breath, and the fastening, footfalls and tugs that hide it.

The unit is a resting breath.
"""

import numpy as np
from lungs import breathe, log_uniform
from numpy.random import Generator
from scipy import ndimage, signal

# The engine's steps, which the daemon averages into frames.
GRID_HZ = 100
POINTS_PER_FRAME = 5
FRAME_HZ = GRID_HZ // POINTS_PER_FRAME
FRAMES = 120 * FRAME_HZ
POINTS = FRAMES * POINTS_PER_FRAME
TIMES_S = np.arange(POINTS) / GRID_HZ
# The truth is taught this far ahead, which makes up for spreading each frame's rise over the next frame.
LEAD_POINTS = 3
# On a belt that nobody wears, the network should look this many deviations of its noise wide.
SLACK_SWING = 40


def _wander(rng: Generator, seconds: float) -> np.ndarray:
    knots = rng.standard_normal(int(TIMES_S[-1] / seconds) + 3)
    lines = np.interp(TIMES_S / seconds + rng.random(), np.arange(len(knots)), knots)
    return np.asarray(ndimage.uniform_filter1d(lines, max(1, int(0.6 * seconds * GRID_HZ))))


def _lagged(values: np.ndarray, seconds: float) -> np.ndarray:
    kept = np.exp(-1 / (GRID_HZ * seconds))
    return np.asarray(signal.lfilter([1 - kept], [1, -kept], values - values[0]) + values[0])


def _progress(start_s: float, seconds: float) -> np.ndarray:
    return np.asarray(((TIMES_S - start_s) / seconds).clip(0, 1))


def _harmonics(rng: Generator, hz: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    angle = (2 * np.pi * np.cumsum(hz) / GRID_HZ).astype(np.float32)
    waves = [size * np.sin(k * angle + np.float32(rng.uniform(0, 7))) for k, size in enumerate(sizes, 1)]
    return np.asarray(sum(waves) / np.linalg.norm(sizes))


def _footfalls(rng: Generator) -> np.ndarray:
    """The belt is wrung once a stride and jolted at each step, and the trunk bends as the walker turns."""
    hz = log_uniform(rng, 0.6, 1.55) * np.exp(rng.uniform(0.01, 0.06) * _wander(rng, 3))
    sizes = rng.rayleigh(1, 6) * [0.8, 1, 0.3, 0.4, 0.1, 0.15]
    ripple = _harmonics(rng, hz, sizes) * np.exp(
        rng.uniform(0.1, 0.5) * _wander(rng, log_uniform(rng, 0.4, 4))
    )
    rough = _wander(rng, log_uniform(rng, 0.05, 0.4)) * rng.uniform(0, 0.7)
    start_s, seconds = rng.uniform(-100, 80), rng.uniform(30, 260)
    under_way = _progress(start_s, 1.5) - _progress(start_s + seconds, 1.5)
    bending = _wander(rng, log_uniform(rng, 1.5, 8)) * log_uniform(rng, 0.03, 0.35)
    return np.asarray(under_way * ((ripple + rough) * log_uniform(rng, 0.03, 0.65) + bending))


def _body_noise(rng: Generator, is_walking: bool, is_restless: bool) -> np.ndarray:
    noise = _wander(rng, log_uniform(rng, 6, 60)) * log_uniform(rng, 0.01, 0.6)
    noise += _wander(rng, log_uniform(rng, 0.15, 1)) * log_uniform(rng, 0.002, 0.07 if is_restless else 0.02)
    if rng.random() < 0.65:
        hz = rng.uniform(48, 110) / 60 * np.exp(0.04 * _wander(rng, 2))
        noise += _harmonics(rng, hz, rng.rayleigh(1, 3) * [1, 0.5, 0.2]) * log_uniform(rng, 0.004, 0.09)
    if is_walking:
        noise += _footfalls(rng)
    for at_s in rng.uniform(0, TIMES_S[-1], rng.poisson(1.2 if is_restless else 0.3)):
        # A tug, a cough or a change of posture, which may leave the belt a little tighter or looser.
        done, size = _progress(at_s, log_uniform(rng, 0.3, 3)), log_uniform(rng, 0.3, 14)
        shake = rng.choice([-1, 1]) + rng.uniform(0.1, 1) * _wander(rng, log_uniform(rng, 0.08, 0.4))
        noise += size * (np.sin(np.pi * done) * rng.uniform(1, 3)).clip(max=1) * shake
        noise += done * min(size, 2) * rng.normal(0, 0.5) * (rng.random() < 0.6)
    return np.asarray(noise)


def _wearing(rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The belt's tension, how tight it is from 0 to 1, and whether it is being handled."""
    tension, tightness, is_handled = np.zeros(POINTS), np.zeros(POINTS), np.zeros(POINTS, bool)
    if (kind := rng.random()) < 0.04:
        return tension, tightness, is_handled
    on_s = -200.0 if kind < 0.68 else rng.uniform(-3, 25)
    while on_s < TIMES_S[-1]:
        stays = rng.random() < (0.82 if on_s < -100 else 0.5)
        pull, off_s = log_uniform(rng, 4.5, 60), np.inf if stays else max(on_s, 0) + rng.uniform(15, 90)
        on = _progress(on_s, pull_s := log_uniform(rng, 0.7, 6))
        off = _progress(off_s, log_uniform(rng, 0.3, 4))
        worn = on ** log_uniform(rng, 0.6, 2) * (1 - off) ** log_uniform(rng, 0.7, 2)
        # A strap gives over its first seconds.
        creep = rng.uniform(-0.3, 2) * np.exp(-(TIMES_S - on_s - pull_s).clip(0) / log_uniform(rng, 1.5, 15))
        fumble = _wander(rng, log_uniform(rng, 0.1, 0.6)) * log_uniform(rng, 0.3, 5) * (rng.random() < 0.8)
        hands = np.sin(np.pi * on) + np.sin(np.pi * off) * rng.random() * (rng.random() < 0.6)
        tension += worn * (pull + creep) + hands * fumble
        tightness += (on == 1) * (1 - off)
        is_handled |= ((on > 0) & (on < 1)) | ((off > 0) & (off < 1))
        on_s = off_s + log_uniform(rng, 5, 90)
    return tension, tightness, is_handled


def _received(rng: Generator, reading: np.ndarray) -> tuple[np.ndarray, float, float]:
    """As the daemon holds it at each step; its noise's deviation; and one count, if the sender rounds."""
    noise = log_uniform(rng, 0.001, 0.05) * (rng.random() < 0.93)
    count = log_uniform(rng, 0.005, 0.1) * (rng.random() < 0.35)
    period_s = 1 / rng.choice([10, 10, 12.5, 20, 25, 25, 33, 50, 50, 100])
    sent_s = np.arange(0, TIMES_S[-1] + period_s, period_s)
    values = np.interp(sent_s, TIMES_S, reading) + noise * rng.standard_normal(len(sent_s))
    values = np.round(values / count) * count if count else values
    late_s = rng.random(len(sent_s)) * period_s * rng.choice([0, 0.3, 0.9])
    held = values[(np.searchsorted(sent_s + late_s, TIMES_S + 1e-6) - 1).clip(0)]
    return held, noise, count


def scene(rng: Generator) -> dict[str, np.ndarray]:
    """One value for each frame: what the network takes, and the truth."""
    is_walking = rng.random() < 0.27
    is_restless = is_walking or rng.random() < 0.25
    # Exercise quickens every manner of breathing.
    hz = int(GRID_HZ / log_uniform(rng, 1, 2.2)) if is_walking and rng.random() < 0.6 else GRID_HZ
    breathing = breathe(rng, POINTS + LEAD_POINTS, hz, is_restless)
    share = (breathing.volume - breathing.volume.min()) / max(size := np.ptp(breathing.volume), 1e-3)
    volume = size * (share + rng.uniform(-0.5, 0.3) * share * (1 - share))
    # Rubber and tissue relax in a hold, and a piezo belt forgets it altogether.
    relaxed = (rng.uniform(0, 0.25) if rng.random() < 0.5 else 0) * _lagged(volume, log_uniform(rng, 0.5, 10))
    if rng.random() < 0.05:
        relaxed = _lagged(volume, log_uniform(rng, 4, 20))
    tension, tightness, is_handled = _wearing(rng)
    body = (volume - relaxed)[:POINTS] + _body_noise(rng, is_walking, is_restless) * (rng.random() < 0.93)
    drift = _wander(rng, 60) * log_uniform(rng, 0.001, 0.1) * (rng.random() < 0.5)
    # A belt may be wired either way up.
    is_turned = rng.random() < 0.12
    held, noise, count = _received(rng, (tension + tightness * body + drift) * (-1 if is_turned else 1))
    frames = np.arange(POINTS_PER_FRAME - 1, POINTS, POINTS_PER_FRAME)
    ahead, is_on, means = frames + LEAD_POINTS, tightness[frames] == 1, held.reshape(FRAMES, -1).mean(1)
    rise = (volume[ahead] - volume[ahead - POINTS_PER_FRAME]) * is_on
    slack_swing = max(SLACK_SWING * max(noise, 0.3 * count), 0.04)
    return {
        "step": np.diff(means, prepend=means[0]),
        "count": np.full(FRAMES, max(count, 1e-4)),
        "rise": -rise if is_turned else rise,
        "stage": (breathing.stage[ahead] + 2 * is_turned) % 4,
        "is_paused": np.where(is_on, breathing.is_paused[ahead], ~is_handled[frames]),
        "swing": np.where(is_on | is_handled[frames], breathing.swing[frames], slack_swing),
        "is_worn": is_on,
        "is_handled": is_handled[frames],
        "bpm": breathing.bpm[frames] * GRID_HZ / hz,
    }


def varied(rng: Generator, scenes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The network sees no unit, so there is nothing to vary."""
    return scenes
