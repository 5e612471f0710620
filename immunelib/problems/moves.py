"""The audit's moves: the same function with its optimum somewhere else, or its landscape turned."""

from dataclasses import dataclass

import numpy as np

from immunelib.checks import known
from immunelib.problems.benchmark import OPTIMAL_POINTS, Benchmark
from immunelib.problems.spaces import Array

MOVES = {
    "unmoved": "unmoved",
    "diagonal": "moved along the diagonal",
    "shifted": "moved off the diagonal",
    "rotated": "moved off it, and rotated",
}
NEAREST, FURTHEST = 0.1, 0.2  # how far each coordinate moves, as a share of its range


@dataclass(frozen=True)
class Moved(Benchmark):
    """Each run moves the optimum by its own offset, which is as long on the diagonal as off it."""

    along_diagonal: bool = False

    def optimal_point(self, run: int = 0) -> Array:
        rng = np.random.default_rng([run, 3])
        sizes = rng.uniform(NEAREST, FURTHEST, self.dimensions)
        # Half of the coordinates go up and half go down, so the offset is never near the diagonal.
        signs = rng.permutation(np.resize(rng.permutation([-1, 1]), self.dimensions))
        offset = signs[0] * np.sqrt(np.mean(sizes**2)) if self.along_diagonal else signs * sizes
        home = np.zeros(self.dimensions) + OPTIMAL_POINTS[self.function]
        point = home + offset * (self.high - self.low)
        if point.min() <= self.low or point.max() >= self.high:
            raise ValueError(f"The optimum of {self.function} lies too near a bound to be moved.")
        return point


def moved(problem: Benchmark, move: str) -> Benchmark:
    """`problem` after one of MOVES."""
    if known("move", move, MOVES) == "unmoved":
        return problem
    box = (problem.function, problem.dimensions, problem.low, problem.high)
    return Moved(*box, shifted=True, rotated=move == "rotated", along_diagonal=move == "diagonal")
