"""A class: guests' phones and the teacher's monitor in headless Chromium, against the real daemon."""

import csv
import io
import json
import re
import struct

import pytest
from browser_phone import COUNT_TONES, BrowserPhone
from devices import chest, page_record
from harness import LIVE, OFF, PATIENCE_S, free_port, wait_until
from playwright.sync_api import expect
from test_phone_page import fetch, live, web_socket

MARKUP = '=<img src=x onerror=a()>,"Zoë" 美咲'


def guests_entry(daemon):
    return next(one for one in daemon.ready().get("/api/phones") if one.get("guests"))


def code_of(daemon):
    return guests_entry(daemon)["invitations"][0]["url"]


@pytest.fixture
def join(own, browser):
    def join(url, seat=None, name=None):
        phone = own(BrowserPhone(browser)).open(url)
        if seat:
            expect(phone.page.locator("#name")).to_have_text(seat)
        if name:
            phone.page.get_by_label("Your name").fill(name)
        return phone

    return join


def open_monitor(page, daemon):
    page.goto(f"http://127.0.0.1:{daemon.ready().monitor_port}/")
    expect(page.locator("#class")).to_be_visible()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_one_code_fills_the_room_and_a_freed_seat_goes_to_whoever_waits(start, join, page):
    daemon = start("run", "--guests", 2)
    url = code_of(daemon)
    open_monitor(page, daemon)
    expect(page.locator("#empty-room")).to_be_visible()
    first, second, third = join(url, "guest1", MARKUP), join(url, "guest2", "Ben"), join(url)
    expect(third.page.locator("#cue")).to_have_text("The room is full")
    daemon.osc.wait("/guest1/name", MARKUP)
    expect(page.locator("#tiles bdi")).to_have_text([MARKUP, "Ben"])
    expect(page.locator("img")).to_have_count(0)

    second.tap("Start")
    second.breathe(lambda: daemon.osc["/guest2/motion/state"] == LIVE, "the second guest's breath")
    assert daemon.osc["/guest1/motion/state"] == OFF
    first.tap("Leave the class")
    expect(third.page.locator("#name")).to_have_text("guest1")
    daemon.osc.wait("/guest1/name", "")

    page.get_by_role("button", name="Remove Ben").dblclick()
    expect(second.page.locator("#cue")).to_contain_text("taken out")
    expect(page.locator("#tiles .trouble").nth(1)).to_have_text("free seat")
    assert guests_entry(daemon)["seated"] == ["guest1"]
    press(page, "Undo")
    expect(second.page.locator("#name")).to_have_text("guest2")
    press(page, "Remove Ben")
    expect(second.page.locator("#cue")).to_contain_text("taken out")
    daemon.osc.wait("/guest2/motion/state", OFF)
    second.page.reload()
    expect(second.page.locator("#cue")).to_contain_text("taken out")
    press(page, "Show the code")
    press(page, "Withdraw this code")
    wait_until(lambda: code_of(daemon) != url, "a new code")
    expect(join(url).page.locator("#cue")).to_have_text("Scan the code")
    third.page.reload()
    expect(third.page.locator("#name")).to_have_text("guest1")
    join(code_of(daemon), "guest2")


def test_a_phone_gets_its_seat_and_name_back_after_a_reload_and_a_restart(start, join):
    daemon = start("run", "--guests", 3)
    first, second = join(code_of(daemon), "guest1"), join(code_of(daemon), "guest2", "Даша")
    daemon.osc.wait("/guest2/name", "Даша")
    first.tap("Leave the class")
    wait_until(lambda: guests_entry(daemon)["seated"] == ["guest2"], "the first seat to be free")
    second.page.reload()
    expect(second.page.locator("#name")).to_have_text("guest2")
    daemon.osc.wait_steps()
    assert daemon.stop() == 0
    again = start("run", "--guests", 3, "--motion", f"127.0.0.1:{daemon.phone_port}")
    again.osc.wait("/guest2/name", "Даша")


