#!/usr/bin/env python3
"""Measures `/breath/trusted` on recordings of chest motion, for docs/accuracy.md."""

import argparse
import importlib
import sys
from pathlib import Path
from typing import Any

import numpy as np

STEP_S = 0.1


def on_still_phones(harness: Any) -> None:
    """From the moment at which each phone is laid down, for as long as it lies still."""
    visits, reading = map(importlib.import_module, ("visits", "harness"))
    shares, waits_s, dropouts, total_s = [], [], 0, 0.0
    for path in harness.files("motion/phone-supine-noref/*.accel.csv"):
        g = visits.evenly(reading.numbers(path), 0, np.inf)
        if (laid_s := visits.laid_down_s(g)) is None:
            continue
        # It is picked up when it has been turning for most of two seconds.
        is_moved = np.convolve(~visits.still_spells(g), np.ones(2 * visits.HZ), "same") > visits.HZ
        moved_s = np.flatnonzero(np.append(is_moved, True)) / visits.HZ
        times_s = np.arange(laid_s, moved_s[moved_s > laid_s + 10][0] - 1, STEP_S)
        is_open = harness.run(path, more="breath/trusted").at("breath/trusted", times_s)
        shares.append(is_open.mean())
        waits_s.append(times_s[np.argmax(is_open)] - laid_s if is_open.any() else np.inf)
        dropouts += int(np.count_nonzero(np.diff(is_open) < 0))
        total_s += STEP_S * len(times_s)
    print(f"{len(shares)} phones, {total_s / 60:.0f} minutes: open for {np.mean(shares):.2f} of the time,")
    print(
        f"after a median of {np.median(waits_s):.1f} s; {180 * dropouts / total_s:.2f} dropouts in 3 minutes"
    )


def against_belts(harness: Any, paths: list[Path]) -> None:
    body, rows = importlib.import_module("body"), []
    for path in paths:
        trace, (times_s, bpm) = harness.run(path, more="breath/trusted"), body.belt_rate(path)
        is_open, is_right = (
            trace.at("breath/trusted", times_s) > 0,
            abs(trace.at("breath/bpm", times_s) - bpm) <= 2,
        )
        rows += [(is_open.mean(), (is_open & is_right).mean())] if len(times_s) else []
    is_open, is_right = np.mean(rows, axis=0)
    print(f"{len(rows)} with a belt: open for {is_open:.2f}, and then right for {is_right / is_open:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the public recordings")
    parser.add_argument("--scorer", type=Path, required=True, help="the scorer's folder")
    parser.add_argument("--breathd", default="target/release/breathd")
    args = parser.parse_args()
    sys.path.insert(0, str(args.scorer))
    harness = importlib.import_module("harness").Harness(f"{args.breathd} analyze", args.data)
    on_still_phones(harness)
    body = importlib.import_module("body")
    against_belts(harness, body.with_belt(harness, "motion/*/*.accel.csv"))
    print("Of those, where an offline filter finds the breath:")
    against_belts(harness, body._readable(harness))


if __name__ == "__main__":
    main()
