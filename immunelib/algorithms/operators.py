"""Operators that several methods share. Values are minimised and may be negative, huge or +inf."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from immunelib.problems.spaces import Array, Box

Boundary = Literal["clip", "reflect", "random"]


def linear(first: float, last: float, progress: float) -> float:
    """A schedule that runs straight from `first` to `last`."""
    return first + (last - first) * progress


def uniform_draws(rng: np.random.Generator, shape: tuple[int, ...]) -> Iterator[Array]:
    """An endless supply of arrays uniform on [0, 1), three times as fast as `rng.random` for each.

    They are made a block at a time, two from each of the 64-bit words of the driver's generator.
    """
    size = math.prod(shape)
    number = 2 * max(1, 8192 // size)
    while True:
        block = rng.bit_generator.random_raw(number * size // 2).view(np.uint32).astype(float)
        block *= 2.0**-32
        yield from block.reshape(number, *shape)


def best_first(values: Array) -> Array:
    """Indices from best to worst. Stable, so that ties fall the same way on every CPU."""
    return values.argsort(kind="stable")


def ranks(values: Array) -> Array:
    """0 for the best value, up to n - 1 for the worst."""
    rank = np.empty(len(values), dtype=int)
    rank[best_first(values)] = np.arange(len(values))
    return rank


def nonnegative(values: Array) -> Array:
    """Values fit for the papers' formulas, which assume 0 <= f < inf and sum them.

    Ordinary non-negative values pass unchanged. Otherwise they are capped at ±1e150, and raised so
    that the least is 0 if it was negative.
    """
    capped = values.clip(-1e150, 1e150)
    least = capped.min()
    return capped - least if least < 0 else capped


def normalised(values: Array) -> Array:
    """Values mapped linearly onto 0 (best) to 1 (worst, or not finite); all 0 if they are equal."""
    half = values * 0.5  # halved, so that a difference cannot overflow
    least, most = half.min(), half.max()
    if most == np.inf:
        finite, result = half < np.inf, np.ones(len(values))
        if finite.any():
            result[finite] = normalised(half[finite])
        return result
    return (half - least) / (most - least) if most > least else np.zeros(len(values))


def shares(weights: Array) -> Array:
    """Non-negative weights scaled to sum to 1; equal shares if all are 0."""
    total = weights.sum()
    return weights / total if total > 0 else np.full(len(weights), 1 / len(weights))


def roulette(rng: np.random.Generator, weights: Array, number: int) -> Array:
    """Draw `number` indices with replacement, in proportion to non-negative `weights`."""
    edges = shares(weights).cumsum()
    return edges[:-1].searchsorted(rng.random(number) * edges[-1], side="right")


def reflect(points: Array, box: Box) -> Array:
    """Mirror outlying coordinates at the walls until they are inside, in place."""
    outside = np.flatnonzero((points < box.low) | (points > box.high))
    if len(outside):
        lower, period = box.low, 2 * box.span
        if lower.ndim:  # the variables' bounds differ
            lower, period = lower[outside % box.size], period[outside % box.size]
        folded = np.abs(points.take(outside) - lower)
        np.fmod(folded, period, out=folded, where=(folded >= period) & (period > 0))  # slow, and seldom due
        points.put(outside, lower + np.minimum(folded, period - folded))
        box.clip(points)  # rounding may leave the last bit outside
    return points


def confine(points: Array, box: Box, boundary: Boundary, rng: np.random.Generator) -> Array:
    """Bring outlying coordinates back, in place: onto the wall, mirrored, or drawn afresh."""
    if boundary == "reflect":
        return reflect(points, box)
    if boundary == "random":
        outside = (points < box.low) | (points > box.high)
        column = outside.nonzero()[-1]
        points[outside] = box.lower[column] + box.width[column] * rng.random(len(column))
    return box.clip(points)


def gene_mask(rng: np.random.Generator, shape: tuple[int, ...], probability: float) -> Array:
    """Choose each gene with `probability`, and one gene in every row that would have none."""
    mask = rng.random(shape) < probability
    empty = np.flatnonzero(~mask.any(axis=1))
    mask[empty, (rng.random(len(empty)) * shape[1]).astype(int)] = True
    return mask


def best_clones(parents: Array, clone_values: Array, values: Array) -> tuple[Array, Array]:
    """Clonal selection: the parents whose best clone beats them, and the row of each such clone.

    `parents[j]` is the index in `values` of clone j's parent.
    """
    better = (clone_values < values[parents]).nonzero()[0]
    better = better[np.lexsort((clone_values[better], parents[better]))]
    family = parents[better]
    is_first = np.ones(len(better), dtype=bool)
    is_first[1:] = family[1:] != family[:-1]
    return family[is_first], better[is_first]
