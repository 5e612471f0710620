"""The functions on which library defaults are chosen. None is in the papers or the audit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from immunelib.problems.benchmark import Objective, random_rotation
from immunelib.problems.spaces import Array


def _index(z: Array) -> Array:
    return np.arange(1, z.shape[-1] + 1)


def sum_squares(z: Array) -> Array:
    return (_index(z) ** 3 * z * z).sum(axis=-1)


def zakharov(z: Array) -> Array:
    weighted = (0.5 * _index(z) * z).sum(axis=-1) ** 2
    return (z * z).sum(axis=-1) + weighted + weighted**2


def largest_coordinate(z: Array) -> Array:
    return np.abs(z).max(axis=-1)


def levy(z: Array) -> Array:
    w = z / 2
    ripple = np.sin(np.pi * w[..., :-1] + 1) ** 2
    return np.sin(np.pi * w[..., 0]) ** 2 + (w * w).sum(axis=-1) + 10 * (w[..., :-1] ** 2 * ripple).sum(-1)


def alpine(z: Array) -> Array:
    return np.abs(z * np.sin(z) + 0.1 * z).sum(axis=-1)


def salomon(z: Array) -> Array:
    radius = 10 * np.linalg.norm(z, axis=-1)
    return 1 - np.cos(2 * np.pi * radius) + 0.1 * radius


TRAINING_FUNCTIONS: tuple[Callable[[Array], Array], ...] = (
    sum_squares,
    zakharov,
    largest_coordinate,
    levy,
    alpine,
    salomon,
)


@dataclass(frozen=True)
class TrainingSuite:
    """Run i gets function i mod 6 with a random optimum; every second round of six is rotated."""

    dimensions: int = 12

    def objective(self, run: int) -> Objective:
        round_number, index = divmod(run, len(TRAINING_FUNCTIONS))
        rng = np.random.default_rng([run, 3])
        centre = rng.uniform(-4, 4, self.dimensions)
        turn = random_rotation(rng, self.dimensions) if round_number % 2 else np.eye(self.dimensions)
        return Objective(
            lambda x: TRAINING_FUNCTIONS[index]((x - centre) @ turn), [(-5, 5)] * self.dimensions, 0.0
        )
