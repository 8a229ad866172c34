"""Record, analyze and replay."""

import csv
import io
import resource
import shutil
import signal
import time
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import soundfile
from devices import breath_sound, chest
from harness import LIVE, PATIENCE_S, breathd, wait_until


def rows_of(*arguments):
    done = breathd("analyze", *arguments)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_analysing_a_full_recording_gives_the_signals_that_were_sent(start, tmp_path):
    people = '[[person]]\nname = "ana"\n[[person]]\nname = "ben"\n'
    daemon = start("demo", "--record", tmp_path / "shows", "--record-audio", config=people).ready()
    daemon.osc.wait_steps("/ana/breath/inhales")
    daemon.control("/ben/pacer/start", "box")
    daemon.config_path.write_text(people + '[acoustic]\nengine = "rules"')
    daemon.wait_log("config reloaded")
    daemon.osc.wait_steps("/ana/breath/inhales")
    assert daemon.stop() == 0
    (folder,) = (tmp_path / "shows").iterdir()
    live, analysed = list(csv.DictReader((folder / "signals.csv").open())), rows_of(folder)
    assert live == analysed and analysed[-1]["ben/pacer/name"] == "box"
    detected = rows_of(folder, "--redetect")
    assert live[: len(detected)] == detected[: len(live)] and len(detected) > len(live) - 3
    assert int(live[-1]["ana/breath/inhales"]) == pytest.approx(daemon.osc["/ana/breath/inhales"], abs=1)
    assert soundfile.info(folder / "mic-ana.wav").duration > 5


def test_a_killed_recording_opens_with_all_but_its_end_and_replays_in_a_loop(start, tmp_path):
    daemon = start("demo", "--record", tmp_path / "shows")
    daemon.osc.wait("/heart/state", LIVE)
    (folder,) = (tmp_path / "shows").iterdir()
    wait_until(
        lambda: (folder / "events.jsonl").read_text().count('"heart":{"bpm"') > 5, "six seconds on disk"
    )
    daemon.process.kill()
    daemon.process.wait()
    with (folder / "events.jsonl").open("a") as events:
        events.write('[99.0,0,{"mot')
    assert not list(folder.glob("*.wav")), "sound is kept only when asked for"
    assert float(rows_of(folder)[-1]["t_s"]) > 5.9
    replay = start("replay", folder, "--loop", "--redetect")
    replay.wait_log("has no sound")
    replay.osc.wait("/heart/beats", lambda beats: beats > 16)
    assert replay.process.poll() is None


def test_a_recording_that_began_late_and_kept_no_sound_replays_what_was_sent(start, tmp_path):
    daemon = start("demo", config='[record]\ndir = "takes"').ready()
    daemon.control("/pacer/start", "energy")
    daemon.control("/mark", "too early")
    daemon.wait_log("none is running")
    daemon.osc.wait("/mic/breath_bpm", bool)
    daemon.control("/record/start")
    daemon.control("/mark", "one")
    daemon.osc.wait_steps("/breath/inhales")
    assert daemon.stop() == 0
    (folder,) = (tmp_path / "takes").iterdir()
    replay = start("replay", folder)
    assert replay.process.wait(PATIENCE_S) == 0
    sent, rows = replay.osc.history, rows_of(folder)
    assert (
        sent["/pacer/name"][0] == "energy"
        and sent["/mic/breath_bpm"][0] > 0
        and "one" in sent["/breathd/mark_name"]
    )
    assert set(sent["/breath/inhales"]) == {int(row["breath/inhales"]) for row in rows}


def test_a_deleted_folder_and_a_standstill_are_said_and_the_recording_goes_on(start, tmp_path):
    daemon = start("demo", "--record", tmp_path / "shows")
    daemon.wait_log("writing to")
    shutil.rmtree(tmp_path / "shows")
    daemon.wait_log("goes on in a new folder")
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(3)
    daemon.process.send_signal(signal.SIGCONT)
    daemon.wait_log("it has a gap")
    assert daemon.stop() == 0
    assert "stood still" in breathd("analyze", tmp_path / "shows").stderr


