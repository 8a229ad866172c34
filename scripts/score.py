#!/usr/bin/env python3
"""Runs the scorer, and fails if a figure is worse than its limit in scripts/score-limits.toml."""

import argparse
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

LIMITS = Path(__file__).with_name("score-limits.toml")


def figures_in(report: str) -> dict[str, float]:
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+\.\w+) +(-?[\d.]+)", report)}


def regressions(figures: dict[str, float], limits: dict[str, dict[str, float]]) -> list[str]:
    """A figure that is missing counts as one."""
    found = []
    for kind, sign in (("at_least", 1), ("at_most", -1)):
        for name, limit in limits[kind].items():
            if name not in figures or sign * (figures[name] - limit) < 0:
                found.append(f"{name} is {figures.get(name, 'missing')}, but must be {kind} {limit}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorer", type=Path, help="the scorer's score.py")
    parser.add_argument("--breathd", default="target/release/breathd")
    args = parser.parse_args()
    limits = tomllib.loads(LIMITS.read_text())

    def judged(limits: dict[str, dict[str, float]], flags: str, *suites: str) -> list[str]:
        call = [
            sys.executable,
            "-B",
            str(args.scorer),
            *suites,
            "--command",
            f"{args.breathd} analyze {flags}",
        ]
        # The scorer's own exit code is about its targets, some of which are not reached.
        report = subprocess.run(call, stdout=subprocess.PIPE, text=True, check=False).stdout
        print(report, flush=True)
        return regressions(figures_in(report), limits)

    found = judged(limits, "")
    print("With the rules engine:")
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "rules.toml")).write_text('[acoustic]\nengine = "rules"')
        found += [f"rules: {line}" for line in judged(limits["rules"], f"--config {config}", "mic")]
    print(*found or ["no regression"], sep="\n")
    return bool(found)


if __name__ == "__main__":
    raise SystemExit(main())
