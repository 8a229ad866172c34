"""Many phone pages at once, each with motion and sound, over TLS on real sockets."""

import struct
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

from devices import breath_sound, chest, page_record
from harness import LIVE, TRUSTING, Daemon
from live import report_cost
from websockets.sync.client import connect

PHONES, RATE, MESSAGES_PER_S, SECONDS = 16, 48_000, 25, 80


def messages() -> list[bytes]:
    """As the page sends them, with 50 readings a second."""
    sound, step = (32767 * breath_sound(20, 30)).astype("<i2"), RATE // MESSAGES_PER_S

    def message(index: int) -> bytes:
        times_s = (index / MESSAGES_PER_S, (index + 0.5) / MESSAGES_PER_S)
        motion = b"".join(struct.pack("<d3f", t_s, *chest(t_s, 20)) for t_s in times_s)
        hops = struct.pack("<I", RATE) + sound[index * step :][:step].tobytes()
        return bytes(page_record(1, motion) + page_record(2, hops))

    return [message(index) for index in range(SECONDS * MESSAGES_PER_S)]


def sixteen_phones(folder: Path) -> None:
    config = "".join(f'[[person]]\nname = "p{number}"\n' for number in range(PHONES))
    script, is_done = messages(), threading.Event()
    with ExitStack() as stack:
        daemon = stack.enter_context(closing(Daemon(folder, "run", config=config))).ready()
        urls = [one["invitations"][0]["url"] for one in daemon.get("/api/phones")]
        urls = [url.replace("https", "wss").replace("/?", "/live?") for url in urls]
        sockets = [
            stack.enter_context(connect(url, ssl=TRUSTING, proxy=None, max_queue=None)) for url in urls
        ]

        def send() -> None:
            began = time.monotonic()
            for turn in range(len(script) * PHONES):
                if is_done.wait(began + turn / PHONES / MESSAGES_PER_S - time.monotonic()):
                    return
                sockets[turn % PHONES].send(script[turn // PHONES])

        sender = threading.Thread(target=send)
        sender.start()
        stack.callback(sender.join)
        stack.callback(is_done.set)
        for source in ("mic", "motion"):
            daemon.osc.wait(f"/p{PHONES - 1}/{source}/state", LIVE)
        report_cost(daemon)
