#!/usr/bin/env python3
"""Trains the microphone's breath model. docs/training.md describes the data and the use of the result."""

import argparse
from pathlib import Path

import corpus
import fitting
import network
from network import Weights
from rendering import LOT, Rendered, Shares, rendered
from scenes import SHARES

LEFT_OUT = corpus.SPLITS[:2]
# A held blow and a gust can sound the same. More of the last stage hears more of both.
EAGERNESS = 1 / 3


def make_scenes(
    args: argparse.Namespace, splits: tuple[str, ...], count: int, seed: list[int], shares: Shares = SHARES
) -> list[Rendered]:
    print(f"making {count} scenes from the {' and '.join(splits)} recordings", flush=True)
    sounds = corpus.load(args.data, args.own, splits)
    return rendered(sounds, count, seed, shares, args.breathd, args.keep_scenes)


def compare(models: dict[str, Weights], scenes: Rendered) -> None:
    columns = {name: fitting.figures(weights, scenes) for name, weights in models.items()}
    print(f"{'frames right':14}", *(f"{name:>18}" for name in columns))
    for row in next(iter(columns.values())):
        print(f"{row:14}", *(f"{column[row]:18.3f}" for column in columns.values()), flush=True)


def train_twice(args: argparse.Namespace, known: Weights | None) -> Weights:
    """The model for use learns from everybody. One for the figures starts anew and leaves people out."""
    # Their seeds are fixed, and they are made before any training.
    [test], [validation] = (make_scenes(args, (split,), LOT, [0, i]) for i, split in enumerate(LEFT_OUT))
    lots = make_scenes(args, ("training",), args.scenes * 3 // 5, [args.seed, 0])
    more = make_scenes(args, LEFT_OUT, args.scenes * 2 // 5, [args.seed, 1])

    held = make_scenes(args, ("training",), args.scenes // 25, [args.seed, 2], {"held": 1})

    def fitted(lots: list[Rendered], known: Weights | None, path: Path) -> Weights:
        def validate(progress: str, weights: Weights) -> None:
            shares = (f"{name} {share:.3f}" for name, share in fitting.figures(weights, validation).items())
            print(f"{progress}; validation: {', '.join(shares)}", flush=True)
            network.save(weights, path)

        weights = fitting.fit(lots, args.epochs, args.seed, known, validate)
        # By now it takes any steady rumble for wind or an engine. A gentle last stage teaches the opposite.
        eager = fitting.fit(lots[::3] + held, 2, args.seed, weights, validate, pace=0.3)
        weights = network.between(weights, eager, EAGERNESS)
        validate("at last", weights)
        return weights

    whole = fitted(lots + more, known, args.out)
    left_out = fitted(lots, None, args.out.with_suffix(".left-out.model"))
    others = {path.name: network.load(path) for path in args.compare}
    compare({"left out": left_out, "everybody": whole} | others, test)
    return whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="the public recordings")
    add("--own", type=Path, action="append", default=[], help="a folder of your own labelled recordings")
    add("--out", type=Path, required=True, help="the model file to write")
    add("--breathd", default="target/release/breathd", help="the program that computes the features")
    add("--scenes", type=int, default=15_000, help="how many half-minute scenes to make")
    add("--epochs", type=int, default=12)
    add("--seed", type=int, default=1)
    add("--start", type=Path, help="a model to train further, which also teaches what it knew")
    add("--compare", type=Path, nargs="+", default=[], help="models to measure on the same test scenes")
    add("--keep-scenes", type=Path, help="a folder in which to keep the scenes for the next run")
    args = parser.parse_args()
    if args.scenes < 2 * fitting.BATCH or args.epochs < 1:
        parser.error(f"--scenes must be at least {2 * fitting.BATCH} and --epochs at least 1")
    if not args.out.parent.is_dir():
        parser.error(f"--out: the folder {args.out.parent} does not exist")

    known = network.load(args.start) if args.start else None
    if args.data:
        weights = train_twice(args, known)
    else:
        lots = make_scenes(args, ("own",), args.scenes, [args.seed])
        weights = fitting.fit(
            lots, args.epochs, args.seed, known, lambda progress, _: print(progress, flush=True)
        )
    network.save(weights, args.out)
    print(f"wrote {args.out}")


if __name__ == "__main__":
    main()
