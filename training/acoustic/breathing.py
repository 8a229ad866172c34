"""New stretches of breathing, cut and reshaped from a person's labelled recording."""

import numpy as np
from corpus import ASSUMED_WEIGHT, EXHALE, INHALE, QUIET, RATE, UNLABELLED, Sound, Span, Take
from effects import (
    at_speed,
    band_limit,
    filtered,
    gain,
    log_uniform,
    random_eq,
    resonances,
    spectra,
    stretched,
    wander,
    white,
)
from numpy.random import Generator
from track import FADE, Track


def another_body(rng: Generator, take: Take, is_alike: bool = False) -> Take:
    sound = at_speed(take.sound, log_uniform(rng, *((0.92, 1.08) if is_alike else (0.85, 1.18))))
    if not is_alike and rng.random() < 0.4:
        sound = filtered(sound, filtered(resonances(rng), random_eq(rng, 3, rng.normal(-0.5, 1.5))))
    scale = len(sound) / len(take.sound)
    spans = [Span(int(span.start * scale), int(span.end * scale), span.label) for span in take.spans]
    return Take(sound, spans, take.direction_weight)


def made_up_take(rng: Generator) -> Take:
    """Shaped noise as a person, so that a nose or mouth unlike any in the recordings is still breath."""
    track, spans = Track.empty(14 * RATE), []
    airway, at = resonances(rng), RATE // 2
    centre_hz, tilt_db = log_uniform(rng, 700, 4000), rng.normal(0, 1.5)
    bands = {INHALE: centre_hz, EXHALE: centre_hz * rng.uniform(0.35, 0.95)}
    colours = {
        label: filtered(band_limit(hz * rng.uniform(0.2, 0.8), hz * rng.uniform(1.3, 4), 1), airway)
        for label, hz in bands.items()
    }
    colours = {label: filtered(colour, random_eq(rng, 2, tilt_db)) for label, colour in colours.items()}
    shapes = {label: (rng.uniform(0.35, 1.3), rng.uniform(0.3, 1.5)) for label in bands}
    gains = {INHALE: gain(rng.normal(-3, 6)), EXHALE: 1.0}
    wind, unrest_db = rng.choice([0, 0.5, 2]), rng.uniform(0, 1.5)
    for label in (INHALE, EXHALE) * 3:
        length, (skew, sharpness) = int(rng.uniform(1, 1.8) * RATE), shapes[label]
        sound = filtered(white(rng, length), colours[label])
        rumble = filtered(white(rng, length), band_limit(20, 200, 1))
        sound = sound / sound.std() + (label == EXHALE) * wind * rumble / rumble.std()
        swell = np.sin(np.pi * np.linspace(0, 1, length) ** skew).clip(0) ** sharpness
        sound = sound * swell * 10 ** (wander(rng, length, 0.15) * unrest_db / 20) * gains[label]
        spans.append(Span(at, track.put(at, sound.astype(np.float32), label), label))
        at = spans[-1].end + int(rng.uniform(0.1, 0.4) * RATE)
    floor = white(rng, len(track.sound)) * (min(gains.values()) * gain(-rng.uniform(18, 45)))
    return Take(track.sound + floor, spans, ASSUMED_WEIGHT)


