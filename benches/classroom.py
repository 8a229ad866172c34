"""A class of guests: its running cost while they come and go, its recording's size, and its report."""

import gzip
import json
import struct
import threading
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

from devices import chest, page_record
from harness import LIVE, TRUSTING, Daemon
from live import report_cost
from offline import analyze
from websockets.sync.client import ClientConnection, connect

SEATS, MESSAGES_PER_S, READINGS_PER_S, LONGEST_S = 40, 25, 60, 90
CLASS, TAKE_S = 20, 120
MOTION, NAME, LEAVE = 1, 5, 6


def motion(tick: int) -> bytes:
    first, last = (READINGS_PER_S * own // MESSAGES_PER_S for own in (tick, tick + 1))
    times_s = (count / READINGS_PER_S for count in range(first, last))
    return bytes(page_record(MOTION, b"".join(struct.pack("<d3f", t_s, *chest(t_s, 15)) for t_s in times_s)))


def attend(url: str, churns: bool, is_done: threading.Event) -> None:
    """With `churns`, one guest leaves each second, and a new one connects."""

    def join(visit: int) -> ClientConnection:
        socket = connect(f"{url}&visit={visit}", ssl=TRUSTING, proxy=None, max_queue=None)
        socket.send(page_record(NAME, f"Guest {visit}".encode()))
        return socket

    sockets = [join(visit) for visit in range(SEATS)]
    script, began = [motion(tick) for tick in range(LONGEST_S * MESSAGES_PER_S)], time.monotonic()
    for turn in range(len(script) * SEATS):
        if is_done.wait(began + turn / SEATS / MESSAGES_PER_S - time.monotonic()):
            break
        second, within = divmod(turn, SEATS * MESSAGES_PER_S)
        if churns and within == 0:
            seat = 1 + second % (SEATS - 1)
            sockets[seat].send(page_record(LEAVE, b""))
            while json.loads(sockets[seat].recv())["guest"] != "left":
                pass
            sockets[seat] = join(SEATS + second)
        sockets[turn % SEATS].send(script[turn // SEATS])
    for socket in sockets:
        socket.close()


def forty_guests(folder: Path) -> None:
    for churns in (False, True):
        print("  one leaves and one joins each second" if churns else "  all stay")
        with closing(Daemon(folder, "run", "--guests", SEATS)) as daemon:
            url = daemon.ready().get("/api/phones")[0]["invitations"][0]["url"]
            is_done = threading.Event()
            phones = threading.Thread(
                target=attend, args=(url.replace("https", "wss").replace("/?", "/live?"), churns, is_done)
            )
            phones.start()
            daemon.osc.wait("/guest1/motion/state", LIVE)
            report_cost(daemon)
            is_done.set()
            phones.join()


def repeated(take: Path, into: Path, times: int, ending: str = ".gz") -> Path:
    """The take, played so many times in a row."""
    into.mkdir()
    for name, start in ((f"events.jsonl{ending}", b"["), (f"signals.csv{ending}", b"")):
        stored = (take / name).read_bytes()
        header, *lines = (gzip.decompress(stored) if ending else stored).splitlines(keepends=True)
        rows = [(float(t_s), rest) for t_s, rest in (line[len(start) :].split(b",", 1) for line in lines)]
        with gzip.open(into / name, "wb", 1) if ending else (into / name).open("wb") as out:
            out.write(header)
            for shift_s in range(0, times * TAKE_S, TAKE_S):
                out.write(
                    b"".join(
                        b"%s%.6f,%s" % (start, t_s + shift_s, rest) for t_s, rest in rows if t_s < TAKE_S
                    )
                )
    return into


def report(folder: Path) -> None:
    """Two minutes of a simulated class are recorded, and repeated to make two hours."""
    with closing(Daemon(folder, "demo", "--guests", CLASS, "--record", folder / "takes")) as daemon:
        time.sleep(TAKE_S / 2)
        daemon.control("/mark", "paced")
        daemon.control("/pacer/start", "coherence")
        time.sleep(TAKE_S / 2 + 1)
        daemon.stop()
    (take,) = (folder / "takes").iterdir()
    for path in sorted(take.iterdir()):
        print(f"  {path.name}: {path.stat().st_size * 3600 / TAKE_S / 1e6:.0f} MB an hour")
    for times in (15, 60):
        cpu_s, peak_mb, _ = analyze(
            repeated(take, folder / str(times), times), "--report", folder / "out.html"
        )
        print(f"  {times * TAKE_S / 3600} h: {cpu_s:.1f} s, {peak_mb:.1f} MB")


def year(folder: Path) -> None:
    """Ten minutes of one simulated person are given a year's dates. Each day links to the same table."""
    with closing(Daemon(folder, "demo", "--record", folder / "takes")) as daemon:
        time.sleep(TAKE_S + 1)
        daemon.stop()
    (take,) = (folder / "takes").iterdir()
    header, events = (
        repeated(take, folder / "day", 600 // TAKE_S, "").joinpath("events.jsonl").read_text().split("\n", 1)
    )
    for day in range(365):
        (own := folder / "year" / f"{day:03}").mkdir(parents=True)
        started = f"{date(2027, 1, 1) + timedelta(day)}T08:00:00+00:00"
        (own / "events.jsonl").write_text(
            f"{json.dumps(json.loads(header) | {'started': started})}\n{events}"
        )
        (own / "signals.csv").hardlink_to(folder / "day/signals.csv")
    for days in (36, 365):
        began = time.monotonic()
        cpu_s, peak_mb, _ = analyze(*sorted(folder.glob("year/*"))[:days], "--report", folder / "out.html")
        print(f"  {days} days: {time.monotonic() - began:.1f} s, {cpu_s:.1f} s of CPU, {peak_mb:.1f} MB")
