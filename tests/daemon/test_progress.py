"""One report over several recordings, whose signals are made up."""

import json
import re

from harness import breathd

COLUMNS = (
    "breath/phase breath/inhales breath/trusted motion/state heart/bpm heart/rmssd pacer/state name".split()
)
COLUMNS += ["pacer/bpm", "pacer/match"]


def record(folder, day, guests):
    """A guest is a name, a rate, and a rest in seconds. Untrusted breaths follow, and then paced ones."""
    (folder := folder / f"breathd-2027-01-{day:02}").mkdir(parents=True)
    seats = [f"guest{seat + 1}" for seat in range(len(guests))]
    settings = {"people": [{"name": seat, "guest": True} for seat in seats]}
    header = {"format": "breathd-recording", "version": 5, "start_s": 0, "audio": False, "settings": settings}
    header["started"] = f"2027-01-{day:02}T08:00:00+01:00"
    (folder / "events.jsonl").write_text(json.dumps(header) + '\n[300,0,"end"]\n')

    def cells(name, bpm, rest_s):
        breaths = [(60 / bpm, 0, 1, 0)] * bpm + [(4, rest_s, 1, 0)] + [(2, 0, 0, 0)] * 10 + [(4, 70, 0, 0)]
        for count, (length_s, rest_s, is_trusted, pacer) in enumerate(breaths + [(10, 0, 1, 3)] * 30):
            for phase, seconds in ((1, length_s / 2), (3, length_s / 2), (4, rest_s)):
                row = f"{phase},{count},{is_trusted * (phase != 4)},2,{50 + bpm},{day + 30},{pacer},{name}"
                yield from [row + ",6,0.9"] * round(10 * seconds)

    rows = zip(range(3000), *(cells(*guest) for guest in guests), strict=False)
    titles = ",".join(f"{seat}/{column}" for seat in seats for column in COLUMNS)
    text = "".join(f"{row / 10},{','.join(own)}\n" for row, *own in rows)
    (folder / "signals.csv").write_text(f"t_s,{titles}\n{text}")
    return folder


def test_each_named_person_gets_their_own_trusted_figures_by_date(tmp_path):
    weeks = tmp_path / "weeks"
    record(weeks, 1, [("Ann", 15, 30), ("<b>Ben", 12, 0), ("", 20, 0)])
    record(weeks, 8, [("<b>Ben", 10, 0), ("ANN", 12, 45)])
    record(weeks, 9, [("Ann", 10, 0), ("Ann", 20, 0)])
    (record(weeks, 10, [("Ann", 10, 0)]) / "events.jsonl").write_text("damaged")
    last = record(tmp_path, 15, [("Ann", 10, 60)])
    done = breathd("analyze", "--report", tmp_path / "out.html", last, weeks, last)
    assert "several people were called Ann" in done.stderr and "breathd-2027-01-10" in done.stderr
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "4 recordings, from 2027-01-01 to 2027-01-15" in page and not re.search(
        "<b>Ben|src=|https?:", page
    )
    ben, ann = (
        [row.split("<td>") for row in re.findall(r"<tr><th>(2027.*)", section)]
        for section in re.findall(r'(?s)<section class="long".*?</section>', page)
    )
    assert ann == [
        ["2027-01-01 08:00", "15.0", "90", "65", "31", "30"],
        ["2027-01-08 08:00", "12.0", "90", "62", "38", "45"],
        ["2027-01-15 08:00", "10.0", "90", "60", "45", "60"],
    ]
    # Ben's trusted breaths are 13 and then 11, in 64 s.
    assert [(row[1], row[5]) for row in ben] == [("12.2", "–"), ("10.3", "–")]
    assert "--report alone" in breathd("analyze", "--report", tmp_path / "a.html", "--breaths", weeks).stderr
