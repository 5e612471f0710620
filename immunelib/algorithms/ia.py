"""A concentration-based immune algorithm: a reconstruction of a baseline that a paper only names.

It is the genetic algorithm with three immune ideas: crowded antibodies breed less, the best are kept
as memory cells, and random newcomers arrive in every generation.
"""

from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import option
from immunelib.algorithms.ga import GA, GAOptions
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class IAOptions(GAOptions):
    elite_share: float = option(0.3, "The best share, rounded up, that is kept as memory cells.", 0, 0.5)
    suppression: float = option(1.0, "The power of concentration that divides affinity; 0 for none.", 0, 20)
    alleles: int = option(10, "Equal intervals of a range; genes in the same one are alike.", 1, 1000)
    newcomer_share: float = option(0.05, "The share of children that are drawn at random.", 0, 1)


class IA(GA):
    options_class = IAOptions
    options: IAOptions

    def breed(self, number: int, progress: float) -> Array:
        newcomers = self.space.sample(self.rng, round(self.options.newcomer_share * number))
        return np.concatenate([super().breed(number - len(newcomers), progress), newcomers])

    def weights(self) -> Array:
        """Expected reproduction: affinity over concentration."""
        return super().weights() / self.concentration() ** self.options.suppression

    def concentration(self) -> Array:
        """The share of genes that an antibody has in common with another, averaged over all antibodies."""
        box, alleles = self.space, self.options.alleles
        position = (self.population - box.lower) / np.where(box.width > 0, box.width, 1)
        allele = np.minimum((position * alleles).astype(int), alleles - 1) + alleles * np.arange(box.size)
        return np.bincount(allele.ravel())[allele].sum(axis=1) / allele.size
