"""What the chest's and the belt's networks share: the layers, their file, and the outputs about the lungs.

src/sense/lungs/network.rs runs the same steps. Each network steers its own inputs, so it is first run
frame by frame with no gradient. The gradient is then taken with those inputs fixed, all at once.
"""

import struct
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

FORMAT = 2
# The first outputs of both networks. The four stages take one each.
RISE, STAGES, PAUSED, WORN, GROW, RATE, RATE_IS_RIGHT, SHARED_OUTPUTS = 0, 1, 5, 6, 7, 8, 9, 10
USUAL_BPM = 12
Weights = dict[str, tuple[jax.Array, jax.Array]]
Truth = dict[str, jax.Array]
cross_entropy = optax.sigmoid_binary_cross_entropy


class Widths(NamedTuple):
    inputs: int
    front: int
    units: int
    back: int
    outputs: int

    def layers(self) -> dict[str, tuple[int, int]]:
        return {
            "front": (self.inputs, self.front),
            "gates_from_input": (self.front, 3 * self.units),
            "gates_from_state": (self.units, 3 * self.units),
            "back": (self.units + self.front, self.back),
            "output": (self.back, self.outputs),
        }

    def header(self, file_format: int = FORMAT) -> bytes:
        return b"BRDC" + struct.pack("<6I", file_format, *self)


class Tape(NamedTuple):
    """What a frame leaves for the gradient."""

    inputs: jax.Array
    before: jax.Array
    reset: jax.Array
    keep: jax.Array
    recalled: jax.Array
    candidate: jax.Array


def initial(rng: np.random.Generator, widths: Widths, frame_hz: int) -> Weights:
    weights = {}
    for name, (inputs, outputs) in widths.layers().items():
        bias = np.zeros(outputs)
        if name == "gates_from_state":
            # Memories from one frame to half a minute long.
            bias[widths.units : 2 * widths.units] = np.linspace(-1, np.log(25 * frame_hz), widths.units)
        matrix = rng.normal(0, (0.05 if name == "output" else 0.9) / np.sqrt(inputs), (inputs, outputs))
        weights[name] = (jnp.asarray(matrix, jnp.float32), jnp.asarray(bias, jnp.float32))
    return weights


def _dense(weights: Weights, name: str, values: jax.Array) -> jax.Array:
    return values @ weights[name][0] + weights[name][1]


def _outputs(weights: Weights, memory: jax.Array, front: jax.Array) -> jax.Array:
    back = jax.nn.relu(_dense(weights, "back", jnp.concatenate([memory, front], axis=1)))
    return _dense(weights, "output", back).T


def step(weights: Weights, before: jax.Array, inputs: jax.Array) -> tuple[jax.Array, jax.Array, Tape]:
    """From the memory and the inputs, as (scene, value), to the next memory and outputs by scene."""
    front, units = jax.nn.relu(_dense(weights, "front", inputs)), before.shape[1]
    new, old = _dense(weights, "gates_from_input", front), _dense(weights, "gates_from_state", before)
    reset, keep = jnp.split(0.5 + 0.5 * jnp.tanh(0.5 * (new + old)[:, : 2 * units]), 2, axis=1)
    candidate = jnp.tanh(new[:, 2 * units :] + reset * old[:, 2 * units :])
    memory = keep * before + (1 - keep) * candidate
    tape = Tape(inputs, before, reset, keep, old[:, 2 * units :], candidate)
    return memory, _outputs(weights, memory, front), tape


def replayed(weights: Weights, tape: Tape) -> jax.Array:
    """The outputs of the taped frames as (value, frame, scene), with their gradient through time."""
    frames, scenes, units = tape.before.shape
    matrix = jax.lax.stop_gradient(weights["gates_from_state"][0])

    def memories(*_: jax.Array) -> jax.Array:
        return (tape.keep * tape.before + (1 - tape.keep) * tape.candidate).reshape(-1, units)

    def backward(_taped: None, slopes: jax.Array) -> tuple[jax.Array, jax.Array]:
        def frame(later: jax.Array, now: Any) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
            slope, before, reset, keep, recalled, candidate = now
            slope += later
            of_candidate = slope * (1 - keep) * (1 - candidate**2)
            of_reset = of_candidate * recalled * reset * (1 - reset)
            of_keep = slope * (before - candidate) * keep * (1 - keep)
            of_old = jnp.concatenate([of_reset, of_keep, of_candidate * reset], axis=1)
            return slope * keep + of_old @ matrix.T, (of_old, of_candidate)

        taped = (slopes.reshape(tape.before.shape), *tape[1:])
        step: Any = frame
        slopes_by_frame: Any = jax.lax.scan(step, jnp.zeros((scenes, units)), taped, reverse=True)
        _, (of_old, of_candidate) = slopes_by_frame
        of_new = jnp.concatenate([of_old[..., : 2 * units], of_candidate], axis=2)
        return of_new.reshape(-1, 3 * units), of_old.reshape(-1, 3 * units)

    through_time = jax.custom_vjp(memories)
    through_time.defvjp(lambda *_: (memories(), None), backward)
    front = jax.nn.relu(_dense(weights, "front", tape.inputs.reshape(frames * scenes, -1)))
    new = _dense(weights, "gates_from_input", front)
    old = _dense(weights, "gates_from_state", tape.before.reshape(-1, units))
    return _outputs(weights, through_time(new, old), front).reshape(-1, frames, scenes)


