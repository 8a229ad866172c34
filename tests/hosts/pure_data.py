"""Reads Pd patches, and runs copies of them in real Pd."""

import re
import socket
import subprocess
from dataclasses import dataclass, field

import numpy as np
from rig import PATIENCE_S, ROOT, wait_for

FOLDER = ROOT / "puredata"
RATE_HZ = 16_000
OUTLETS = "wave phase bpm consistency inhale exhale agitation beat alive all present trusted".split()


@dataclass
class Canvas:
    boxes: list = field(default_factory=list)  # The words of each box, after its position.
    cords: list = field(default_factory=list)  # (source, outlet, destination, inlet)


def canvases(path):
    """A patch and its subpatches."""
    stack = []
    for record in re.split(r"(?<!\\);\s*", path.read_text().strip())[:-1]:
        _, kind, *words = record.split()
        if kind == "canvas":
            stack.append(Canvas())
        elif kind == "connect":
            stack[-1].cords.append(tuple(map(int, words)))
        elif kind != "f":
            if kind == "restore":
                yield stack.pop()
            stack[-1].boxes.append([kind, *re.sub(r", f \d+$", "", " ".join(words[2:])).split()])
    yield stack.pop()


def patch(boxes, cords):
    """A patch's text. A box that starts with "msg" is a message; all others are objects."""
    lines = [f"#X msg 0 0 {box[4:]}" if box.startswith("msg ") else f"#X obj 0 0 {box}" for box in boxes]
    lines += ["#X connect {} {} {} {}".format(*cord) for cord in cords]
    return ";\n".join(["#N canvas 0 0 400 300 12", *lines, ""]).replace("$", "\\$")


def probe(name, arguments=""):
    """A [breathd] whose outlets print as "NAME-OUTLET: value", and whose inlet is the receiver NAME."""
    boxes = [f"r {name}", f"breathd {arguments}", *(f"print {name}-{outlet}" for outlet in OUTLETS)]
    return patch(boxes, [(0, 0, 1, 0), *((1, index, 2 + index, 0) for index in range(len(OUTLETS)))])


# Stands in for [dac~]. It records the left channel beside the wave, so that both are on Pd's own clock.
TAP = patch(
    ["inlet~", "inlet~", "breathd", "sig~", "writesf~ 2", "r tap"],
    [(0, 0, 4, 0), (2, 0, 3, 0), (3, 0, 4, 1), (5, 0, 4, 0)],
)


class Pd:
    """Pd with copies of the patches whose default ports are `osc_port` and `control_port`."""

    def __init__(self, folder, osc_port, control_port, patches, probes):
        self.folder, self.log = folder, folder / "pd.log"
        swaps = {"7401": str(osc_port), "7410": str(control_port), " dac~": " tap~"}
        for path in FOLDER.glob("*.pd"):
            (folder / path.name).write_text(
                re.sub("|".join(swaps), lambda old: swaps[old[0]], path.read_text())
            )
        (folder / "tap~.pd").write_text(TAP)
        for name, arguments in probes.items():
            (folder / f"{name}.pd").write_text(probe(name, arguments))

        # Pd dials back once everything has loaded, and takes "receiver message;" lines from then on.
        with socket.create_server(("127.0.0.1", 0)) as server:
            boxes = ["loadbang", "del 100", f"msg connect 127.0.0.1 {server.getsockname()[1]}", "netsend"]
            boxes += ["list", "list split 1", "send", "list trim", "t b a", "list"]
            cords = [(0, 0, 1, 0), (1, 0, 2, 0), (2, 0, 3, 0), (3, 1, 4, 0), (4, 0, 5, 0), (5, 1, 9, 1)]
            cords += [(5, 0, 8, 0), (8, 1, 6, 1), (8, 0, 9, 0), (9, 0, 7, 0), (7, 0, 6, 0)]
            (folder / "remote.pd").write_text(patch(boxes, cords))
            files = [*(f"{name}.pd" for name in probes), *patches, "remote.pd"]
            flags = f"-nogui -noaudio -nomidi -noprefs -nrt -nostdpath -stderr -r {RATE_HZ}".split()
            with self.log.open("w") as log:
                self.process = subprocess.Popen(["pd", *flags, *files], cwd=folder, stderr=log)
            server.settimeout(PATIENCE_S)
            self.remote, _ = server.accept()

    def tell(self, receiver, message):
        self.remote.sendall(f"{receiver} {message};\n".encode())

    def printed(self, name):
        return re.findall(rf"^{name}: (.*)\n", self.log.read_text(), re.MULTILINE)

    def wait_for(self, name, value):
        wait_for(lambda: self.printed(name)[-1:] == [value], f"{name} to be {value}")

    def complaints(self):
        return re.findall(r".*(?:error|couldn't create|failed|warning).*", self.log.read_text())

    def record(self):
        self.tell("tap", "open -bytes 4 tape.wav")
        self.tell("tap", "start")

    def tape(self):
        """The sound and the wave recorded so far."""
        path = self.folder / "tape.wav"
        samples = path.read_bytes().partition(b"data")[2][4:] if path.exists() else b""
        return np.frombuffer(samples[: len(samples) // 8 * 8], "<f4").reshape(-1, 2).T

    def close(self):
        self.process.kill()
        self.process.wait()
        self.remote.close()
