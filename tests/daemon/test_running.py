"""Output, control, reload and shutdown."""

import fcntl
import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from devices import Phone
from harness import BINARY, LIVE, PATIENCE_S, ROOT, SEALED, Receiver, breathd, free_port, home_in, wait_until

SIGNALS = json.loads(breathd("signals", "--json").stdout)
TARGET = '[[osc.target]]\naddress = "RECEIVER"\n'


def test_the_demo_sends_every_address_in_range_from_three_live_sources(start):
    daemon = start("demo")
    for source in ("mic", "motion", "heart"):
        daemon.osc.wait(f"/{source}/state", LIVE)
        daemon.osc.wait(f"/{source}/breath_bpm", lambda bpm: abs(bpm - 12) < 1.5)
    alone = [s for s in SIGNALS if not s["address"].startswith(("/group", "/name"))]
    assert set(daemon.osc.history) == {s["address"] for s in alone}
    for spec in alone:
        values = list(daemon.osc.history[spec["address"]])
        assert len(values) >= 3, "unchanged values are repeated"
        assert {type(value) for value in values} == {{"float": float, "name": str}.get(spec["kind"], int)}
        assert spec["kind"] == "name" or spec["min"] <= min(values) <= max(values) <= spec["max"]
        assert spec["kind"] != "counter" or values == sorted(values)


@pytest.mark.parametrize("request_", [signal.SIGTERM, signal.SIGINT])
def test_the_last_frame_lowers_every_flag_and_leaves_the_counters(start, request_):
    daemon = start("demo")
    daemon.osc.wait("/breath/calm", 1)
    daemon.process.send_signal(request_)
    assert daemon.process.wait(60) == 0
    daemon.osc.close()
    assert not [s for s in SIGNALS if s["kind"] in ("int", "float") and daemon.osc[s["address"]]]
    assert daemon.osc["/breath/inhales"] > 0


def test_a_receiver_may_come_late_and_restart_and_a_bad_name_harms_no_other(own, start):
    port, steady = free_port(), own(Receiver())
    # The overlong label fails in the resolver itself, so no query leaves this machine.
    targets = [f"localhost:{port}", steady.address, "x" * 70 + ".invalid:7400"]
    daemon = start("demo", *[part for target in targets for part in ("--osc", target)])
    daemon.wait_log("no computer has this name")
    for _ in range(2):
        late = own(Receiver(port))
        late.wait_steps()
        late.close()
        steady.wait_steps()
    assert daemon.log().count("no computer has this name") == 1


@pytest.mark.parametrize("flag", ["--motion", "--control", "--monitor"])
def test_a_taken_port_is_named_and_had_once_it_is_free(own, start, flag):
    port = free_port()
    holder = own(socket.socket(type=socket.SOCK_STREAM if flag == "--monitor" else socket.SOCK_DGRAM))
    holder.bind(("127.0.0.1", port))
    daemon = start("run", flag, f"127.0.0.1:{port}")
    daemon.wait_log(f"choose another with {flag}")
    daemon.osc.wait_steps()
    holder.close()
    if flag == "--motion":
        own(Phone(port))
        daemon.osc.wait("/motion/state", LIVE)
    else:
        daemon.wait_log("fine again")


def test_a_second_daemon_is_refused_only_if_it_would_send_to_the_same_patch(start):
    first = start("demo").ready()
    monitor = ["--monitor", f"127.0.0.1:{first.monitor_port}"]
    twin = start("demo", *monitor, "--osc", first.osc.address)
    assert twin.process.wait(60) == 1 and "running already" in twin.log()
    start("demo", *monitor).osc.wait_steps()


