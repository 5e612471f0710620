"""A classical (μ + λ) evolution strategy, for real vectors and for orderings.

A reconstruction. The PIES paper names this baseline and gives its population, but does not describe it.
"""

from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.operators import best_first
from immunelib.algorithms.permutations import TourMove, mutate_tours
from immunelib.algorithms.strategy import Strategy, StrategyOptions, with_default
from immunelib.problems.spaces import Box, Permutations


@dataclass(frozen=True)
class CESAOptions(StrategyOptions):
    population_size: int = option(5, "μ, the number of parents.", 2)
    offspring: int = option(4, "Offspring of each parent, so that λ is this times μ.", 1)
    learning_rate: float = with_default("learning_rate", 1.5)
    shrink: float = with_default("shrink", 0.8)
    tour_move: TourMove = option("mixed", "How an ordering mutates.")


class CESA(Strategy):
    options_class = CESAOptions
    options: CESAOptions
    spaces = (Box, Permutations)

    def step(self, progress: float) -> Steps:
        o = self.options
        parents = np.arange(o.population_size).repeat(o.offspring)
        if isinstance(self.space, Permutations):
            children = mutate_tours(self.population, parents, o.tour_move, 0, self.rng)
            steps = self.steps[parents]
        else:
            children, steps = self.gaussian_mutants(parents)
        values = np.concatenate([(yield children), self.values])  # children first: they win ties
        survivors = best_first(values)[: o.population_size]
        self.population = np.concatenate([children, self.population]).take(survivors, axis=0)
        self.steps = np.concatenate([steps, self.shrunk(self.steps)]).take(survivors, axis=0)
        self.values = values[survivors]
