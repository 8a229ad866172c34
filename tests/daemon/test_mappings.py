"""Events, presets and the stream of frames, as another program meets them. python-osc reads the OSC."""

import json
import math
import socket
import threading
import tomllib

import pytest
from harness import ROOT, breathd, free_port, wait_until
from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

EVENTS = """
[[osc.target]]
address = "{address}"
hz = {hz}
only = ["/breath/exhales", "/breath/flips", "/breathd"]
map = [
    {{ from = "/breath/exhales", on = "step", to = "/cue" }},
    {{ from = "/presence/active", on = "rise", to = "/visit", value = ["in", 1] }},
    {{ from = "/presence/active", on = "fall", to = "/visit", value = ["out", 0] }},
    {{ from = "/breath/wave", to = "/reloaded/{hz}" }},
]
"""


class Tool:
    def __init__(self):
        self.messages, dispatcher = [], Dispatcher()
        dispatcher.set_default_handler(lambda address, *values: self.messages.append((address, values)))
        self.server = BlockingOSCUDPServer(("127.0.0.1", free_port()), dispatcher)
        self.address = "{}:{}".format(*self.server.server_address)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def __getitem__(self, wanted):
        return [values for address, values in list(self.messages) if address == wanted]

    def wait_for_more(self, address, count=1):
        goal = len(self[address]) + count
        wait_until(lambda: len(self[address]) >= goal, lambda: f"{goal} of {address}")

    def wait_for_the_exit(self, daemon):
        assert daemon.stop() == 0
        wait_until(lambda: self["/breathd/running"][-1] == (0,), lambda: "the last frame")

    def counted(self):
        return self["/breath/exhales"][-1][0] - self["/breath/exhales"][0][0]

    def close(self):
        self.server.shutdown()
        self.server.server_close()


def test_each_event_is_one_message_through_reloads_a_flip_and_the_exit(own, start):
    tool = own(Tool())
    daemon = start("demo", config=EVENTS.format(address=tool.address, hz=10), targets=False).ready()
    for hz in (20, 30):
        tool.wait_for_more("/cue")
        daemon.config_path.write_text(EVENTS.format(address=tool.address, hz=hz))
        tool.wait_for_more(f"/reloaded/{hz}")
    tool.wait_for_more("/cue")
    daemon.control("/flip")
    tool.wait_for_more("/cue", 2)
    shown = {(row["to"], row["arguments"]): row for row in daemon.get("/api/targets")[0]["messages"]}
    tool.wait_for_the_exit(daemon)
    assert tool["/breath/flips"][-1] >= (1,) and tool["/cue"] == [()] * tool.counted()
    assert tool["/visit"] == [("in", 1)]
    assert shown["/cue", ""]["count"] >= 2 and shown["/visit", '"out" 0']["age_s"] is None


def test_a_replay_sends_each_event_once_in_each_loop(own, start, tmp_path):
    """The recording begins in the middle of a visit, with its counters well above 0."""
    source = start("demo", config='[record]\ndir = "takes"').ready()
    source.osc.wait("/breath/exhales", lambda count: count >= 2)
    source.control("/record/start")
    source.osc.wait("/breathd/recording", 1)
    source.osc.wait_steps("/breath/exhales", 1)
    source.osc.wait_steps(steps=1)
    assert source.stop() == 0
    tool, (folder,) = own(Tool()), (tmp_path / "takes").iterdir()
    replay = start(
        "replay", folder, "--loop", config=EVENTS.format(address=tool.address, hz=10), targets=False
    )
    tool.wait_for_more("/cue", 3)
    tool.wait_for_the_exit(replay)
    assert len(tool["/cue"]) == tool.counted() and tool["/visit"] == []


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("qlab", {"/cue/arrive/start": [], "/cue/exhale/start": []}),
        (
            "resolume",
            {"/composition/layers/1/video/opacity": [float], "/composition/layers/1/clips/1/connect": [int]},
        ),
        ("reaper", {"/track/1/volume": [float], "/track/1/fx/1/fxparam/1/value": [float]}),
        ("vrchat", {"/avatar/parameters/BreathActive": [bool], "/avatar/parameters/HeartRate": [int]}),
        ("wekinator", {"/wek/inputs": [float] * 5}),
        ("qlcplus", {"/breath": [float], "/present": [float]}),
        ("supercollider", {"/breath": [float, float], "/bell": [int]}),
    ],
)
def test_a_preset_sends_its_tools_types_and_nothing_else(preset, expected, own, start):
    tool, text = own(Tool()), (ROOT / f"config/{preset}.toml").read_text()
    (target,) = tomllib.loads(text)["osc"]["target"]
    start("demo", config=text.replace(target["address"], tool.address), targets=False)
    for address, types in expected.items():
        wait_until(lambda: tool[address], lambda: address)  # noqa: B023
        assert all([type(value) for value in values] == types for values in tool[address])
    assert {address for address, _ in tool.messages} <= {mapping["to"] for mapping in target["map"]}


