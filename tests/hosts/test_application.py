"""breathd as somebody without a terminal meets it: no arguments, an empty home, and a browser."""

import json
import math
import os
import re
import socket
import subprocess
import threading
import time
import urllib.request
from contextlib import contextmanager

import pytest
from harness import BINARY, PATIENCE_S, SEALED, free_port, message, wait_until
from playwright.sync_api import expect
from rig import http


class Desktop:
    """A home folder whose browser and service manager only note what they are asked."""

    def __init__(self, folder):
        self.home, self.tools, self.started = folder / "home", folder / "tools", []
        self.config = self.home / ".config/breathd/breathd.toml"
        self.home.mkdir()
        self.tools.mkdir()
        for name in ("browser", "systemctl"):
            (self.tools / name).write_text('#!/bin/sh\necho "$@" >>"$0.log"\n')
            (self.tools / name).chmod(0o755)

    def open(self, program=BINARY):
        own = {"HOME": str(self.home), "XDG_CONFIG_HOME": "", "BROWSER": str(self.tools / "browser")}
        env = os.environ | SEALED | own | {"PATH": f"{self.tools}:{os.environ['PATH']}"}
        self.started.append(subprocess.Popen([program], env=env, cwd=self.home))
        return self.started[-1]

    def asked(self, tool, count):
        log = self.tools / f"{tool}.log"
        wait_until(lambda: log.exists() and log.read_text().count("\n") >= count, f"{count} calls of {tool}")
        return log.read_text().splitlines()

    def use_own_ports(self, port):
        self.config.parent.mkdir(parents=True, exist_ok=True)
        others = "osc.target = []\ncontrol.listen = 'off'\nphone.listen = 'off'\n"
        self.config.write_text(f"{others}monitor.listen = '127.0.0.1:{port}'\n")


@pytest.fixture
def desktop(tmp_path):
    yield (desktop := Desktop(tmp_path))
    for process in desktop.started:
        process.kill()
        process.wait()


@contextmanager
def belt(port):
    """Breathes 15 times a minute for five minutes at most."""
    done = threading.Event()

    def send():
        began = time.monotonic()
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not done.wait(0.04) and (t_s := time.monotonic() - began) < 300:
                sender.sendto(message("/belt", 500 + 40 * math.sin(t_s * math.pi / 2)), ("127.0.0.1", port))

    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def press(page, name):
    page.get_by_role("button", name=re.compile(f"^{name}")).first.click()


def post(url, body):
    return http.open(urllib.request.Request(url, json.dumps(body).encode()), timeout=PATIENCE_S).status


def test_from_an_empty_home_to_a_routines_report(desktop, page):
    # With no config, these are the ports. Another breathd there would be steered and quit by this test.
    with socket.create_server(("127.0.0.1", 7480)), socket.create_server(("127.0.0.1", 7420)):
        pass
    daemon = desktop.open()
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(desktop.asked("browser", 1)[0])
    expect(page.locator(".card:visible")).to_have_count(0)
    press(page, "A belt")
    expect(page.locator("#phone-port")).to_be_visible()
    with belt(int(page.locator("#phone-port").text_content())):
        expect(page.locator("#start-found")).to_have_text("That is your breath.")
        press(page, "Next")
        press(page, "Cues, lights")
        page.select_option("#preset", "qlab")
        page.click("#add-preset")
        expect(page.locator("#targets h3")).to_contain_text(["7400", "7401", "7402", "53000"])
        press(page, "Nowhere")
        expect(page.locator("#start")).to_be_hidden()

        press(page, "New")
        page.fill("#editor-name", "My Mörning")
        for _ in range(2):
            press(page, "Add a step")
        steps = [("free", "14", "seconds"), ("fast", "0", "breaths"), ("rest", None, "until the next breath")]
        for row, (technique, length, unit) in zip(page.locator("#editor-steps li").all(), steps, strict=True):
            row.get_by_label("What to do").select_option(technique)
            row.get_by_label("Unit of the length").select_option(unit)
            if length:
                row.get_by_label("Length", exact=True).fill(length)
        press(page, "Save")
        expect(page.locator("#editor-problem")).to_contain_text("number 2: give it either breaths, from 1")
        page.get_by_label("Length", exact=True).nth(1).fill("4")
        press(page, "Save")
        expect(page.locator("#routine")).to_have_value("my-morning")
        page.reload()
        expect(page.locator("#routine-steps li")).to_contain_text(["14 s", "4 breaths", "until the next"])

        expect(page.locator("#trusted")).to_have_text("trusted")
        press(page, "Begin")
        expect(page.locator("#caution")).to_contain_text(re.compile("lie down.*water.*driving.*dizzy"))
        press(page, "I am sitting")
        expect(page.locator("#cue")).to_have_text("Hold, lungs empty")
        expect(page.locator("#hint")).to_contain_text("step 3 of 3")
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Read how it went").click()
    titles = ["Step 1: free breathing", "Step 2: fast", "Step 3: hold with empty lungs"]
    expect(opened.value.locator("tbody th bdi")).to_have_text(titles)
    rate = opened.value.locator("tr", has_text=titles[0]).locator("td").nth(1).text_content()
    assert float(rate) == pytest.approx(15, abs=1)
    (events,) = desktop.home.glob("breathd-recordings/*/events.jsonl")
    assert re.findall(r'"mark":"(.*?)"', events.read_text()) == titles

    press(page, "Start")
    expect(page.locator("#hint")).to_contain_text("step 1 of 3")
    press(page, "Close")
    expect(page.locator("#recording")).to_be_visible()
    press(page, "End")
    with page.expect_popup() as opened:
        press(page, "Progress")
    expect(opened.value.locator("body")).to_contain_text("2 recordings")

    press(page, "Quit")
    assert daemon.wait(PATIENCE_S) == 0
    expect(page.locator("#has-quit")).to_be_visible()
    desktop.open()
    assert desktop.asked("browser", 2)[1] == "http://127.0.0.1:7480/"
    expect(page.locator("#gone")).to_be_hidden()


