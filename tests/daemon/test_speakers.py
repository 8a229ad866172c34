"""Taking the speakers out of the microphone, through real cpal and a private PulseAudio server."""

import csv
import io
import signal
import time

import numpy as np
import pytest
import soundfile
from devices import Microphone, breath_sound
from harness import DISTURBED, LIVE, SILENT, breathd

OFF = ["--motion", "off", "--control", "off", "--monitor", "off"]


def noise(seconds, rate=48_000):
    return np.random.default_rng(2).normal(0, 0.05, seconds * rate)


def test_the_default_output_is_removed_and_followed_to_another_device(own, start):
    room = own(Microphone())
    room.add_speakers("first")
    daemon = start("run", "--mic", "default", "--speakers", "default", env=room.env)
    for output in ("first", "second"):
        if output == "second":
            room.add_speakers(output)
        daemon.wait_log(f"Monitor of {output}")
        daemon.osc.wait("/speakers/state", SILENT)
        player = room.play(noise(90), output)
        daemon.osc.wait("/speakers/removed_db", lambda db: db > 10)
        assert LIVE in daemon.osc.history["/speakers/state"]
        player.kill()


def test_a_recording_keeps_the_speakers_and_gives_the_signals_that_were_sent(own, start, tmp_path):
    room, record = own(Microphone()), ["--record", tmp_path / "shows", "--record-audio"]
    room.add_speakers()
    daemon = start("run", "--mic", "default", "--speakers", "default", *record, env=room.env)
    room.play(noise(90), "speakers")
    daemon.osc.wait("/speakers/removed_db", lambda db: db > 5)
    assert daemon.stop() == 0
    (folder,) = (tmp_path / "shows").iterdir()
    live = list(csv.DictReader((folder / "signals.csv").open()))
    analysed = list(csv.DictReader(io.StringIO(breathd("analyze", folder).stdout)))
    assert live[: len(analysed)] == analysed and float(analysed[-1]["speakers/removed_db"]) > 3


@pytest.mark.parametrize("name", ["mic", "default"])
def test_the_microphone_given_as_the_speakers_is_named_and_the_breath_survives(own, start, name):
    room = own(Microphone())
    daemon = start("run", "--mic", name, "--speakers", "mic", env=room.env)
    room.play(breath_sound(20, 30))
    daemon.osc.wait("/speakers/state", DISTURBED)
    daemon.wait_log("the microphone's own signal")
    # A busy computer then delivers half a second at once, which must not put the two out of step.
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    daemon.process.send_signal(signal.SIGCONT)
    daemon.osc.wait_steps(steps=10)
    daemon.osc.wait("/breath/bpm", lambda bpm: abs(bpm - 20) < 1)
    assert LIVE not in daemon.osc.history["/speakers/state"]


def test_doctor_names_a_missing_channel_but_finds_no_fault_in_silent_speakers(own, tmp_path):
    room, config = own(Microphone()), tmp_path / "config.toml"
    room.add_speakers()
    config.write_text('[speakers]\ndevice = "default"\nchannels = [3, 4]')
    report = breathd("doctor", "--seconds", 12, "--config", config, *OFF, env=room.env).stdout
    assert "PROBLEM  speakers" in report and "has no channel 3" in report
    report = breathd("doctor", "--seconds", 12, "--speakers", "default", *OFF, env=room.env).stdout
    assert "waiting  speakers" in report


def test_analyze_takes_a_file_of_what_was_played(tmp_path):
    heard = breath_sound(20, 10, 16_000)
    played = noise(40, 16_000)[: len(heard)]
    soundfile.write(tmp_path / "mic.wav", heard + 2 * np.roll(played, 1600), 16_000)
    soundfile.write(tmp_path / "played.flac", np.stack([played, played], axis=1), 16_000)
    only = ["--only", "breath/bpm,speakers/state"]
    table = breathd("analyze", tmp_path / "mic.wav", "--speakers", tmp_path / "played.flac", *only).stdout
    _, bpm, state = map(float, table.splitlines()[-1].split(","))
    assert abs(bpm - 20) < 1 and state == LIVE
