"""The immune monoclonal strategy: clone, mutate with Gaussian noise, keep each family's best.

A reconstruction. The PIES paper names this baseline and gives its sizes, but does not describe it.
"""

from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.strategy import (
    Affinity,
    Strategy,
    StrategyOptions,
    affinities,
    clone_counts,
    with_default,
)


@dataclass(frozen=True)
class IMSAOptions(StrategyOptions):
    population_size: int = option(4, "Antibodies in the population.", 2)
    clone_scale: int = option(40, "Clones shared out in a generation; 1 leaves one for each antibody.", 1)
    affinity: Affinity = option("1/rank", "How a value to be minimised becomes an affinity.")
    step: float = with_default("step", 0.3)
    learning_rate: float = with_default("learning_rate", 0.5)
    shrink: float = with_default("shrink", 0.9)
    mutation_probability: float = with_default("mutation_probability", 0.2)


class IMSA(Strategy):
    options_class = IMSAOptions
    options: IMSAOptions

    def step(self, progress: float) -> Steps:
        counts = clone_counts(affinities(self.values, self.options.affinity), self.options.clone_scale)
        parents = np.arange(len(counts)).repeat(counts)
        clones, steps = self.gaussian_mutants(parents)
        self.select(parents, clones, steps, (yield clones))
