"""Fits several networks side by side to the same scenes, and measures one on others.

Teachers learn from the labels alone. A student also learns from the teachers' mean output, which is online
distillation: one network then does much as their ensemble would, and depends less on its seed.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import network
import numpy as np
import optax
from corpus import EXHALE, INHALE, QUIET, SPEECH, UNLABELLED
from network import Weights
from rendering import FEATURES, FRAMES, KINDS, Rendered

# The gradient reaches back over one chunk: 15 s, which is most of the slowest breath.
CHUNK = 750
BANDS = 36
# A person's first sound has nothing to lean on and comes once a scene, so its direction counts this often.
FIRST_SOUND = 3
# Directions are model-labelled and a few are swapped, so none is taught as more certain than this.
CERTAINTY = 0.98
# Speech is a side task.
SPEECH_WEIGHT = 0.3
# The teachers' share in a student's targets.
TEACHER_SHARE = 0.5
# The weights that are kept are a running mean over about this share of the steps.
AVERAGED_SHARE = 0.1
# From heights at eight even places to a line through them over the bands.
BUMPS = np.array([np.interp(range(BANDS), np.linspace(0, BANDS, 8), row) for row in np.eye(8)])

# The roles. A left-out network learns from the training split alone.
STUDENT, TEACHER, LEFT_OUT = range(3)


class Schedule(NamedTuple):
    epochs: int
    batch: int
    peak_rate: float
    seed: int


class Learners(NamedTuple):
    """The first axis of every array is the network."""

    weights: Weights
    mean: Weights
    moments: optax.OptState
    state: jax.Array


def augmented(key: jax.Array, features: jax.Array) -> jax.Array:
    """One scene with another colour and a few bands hidden, so that no epoch sees it as the last did."""
    keys = jax.random.split(key, 4)
    bumps = 0.15 * jax.random.normal(keys[0], (8,)) @ BUMPS
    offset = jnp.zeros(FEATURES).at[2 * BANDS : 3 * BANDS].set(bumps - bumps.mean())
    distance = abs(jnp.arange(BANDS) - jax.random.randint(keys[1], (), 0, BANDS))
    is_shown = distance >= jax.random.randint(keys[2], (), 0, 4)
    scale = jnp.ones(FEATURES).at[: 3 * BANDS].set(jnp.tile(is_shown, 3))
    return features * scale * (1 + 0.08 * jax.random.normal(keys[3], (FEATURES,))) + offset


def is_first_sound(labels: jax.Array) -> jax.Array:
    is_breath = (labels == INHALE) | (labels == EXHALE)
    starts = is_breath & (jnp.diff(labels, prepend=QUIET) != 0)
    return is_breath & (jnp.cumsum(starts, axis=-1) == 1)


def lesson(labels: jax.Array, direction_weights: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The targets and how much each counts, by scene, frame and output.

    These are Breeze's two stages: every labelled frame teaches breath, and only breath teaches the direction.
    """
    is_breath, is_known = (labels == INHALE) | (labels == EXHALE), labels != UNLABELLED
    inhale = jnp.where(labels == INHALE, CERTAINTY, 1 - CERTAINTY)
    direction = is_breath * direction_weights[:, None] * jnp.where(is_first_sound(labels), FIRST_SOUND, 1)
    return (
        jnp.stack([is_breath, inhale, labels == SPEECH], axis=-1),
        jnp.stack([is_known, direction, SPEECH_WEIGHT * is_known], axis=-1),
    )


