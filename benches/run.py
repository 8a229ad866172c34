#!/usr/bin/env python3
"""Measures the figures of docs/performance.md. Run it on an idle Linux machine, after scripts/test."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parents[1]
os.environ.setdefault("BREATHD", str(ROOT / "target/release/breathd"))
sys.path.insert(0, str(ROOT / "tests/rigs"))


def main() -> None:
    import classroom
    import closed_loop
    import latency
    import live
    import offline
    import pages
    import soak

    benchmarks: dict[str, Callable[[Path], None]] = {
        "throughput": offline.throughput,
        "real": offline.real_throughput,
        "pulse": offline.pulse,
        "latency": latency.against_a_relay,
        "resting": live.resting,
        "one": live.one_person,
        "crowd": live.crowd,
        "pages": pages.sixteen_phones,
        "guests": classroom.forty_guests,
        "report": classroom.report,
        "year": classroom.year,
        "soak": soak.everything_comes_and_goes,
        "recovery": live.recovery,
        "length": offline.length,
        "loop": closed_loop.with_and_without_cancelling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(benchmarks))
    names = parser.parse_args().names or benchmarks
    if unknown := set(names) - set(benchmarks):
        parser.error(f"no benchmark is called {unknown.pop()}")
    for name in names:
        print(f"{name}:", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()
