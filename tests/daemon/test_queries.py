"""OSCQuery, `status`, and the commands that only print."""

import json
import re
import urllib.error

import pytest
from harness import ROOT, breathd, decode, free_port, message, wait_until
from websockets.sync.client import connect


def leaves(node):
    children = node.get("CONTENTS", {}).values()
    return [leaf for child in children for leaf in leaves(child)] if children else [node]


def test_oscquery_offers_the_tables_of_signals_and_controls(start):
    daemon = start("demo").ready()
    found = leaves(daemon.get("/"))
    signals = {
        s["address"] for s in daemon.get("/api/signals") if not s["address"].startswith(("/group", "/name"))
    }
    controls = {c["address"] for c in json.loads(breathd("signals", "--controls", "--json").stdout)}
    assert {node["FULL_PATH"] for node in found if node["ACCESS"] & 1} == signals
    assert {node["FULL_PATH"] for node in found if node["ACCESS"] & 2} == controls
    assert daemon.get("/breath/flow?RANGE") == {"RANGE": [{"MIN": -1, "MAX": 1}]}
    assert daemon.get("/breathd/running?VALUE") == {"VALUE": [1]}
    assert daemon.get("/heart/rmssd?UNIT") == {"UNIT": ["time.ms"]}
    labels = [node["DESCRIPTION"] for node in leaves(daemon.get("/emotion/score"))]
    assert len(set(labels)) == len(labels)
    info = daemon.get("/breath?HOST_INFO=1")
    assert info["OSC_PORT"] == daemon.control_port and info["EXTENSIONS"]["LISTEN"] is True
    for path, code in [("/breath/nothing", 404), ("/breath/wave?COLOUR", 400)]:
        with pytest.raises(urllib.error.HTTPError, match=str(code)):
            daemon.get(path)


def test_oscquery_streams_what_is_listened_to_and_takes_controls(start):
    daemon = start("demo").ready()
    with connect(f"ws://127.0.0.1:{daemon.monitor_port}/", proxy=None) as client:
        client.send(json.dumps({"COMMAND": "LISTEN", "DATA": "/breath/wave"}))
        assert {decode(client.recv(60))[0][0] for _ in range(20)} == {"/breath/wave"}
        client.send(json.dumps({"COMMAND": "IGNORE", "DATA": "/breath/wave"}))
        client.send(json.dumps({"COMMAND": "LISTEN", "DATA": "/pacer/name"}))
        assert any(decode(client.recv(60)) == [("/pacer/name", "off")] for _ in range(5000))
        client.send(message("/pacer/start", "box"))
        assert decode(client.recv(60)) == [("/pacer/name", "box")]


def test_status_asks_a_running_daemon(start):
    daemon = start("demo").ready()
    daemon.osc.wait("/heart/bpm", lambda bpm: bpm > 50)
    monitor = ["--monitor", f"127.0.0.1:{daemon.monitor_port}"]
    wait_until(lambda: "heart: live (simulated)" in breathd("status", *monitor).stdout, "a live heart")
    assert json.loads(breathd("status", "--json", *monitor).stdout)["people"][0]["values"]["/heart/bpm"] > 50
    nobody = breathd("status", "--monitor", f"127.0.0.1:{free_port()}")
    assert nobody.returncode == 1 and "start one with `breathd run`" in nobody.stderr


def test_doctor_does_not_take_a_demo_for_the_devices(start):
    daemon = start("demo").ready()
    examined = breathd("doctor", "--motion", "off", "--monitor", f"127.0.0.1:{daemon.monitor_port}")
    assert examined.returncode == 1 and "no device was tried" in examined.stderr


def test_a_named_person_is_pointed_to_their_block_and_not_to_a_flag(start):
    daemon = start(config='[[person]]\nname = "ana"\nphone = "any"').ready()
    assert "set `strap` in this [[person]]" in daemon.status()["people"][0]["sources"]["heart"]["advice"]


def test_breathds_own_output_is_not_taken_for_a_sensor_file(tmp_path):
    (tmp_path / "signals.csv").write_text("t_s,breath/phase,motion/x,motion/y,motion/z\n0,1,0,0,-1\n")
    assert "give the recording's folder" in breathd("analyze", tmp_path / "signals.csv").stderr


def test_the_banner_says_what_to_type_into_the_phone(start):
    daemon = start()
    daemon.wait_log(f"IP 127.0.0.1, port {daemon.phone_port}")
    assert daemon.osc.address in daemon.log()


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_every_example_config_is_good(path):
    assert "The config is good" in breathd("check", path).stdout


def test_the_commented_keys_of_the_example_are_real(tmp_path):
    text = (ROOT / "config/breathd.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", text))
    checked = breathd("check", tmp_path / "all.toml")
    assert checked.returncode == 0, checked.stderr


def test_the_reference_names_every_branch_of_the_table():
    def branches(text):
        return set(re.findall(r"`(/[a-z]+)", text))

    assert (
        {"/breath"}
        < branches(breathd("signals", "--markdown").stdout)
        <= branches((ROOT / "docs/osc.md").read_text())
    )


def test_the_list_opens_with_the_usual_addresses_and_has_each_once_under_its_branch():
    usual, *branches = (part.splitlines() for part in breathd("signals").stdout.strip().split("\n\n"))
    assert len(usual) == 11 and usual[1].startswith("/breath/wave ")
    assert all(row.startswith(f"/{title[:-1]}") for title, *rows in branches for row in rows)
    listed = [row.split()[0] for _, *rows in (usual, *branches) for row in rows]
    assert sorted(listed) == sorted(row["address"] for row in json.loads(breathd("signals", "--json").stdout))


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings], (
                page,
                anchor,
            )


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish", "powershell"])
def test_completions_know_the_flags(shell):
    assert "record-audio" in breathd("completions", shell).stdout