def room_tone(rng: Generator, take: Take, samples: int) -> Sound:
    """Steady noise like the quietest moments of the take."""
    sizes = np.abs(spectra(take.sound, 256))
    quietest = sizes[np.argsort(sizes.sum(1))[: 1 + len(sizes) // int(rng.integers(6, 20))]].mean(0)
    response = np.roll(np.fft.irfft(quietest), 256) / np.sqrt(192)
    return filtered(rng.standard_normal(samples, dtype=np.float32), response.astype(np.float32))


def chained(rng: Generator, cycles: list[Take]) -> Take:
    """One person's single cycles as a recording. Each is cut in two, so that no join tells direction."""
    track, spans, at = Track.empty(24 * RATE), [], 0
    holds_s, rests_s = log_uniform(rng, 0.02, 0.4), log_uniform(rng, 0.1, 1.2)
    while at < 15 * RATE:
        cycle = cycles[rng.integers(len(cycles))]
        cut = (cycle.of(INHALE)[0].end + cycle.of(EXHALE)[0].start) // 2
        for start, end, gap_s in ((0, cut, holds_s), (cut, len(cycle.sound), rests_s)):
            for span in cycle.spans:
                if min(span.end, end) > max(span.start, start):
                    spans.append(
                        Span(at + max(span.start - start, 0), at + min(span.end, end) - start, span.label)
                    )
            gap_at = track.put(at, cycle.sound[start:end], QUIET) - len(FADE)
            gap = room_tone(rng, cycle, int(gap_s * rng.uniform(0.3, 1.7) * RATE) + 2 * len(FADE))
            at = track.put(gap_at, gap, QUIET) - len(FADE)
            spans.append(Span(gap_at + len(FADE), at, QUIET))
    return Take(track.sound[:at], [span for span in spans if span.end <= min(at, len(track.sound))])


def as_recorded(rng: Generator, take: Take, samples: int, start: int) -> Track:
    """The take itself, from a random breath on, repeated in phase to fill the time."""
    labels = np.full(len(take.sound), UNLABELLED, dtype=np.int8)
    for span in take.spans:
        labels[span.start : span.end] = span.label
    breaths = [span for span in take.spans if span.label != QUIET]
    track, at, first = Track.empty(samples), start, breaths[rng.integers(len(breaths))]
    while at < samples:
        begin = max(0, first.start - int(rng.uniform(0, 0.08) * RATE))
        end = min(len(labels), breaths[-1].end + int(rng.uniform(0.05, 0.4) * RATE))
        at = track.put(at, take.sound[begin:end] * gain(rng.normal(0, 1.5)), labels[begin:end])
        following = [span for span in breaths if span.label != breaths[-1].label] or breaths
        first = following[0]
        at += int(rng.uniform(0, 0.4) * RATE) if first.label != breaths[-1].label else 2 * RATE
    return track


def _pattern(rng: Generator) -> list[tuple[int, float]]:
    """One cycle, in seconds, from panting to three a minute."""
    inhale_s = log_uniform(rng, 0.4, 2.5) if rng.random() < 0.5 else log_uniform(rng, 1.5, 8)
    exhale_s = min(10.0, inhale_s * log_uniform(rng, 0.5, 2.2))
    hold_s = log_uniform(rng, 0.04, 0.5) if rng.random() < 0.75 else rng.uniform(1, 7)
    rest_s = log_uniform(rng, 0.05, 1.2) if rng.random() < 0.7 else rng.uniform(1, 5)
    steps = [(INHALE, inhale_s), (QUIET, hold_s), (EXHALE, exhale_s), (QUIET, rest_s)]
    if rng.random() < 0.12:
        top_up = [
            (INHALE, rng.uniform(0.8, 2)),
            (QUIET, rng.uniform(0.1, 0.35)),
            (INHALE, rng.uniform(0.4, 1)),
        ]
        steps[:3] = [*top_up, (QUIET, rng.uniform(0.1, 0.5)), (EXHALE, rng.uniform(2, 6))]
    return steps


def repaced(rng: Generator, take: Take, samples: int, start: int, mute_inhales: float = 0.08) -> Track:
    """The take's breaths in a new rhythm, with inhale and exhale each a little changed.

    `mute_inhales` is the chance that only the exhales are heard, as through a headset.
    """
    sources = {
        label: (filtered(take.sound, random_eq(rng, 1.5)) * gain(rng.normal(0, 3)), take.of(label))
        for label in (INHALE, EXHALE)
    }
    if rng.random() < mute_inhales:
        sources[INHALE] = (take.sound, [])
    fading_db = rng.uniform(-4, 16) if rng.random() < 0.4 else 0.0
    flutter_db = float(rng.uniform(0, 1.5))
    track, at, steps = Track.empty(samples), start, _pattern(rng)
    # Talkers and players always open with an inhale, so fewer of these do.
    step = 0 if rng.random() < 0.38 else len(steps) - 2
    # A player breathes some breaths far harder than others.
    spread_db = 2 if rng.random() < 0.75 else 7
    unevenness, smooth, keep_length = rng.uniform(0.02, 0.25), rng.random() < 0.5, rng.random() < 0.25
    while at < samples:
        label, seconds = steps[step % len(steps)]
        length = max(2 * len(FADE), int(seconds * rng.lognormal(0, unevenness) * RATE))
        step += 1
        if label == QUIET or not sources[label][1]:
            at += length
            continue
        sound, spans = sources[label]
        span = spans[rng.integers(len(spans))]
        breath = sound[span.start : span.end] * gain(rng.normal(0, spread_db))
        breath = breath if keep_length else stretched(rng, breath, length, smooth)
        if not keep_length:
            # Stretching would slow the flutter of the flow down with the rest.
            breath *= 10 ** (wander(rng, length, log_uniform(rng, 0.05, 0.4)) * flutter_db / 20)
        fading = np.exp(np.linspace(0.3, -0.7, len(breath), dtype=np.float32) * np.float32(fading_db / 8.7))
        at = track.put(at, breath * fading, label)
    return track
