"""Choosing devices in the monitor, with a private PulseAudio server and a fake strap."""

import json
import tomllib
import urllib.error
import urllib.request

import numpy as np
import pytest
from devices import Microphone, Strap, breath_sound
from harness import LIVE, OFF, PATIENCE_S, wait_until
from playwright.sync_api import expect
from rig import http


def choose(daemon, choice):
    url, body = f"http://127.0.0.1:{daemon.monitor_port}/api/devices", json.dumps({"choice": choice}).encode()
    http.open(urllib.request.Request(url, body, {"Content-Type": "application/json"}), timeout=PATIENCE_S)


def test_choices_take_effect_and_are_remembered_in_the_users_folder(own, start, browser, tmp_path):
    room, strap = own(Microphone()), own(Strap())
    room.add_input("desk", "Desk", "front-left,front-right")
    daemon = start("run", mic=None, env=room.env | strap.env).ready()
    page = own(browser.new_page())
    page.set_default_timeout(PATIENCE_S * 1000)
    page.goto(f"http://127.0.0.1:{daemon.monitor_port}/")
    page.select_option("#choose-mic", "Desk")
    daemon.wait_log("Desk")
    page.select_option("#choose-channel", "2")
    sound = breath_sound(20, 40)
    room.play(np.stack([breath_sound(30, 61)[: len(sound)], sound], axis=1), "desk-feed")
    daemon.osc.wait("/breath/bpm", lambda bpm: abs(bpm - 20) < 1)
    wait_until(lambda: page.locator("#level").evaluate("meter => meter.value") > 0.1, "the level meter")
    page.select_option("#choose-strap", "auto")
    daemon.osc.wait("/heart/bpm", bool)
    assert daemon.stop() == 0

    kept = tmp_path / "breathd/breathd.toml"
    assert tomllib.loads(kept.read_text())["mic"] == {"device": "Desk", "channel": 2}
    again = start("run", mic=None, env=room.env)
    again.wait_log(str(kept))
    room.play(np.stack([0 * sound, sound], axis=1), "desk-feed")
    again.osc.wait("/mic/state", LIVE)
    choose(again, {"mic": {"device": "off"}})
    again.osc.wait("/mic/state", OFF)
    again.osc.wait_steps(steps=4)
    assert again.osc["/mic/state"] == OFF


def test_a_named_config_keeps_its_comments_and_flags_outrank_the_menus(own, start, browser):
    daemon = start("run", config='# For the gallery.\n[speakers]\ndevice = "off"  # Headphones.\n').ready()
    choose(daemon, {"speakers": 'The "big" ones'})
    text = daemon.config_path.read_text()
    assert "# For the gallery." in text and "# Headphones." in text
    assert tomllib.loads(text)["speakers"]["device"] == 'The "big" ones'
    with pytest.raises(urllib.error.HTTPError, match="400"):
        choose(daemon, {"mic": {"device": "default", "channel": 0}})
    assert daemon.config_path.read_text() == text

    page = own(browser.new_page())
    page.goto(f"http://127.0.0.1:{daemon.monitor_port}/")
    expect(page.locator("#choose-speakers")).to_have_value('The "big" ones')
    expect(page.locator("#choose-mic")).to_be_disabled()
    expect(page.locator("#devices-note")).to_contain_text("--mic")
    choose(daemon, {"speakers": "default"})
    expect(page.locator("#choose-speakers")).to_have_value("default")


def test_devices_are_listed_when_the_user_comes_near_and_not_all_the_time(own, start, browser):
    room, asked = own(Microphone()), []
    daemon = start("run", mic=None, env=room.env).ready()
    page = own(browser.new_page())
    page.set_default_timeout(PATIENCE_S * 1000)
    page.on("request", lambda request: asked.append(request.url.rsplit("/", 1)[1]))
    page.goto(f"http://127.0.0.1:{daemon.monitor_port}/")
    page.wait_for_selector("#menus")
    room.add_input("desk", "Desk", "mono")
    asked.clear()
    for _ in range(2):
        page.wait_for_event("request", lambda request: request.url.endswith("/phones"))
    assert "devices" not in asked
    page.hover("#devices")
    page.select_option("#choose-mic", "Desk")
    daemon.wait_log("Desk")


def test_two_people_never_get_one_input_and_can_swap_channels(own, start, browser):
    room = own(Microphone())
    room.add_input("desk", "Desk", "front-left,front-right")
    config = 'person = [{name = "ana", mic = "Desk", channel = 1}, {name = "ben", mic = "desk", channel = 1}]'
    daemon = start("run", mic=None, env=room.env, config=config).ready()
    daemon.wait_log('ana has channel 1 of "Desk"')
    page = own(browser.new_page())
    page.set_default_timeout(PATIENCE_S * 1000)
    page.goto(f"http://127.0.0.1:{daemon.monitor_port}/#person=ben")

    def channels():
        return [person["channel"] for person in tomllib.loads(daemon.config_path.read_text())["person"]]

    page.select_option("#choose-channel", "2")
    wait_until(lambda: channels() == [1, 2], "ben's own channel")
    page.select_option("#choose-channel", label="Channel 1, and ana gets 2")
    wait_until(lambda: channels() == [2, 1], "the swap")
    page.select_option("#choose-speakers", "Desk")
    expect(page.locator("#toast.failed")).to_contain_text("is in use as a microphone")