def test_recordings_are_started_over_osc_and_never_overwritten(start, tmp_path):
    daemon = start("demo", config='[record]\ndir = "takes"').ready()
    for take in range(1, 4):
        daemon.control("/record/start")
        daemon.osc.wait("/breathd/recording", 1)
        daemon.control("/record/stop")
        daemon.osc.wait("/breathd/recording", 0)
        wait_until(lambda take=take: len(list(tmp_path.glob("takes/*/events.jsonl"))) == take, daemon.log)


def test_a_full_disk_ends_the_recording_and_nothing_else(start, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    daemon = start("demo", "--record", tmp_path / "shows", "--record-audio", preexec_fn=small_disk)
    daemon.wait_log("takes larger files")
    daemon.osc.wait("/breathd/recording", 0)
    daemon.osc.wait_steps("/breath/inhales")
    assert daemon.log().count("takes larger files") == 1
    assert len(rows_of(tmp_path / "shows")) > 25


@pytest.fixture
def acceleration(tmp_path):
    rows = (",".join(map(str, [100 + n / 50, *chest(n / 50, 15)])) for n in range(3000))
    (tmp_path / "chest.dat").write_text("t_s,x_g,y_g,z_g\n" + "\n".join(rows))
    return tmp_path / "chest.dat"


@pytest.mark.parametrize(
    ("kind", "rate"), [("WAV", 48_000), ("FLAC", 16_000), ("AIFF", 44_100), ("MP3", 44_100)]
)
def test_every_kind_of_sound_file_is_told_by_content_and_counted_right(tmp_path, kind, rate):
    soundfile.write(tmp_path / "sound.csv", breath_sound(15, 8, rate), rate, format=kind)
    rows = rows_of(tmp_path / "sound.csv", "--only", "breath", "--hz", 10)
    first_rest, last = rows[58], rows[-1]
    for counter in ("breath/inhales", "breath/exhales"):
        assert int(last[counter]) - int(first_rest[counter]) == 7
    assert float(last["breath/bpm"]) == pytest.approx(15, abs=0.3)


def test_a_file_keeps_its_clock_and_columns_come_as_asked(acceleration):
    rows = rows_of(acceleration, "--hz", 10, "--only", "motion/z,/breath/bpm")
    assert list(rows[0]) == ["t_s", "motion/z", "breath/bpm"]
    assert [float(row["t_s"]) for row in rows] == pytest.approx(np.arange(100, 159.95, 0.1))
    assert float(rows[-1]["breath/bpm"]) == pytest.approx(15, abs=0.3)


def test_the_plot_is_a_picture_with_a_summary(acceleration, tmp_path):
    assert breathd("analyze", acceleration, "--plot", tmp_path / "plot.svg").returncode == 0
    text = " ".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert "1:00 long" in text and "Consistency" in text and ("mean 15." in text or "mean 14.9" in text)


def test_a_replay_ends_with_its_files(start, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n" * 6)
    daemon = start("replay", tmp_path / "rr.txt")
    assert daemon.process.wait(60) == 0
    assert 800 in daemon.osc.history["/heart/rr_ms"]


def test_mistakes_name_their_cure(acceleration, tmp_path):
    (tmp_path / "empty").write_text("")
    for arguments, cure in [
        ([acceleration, "--only", "breath/fase"], "did you mean breath/phase"),
        ([acceleration, acceleration], "give one at a time"),
        ([acceleration, "--hz", "nan"], "must be from"),
        (["--plot", acceleration, acceleration], "ending in .svg"),
        ([tmp_path], "give a recording's folder"),
        ([tmp_path / "empty"], "empty"),
        ([tmp_path / "missing.wav"], "missing.wav"),
    ]:
        done = breathd("analyze", *arguments)
        assert (done.returncode, done.stdout) == (1, "") and cure in done.stderr, done.stderr
