#!/usr/bin/env python3
"""Trains the microphone's breath model. docs/training.md describes the data and the use of the result."""

import argparse
from pathlib import Path

import corpus
import fitting
import jax
import manifest
import network
import numpy as np
from fitting import LEFT_OUT, STUDENT, TEACHER, Schedule
from network import Weights
from rendering import KINDS, LOT, Lot, Rendered, Renderer, lots

PEAK_RATE_FROM_NOTHING, PEAK_RATE_FROM_START, PEAK_RATE_LAST_STAGE = 3.5e-3, 1.7e-3, 5e-4
# A held blow and a gust can sound the same. More of the last stage hears more of both.
LAST_STAGE_SHARE = 1 / 3


def joined(parts: list[Rendered]) -> Rendered:
    """All the scenes, where the networks run."""
    return Rendered(*(jax.device_put(np.concatenate(arrays)) for arrays in zip(*parts, strict=True)))


def starts(args: argparse.Namespace, roles: np.ndarray) -> list[Weights]:
    """The left-out network starts from nothing, since `--start` may have heard anybody."""
    rng, known = np.random.default_rng(args.seed), args.start and network.load(args.start)
    widths = network.widths_of(known) if known else network.WIDTHS
    return [known if known and role != LEFT_OUT else network.initial(rng, *widths) for role in roles]


def schedule_of(args: argparse.Namespace) -> Schedule:
    peak_rate = PEAK_RATE_FROM_START if args.start else PEAK_RATE_FROM_NOTHING
    return Schedule(args.epochs, args.batch, peak_rate, args.seed)


def compare(models: dict[str, Weights], scenes: Rendered) -> None:
    columns = {name: fitting.figures(weights, scenes) for name, weights in models.items()}
    print(f"{'frames right':14}", *(f"{name:>22}" for name in columns))
    for row in next(iter(columns.values())):
        print(f"{row:14}", *(f"{column[row]:22.3f}" for column in columns.values()), flush=True)


def public_lots(count: int, seed: int) -> list[Lot]:
    """A test lot, a validation lot, and then the lots to learn from."""
    others = corpus.SPLITS[:2]
    return [
        *(lot for index, split in enumerate(others) for lot in lots((split,), LOT, [0, index])),
        *lots(("training",), count * 3 // 5, [seed, 0]),
        *lots(("training",), count // 25, [seed, 2], {"held": 1}),
        *lots(others, count * 2 // 5, [seed, 1]),
    ]


def train_on_public(args: argparse.Namespace, renderer: Renderer) -> dict[Path, Weights]:
    """The students learn from everybody. The left-out network shows how such a model does on new people."""
    manifest.check(args.data)
    others = {path.name: network.load(path) for path in args.compare}
    roles = np.repeat([STUDENT, TEACHER, LEFT_OUT], [args.students, args.teachers, 1])
    fitted = starts(args, roles)
    test, validation, *parts = renderer.render(public_lots(args.scenes, args.seed))
    scenes = joined(parts)
    del parts

    def validate(progress: str, fitted: list[Weights]) -> None:
        shares = (f"{name} {share:.3f}" for name, share in fitting.figures(fitted[-1], validation).items())
        print(f"{progress}; left out: {', '.join(shares)}", flush=True)

    is_held = np.asarray(scenes.kinds) == KINDS.index("held")
    usual, held, schedule = np.flatnonzero(~is_held), np.flatnonzero(is_held), schedule_of(args)
    fitted = fitting.fit(scenes, usual, fitted, roles, schedule, validate)
    # By now they take any steady rumble for wind or an engine. A short last stage teaches the opposite.
    schedule = schedule._replace(epochs=max(1, args.epochs // 6), peak_rate=PEAK_RATE_LAST_STAGE)
    last = fitting.fit(scenes, np.append(usual[::3], held), fitted, roles, schedule, validate)
    fitted = [network.between(*pair, LAST_STAGE_SHARE) for pair in zip(fitted, last, strict=True)]

    paths = [args.out, *(args.out.with_suffix(f".{n + 1}.model") for n in range(1, args.students))]
    models = dict(zip(paths, fitted, strict=False)) | {args.out.with_suffix(".left-out.model"): fitted[-1]}
    compare({path.name: weights for path, weights in models.items()} | others, test)
    return models


def train_on_own(args: argparse.Namespace, renderer: Renderer) -> dict[Path, Weights]:
    def report(progress: str, _: list[Weights]) -> None:
        print(progress, flush=True)

    roles = np.array([STUDENT])
    first = starts(args, roles)
    scenes = joined(list(renderer.render(lots(("own",), args.scenes, [args.seed]))))
    [weights] = fitting.fit(scenes, np.arange(args.scenes), first, roles, schedule_of(args), report)
    return {args.out: weights}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="the public recordings, as data.csv lists them")
    add("--own", type=Path, action="append", default=[], help="a folder of your own labelled recordings")
    add("--out", type=Path, required=True, help="the model file to write")
    add("--breathd", default="target/release/breathd", help="the program that computes the features")
    add("--scenes", type=int, default=15_000, help="how many half-minute scenes to make")
    add("--epochs", type=int, default=12)
    add("--batch", type=int, default=12, help="how many scenes make one step")
    add("--teachers", type=int, default=0, help="with --data: networks whose mean output is also taught")
    add("--students", type=int, default=1, help="with --data: models to write, each from another seed")
    add("--seed", type=int, default=1)
    add("--start", type=Path, help="a model to train further")
    add("--compare", type=Path, nargs="+", default=[], help="models to measure on the same test scenes")
    add("--keep-scenes", type=Path, help="a folder in which to keep the scenes for the next run")
    args = parser.parse_args()
    if min(args.epochs, args.batch, args.students) < 1 or args.teachers < 0:
        parser.error("--epochs, --batch and --students must be at least 1, and --teachers at least 0")
    if args.scenes < (least := args.batch * (6 if args.data else 2)):
        parser.error(f"--scenes must be at least {least}")
    if not args.out.parent.is_dir():
        parser.error(f"--out: the folder {args.out.parent} does not exist")

    renderer = Renderer(args.data, tuple(args.own), args.breathd, args.keep_scenes)
    for path, weights in (train_on_public if args.data else train_on_own)(args, renderer).items():
        network.save(weights, path)
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
