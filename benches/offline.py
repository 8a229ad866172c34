"""The engine at full speed, through `breathd analyze`."""

import csv
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import soundfile
from devices import breath_sound, chest
from harness import BINARY, ROOT
from scipy import signal

RATE = 48_000
DATA = Path(os.environ.get("BREATHD_DATA", ROOT.parent / "shared/data"))


def analyze(*arguments: Path | str) -> tuple[float, float, list[dict[str, str]]]:
    """CPU seconds, peak memory in MB, and a row a second."""
    call = ["/usr/bin/time", "-f", "%U %S %M", BINARY, "analyze", "--hz", "1", *map(str, arguments)]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    user_s, system_s, peak_kb = map(float, done.stderr.split()[-3:])
    return user_s + system_s, peak_kb / 1024, list(csv.DictReader(done.stdout.splitlines()))


def speech(folder: Path) -> np.ndarray:
    text = "The boat sails on while the breath is slow, and the wind drops when it is not. " * 12
    subprocess.run(["espeak-ng", "-w", folder / "said.wav", text], check=True)
    subprocess.run(["sox", "-V1", folder / "said.wav", "-r", str(RATE), folder / "speech.wav"], check=True)
    return np.asarray(soundfile.read(folder / "speech.wav")[0])


def smile(level: str, parts: list[np.ndarray]) -> float:
    """How many times faster than real time openSMILE's eGeMAPSv02 runs."""
    import opensmile

    extractor = opensmile.Smile(opensmile.FeatureSet.eGeMAPSv02, opensmile.FeatureLevel[level])
    began = time.process_time()
    for part in parts:
        extractor.process_signal(part, RATE)
    return sum(map(len, parts)) / RATE / (time.process_time() - began)


def compare_with_smile(
    folder: Path, sound: np.ndarray, played: np.ndarray, echo: np.ndarray | float
) -> float:
    """The best of three runs each, without and with `played` as the speakers. Returns breathd's own speed."""
    seconds = len(sound) / RATE
    for name, samples in (("sound", sound), ("played", played), ("room", 0.5 * sound + echo)):
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    beside_speakers: list[Path | str] = [folder / "room.wav", "--speakers", folder / "played.wav"]
    ours = max(seconds / analyze(folder / "sound.wav")[0] for _ in range(3))
    cancelling = max(seconds / analyze(*beside_speakers)[0] for _ in range(3))
    descriptors = max(smile("LowLevelDescriptors", [sound]) for _ in range(3))
    print(f"  breathd {ours:.0f} times real time")
    print(f"  eGeMAPSv02 descriptors {descriptors:.0f}: ratio {ours / descriptors:.1f}")
    print(f"  with stereo speakers {cancelling:.0f}: ratio {cancelling / descriptors:.1f}")
    return ours


def throughput(folder: Path) -> None:
    """Two minutes of made-up breath and two of made-up speech, with speakers that the microphone hears."""
    sound = np.concatenate([breath_sound(15, 30), 0.3 * np.resize(speech(folder), 120 * RATE)]).astype("f4")
    played = np.random.default_rng(1).normal(0, 0.05, (len(sound), 2))
    ours = compare_with_smile(folder, sound, played, np.roll(played.mean(1), RATE // 10))
    functionals = smile("Functionals", np.split(sound[: 240 * RATE], 2400)[::10])
    print(f"  100 ms functionals {functionals:.1f}: ratio {ours / functionals:.0f}")


def real_throughput(folder: Path) -> None:
    """Two minutes of real breath and two of real speech, with music that the microphone does not hear."""

    def joined(pattern: str, seconds: int) -> np.ndarray:
        if not (paths := sorted(DATA.glob(pattern))):
            raise SystemExit(f"found no {pattern} in {DATA}; name the public recordings in BREATHD_DATA")
        sound = np.resize(np.concatenate([soundfile.read(path)[0] for path in paths]), seconds * 16_000)
        return np.asarray(signal.resample_poly(0.7 * sound, RATE // 16_000, 1), "f4")

    sound = np.concatenate([joined("mic/coswara/*.flac", 120), joined("voice/emodb/*.flac", 120)])
    music = joined("mic/n*/music*.flac", 240)
    compare_with_smile(folder, sound, np.column_stack([music, np.roll(music, RATE // 100)]), 0.0)


def pulse(folder: Path) -> None:
    """An hour of a chest at 100 Hz, with and without its heartbeat looked for; the best of three runs."""
    t_s, rng = np.arange(360_000) / 100, np.random.default_rng(1)
    since_beat_s = (1.1 * t_s + 0.06 * np.sin(1.3 * t_s)) % 1 / 1.1
    thud_g = 0.014 * np.exp(-since_beat_s / 0.08) * np.sin(90 * since_beat_s)
    g = np.column_stack([0 * t_s, 0.12 + 0.015 * np.sin(1.3 * t_s), thud_g - 0.99]) + rng.normal(
        0, 1e-3, (len(t_s), 3)
    )
    np.savetxt(
        folder / "chest.csv", np.column_stack([t_s, g]), "%.5f", ",", header="t_s,x_g,y_g,z_g", comments=""
    )
    (folder / "off.toml").write_text("[heart]\nfrom_motion = false")
    with_s, _, rows = min((analyze(folder / "chest.csv") for _ in range(3)), key=lambda run: run[0])
    without_s = min(analyze(folder / "chest.csv", "--config", folder / "off.toml")[0] for _ in range(3))
    print(f"  {(with_s - without_s) / 36:.3f}% of a core, for a pulse of {rows[-1]['heart/bpm']}")


def write_person(folder: Path, minutes: int) -> list[Path]:
    """Breathing at exactly 15 a minute, in sound, motion and a heart at 60."""
    paths = [folder / name for name in ("long.wav", "long.accel.csv", "long.rr.csv")]
    sound = breath_sound(15, 15, 16_000, lead_in_s=0)
    # A quarter cycle behind, the chest is lowest when the inhale starts.
    motion = [",".join(f"{g:.5f}" for g in chest(n / 100 - 1, 15)) for n in range(6000)]
    with soundfile.SoundFile(paths[0], "w", 16_000, 1) as wav, paths[1].open("w") as table:
        table.write("t_s,x_g,y_g,z_g\n")
        for minute in range(minutes):
            wav.write(sound)
            table.writelines(f"{60 * minute + n / 100:.2f},{row}\n" for n, row in enumerate(motion))
    paths[2].write_text("1000\n960\n1000\n1040\n" * 15 * minutes)
    return paths


def length(folder: Path) -> None:
    costs = []
    for minutes in (144, 1440):
        cpu_s, peak_mb, rows = analyze(*write_person(folder, minutes))
        costs.append(cpu_s)
        print(f"  {minutes / 60} h: {cpu_s:.1f} s of CPU, {peak_mb:.1f} MB")
    print(f"  time ratio {costs[1] / costs[0]:.1f}")
    print(f"  {rows[-1]['breath/inhales']} of {15 * 1440} breaths")
    print(f"  {rows[-1]['heart/beats']} of {60 * 1440} beats")
    for name in ("breath/bpm", "breath/wave", "breath/position", "heart/rmssd"):
        print(f"  {name}: {rows[3601][name]} after an hour, {rows[3601 + 22 * 3600][name]} after 23")
