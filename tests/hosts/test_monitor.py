"""The monitor's page, in headless Chromium against the real daemon."""

import json
import re
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect
from rig import PATIENCE_S, ROOT, http, wait_for

PAGE = ROOT / "src/monitor/page"


def visit(page, daemon, fragment=""):
    page.goto(f"{daemon.url}/{fragment}")
    expect(page.locator("#link")).to_have_text("live")
    expect(page.locator(".sources li")).to_have_count(5)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def wait_for_movement(canvas):
    seen = set()
    wait_for(lambda: seen.add(canvas.evaluate("canvas => canvas.toDataURL()")) or len(seen) > 2, "movement")


def test_every_address_is_in_the_tables(signals, controls):
    source = "".join(path.read_text() for path in PAGE.iterdir())
    quoted = set(re.findall(r'"(/(?!api/|sketch/)[a-z_/]+)"', source))
    assert {"/breath/wave", *controls} <= quoted <= {*signals, *controls}


@pytest.mark.parametrize("header", [{"Host": "example.com"}, {"Origin": "http://example.com"}])
@pytest.mark.parametrize("path", ["/", "/api/status", "/api/live", "/api/control"])
def test_a_foreign_host_or_origin_is_refused(demo, path, header):
    body = json.dumps({"address": "/pacer/stop", "value": None}).encode() if path == "/api/control" else None
    request = urllib.request.Request(demo.url + path, body, {"Content-Type": "application/json", **header})
    with pytest.raises(urllib.error.HTTPError, match="403"):
        http.open(request, timeout=PATIENCE_S)


def test_the_microphone_is_taught_by_one_breath_out_and_in(page, duet):
    visit(page, duet)
    press(page, "Teach")
    for cue in ("Breathe in, and hold", "Now breathe out", "Now breathe in", "In and out are set"):
        expect(page.locator("#teaching")).to_contain_text(cue)
    chances = [duet.value("/breath/direction_confidence", name) for name in ("ana", "ben")]
    assert chances[0] == 1 > chances[1]


def test_the_page_moves_with_the_breath(page, demo):
    visit(page, demo)
    expect(page.locator("#demo")).to_be_visible()
    expect(page.locator("#phase")).to_have_text(re.compile("Inhale|Exhale"))
    expect(page.locator("#breath [data-show='/breath/bpm']")).to_have_text(re.compile(r"\d+\.\d"))
    for plot in ("wave", "rate", "heart"):
        wait_for_movement(page.locator(f"#{plot}-plot"))
    expect(page.locator("#emotion")).to_contain_text("not a reading of feelings")
    expect(page.locator("#group")).to_be_hidden()


def test_people_are_shown_copied_and_controlled_by_name(page, duet, signals):
    visit(page, duet)
    expect(page.locator("#group")).to_be_visible()
    expect(page.locator("#addresses button:visible")).to_have_count(len(signals))
    press(page, "ben")
    page.fill("#filter", "/wave")
    listed = ["/ben/breath/wave", "/ben/pacer/wave", "/ben/motion/wave", "/group/wave"]
    expect(page.locator("#addresses code:visible")).to_have_text(listed)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_have_text("Copied /ben/breath/wave")
    assert page.evaluate("navigator.clipboard.readText()") == "/ben/breath/wave"

    page.select_option("#technique", "box")
    press(page, "Start")
    expect(page.locator("#pacer-state")).to_contain_text("box")
    assert duet.value("/pacer/name", "ana") == "off"
    page.check("#everybody")
    press(page, "Start")
    duet.wait_for("/pacer/name", "box", "ana")


