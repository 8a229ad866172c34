"""Simulated breathing of every kind: resting, paced, held, spoken, sung, panted and played with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

# The stages of a breath. Air counts as moving while its flow is over this share of that movement's most.
RISING, TOP, FALLING, BOTTOM = range(4)
MOVING_SHARE = 0.25
# Lungs that have stood still for this long have paused.
PAUSE_S = 0.3
# Where the wave lies at this person's usual empty and full lungs. The rest is room for deeper breaths.
EMPTY, FULL = 0.06, 0.9

# Seconds that a movement lasts, and the volume at which it ends. A pause ends where it began.
Move = tuple[float, float]
# Yields one breath at a time, each from the start of its inhale.
Manner = Iterator[list[Move]]


@dataclass
class Breathing:
    """One value for each point of the grid. A resting breath has a volume of about 1."""

    volume: np.ndarray
    wave: np.ndarray
    flow: np.ndarray
    stage: np.ndarray
    is_paused: np.ndarray
    # The size of the last few breaths.
    swing: np.ndarray
    # Breaths a minute over the last 20 s.
    bpm: np.ndarray


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def resting(rng: Generator) -> Manner:
    period_s = 60 / float(np.clip(rng.lognormal(np.log(16.5), 0.36), 6, 40))
    inhale_share, rest_share = rng.uniform(0.36, 0.53), rng.uniform(0, 0.35) * (rng.random() < 0.65)
    unevenness, sighs = log_uniform(rng, 0.035, 0.25), rng.choice([0, 0.02, 0.06])
    depth, pace, bottom = log_uniform(rng, 0.7, 1.4), 0.0, 0.0
    while True:
        pace = 0.85 * pace + rng.normal(0, 0.35 * unevenness)
        bottom = 0.7 * bottom + rng.normal(0, 0.35 * unevenness)
        stretch = rng.normal(0, 0.8 * unevenness) + pace
        length_s = period_s * np.exp(stretch)
        top = depth * np.exp(0.6 * stretch + rng.normal(0, unevenness))
        rest_s = length_s * rest_share * rng.lognormal(0, 0.1 + unevenness)
        if rng.random() < sighs:
            top, length_s = top * rng.uniform(1.6, 3.5), length_s * rng.uniform(1.2, 1.8)
            rest_s += rng.exponential(1.5)
        moving_s, share = length_s * (1 - rest_share), inhale_share * rng.lognormal(0, 0.08)
        top, low = max(top, 0.45 * depth), min(bottom, 0.25) * depth
        yield [(moving_s * share, top), (moving_s * (1 - share), low), (rest_s, low)]


def paced(rng: Generator) -> Manner:
    """From sixty to three a minute, steady or sweeping."""
    period_s, share = log_uniform(rng, 0.95, 21), rng.uniform(0.36, 0.56)
    unevenness, sweep = rng.uniform(0.01, 0.09), rng.normal(0, 0.08) * (rng.random() < 0.25)
    depth = log_uniform(rng, 0.7, 2) * (period_s / 3) ** 0.5
    pauses = rng.uniform(0, 0.15, 2) * (rng.random(2) < 0.35)
    while True:
        period_s = float(np.clip(period_s * np.exp(sweep), 0.95, 21))
        inhale_s, exhale_s = period_s * (1 - pauses.sum()) * np.array([share, 1 - share])
        top, low = depth * rng.lognormal(0, 1.5 * unevenness), depth * rng.normal(0, unevenness)
        moves = [(inhale_s, top), (period_s * pauses[0], top), (exhale_s, low), (period_s * pauses[1], low)]
        yield [(seconds * rng.lognormal(0, unevenness), volume) for seconds, volume in moves]


def held(rng: Generator) -> Manner:
    """Holds with full lungs, empty ones or half-way, as in box breathing, 4-7-8 and the double sigh."""
    inhale_s = log_uniform(rng, 1, 5)
    exhale_s, depth = inhale_s * log_uniform(rng, 0.8, 2), log_uniform(rng, 1, 3)
    is_held = rng.random(4) < (0.2, 0.55, 0.12, 0.6)
    holds_s = np.array([log_uniform(rng, 0.6, most_s) for most_s in (4, 9, 4, 9)]) * is_held
    unevenness = rng.uniform(0.03, 0.25)
    while True:
        top, low = depth * rng.lognormal(0, 0.6 * unevenness), depth * rng.normal(0, 0.2 * unevenness)
        moves: list[Move] = []
        for seconds, end, (midway_s, after_s) in ((inhale_s, top, holds_s[:2]), (exhale_s, low, holds_s[2:])):
            if midway_s:
                midway = depth * rng.uniform(0.35, 0.65)
                moves += [(0.6 * seconds, midway), (midway_s, midway)]
            moves += [(seconds * (0.6 if midway_s else 1), end), (after_s, end)]
        yield [(seconds * rng.lognormal(0, unevenness), volume) for seconds, volume in moves]


def speaking(rng: Generator) -> Manner:
    """A snatched inhale, then a long and uneven fall. Song has the longer phrases."""
    phrase_s, inhale_s = log_uniform(rng, 2.2, 9), log_uniform(rng, 0.4, 1.2)
    depth, volume = log_uniform(rng, 1, 2.5), 0.0
    while True:
        volume = max(volume + 0.25 * depth, depth * rng.normal(1, 0.2))
        moves, seconds = [(inhale_s * rng.lognormal(0, 0.3), volume)], phrase_s * rng.lognormal(0, 0.35)
        spent = volume * (seconds / phrase_s) ** 0.6 * rng.uniform(0.8, 1.15)
        for share in rng.dirichlet(np.full(rng.integers(1, 4), 4.0)):
            volume -= spent * share * rng.lognormal(0, 0.25)
            moves.append((-seconds * share, volume))
        yield moves


def panting(rng: Generator) -> Manner:
    """From 55 to 160 a minute, with the inhale or the exhale as the sharp one."""
    period_s, share = log_uniform(rng, 0.375, 1.1), rng.uniform(0.33, 0.7)
    depth, unevenness = log_uniform(rng, 0.35, 1.4), rng.uniform(0.02, 0.12)
    level = bottom = rng.uniform(-0.2, 0.8) * (rng.random() < 0.5)
    while True:
        bottom += 0.1 * (level - bottom) + rng.normal(0, 0.5 * unevenness * depth)
        moves = [(share, bottom + depth * rng.lognormal(0, unevenness)), (1 - share, bottom)]
        yield [(period_s * part * rng.lognormal(0, unevenness), volume) for part, volume in moves]


def playing(rng: Generator) -> Manner:
    """Resting breaths in runs of far larger and smaller ones, some of which empty the lungs."""
    breaths = resting(rng)
    while True:
        gain = log_uniform(rng, 0.3, 5) if rng.random() < 0.6 else 1.0
        slowing, under = gain ** rng.uniform(0, 0.6), rng.uniform(0, 0.3) * (rng.random() < 0.4)
        for _ in range(int(log_uniform(rng, 1, 12))):
            yield [(s * slowing, gain * v - under * max(gain - 1, 0)) for s, v in next(breaths)]


def retaining(rng: Generator) -> Manner:
    """Rounds of deep or fast breaths, a long hold, and a very deep breath that is held."""
    while True:
        depth, period_s = log_uniform(rng, 1, 4), log_uniform(rng, 1.2, 4.5)
        for _ in range(int(log_uniform(rng, 3, 25))):
            top, share = depth * rng.lognormal(0, 0.08), rng.uniform(0.42, 0.58)
            yield [(period_s * share, top), (period_s * (1 - share), depth * rng.normal(0, 0.03))]
        moves = [(0.5 * period_s, depth), (log_uniform(rng, 0.8, 4), rng.uniform(-1, 0.2))]
        at = int(rng.random() < 0.65)
        moves.insert(at + 1, (log_uniform(rng, 15, 150), moves[at][1]))
        yield moves
        top = log_uniform(rng, 1.5, 5.5)
        yield [(rng.uniform(1, 3.5), top), (rng.uniform(0, 17), top), (rng.uniform(1.5, 5), 0), (1, 0)]


# Each manner, its share among people who keep still and among restless ones, and the longest that it goes on.
MANNERS: list[tuple[Callable[[Generator], Manner], float, float, float]] = [
    (resting, 0.3, 0.74, 320),
    (paced, 0.16, 0.06, 320),
    (held, 0.13, 0.02, 320),
    (speaking, 0.12, 0.09, 320),
    (panting, 0.11, 0.02, 45),
    (playing, 0.11, 0.06, 150),
    (retaining, 0.07, 0.01, 200),
]


def _breaths(rng: Generator, is_restless: bool) -> Manner:
    """Changes manner now and then, and sometimes holds a breath for up to half a minute."""
    shares = [restless if is_restless else still for _, still, restless, _ in MANNERS]
    long_holds = 0.06 * (rng.random() < (0.04 if is_restless else 0.25))
    if rng.random() < 0.4:
        # Most people breathe as usual before they try something.
        usual = resting(rng)
        yield from (next(usual) for _ in range(rng.integers(3, 12)))
    while True:
        start, *_, longest_s = MANNERS[rng.choice(len(MANNERS), p=shares)]
        manner, left_s = start(rng), rng.uniform(10, longest_s)
        while left_s > 0:
            moves = next(manner)
            if rng.random() < long_holds * min(1, moves[0][0]):
                at = int(np.argmax([volume for _, volume in moves])) if rng.random() < 0.5 else len(moves) - 1
                moves.insert(at + 1, (rng.uniform(5, 32), moves[at][1]))
            left_s -= sum(abs(seconds) for seconds, _ in moves)
            yield moves


def _towards(usual: float, latest: float, is_outward: bool) -> float:
    """The range widens within a breath or two, and narrows over about six."""
    return usual + (0.45 if is_outward else 0.17) * (latest - usual)


def _stages(track: np.ndarray, hz: int) -> tuple[np.ndarray, np.ndarray]:
    """The stage at each point, and whether the lungs have paused. A pause half-way keeps its stage."""
    steps, points = np.diff(track, prepend=track[0]), np.arange(len(track))
    last_moved = np.maximum.accumulate(points * (steps != 0))
    is_filling = steps[last_moved] > 0
    stage = np.where(is_filling, RISING, FALLING)
    starts = np.flatnonzero(np.diff(is_filling, prepend=~is_filling[0]))
    for start, end in zip(starts, [*starts[1:], len(track)], strict=True):
        speed = np.abs(steps[start:end])
        moving = start + np.flatnonzero(speed >= MOVING_SHARE * speed.max())
        stage[start : moving[0]] = BOTTOM if is_filling[start] else TOP
        stage[moving[-1] + 1 : end] = TOP if is_filling[start] else BOTTOM
    return stage, points - last_moved > PAUSE_S * hz


def breathe(rng: Generator, points: int, hz: int, is_restless: bool) -> Breathing:
    """Starts anywhere in a breath. A move of negative length is a steady fall, as in speech."""
    skip = int(rng.integers(12 * hz))
    # Under 1 a movement starts briskly and tails off, as a passive exhale does. True is the inhale.
    skews = {True: rng.uniform(0.55, 1.25), False: rng.uniform(0.5, 1.15)}
    straightness = rng.uniform(0, 0.7) * (rng.random() < 0.4)
    # Over 0 a movement sets off gently, and its end draws out into the pause.
    gentleness = rng.uniform(0, 0.6) * (rng.random() < 0.5)
    volumes = []
    knots: list[tuple[float, ...]] = []
    at, volume, low, high, speed = 0, 0.0, 0.0, 0.0, 0.0
    for count, moves in enumerate(_breaths(rng, is_restless)):
        top, bottom = max(end for _, end in moves), moves[-1][1]
        quickest = 1.5 * (moves[0][1] - volume) / moves[0][0]
        if not knots:
            high, speed = top, abs(quickest)
            knots.append((0, low, high, speed, 0.0))
        speed = max(0.02, _towards(speed, quickest, quickest > speed))
        for seconds, end in moves:
            length = round(abs(seconds) * hz)
            if length == 0:
                continue
            done = np.arange(1, length + 1) / length
            if seconds > 0 and end != volume:
                rounded = 0.5 - 0.5 * np.cos(np.pi * done ** (skews[end > volume] * rng.lognormal(0, 0.09)))
                rounded += gentleness * (rounded * rounded * (3 - 2 * rounded) - rounded)
                done = rounded + straightness * (done - rounded)
            volumes.append(end + (volume - end) * (1 - done))
            turns = knots[-1][4]
            if volume < end == top:
                high, turns = _towards(high, top, top > high), count + 0.5
            elif volume > end == bottom:
                low = _towards(low, bottom, bottom < low)
            at, volume = at + length, end
            knots.append((at, low, max(high, low + 0.3), speed, turns))
        if at >= skip + points:
            break
    times, *columns = np.array(knots).T
    kept = np.arange(skip, skip + points)
    lows, highs, speeds = (np.interp(kept, times, column) for column in columns[:3])
    counts, first = np.unique(columns[3], return_index=True)
    earlier = (kept - 20 * hz).clip(skip - 1)
    breaths = np.interp(kept, times[first], counts) - np.interp(earlier, times[first], counts)
    track = np.concatenate(volumes)
    stage, is_paused = _stages(track, hz)
    level = EMPTY + (FULL - EMPTY) * (track[kept] - lows) / (highs - lows)
    # A soft knee at each end, so that a deep breath still has a top.
    inner = level.clip(0.1, 0.8)
    room = np.where(level > inner, 0.2, 0.1)
    return Breathing(
        volume=track[kept],
        wave=inner + room * np.tanh((level - inner) / room),
        flow=(np.gradient(track)[kept] * hz / speeds).clip(-1, 1),
        stage=stage[kept],
        is_paused=is_paused[kept],
        swing=highs - lows,
        bpm=breaths * 60 * hz / (kept - earlier),
    )
