"""Real vectors as bit strings: each variable is a whole number of steps above its lower bound."""

from typing import Literal

import numpy as np

from immunelib.problems.spaces import Array, Box

Code = Literal["binary", "gray"]
Grid = Literal["ends", "centre"]

MOST_BITS = 52  # float64 holds every sum of this many powers of two exactly


class Coding:
    """`bits` bits per variable, the most significant first.

    The "ends" grid cuts a range into 2^bits - 1 steps: it holds both bounds, but not the centre.
    The "centre" grid cuts it into 2^bits: it holds the centre, but not the upper bound.
    """

    def __init__(self, box: Box, bits: int, code: Code, grid: Grid) -> None:
        self.box, self.bits, self.code, self.size = box, bits, code, box.size * bits
        self.step = box.span / (2**bits - (grid == "ends"))
        self._weights = 2.0 ** np.arange(bits)[::-1]
        self._shifts = [np.asarray(2**i) for i in range((bits - 1).bit_length()) if code == "gray"]

    def decode(self, strings: Array) -> Array:
        """The point that each row of bits stands for."""
        levels = (strings.reshape(-1, self.bits).astype(float) @ self._weights).astype(np.int64)
        for shift in self._shifts:  # a binary digit is the parity of the Gray digits down to it
            levels ^= levels >> shift
        return self.box.clip(self.box.low + self.step * levels.reshape(-1, self.box.size))

    def encode(self, points: Array) -> Array:
        """The bits of the grid point nearest to each row."""
        steps = (points - self.box.low) / np.where(self.step > 0, self.step, 1)
        levels = steps.round().clip(0, 2**self.bits - 1).astype(np.int64)
        if self.code == "gray":
            levels ^= levels >> 1
        return (levels[..., None] & self._weights.astype(np.int64) > 0).reshape(-1, self.size)
