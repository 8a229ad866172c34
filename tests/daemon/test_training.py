"""A user trains a model on their own recordings, and the daemon runs it."""

import csv
import io
import subprocess
import sys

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
