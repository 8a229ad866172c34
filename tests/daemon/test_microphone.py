"""The real sound drivers against a private PulseAudio server."""

import socket

import numpy as np
import pytest
from devices import Microphone, Phone, breath_sound
from harness import LIVE, LOST, PATIENCE_S, SEARCHING, SILENT, UNDER_WINE, breathd, wait_until

PERMISSION = "let desktop apps access the microphone" if UNDER_WINE else "permission in the privacy settings"


def through_alsa(microphone, tmp_path):
    """Hides the server from breathd's own PulseAudio client, so that it takes cpal's ALSA host."""
    config = tmp_path / "asound.conf"
    server = microphone.env["PULSE_SERVER"]
    config.write_text(f'pcm.!default {{ type pulse; server "{server}"; hint.description "Server" }}')
    return {"PULSE_COOKIE": microphone.env["PULSE_COOKIE"], "ALSA_CONFIG_PATH": str(config)}


@pytest.mark.parametrize(("rate", "host"), [(48_000, "pulse"), (44_100, "pulse"), (48_000, "alsa")])
def test_breaths_and_rate_arrive_as_osc(own, start, tmp_path, rate, host):
    """Only the ALSA host records through cpal's callbacks, as macOS and Windows do."""
    microphone = own(Microphone(rate=rate))
    env = through_alsa(microphone, tmp_path) if host == "alsa" else microphone.env
    daemon = start("run", "--mic", "default", env=env)
    daemon.osc.wait("/mic/state", SILENT)
    player = microphone.play(breath_sound(20, 30, rate))
    daemon.osc.wait("/breath/bpm", lambda bpm: abs(bpm - 20) < 1)
    daemon.osc.wait("/breath/consistency", lambda steady: steady > 0.8)
    daemon.osc.wait("/breath/ratio", lambda ratio: abs(ratio - 0.8) < 0.15)
    assert player.poll() is None and daemon.osc["/mic/state"] == LIVE
    assert {1, 2, 3, 4} <= set(daemon.osc.history["/breath/phase"])


def test_exact_silence_points_at_permissions_and_is_never_a_hold(own, start):
    daemon = start("run", "--mic", "default", env=own(Microphone()).env)
    daemon.wait_log(PERMISSION)
    assert daemon.osc["/mic/state"] == SILENT
    assert set(daemon.osc.history["/breath/phase"]) == {0}


def test_each_person_hears_only_their_channel(own, start):
    microphone = own(Microphone(channels=2))
    people = [
        f'[[person]]\nname = "{name}"\nchannel = {n}\n' for n, name in enumerate(["ana", "ben", "cy"], 1)
    ]
    daemon = start("run", "--mic", "default", config="".join(people), env=microphone.env)
    daemon.osc.wait("/ana/mic/state", SILENT)
    microphone.play(np.stack([breath_sound(20, 21)[:2_880_000], breath_sound(30, 31)[:2_880_000]], axis=1))
    daemon.osc.wait("/ana/breath/bpm", lambda bpm: abs(bpm - 20) < 1)
    daemon.osc.wait("/ben/breath/bpm", lambda bpm: abs(bpm - 30) < 1.5)
    daemon.wait_log("has no channel 3")


@pytest.mark.parametrize(
    ("fault", "cure", "host"),
    [("unplug", "plug", "pulse"), ("crash", "start", "pulse"), ("crash", "start", "alsa")],
)
def test_a_lost_microphone_comes_back_while_the_phone_carries_on(own, start, tmp_path, fault, cure, host):
    microphone = own(Microphone())
    env = through_alsa(microphone, tmp_path) if host == "alsa" else microphone.env
    daemon = start("run", "--mic", "default", env=env).ready()
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/mic/state", SILENT)
    microphone.do(fault)
    daemon.osc.wait("/mic/state", LOST)
    daemon.osc.wait_steps("/breath/inhales")
    microphone.do(cure)
    microphone.play(breath_sound(20, 30))
    daemon.osc.wait("/mic/state", LIVE)
    assert len(daemon.logged_lines()) < 18, daemon.log()


def test_a_missing_microphone_is_reported_once_and_found_later(own, start):
    microphone = own(Microphone())
    microphone.do("unplug")
    daemon = start("run", "--mic", "MIC", env=microphone.env)
    daemon.wait_log("take a name from `breathd devices`")
    daemon.osc.wait_steps(steps=4)
    assert daemon.log().count("no microphone is named") == 1
    assert daemon.osc["/mic/state"] == SEARCHING
    microphone.do("plug")
    daemon.osc.wait("/mic/state", SILENT)


@pytest.mark.skipif(UNDER_WINE, reason="Wine keeps connections of its own")
@pytest.mark.parametrize(
    ("mic", "host", "kept"), [("unplugged", "pulse", 0), ("default", "pulse", 2), ("unplugged", "alsa", 0)]
)
def test_looking_for_devices_leaves_no_connection_behind(own, start, tmp_path, mic, host, kept):
    """An open device has one connection for its sound, and one to check that it is still there."""
    microphone = own(Microphone())
    env = through_alsa(microphone, tmp_path) if host == "alsa" else microphone.env
    daemon = start("run", "--mic", mic, env=env).ready()
    daemon.wait_log(PERMISSION if kept else "no microphone is named")
    for _ in range(100):
        assert daemon.get("/api/devices")
    daemon.osc.wait_steps(steps=4)
    wait_until(lambda: microphone.connections() == kept, lambda: f"{kept} of {microphone.connections()}")


