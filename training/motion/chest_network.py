"""The network that follows a chest, and its loss. src/sense/motion/tilt_network.rs takes the same steps.

Besides the wave, it works three controls of its own: the axis along which it looks, the size of breath that
it expects, and the baseline. So it needs no rules for holds, jolts or sway.
"""

from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import recurrent
from chests import FRAME_HZ
from recurrent import GROW, RISE, SHARED_OUTPUTS, Tape, Truth, Weights, control, cross_entropy, soften

TONES = 10
# Resonators from 5 to 40 breaths a minute. They show a faint breath.
TONE_CYCLES = (0.085 * 1.26 ** np.arange(TONES) / FRAME_HZ)[:, None]
WAVE, FLOW, UPRIGHT, ERROR, STEER, PULL, OUTPUTS = range(SHARED_OUTPUTS, SHARED_OUTPUTS + 7)
WIDTHS = recurrent.Widths(20 + 5 * TONES, 64, 96, 96, OUTPUTS)
FORMAT_1_BACK = 48
# The tilt is seen with its past forgotten over each of these times.
MEMORIES_S = (0.5, 3.0)
FIRST_SWING_G, SWINGS_G = 0.02, (0.001, 1.0)
# The most that the axis turns, in radians, and that the log of the swing changes, in a frame.
MAX_STEP = 0.15


class State(NamedTuple):
    memory: jax.Array
    angle: jax.Array
    log_swing: jax.Array
    level_g: jax.Array
    tilts_g: jax.Array
    flow: jax.Array
    tones: jax.Array


class Frames(NamedTuple):
    """The controls are as each frame found them."""

    tape: Tape
    angle: jax.Array
    log_swing: jax.Array
    along_g: jax.Array
    level_g: jax.Array


def extended(rng: np.random.Generator, path: Path) -> tuple[Weights, Weights]:
    """A model of format 1 with further units in its back layer, and 1 for each weight that may be trained.

    Only the rise, the stages and the pause learn, so the wave, the rate and the way up stay as they were.
    """
    old = recurrent.load(WIDTHS._replace(back=FORMAT_1_BACK, outputs=13), path, file_format=1)

    def outputs(values: jax.Array) -> jax.Array:
        wave, flow, still, rising, falling, upright, worn, error, steer, grow, pull, rate, right = values.T
        stages = [rising, still + 3 * wave, falling, still - 3 * wave]
        shared = [0.6 * flow, *stages, still - (rising + falling) / 2, worn, grow, rate, right]
        return jnp.stack([*shared, wave, flow, upright, error, steer, pull]).T

    new = recurrent.initial(rng, WIDTHS, FRAME_HZ)["back"]
    back = new[0].at[:, :FORMAT_1_BACK].set(old["back"][0]), new[1].at[:FORMAT_1_BACK].set(old["back"][1])
    output = (
        jnp.pad(outputs(old["output"][0]), ((0, WIDTHS.back - FORMAT_1_BACK), (0, 0))),
        outputs(old["output"][1]),
    )
    learns = {
        "back": jnp.arange(WIDTHS.back) >= FORMAT_1_BACK,
        "output": jnp.arange(OUTPUTS) < recurrent.WORN,
    }
    return old | {"back": back, "output": output}, {name: (mask, mask) for name, mask in learns.items()}


def at_rest(scenes: Truth) -> State:
    zeros = jnp.zeros(count := scenes["step_g"].shape[-1])
    tilts, tones = jnp.zeros((len(MEMORIES_S), 2, count)), jnp.zeros((2, 2, TONES, count))
    return State(
        jnp.zeros((count, WIDTHS.units)), zeros, zeros + np.log(FIRST_SWING_G), zeros, tilts, zeros, tones
    )


def _pulled(level_g: jax.Array, out: jax.Array, swing_g: jax.Array) -> jax.Array:
    return level_g + jax.nn.sigmoid(out[PULL] - 3) * (jax.lax.stop_gradient(out[WAVE]) * swing_g - level_g)


