"""A real-coded genetic algorithm: a reconstruction, in textbook form, of a baseline that a paper only names.

Roulette selection, crossover in pairs, Michalewicz's non-uniform mutation, and an elite.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import best_first, normalised, ranks, reflect, roulette
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class GAOptions(Options):
    population_size: int = option(80, "Individuals in the population.", 2)
    fitness: Literal["value", "rank"] = option("rank", "Fitness falls linearly with the value or the rank.")
    pressure: float = option(1.0, "The power to which fitness is raised.", 0, 100)
    crossover: Literal["arithmetic", "uniform", "blend"] = option("blend", "See `cross`.")
    crossover_rate: float = option(0.9, "The chance that a child has two parents.", 0, 1)
    mutation_rate: float = option(0.05, "The chance that a gene mutates.", 0, 1)
    shrink: float = option(10.0, "b, how fast mutations shrink over the run; 0 for never.", 0, 100)
    elite_share: float = option(0.02, "The best share, rounded up, that survives unchanged.", 0, 0.5)


class GA(Method):
    options_class = GAOptions
    options: GAOptions

    def step(self, progress: float) -> Steps:
        size = len(self.population)
        elite = best_first(self.values)[: math.ceil(self.options.elite_share * size)]
        children = self.breed(size - len(elite), progress)
        values = yield children
        self.population = np.concatenate([self.population[elite], children])
        self.values = np.concatenate([self.values[elite], values])

    def breed(self, number: int, progress: float) -> Array:
        parents = self.population[roulette(self.rng, self.weights(), 2 * number)]
        return self.mutate(self.cross(parents[:number], parents[number:]), progress)

    def weights(self) -> Array:
        """Each individual's slice of the roulette wheel: 1 for the best, little or none for the worst."""
        o, values = self.options, self.values
        return (
            1 - (ranks(values) / len(values) if o.fitness == "rank" else normalised(values))
        ) ** o.pressure

    def cross(self, first: Array, second: Array) -> Array:
        """first + w (second - first). Arithmetic: one w in [0, 1]. Uniform: w is 0 or 1 per gene.

        Blend (BLX-0.5): w is in [-0.5, 1.5] per gene.
        """
        kind, random = self.options.crossover, self.rng.random
        w = random((len(first), 1) if kind == "arithmetic" else first.shape)
        if kind != "arithmetic":
            w = w.round() if kind == "uniform" else 2 * w - 0.5
        w *= random((len(first), 1)) < self.options.crossover_rate
        return first + w * (second - first)

    def mutate(self, points: Array, progress: float) -> Array:
        """A gene moves a share 1 - u^((1 - t/T)^b) of the way to one of its walls."""
        rows, genes = (self.rng.random(points.shape) < self.options.mutation_rate).nonzero()
        side, u = self.rng.random((2, len(genes)))
        walls = np.where(side < 0.5, self.space.lower[genes], self.space.upper[genes])
        points[rows, genes] += (walls - points[rows, genes]) * (
            1 - u ** (1 - progress) ** self.options.shrink
        )
        return reflect(points, self.space)
