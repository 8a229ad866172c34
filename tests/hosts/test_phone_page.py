"""The phone's page, in headless Chromium with emulated sensors and fake sound, against the real daemon."""

import io
import re
import stat
import struct
import urllib.error
import urllib.request
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from browser_phone import BEATING_CHEST, BrowserPhone
from devices import Phone, breath_sound
from harness import LIVE, LOST, OFF, PATIENCE_S, ROOT, SILENT, TRUSTING, breathd, free_port
from playwright.sync_api import expect
from pure_data import RATE_HZ, Pd
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

DUET = '[[person]]\nname = "ana"\n[[person]]\nname = "ben"\n'


def url_of(daemon, person=""):
    invited = next(one for one in daemon.ready().get("/api/phones") if one["name"] == person)
    return invited["invitations"][0]["url"]


def live(url):
    return url.replace("/?", "/live?")


def fetch(url, body=None):
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=TRUSTING)
    try:
        with urllib.request.build_opener(*handlers).open(url, body, PATIENCE_S) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def web_socket(url):
    return connect(live(url).replace("https", "wss"), ssl=TRUSTING, proxy=None, open_timeout=PATIENCE_S)


def sound_record(seconds):
    body = struct.pack("<I", 16_000) + bytes(int(32_000 * seconds))
    return struct.pack("<BH", 2, len(body)) + body


def test_a_scanned_phone_finds_its_direction_and_plays_the_pd_instrument(own, start, browser, tmp_path):
    port = free_port()
    daemon = start("run", "--osc", f"127.0.0.1:{port}")
    assert url_of(daemon).split("=")[1] not in daemon.log(), "a log is no place for the token"
    phone = own(BrowserPhone(browser, tilt_degrees=-0.6)).open(url_of(daemon))
    phone.tap("Start")
    phone.breathe(lambda: "breaths a minute" in phone.page.inner_text("#hint"), "the person's own breath")
    values = daemon.status()["people"][0]["values"]
    assert values["/motion/state"] == LIVE

    pd = own(Pd(tmp_path, port, daemon.control_port, ["breathd-instrument.pd"], {}))
    pd.record()
    phone.breathe(lambda: pd.tape().shape[1] > 10 * RATE_HZ, "ten seconds of sound")
    sound, wave = pd.tape()
    assert sound[wave > 0.7].std() > 2 * sound[wave < 0.3].std() > 0 and pd.complaints() == []


def is_confirmed(daemon):
    return daemon.osc["/motion/confirmed"] == 1


def assert_upright(phone, daemon):
    phone.breathe(lambda: is_confirmed(daemon) and daemon.osc["/breath/trusted"], "the direction")
    pairs, breaths = [], daemon.osc["/breath/inhales"] + 3

    def has_breathed():
        pairs.append((phone.volume, daemon.osc["/breath/wave"]))
        return daemon.osc["/breath/inhales"] >= breaths

    phone.breathe(has_breathed, "two breaths")
    assert np.corrcoef(np.array(pairs).T)[0, 1] > 0.3


def test_the_page_asks_again_after_a_restart_and_a_lift_to_another_place(own, start, browser):
    first = start("run")
    phone = own(BrowserPhone(browser, tilt_degrees=0.8)).open(url_of(first))
    phone.tap("Start")
    phone.carry(4)
    assert phone.tones() == 0
    phone.breathe(lambda: is_confirmed(first), "the direction")
    assert first.stop() == 0 and phone.tones() >= 3
    second = start("run", "--motion", f"127.0.0.1:{first.phone_port}")
    assert_upright(phone, second)

    phone.carry(2)
    phone.pitch, tones = -0.3, phone.tones()
    phone.breathe(lambda: not is_confirmed(second), "the direction to lapse")
    assert_upright(phone, second)
    assert phone.tones() >= tones + 3


def test_an_answer_that_the_network_loses_is_sent_again_and_the_pacer_sounds(own, start, browser):
    daemon, phone = start("run"), own(BrowserPhone(browser, tilt_degrees=-0.8))
    phone.page.add_init_script(
        """window.lost = 0;
        const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (bytes) {
          const isLost = bytes[0] === 4 && lost < 2 && ++lost;
          send.call(this, isLost ? new Uint8Array() : bytes);
        };"""
    )
    phone.open(url_of(daemon)).tap("Start")
    assert_upright(phone, daemon)
    assert phone.page.evaluate("lost") == 2 and "In and out are set" in phone.cues
    tones = phone.tones()
    daemon.control("/pacer/start", "energy")
    phone.breathe(lambda: phone.tones() >= tones + 3, "the pacer's tones")


