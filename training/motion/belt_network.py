"""The network that follows a belt, and its loss. src/sense/belt/network.rs takes the same steps.

It knows nothing of the belt's unit: it sees each step against the size of breath that it expects, and steers
that size itself. It passes on as much of each step as is breath.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import recurrent
from belts import FRAME_HZ
from recurrent import GROW, PAUSED, RISE, SHARED_OUTPUTS, WORN, Tape, Truth, Weights, control, cross_entropy

TONES = 12
# Resonators from 8 to 200 a minute. They show a breath and footfalls side by side.
TONE_CYCLES = (0.13 * 1.345 ** np.arange(TONES) / FRAME_HZ)[:, None]
PASSED, HANDLED, OUTPUTS = range(SHARED_OUTPUTS, SHARED_OUTPUTS + 3)
# The belt is seen with its past forgotten over each of these times, and then magnified so.
MEMORIES_S = np.array([0.01, 0.12, 0.4, 1.5, 6, 30])[:, None]
GAINS = np.array([16, 8, 4, 2, 1.5, 1])[:, None]
WIDTHS = recurrent.Widths(2 * len(GAINS) + 3 * TONES, 48, 64, 32, OUTPUTS)
# The swing starts as this many of the belt's first step, and is never under this many counts.
FIRST_SWING, LEAST_SWING = 30, 4
# The most that the log of the swing changes in a frame.
MAX_STEP = 0.25


class State(NamedTuple):
    memory: jax.Array
    log_swing: jax.Array
    sums: jax.Array
    tones: jax.Array


class Frames(NamedTuple):
    tape: Tape
    # As each frame found it.
    log_swing: jax.Array


def at_rest(scenes: Truth) -> State:
    steps, count = scenes["step"], scenes["step"].shape[1]
    first = jnp.abs(steps[jnp.argmax(steps != 0, axis=0), jnp.arange(count)])
    log_swing = jnp.log(jnp.maximum(FIRST_SWING * first, LEAST_SWING * scenes["count"][0]))
    sums, tones = jnp.zeros((len(GAINS), count)), jnp.zeros((2, TONES, count))
    return State(jnp.zeros((count, WIDTHS.units)), log_swing, sums, tones)


def _growth(out: jax.Array) -> jax.Array:
    """The swing stands still while a body holds its breath."""
    is_held = jax.lax.stop_gradient(jax.nn.sigmoid(out[PAUSED]) * jax.nn.sigmoid(out[WORN]))
    return MAX_STEP * (1 - is_held) * control(out, GROW)


def run(weights: Weights, state: State, scenes: Truth) -> tuple[State, Frames]:
    """Takes the belt's steps as (frame, scene)."""

    def frame(state: State, seen: tuple[jax.Array, jax.Array]) -> tuple[State, Frames]:
        step, count = seen
        sums = np.exp(-1 / (FRAME_HZ * MEMORIES_S)) * state.sums + step
        # A pull is many times a breath, and its size must still show.
        views = jnp.arcsinh(GAINS * sums / jnp.exp(state.log_swing)).clip(-6, 6)
        real, imaginary = tones = recurrent.resonate(state.tones, TONE_CYCLES, views[0])
        rows = [views, jnp.abs(views), real, imaginary, jnp.sqrt(real**2 + imaginary**2)]
        memory, out, tape = recurrent.step(weights, state.memory, jnp.concatenate(rows).T)
        log_swing = jnp.maximum(state.log_swing + _growth(out), jnp.log(LEAST_SWING * count))
        return State(memory, log_swing, sums, tones), Frames(tape, state.log_swing)

    return jax.lax.scan(frame, state, (scenes["step"], scenes["count"]))


def losses(out: jax.Array, frames: Frames, truth: Truth) -> dict[str, jax.Array]:
    growth = _growth(out)
    log_swing = recurrent.steered(frames.log_swing + jax.lax.stop_gradient(growth), growth)
    rise = out[RISE] * jnp.exp(frames.log_swing) / FRAME_HZ + jax.nn.sigmoid(out[PASSED]) * truth["step"]
    shared = recurrent.shared_losses(out, rise, log_swing, truth, FRAME_HZ)
    return shared | {"handled": 0.8 * cross_entropy(out[HANDLED], truth["is_handled"])}
