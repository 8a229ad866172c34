"""The network that follows a chest, its loss and its file. src/sense/motion/follower.rs runs the same steps.

Besides the wave, it works three controls of its own: the axis along which it looks, the size of breath that
it expects, and the baseline. So it needs no rules for holds, jolts or sway.
"""

import struct
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from chests import FRAME_HZ
from lungs import FALLING, RISING, STILL

TONES = 10
# Resonators from 5 to 40 breaths a minute, each remembering about one swing. They show a faint breath.
TONES_HZ = 0.085 * 1.26 ** np.arange(TONES)
INPUTS, FRONT, UNITS, BACK = 20 + 5 * TONES, 64, 96, 48
WAVE, FLOW, HEADINGS = 0, 1, 2
UPRIGHT, PRESENT, ERROR, STEER, GROW, PULL, RATE, RATE_IS_RIGHT, OUTPUTS = range(5, 14)
USUAL_BPM = 12
FORMAT = 1
HEADER = b"BRDC" + struct.pack("<6I", FORMAT, INPUTS, FRONT, UNITS, BACK, OUTPUTS)
SHAPES = {
    "front": (INPUTS, FRONT),
    "gates_from_input": (FRONT, 3 * UNITS),
    "gates_from_state": (UNITS, 3 * UNITS),
    "back": (UNITS + FRONT, BACK),
    "output": (BACK, OUTPUTS),
}
# The tilt is seen with its past forgotten over each of these times.
MEMORIES_S = (0.5, 3.0)
FIRST_SWING_G, SWINGS_G = 0.02, (0.001, 1.0)
# The most that the axis turns, in radians, and that the log of the swing changes, in a frame.
MAX_STEP = 0.15
Weights = dict[str, tuple[jax.Array, jax.Array]]
Truth = dict[str, jax.Array]


class State(NamedTuple):
    memory: jax.Array
    angle: jax.Array
    log_swing: jax.Array
    level_g: jax.Array
    tilts_g: jax.Array
    flow: jax.Array
    tones: jax.Array


def initial(rng: np.random.Generator) -> Weights:
    weights = {}
    for name, (inputs, outputs) in SHAPES.items():
        bias = np.zeros(outputs)
        if name == "gates_from_state":
            # Memories from one frame to half a minute long.
            bias[UNITS : 2 * UNITS] = np.linspace(-1, 5.5, UNITS)
        matrix = rng.normal(0, (0.05 if name == "output" else 0.9) / np.sqrt(inputs), (inputs, outputs))
        weights[name] = (jnp.asarray(matrix, jnp.float32), jnp.asarray(bias, jnp.float32))
    return weights


def at_rest(scenes: int) -> State:
    zeros = jnp.zeros(scenes)
    tilts = jnp.zeros((len(MEMORIES_S), 2, scenes))
    return State(
        jnp.zeros((scenes, UNITS)), zeros, zeros, zeros, tilts, zeros, jnp.zeros((2, 2, TONES, scenes))
    )


def soften(value: jax.Array) -> jax.Array:
    """Leaves a breath's size nearly as it is, and keeps a jolt under 4."""
    return value / (1 + 0.25 * jnp.abs(value))


def forward(weights: Weights, state: State, steps_g: jax.Array) -> tuple[State, tuple[jax.Array, ...]]:
    """From steps of tilt as (time, x or y, scene) to the outputs, the axis's angle and the log swing."""
    kept = jnp.exp(-1 / (FRAME_HZ * jnp.array(MEMORIES_S)))[:, None, None]
    limits = np.log(np.array(SWINGS_G) / FIRST_SWING_G)

    turn = (TONES_HZ / FRAME_HZ)[:, None]
    fade, tone_cos, tone_sin = np.exp(-turn), np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)

    def dense(name: str, values: jax.Array) -> jax.Array:
        return values @ weights[name][0] + weights[name][1]

    def frame(state: State, step_g: jax.Array) -> tuple[State, tuple[jax.Array, ...]]:
        # The controls learn from their own targets; gradients through the inputs too would be chaotic.
        angle, log_swing = jax.lax.stop_gradient((state.angle, state.log_swing))
        swing_g, tilts_g = FIRST_SWING_G * jnp.exp(log_swing), kept * state.tilts_g + step_g
        x, y = (jnp.concatenate([6 * step_g[None], 3 * tilts_g[:1], 2 * tilts_g[1:]]) / swing_g).swapaxes(
            0, 1
        )
        cos, sin = jnp.cos(angle), jnp.sin(angle)
        along, across = soften(x * cos + y * sin), soften(y * cos - x * sin)
        level_g = state.level_g + step_g[0] * cos + step_g[1] * sin
        rest = [soften(2 * level_g / swing_g), 0.5 * log_swing, state.flow]
        rest += [state.flow * along[1], state.flow * across[1]]
        rows = [along, across, jnp.abs(along), jnp.abs(across), 0.5 * along * across, jnp.stack(rest)]
        real, imaginary = fade * state.tones
        driven = (
            real * tone_cos - imaginary * tone_sin + 0.5 * np.sqrt(turn) * jnp.stack([along[:1], across[:1]])
        )
        real, imaginary = tones = jnp.stack([driven, real * tone_sin + imaginary * tone_cos])
        sizes = jnp.sqrt(real**2 + imaginary**2)
        shared = (real[0] * real[1] + imaginary[0] * imaginary[1]) / (sizes.sum(0) + 0.1)
        rows += [real[0], imaginary[0], sizes[0], sizes[1], 2 * shared]
        front = jax.nn.relu(dense("front", jnp.concatenate(rows).T))

        new, old = dense("gates_from_input", front), dense("gates_from_state", state.memory)
        reset, keep = jnp.split(jax.nn.sigmoid(new[:, : 2 * UNITS] + old[:, : 2 * UNITS]), 2, axis=1)
        memory = keep * state.memory + (1 - keep) * jnp.tanh(
            new[:, 2 * UNITS :] + reset * old[:, 2 * UNITS :]
        )
        out = dense("output", jax.nn.relu(dense("back", jnp.concatenate([memory, front], axis=1)))).T

        level_g += jax.nn.sigmoid(out[PULL] - 3) * (out[WAVE] * swing_g - level_g)
        angle = state.angle + MAX_STEP * jnp.tanh(0.3 * out[STEER])
        log_swing = jnp.clip(state.log_swing + MAX_STEP * jnp.tanh(0.3 * out[GROW]), *limits)
        flow = jax.lax.stop_gradient(jnp.clip(out[FLOW], -1, 1))
        return State(memory, angle, log_swing, level_g, tilts_g, flow, tones), (out, angle, log_swing)

    return jax.lax.scan(frame, state, steps_g)