def test_a_phone_on_a_table_gives_way_and_does_not_take_the_person_back(own, start, browser):
    daemon = start("run")
    left, visitor = (own(BrowserPhone(browser, tilt_degrees=0.8)).open(url_of(daemon)) for _ in range(2))
    left.is_on_a_body = False
    left.tap("Start")
    left.breathe(lambda: daemon.osc["/motion/state"] == SILENT, "the table")
    assert left.tones() == 0
    visitor.tap("Start")
    visitor.breathe(lambda: is_confirmed(daemon), "the visitor's direction")
    assert daemon.osc["/presence/arrivals"] == 1
    expect(left.page.locator("#cue")).to_have_text("Another phone has taken over")
    visitor.page.close()
    daemon.osc.wait("/presence/active", lambda is_active: not is_active)
    assert daemon.osc["/motion/state"] == LOST
    left.carry(1)
    daemon.osc.wait("/motion/state", lambda state: state != LOST)


def test_the_pulse_comes_through_chromes_rounding_and_shows_on_the_page(own, start, browser):
    daemon = start("run")
    phone = own(BrowserPhone(browser)).open(url_of(daemon), has_sensors=False)
    phone.tap("Start")
    expect(phone.page.locator("#more")).to_be_visible()
    phone.page.evaluate(BEATING_CHEST, 72)
    daemon.osc.wait("/heart/bpm", lambda bpm: abs(bpm - 72) < 4)
    daemon.osc.wait("/heart/source", 2)
    expect(phone.page.locator("#pulse")).to_contain_text(re.compile(r"(6[7-9]|7\d) beats a minute"))


def test_a_second_holder_of_the_code_is_shown_nothing(start):
    url = live(url_of(start("run")))
    assert "/breath/wave" in fetch(f"{url}&visit=1", sound_record(0.1))[1]
    assert '"values":{}' in fetch(f"{url}&visit=2", b"")[1]


def test_the_gyroscope_shows_a_tilt_that_chrome_rounds_away(browser, tmp_path):
    """The page's own code is run faster than time, on readings rounded as Chrome rounds them."""
    rng, t_s = np.random.default_rng(1), np.arange(0, 150, 1 / 60)
    angle = 2 * np.pi * (t_s / 5 + 0.3 * np.sin(t_s / 7))
    volume = 0.5 - 0.5 * np.cos(angle)
    pitch = np.radians(8.5 + 0.2 * volume)
    felt = 9.80665 * np.stack([0 * pitch, np.sin(pitch), np.cos(pitch)], 1)
    felt += rng.normal(0, 0.01, felt.shape)
    turning = rng.normal(0, 0.05, felt.shape) + 0.02
    turning[:, 0] += np.degrees(np.gradient(pitch, t_s))
    page = browser.new_page()
    rows = page.evaluate(
        """async ([source, readings]) => {
          let hear, rows = [];
          globalThis.addEventListener = (_, listener) => (hear = listener);
          const { feelMotion } = await import("data:text/javascript," + encodeURIComponent(source));
          await feelMotion((t_s, g) => rows.push([t_s, ...g]));
          for (const [t_s, x, y, z, alpha, beta, gamma] of readings) {
            const rotationRate = { alpha, beta, gamma };
            hear({ timeStamp: 1000 * t_s, accelerationIncludingGravity: { x, y, z }, rotationRate });
          }
          return rows;
        }""",
        [
            (ROOT / "src/input/page/site/motion.js").read_text(),
            np.column_stack([t_s, felt.round(1), turning.round(1)]).tolist(),
        ],
    )
    page.close()
    np.savetxt(tmp_path / "chest.csv", rows, delimiter=",", header="t_s,ax,ay,az", comments="")
    table = breathd("analyze", tmp_path / "chest.csv", "--only", "breath/wave").stdout
    at_s, wave = np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1).T
    assert abs(np.corrcoef(wave[at_s > 20], np.interp(at_s, t_s, volume)[at_s > 20])[0, 1]) > 0.9


