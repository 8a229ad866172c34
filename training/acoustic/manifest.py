"""The public recordings that the built-in weights learn from, as data.csv lists them.

A row names files by a pattern, gives the SHA-256 of their bytes in the order of their names, and links to
their source. Every source has a permissive licence.
"""

import csv
import hashlib
from pathlib import Path

with Path(__file__).with_name("data.csv").open(encoding="utf-8", newline="") as file:
    ROWS = list(csv.DictReader(file))


def check(data: Path) -> None:
    """Exits unless `data` holds every listed file, unchanged."""
    for row in ROWS:
        content = b"".join(path.read_bytes() for path in sorted(data.glob(row["files"])))
        if hashlib.sha256(content).hexdigest() != row["sha256"]:
            raise SystemExit(
                f"{data / row['files']} is missing or differs from data.csv. Its source is {row['source']}"
            )


def listed(data: Path, folder: str) -> list[Path]:
    """The files of a folder whose sounds have a row each."""
    return [data / row["files"] for row in ROWS if row["files"].startswith(f"{folder}/")]
