"""Real vectors as bit strings: each variable is a whole number of steps on a grid."""

from typing import Literal

import numpy as np

from immunelib.problems.spaces import Array, Box

Code = Literal["binary", "gray", "sign"]
Grid = Literal["ends", "centre"]

MOST_BITS = 52  # float64 holds every sum of this many powers of two exactly


class Coding:
    """`bits` bits per variable, the most significant first.

    "binary" and "gray" count steps up from the lower bound; Gray neighbours differ in one bit.
    The "ends" grid has 2^bits - 1 steps, and so holds both bounds but not the centre. The "centre"
    grid has 2^bits, and holds the centre but not the upper bound.

    "sign" spends its first bit on a side, and counts steps out from the centre, which it thus
    always holds. It reaches the bounds only on the "ends" grid.
    """

    def __init__(self, box: Box, bits: int, code: Code, grid: Grid) -> None:
        self.box, self.bits, self.code, self.size = box, bits, code, box.size * bits
        spare = 0 if grid == "centre" else 2 if code == "sign" else 1
        self.step = box.span / max(2**bits - spare, 1)
        self.origin = box.low + box.span / 2 if code == "sign" else box.low
        self._weights = 2.0 ** np.arange(bits)[::-1]
        self._shifts = [np.asarray(2**i) for i in range((bits - 1).bit_length())]

    def decode(self, strings: Array) -> Array:
        """The point that each row of bits stands for."""
        steps = strings.reshape(-1, self.bits).astype(float) @ self._weights
        if self.code == "gray":
            steps = steps.astype(np.int64)
            for shift in self._shifts:  # a binary digit is the parity of the Gray digits down to it
                steps ^= steps >> shift
        elif self.code == "sign":
            steps = np.where(steps < self._weights[0], steps, self._weights[0] - steps)
        return self.box.clip(self.origin + self.step * steps.reshape(-1, self.box.size))

    def encode(self, points: Array) -> Array:
        """A row of bits for each point: those of the nearest point on the grid."""
        steps = ((points - self.origin) / np.where(self.step > 0, self.step, 1)).round().astype(np.int64)
        if self.code == "sign":
            side = 2 ** (self.bits - 1)
            steps = np.minimum(abs(steps), side - 1) + side * (steps < 0)
        steps = np.minimum(steps, 2**self.bits - 1)
        if self.code == "gray":
            steps ^= steps >> 1
        return ((steps[..., None] & self._weights.astype(np.int64)) > 0).reshape(-1, self.size)
