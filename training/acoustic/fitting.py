"""Fits the network to scenes, and measures it on others."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import network
import numpy as np
import optax
from corpus import EXHALE, INHALE, QUIET, SPEECH, UNLABELLED
from network import Weights
from rendering import FEATURES, FRAMES, KINDS, Rendered
from scipy import special

# The gradient reaches back over one chunk: 15 s, which is most of the slowest breath.
CHUNK, BATCH = 750, 12
BANDS = 36
# A person's first sound has nothing to lean on and comes once a scene, so its direction counts this often.
FIRST_SOUND = 3
# Directions are model-labelled and a few are swapped, so none is taught as more certain than this.
CERTAINTY = 0.98
# A model that is trained further has this much say in the directions, in scenes where it is mostly right.
TEACHER_SHARE, TEACHER_RIGHT = 0.4, 0.7
# The weights that are kept are a running mean over about this share of the steps.
AVERAGED_SHARE = 0.1


def augmentation(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A scale and an offset for each scene's features, so that no epoch sees a scene as the last did."""
    scale, offset = np.ones((BATCH, FEATURES), np.float32), np.zeros((BATCH, FEATURES), np.float32)
    bands = np.arange(BANDS)
    for scene in range(BATCH):
        bumps = np.interp(bands, np.linspace(0, BANDS, 8), rng.normal(0, 0.15, 8))
        offset[scene, 2 * BANDS : 3 * BANDS] = bumps - bumps.mean()
        hidden = np.abs(bands - rng.integers(BANDS)) < rng.integers(4)
        scale[scene, : 3 * BANDS] = np.tile(~hidden, 3)
    return scale * rng.normal(1, 0.08, (BATCH, FEATURES)).astype(np.float32), offset


def is_first_sound(labels: np.ndarray) -> np.ndarray:
    is_breath = (labels == INHALE) | (labels == EXHALE)
    starts = is_breath & (np.diff(labels, prepend=QUIET) != 0)
    return np.asarray(is_breath & (np.cumsum(starts, axis=-1) == 1))


def log_odds_of(weights: Weights, scenes: Rendered) -> np.ndarray:
    """By output, scene and frame."""
    state = jnp.zeros((len(scenes.labels), network.widths_of(weights)[1]))
    run, chunks = jax.jit(network.forward), []
    for start in range(0, FRAMES, 50):
        state, log_odds = run(weights, state, scenes.features[:, start : start + 50].swapaxes(0, 1))
        chunks.append(np.asarray(log_odds))
    return np.concatenate(chunks).T


def inhale_targets(scenes: Rendered, teacher: Weights | None) -> np.ndarray:
    """Each frame's chance of an inhale, as it is taught. The teacher passes on what it knew of strangers."""
    is_inhale = scenes.labels == INHALE
    targets = np.where(is_inhale, np.float32(CERTAINTY), np.float32(1 - CERTAINTY))
    if teacher is None:
        return targets
    breath, inhale, _ = log_odds_of(teacher, scenes)
    is_heard = (breath > 0) & (is_inhale | (scenes.labels == EXHALE))
    is_able = (is_heard & ((inhale > 0) == is_inhale)).sum(1) > TEACHER_RIGHT * is_heard.sum(1)
    share = np.float32(TEACHER_SHARE) * (is_heard & is_able[:, None])
    return np.asarray(targets + share * (special.expit(inhale) - targets))


