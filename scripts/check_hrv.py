#!/usr/bin/env python3
"""Compares breathd's heart rate variability with NeuroKit2's on a folder of *.rr.csv recordings.

Each file has the columns t_s,rr_ms. Every minute of it is one window. Windows in which NeuroKit2 finds an
artefact are left out, since the two programs repair those differently. Exits 1 if, for any measure, fewer
than nine windows in ten are within its tolerance. Needs numpy and neurokit2.
"""

import argparse
import io
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import neurokit2 as nk
import numpy as np
from numpy.typing import NDArray
from scipy.signal import periodogram

Numbers = NDArray[np.float64]

WINDOW_S = 60.0  # breathd's default heart.hrv_window_s
NEEDED_SHARE = 0.9
COLUMNS = ("heart/rmssd", "heart/sdnn", "heart/hf_ln")
# As natural logs of the ratio, so 0.05 is about 5%. HF power is checked with breathd's own window, one Hann
# over the minute, on NeuroKit2's resampled intervals. NeuroKit2's default is only shown beside it: its
# half-minute windows weigh the minute differently and let slow breathing leak into the band.
TOLERANCES = {"RMSSD": 0.05, "SDNN": 0.05, "HF power": 0.15}


def analyze(command: str, path: Path) -> Numbers:
    """Rows of the time and each measure."""
    call = [*shlex.split(command), "--hz", "10", "--only", ",".join(COLUMNS), str(path)]
    try:
        done = subprocess.run(call, capture_output=True, text=True, timeout=300, check=False)
    except OSError as error:
        sys.exit(f"cannot run {command}: {error}. Build it with cargo build --release, or give --command.")
    if done.returncode:
        sys.exit(f"{command} failed on {path}: {done.stderr.strip()}")
    header, _, rows = done.stdout.partition("\n")
    columns = [header.strip().split(",").index(name) for name in ("t_s", *COLUMNS)]
    return np.loadtxt(io.StringIO(rows), delimiter=",", usecols=columns, ndmin=2)


def reference(rr_ms: Numbers) -> Numbers:
    """The measures of TOLERANCES, then NeuroKit2's default HF power, as logs."""
    peaks = peaks_of(rr_ms)
    time = nk.hrv_time(peaks, sampling_rate=1000)
    welch = nk.hrv_frequency(peaks, sampling_rate=1000, interpolation_rate=4, normalize=False)
    even_ms, _, rate_hz = nk.intervals_process(rr_ms, interpolate=True, interpolation_rate=4)
    hz, density = periodogram(even_ms, rate_hz, window="hann", nfft=4000)
    hann = density[(hz >= 0.15) & (hz < 0.4)].sum() * hz[1]
    return np.log([time["HRV_RMSSD"].iloc[0], time["HRV_SDNN"].iloc[0], hann, welch["HRV_HF"].iloc[0]])


def peaks_of(rr_ms: Numbers) -> NDArray[np.int64]:
    return np.round(np.concatenate([[0.0], np.cumsum(rr_ms)])).astype(np.int64)


def differences(command: str, path: Path) -> list[Numbers]:
    """Ours less NeuroKit2's, as logs, for each clean window."""
    t_s, rr_ms = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T
    ours = analyze(command, path)
    found, _ = nk.signal_fixpeaks(peaks_of(rr_ms), sampling_rate=1000, iterative=False, method="Kubios")
    flawed = [beat for kind in ("ectopic", "missed", "extra", "longshort") for beat in found[kind]]
    results = []
    for last in np.searchsorted(t_s, np.arange(t_s[0] + WINDOW_S, t_s[-1] - 3, WINDOW_S)):
        first = np.searchsorted(t_s, t_s[last] - WINDOW_S, side="right")
        if any(first - 1 <= beat <= last + 2 for beat in flawed):
            continue
        _, rmssd, sdnn, hf_ln = ours[np.searchsorted(ours[:, 0], t_s[last] + 0.05)]
        logs = np.array([np.log(max(rmssd, 1e-3)), np.log(max(sdnn, 1e-3)), hf_ln, hf_ln])
        results.append(logs - reference(rr_ms[first : last + 1]))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="searched, with its subfolders, for *.rr.csv")
    parser.add_argument("--command", default="target/release/breathd analyze")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # NeuroKit2 warns of every measure that a minute is too short for.
    paths = sorted(args.folder.rglob("*.rr.csv"))
    errors = np.abs([window for path in paths for window in differences(args.command, path)])
    if not errors.size:
        sys.exit(f"no clean minute in any *.rr.csv under {args.folder}")
    print(f"{len(errors)} clean minutes in {len(paths)} recordings")
    errors, by_default = errors[:, :-1], errors[:, -1]
    shares = (errors <= list(TOLERANCES.values())).mean(axis=0)
    for (name, tolerance), error, share in zip(TOLERANCES.items(), errors.T, shares, strict=True):
        verdict = "ok" if share >= NEEDED_SHARE else "SHORT"
        print(f"{name:9} median difference {np.median(error):.3f}, {share:.1%} within {tolerance}  {verdict}")
    print(f"HF power by NeuroKit2's default method: median difference {np.median(by_default):.3f}")
    return int(shares.min() < NEEDED_SHARE)


if __name__ == "__main__":
    sys.exit(main())
