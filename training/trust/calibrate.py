#!/usr/bin/env python3
"""Fits each source's confidence to how often it is right, and writes src/sense/calibrations.rs.

Only sets whose licence allows it are used. The built-in microphone model has heard every person in them,
so the fit is to the left-out model of the same training run.
"""

import argparse
import hashlib
import importlib
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy import optimize, special

ROOT = Path(__file__).parents[2]
OUT = Path("src/sense/calibrations.rs")
MIC, MOTION, HEART = range(3)
SOURCES = ["MIC", "MOTION", "HEART"]
# The networks on which a fit depends, beside OUT. A test holds their hashes to those in OUT.
MODELS = {"MIC": "acoustic/breath.model", "MOTION": "motion/chest.model"}
SETS = {
    MOTION: ["motion/equivital-seated", "motion/hexoskin-rest", "motion/paced-phone", "holds"],
    HEART: ["heart/neurokit", "heart/physio-airflow"],
}
# The pull of each standardised weight towards 0, in recordings. It keeps a few odd people from setting one.
RIDGE = 0.5
# Features, and whether the source was right, at moments of one recording.
Case = tuple[np.ndarray, np.ndarray]


def scorer(name: str) -> Any:
    return importlib.import_module(name)


def believed(breathd: str, source: int, times_s: np.ndarray, *arguments: Path | str) -> np.ndarray:
    """A source's phase, rate and features at each of these times."""
    call = [breathd, "analyze", "--trust-features", "--hz", "20", *map(str, arguments)]
    rows = [json.loads(line) for line in subprocess.check_output(call).splitlines()]
    table = np.array([[t_s, *sources[source][:2], *sources[source][3]] for t_s, sources in rows])
    return np.asarray(table[np.searchsorted(table[:, 0], times_s, "right") - 1, 1:])


def rate_cases(breathd: str, source: int, folder: Path) -> Iterator[Case]:
    body, harness = scorer("body"), scorer("harness")
    paces = {row["file"]: float(row["bpm"]) for p in folder.glob("rates.csv") for row in harness.table(p)}
    for path in sorted(folder.glob("*.accel.csv" if source == MOTION else "*.rr.csv")):
        if harness.beside(path, ".belt.csv").exists():
            times_s, bpm = body.belt_rate(path)
        elif path.name in paces:
            times_s, bpm = np.arange(body.SETTLE_S, harness.numbers(path)[-1, 0] - 5, 0.5), paces[path.name]
        else:
            continue
        rows = believed(breathd, source, times_s, path)
        if (known := rows[:, 0] > 0).any():
            yield rows[known, 2:], (abs(rows[:, 1] - bpm) <= 2)[known]


def phase_cases(breathd: str, data: Path, model: Path, split: str) -> Iterator[Case]:
    """Each person of one split in quiet, under a softer sound, and as a louder one starts halfway."""
    mic, stage, corpus, rng = scorer("mic"), scorer("stage"), scorer("corpus"), np.random.default_rng(0)
    permitted = [
        p for name in ("negatives", "nonbreath") for p in scorer("manifest").listed(data, f"mic/{name}")
    ]
    others = [mic.audio(p) for p in permitted if corpus.split_of(p) == split and "speech" not in p.name]
    with tempfile.TemporaryDirectory() as folder:
        config, wav = Path(folder, "config.toml"), Path(folder, "take.wav")
        config.write_text(f"[acoustic]\nmodel = '{model.resolve()}'")
        for path in sorted(data.glob("mic/coswara/*.flac")):
            for least_gain in (0, 0.1, 1) * 8 if corpus.split_of(path) == split else ():
                take = stage.started(path, rng)
                other = stage.looped(others, len(take.sound), rng)
                other *= least_gain * 10 ** rng.random() * stage.breath_level(take) / stage.level(other)
                other[: len(other) // 2] *= least_gain < 1
                sound = take.sound + other
                soundfile.write(wav, sound / max(1, abs(sound).max()), mic.RATE, "FLOAT")
                spans = [(np.arange(a + mic.COLLAR_S, b - mic.COLLAR_S, 0.05), c) for a, b, c in take.spans]
                times_s = np.concatenate([times_s for times_s, _ in spans])
                truth = np.concatenate([np.full(len(times_s), code) for times_s, code in spans])
                rows = believed(breathd, MIC, times_s, wav, "--config", config)
                heard = np.where(np.isin(rows[:, 0], (mic.INHALE, mic.EXHALE)), rows[:, 0], mic.QUIET)
                if (known := rows[:, 0] > 0).any():
                    yield rows[known, 2:], (heard == truth)[known]


def fit(cases: list[Case]) -> str:
    """A logistic regression in which every recording counts alike, as Rust."""
    features, right = map(np.concatenate, zip(*cases, strict=True))
    says = np.concatenate([np.full(len(right), 1 / len(right)) for _, right in cases])
    centre, spread = features.mean(0), features.std(0) + 1e-6

    def cost(weights: np.ndarray) -> float:
        log_odds = weights[0] + (features - centre) / spread @ weights[1:]
        misfit = -says @ special.log_expit(np.where(right, log_odds, -log_odds))
        return float(misfit + RIDGE / 2 * weights[1:] @ weights[1:])

    found = optimize.minimize(cost, np.zeros(1 + len(centre))).x
    weights = np.where(spread > 1e-5, found[1:] / spread, 0)
    listed = ", ".join(f"{weight:.3f}" for weight in weights)
    return f"Calibration {{ intercept: {found[0] - weights @ centre:.3f}, weights: [{listed}] }}"


class Evidence:
    """The cases of every source, by the set or the split that they come from."""

    def __init__(self, args: argparse.Namespace) -> None:
        sys.path[:0] = [str(args.scorer), str(ROOT / "training/acoustic")]
        splits = ("validation", "test")
        self.cases: dict[str, dict[str, list[Case]]] = {}
        for name, source in (("MOTION", MOTION), ("HEART", HEART)):
            if name in args.sources:
                self.cases[name] = {
                    s: list(rate_cases(args.breathd, source, args.data / s)) for s in SETS[source]
                }
        if "MIC" in args.sources:
            self.cases["MIC"] = {s: list(phase_cases(args.breathd, args.data, args.model, s)) for s in splits}

    def write(self, root: Path, without: str | None = None) -> None:
        """The lines of the other sources stay."""
        text = (root / OUT).read_text()
        for source, sets in self.cases.items():
            cases = [case for name in sets if name != without for case in sets[name]]
            text = re.sub(f"const {source}:[^;]*", f"const {source}: Calibration = {fit(cases)}", text)
            if model := MODELS.get(source):
                digest = hashlib.sha256((root / OUT.parent / model).read_bytes()).hexdigest()
                text = re.sub(rf"`{model}`, SHA-256 \w+", f"`{model}`, SHA-256 {digest}", text)
        (root / OUT).write_text(text)
        subprocess.run(["rustfmt", root / OUT], check=True)


def parse_arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="the public recordings")
    parser.add_argument("--scorer", type=Path, required=True, help="the scorer's folder")
    parser.add_argument("--model", type=Path, help="the NAME.left-out.model of train.py; only MIC needs it")
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES, help="those to fit")
    parser.add_argument("--breathd", default="target/release/breathd")
    args = parser.parse_args()
    if "MIC" in args.sources and not args.model:
        parser.error("the microphone needs --model; leave it out with --sources MOTION HEART")
    return args


if __name__ == "__main__":
    Evidence(parse_arguments(__doc__)).write(ROOT)
