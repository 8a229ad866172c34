#!/usr/bin/env python3
"""Trains the network that follows a chest or a belt. It reads no recording: all is simulated."""

import argparse
import time
from pathlib import Path
from types import ModuleType
from typing import Any

import belt_network
import belts
import chest_network
import chests
import jax
import jax.numpy as jnp
import numpy as np
import optax
import recurrent
from recurrent import Truth, Weights

# Scenes that are followed side by side, and frames of them in each update.
BATCH, CHUNK = 48, 120
# Each sensor's simulator and network, and how many scenes and batches a run from nothing takes.
SENSORS = {"chest": (chests, chest_network, 11_000, 2100), "belt": (belts, belt_network, 5000, 700)}
Scenes = dict[str, np.ndarray]


def simulate(rng: np.random.Generator, simulator: ModuleType, count: int) -> Scenes:
    made: Scenes = {}
    for index in range(count):
        for name, values in simulator.scene(rng).items():
            if name not in made:
                made[name] = np.empty((count, len(values)), "c8" if np.iscomplexobj(values) else "f4")
            made[name][index] = values
    return made


def continued(fresh: Any, last: Any, goes_on: np.ndarray) -> Any:
    """A state's memory has its scenes first, and its other parts have them last."""
    if last is None:
        return fresh
    parts = (np.where(goes_on, old, new) for old, new in zip(last[1:], fresh[1:], strict=True))
    return type(fresh)(np.where(goes_on[:, None], last.memory, fresh.memory), *parts)


def fit(
    rng: np.random.Generator, sensor: str, scenes: Scenes, batches: int, start: Path | None, out: Path
) -> None:
    simulator, network, *_ = SENSORS[sensor]
    steps = batches * (simulator.FRAMES // CHUNK)
    schedule = optax.warmup_cosine_decay_schedule(0, 2e-3, min(300, steps // 4), steps, 1e-5)
    muon = optax.contrib.muon(lambda step: 3 * schedule(step), weight_decay=0.01, adam_learning_rate=schedule)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), muon)
    if start:
        weights, learns = chest_network.extended(rng, start)
    else:
        weights = recurrent.initial(rng, network.WIDTHS, simulator.FRAME_HZ)
        learns = jax.tree.map(jnp.ones_like, weights)
    fixed, weights = weights, {name: weights[name] for name in learns}

    @jax.jit
    def update(weights: Weights, moments: Any, state: Any, truth: Truth) -> tuple[Weights, Any, Any, Truth]:
        state, frames = network.run(fixed | weights, state, truth)

        def cost(weights: Weights) -> tuple[jax.Array, Truth]:
            losses = network.losses(recurrent.replayed(fixed | weights, frames.tape), frames, truth)
            parts = {name: values.mean() for name, values in losses.items()}
            return jnp.stack(list(parts.values())).sum(), parts

        gradients, parts = jax.grad(cost, has_aux=True)(weights)
        changes, moments = optimiser.update(jax.tree.map(jnp.multiply, gradients, learns), moments, weights)
        return (
            optax.apply_updates(weights, jax.tree.map(jnp.multiply, changes, learns)),
            moments,
            state,
            parts,
        )

    moments, costs, began = optimiser.init(weights), [], time.monotonic()
    state, was_worn = None, np.full(BATCH, np.nan)
    for batch in range(1, batches + 1):
        chosen = rng.integers(len(scenes["rise"]), size=BATCH)
        truth = simulator.varied(rng, {name: values[chosen].T for name, values in scenes.items()})
        # Some scenes go on from the state that another left, as the network runs for far longer than a scene.
        goes_on = (rng.random(BATCH) < 0.25) & (was_worn == truth["is_worn"][0])
        state, was_worn = continued(network.at_rest(truth), state, goes_on), truth["is_worn"][-1]
        for at in range(0, simulator.FRAMES, CHUNK):
            part = {name: values[at : at + CHUNK].astype("f4") for name, values in truth.items()}
            weights, moments, state, cost = update(weights, moments, state, part)
            costs.append(jax.device_get(cost))
        if batch % 50 == 0 or batch == batches:
            means = " ".join(f"{name} {np.mean([cost[name] for cost in costs]):.3f}" for name in costs[0])
            print(f"{batch} of {batches}, {time.monotonic() - began:.0f} s: {means}", flush=True)
            recurrent.save(fixed | weights, network.WIDTHS, out)
            costs = []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensor", choices=SENSORS, default="chest")
    parser.add_argument("--out", type=Path, required=True, help="the model file to write")
    parser.add_argument("--scenes", type=int, help="two-minute scenes to make")
    parser.add_argument("--batches", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--start", type=Path, help="a chest's model of format 1, which keeps its wave and learns the rest"
    )
    args = parser.parse_args()
    rng, (simulator, _, scenes, batches) = np.random.default_rng(args.seed), SENSORS[args.sensor]
    fit(
        rng,
        args.sensor,
        simulate(rng, simulator, args.scenes or scenes),
        args.batches or batches,
        args.start,
        args.out,
    )


if __name__ == "__main__":
    main()
