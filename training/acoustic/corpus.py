"""Loads the recordings that the breath model may be trained on."""

import csv
import re
import tomllib
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import manifest
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

RATE = 16_000
Sound = NDArray[np.float32]

UNLABELLED, QUIET, INHALE, EXHALE, SPEECH = -1, 0, 1, 2, 3
LABELS = {"pause": QUIET, "inhale": INHALE, "exhale": EXHALE}
# People and sounds fall into five groups. The first is the test and the second the validation.
SPLITS = ("test", "validation", "training", "training", "training")
SOUND_FOLDERS = ("negatives", "nonbreath", "household")
# How much a direction counts in training if it was only assumed from the order of the sounds.
ASSUMED_WEIGHT = 0.6


@dataclass
class Span:
    start: int
    end: int
    label: int


@dataclass
class Take:
    """One recording of one person, with its labelled spans in samples."""

    sound: Sound
    spans: list[Span]
    direction_weight: float = 1.0

    def of(self, label: int) -> list[Span]:
        return [span for span in self.spans if span.label == label]


@dataclass
class Corpus:
    takes: list[Take] = field(default_factory=list)
    # Single cycles, a list for each person and manner of breathing.
    cycles: list[list[Take]] = field(default_factory=list)
    noises: list[Sound] = field(default_factory=list)
    music: list[Sound] = field(default_factory=list)
    # Utterances, a list for each speaker.
    speech: list[list[Sound]] = field(default_factory=list)
    rooms: list[Sound] = field(default_factory=list)


def read_sound(path: Path) -> Sound:
    sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return np.asarray(signal.resample_poly(sound.mean(1), RATE, rate), dtype=np.float32)


def read_take(path: Path, labels: Path) -> Take:
    sound, spans = read_sound(path), []
    with labels.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for line, row in enumerate(csv.DictReader(file), start=2):
            try:
                start, end = (int(float(row[key]) * RATE) for key in ("start_s", "end_s"))
                span = Span(max(start, 0), min(end, len(sound)), LABELS[row["label"].strip().lower()])
            except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
                raise SystemExit(
                    f"{labels}, line {line}: expected UTF-8 with the columns start_s,end_s,label, "
                    "seconds with a decimal point, and the label inhale, exhale or pause"
                ) from None
            if span.end - span.start >= RATE // 20:
                spans.append(span)
    take = Take(sound, sorted(spans, key=lambda span: span.start))
    if not take.of(INHALE) + take.of(EXHALE):
        raise SystemExit(f"{labels}: no inhale or exhale lies within the recording; label some or remove it")
    return take


def more_takes(folder: Path, kept: Callable[[Path], bool]) -> list[Take]:
    """The clips that came without labels, and have some in more-labels.toml."""
    takes = []
    for name, breaths in tomllib.loads(Path(__file__).with_name("more-labels.toml").read_text()).items():
        if (path := folder / f"{name}.flac").exists() and kept(path):
            times = sorted((*times_s, LABELS[label]) for label in breaths for times_s in breaths[label])
            spans = [Span(int(start_s * RATE), int(end_s * RATE), label) for start_s, end_s, label in times]
            takes.append(Take(read_sound(path), spans))
    return takes


def labelled_files(folder: Path) -> list[tuple[Path, Path]]:
    """Each recording that has a NAME.labels.csv beside it."""
    sounds = sorted(path for path in folder.glob("*") if path.suffix.lower() in (".flac", ".wav"))
    pairs = [(path, path.with_suffix(".labels.csv")) for path in sounds]
    return [pair for pair in pairs if pair[1].exists()]


def split_of(path: Path) -> str:
    """People are dealt out by their number, so their breath and speech stay together. Sounds go by name."""
    subject = re.search(r"(?:^|_)[sp](\d+)(?:_|$)", path.stem)
    return SPLITS[(int(subject[1]) if subject else zlib.crc32(path.stem.encode())) % len(SPLITS)]


def is_left_out(path: Path) -> bool:
    """Whether the left-out model does without this recording."""
    folder = path.parent.name
    is_person = folder in ("coswara", "nose-cycles")
    is_sound = folder in SOUND_FOLDERS and path in manifest.listed(path.parents[2], f"mic/{folder}")
    return not (is_person or is_sound) or split_of(path) != "training"


def coswara_takes(folder: Path, kept: Callable[[Path], bool]) -> list[Take]:
    takes = {path.name: read_take(path, labels) for path, labels in labelled_files(folder) if kept(path)}
    if (folder / "label_basis.csv").exists():
        with (folder / "label_basis.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                if row["basis"] == "order" and row["file"] in takes:
                    takes[row["file"]].direction_weight = ASSUMED_WEIGHT
    return list(takes.values())


def load(data: Path | None, own: tuple[Path, ...], splits: tuple[str, ...]) -> Corpus:
    """The people, noise and music of these splits, with the rooms, actors and own takes that all share."""

    def kept(path: Path) -> bool:
        return split_of(path) in splits

    corpus = Corpus()
    if data:
        corpus.takes = coswara_takes(data / "mic/coswara", kept)
        corpus.takes += more_takes(data / "mic/coswara-unlabelled", kept)
        cycles = [pair for pair in labelled_files(data / "mic/nose-cycles") if kept(pair[0])]
        for (_, manner), pairs in groupby(cycles, lambda pair: pair[0].stem.split("_")[:2]):
            # Resting breath is the faintest and the commonest, and panting is neither.
            corpus.cycles += [[read_take(*pair) for pair in pairs]] * {"normal": 4, "deep": 2}.get(manner, 1)
        others = [path for name in SOUND_FOLDERS for path in manifest.listed(data, f"mic/{name}")]
        for path in filter(kept, others):
            if path.stem.startswith("speech"):
                corpus.speech.append([read_sound(path)])
            else:
                (corpus.music if path.stem.startswith("music") else corpus.noises).append(read_sound(path))
        corpus.music += map(read_sound, manifest.listed(data, "mic/synth-music"))
        corpus.rooms += map(read_sound, manifest.listed(data, "mic/rooms"))
        for _, paths in groupby(sorted(data.glob("voice/emodb/*.flac")), lambda path: path.stem[:2]):
            corpus.speech.append(list(map(read_sound, paths)))
    takes = [read_take(*pair) for folder in own for pair in labelled_files(folder)]
    if own and not takes:
        raise SystemExit("--own: found no NAME.wav or NAME.flac with a NAME.labels.csv beside it")
    # The user's recordings make up about a third of the scenes, however few they are.
    corpus.takes += takes * max(1, len(corpus.takes) // (2 * max(1, len(takes))))
    if not corpus.takes:
        raise SystemExit("found no labelled recordings: give --data, --own or both")
    return corpus
