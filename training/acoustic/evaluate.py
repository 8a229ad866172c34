#!/usr/bin/env python3
"""Scores the breath model on people whom it never heard.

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

SUITES = ["mic", "natural", "stage", "play"]


def left_out_harness(command: str, data: Path, model: Path, folder: Path) -> Any:
    """The scorer's harness, running this model and seeing no recording that it learnt from."""
    config = folder / "left-out.toml"
    config.write_text(f"[acoustic]\nmodel = '{model.resolve()}'")
    harness = importlib.import_module("harness").Harness(f"{command} --config {config}", data)
    harness.files = lambda pattern: sorted(filter(corpus.is_left_out, data.glob(pattern)))
    return harness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--scorer", type=Path, required=True, help="the scorer's folder")
    parser.add_argument("--breathd", default="target/release/breathd")
    parser.add_argument("--suites", nargs="*", choices=SUITES, default=SUITES)
    args = parser.parse_args()
    sys.path.insert(0, str(args.scorer))
    visits, trust = map(importlib.import_module, ("visits", "trust"))
    suites = [importlib.import_module(suite).score for suite in args.suites]

    with tempfile.TemporaryDirectory() as folder:
        held_out = left_out_harness(f"{args.breathd} analyze", args.data, args.model, Path(folder))
        for suite in suites + [visits.score_microphone, trust.score] * (args.suites == SUITES):
            for name, value in suite(held_out).items():
                if not name.startswith(("trust.motion", "trust.heart")):
                    print(f"{name:24}{value:9.3f}", flush=True)


if __name__ == "__main__":
    main()
