#!/usr/bin/env python3
"""Compares the peaks of `breathd analyze --breaths` with NeuroKit2's on a folder of *.belt.csv recordings.

Each file has the columns t_s,belt, evenly sampled. A peak is where an inhale ends. Two peaks agree if they
are within 0.8 s, and each is used once. Exits 1 if F1 over all peaks is under 0.95.
Needs numpy and neurokit2.
"""

import argparse
import csv
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import neurokit2 as nk
import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

TOLERANCE_S = 0.8
NEEDED_F1 = 0.95


def our_peaks(command: str, path: Path) -> Times:
    call = [*shlex.split(command), "--breaths", str(path)]
    table = subprocess.run(call, stdout=subprocess.PIPE, text=True, timeout=300, check=True).stdout
    return np.array(
        [float(row["start_s"]) + float(row["inhale_s"]) for row in csv.DictReader(table.splitlines())]
    )


def reference_peaks(path: Path) -> Times:
    """By NeuroKit2's defaults."""
    t_s, belt = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    rate_hz = round(1 / np.median(np.diff(t_s)))
    found = nk.rsp_findpeaks(nk.rsp_clean(belt, sampling_rate=rate_hz), sampling_rate=rate_hz)
    return np.asarray(t_s[found["RSP_Peaks"]])


def agreeing(ours: Times, theirs: Times) -> int:
    left = list(theirs)
    for peak_s in ours:
        near = [other_s for other_s in left if abs(other_s - peak_s) <= TOLERANCE_S]
        left = [other_s for other_s in left if other_s not in near[:1]]
    return len(theirs) - len(left)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="searched, with its subfolders, for *.belt.csv")
    parser.add_argument("--command", default="target/release/breathd analyze")
    args = parser.parse_args()
    counts: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros(4, np.int64))
    for path in sorted(args.folder.rglob("*.belt.csv")):
        ours, theirs = our_peaks(args.command, path), reference_peaks(path)
        counts[path.parent.name] += [1, agreeing(ours, theirs), len(ours), len(theirs)]
    if not counts:
        sys.exit(f"no *.belt.csv under {args.folder}")
    counts["all"] = np.sum(list(counts.values()), axis=0)
    for name, (files, both, found, known) in counts.items():
        f1 = 2 * both / (found + known)
        shares = f"F1 {f1:.3f}  precision {both / found:.3f}  recall {both / known:.3f}"
        print(f"{name:18} {files:3} files  {shares} of {known}")
    return int(f1 < NEEDED_F1)


if __name__ == "__main__":
    sys.exit(main())
