"""The patches that travel inside the program."""

import io
import os
import resource
import signal
import subprocess
import zipfile

from harness import BINARY, ROOT, breathd, home_in
from pure_data import patch
from rig import PATIENCE_S, http

NO_PRESETS = ("breathd.toml", "ascended.toml", "breathing-through-max.toml", "duet.toml")


def files_in(root):
    folders = ("max", "puredata", "touchdesigner", "browser", "config")
    paths = [path for host in folders for path in (root / host).glob("*.*") if path.name not in NO_PRESETS]
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def test_every_patch_is_written_and_a_changed_one_is_kept_unless_forced(tmp_path):
    assert breathd("patches", tmp_path).returncode == 0 and files_in(tmp_path) == files_in(ROOT)
    assert breathd("patches", tmp_path).returncode == 0
    (tmp_path / "puredata/breathd.pd").write_text("mine")
    (tmp_path / "max/breathd.maxpat").unlink()
    refusal = breathd("patches", tmp_path)
    assert refusal.returncode == 1 and "puredata/breathd.pd" in refusal.stderr and "--force" in refusal.stderr
    assert files_in(tmp_path) == files_in(ROOT) | {"puredata/breathd.pd": b"mine"}
    assert breathd("patches", tmp_path, "--force").returncode == 0 and files_in(tmp_path) == files_in(ROOT)


def test_the_monitor_offers_the_same_files(demo, tmp_path):
    with http.open(f"{demo.url}/breathd-patches.zip", timeout=PATIENCE_S) as answer:
        zipfile.ZipFile(io.BytesIO(answer.read())).extractall(tmp_path)
    assert files_in(tmp_path / "breathd-patches") == files_in(ROOT)


def test_once_installed_a_patch_anywhere_finds_the_abstraction_and_changes_are_kept(tmp_path):
    home, show = tmp_path / "home", tmp_path / "show.pd"
    show.write_text(patch(["breathd 0", "breathd/breathd-flute~"], []))

    def complaints():
        call = ["pd", *"-nogui -noaudio -nomidi -noprefs -stderr -send".split(), "pd quit", show]
        env = os.environ | home_in(home)
        return subprocess.run(call, env=env, capture_output=True, text=True, timeout=PATIENCE_S).stderr

    assert "couldn't create" in complaints()
    done = breathd("patches", "--install", env=home_in(home))
    assert done.returncode == 0 and "Pure Data" in done.stdout
    assert not (home / "Documents").exists(), "no folder is made for a host that Linux cannot run"
    assert "couldn't create" not in complaints()
    own = home / ".local/lib/pd/extra/breathd/breathd-wind.pd"
    own.write_text("mine")
    assert str(own) in breathd("patches", "--install", env=home_in(home)).stderr and own.read_text() == "mine"


def test_a_full_disk_leaves_no_half_of_a_file(tmp_path):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = subprocess.run([BINARY, "patches", tmp_path], preexec_fn=small_disk, capture_output=True)
    assert done.returncode == 1 and files_in(tmp_path) and files_in(tmp_path).items() < files_in(ROOT).items()
