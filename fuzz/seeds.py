"""Writes a few good inputs of one parser into a folder, for the fuzzer to start from."""

import struct
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
BREAK = b"\xfe"  # As in src/fuzzing.rs.
MESSAGE = b"/accxyz\0,fff\0\0\0\0" + struct.pack(">3f", 0.1, 0.2, -0.97)
BUNDLE = b"#bundle\0" + struct.pack(">QI", 1, len(MESSAGE)) + MESSAGE
FORMAT = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 16_000, 64_000, 4, 16)
ENTRY = '{"name":"gravity","time":17000000N0000000000,"values":{"x":1,"y":2,"z":9.5}}'


def rows(header: str, row: str, between: bytes = b"\n") -> bytes:
    return header.encode() + between.join(row.replace("N", f"{n:02}").encode() for n in range(14))


TABLES = [
    ("t_s,x_g,y_g,z_g\n", "0.N,0.1,0.2,-0.97"),
    ("", "2020-05-05 09:11:29.N +0200;1;29.N;0,1;0,2;-0,97"),
    ("", '{"type":"accelerometer","t":0.N,"values":[1,2,9.5]}'),
    ("", ENTRY),
    ("", "1.N,3,0.1,0.2,9.7"),
]
FILES = [("time,hr,rr\n", "N,70,8N|812"), ("", "8N"), ("t_s,belt\n", "0.N,5N"), ("time,bpm\n", "N,7N")]
DEVICE = '{"a": {"sensor": ["RESP"], "column": ["nSeq", "A1"], "sampling rate": 10}}'
EXPORTS = [
    (f"# OpenSignals\n# {DEVICE}\n# EndOfHeader\n", "1\t5N\t"),
    ("a\n100 msec/sample\n1 channels\nRSP\nV\nmin\tCH1\n\t14\n", "0.N\t5N"),
    ("Interval=\t0.1 s\nChannelTitle=\tBreath\n", "0.N\t5N"),
    ("[Params]\nInterval=238\n[HRData]\n", "8N"),
    ("Data Set 1:Time(s),Data Set 1:Force(N),x,y,z,hr\n", "0.N,1N,0,0,1,70"),
    ("", "10:00:00.N -> belt:5N, x = 1"),
]
SEEDS = {
    "phone": [rows(*table, BREAK) for table in TABLES] + [BUNDLE, b"\xc0" + MESSAGE + b"\xc0"],
    "table": [rows(*table) for table in TABLES + FILES + EXPORTS],
    "osc": [MESSAGE, BUNDLE],
    "polar": [struct.pack("<BQB3h2B", 2, 10**9, kind, 1, 2, 990, 4, 2) + bytes(4) for kind in (1, 0x81)]
    + [struct.pack("<2B2H", 0x16, 72, 853, 842)],
    "recording": [(ROOT / "src/recording/version-1.jsonl").read_bytes()],
    "model": [b"BRDM" + struct.pack("<4I", 1, 1, 1, 1) + bytes(4 * 167)],
    "wav": [
        kind
        + b"\0\0\0\0WAVE"
        + more
        + FORMAT
        + b"data"
        + struct.pack("<I", size)
        + bytes(1300)
        + b"LIST\0\0\0\0"
        for kind, more, size in [
            (b"RIFF", b"", 1300),
            (b"RIFF", b"", 0),
            (b"RF64", b"ds64\x10\0\0\0" + bytes(16), 9),
        ]
    ],
    "page": [
        struct.pack("<BHd3fBHIhBHB", 1, 20, 1, 0, 0, -1, 2, 6, 48_000, 5, 3, 1, 1),
        b"\5\5\0=Zo\xc3\xab\6\0\0",
    ],
}

if __name__ == "__main__":
    for number, seed in enumerate(SEEDS[sys.argv[1]]):
        Path(sys.argv[2], f"seed-{number}").write_bytes(seed)
