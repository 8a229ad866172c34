"""Stand-ins for a microphone, a heart strap and a phone."""

import math
import os
import random
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import soundfile
from harness import PATIENCE_S, wait_until
from scipy import signal

HERE = Path(__file__).parent


def breath_sound(bpm, breaths, rate=48_000, lead_in_s=2.0):
    """A bright inhale and a darker, louder exhale over room tone."""
    rng, period = np.random.default_rng(1), int(rate * 60 / bpm)

    def burst(share, bands, gain):
        noise = rng.normal(size=int(period * share))
        shaped = sum(signal.sosfilt(signal.butter(1, b, "band", fs=rate, output="sos"), noise) for b in bands)
        return gain * shaped / shaped.std() * np.sin(np.linspace(0, np.pi, len(noise))).clip(0) ** 0.5

    parts = [np.zeros(int(rate * lead_in_s))]
    for _ in range(breaths):
        parts += [burst(0.36, [(1400, 2000), (2700, 3800)], 0.01), np.zeros(int(period * 0.05))]
        parts += [burst(0.45, [(30, 250), (650, 1250)], 0.04), np.zeros(int(period * 0.14))]
    sound = np.concatenate(parts)
    return sound + rng.normal(0, 4e-4, len(sound))


class Microphone:
    """A private PulseAudio server whose source plays what it is given."""

    def __init__(self, channels=1, rate=48_000):
        self._folder, self._rate, self._players = Path(tempfile.mkdtemp(prefix="mic")), rate, []
        self._format = {"MIC_CHANNELS": str(channels), "MIC_RATE": str(rate)}
        self.env = {
            "PULSE_SERVER": f"unix:{self._folder}/native",
            "PULSE_COOKIE": f"{self._folder}/cookie",
            "ALSA_CONFIG_PATH": f"{self._folder}/asound.conf",
        }
        self.do("start")

    def do(self, command):
        call = ["sh", HERE / "virtual-mic.sh", command, self._folder]
        subprocess.run(call, env=os.environ | self._format, check=True, timeout=PATIENCE_S)

    def pactl(self, *arguments):
        call = ["pactl", *arguments]
        return subprocess.check_output(call, env=os.environ | self.env, timeout=PATIENCE_S, text=True)

    def connections(self):
        """Without that of pactl, which asks."""
        return len(self.pactl("list", "short", "clients").splitlines()) - 1

    def add_input(self, name, description, channel_map):
        """Another microphone, which hears what is played on the output `NAME-feed`."""
        layout = [f"channels={channel_map.count(',') + 1}", f"channel_map={channel_map}"]
        self.pactl("load-module", "module-null-sink", f"sink_name={name}-feed", "norewinds=1", *layout)
        named = [f"source_name={name}", f"source_properties=device.description={description}"]
        self.pactl("load-module", "module-remap-source", f"master={name}-feed.monitor", "remix=no", *named)

    def add_speakers(self, name="speakers", late_ms=200):
        """A stereo output, made the default, whose sound reaches the microphone `late_ms` later."""
        self.pactl(
            "load-module",
            "module-null-sink",
            f"sink_name={name}",
            "norewinds=1",
            f"rate={self._rate}",
            f"sink_properties=device.description={name}",
        )
        leak = [f"source={name}.monitor", "sink=feed", f"latency_msec={late_ms}", "adjust_time=0"]
        self.pactl("load-module", "module-loopback", *leak)
        self.pactl("set-default-sink", name)

    def play(self, sound, output="feed"):
        path = self._folder / f"{len(self._players)}.wav"
        soundfile.write(path, sound, self._rate)
        call = ["paplay", f"--device={output}", "--latency-msec=500", "--no-remap", path]
        self._players.append(subprocess.Popen(call, env=os.environ | self.env, stderr=subprocess.DEVNULL))
        return self._players[-1]

    def close(self):
        for player in self._players:
            player.kill()
            player.wait()
        self.do("stop")
        shutil.rmtree(self._folder)


class Strap:
    """A fake BlueZ on a private bus."""

    def __init__(self, *options):
        self._folder = Path(tempfile.mkdtemp(prefix="strap"))
        self.env = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self._folder}/bus"}
        self.start(*options)

    def start(self, *options):
        with (self._folder / "trace").open("a") as trace:
            call = [sys.executable, HERE / "fake_strap.py", self._folder, "--trace", *options]
            self.process = subprocess.Popen(call, stdout=trace, stderr=trace)
        wait_until((self._folder / "ready").exists, self.trace)

    def trace(self):
        return (self._folder / "trace").read_text()

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)


def chest(t_s, bpm):
    tilt = 0.12 + 0.02 * math.sin(2 * math.pi * t_s * bpm / 60)
    noise = random.Random(t_s)
    return [g + noise.gauss(0, 0.001) for g in (0.04, -math.sin(tilt), -math.cos(tilt))]


def sensorlog_row(clock_s, count, g):
    return f"{1.7e9 + clock_s:.3f},{count},{clock_s:.4f},{g[0]:.5f},{g[1]:.5f},{g[2]:.5f}\n".encode()


class Phone:
    """Sends SensorLog rows in real time until closed, for five minutes at most. `send` replaces UDP."""

    def __init__(
        self, port, bpm=20, hz=50, batch=1, clock_s=5000.0, ip="127.0.0.1", send=None, row=sensorlog_row
    ):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((ip, 0))
        self._closed = threading.Event()
        send = send or (lambda rows: self._socket.sendto(b"".join(rows), ("127.0.0.1", port)))

        def stream():
            began = time.monotonic()
            for first in range(0, 300 * hz, batch):
                if self._closed.wait(began + (first + batch - 1) / hz - time.monotonic()):
                    return
                send([row(clock_s + n / hz, n, chest(n / hz, bpm)) for n in range(first, first + batch)])

        self._thread = threading.Thread(target=stream, daemon=True)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._socket.close()


def page_record(kind, body):
    """One record of the phone page's messages, as src/wire/page.rs reads it."""
    return struct.pack("<BH", kind, len(body)) + body