def test_the_pacer_is_steered_over_osc_for_one_person(start):
    daemon = start("demo", config='[[person]]\nname = "ana"\n[[person]]\nname = "ben"').ready()
    daemon.control("/ana/pacer/start", "energy")
    daemon.osc.wait("/ana/pacer/name", "energy")
    daemon.control("/ana/pacer/bpm", 15)
    daemon.osc.wait("/ana/pacer/bpm", pytest.approx(15, abs=0.01))
    daemon.osc.wait("/ana/pacer/match", lambda match: match > 0.6)
    daemon.osc.wait("/ana/game/distance", lambda metres: metres > 0)
    assert set(daemon.osc.history["/ben/pacer/name"]) == {"off"}
    daemon.control("/pacer/start", "boxx")
    daemon.wait_log("coherence")
    daemon.control("/pacer/stop")
    daemon.osc.wait("/ana/pacer/state", 0)


def test_a_saved_config_reloads_without_a_gap_and_a_bad_one_changes_nothing(own, start):
    daemon, second = start(config=TARGET, targets=False).ready(), own(Receiver())
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/breath/bpm", lambda bpm: bpm > 0)
    since = {address: len(values) for address, values in list(daemon.osc.history.items())}
    good = daemon.config_path.read_text()
    daemon.config_path.write_text(good + "[osc]\nhs = 30\n")
    daemon.wait_log("line 4: unknown key `hs`; did you mean `hz`?")
    daemon.config_path.write_text(good + TARGET.replace("RECEIVER", second.address))
    second.wait_steps()
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: daemon.log().count("config reloaded") == 2, daemon.log)
    daemon.osc.wait_steps()
    assert min(daemon.osc.history["/breath/bpm"][since["/breath/bpm"] :]) > 0
    assert daemon.osc.history["/breath/inhales"] == sorted(daemon.osc.history["/breath/inhales"])
    assert daemon.status()["config_problem"] is None


def test_someone_removed_from_the_config_is_not_left_frozen(start):
    daemon = start("demo", config='[[person]]\nname = "ana"\n[[person]]\nname = "ben"')
    daemon.osc.wait("/ana/mic/state", LIVE)
    daemon.config_path.write_text('[[person]]\nname = "ben"')
    daemon.osc.wait("/ana/mic/state", 0)
    daemon.osc.wait_steps("/ben/breath/inhales")


def test_it_carries_on_after_a_sleep(own, start):
    daemon = start().ready()
    own(Phone(daemon.phone_port))
    daemon.osc.wait("/breath/bpm", lambda bpm: bpm > 0)
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(8)
    daemon.process.send_signal(signal.SIGCONT)
    daemon.osc.wait_steps("/breath/inhales", 4)
    daemon.osc.wait("/breath/bpm", lambda bpm: abs(bpm - 20) < 1)