def test_a_second_daemon_and_a_failed_write_lose_no_seat(start, tmp_path):
    daemon = start("run", "--guests", 3)
    url, port = live(code_of(daemon)), ["--motion", f"127.0.0.1:{daemon.phone_port}"]
    file = tmp_path / f"breathd/guests-{daemon.phone_port}.json"
    wait_until(file.exists, "the guests' file")
    file.unlink()
    file.mkdir()

    def seat_of(number):
        return json.loads(fetch(f"{url}&visit={number}", b"")[1])["name"]

    seats = [seat_of(number) for number in (1, 2, 3)]
    daemon.wait_log("cannot write")
    file.rmdir()
    wait_until(file.exists, "another try")
    second = start("run", "--guests", 1, *port)
    second.wait_log("has that port")
    assert second.stop() == daemon.stop() == 0
    again = start("run", "--guests", 3, *port)
    again.phone_port = daemon.phone_port
    again.ready().get("/api/status")
    assert [seat_of(number) for number in (3, 2, 1)] == seats[::-1]


def test_a_damaged_file_of_guests_is_named(start, tmp_path):
    port = free_port()
    (tmp_path / "breathd").mkdir(exist_ok=True)
    (tmp_path / f"breathd/guests-{port}.json").write_text("{")
    start("run", "--guests", 3, "--motion", f"127.0.0.1:{port}").wait_log("code is a new one")


def test_a_guest_reaches_only_their_seat_and_more_seats_cut_nobody_off(start):
    config = '[[person]]\nname = "ana"\n[phone]\nguests = '
    daemon = start("run", config=config + "1")
    own_url = next(one for one in daemon.ready().get("/api/phones") if one["name"] == "ana")["invitations"][
        0
    ]["url"]
    with web_socket(code_of(daemon) + "&visit=1&name=ana") as guest, web_socket(own_url + "&visit=2") as ana:

        def exchange(socket, body=b""):
            socket.send(body)
            return socket.recv(PATIENCE_S)

        exchange(ana, page_record(5, b"Eve"))
        exchange(guest, page_record(1, struct.pack("<d3f", 1, *chest(1, 15))))
        daemon.osc.wait("/guest1/motion/state", bool)
        daemon.config_path.write_text(config + "2")
        wait_until(
            lambda: exchange(guest) and exchange(ana) and daemon.osc["/guest2/name"] == "", "the new seat"
        )
        assert (
            '"guest1"' in exchange(guest) and '"guest2"' in fetch(live(code_of(daemon)) + "&visit=3", b"")[1]
        )
    assert daemon.osc["/ana/name"] == "ana" and daemon.osc["/ana/motion/state"] == OFF


def test_the_teacher_paces_marks_and_reads_the_report(start, page, tmp_path):
    daemon = start("demo", "--guests", 3, config='[record]\ndir = "takes"')
    page.add_init_script(COUNT_TONES)
    open_monitor(page, daemon)
    expect(page.locator("#tiles .rate")).to_have_text([re.compile(r"\d+\.\d")] * 3)
    press(page, "Record")
    expect(page.get_by_role("button", name="Mark", exact=True)).to_be_enabled()
    page.fill("#class-marker", MARKUP)
    page.press("#class-marker", "Enter")
    page.select_option("#class-technique", "energy")
    page.fill("#minutes", "0.4")
    press(page, "Sound")
    press(page, "Start")
    press(page, "I am sitting or lying down")
    expect(page.locator("#class-pacer")).to_contain_text(re.compile(r"energy.*0:\d\d left"))
    before = daemon.osc["/guest3/pacer/bpm"]
    press(page, "Slower")
    daemon.osc.wait("/guest3/pacer/bpm", lambda bpm: 0 < bpm < before)
    expect(page.locator("#class-cue")).to_have_text("Breathe freely")
    assert page.evaluate("tones") > 2 and daemon.osc["/group/count"] == 3
    press(page, "Finish")
    expect(page.locator("#recording")).to_be_hidden()
    press(page, "Details")
    expect(page.locator("#record-note")).to_contain_text(f"Saved in {tmp_path / 'takes'}")

    with page.expect_download() as download:
        page.get_by_role("link", name="Table of breaths").click()
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert {row["name"] for row in rows} == {"Zoë", "Amara", "美咲"} and rows[-1]["marker"] == "'" + MARKUP
    page.goto(page.get_by_role("link", name="Report").evaluate("link => link.href"))
    expect(page.locator("h2 bdi")).to_have_text(["Zoë", "Amara", "美咲"])
    expect(page.locator("#p0 tbody th").nth(1)).to_have_text(MARKUP)
    expect(page.locator("#p0")).to_contain_text("Pacer: energy")
    expect(page.locator("img")).to_have_count(0)
