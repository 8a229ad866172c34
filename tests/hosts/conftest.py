import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from rig import PATIENCE_S, Demo, table

QUIET = "gpu quic background-networking component-update sync"
expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="session")
def launch():
    """Starts headless Chromium with the given flags."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert chromium, "these tests need chromium on PATH"
    quiet = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET.split())]
    with sync_playwright() as playwright:
        yield lambda *flags: playwright.chromium.launch(executable_path=chromium, args=[*quiet, *flags])


@pytest.fixture(scope="session")
def browser(launch):
    return launch()


@pytest.fixture(scope="session")
def signals():
    return table()


@pytest.fixture(scope="session")
def controls():
    return table("--controls")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """One unnamed person, shared so that the detectors have to find the breath only once."""
    daemon = Demo(tmp_path_factory.mktemp("demo")).start()
    yield daemon
    daemon.stop()


@pytest.fixture
def duet(tmp_path):
    """Ana and Ben, in a daemon that the test may stop and start."""
    daemon = Demo(tmp_path, "ana", "ben").start()
    yield daemon
    daemon.stop()


@pytest.fixture
def page(browser):
    """A tab that must end with no script error, no breach of the content policy and no outside request."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    context.set_default_timeout(PATIENCE_S * 1000)
    page = context.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on(
        "request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(sent.url)
    )
    yield page
    context.close()
    assert faults == []
