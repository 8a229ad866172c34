"""The example for browsers, as the monitor serves it and as `breathd patches` writes it."""

import functools
import http.server
import threading

import pytest
from harness import breathd
from playwright.sync_api import expect
from rig import Demo, wait_for

# Listens to all that the page plays.
TAP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (to, ...rest) {
  if (to instanceof AudioDestinationNode) connect.call(this, (window.tap = new AnalyserNode(this.context)));
  return connect.call(this, to, ...rest);
};
"""
LOUDNESS = """() => {
  const samples = new Float32Array(2048);
  window.tap.getFloatTimeDomainData(samples);
  return Math.max(...samples);
}"""
LIGHT = """() => {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((alpha, index) => index % 4 === 3 && alpha > 40).length / (data.length / 4);
}"""


@pytest.fixture
def site(tmp_path):
    """The origin of a web server that holds the written sketch."""
    assert breathd("patches", tmp_path / "patches").returncode == 0
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "patches/browser")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def expect_a_breath_in_light_and_sound(page):
    expect(page.locator("#words")).to_have_text("")
    page.get_by_role("button", name="Turn the sound on").click()
    seen = []

    def has_swelled():
        seen.append((page.evaluate(LIGHT), page.evaluate(LOUDNESS)))
        lights, sounds = zip(*seen[len(seen) // 4 :], strict=True)
        return max(lights) > 1.5 * min(lights) > 0 and max(sounds) > max(0.03, 2 * min(sounds))

    wait_for(has_swelled, "the light and the sound to swell")
    assert max(loudness for _, loudness in seen) < 0.7


def test_the_monitor_links_to_a_sketch_that_paints_and_plays(page, demo):
    page.set_viewport_size({"width": 480, "height": 360})
    page.add_init_script(TAP)
    page.goto(demo.url)
    page.goto(demo.url + page.get_by_role("link", name="See and hear it").get_attribute("href"))
    expect_a_breath_in_light_and_sound(page)


def test_from_another_origin_it_says_what_to_add_and_then_runs(page, site, tmp_path):
    daemon = Demo(tmp_path, "ana", "ben").start()
    try:
        page.set_viewport_size({"width": 480, "height": 360})
        page.add_init_script(TAP)
        page.goto(f"{site}/?daemon=127.0.0.1:{daemon.monitor_port}")
        expect(page.locator("#words")).to_contain_text(f'add "{site}" to origins under [monitor]')
        wait_for(
            lambda: site in daemon.status()["problems"].get("browser", ""), "the monitor to name the page"
        )
        daemon.config.write_text(f'{daemon.config.read_text()}[monitor]\norigins = ["{site}"]')
        expect_a_breath_in_light_and_sound(page)
    finally:
        daemon.stop()


def test_the_monitor_shows_what_a_target_last_got(page, demo):
    page.goto(demo.url)
    expect(page.locator("#targets")).to_contain_text(f"127.0.0.1:{demo.osc_port}gets every address")
