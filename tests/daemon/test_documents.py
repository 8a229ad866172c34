"""The table of breaths, the report and the MIDI file, from a belt whose every breath is known."""

import csv
import re

import mido
import numpy as np
import pytest
from harness import breathd


@pytest.fixture
def files(tmp_path):
    """Three minutes at 15 a minute and three at 6, in for 40% of each breath, with a pulse of 60."""
    t_s = np.arange(0, 360, 0.04)
    place = np.where(t_s < 180, t_s / 4, (t_s - 180) / 10) % 1
    belt = 500 - 50 * np.cos(np.pi * np.interp(place, [0, 0.4, 1], [0, 1, 2]))
    np.savetxt(tmp_path / "belt.txt", belt, "%.2f")
    (tmp_path / "rr.csv").write_text("rr_ms\n" + "980\n1020\n" * 180)
    return [tmp_path / "belt.txt", tmp_path / "rr.csv", "--sample-rate", 25]


def test_each_breath_has_its_row(files):
    rows = list(csv.DictReader(breathd("analyze", "--breaths", *files).stdout.splitlines()))
    peaks_s = [float(row["start_s"]) + float(row["inhale_s"]) for row in rows]
    assert peaks_s[-60:] == pytest.approx([*np.arange(1.6, 180, 4), *np.arange(184, 360, 10)][-60:], abs=0.8)
    assert float(rows[-2]["pulse_bpm"]) == pytest.approx(60, abs=1)
    assert [row["whole"] for row in rows[-2:]] == ["1", "0"]


def test_the_report_gives_the_change_and_needs_nothing_else(files, tmp_path):
    assert breathd("analyze", "--report", tmp_path / "out.html", *files).returncode == 0
    page = (tmp_path / "out.html").read_text("utf-8")
    assert not re.search(r"src=|https?:|<script|url\(", page)

    def figures(title):
        rate, _, _, _, pulse, rmssd = re.search(f"<th>{title}(.*?)<(tr|/table)", page, re.S)[1].split("<td>")[
            2:8
        ]
        return [float(rate), float(pulse), float(rmssd)]

    assert figures("First minutes") == pytest.approx([15, 60, 40], abs=0.3)
    assert figures("Change") == pytest.approx([-9, 0, 0], abs=0.3)


def test_an_output_never_replaces_an_input(files, tmp_path):
    before = files[0].read_bytes()
    (tmp_path / "out.mid").symlink_to(files[0])
    assert "write over" in breathd("analyze", "--midi", tmp_path / "out.mid", *files).stderr
    assert files[0].read_bytes() == before


def test_the_midi_file_blows_on_each_exhale_and_ends_at_rest(files, tmp_path):
    def messages(*flags):
        assert breathd("analyze", "--midi", tmp_path / "out.mid", *files, *flags).returncode == 0
        found = list(mido.MidiFile(tmp_path / "out.mid"))
        return [
            (t_s, own)
            for t_s, own in zip(np.cumsum([own.time for own in found]), found, strict=True)
            if not own.is_meta
        ]

    sent = messages()
    blown_s = np.array([t_s for t_s, own in sent if own.control == 2 and own.value > 30 and 20 < t_s < 180])
    assert len(set(blown_s // 4)) == 40 and (blown_s % 4 > 1.6).mean() > 0.95
    assert {own.control: own.value for _, own in sent} == {2: 0, 16: 0, 17: 0, 18: 0}

    (tmp_path / "a.toml").write_text('[midi]\nchannel = 3\nmap = [{from = "/heart/beats", to = "note36"}]')
    notes = [own for _, own in messages("--config", tmp_path / "a.toml")]
    assert {(own.channel, own.note) for own in notes} == {(2, 36)} and notes[-1].type == "note_off"
    assert sum(own.type == "note_on" for own in notes) == pytest.approx(355, abs=6)