def test_buttons_are_obeyed_and_a_refusal_is_explained(page, duet):
    visit(page, duet)
    page.fill("#pace", "3.75")
    for name in ("Sync", "Flip", "Calibrate", "Reset", "My pace", "Start", "Set rate", "Glide to it", "Stop"):
        with page.expect_response("**/api/control") as answer:
            press(page, name)
        assert answer.value.status == 204, name
    press(page, "Record")
    expect(page.locator("#recording")).to_be_visible()
    press(page, "Finish")
    expect(page.locator("#recording")).to_be_hidden()

    press(page, "Set rate")
    expect(page.locator("#toast.failed")).to_contain_text("the pacer is not running")
    page.locator("#technique").evaluate("menu => menu.add(new Option('gone', 'gone', true, true))")
    with page.expect_response("**/api/control") as answer:
        press(page, "Start")
    assert answer.value.status == 400
    expect(page.locator("#toast.failed")).to_have_text(answer.value.text())


def test_the_coaching_view_guides_and_sails_by_keyboard(page, duet):
    visit(page, duet, "#person=ben")
    page.get_by_role("button", name="Coaching view").press("Enter")
    expect(page.locator("#cue")).to_have_text("Breathe freely")
    expect(page.locator("#coach-technique")).to_be_focused()
    page.select_option("#coach-technique", "energy")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="I am sitting or lying down")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#cue")).to_contain_text("Breathe in")
    expect(page.locator("#circle .ring")).to_be_visible()
    wait_for_movement(page.locator("#sea"))
    assert duet.value("/pacer/name", "ben") == "energy"
    page.goto(f"{duet.url}/#person=eve")
    expect(page.locator("#stranger")).to_have_text('Nobody is called "eve", so this page shows ana.')
    page.goto(f"{duet.url}/#person=ben&coach")
    expect(page.locator("#coach .tempo output")).to_have_text(re.compile(r"\d"))
    duet.stop()
    expect(page.locator("#cue")).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator("#open-coach")).to_be_focused()


def test_the_page_says_when_the_daemon_is_gone_and_comes_back_by_itself(page, duet):
    visit(page, duet)
    duet.stop()
    expect(page.get_by_role("alert")).to_contain_text("breathd is not answering")
    duet.start()
    expect(page.locator("#gone")).to_be_hidden()
    wait_for_movement(page.locator("#wave-plot"))


def test_outside_text_stays_text_and_fits_a_phone(page, demo):
    markup = "<img src=x><b>" + "W" * 120
    status = demo.status()
    status["people"][0]["sources"]["mic"] = {"state": "lost", "device": markup, "advice": markup}
    status["recording"] = {"active": True, "path": markup, "problem": markup}
    status["targets"][0]["problem"] = status["config_problem"] = markup
    status["refused"] = {markup: 2}
    status["problems"] = {"control": markup}
    status["phone"] = {"port": 7420, "addresses": ["192.168.1.5"]}
    page.route("**/api/status", lambda route: route.fulfill(json=status))
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, demo)
    expect(page.locator("#addresses button").first).to_be_visible()
    assert page.inner_text("body").count(markup) == 8
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#phone")).to_contain_text(re.compile(r"UDP.*192\.168\.1\.5.*7420", re.DOTALL))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_replay_is_called_one_and_so_is_its_end(page, start, tmp_path):
    (tmp_path / "rr.csv").write_text("rr\n" + "800\n" * 200)
    daemon = start("replay", tmp_path / "rr.csv").ready()
    page.goto(f"http://127.0.0.1:{daemon.monitor_port}/")
    expect(page.locator("#link")).to_have_text("replay")
    expect(page.locator("#sources li")).to_have_count(1)
    expect(page.locator("#emotion")).to_be_hidden()
    daemon.stop()
    expect(page.locator("#replay-end")).to_be_visible()


def test_the_button_installs_the_patches_and_says_where(page, duet):
    visit(page, duet)
    press(page, "Install the patches")
    expect(page.locator("#installed")).to_contain_text(str(duet.folder / ".local/lib/pd/extra/breathd"))
    assert (duet.folder / ".local/lib/pd/extra/breathd/breathd.pd").exists()
