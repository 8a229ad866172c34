"""The network and its file format. src/sense/acoustic/model.rs runs the same layers."""

import struct
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from rendering import FEATURES

MAGIC, FORMAT, OUTPUTS = b"BRDM", 1, 3
# Of the front, recurrent and back layers.
WIDTHS = (112, 128, 48)
Weights = dict[str, tuple[jax.Array, jax.Array]]
Kept = tuple[jax.Array, ...]


def shapes(front: int, units: int, back: int) -> dict[str, tuple[int, int]]:
    return {
        "front": (FEATURES, front),
        "gates_from_input": (front, 3 * units),
        "gates_from_state": (units, 3 * units),
        "back": (units, back),
        "output": (back, OUTPUTS),
    }


def widths_of(weights: Weights) -> tuple[int, int, int]:
    return len(weights["front"][1]), len(weights["back"][0]), len(weights["back"][1])


def initial(rng: np.random.Generator, front: int, units: int, back: int) -> Weights:
    weights = {}
    for name, (inputs, outputs) in shapes(front, units, back).items():
        bias = np.zeros(outputs)
        if name == "gates_from_state":
            # Memories from one frame to several breaths long.
            bias[units : 2 * units] = np.linspace(-1, 5.5, units)
        matrix = rng.normal(0, 0.8 / np.sqrt(inputs), (inputs, outputs))
        weights[name] = (jnp.asarray(matrix, jnp.float32), jnp.asarray(bias, jnp.float32))
    return weights


def between(first: Weights, second: Weights, share: float) -> Weights:
    weights: Weights = jax.tree.map(lambda own, other: own + share * (other - own), first, second)
    return weights


def dropout(key: jax.Array, weights: Weights, scenes: int) -> list[jax.Array]:
    """Each scene's factors for the front and recurrent layers. They stop it from learning people by heart."""
    layers = zip(jax.random.split(key), widths_of(weights), (0.85, 0.9), strict=False)
    return [jax.random.bernoulli(key, kept, (scenes, width)) / kept for key, width, kept in layers]


def _unroll() -> int:
    """Frames in one turn of the loop. A GPU spends more on a turn than on a frame."""
    return 10 if jax.default_backend() == "gpu" else 1


def _gru_forward(
    matrix: jax.Array, bias: jax.Array, state: jax.Array, news: jax.Array
) -> tuple[jax.Array, Kept]:
    def step(before: jax.Array, new: jax.Array) -> tuple[jax.Array, Kept]:
        (new_reset, new_keep, new_value), (reset, keep, old) = (
            jnp.split(gates, 3, axis=1) for gates in (new, before @ matrix + bias)
        )
        reset, keep = jax.nn.sigmoid(new_reset + reset), jax.nn.sigmoid(new_keep + keep)
        candidate = jnp.tanh(new_value + reset * old)
        return keep * before + (1 - keep) * candidate, (before, reset, keep, old, candidate)

    last, steps = jax.lax.scan(step, state, news, unroll=_unroll())
    return jnp.concatenate([steps[0][1:], last[None]]), (matrix, *steps)


def _gru_backward(kept: Kept, gradients: jax.Array) -> Kept:
    """By hand, so that the weights' gradient is one large product and not a small one for each frame."""
    matrix, *steps = kept
    back = matrix.T

    def step(later: jax.Array, frame: Kept) -> tuple[jax.Array, Kept]:
        gradient, before, reset, keep, old, candidate = frame
        gradient += later
        of_value = gradient * (1 - keep) * (1 - candidate**2)
        of_gates = [of_value * old * reset * (1 - reset), gradient * (before - candidate) * keep * (1 - keep)]
        of_old = jnp.concatenate([*of_gates, of_value * reset], axis=1)
        return gradient * keep + of_old @ back, (of_old, of_value)

    last, frames = jnp.zeros_like(gradients[0]), (gradients, *steps)
    of_state, of_gates = jax.lax.scan(step, last, frames, reverse=True, unroll=_unroll())
    of_old, of_value = of_gates[0], of_gates[1]
    of_new = jnp.concatenate([of_old[..., : 2 * len(matrix)], of_value], axis=-1)
    return jnp.tensordot(steps[0], of_old, ((0, 1), (0, 1))), of_old.sum((0, 1)), of_state, of_new


@jax.custom_vjp
def gru(matrix: jax.Array, bias: jax.Array, state: jax.Array, news: jax.Array) -> jax.Array:
    """The state after each frame."""
    return _gru_forward(matrix, bias, state, news)[0]


gru.defvjp(_gru_forward, _gru_backward)


def forward(
    weights: Weights, state: jax.Array, features: jax.Array, kept: list[jax.Array] | None = None
) -> tuple[jax.Array, jax.Array]:
    """From (time, scene, feature) to the log odds of breath, of inhale given breath, and of speech."""

    def dense(name: str, values: jax.Array) -> jax.Array:
        flat = values.reshape(-1, values.shape[-1]) @ weights[name][0] + weights[name][1]
        return flat.reshape(*values.shape[:-1], -1)

    front = jax.nn.relu(dense("front", features)) * (kept[0] if kept else 1)
    states = gru(*weights["gates_from_state"], state, dense("gates_from_input", front))
    return states[-1], dense("output", jax.nn.relu(dense("back", states * (kept[1] if kept else 1))))


def save(weights: Weights, path: Path) -> None:
    widths = widths_of(weights)
    arrays = [np.asarray(array, "<f4").tobytes() for name in shapes(*widths) for array in weights[name]]
    path.write_bytes(MAGIC + struct.pack("<4I", FORMAT, *widths) + b"".join(arrays))


def load(path: Path) -> Weights:
    try:
        stored = path.read_bytes()
    except OSError as error:
        raise SystemExit(f"cannot read {path}: {error.strerror}") from None
    magic, version, *widths = struct.unpack_from("<4s4I", stored.ljust(20))
    layers = shapes(*widths)
    sizes = [size for inputs, outputs in layers.values() for size in (inputs * outputs, outputs)]
    if (magic, version) != (MAGIC, FORMAT) or len(stored) != 20 + 4 * sum(sizes):
        raise SystemExit(f"{path} is not a whole model of format {FORMAT}; start from breath.model")
    arrays = iter(np.split(np.frombuffer(stored[20:], "<f4"), np.cumsum(sizes)))
    return {
        name: (jnp.asarray(next(arrays).reshape(shape)), jnp.asarray(next(arrays)))
        for name, shape in layers.items()
    }