@pytest.mark.skipif(UNDER_WINE, reason="Wine keeps connections of its own")
def test_a_sound_server_that_never_answers_is_hung_up_on(own, start, tmp_path):
    server = own(socket.socket(socket.AF_UNIX))
    server.bind(str(tmp_path / "s"))
    server.listen()
    server.settimeout(PATIENCE_S)
    start("run", "--mic", "default", env={"PULSE_SERVER": f"unix:{tmp_path}/s"})
    for _ in range(2):
        caller = own(server.accept()[0])
        caller.settimeout(PATIENCE_S)
        with caller.makefile("rb") as until_closed:
            assert len(until_closed.read()) > 256


def test_a_sound_server_that_never_answers_holds_up_nothing_else(own, start, tmp_path):
    server = own(socket.socket(socket.AF_UNIX))
    server.bind(str(tmp_path / "s"))
    server.listen()
    daemon = start("run", "--mic", "default", env={"PULSE_SERVER": f"unix:{tmp_path}/s"}).ready()
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/motion/state", LIVE)
    assert daemon.stop() == 0


def test_a_user_without_a_cookie_greets_the_sound_server_as_pipewire_demands(own, start, tmp_path):
    server, kept = own(socket.socket(socket.AF_UNIX)), tmp_path / ".config/pulse/cookie"
    server.bind(str(tmp_path / "s"))
    server.listen()
    server.settimeout(PATIENCE_S)
    cookies = []
    for _ in range(2):
        start("run", "--mic", "default", env={"PULSE_SERVER": f"unix:{tmp_path}/s", "HOME": str(tmp_path)})
        caller = own(server.accept()[0])
        length = int.from_bytes(caller.recv(20, socket.MSG_WAITALL)[:4])
        cookies.append(caller.recv(length, socket.MSG_WAITALL)[-256:])
    assert cookies == [kept.read_bytes()] * 2 and len(cookies[0]) == 256


def test_devices_lists_the_microphone_and_doctor_explains_its_silence(own):
    microphone = own(Microphone())
    assert "1 ch, 48000 Hz (default)" in breathd("devices", env=microphone.env).stdout
    off = ["--motion", "off", "--control", "off", "--monitor", "off"]
    examined = breathd("doctor", "--seconds", 12, *off, env=microphone.env)
    assert examined.returncode == 1
    assert "PROBLEM  mic: silent" in examined.stdout and PERMISSION in examined.stdout


@pytest.mark.parametrize(
    "channel_map",
    ["front-left,front-right,rear-left,rear-right,front-center,lfe", "aux0,aux1,aux2,aux3,aux4,aux5"],
    ids=["surround", "aux"],
)
def test_the_channels_of_an_interface_keep_their_order(own, start, channel_map):
    microphone = own(Microphone())
    microphone.add_input("desk", "Desk", channel_map)
    people = "".join(f'[[person]]\nname = "p{name}"\nchannel = {n}\n' for n, name in enumerate("abcdef", 1))
    daemon = start("run", "--mic", "Desk", config=people, env=microphone.env)
    microphone.play(np.random.default_rng(1).normal(0, 0.1, (48_000 * 60, 1)) * np.eye(6)[2], "desk-feed")
    daemon.osc.wait("/pc/mic/level", lambda level: level > 0.5)
    assert [daemon.osc[f"/p{name}/mic/level"] for name in "abdef"] == [0] * 5


def test_two_microphones_with_one_name_are_told_apart(own, start):
    microphone = own(Microphone())
    for name in ("first", "second"):
        microphone.add_input(name, "Twin", "mono")
    assert '"Twin #2"' in breathd("devices", env=microphone.env).stdout
    daemon = start("run", "--mic", "Twin #2", env=microphone.env)
    microphone.play(breath_sound(20, 20), "second-feed")
    daemon.osc.wait("/mic/state", LIVE)


def test_what_the_speakers_play_is_not_taken_for_a_microphone(own, start):
    microphone = own(Microphone())
    microphone.pactl("unload-module", "module-remap-source")
    start("run", "--mic", "default", env=microphone.env).wait_log("there is no microphone")
    inputs, outputs = breathd("devices", env=microphone.env).stdout.split("What the outputs play")
    assert "Monitor" not in inputs and "Monitor" in outputs


def test_alsa_converters_are_not_listed_and_jack_is_not_opened(tmp_path):
    """Each of these would answer with a format if it were opened."""
    config = tmp_path / "asound.conf"
    entry = 'pcm.{0} {{ type null; hint {{ show on; description "The {0}" }} }}\n'
    config.write_text("".join(map(entry.format, ["desk", "jack", "upmix"])))
    listed = breathd("devices", env={"ALSA_CONFIG_PATH": str(config)}).stdout
    assert '"The desk", 2 ch' in listed and '"The jack"\n' in listed and "upmix" not in listed, listed
