"""Every device and client comes and goes, again and again. Nothing that the daemon holds may grow."""

import signal
import socket
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from devices import Microphone, Phone, Strap, page_record
from harness import TRUSTING, Daemon
from websockets.sync.client import connect

ROUNDS, WARM_UP = 30, 5
# Longer than the daemon waits for a connection that has gone quiet.
SETTLE_S = 13
SLACK = {"threads": 2, "descriptors": 4, "MB": 4, "sound clients": 1}
CONFIG = """[record]\ndir = "takes"\n[phone]\nguests = {guests}\n[midi]\nport = "port {number}"
[[osc.target]]\naddress = "RECEIVER"\n[[osc.target]]\naddress = "{name}:9"
[[person]]\nname = "ana"\nmic = "default"\nphone = "any"\nstrap = "auto"\n[[person]]\nname = "p{number}"\n"""


def config_of(number: int) -> str:
    """A label of over 63 letters fails to resolve without a name server being asked."""
    return CONFIG.format(guests=2 + number % 3, number=number, name=f"{'x' * 70}{number}.invalid")


def held(daemon: Daemon, microphone: Microphone) -> dict[str, int]:
    process = Path(f"/proc/{daemon.process.pid}")
    return {
        "threads": len(list((process / "task").iterdir())),
        "descriptors": len(list((process / "fd").iterdir())),
        "MB": int((process / "status").read_text().split("VmRSS:")[1].split()[0]) // 1024,
        "sound clients": microphone.connections(),
    }


def visit(daemon: Daemon, number: int, stack: ExitStack) -> None:
    """Clients that behave, and some that stop reading or never speak, and stay until `stack` ends."""
    url = (
        daemon.get("/api/phones")[-1]["invitations"][0]["url"].replace("https", "wss").replace("/?", "/live?")
    )
    with suppress(Exception), connect(f"{url}&visit={number}", ssl=TRUSTING, proxy=None) as guest:
        guest.send(page_record(5, b"Guest") + page_record(6, b""))
    with connect(f"ws://127.0.0.1:{daemon.monitor_port}/api/live", proxy=None) as monitor:
        monitor.recv()
    for path in ("devices", "midi", "recordings"):
        daemon.get(f"/api/{path}")
    stack.enter_context(socket.create_connection(("127.0.0.1", daemon.phone_port)))
    stuck = stack.enter_context(socket.create_connection(("127.0.0.1", daemon.monitor_port)))
    stuck.sendall(b"GET /breathd-patches.zip HTTP/1.1\r\nHost: localhost\r\n\r\n" * 50)


def everything_comes_and_goes(folder: Path) -> None:
    with ExitStack() as stack:
        microphone, strap = stack.enter_context(closing(Microphone())), stack.enter_context(closing(Strap()))
        options = {"config": config_of(0), "env": microphone.env | strap.env, "targets": False, "mic": None}
        daemon, counts = stack.enter_context(closing(Daemon(folder, "run", **options))).ready(), []
        for number in range(1, ROUNDS + 1):
            with closing(Phone(daemon.phone_port)):
                daemon.control("/record/start")
                visit(daemon, number, stack)
                microphone.do("unplug" if number % 2 else "crash")
                strap.process.send_signal(signal.SIGUSR1)
                daemon.config_path.write_text(config_of(number).replace("RECEIVER", daemon.osc.address))
                time.sleep(3)
                microphone.do("plug" if number % 2 else "start")
                strap.process.send_signal(signal.SIGUSR1)
                daemon.control("/record/stop")
                time.sleep(3)
            if number in (WARM_UP, ROUNDS // 2, ROUNDS):
                time.sleep(SETTLE_S)
                counts.append(held(daemon, microphone))
                print(f"  after round {number}: {counts[-1]}", flush=True)
        grown = [name for name, slack in SLACK.items() if counts[-1][name] > counts[0][name] + slack]
        assert not grown, f"these have grown: {grown}"
