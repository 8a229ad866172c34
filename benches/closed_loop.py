"""Real Pd plays a patch into a virtual speaker, which leaks into the microphone that drives the patch."""

import os
import subprocess
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import soundfile
from devices import Microphone, breath_sound
from harness import ROOT, Daemon, free_port

BPM, BREATHS = 15, 15
# Wireless speakers. A prompt echo only repeats the phase that caused it, but this one falls into the next.
LATE_MS = 700
WIND = """#N canvas 0 0 400 300 12;
#X obj 0 0 breathd;
#X msg 0 0 \\$1 30;
#X obj 0 0 line~;
#X obj 0 0 noise~;
#X obj 0 0 bp~ 900 1;
#X obj 0 0 *~;
#X obj 0 0 dac~;
#X obj 0 0 loadbang;
#X msg 0 0 \\; pd dsp 1;
""" + "".join(
    f"#X connect {source} 0 {target} {inlet};\n"
    for source, target, inlet in [
        (0, 1, 0),
        (1, 2, 0),
        (2, 5, 1),
        (3, 4, 0),
        (4, 5, 0),
        (5, 6, 0),
        (5, 6, 1),
        (7, 8, 0),
    ]
)


def perform(folder: Path, patch: str, speakers: str) -> str:
    """A simulated person breathes for a minute and leaves. The room's own hiss goes on."""
    port = free_port()
    (folder / "wind.pd").write_text(WIND)
    for path in (ROOT / "puredata").glob("*.pd"):
        (folder / path.name).write_text(
            path.read_text().replace("7401", str(port)).replace("7410", str(free_port()))
        )
    with ExitStack() as stack:
        room = stack.enter_context(closing(Microphone()))
        room.add_speakers(late_ms=LATE_MS)
        targets = f'[[osc.target]]\naddress = "RECEIVER"\n[[osc.target]]\naddress = "127.0.0.1:{port}"'
        flags = ["--mic", "default", "--speakers", speakers]
        daemon = stack.enter_context(
            closing(Daemon(folder, "run", *flags, config=targets, env=room.env, targets=False))
        )

        def start(command: str) -> subprocess.Popen[bytes]:
            process = subprocess.Popen(
                command.split(), cwd=folder, env=os.environ | room.env, stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start(f"pd -nogui -nomidi -noprefs -nrt -alsa -noadc -alsaadd default -audiobuf 120 -r 48000 {patch}")
        tape = start(
            "parecord --device=speakers.monitor --latency-msec=200 --rate=16000 --channels=1 tape.wav"
        )
        after = np.random.default_rng(2).normal(0, 4e-4, 60 * 48_000)
        room.play(np.concatenate([breath_sound(BPM, BREATHS), after]))
        counts = []
        for seconds in (22, 40, 25, 25):
            time.sleep(seconds)
            counts.append(
                (daemon.osc["/breath/inhales"], daemon.osc["/breath/bpm"], daemon.osc["/speakers/removed_db"])
            )
        tape.terminate()
        tape.wait()
    played = soundfile.read(folder / "tape.wav")[0]
    with_person, without = (
        20 * np.log10(part.std() + 1e-6) for part in (played[480_000:960_000], played[-320_000:])
    )
    counted, invented = counts[1][0] - counts[0][0], counts[3][0] - counts[2][0]
    _, bpm, removed_db = counts[1]
    # A breath at either end of the 40 s may fall on the other side.
    passes = abs(counted - 10) <= 1 and abs(bpm - BPM) < 1 and invented == 0
    return (
        f"{'passes' if passes else 'FAILS'}: {counted} of 10 breaths, at {bpm:.1f} of {BPM} a minute, "
        f"{removed_db:.0f} dB removed; with nobody there {invented} breaths, "
        f"and the patch falls from {with_person:.0f} to {without:.0f} dBFS"
    )


def with_and_without_cancelling(folder: Path) -> None:
    for patch in ("breathd-instrument.pd", "wind.pd"):
        for speakers in ("default", "off"):
            print(f"  {patch}, --speakers {speakers}: {perform(folder, patch, speakers)}", flush=True)
