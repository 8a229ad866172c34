#!/usr/bin/env python3
"""Writes the scorer's figures into the tables of docs/accuracy.md. Each row's comment names its figures."""

import argparse
import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/accuracy.md"
SCORE_LINE = re.compile(r"(?m)^(\w+\.\w+) +(-?[\d.]+) +[<>]= (-?[\d.]+) *(SHORT)?")
TABLE_ROW = re.compile(r"<!--([\w.,]+)--> \|.*")


def written(value: float) -> str:
    """With two decimals, unless that would hide a small share or pad a large number."""
    if abs(value) >= 10:
        return f"{value:.0f}"
    return f"{value:.3f}" if 0 < abs(value) < 0.02 else f"{value:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="a file with what scripts/score.py printed")
    # The rules engine's figures come last, under the same names.
    lines = reversed(SCORE_LINE.findall(parser.parse_args().output.read_text()))
    scores = {name: (float(value), float(target), bool(short)) for name, value, target, short in lines}

    def row(found: re.Match[str]) -> str:
        if missing := [name for name in found[1].split(",") if name not in scores]:
            raise SystemExit(f"the output lacks {missing[0]}; run the whole scorer")
        own = [scores[name] for name in found[1].split(",")]
        targets = ", ".join(written(target) for _, target, _ in own)
        figures = ", ".join(f"**{value:.3f}**" if is_short else written(value) for value, _, is_short in own)
        return f"<!--{found[1]}--> | {targets} | {figures} |"

    PAGE.write_text(TABLE_ROW.sub(row, PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