def test_a_step_of_the_wall_clock_changes_no_signal(start, tmp_path):
    offset = tmp_path / "offset"
    offset.write_text("+0\n")
    faked = {
        "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    daemon = start("demo", config="", env=faked)
    daemon.osc.wait("/breath/bpm", lambda bpm: bpm > 0)
    offset.write_text("-3y\n")
    daemon.osc.wait_steps("/breath/inhales")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_log("config reloaded")
    assert daemon.log().splitlines()[-1].startswith(str(time.gmtime().tm_year - 3))
    assert daemon.osc["/breathd/heartbeat"] < 600 and abs(daemon.osc["/breath/bpm"] - 12) < 2


def test_systemd_hears_ready_and_the_watchdog(own, start, tmp_path):
    systemd = own(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(tmp_path / "n"))
    systemd.settimeout(60)
    start(env={"NOTIFY_SOCKET": str(tmp_path / "n")})
    assert [systemd.recv(99).strip() for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]


def preset(name, address):
    text = (ROOT / "config" / name).read_text()
    assert address in text
    return text.replace(address, "RECEIVER")


def test_the_max_bridge_preset_passes_every_sample_on_as_bare_messages(own, start):
    daemon = start(config=preset("breathing-through-max.toml", "127.0.0.1:6001"), targets=False).ready()
    sender = own(socket.socket(type=socket.SOCK_DGRAM))
    for count in range(200):
        row = f"2020-05-05 09:11:29.596 +0200,{count},phone,{900 + count / 100},0.25,-0.125,-1.0\n"
        sender.sendto(row.encode(), ("127.0.0.1", daemon.phone_port))
        time.sleep(0.01)
    wait_until(lambda: len(daemon.osc.history["/z"]) >= 195, lambda: daemon.osc.history)
    assert {a: set(v) for a, v in daemon.osc.history.items()} == {"/x": {0.25}, "/y": {-0.125}, "/z": {-1.0}}
    assert daemon.osc.bundles == 0


def test_the_ascended_preset_has_its_keys_and_ranges(start):
    daemon = start("demo", config=preset("ascended.toml", "127.0.0.1:7402"), targets=False)
    daemon.osc.wait("/calm_level", 1)
    daemon.osc.wait("/confidence", lambda confidence: confidence > 0.6)
    assert daemon.osc["/breath_rate_normalized"] == pytest.approx(
        (daemon.osc["/breath_rate_bpm"] - 8) / 32, abs=0.05
    )
    assert 0.2999 < min(daemon.osc.history["/confidence"]) < max(daemon.osc.history["/confidence"]) < 0.8001
    assert type(daemon.osc["/anxiety_level"]) is float and daemon.osc["/emotion/top_emotion/label"]
    assert daemon.osc["/breath/wave"] is None


def test_closing_its_terminal_ends_it_but_a_hangup_from_elsewhere_reloads(start):
    window, terminal = os.openpty()
    daemon = start("demo", config="", stdin=terminal).ready()
    os.close(terminal)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_log("config reloaded")
    os.close(window)
    daemon.process.send_signal(signal.SIGHUP)
    assert daemon.process.wait(90) == 0
    daemon.osc.wait("/breathd/running", 0)


def test_a_missing_midi_port_is_reported_and_holds_nothing_up(start):
    daemon = start("demo", "--guests", 17, "--midi", "no such synthesizer")
    daemon.wait_log("MIDI: ")
    daemon.wait_log("guest16 and everybody after them has OSC but no MIDI")
    daemon.osc.wait_steps()
    assert daemon.stop() == 0


def run_into(output, tmp_path, receiver):
    flags = ["--osc", receiver.address, "--motion", f"127.0.0.1:{free_port()}", "--mic", "off"]
    call = [BINARY, "run", *flags, "--monitor", "off", "--control", "off"]
    return subprocess.Popen(call, stdout=output, stderr=output, env=os.environ | SEALED | home_in(tmp_path))


def test_an_unread_log_stops_neither_the_signals_nor_the_exit(own, tmp_path):
    receiver, (reader, writer) = own(Receiver()), os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    process = run_into(writer, tmp_path, receiver)
    try:
        receiver.wait_steps(steps=4)
        process.terminate()
        assert process.wait(PATIENCE_S) == 0
    finally:
        process.kill()
        os.close(reader)
        os.close(writer)


def test_a_terminal_is_shown_the_phones_code(own, tmp_path):
    screen, terminal = os.openpty()
    process, shown = run_into(terminal, tmp_path, own(Receiver())), b""
    os.close(terminal)
    try:
        while b"Ctrl-C" not in shown:
            shown += os.read(screen, 4096)
    finally:
        process.kill()
        os.close(screen)
    assert b"/?k=" in shown


def test_a_browser_that_stops_reading_is_let_go(start):
    daemon = start("demo").ready()
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stuck.connect(("127.0.0.1", daemon.monitor_port))
        stuck.sendall(b"GET /breathd-patches.zip HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
        own_port = f":{stuck.getsockname()[1]:04X} 01 "
        assert own_port in Path("/proc/net/tcp").read_text()
        wait_until(lambda: own_port not in Path("/proc/net/tcp").read_text(), "the daemon to close its end")
