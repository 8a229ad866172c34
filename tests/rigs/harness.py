"""Runs the real binary on loopback, and listens to it as a patch would."""

import json
import os
import select
import signal
import socket
import ssl
import struct
import subprocess
import threading
import time
import urllib.request
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[2]
BINARY = str(Path(os.environ.get("BREATHD", ROOT / "target/debug/breathd")).resolve())
PATIENCE_S = 90
UNDER_WINE = "BREATHD_UNDER_WINE" in os.environ
OFF, SEARCHING, LIVE, SILENT, DISTURBED, LOST = range(6)
# Whatever a test forgets to fake, it must not find the real sound server or Bluetooth.
SEALED = {
    "PULSE_SERVER": "unix:/nonexistent",
    "ALSA_CONFIG_PATH": "/dev/null",
    "XDG_CONFIG_HOME": "/dev/null",
    "DBUS_SYSTEM_BUS_ADDRESS": "unix:path=/nonexistent",
}
# For the phone page, whose certificate is self-signed.
TRUSTING = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
TRUSTING.check_hostname, TRUSTING.verify_mode = False, ssl.CERT_NONE
# The WebSocket client reads and writes on two threads, which now and then loses a request under TLS 1.3.
TRUSTING.maximum_version = ssl.TLSVersion.TLSv1_2
_ports = iter(range(12_000 + os.getpid() % 40 * 500, 32_000))


def free_port():
    """Free for UDP and TCP, and below the range from which the system hands out ports."""
    for port in _ports:
        with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
            try:
                udp.bind(("127.0.0.1", port))
                tcp.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise AssertionError("no free port")


def wait_until(condition, what, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def padded(text):
    return text.encode() + b"\0" * (4 - len(text.encode()) % 4)


def message(address, *values):
    tags = "".join({float: "f", int: "i", str: "s"}[type(value)] for value in values)
    packed = (padded(v) if t == "s" else struct.pack(">" + t, v) for t, v in zip(tags, values, strict=True))
    return padded(address) + padded("," + tags) + b"".join(packed)


def bundle(*elements):
    return b"#bundle\0" + struct.pack(">Q", 1) + b"".join(struct.pack(">I", len(e)) + e for e in elements)


def decode(packet):
    """Takes only what is safe in every host: flat immediate bundles, and one f, i or s an address."""
    if packet.startswith(b"#bundle\0"):
        assert packet[8:16] == struct.pack(">Q", 1) and len(packet) < 1400
        found, at = [], 16
        while at < len(packet):
            (size,) = struct.unpack_from(">I", packet, at)
            assert packet[at + 4 : at + 5] == b"/"
            found += decode(packet[at + 4 : at + 4 + size])
            at += 4 + size
        return found
    address = packet[: packet.index(0)].decode()
    tags, data = (rest := packet[len(padded(address)) :])[:4], rest[4:]
    assert tags in (b",f\0\0", b",i\0\0", b",s\0\0"), tags
    if tags[1:2] == b"s":
        return [(address, data.rstrip(b"\0").decode())]
    (value,) = struct.unpack(">" + chr(tags[1]), data)
    assert abs(value) < 2**24, f"{address} is {value}"
    return [(address, value)]


def home_in(folder):
    if UNDER_WINE:
        # Wine's PulseAudio library would take Z: for a folder here, and leave its cookie in it.
        return {"HOME": str(folder), "XDG_CONFIG_HOME": f"Z:{folder}", "PULSE_COOKIE": f"{folder}/cookie"}
    return {"HOME": str(folder), "XDG_CONFIG_HOME": str(folder)}


class Receiver:
    def __init__(self, port=None):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.history, self.faults, self.bundles = defaultdict(list), [], 0
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self._socket.bind(("127.0.0.1", self.port))
        self._socket.settimeout(0.1)
        self._open = True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self):
        while self._open or select.select([self._socket], [], [], 0)[0]:
            try:
                packet = self._socket.recv(65536)
                self.bundles += packet.startswith(b"#")
                for address, value in decode(packet):
                    self.history[address].append(value)
            except TimeoutError:
                continue
            except (AssertionError, ValueError, struct.error) as fault:
                self.faults.append(fault)

    def __getitem__(self, address):
        return self.history[address][-1] if self.history.get(address) else None

    def wait(self, address, wanted):
        holds = wanted if callable(wanted) else lambda value: value == wanted
        wait_until(
            lambda: self[address] is not None and holds(self[address]),
            lambda: f"{address}, which is {self[address]}",
        )

    def wait_steps(self, counter="/breathd/heartbeat", steps=2):
        self.wait(counter, lambda _: True)
        goal = self[counter] + steps
        self.wait(counter, lambda count: count >= goal)

    def close(self):
        """Reads what is still queued first."""
        self._open = False
        self._thread.join()
        self._socket.close()
        assert not self.faults


class Daemon:
    """`run` has no microphone unless the arguments name one, and a receiver unless `targets` is false."""

    def __init__(
        self, folder, command="run", *arguments, config=None, env=None, targets=True, mic="off", **popen
    ):
        self.osc = Receiver()
        self.phone_port, self.control_port, self.monitor_port = free_port(), free_port(), free_port()
        self.config_path, self._log = folder / f"{self.phone_port}.toml", folder / f"{self.phone_port}.log"
        flags = {"--control": f"127.0.0.1:{self.control_port}", "--monitor": f"127.0.0.1:{self.monitor_port}"}
        if targets:
            flags["--osc"] = self.osc.address
        if command == "run":
            flags |= {"--motion": f"127.0.0.1:{self.phone_port}"} | ({"--mic": mic} if mic else {})
        if config is not None:
            self.config_path.write_text(config.replace("RECEIVER", self.osc.address))
            flags["--config"] = self.config_path
        defaults = [part for flag in flags.items() if flag[0] not in arguments for part in flag]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [BINARY, command, *map(str, [*arguments, *defaults])],
                stdout=log,
                stderr=log,
                env=os.environ | SEALED | home_in(folder) | (env or {}),
                **popen,
            )

    def log(self):
        return self._log.read_text()

    def logged_lines(self):
        return self.log().partition("Ctrl-C stops it.")[2].splitlines()

    def wait_log(self, text):
        wait_until(lambda: text in self.log(), lambda: f"{text!r} in:\n{self.log()}")

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.monitor_port}{path}", timeout=PATIENCE_S) as answer:
            return json.load(answer)

    def status(self):
        def ask():
            try:
                return (status := self.get("/api/status"))["people"] and status
            except OSError:
                return None

        return wait_until(ask, self.log)

    def ready(self):
        for port in (self.control_port, self.phone_port) if self.status()["phone"] else (self.control_port,):
            wait_until(lambda port=port: f":{port:04X} " in Path("/proc/net/udp").read_text(), self.log)
        return self

    def send(self, port, packet):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(packet, ("127.0.0.1", port))

    def control(self, address, *values):
        self.send(self.control_port, message(address, *values))

    def stop(self):
        self.process.send_signal(signal.SIGINT if UNDER_WINE else signal.SIGTERM)
        return self.process.wait(PATIENCE_S)

    def close(self):
        self.process.kill()
        self.process.wait()
        self.osc.close()
        assert "panicked" not in self.log() and "failed inside" not in self.log(), self.log()


def breathd(*arguments, env=None):
    call = [BINARY, *map(str, arguments)]
    env = os.environ | SEALED | (env or {})
    return subprocess.run(call, capture_output=True, text=True, timeout=300, env=env, check=False)
