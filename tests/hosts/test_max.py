"""Max can't run here, so its patches are read: against py2max's object reference and the table of signals."""

import json
import re
import struct

import pytest
from py2max import Patcher, maxref
from py2max.maxref.porttypes import port_counts
from rig import ROOT

FOLDER = ROOT / "max"
DEVICE = "breathd.map.amxd"
FILES = sorted(path.name for path in FOLDER.iterdir())
TAKE_WORDS = {"udpreceive", "udpsend", "forward", "receive", "live.object", "live.remote~", "prepend"}
ABSTRACTIONS = {path.stem for path in FOLDER.glob("*.maxpat")}


def chunks(data):
    """An .amxd is a row of chunks: four letters, a little-endian length, the payload."""
    while data:
        tag, length = struct.unpack_from("<4sI", data)
        assert len(data) >= 8 + length
        yield tag, data[8 : 8 + length]
        data = data[8 + length :]


def load(name):
    data = (FOLDER / name).read_bytes()
    return json.loads(dict(chunks(data))[b"ptch"].removesuffix(b"\0") if name == DEVICE else data)["patcher"]


def patchers(patcher):
    yield patcher
    for box in own_boxes(patcher):
        if "patcher" in box:
            yield from patchers(box["patcher"])


def own_boxes(patcher):
    return [entry["box"] for entry in patcher["boxes"]]


def boxes(name):
    return [box for patcher in patchers(load(name)) for box in own_boxes(patcher)]


def kind(box):
    return box["text"].split()[0] if box["maxclass"] == "newobj" else box["maxclass"]


def texts(name, *kinds):
    return [box["text"] for box in boxes(name) if kind(box) in kinds]


@pytest.mark.parametrize("name", FILES)
def test_py2max_has_no_errors_and_no_warnings(name, tmp_path):
    path = tmp_path / "patch.maxpat"
    path.write_text(json.dumps({"patcher": load(name)}))
    ours = {f"object {abstraction!r} is not in the Max reference" for abstraction in ABSTRACTIONS}
    assert [str(finding) for finding in Patcher.from_file(path).lint() if finding.message not in ours] == []


@pytest.mark.parametrize("name", FILES)
def test_cords_use_ports_that_exist(name):
    """py2max believes the port counts that a box claims, and knows nothing of our abstractions."""

    def ports(box):
        if "patcher" in box or kind(box) in ABSTRACTIONS:
            inside = [kind(inner) for inner in own_boxes(box.get("patcher") or load(f"{kind(box)}.maxpat"))]
            return inside.count("inlet"), inside.count("outlet")
        inlets, outlets = port_counts(kind(box), box.get("text"))
        return inlets or box["numinlets"], outlets or box["numoutlets"]

    for patcher in patchers(load(name)):
        by_id = {box["id"]: box for box in own_boxes(patcher)}
        for entry in patcher["lines"]:
            (source, outlet), (destination, inlet) = (
                entry["patchline"][end] for end in ("source", "destination")
            )
            assert outlet < ports(by_id[source])[1], by_id[source]
            assert inlet < ports(by_id[destination])[0], by_id[destination]


@pytest.mark.parametrize("name", FILES)
def test_nothing_is_left_unconnected(name):
    for patcher in patchers(load(name)):
        wired = {
            entry["patchline"][end][0] for entry in patcher["lines"] for end in ("source", "destination")
        }
        assert [box for box in own_boxes(patcher) if box["id"] not in wired and kind(box) != "comment"] == []
    assert {text.split()[1] for text in texts(name, "s")} == {text.split()[1] for text in texts(name, "r")}


def test_every_address_is_in_the_tables(signals, controls):
    def addresses(*kinds):
        found = (text for name in FILES for text in texts(name, *kinds))
        return {address for text in found for address in re.findall(r"(?<!\S)/[a-z][\w/]*", text)}

    assert {"/breath/wave", "/breathd/heartbeat", "/breathd/running"} <= addresses("route") <= signals.keys()
    assert {"/sync", "/pacer/start"} <= addresses("message") <= signals.keys() | controls.keys()


def test_the_abstraction_uses_the_default_ports_and_labels_its_outlets():
    sockets = texts("breathd.maxpat", "udpreceive", "udpsend")
    assert sockets == ["udpreceive 7400 @quiet 1", "udpsend 127.0.0.1 7410"]
    labels = [box["comment"] for box in own_boxes(load("breathd.maxpat")) if kind(box) == "outlet"]
    assert len(labels) == 12 and all(labels)


@pytest.mark.parametrize("name", FILES)
def test_objects_that_answer_for_their_own_patcher_are_at_the_top(name):
    """In a subpatcher they would speak of that subpatcher."""
    inner = [kind(box) for patcher in list(patchers(load(name)))[1:] for box in own_boxes(patcher)]
    assert not {"patcherargs", "thispatcher"} & set(inner)


@pytest.mark.parametrize("name", FILES)
def test_whatever_listens_on_a_port_passes_it_on_to_other_copies(name):
    for patcher in patchers(load(name)):
        kinds = {kind(box) for box in own_boxes(patcher)}
        assert "udpreceive" not in kinds or {"forward", "receive"} <= kinds


@pytest.mark.parametrize("name", FILES)
def test_every_message_that_is_prepended_for_an_object_is_in_its_reference(name):
    for patcher in patchers(load(name)):
        by_id = {box["id"]: box for box in own_boxes(patcher)}
        for entry in patcher["lines"]:
            source, destination = (by_id[entry["patchline"][end][0]] for end in ("source", "destination"))
            listed = (maxref.get_object_info(kind(destination)) or {}).get("methods", {})
            methods = {method.split()[0] for method in listed}
            if kind(source) == "prepend" and kind(destination) in TAKE_WORDS:
                assert source["text"].split()[1] in methods, (source["text"], kind(destination))


def test_the_device_is_a_self_contained_audio_effect_that_fits_its_panel():
    assert dict(chunks((FOLDER / DEVICE).read_bytes()))[b"ampf"] == b"aaaa"
    device = load(DEVICE)
    assert device["project"]["amxdtype"] == int.from_bytes(b"aaaa")
    used = {kind(box) for box in boxes(DEVICE)}
    assert {"plugin~", "plugout~", "live.remote~"} <= used and not used & ABSTRACTIONS
    shown = [box["presentation_rect"] for box in own_boxes(device) if box.get("presentation")]
    assert device["openinpresentation"] and shown and device["openrect"] == [0, 0, device["devicewidth"], 169]
    assert all(x + width <= device["devicewidth"] and y + height <= 169 for x, y, width, height in shown)


def test_the_devices_menu_matches_its_ranges_and_the_table(signals):
    menu, ranges = (
        next(box for box in boxes(DEVICE) if kind(box) == wanted) for wanted in ("live.menu", "coll")
    )
    rows = {row["key"]: row["value"] for row in ranges["coll_data"]["data"]}
    offered = menu["saved_attribute_attributes"]["valueof"]["parameter_enum"]
    assert dict(enumerate(offered)) == {key: row[0] for key, row in rows.items()}
    for address, low, high in rows.values():
        assert signals[address]["min"] <= low < high <= signals[address]["max"], address
