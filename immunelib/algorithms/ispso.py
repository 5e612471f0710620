"""IS-PSO: particle swarm optimisation with immune selection (Wei, Sun and Su, 2010)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.operators import best_first, nonnegative, normalised, ranks, roulette
from immunelib.algorithms.pso import PSO, PSOOptions
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class ISPSOOptions(PSOOptions):
    memory_share: float = option(0.2, "The best share of the swarm, kept as memory.", 0, 1)
    vaccine: Literal["gene", "antibody"] = option("gene", "Average the memory per gene, or per antibody.")
    recruit_share: float = option(0.2, "m / n: antibodies added before the roulette; 0 for none.", 0, 1)
    regulation: bool = option(True, "Promote and suppress antibodies by roulette (step 5).")
    affinity: Literal["value", "rank"] = option("rank", "Put f, or its rank, into eq. 3.")
    intervals: int = option(10, "Intervals of affinity in which concentration is counted.", 1, 10**6)
    alpha: float = option(0.7, "Weight of affinity against concentration; 1 for affinity alone.", 0, 1)
    inoculated_share: float = option(0.2, "The worst share of the swarm, inoculated; 0 for none.", 0, 1)
    gene_share: float = option(0.5, "The share of genes that an inoculation replaces.", 0, 1)
    immune_selection: bool = option(True, "Undo an inoculation that does harm (step 7).")


class ISPSO(PSO):
    options_class = ISPSOOptions
    options: ISPSOOptions

    def step(self, progress: float) -> Steps:
        memory = self.memorise()
        vaccine = self.make_vaccine(self.population[memory])
        if self.options.regulation:
            self.regulate(memory)
        yield from self.inoculate(vaccine)
        self.values = yield self.move()
        self.remember_bests()
        self.accelerate(progress)

    def memorise(self) -> Array:
        return best_first(self.values)[: max(1, round(self.options.memory_share * len(self.values)))]

    def make_vaccine(self, memory: Array) -> Array:
        if self.options.vaccine == "gene":
            return self.space.clip(memory.mean(axis=0))
        return self.space.clip(np.resize(memory.mean(axis=1), self.space.size))

    def regulate(self, memory: Array) -> None:
        o, n = self.options, len(self.values)
        pool = np.concatenate([np.arange(n), np.resize(memory, round(o.recruit_share * n))])
        values = self.values[pool]
        affinity = 1 / (1 + (ranks(values) if o.affinity == "rank" else nonnegative(values)))
        interval = (normalised(affinity) * o.intervals).astype(int).clip(0, o.intervals - 1)
        density = np.bincount(interval)[interval]
        chance = o.alpha * affinity / affinity.sum() + (1 - o.alpha) * (1 - density / density.sum())
        chosen = pool[roulette(self.rng, chance, n)]
        self.population, self.values = self.population[chosen], self.values[chosen]
        self.velocity = self.velocity[chosen]
        self.own_best, self.own_best_values = self.own_best[chosen], self.own_best_values[chosen]

    def inoculate(self, vaccine: Array) -> Steps:
        o, n = self.options, len(self.values)
        weak = best_first(self.values)[n - round(o.inoculated_share * n) :]
        genes = self.rng.permutation(self.space.size) < o.gene_share * self.space.size
        trials = np.where(genes, vaccine, self.population[weak])
        values = yield trials
        kept = (values <= self.values[weak]) | (not o.immune_selection)
        self.population[weak[kept]], self.values[weak[kept]] = trials[kept], values[kept]
