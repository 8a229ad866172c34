"""Real btleplug against a fake BlueZ on a private bus."""

import os
import signal

import pytest
from devices import Strap
from harness import LIVE, LOST, SEARCHING, breathd, wait_until

START, STOP = "request 0202", "request 0302"


def test_rate_intervals_and_battery_arrive_as_osc(own, start):
    strap = own(Strap("--bpm", "60"))
    daemon = start("run", "--heart", "fake", env=strap.env)
    daemon.osc.wait("/heart/bpm", lambda bpm: abs(bpm - 60) < 1)
    daemon.osc.wait("/heart/rr_ms", 1000)
    daemon.osc.wait("/heart/battery", pytest.approx(0.87))
    daemon.osc.wait_steps("/heart/beats", 3)
    assert daemon.status()["people"][0]["sources"]["heart"]["device"] == "Fake Strap"
    assert '"Fake Strap"' in breathd("devices", "--heart", env=strap.env).stdout


def test_a_strap_that_is_asked_for_by_name_leaves_whoever_had_the_nearest(own, start):
    strap, config = own(Strap()), '[[person]]\nname = "ana"\nstrap = "auto"\n[[person]]\nname = "ben"\n'
    daemon = start("run", config=config, env=strap.env)
    daemon.osc.wait("/ana/heart/bpm", bool)
    daemon.config_path.write_text(config + 'strap = "fake"')
    daemon.osc.wait("/ben/heart/bpm", bool)
    daemon.osc.wait("/ana/heart/state", LOST)


def test_another_name_is_left_alone(own, start):
    strap = own(Strap())
    daemon = start("run", "--heart", "Polar", env=strap.env)
    daemon.wait_log('no heart strap named "Polar"')
    assert daemon.osc["/heart/state"] == SEARCHING and "Connect" not in strap.trace()


@pytest.mark.parametrize(
    "toggle", [signal.SIGUSR1, signal.SIGUSR2, signal.SIGHUP], ids=["range", "stall", "bluez"]
)
def test_a_lost_strap_comes_back(own, start, toggle):
    strap = own(Strap())
    daemon = start("run", "--heart", "auto", env=strap.env)
    daemon.osc.wait("/heart/state", LIVE)
    strap.process.send_signal(toggle)
    daemon.osc.wait("/heart/state", LOST)
    daemon.osc.wait("/heart/bpm", 0)
    if toggle == signal.SIGUSR2:
        wait_until(lambda: strap.trace().count("Device1.Connect") > 1, "a silent link to be renewed")
    strap.process.send_signal(toggle)
    daemon.osc.wait("/heart/state", LIVE)
    assert len(daemon.logged_lines()) < 18, daemon.log()


def test_a_dead_bus_is_reached_again_without_leaking_files(own, start):
    strap = own(Strap())
    daemon = start("run", "--heart", "auto", env=strap.env)
    daemon.osc.wait("/heart/state", LIVE)
    files = len(os.listdir(f"/proc/{daemon.process.pid}/fd"))
    strap.stop()
    daemon.wait_log("Bluetooth is not available")
    strap.start("--drop-after", "1", "--interval", "0.2")
    wait_until(lambda: strap.trace().count("Device1.Connect") > 7, "more connections")
    assert len(os.listdir(f"/proc/{daemon.process.pid}/fd")) <= files + 3


def test_a_strap_that_drops_after_every_packet_gives_no_false_data(own, start):
    strap = own(Strap("--drop-after", "1", "--interval", "0.2"))
    daemon = start("run", "--heart", "auto", env=strap.env)
    wait_until(lambda: strap.trace().count("Device1.Connect") > 6, "more connections")
    rates = daemon.osc.history["/heart/bpm"]
    assert any(rates) and all(rate == 0 or abs(rate - 72) < 1 for rate in rates)
    assert daemon.osc["/heart/beats"] <= 72 / 60 * (daemon.osc["/breathd/heartbeat"] + 1)
    assert daemon.log().count("heart:") <= 7


