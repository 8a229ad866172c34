"""Runs the real binary on free loopback ports, and waits for things to happen."""

import json
import os
import socket
import struct
import subprocess
import time
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BREATHD = os.environ.get("BREATHD", str(ROOT / "target/debug/breathd"))
PATIENCE_S = 90  # Only a failing test waits this long.
http = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def table(*flags):
    listing = subprocess.run([BREATHD, "signals", "--json", *flags], check=True, capture_output=True).stdout
    return {row["address"]: row for row in json.loads(listing)}


def osc(address, value):
    def padded(text):
        return text.encode() + b"\0" * (4 - len(text.encode()) % 4)

    if isinstance(value, str):
        return padded(address) + padded(",s") + padded(value)
    tag = "f" if isinstance(value, float) else "i"
    return padded(address) + padded(f",{tag}") + struct.pack(f">{tag}", value)


def send(port, *messages):
    """Sends (address, value) pairs as one bundle, as the daemon does."""
    parts = [osc(*message) for message in messages]
    bundle = b"#bundle\0" + struct.pack(">Q", 1) + b"".join(struct.pack(">I", len(p)) + p for p in parts)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(bundle, ("127.0.0.1", port))


class Demo:
    """`breathd demo`, with a simulated person for each name."""

    def __init__(self, folder, *names):
        self.folder = folder
        self.osc_port, self.control_port = free_port(), free_port()
        self.monitor_port = free_port(socket.SOCK_STREAM)
        self.url = f"http://127.0.0.1:{self.monitor_port}"
        self.config = folder / "breathd.toml"
        self.config.write_text("".join(f'[[person]]\nname = "{name}"\n' for name in names))

    def start(self):
        ports = {"--osc": self.osc_port, "--control": self.control_port, "--monitor": self.monitor_port}
        flags = [word for flag, port in ports.items() for word in (flag, f"127.0.0.1:{port}")]
        # Recordings go to the test's folder, wherever the default points.
        home = {name: str(self.folder) for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME")}
        command = [Path(BREATHD).resolve(), "demo", "--config", self.config, *flags]
        self.process = subprocess.Popen(command, cwd=self.folder, env=os.environ | home)
        wait_for(self._answers, "the daemon to start")
        return self

    def _answers(self):
        assert self.process.poll() is None, "the daemon exited"
        try:
            return self.status()["people"]
        except OSError:
            return False

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def status(self):
        with http.open(f"{self.url}/api/status", timeout=PATIENCE_S) as response:
            return json.load(response)

    def value(self, address, person=""):
        return next(one for one in self.status()["people"] if one["name"] == person)["values"][address]

    def wait_for(self, address, value, person=""):
        wait_for(lambda: self.value(address, person) == value, f"{person}{address} to be {value}")
