"""Microphone, phone and strap in; a real headless Pd out."""

import subprocess

from devices import Microphone, Phone, Strap, breath_sound
from harness import free_port, wait_until

PATCH = """#N canvas 0 0 400 300 12;
#X obj 10 10 loadbang;
#X msg 10 40 listen {port} 127.0.0.1;
#X obj 10 70 netreceive -u -b;
#X obj 10 100 oscparse;
#X obj 10 130 print osc;
#X connect 0 0 1 0;
#X connect 1 0 2 0;
#X connect 2 0 3 0;
#X connect 3 0 4 0;
"""


def test_pd_receives_the_rates_of_all_three_sources(own, start, tmp_path):
    microphone, strap, port = own(Microphone()), own(Strap("--bpm", "60")), free_port()
    (tmp_path / "listen.pd").write_text(PATCH.format(port=port))
    wanted = {"mic breath_bpm": 20, "motion breath_bpm": 20, "breath bpm": 20, "heart bpm": 60}

    def printed():
        lines = (line.removeprefix("osc: list ") for line in (tmp_path / "pd.log").read_text().splitlines())
        return dict(line.rsplit(" ", 1) for line in lines if " " in line)

    def has_arrived():
        latest = printed()
        return all(abs(float(latest.get(address, 0)) - value) < 1 for address, value in wanted.items())

    with (tmp_path / "pd.log").open("w") as log:
        flags = ["-nogui", "-noaudio", "-nomidi", "-noprefs", "-nrt", "-stderr"]
        pd = subprocess.Popen(["pd", *flags, tmp_path / "listen.pd"], stderr=log)
    try:
        sources = ["--mic", "default", "--heart", "auto", "--osc", f"127.0.0.1:{port}"]
        daemon = start("run", *sources, env=microphone.env | strap.env).ready()
        own(Phone(daemon.phone_port))
        microphone.play(breath_sound(20, 30))
        wait_until(has_arrived, printed)
    finally:
        pd.kill()
        pd.wait()
    assert "error" not in (tmp_path / "pd.log").read_text()
