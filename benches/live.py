"""The running daemon's cost, and how soon it recovers."""

import signal
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from devices import Microphone, Phone, Strap, breath_sound
from harness import LIVE, LOST, SILENT, Daemon, Receiver

SECONDS = 30
ROUNDS = 2


def thread_times_ns(pid: int) -> Counter[str]:
    """Nanoseconds on a core, by thread name. A thread that a library starts inherits its parent's name."""
    times: Counter[str] = Counter()
    for task in Path(f"/proc/{pid}/task").iterdir():
        times[(task / "comm").read_text().strip()] += int((task / "schedstat").read_text().split()[0])
    return times


def report_cost(daemon: Daemon) -> None:
    pid, lost_before = daemon.process.pid, Counter(daemon.status()["refused"])
    before = thread_times_ns(pid)
    time.sleep(SECONDS)
    shares = {name: ns / SECONDS / 1e7 for name, ns in (thread_times_ns(pid) - before).items()}
    peak_kb = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
    print(
        f"  {sum(shares.values()):.1f}% of a core:",
        ", ".join(f"{n} {share:.2f}" for n, share in shares.items()),
    )
    print(f"  {int(peak_kb) / 1024:.1f} MB; lost: {dict(Counter(daemon.status()['refused']) - lost_before)}")


def three_targets(stack: ExitStack) -> str:
    """A config that sends to as many as the default does."""
    others = [stack.enter_context(closing(Receiver())).address for _ in range(2)]
    return "".join(f'[[osc.target]]\naddress = "{address}"\n' for address in ["RECEIVER", *others])


def three_sources(
    stack: ExitStack, folder: Path, speakers: str = "off"
) -> tuple[Daemon, Microphone, Strap, Phone]:
    microphone, strap = stack.enter_context(closing(Microphone())), stack.enter_context(closing(Strap()))
    config = three_targets(stack)
    flags, env = ("--mic", "default", "--heart", "auto", "--speakers", speakers), microphone.env | strap.env
    if speakers != "off":
        microphone.add_speakers()
        microphone.play(np.random.default_rng(2).normal(0, 0.02, (90 * 48_000, 2)), "speakers")
    daemon = stack.enter_context(
        closing(Daemon(folder, "run", *flags, config=config, env=env, targets=False))
    )
    phone = stack.enter_context(closing(Phone(daemon.ready().phone_port, hz=100)))
    microphone.play(breath_sound(20, 20))
    for source in ("mic", "motion", "heart"):
        daemon.osc.wait(f"/{source}/state", LIVE)
    return daemon, microphone, strap, phone


def resting(folder: Path) -> None:
    """A microphone hisses in an empty room, and then somebody breathes."""
    with ExitStack() as stack:
        microphone = stack.enter_context(closing(Microphone()))
        config, flags = three_targets(stack), ("--mic", "default")
        daemon = Daemon(folder, "run", *flags, config=config, env=microphone.env, targets=False)
        stack.enter_context(closing(daemon))
        quiet_s = ROUNDS * SECONDS + 15
        microphone.play(breath_sound(15, 3, lead_in_s=quiet_s))
        time.sleep(10)
        for _ in range(ROUNDS):
            report_cost(daemon)
        at_rest = daemon.osc["/breath/inhales"]
        time.sleep(5 + 3 * 4 + 3)
        print(f"  {at_rest} breaths at rest, and then {daemon.osc['/breath/inhales'] - at_rest} of 3")


def one_person(folder: Path) -> None:
    """Waking a thread costs more when a shared host is busy, so each is measured several times."""
    for speakers in ("off", "default") * ROUNDS:
        with ExitStack() as stack:
            daemon = three_sources(stack, folder, speakers)[0]
            print(f"  --speakers {speakers}, in state {daemon.osc['/speakers/state']}")
            report_cost(daemon)


def crowd(folder: Path) -> None:
    """The fake Bluetooth has one strap, so the people are simulated; their inputs are worked on in `demo`."""
    config = "".join(f'[[person]]\nname = "p{number}"\n' for number in range(64))
    with closing(Daemon(folder, "demo", config=config)) as daemon:
        daemon.osc.wait("/p63/motion/state", LIVE)
        report_cost(daemon)


def recovery(folder: Path) -> None:
    with ExitStack() as stack:
        daemon, microphone, strap, phone = three_sources(stack, folder)

        def measure(name: str, source: str, fault: Callable[[], object], cure: Callable[[], object]) -> None:
            fault()
            daemon.osc.wait(f"/{source}/state", LOST)
            before = thread_times_ns(daemon.process.pid)
            time.sleep(12)
            share = (thread_times_ns(daemon.process.pid) - before).total() / 12 / 1e7
            cure()
            began = time.monotonic()
            daemon.osc.wait(f"/{source}/state", lambda state: state != LOST)
            print(f"  {name}: back in {time.monotonic() - began:.1f} s; {share:.1f}% of a core meanwhile")
            daemon.osc.wait(f"/{source}/state", SILENT if source == "mic" else LIVE)

        def toggle(number: int) -> Callable[[], None]:
            return lambda: strap.process.send_signal(number)

        measure("microphone unplugged", "mic", lambda: microphone.do("unplug"), lambda: microphone.do("plug"))
        measure("sound server killed", "mic", lambda: microphone.do("crash"), lambda: microphone.do("start"))
        measure("strap out of range", "heart", toggle(signal.SIGUSR1), toggle(signal.SIGUSR1))
        measure("strap stalled", "heart", toggle(signal.SIGUSR2), toggle(signal.SIGUSR2))
        measure("bluetoothd killed", "heart", toggle(signal.SIGHUP), toggle(signal.SIGHUP))
        measure("system bus killed", "heart", strap.stop, strap.start)
        measure(
            "phone app restarted",
            "motion",
            phone.close,
            lambda: stack.enter_context(closing(Phone(daemon.phone_port, clock_s=0.0))),
        )
