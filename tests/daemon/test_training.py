"""What the trainers make is what the daemon runs."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from devices import breath_sound
from harness import BINARY, ROOT, breathd


def test_a_model_trained_on_own_labels_follows_them(tmp_path):
    """The labels call the dark sound the inhale, which the built-in model would not."""
    soundfile.write(tmp_path / "me.wav", breath_sound(20, 8, 16_000), 16_000)
    parts = [(0, 1.08, "exhale"), (1.08, 1.23, "pause"), (1.23, 2.58, "inhale"), (2.58, 3, "pause")]
    spans = [(2 + 3 * n + start, 2 + 3 * n + end, label) for n in range(8) for start, end, label in parts]
    lines = ["start_s,end_s,label", *(",".join(map(str, span)) for span in spans)]
    (tmp_path / "me.labels.csv").write_text("\n".join(lines))
    options = [
        "--own",
        tmp_path,
        "--out",
        tmp_path / "me.model",
        "--breathd",
        BINARY,
        "--scenes",
        "64",
        "--epochs",
        "5",
    ]
    subprocess.run([sys.executable, ROOT / "training/acoustic/train.py", *options], check=True, timeout=900)

    (tmp_path / "me.toml").write_text('[acoustic]\nmodel = "me.model"')
    done = breathd("analyze", tmp_path / "me.wav", "--hz", 100, "--config", tmp_path / "me.toml")
    phases = [int(row["breath/phase"]) for row in csv.DictReader(io.StringIO(done.stdout))]
    middles = {
        label: {phases[int(50 * (a + b))] for a, b, own in spans[8:] if own == label} for *_, label in parts
    }
    assert (middles["inhale"], middles["exhale"]) == ({1}, {3})


def test_the_trainer_and_the_daemon_follow_a_chest_alike(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "training/motion")
    import chest_network as network
    import chests
    import recurrent

    rng, t_s = np.random.default_rng(1), np.arange(40 * chests.GRID_HZ) / chests.GRID_HZ
    tilt_g = (0.012 + 0.007j) * np.sin(1.4 * t_s) + rng.normal(0, 0.001, (len(t_s), 2)) @ [1, 1j]
    tilt_g[rng.integers(len(t_s), size=5)] += 0.05
    steps_g = chests.steps_of(tilt_g)
    seen = {"step_g": np.stack([steps_g.real, steps_g.imag], axis=1)[..., None]}
    weights = recurrent.load(network.WIDTHS, ROOT / "src/sense/motion/chest.model")
    out = np.asarray(recurrent.replayed(weights, network.run(weights, network.at_rest(seen), seen)[1].tape))[
        ..., 0
    ]

    points_g = np.column_stack([-tilt_g.imag, tilt_g.real, np.ones(len(t_s))]).astype("<f4")
    rows = subprocess.check_output([BINARY, "features", "chest"], input=points_g.tobytes())
    wave, _, bpm, is_present = np.frombuffer(rows, "<f4").reshape(-1, 4).T
    assert np.ptp(wave) > 0.7
    assert np.abs(wave - np.clip(0.5 + out[network.WAVE], 0, 1)).max() < 0.005
    assert np.abs(bpm - recurrent.USUAL_BPM * np.exp(out[recurrent.RATE])).max() < 0.05
    assert np.abs(is_present - out[recurrent.WORN]).max() < 0.05


def test_the_trainer_and_the_daemon_follow_a_belt_alike(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "training/motion")
    import belt_network as network
    import recurrent

    t_s = np.arange(800) / network.FRAME_HZ
    steps = np.diff(30 * np.sin(1.4 * t_s) + np.random.default_rng(1).normal(0, 0.5, len(t_s))).astype("<f4")
    seen = {"step": steps[:, None], "count": np.full((len(steps), 1), 1e-9)}
    weights = recurrent.load(network.WIDTHS, ROOT / "src/sense/belt/belt.model")
    frames = network.run(weights, network.at_rest(seen), seen)[1]
    out = np.asarray(recurrent.replayed(weights, frames.tape))[..., 0]

    rows = subprocess.check_output([BINARY, "features", "belt"], input=steps.tobytes())
    rise, swing, bpm, _ = np.frombuffer(rows, "<f4").reshape(-1, 4).T
    assert np.corrcoef(rise, np.cos(1.4 * t_s[1:]))[0, 1] > 0.9
    assert np.abs(np.log(swing) - frames.log_swing[:, 0]).max() < 0.01
    assert np.abs(bpm - recurrent.USUAL_BPM * np.exp(out[recurrent.RATE])).max() < 0.1


@pytest.mark.parametrize("sensor", ["chest", "belt"])
def test_the_trainer_runs_from_nothing(sensor, tmp_path):
    options = ["--sensor", sensor, "--out", tmp_path / "new.model", "--scenes", "8", "--batches", "1"]
    subprocess.run([sys.executable, ROOT / "training/motion/train.py", *options], check=True, timeout=900)
    new, built_in = (
        (tmp_path / "new.model").read_bytes(),
        next(ROOT.glob(f"src/sense/*/{sensor}.model")).read_bytes(),
    )
    assert (new[:28], len(new)) == (built_in[:28], len(built_in))
    assert np.isfinite(np.frombuffer(new[28:], "<f4")).all()