def soften(value: jax.Array) -> jax.Array:
    """Leaves a breath's size nearly as it is, and keeps a jolt under 4."""
    return value / (1 + 0.25 * jnp.abs(value))


def resonate(tones: jax.Array, cycles: np.ndarray, drive: jax.Array) -> jax.Array:
    """One frame of resonators that remember about one swing. `tones` is the real and imaginary parts."""
    real, imaginary = np.exp(-cycles) * tones
    cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    return jnp.stack(
        [real * cos - imaginary * sin + 0.5 * np.sqrt(cycles) * drive, real * sin + imaginary * cos]
    )


def control(out: jax.Array, index: int) -> jax.Array:
    """From -1 to 1."""
    return jnp.tanh(0.3 * out[index])


def steered(taped: jax.Array, steps: jax.Array) -> jax.Array:
    """A control's taped values, with the gradient of the steps that led to them."""
    total = jnp.cumsum(steps, axis=0)
    return taped + total - jax.lax.stop_gradient(total)


def leaky_sum(values: jax.Array, frames: float) -> jax.Array:
    def frame(total: jax.Array, value: jax.Array) -> tuple[jax.Array, jax.Array]:
        total = np.exp(-1 / frames) * total + value
        return total, total

    return jax.lax.scan(frame, jnp.zeros_like(values[0]), values)[1]


def shared_losses(
    out: jax.Array, rise: jax.Array, log_swing: jax.Array, truth: Truth, frame_hz: int
) -> dict[str, jax.Array]:
    """`rise` and the truth are the way up that the network sees the breath, and in the sensor's unit."""
    is_worn = truth["is_worn"]
    error = (rise - truth["rise"]) / jnp.maximum(
        truth["swing"], jax.lax.stop_gradient(jnp.exp(log_swing)) / 3
    )
    stages = jax.nn.log_softmax(out[STAGES : STAGES + 4], axis=0)
    rate_error = out[RATE] - jnp.log(jnp.maximum(truth["bpm"], 2.5) / USUAL_BPM)
    is_right = jnp.abs(USUAL_BPM * jnp.exp(out[RATE]) - truth["bpm"]) <= jnp.maximum(2, 0.07 * truth["bpm"])
    return {
        # Between squared and absolute error, so that clear breath is followed closely too.
        "rise": 0.3 * jnp.sqrt((frame_hz * error) ** 2 + 0.1**2),
        "volume": jnp.sqrt(leaky_sum(error, 2 * frame_hz) ** 2 + 0.05**2),
        "stage": -0.7 * is_worn * (stages * jax.nn.one_hot(truth["stage"].astype(int), 4, axis=0)).sum(0),
        "paused": 0.4 * cross_entropy(out[PAUSED], truth["is_paused"]),
        "worn": 0.8 * cross_entropy(out[WORN], is_worn),
        "swing": 0.3 * optax.huber_loss(log_swing - jnp.log(truth["swing"]), delta=0.5),
        "rate": 0.6 * is_worn * jnp.sqrt(rate_error**2 + 0.03**2),
        "right": 0.2 * is_worn * cross_entropy(out[RATE_IS_RIGHT], is_right),
    }


def save(weights: Weights, widths: Widths, path: Path) -> None:
    arrays = [np.asarray(array, "<f4").tobytes() for name in widths.layers() for array in weights[name]]
    path.write_bytes(widths.header() + b"".join(arrays))


def load(widths: Widths, path: Path, file_format: int = FORMAT) -> Weights:
    if not (stored := path.read_bytes()).startswith(widths.header(file_format)):
        raise SystemExit(f"{path} is not a model of this network's format and size")
    values, weights = np.frombuffer(stored[len(widths.header()) :], "<f4"), {}
    for name, (inputs, outputs) in widths.layers().items():
        matrix, bias, values = np.split(values, [inputs * outputs, (inputs + 1) * outputs])
        weights[name] = (jnp.asarray(matrix.reshape(inputs, outputs)), jnp.asarray(bias))
    return weights