@pytest.mark.parametrize(
    "fault",
    [
        ("--hang-once", "StartDiscovery"),
        ("--hang-once", "Connect"),
        ("--hang-once", "StartNotify"),
        ("--hang-once", "ReadValue"),
        ("--drop-in-discovery", "1"),
    ],
    ids="=".join,
)
def test_a_step_that_hangs_or_fails_is_tried_again(own, start, fault):
    daemon = start("run", "--heart", "auto", env=own(Strap(*fault)).env)
    daemon.osc.wait("/heart/state", LIVE)
    assert fault[1] == "ReadValue" or "got no answer" in daemon.log() or "failed" in daemon.log()


def test_a_polar_accelerometer_gives_breath_and_is_stopped_on_exit(own, start):
    strap = own(Strap("--polar", "--already-streaming", "--ignore-requests", "1"))
    daemon = start("run", "--heart", "auto", "--motion", "off", env=strap.env)
    daemon.osc.wait("/motion/breath_bpm", lambda bpm: abs(bpm - 20) < 1)
    assert daemon.stop() == 0
    steps = [line[:12] for line in strap.trace().splitlines() if line.startswith("request")]
    assert steps[-4:] == [START, STOP, START, STOP]
    assert strap.trace().rindex(STOP) < strap.trace().rindex("Device1.Disconnect")


def test_old_polar_firmware_still_gives_the_heart(own, start):
    daemon = start("run", "--heart", "auto", env=own(Strap("--name", "Polar H10 1234")).env)
    daemon.wait_log("may need newer firmware")
    daemon.osc.wait("/heart/state", LIVE)


@pytest.mark.parametrize("manner", ["refuses", "drops"])
def test_a_polar_that_wants_pairing_says_so_and_still_gives_the_heart(own, start, manner):
    strap = own(Strap("--polar", "--wants-pairing", manner))
    daemon = start("run", "--heart", "auto", env=strap.env)
    daemon.wait_log("it may want pairing")
    daemon.osc.wait_steps("/heart/beats", 15)
    assert daemon.osc["/heart/state"] == LIVE and strap.trace().count("Device1.Connect") <= 3


def test_a_polar_off_the_skin_has_its_stream_stopped_though_it_reports_no_contact(own, start):
    strap = own(Strap("--polar", "--off-skin-after", "3"))
    start("run", "--heart", "auto", env=strap.env)
    wait_until(lambda: STOP in strap.trace(), "the stream to be stopped")
    assert strap.trace().count(START) == strap.trace().count("Device1.Connect") == 1


@pytest.mark.parametrize(
    "quirk", [("--discovery-s", "13"), ("--dead-adapters", "4"), ("--unadvertised",)], ids="=".join
)
def test_the_first_attempt_succeeds(own, start, quirk):
    strap = own(Strap(*quirk))
    daemon = start("run", "--heart", "Fake", env=strap.env)
    daemon.osc.wait("/heart/state", LIVE)
    assert strap.trace().count("Device1.Connect") == 1 and "not available" not in daemon.log()


def test_bluetooth_that_is_switched_off_is_named(own, start):
    start("run", "--heart", "auto", env=own(Strap("--switched-off")).env).wait_log("it is switched off")


@pytest.mark.parametrize("wanted", ["Fake", "auto"])
def test_a_strap_is_taken_back_under_a_new_address(own, start, wanted):
    strap = own(Strap("--new-address"))
    daemon = start("run", "--heart", wanted, env=strap.env)
    for state in (LIVE, LOST):
        daemon.osc.wait("/heart/state", state)
        strap.process.send_signal(signal.SIGUSR1)
    back_s = daemon.osc["/breathd/heartbeat"]
    daemon.osc.wait("/heart/state", LIVE)
    assert "00_02" in strap.trace() and daemon.osc["/breathd/heartbeat"] < back_s + 50