def run_chunk(
    weights: Weights, state: jax.Array, key: jax.Array, features: jax.Array, is_start: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """One network on one chunk. Both chunks of a scene get the same key, and so the same augmentation."""
    keys = jax.random.split(key, 3)
    # Some scenes start in the state that another left, as when a new person takes the microphone.
    state *= ~is_start | jax.random.bernoulli(keys[0], 0.25, (len(state), 1))
    features = jax.vmap(augmented, out_axes=1)(jax.random.split(keys[1], len(state)), features)
    return network.forward(weights, state, features, network.dropout(keys[2], weights, len(state)))


def fit(
    scenes: Rendered,
    chosen: np.ndarray,
    starts: list[Weights],
    roles: np.ndarray,
    schedule: Schedule,
    report: Callable[[str, list[Weights]], None],
) -> list[Weights]:
    """Trains a network from each start, in its role, on the chosen scenes. `report` follows each epoch."""
    # The first seconds are the hardest and matter most, so every other batch stops after one chunk.
    lengths = np.resize([FRAMES, CHUNK], len(chosen) // schedule.batch)
    steps = schedule.epochs * int(lengths.sum()) // CHUNK
    rate = optax.warmup_cosine_decay_schedule(0, schedule.peak_rate, steps // 25 + 1, steps, 1e-4)
    # Muon reaches a lower loss than Adam in the same time; it leaves the biases to Adam.
    muon = optax.contrib.muon(lambda step: 3 * rate(step), weight_decay=0.02, adam_learning_rate=rate)
    optimiser = optax.chain(optax.clip_by_global_norm(0.5), muon)
    role, teachers = roles[:, None, None, None], np.flatnonzero(roles == TEACHER)

    @jax.jit
    def update(
        learners: Learners, scenes: Rendered, batch: jax.Array, start: jax.Array, seed: jax.Array
    ) -> tuple[Learners, jax.Array]:
        features, targets, counts = (
            jax.lax.dynamic_slice_in_dim(values, start, CHUNK, axis=1)
            for values in (
                scenes.features[batch],
                *lesson(scenes.labels[batch], scenes.direction_weights[batch]),
            )
        )
        targets, counts = targets.swapaxes(0, 1), counts.swapaxes(0, 1)
        counts *= (role != LEFT_OUT) | ~scenes.is_left_out[batch, None]
        keys = jax.random.split(jax.random.key(seed), len(roles))

        def cost(weights: Weights) -> tuple[jax.Array, jax.Array]:
            run = jax.vmap(run_chunk, (0, 0, 0, None, None))
            after, log_odds = run(weights, learners.state, keys, features, start == 0)
            taught = targets
            if len(teachers):
                ensemble = jax.lax.stop_gradient(jax.nn.sigmoid(log_odds[teachers]).mean(0))
                taught += (role == STUDENT) * TEACHER_SHARE * (ensemble - targets)
            losses = optax.sigmoid_binary_cross_entropy(log_odds, taught) * counts
            return losses.mean((1, 2)).sum(), after

        (value, after), gradients = jax.value_and_grad(cost, has_aux=True)(learners.weights)
        changes, moments = jax.vmap(optimiser.update)(gradients, learners.moments, learners.weights)
        weights = optax.apply_updates(learners.weights, changes)
        mean = optax.incremental_update(weights, learners.mean, min(1, 1 / (AVERAGED_SHARE * steps)))
        return Learners(weights, mean, moments, after), value / len(roles)

    rng = np.random.default_rng(schedule.seed)
    weights = jax.tree.map(lambda *arrays: jnp.stack(arrays), *starts)
    state = jnp.zeros((len(roles), schedule.batch, network.widths_of(starts[0])[1]))
    learners = Learners(weights, weights, jax.vmap(optimiser.init)(weights), state)
    for epoch in range(schedule.epochs):
        costs = []
        batches = rng.permutation(chosen)[: len(lengths) * schedule.batch].reshape(-1, schedule.batch)
        for batch, frames, seed in zip(batches, lengths, rng.integers(2**31, size=len(lengths)), strict=True):
            for start in range(0, frames, CHUNK):
                learners, cost = update(learners, scenes, batch, start, seed)
                costs.append(cost)
        fitted = [jax.tree.map(itemgetter(index), learners.mean) for index in range(len(roles))]
        report(f"epoch {epoch + 1} of {schedule.epochs}, loss {np.mean(jax.device_get(costs)):.4f}", fitted)
    return fitted


def figures(weights: Weights, scenes: Rendered) -> dict[str, float]:
    """The share of frames that the network alone gets right, for each kind of scene and for first sounds."""
    state = jnp.zeros((len(scenes.labels), network.widths_of(weights)[1]))
    _, log_odds = jax.jit(network.forward)(weights, state, scenes.features.swapaxes(0, 1))
    breath, inhale, _ = np.asarray(log_odds).T
    heard = np.where(breath > 0, np.where(inhale > 0, INHALE, EXHALE), QUIET)
    is_right = heard == np.where(scenes.labels == SPEECH, QUIET, scenes.labels)
    is_known = scenes.labels != UNLABELLED
    chosen = {kind: is_known & (scenes.kinds == index)[:, None] for index, kind in enumerate(KINDS)}
    is_first = np.asarray(is_first_sound(jnp.asarray(scenes.labels)))
    chosen["first sound"] = is_first & (chosen["mild"] | chosen["blowing"])
    chosen["gasps"] = chosen["talking"] & (scenes.labels == INHALE)
    return {name: float(is_right[frames].mean()) for name, frames in chosen.items() if frames.any()}