def test_check_warns_of_a_counter_with_a_range(tmp_path):
    mapping = 'map = [{ from = "/breath/exhales", to = "/cue", range = [0, 1] }]'
    (tmp_path / "a.toml").write_text(f'[[osc.target]]\naddress = "127.0.0.1:9000"\n{mapping}')
    done = breathd("check", tmp_path / "a.toml")
    assert done.returncode == 0 and 'on = "step"' in done.stderr and "see the warnings" in done.stdout


def frames(daemon, origin, path="/api/frames", **options):
    return connect(f"ws://127.0.0.1:{daemon.monitor_port}{path}", origin=origin, proxy=None, **options)


def test_only_a_listed_origin_reads_the_frames_and_it_cannot_steer(start):
    listed, people = "http://localhost:8000", '[[person]]\nname = "ana"\n'
    daemon = start("demo", config=f'{people}[monitor]\norigins = ["{listed}/"]').ready()
    for origin, path in [
        ("http://localhost:8001", "/api/frames"),
        ("null", "/api/frames"),
        (listed, "/api/live"),
        (listed, "/"),
    ]:
        with pytest.raises(InvalidStatus) as refusal:
            frames(daemon, origin, path)
        assert (
            refusal.value.response.status_code == 403
            and b"`origins` under [monitor]" in refusal.value.response.body
        )
    with frames(daemon, listed) as client:
        client.send(json.dumps({"address": "/pacer/start", "value": "box"}))
        frame = [json.loads(client.recv()) for _ in range(30)][-1]
        assert frame["/ana/pacer/name"] == "off" and frame["/breathd/running"] == 1
        assert all(isinstance(value, str) or math.isfinite(value) for value in frame.values())
        daemon.config_path.write_text(people)
        with pytest.raises(ConnectionClosed):
            for _ in range(6000):
                client.recv()
    with frames(daemon, None, "/api/frames?only=/breath/wave,/group/count") as client:
        assert json.loads(client.recv()).keys() == {"/ana/breath/wave", "/group/count"}


def test_a_reader_that_has_stopped_reading_holds_up_nobody(own, start):
    daemon = start("demo", config="".join(f'[[person]]\nname = "p{n}"\n' for n in range(4))).ready()
    stuck = own(socket.socket())
    stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    stuck.connect(("127.0.0.1", daemon.monitor_port))
    upgrade = (
        "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: "
        + "A" * 22
    )
    stuck.sendall(f"GET /api/frames HTTP/1.1\r\nHost: 127.0.0.1\r\n{upgrade}==\r\n\r\n".encode())
    assert b" 101 " in stuck.recv(100)
    with frames(daemon, None) as client:
        # By now the stuck one has been sent more than the system's buffers hold.
        sizes = [len(client.recv()) for _ in range(600)]
    assert sum(sizes) > 5 << 20
    daemon.osc.wait_steps()
