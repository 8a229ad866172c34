#!/usr/bin/env python3
"""Scores the breath model on people whom it never heard, for docs/accuracy.md.

Takes the NAME.left-out.model that train.py writes. The scorer's own code makes and measures the cases, from
those recordings alone that this model was not trained on.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import corpus
import matplotlib.pyplot as plt
import numpy as np

SUITES = ["mic", "natural", "stage", "play"]


def left_out_harness(command: str, data: Path, model: Path, folder: Path) -> Any:
    """The scorer's harness, running this model and seeing no recording that it learnt from."""
    config = folder / "left-out.toml"
    config.write_text(f"[acoustic]\nmodel = '{model.resolve()}'")
    harness = importlib.import_module("harness").Harness(f"{command} --config {config}", data)
    harness.files = lambda pattern: sorted(filter(corpus.is_left_out, data.glob(pattern)))
    return harness


def plot(mic: Any, held_out: Any, path: Path) -> None:
    """The first recording with both phases labelled, alone and under music."""
    source = next(p for p in held_out.files("mic/coswara/*deep.flac") if len(mic.load(p).of(mic.INHALE)) > 2)
    rng = np.random.default_rng(0)
    take = mic.opening_with(mic.load(source), mic.EXHALE, rng)
    music = mic.audio(held_out.files("mic/negatives/music*")[0])
    figure, axes = plt.subplots(2, figsize=(10, 4), sharex=True, layout="constrained")
    colours = {mic.INHALE: "tab:orange", mic.EXHALE: "tab:blue"}
    for axis, title, case in zip(
        axes, ("Alone", "Under music"), (take, mic.mixed(take, music, rng)), strict=True
    ):
        trace = held_out.run(case.sound)
        for code, colour in colours.items():
            axis.broken_barh([(a, b - a) for a, b, _ in case.of(code)], (1.25, 0.15), color=colour)
            axis.fill_between(
                trace.t, 1.05, 1.2, where=trace.column("breath/phase") == code, color=colour, lw=0
            )
        axis.plot(trace.t, trace.column("breath/wave"), "k", label="wave")
        axis.plot(trace.t, trace.column("breath/confidence"), "g:", label="confidence")
        axis.set_yticks([0, 0.5, 1.12, 1.33], ["0", "0.5", "phase", "label"])
        axis.set_title(f"{title} (inhale orange, exhale blue)", loc="left", fontsize=10)
    axes[0].legend(loc="center left")
    axes[1].set_xlabel("seconds")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--scorer", type=Path, required=True, help="the scorer's folder")
    parser.add_argument("--breathd", default="target/release/breathd")
    parser.add_argument("--suites", nargs="*", choices=SUITES, default=SUITES)
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    sys.path.insert(0, str(args.scorer))
    mic, visits, trust = map(importlib.import_module, ("mic", "visits", "trust"))
    suites = [importlib.import_module(suite).score for suite in args.suites]

    with tempfile.TemporaryDirectory() as folder:
        held_out = left_out_harness(f"{args.breathd} analyze", args.data, args.model, Path(folder))
        for suite in suites + [visits.score_microphone, trust.score] * (args.suites == SUITES):
            for name, value in suite(held_out).items():
                if not name.startswith(("trust.motion", "trust.heart")):
                    print(f"{name:24}{value:9.3f}", flush=True)
        if args.plot:
            plot(mic, held_out, args.plot)


if __name__ == "__main__":
    main()