def fit(
    lots: list[Rendered],
    epochs: int,
    seed: int,
    known: Weights | None,
    report: Callable[[str, Weights], None],
    pace: float = 1,
) -> Weights:
    """`known` is the start and the teacher, and `pace` scales the steps. `report` follows each epoch."""
    rng = np.random.default_rng(seed)
    scenes = [
        scene
        for lot in lots
        for scene in zip(
            lot.features, lot.labels, inhale_targets(lot, known), lot.direction_weights, strict=True
        )
    ]
    # The first seconds are the hardest and matter most, so every other batch stops after one chunk.
    lengths = np.resize([FRAMES, CHUNK], len(scenes) // BATCH)
    steps = epochs * int(lengths.sum()) // CHUNK
    schedule = optax.warmup_cosine_decay_schedule(
        0, pace * (1.7e-3 if known else 3.5e-3), steps // 25 + 1, steps, 1e-4
    )
    # Muon reaches a lower loss than Adam in the same time; it leaves the biases to Adam.
    muon = optax.contrib.muon(lambda step: 3 * schedule(step), weight_decay=0.02, adam_learning_rate=schedule)
    optimiser = optax.chain(optax.clip_by_global_norm(0.5), muon)

    @jax.jit
    def update(
        weights: Weights,
        mean: Weights,
        moments: optax.OptState,
        state: jax.Array,
        batch: tuple[jax.Array, ...],
    ) -> tuple[Weights, Weights, optax.OptState, jax.Array, jax.Array]:
        def cost(weights: Weights) -> tuple[jax.Array, jax.Array]:
            values, truth, inhale, emphasis, direction_weights, scale, offset, *kept = batch
            after, log_odds = network.forward(weights, state, values.swapaxes(0, 1) * scale + offset, kept)
            return network.loss(log_odds, truth.T, inhale.T, emphasis.T, direction_weights), after

        (value, after), gradients = jax.value_and_grad(cost, has_aux=True)(weights)
        changes, moments = optimiser.update(gradients, moments, weights)
        weights = optax.apply_updates(weights, changes)
        mean = optax.incremental_update(weights, mean, min(1, 1 / (AVERAGED_SHARE * steps)))
        return weights, mean, moments, after, value

    weights = mean = network.widened(known, rng) if known else network.initial(rng, *network.WIDTHS)
    state, moments = jnp.zeros((BATCH, network.widths_of(weights)[1])), optimiser.init(weights)
    for epoch in range(epochs):
        costs = []
        batches = rng.permutation(len(scenes))[: len(lengths) * BATCH].reshape(-1, BATCH)
        for chosen, frames in zip(batches, lengths, strict=True):
            features, labels, inhale, direction_weights = map(
                np.stack, zip(*(scenes[i] for i in chosen), strict=True)
            )
            emphasis = np.where(is_first_sound(labels), np.float32(FIRST_SOUND), np.float32(1))
            # Some scenes start in the state that another left, as when a new person takes the microphone.
            state *= rng.random((BATCH, 1)) < 0.25
            look = (direction_weights, *augmentation(rng), *network.dropout(rng, weights, BATCH))
            for start in range(0, frames, CHUNK):
                parts = (values[:, start : start + CHUNK] for values in (features, labels, inhale, emphasis))
                weights, mean, moments, state, cost = update(weights, mean, moments, state, (*parts, *look))
                costs.append(float(cost))
        report(f"epoch {epoch + 1} of {epochs}, loss {np.mean(costs):.4f}", mean)
    return mean


def figures(weights: Weights, scenes: Rendered) -> dict[str, float]:
    """The share of frames that the network alone gets right, for each kind of scene and for first sounds."""
    breath, inhale, _ = log_odds_of(weights, scenes)
    heard = np.where(breath > 0, np.where(inhale > 0, INHALE, EXHALE), QUIET)
    is_right = heard == np.where(scenes.labels == SPEECH, QUIET, scenes.labels)
    is_known = scenes.labels != UNLABELLED
    chosen = {kind: is_known & (scenes.kinds == index)[:, None] for index, kind in enumerate(KINDS)}
    chosen["first sound"] = is_first_sound(scenes.labels) & (chosen["mild"] | chosen["blowing"])
    chosen["gasps"] = chosen["talking"] & (scenes.labels == INHALE)
    return {name: float(is_right[frames].mean()) for name, frames in chosen.items() if frames.any()}