def test_the_microphone_is_heard_by_post_when_web_sockets_fail(own, start, launch, tmp_path):
    soundfile.write(tmp_path / "breath.wav", breath_sound(20, 40), 48_000)
    fakes = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    browser = own(launch(*fakes, f"--use-file-for-fake-audio-capture={tmp_path / 'breath.wav'}"))
    daemon, phone = start("run", config=DUET), own(BrowserPhone(browser))
    phone.page.add_init_script("WebSocket = class { static OPEN = 1; readyState = 3; close() {} }")
    phone.open(url_of(daemon, "ben"), has_sensors=False).tap("Start")
    expect(phone.page.get_by_role("alert")).to_contain_text("gives no motion")
    phone.tap("Use the microphone too")
    daemon.osc.wait("/ben/breath/bpm", lambda bpm: abs(bpm - 20) < 1.5)
    assert daemon.osc["/ben/mic/state"] == LIVE and daemon.osc["/ana/mic/state"] == OFF
    assert daemon.osc["/ben/breath/direction_confidence"] < 0.9
    phone.tap("Set in and out")
    expect(phone.page.locator("#cue")).to_have_text("Now breathe out")
    daemon.osc.wait("/ben/breath/direction_confidence", 1)
    expect(phone.page.locator("#cue")).to_have_text("In and out are set")


def test_the_page_names_a_refusal_and_a_lost_daemon_and_returns_as_the_same_person(own, start, browser):
    first = start("run", config=DUET)
    phone = own(BrowserPhone(browser))
    phone.page.add_init_script(
        """const answers = ["denied", "granted"];
        DeviceMotionEvent.requestPermission = async () => answers.shift();"""
    )
    phone.open(url_of(first, "ben")).tap("Start")
    expect(phone.page.get_by_role("alert")).to_contain_text("Motion was not allowed")
    phone.tap("Start")
    phone.breathe(lambda: first.osc["/ben/motion/state"], "motion")
    assert first.stop() == 0
    expect(phone.page.get_by_role("alert")).to_contain_text("breathd is not answering")
    second = start("run", "--motion", f"127.0.0.1:{first.phone_port}", config=DUET)
    phone.breathe(lambda: second.osc["/ben/motion/state"], "the phone to return")
    assert second.osc["/ana/motion/state"] == OFF


def test_without_the_token_nothing_is_seen_or_sent_and_with_it_only_one_person(own, start, tmp_path):
    daemon = start("run", config=DUET)
    url = url_of(daemon, "ben")
    for guess in (url.partition("?")[0] + "?", url[:-1], url[:-20] + "0" * 20):
        status, text = fetch(guess)
        assert status == 403 and "Scan the code" in text
        assert fetch(live(guess), sound_record(0.1))[0] == 403
        with pytest.raises(InvalidStatus, match="403"):
            web_socket(guess)
    for route in ("api/status", "api/choices", "api/devices", "api/phones"):
        assert fetch(url.replace("/?", f"/{route}?"))[0] == 404
    status, text = fetch(live(url), sound_record(0.1))
    assert status == 200 and '"name":"ben"' in text and "ana" not in text
    daemon.osc.wait("/ben/mic/state", bool)
    assert set(daemon.osc.history["/ana/mic/state"]) == {OFF}
    secrets = list((tmp_path / "breathd").glob("phone-*"))
    assert len(secrets) == 2 and all(stat.S_IMODE(path.stat().st_mode) == 0o600 for path in secrets)


def test_traffic_past_the_limits_is_refused_while_another_person_goes_on(own, start):
    daemon = start("run", config=DUET.replace('"ana"', '"ana"\nphone = "any"'))
    url = url_of(daemon, "ben")
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/ana/motion/state", bool)
    assert "out of date" in fetch(live(url), b"\x09\x00\x00")[1]
    assert "Too much arrived" in fetch(live(url), sound_record(1) * 4)[1]
    with ExitStack() as sockets:
        with pytest.raises(InvalidStatus, match="429"):
            for _ in range(50):
                last = sockets.enter_context(web_socket(url))
        with pytest.raises(ConnectionClosed):
            last.send(bytes(200_000))
            last.recv(PATIENCE_S)
    daemon.osc.wait("/ana/breath/bpm", lambda bpm: abs(bpm - 20) < 1)
    assert {"malformed", "phone_too_fast", "too_many_web_sockets"} <= daemon.status()["refused"].keys()


def test_the_allowed_addresses_hold_for_the_page(start):
    daemon = start("run", config='[phone]\nallow = ["127.0.0.2"]')
    with pytest.raises(OSError):
        fetch(url_of(daemon))
