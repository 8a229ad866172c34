#!/usr/bin/env python3
"""Trains the network that follows a chest. It reads no recording: every chest is simulated."""

import argparse
import time
from pathlib import Path

import chests
import jax
import jax.numpy as jnp
import network
import numpy as np
import optax
from chests import FRAMES
from network import State, Truth, Weights

BATCH, CHUNK = 48, 150
Scenes = dict[str, np.ndarray]


def simulate(rng: np.random.Generator, count: int) -> Scenes:
    made: Scenes = {}
    for index in range(count):
        for name, values in vars(chests.scene(rng)).items():
            if name not in made:
                made[name] = np.empty((count, FRAMES), np.complex64 if name == "step_g" else np.float32)
            made[name][index] = values
    return made


def turned(rng: np.random.Generator, scenes: Scenes) -> tuple[np.ndarray, Scenes]:
    """Some scenes, each with its sensor turned and perhaps mirrored anew, as (time, scene)."""
    chosen = rng.integers(len(scenes["wave"]), size=BATCH)
    truth = {name: values[chosen].T for name, values in scenes.items()}
    turn = rng.uniform(0, 2 * np.pi, BATCH).astype(np.float32)
    mirror = rng.choice(np.array([-1, 1], np.float32), BATCH)
    for name in ("inhale_angle", "best_angle"):
        truth[name] = (truth[name] + turn) * mirror
    steps_g = truth.pop("step_g") * np.exp(1j * turn)
    return np.stack([steps_g.real, steps_g.imag * mirror], axis=1), truth


def fit(rng: np.random.Generator, scenes: Scenes, batches: int, start: Path | None, out: Path) -> None:
    steps = batches * (FRAMES // CHUNK)
    schedule = optax.warmup_cosine_decay_schedule(0, 1.2e-3 if start else 3e-3, steps // 40 + 1, steps, 3e-5)
    muon = optax.contrib.muon(lambda step: 3 * schedule(step), weight_decay=0.01, adam_learning_rate=schedule)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), muon)

    @jax.jit
    def update(
        weights: Weights, moments: optax.OptState, state: State, steps_g: jax.Array, truth: Truth
    ) -> tuple[Weights, optax.OptState, State, jax.Array]:
        def cost(weights: Weights) -> tuple[jax.Array, tuple[State, jax.Array]]:
            after, outputs = network.forward(weights, state, steps_g)
            total, parts = network.loss(outputs, truth)
            return total, (after, parts)

        gradients, (after, parts) = jax.grad(cost, has_aux=True)(weights)
        changes, moments = optimiser.update(gradients, moments, weights)
        return optax.apply_updates(weights, changes), moments, after, parts

    weights = network.load(start) if start else network.initial(rng)
    state, costs, began = network.at_rest(BATCH), [], time.monotonic()
    moments = optimiser.init(weights)
    for batch in range(1, batches + 1):
        steps_g, truth = turned(rng, scenes)
        # Some scenes start in the state that another left, as when the phone passes to the next person.
        goes_on = jnp.asarray(rng.random(BATCH) < 0.25)
        state = State(state.memory * goes_on[:, None], *(part * goes_on for part in state[1:]))
        for at in range(0, FRAMES, CHUNK):
            part = {name: values[at : at + CHUNK] for name, values in truth.items()}
            weights, moments, state, cost = update(weights, moments, state, steps_g[at : at + CHUNK], part)
            costs.append(cost)
        if batch % 50 == 0 or batch == batches:
            parts, costs = np.mean(costs, axis=0), []
            print(
                f"{batch} of {batches}, {time.monotonic() - began:.0f} s: {parts.sum():.3f}",
                parts.round(3),
                flush=True,
            )
            network.save(weights, out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the model file to write")
    parser.add_argument("--scenes", type=int, default=30_000, help="two-minute scenes to make")
    parser.add_argument("--batches", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--start", type=Path, help="a model to train further, more gently")
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    fit(rng, simulate(rng, args.scenes), args.batches, args.start, args.out)


if __name__ == "__main__":
    main()