def test_opened_twice_at_once_it_runs_once_and_its_switch_starts_it_at_login(desktop, page):
    desktop.use_own_ports(port := free_port())
    both = [desktop.open(), desktop.open()]
    assert desktop.asked("browser", 2) == [f"http://127.0.0.1:{port}/"] * 2
    wait_until(lambda: {process.poll() for process in both} == {0, None}, "one of them to end")

    page.goto(f"http://127.0.0.1:{port}/")
    page.check("#login")
    assert desktop.asked("systemctl", 2) == ["--user daemon-reload", "--user enable breathd.service"]
    unit = desktop.home / ".config/systemd/user/breathd.service"
    assert f'ExecStart="{BINARY}" "run"\n' in unit.read_text() and "Restart=on-failure" in unit.read_text()
    page.reload()
    expect(page.locator("#login")).to_be_checked()
    page.uncheck("#login")
    assert desktop.asked("systemctl", 4)[2] == "--user disable breathd.service" and not unit.exists()

    (desktop.tools / "systemctl").write_text("#!/bin/sh\necho No bus\nexit 1\n")
    page.click("#login")
    expect(page.locator("#toast")).to_contain_text("No bus")
    expect(page.locator("#login")).not_to_be_checked()


def test_a_failure_at_the_start_is_shown_in_the_browser(desktop, page):
    with socket.create_server(("127.0.0.1", 0)) as other:
        desktop.use_own_ports(other.getsockname()[1])
        desktop.open()
        page.goto(desktop.asked("browser", 1)[0])
    expect(page.get_by_role("alert")).to_contain_text("is taken")

    desktop.use_own_ports(free_port())
    desktop.config.write_text(desktop.config.read_text() + "acoustic.model = '<b>.model'\n")
    failing = desktop.open()
    page.goto(desktop.asked("browser", 2)[1])
    expect(page.get_by_role("alert")).to_contain_text("<b>.model")
    assert failing.wait(PATIENCE_S) == 1


def test_an_application_for_macos_ends_at_once_so_that_it_can_be_opened_again(desktop, tmp_path):
    desktop.use_own_ports(port := free_port())
    (program := tmp_path / "breathd.app/Contents/MacOS/breathd").parent.mkdir(parents=True)
    subprocess.run(["cp", BINARY, program], check=True)
    try:
        for count in (1, 2):
            assert desktop.open(program).wait(PATIENCE_S) == 0
            assert desktop.asked("browser", count) == [f"http://127.0.0.1:{port}/"] * count
    finally:
        assert post(f"http://127.0.0.1:{port}/api/quit", {}) == 204


@pytest.mark.parametrize("path", ["quit", "login"])
def test_another_computer_can_neither_quit_nor_set_the_login(demo, path):
    """To the daemon, a request from another loopback address is one from elsewhere."""
    body = b'{"starts_at_login": true}'
    head = f"POST /api/{path} HTTP/1.0\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", demo.monitor_port), PATIENCE_S, ("127.0.0.2", 0)) as link:
        link.sendall(head.encode() + body)
        assert b" 403 " in link.makefile("rb").readline()
