"""The three kinds of search space: a box of real numbers, bit strings and permutations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from immunelib.checks import count

Array = NDArray[Any]

LARGEST_BOUND = 1e150  # leaves room to square a step without overflow


class Box:
    """Real vectors between `lower` and `upper`, ends included."""

    kind = "real bounds"

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper, self.width = lower, upper, upper - lower
        self.size = len(lower)
        # NumPy clips several times faster to scalars (here 0-d arrays) than to rows.
        is_cube = (lower == lower[0]).all() and (upper == upper[0]).all()
        self.low, self.high = (lower[0, ...], upper[0, ...]) if is_cube else (lower, upper)
        self.span = np.asarray(self.high - self.low)

    def sample(self, rng: np.random.Generator, number: int) -> Array:
        return self.clip(self.low + self.span * rng.random((number, self.size)))

    def clip(self, points: Array) -> Array:
        """Move outlying coordinates onto the boundary, in place."""
        return points.clip(self.low, self.high, out=points)

    def contains(self, point: Array) -> bool:
        return bool(((self.lower <= point) & (point <= self.upper)).all())


class Bits:
    """Strings of `size` bits. The objective receives Boolean arrays."""

    kind = "bit strings"

    def __init__(self, size: int) -> None:
        self.size = count("The number of bits", size, 1)

    def __repr__(self) -> str:
        return f"Bits({self.size})"

    def sample(self, rng: np.random.Generator, number: int) -> Array:
        return rng.random((number, self.size)) < 0.5

    def contains(self, point: Array) -> bool:
        return bool(np.isin(point, (0, 1)).all())


class Permutations:
    """Orderings of 0 to `size` - 1. The objective receives integer arrays."""

    kind = "permutations"

    def __init__(self, size: int) -> None:
        self.size = count("The number of items to order", size, 1)

    def __repr__(self) -> str:
        return f"Permutations({self.size})"

    def sample(self, rng: np.random.Generator, number: int) -> Array:
        return rng.permuted(np.tile(np.arange(self.size), (number, 1)), axis=1)

    def contains(self, point: Array) -> bool:
        return bool((np.sort(point) == np.arange(self.size)).all())


Space = Box | Bits | Permutations


def as_space(bounds: Any) -> Space:
    """Read a user's `bounds`: (low, high) pairs, a `scipy.optimize.Bounds`, or a space."""
    if isinstance(bounds, Space):
        return bounds
    mend = "Give one (low, high) pair per variable, such as [(-5, 5), (0, 1)]."
    try:
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array(list(bounds), dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"bounds are not pairs of numbers. {mend}") from error
    if pairs.size == 0:
        raise ValueError(f"bounds are empty. {mend}")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"bounds have shape {pairs.shape}. {mend}")
    for index, (low, high) in enumerate(pairs.tolist()):
        if not (abs(low) <= LARGEST_BOUND and abs(high) <= LARGEST_BOUND):
            raise ValueError(
                f"bounds[{index}] is ({low}, {high}), but bounds must be finite. "
                f"Give each variable limits within ±{LARGEST_BOUND:g}."
            )
        if low > high:
            raise ValueError(f"bounds[{index}] is reversed: ({low}, {high}). Put the lower bound first.")
    return Box(pairs[:, 0].copy(), pairs[:, 1].copy())


def as_point(x0: Any, space: Space) -> Array:
    """Read a user's starting point."""
    try:
        point = np.atleast_1d(np.array(x0, dtype=float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"x0 is not a list of numbers. Give {space.size}, one per variable.") from error
    if point.shape != (space.size,):
        raise ValueError(f"x0 has shape {point.shape}. Give {space.size} numbers, one per variable.")
    if not space.contains(point):
        raise ValueError(f"x0 = {point} lies outside the {space.kind}. Choose a point inside the bounds.")
    return point.astype({Box: float, Bits: bool, Permutations: int}[type(space)])