def loss(outputs: tuple[jax.Array, ...], truth: Truth) -> tuple[jax.Array, jax.Array]:
    """The wave is taught the way up that the axis sees it. Which way that is, is a separate output."""
    out, angle, log_swing = outputs
    out, is_breathing = out.swapaxes(0, 1), truth["is_breathing"]
    is_upright = jnp.cos(angle - truth["inhale_angle"]) > 0
    sign = jnp.where(is_upright, 1, -1)
    error = out[WAVE] - sign * (truth["wave"] - 0.5)
    tremble = jnp.diff(error, axis=0, prepend=error[:1])
    heading = truth["heading"].astype(int)
    heading = jnp.where(is_upright | (heading == STILL), heading, RISING + FALLING - heading)
    headings = jnp.moveaxis(out[HEADINGS : HEADINGS + 3], 0, -1)
    cross_entropy = optax.sigmoid_binary_cross_entropy
    rate_error = out[RATE] - jnp.log(jnp.maximum(truth["bpm"], 2.5) / USUAL_BPM)
    is_right = jnp.abs(USUAL_BPM * jnp.exp(out[RATE]) - truth["bpm"]) <= 2
    parts = jnp.stack(
        [
            # Between squared and absolute error, so that clear breath is followed closely too.
            4 * is_breathing * jnp.sqrt(error**2 + 0.1**2),
            # Without this the wave would tremble with every doubt.
            8 * is_breathing * jnp.sqrt((tremble * (sign == jnp.roll(sign, 1, axis=0))) ** 2 + 0.03**2),
            0.7 * (out[FLOW] - sign * truth["flow"]) ** 2,
            0.5 * optax.softmax_cross_entropy_with_integer_labels(headings, heading),
            0.25 * is_breathing * cross_entropy(out[UPRIGHT], is_upright),
            0.8 * cross_entropy(out[PRESENT], is_breathing),
            4
            * is_breathing
            * (0.4 * jax.nn.sigmoid(out[ERROR]) - jax.lax.stop_gradient(jnp.abs(error))) ** 2,
            0.8 * is_breathing * jnp.sin(angle - truth["best_angle"]) ** 2,
            0.3 * optax.huber_loss(log_swing - jnp.log(truth["swing_g"] / FIRST_SWING_G), delta=0.5),
            0.6 * is_breathing * jnp.sqrt(rate_error**2 + 0.03**2),
            0.15 * is_breathing * cross_entropy(out[RATE_IS_RIGHT], is_right),
        ]
    ).mean((1, 2))
    return parts.sum(), parts


def save(weights: Weights, path: Path) -> None:
    arrays = [np.asarray(array, "<f4").tobytes() for name in SHAPES for array in weights[name]]
    path.write_bytes(HEADER + b"".join(arrays))


def load(path: Path) -> Weights:
    if not (stored := path.read_bytes()).startswith(HEADER):
        raise SystemExit(f"{path} is not a chest's model of this network's format and size")
    values, weights = np.frombuffer(stored[len(HEADER) :], "<f4"), {}
    for name, (inputs, outputs) in SHAPES.items():
        matrix, bias, values = np.split(values, [inputs * outputs, (inputs + 1) * outputs])
        weights[name] = (jnp.asarray(matrix.reshape(inputs, outputs)), jnp.asarray(bias))
    return weights
