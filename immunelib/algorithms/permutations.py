"""Mutations of orderings, a whole batch at a time. They see tours, and never distances."""

from typing import Literal

import numpy as np

from immunelib.problems.spaces import Array

TourMove = Literal["swap", "inversion", "mixed"]


def relocate(tours: Array, rows: Array, start: Array, stop: Array, gap: Array, backwards: Array) -> Array:
    """Copies of `tours[rows]` with the stretch [start, stop) put before position `gap`, turned or not."""
    size, flat = tours.shape[1], tours.ravel()
    left, right = np.minimum(gap, start), np.maximum(gap, stop)
    # A copy is five pieces of its tour. A turned piece is read from a mirror image of all the tours.
    lengths = np.array([left, right - stop, stop - start, start - left, size - right])
    sources = np.array([0 * left, stop, start, left, right]) + rows * size
    sources[2] = np.where(backwards, 2 * flat.size - sources[2] - lengths[2], sources[2])
    lengths = lengths.T.ravel()
    index = (sources.T.ravel() + lengths - lengths.cumsum()).repeat(lengths)
    index += np.arange(len(index))
    return np.concatenate([flat, flat[::-1]]).take(index).reshape(len(rows), size)


def join(
    tours: Array, rows: Array, here: Array, there: Array, move: TourMove, rng: np.random.Generator
) -> Array:
    """Copies of `tours[rows]` in which the city at position `there` has come beside the one at `here`.

    An inversion (2-opt) turns the stretch between them. "mixed" makes half of its moves by carrying
    over a stretch that ends at `there` instead (or-opt), mostly a short one.
    """
    size, ahead = tours.shape[1], there > here
    after, rightwards, length = ahead, ~ahead, size
    if move == "mixed":
        kind, side, direction, reach = rng.random((4, len(rows)))
        carried = kind < 0.5
        after, rightwards = np.where(carried, (side < 0.5, direction < 0.5), (after, rightwards))
        length = np.where(carried, 1 / (reach + 1 / size) + 1 / size, size).astype(int)
    start = np.where(rightwards, there, np.maximum(there + 1 - length, np.where(ahead, here + 1, 0)))
    stop = np.where(rightwards, np.minimum(there + length, np.where(ahead, size, here)), there + 1)
    return relocate(tours, rows, start, stop, here + after, after != rightwards)


def borrowed(tours: Array, rows: Array, here: Array, donors: Array, sides: Array) -> Array:
    """Where `tours[rows]` has the city that, in a donor, follows (side 1) or precedes (-1) `here`'s."""
    size = tours.shape[1]
    position = np.empty_like(tours)
    position[np.arange(len(tours))[:, None], tours] = np.arange(size)
    neighbour = tours[donors, (position[donors, tours[rows, here]] + sides) % size]
    return position[rows, neighbour]


def mutate_tours(
    tours: Array, rows: Array, move: TourMove, borrowing: float, rng: np.random.Generator
) -> Array:
    """A mutant of each of `tours[rows]`. A share `borrowing` tries an edge of another of `tours`."""
    number, size = len(rows), tours.shape[1]
    if size < 2:
        return tours[rows]
    first, second, chance, donor = rng.random((4, number))
    here = (first * size).astype(int)
    there = (here + 1 + (second * (size - 1)).astype(int)) % size
    if move == "swap":
        mutants, each = tours[rows], np.arange(number)
        mutants[each, here], mutants[each, there] = tours[rows, there], tours[rows, here]
        return mutants
    if borrowing:
        donors, sides = np.divmod((donor * 2 * len(tours)).astype(int), 2)
        lent = borrowed(tours, rows, here, donors, 2 * sides - 1)
        there = np.where((chance < borrowing) & (abs(lent - here) > 1), lent, there)  # if the edge is new
    return join(tours, rows, here, there, move, rng)


def scramble(tours: Array, reach: float, rng: np.random.Generator) -> Array:
    """Copies of `tours`, each with a random stretch shuffled: up to a share `reach` of its cities."""
    number, size = tours.shape
    extent, place = rng.random((2, number, 1))
    length = np.minimum(2 + (extent * reach * (size - 1)).astype(int), size)
    start, position = (place * (size - length + 1)).astype(int), np.arange(size)
    inside = (start <= position) & (position < start + length)
    keys = np.where(inside, start + length * rng.random(tours.shape), position)
    return tours[np.arange(number)[:, None], keys.argsort(axis=1, kind="stable")]
