#!/usr/bin/env python3
"""Scores motion, heart, fusion and trust with each whole set left out of all fitting in turn.

The chest's network is trained on no recording, so only the calibrations are fitted again. Each is built into
a copy of the program, which then runs the recordings that it left out.
"""

import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import calibrate
from calibrate import ROOT, scorer

SOURCES = "Cargo.toml Cargo.lock build.rs rustfmt.toml src templates packaging".split()
SOURCES += "browser config max puredata touchdesigner".split()


class LeftOut:
    """Stands in for the scorer's harness, and picks the program by the case's file."""

    def __init__(self, whole: Any, without: dict[str, Any]) -> None:
        self.whole, self.without, self.chosen = whole, without, threading.local()
        self.data, self.files = whole.data, whole.files

    def run(self, *inputs: Any) -> Any:
        return self.chosen.harness.run(*inputs)

    def each(self, measure: Callable[[Any], Any], cases: Iterable[Any]) -> Any:
        def measure_left_out(case: Any) -> Any:
            path = case[0] if isinstance(case, tuple) else case
            name = path.parent.relative_to(self.data).as_posix()
            name = scorer("corpus").split_of(path) if name.startswith("mic") else name
            self.chosen.harness = self.without.get(name, self.whole)
            return measure(case)

        return self.whole.each(measure_left_out, cases)


def main() -> None:
    args = calibrate.parse_arguments(__doc__)
    evidence, target = calibrate.Evidence(args), ROOT / "target"
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in SOURCES:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)

        def built_without(name: str | None) -> Any:
            evidence.write(copy, name)
            subprocess.run(["cargo", "build", "--quiet", "--target-dir", target], cwd=copy, check=True)
            program = shutil.move(target / "debug/breathd", copy / f"breathd-{len(list(copy.iterdir()))}")
            return scorer("evaluate").left_out_harness(f"{program} analyze", args.data, args.model, copy)

        without = {name: built_without(name) for sets in evidence.cases.values() for name in sets}
        left_out, body = LeftOut(built_without(None), without), scorer("body")
        for suite in (body.score_motion, body.score_heart, scorer("together").score, scorer("trust").score):
            for name, value in suite(left_out).items():
                print(f"{name:24}{value:9.3f}", flush=True)


if __name__ == "__main__":
    main()
