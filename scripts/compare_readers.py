#!/usr/bin/env python3
"""Shows the files that two builds of breathd read differently.

It compares the readings that reach the engine, and not what the detectors make of them.
Exits 1 if the new build refuses or changes a file that the old one reads.
"""

import argparse
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# A belt has no raw signal, but from the second row on its state shows whether and for how long it is read.
COLUMNS = "motion/x,motion/y,motion/z,heart/rr_ms,belt/state"
TABLES = (".csv", ".txt", ".tsv", ".json", ".hrm")


def readings(breathd: str, path: Path) -> list[str] | None:
    call = [breathd, "analyze", "--hz", "10", "--only", COLUMNS, str(path)]
    done = subprocess.run(call, capture_output=True, text=True, errors="replace", timeout=300, check=False)
    rows = (row.rpartition(",") for row in done.stdout.splitlines()[2:])
    return None if done.returncode else [f"{others},{belt != '0'}" for others, _, belt in rows]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new")
    parser.add_argument("folders", type=Path, nargs="+", help="searched, with their subfolders, for tables")
    args = parser.parse_args()
    paths = sorted(
        path for folder in args.folders for path in folder.rglob("*") if path.suffix.lower() in TABLES
    )

    def verdict(path: Path) -> str:
        old, new = readings(args.old, path), readings(args.new, path)
        return (
            "same"
            if old == new
            else "now read"
            if old is None
            else "now refused"
            if new is None
            else "changed"
        )

    with ThreadPoolExecutor() as pool:
        verdicts = list(pool.map(verdict, paths))
    for path, found in zip(paths, verdicts, strict=True):
        if found != "same":
            print(f"{found}: {path}")
    print(f"{verdicts.count('same')} of {len(paths)} are the same")
    return int("changed" in verdicts or "now refused" in verdicts)


if __name__ == "__main__":
    raise SystemExit(main())
