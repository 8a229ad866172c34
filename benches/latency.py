"""From the phone's deciding sample to the phase change, against a relay that only forwards the datagram."""

import socket
import struct
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from devices import chest, sensorlog_row
from harness import Daemon, decode, free_port

HZ, BPM, SECONDS = 100, 50, 150
SO_TIMESTAMPNS = 35


def arrivals(listener: socket.socket) -> list[tuple[int, bytes]]:
    """With the kernel's time of arrival, so that this script's own delays do not count."""
    found = []
    with suppress(BlockingIOError):
        while True:
            packet, [(*_, stamp)], *_ = listener.recvmsg(2048, 64)
            seconds, nanoseconds = struct.unpack("qq", stamp)
            found.append((seconds * 10**9 + nanoseconds, packet))
    return found


def against_a_relay(folder: Path) -> None:
    """Each sample goes to the daemon, and half a period later to the relay."""
    with socket.socket(type=socket.SOCK_DGRAM) as ours, socket.socket(type=socket.SOCK_DGRAM) as relayed:
        for listener in (ours, relayed):
            listener.bind(("127.0.0.1", 0))
            listener.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
            listener.setblocking(False)
        relay_port, ends = free_port(), f"UDP-SENDTO:127.0.0.1:{relayed.getsockname()[1]}"
        relay = subprocess.Popen(["socat", "-u", f"UDP-RECV:{relay_port},bind=127.0.0.1", ends])
        try:
            with closing(Daemon(folder, "run", "--osc", f"127.0.0.1:{ours.getsockname()[1]}")) as daemon:
                delays_ms = stream(daemon.ready().phone_port, relay_port, ours, relayed)
        finally:
            relay.terminate()
            relay.wait()
    for name, delays in zip(("breathd", "socat"), delays_ms, strict=True):
        median, p99 = np.percentile(delays, [50, 99])
        print(f"  {name}: median {median:.2f} ms, p99 {p99:.2f} ms, of {len(delays)}")


def stream(port: int, relay_port: int, ours: socket.socket, relayed: socket.socket) -> list[list[float]]:
    """A phase change is timed from the last sample sent before it."""
    sent: list[list[int]] = [[], []]
    came: list[list[int]] = [[], []]
    phase, began = 0, time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for count in range(SECONDS * HZ):
            row = sensorlog_row(900 + count / HZ, count, chest(count / HZ, BPM))
            for half, to in enumerate((port, relay_port)):
                time.sleep(max(0, began + (count + half / 2) / HZ - time.monotonic()))
                came[1] += [at for at, _ in arrivals(relayed)]
                for at, packet in arrivals(ours):
                    phase, before = dict(decode(packet)).get("/breath/phase", phase), phase
                    came[0] += [at] * (phase != before)
                sent[half].append(time.time_ns())
                sender.sendto(row, ("127.0.0.1", to))
    return [
        [(at - s[np.searchsorted(s, at) - 1]) / 1e6 for at in c]
        for s, c in zip(map(np.array, sent), came, strict=True)
    ]
