"""What a microphone and its software do to a scene."""

import backgrounds
import effects
import numpy as np
from corpus import EXHALE, INHALE, UNLABELLED
from effects import filtered, gain, level, log_uniform
from numpy.random import Generator
from track import Track


def gate(rng: Generator, track: Track, threshold: float) -> None:
    opening = effects.gate_opening(rng, track.sound, threshold)
    track.sound *= np.maximum(opening, float(rng.choice([0, 0, 0.01, 0.1])))
    track.labels[(opening < 0.5) & np.isin(track.labels, (INHALE, EXHALE))] = UNLABELLED


def _digitise(track: Track, peak_db: float) -> None:
    sound = track.sound * (gain(peak_db) / (float(np.abs(track.sound).max()) + 1e-12))
    track.sound = np.round(np.clip(sound, -1, 1) * 32768) / np.float32(32768)


def plain(rng: Generator, track: Track, loudest_db: float = 0) -> None:
    track.sound = filtered(track.sound, effects.random_eq(rng, rng.uniform(0, 3), rng.normal(0, 0.5)))
    if rng.random() < 0.06:
        track.sound = effects.through_headset(track.sound)
    _digitise(track, rng.uniform(-22, loudest_db))


def poor(rng: Generator, track: Track, reference: float) -> None:
    """Gated, band-limited, compressed or lying on the body. `reference` is the person's level."""
    if rng.random() < 0.15:
        gate(rng, track, reference * gain(-rng.uniform(4, 25)))
    on_body = rng.random() < 0.16
    if on_body and rng.random() < 0.7:
        rubbing = np.resize(backgrounds.clatter(rng), len(track.sound))
        track.sound += rubbing * (reference / level(rubbing) * gain(rng.uniform(-15, 5)))
    response = effects.random_eq(rng, rng.uniform(0, 5), rng.normal(0, 1))
    if on_body or rng.random() < 0.35:
        high_hz = rng.uniform(700, 2400) if on_body else rng.uniform(3400, 12_000)
        low_hz = 20 if on_body else log_uniform(rng, 20, 500)
        response = filtered(response, effects.band_limit(low_hz, high_hz, int(rng.integers(4, 30))))
    track.sound = filtered(track.sound, response)
    if on_body:
        thumps = backgrounds.heartbeat(rng, len(track.sound))
        track.sound += thumps * float(track.sound.std() / thumps.std() * gain(rng.uniform(-5, 20)))
    elif rng.random() < 0.08:
        track.sound = effects.through_headset(track.sound)
    if rng.random() < 0.12:
        track.sound = effects.coded(rng, track.sound)
    _digitise(track, rng.uniform(-32, 4))
