"""The phone's page, in headless Chromium with emulated sensors and fake sound, against the real daemon."""

import io
import stat
import struct
import urllib.error
import urllib.request
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from browser_phone import BrowserPhone
from devices import Phone, breath_sound
from harness import LIVE, OFF, PATIENCE_S, ROOT, TRUSTING, breathd, free_port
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
    assert url_of(daemon) in daemon.log()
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
