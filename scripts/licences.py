#!/usr/bin/env python3
"""Prints the licence texts of the crates that breathd uses on one target, for the archives."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

NAMES = ("licen", "copying", "notice", "unlicense", "copyright")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", help="such as x86_64-unknown-linux-gnu")
    call = [
        "cargo",
        "metadata",
        "--locked",
        "--format-version=1",
        "--filter-platform",
        parser.parse_args().target,
    ]
    crates_by_text: dict[str, list[str]] = {}
    for crate in json.loads(subprocess.check_output(call))["packages"]:
        files = sorted(Path(crate["manifest_path"]).parent.iterdir())
        found = [path for path in files if path.is_file() and path.name.lower().startswith(NAMES)]
        stated = f"Licensed as {crate['license']}. The text is with its source at {crate['repository']}."
        for text in [path.read_text("utf-8", "replace") for path in found] or [stated]:
            crates_by_text.setdefault(text.strip(), []).append(f"{crate['name']} {crate['version']}")
    parts = (f"{'=' * 80}\n{', '.join(crates)}\n\n{text}\n\n" for text, crates in crates_by_text.items())
    sys.stdout.buffer.write("".join(parts).encode())


if __name__ == "__main__":
    main()