def run(weights: Weights, state: State, scenes: Truth) -> tuple[State, Frames]:
    """Takes the tilt as (frame, x or y, scene)."""
    kept = jnp.exp(-1 / (FRAME_HZ * jnp.array(MEMORIES_S)))[:, None, None]

    def frame(state: State, step_g: jax.Array) -> tuple[State, Frames]:
        swing_g, tilts_g = jnp.exp(state.log_swing), kept * state.tilts_g + step_g
        x, y = (jnp.stack([6 * step_g, 3 * tilts_g[0], 2 * tilts_g[1]]) / swing_g).swapaxes(0, 1)
        cos, sin = jnp.cos(state.angle), jnp.sin(state.angle)
        along, across = soften(x * cos + y * sin), soften(y * cos - x * sin)
        along_g = step_g[0] * cos + step_g[1] * sin
        level_g = state.level_g + along_g
        rest = [soften(2 * level_g / swing_g), 0.5 * (state.log_swing - np.log(FIRST_SWING_G)), state.flow]
        rest += [state.flow * along[1], state.flow * across[1]]
        rows = [along, across, jnp.abs(along), jnp.abs(across), 0.5 * along * across, jnp.stack(rest)]
        real, imaginary = tones = recurrent.resonate(
            state.tones, TONE_CYCLES, jnp.stack([along[:1], across[:1]])
        )
        sizes = jnp.sqrt(real**2 + imaginary**2)
        shared = (real[0] * real[1] + imaginary[0] * imaginary[1]) / (sizes.sum(0) + 0.1)
        rows += [real[0], imaginary[0], sizes[0], sizes[1], 2 * shared]
        memory, out, tape = recurrent.step(weights, state.memory, jnp.concatenate(rows).T)

        angle = state.angle + MAX_STEP * control(out, STEER)
        log_swing = jnp.clip(state.log_swing + MAX_STEP * control(out, GROW), *np.log(SWINGS_G))
        flow = jnp.clip(out[FLOW], -1, 1)
        after = State(memory, angle, log_swing, _pulled(level_g, out, swing_g), tilts_g, flow, tones)
        return after, Frames(tape, state.angle, state.log_swing, along_g, state.level_g)

    return jax.lax.scan(frame, state, scenes["step_g"])


def losses(out: jax.Array, frames: Frames, truth: Truth) -> dict[str, jax.Array]:
    """The breath is taught the way up that the axis sees it. Which way that is, is a separate output."""
    turn, growth = MAX_STEP * control(out, STEER), MAX_STEP * control(out, GROW)
    angle = recurrent.steered(frames.angle + jax.lax.stop_gradient(turn), turn)
    log_swing = recurrent.steered(frames.log_swing + jax.lax.stop_gradient(growth), growth)
    is_worn, is_upright = truth["is_worn"], jnp.cos(frames.angle - truth["inhale_angle"]) > 0
    sign, swing_g = jnp.where(is_upright, 1, -1), jnp.exp(frames.log_swing)
    wave = sign * (truth["wave"] - 0.5)
    error = out[WAVE] - wave
    tremble = jnp.diff(error, axis=0, prepend=error[:1]) * (sign == jnp.roll(sign, 1, axis=0))

    def level(level_g: jax.Array, now: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
        along_g, out, swing_g = now
        return _pulled(level_g + along_g, out, swing_g), (level_g + along_g) / swing_g

    _, levels = jax.lax.scan(level, frames.level_g[0], (frames.along_g, out.swapaxes(0, 1), swing_g))
    seen = truth | {"rise": sign * truth["rise"], "stage": (truth["stage"] + 1 - sign) % 4}
    expected_error = 0.4 * jax.nn.sigmoid(out[ERROR])
    shared = recurrent.shared_losses(out, out[RISE] * swing_g / FRAME_HZ, log_swing, seen, FRAME_HZ)
    return shared | {
        # A swaying chest's turns cannot be counted, so its rate rests on this output.
        "rate": 2 * shared["rate"],
        "wave": 4 * is_worn * jnp.sqrt(error**2 + 0.1**2),
        # Without this the wave would tremble with every doubt.
        "tremble": 8 * is_worn * jnp.sqrt(tremble**2 + 0.03**2),
        "flow": 0.7 * (out[FLOW] - sign * truth["flow"]) ** 2,
        "upright": 0.25 * is_worn * cross_entropy(out[UPRIGHT], is_upright),
        "error": 4 * is_worn * (expected_error - jax.lax.stop_gradient(jnp.abs(error))) ** 2,
        "axis": 0.8 * is_worn * jnp.sin(angle - truth["best_angle"]) ** 2,
        "level": 0.3 * is_worn * jnp.sqrt((levels - wave) ** 2 + 0.1**2),
    }
