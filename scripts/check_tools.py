#!/usr/bin/env python3
"""Runs the presets for SuperCollider and QLC+ against the real programs, with the demo's breath.

It needs Debian's supercollider-language, supercollider-server, jackd2 and qlcplus, and takes about a minute.
"""

import argparse
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile
from pythonosc.osc_packet import OscPacket

CONFIG = Path(__file__).parents[1] / "config"
LISTEN_S = 20
# The output of universe 1, where a DMX interface would be.
DMX_PORT = 9000


@contextmanager
def running(folder: Path, *call: str | Path) -> Iterator[None]:
    own = {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1"}
    own |= {"JACK_NO_AUDIO_RESERVATION": "1", "JACK_DEFAULT_SERVER": folder.name}
    with (folder / f"{Path(call[0]).name}.log").open("w") as log:
        process = subprocess.Popen(
            call, env=os.environ | own, stdout=log, stderr=log, stdin=subprocess.DEVNULL
        )
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def demo(breathd: str, preset: str) -> list[str | Path]:
    return [breathd, "demo", "--config", CONFIG / preset, "--monitor", "off", "--control", "off"]


def check_supercollider(breathd: str, folder: Path) -> None:
    """Records what the preset's own code plays."""
    sound, done = folder / "sound.wav", folder / "done"
    record = (
        f's.record("{sound}"); {LISTEN_S}.wait; s.stopRecording; 1.wait; s.quit; File("{done}", "w").close'
    )
    script = f'"{CONFIG / "supercollider.scd"}".load; s.doWhenBooted({{ 1.wait; {record} }}, 1000);'
    (folder / "check.scd").write_text(script)
    with ExitStack() as stack:
        stack.enter_context(running(folder, "jackd", "--no-realtime", "-d", "dummy", "-p", "2048"))
        stack.enter_context(running(folder, *demo(breathd, "supercollider.toml")))
        stack.enter_context(running(folder, "sclang", folder / "check.scd"))
        deadline = time.monotonic() + 120
        while not done.exists() and time.monotonic() < deadline:
            time.sleep(1)
    log = (folder / "sclang.log").read_text()
    assert done.exists() and "ERROR" not in log, log
    samples, rate_hz = soundfile.read(sound)
    windows = samples[: len(samples) // (rate_hz // 4) * (rate_hz // 4), 0].reshape(-1, rate_hz // 4)
    levels_db = 20 * np.log10(windows[len(windows) // 2 :].std(1) + 1e-9)
    # The high bell is at 880 Hz, and a window of a quarter of a second has a bin for every 4 Hz.
    bell = np.abs(np.fft.rfft(windows))[:, 220]
    print(
        f"SuperCollider: {levels_db.min():.0f} to {levels_db.max():.0f} dB, peak {np.abs(samples).max():.2f}"
    )
    assert levels_db.max() > -40 and np.ptp(levels_db) > 4 and bell.max() > 3 * np.median(bell)


def check_qlcplus(breathd: str, folder: Path) -> None:
    """Reads the DMX channels that the preset's own workspace puts out."""
    output = '<Output Plugin="OSC" UID="127.0.0.1" Line="0"/></Universe>'
    (folder / "show.qxw").write_text((CONFIG / "qlcplus.qxw").read_text().replace("</Universe>", output, 1))
    channels: dict[str, list[float]] = {}
    with ExitStack() as stack, socket.socket(type=socket.SOCK_DGRAM) as dmx:
        dmx.bind(("127.0.0.1", DMX_PORT))
        dmx.settimeout(60)
        stack.enter_context(running(folder, "qlcplus", "--operate", "--open", folder / "show.qxw"))
        stack.enter_context(running(folder, *demo(breathd, "qlcplus.toml")))
        dmx.recv(2000)
        deadline = time.monotonic() + LISTEN_S
        while time.monotonic() < deadline:
            for timed in OscPacket(dmx.recv(2000)).messages:
                channels.setdefault(timed.message.address, []).extend(timed.message.params)
    breath, present = channels["/0/dmx/0"], channels["/0/dmx/2"]
    print(f"QLC+: channel 1 from {min(breath):.2f} to {max(breath):.2f}, 3 at {present[-1]:.2f}")
    assert min(breath) < 0.1 and max(breath) > 0.6 and present[-1] > 0.95


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--breathd", default="target/release/breathd")
    breathd = parser.parse_args().breathd
    for check in (check_qlcplus, check_supercollider):
        with tempfile.TemporaryDirectory() as folder:
            check(breathd, Path(folder))


if __name__ == "__main__":
    main()
