"""The adaptive parallel immune evolutionary strategy, for real vectors and for orderings."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.operators import best_clones, best_first
from immunelib.algorithms.permutations import TourMove, mutate_tours, scramble
from immunelib.algorithms.strategy import Affinity, Strategy, StrategyOptions, affinities, clone_parents
from immunelib.problems.spaces import Array, Box, Permutations


@dataclass(frozen=True)
class PIESOptions(StrategyOptions):
    population_size: int = option(20, "N, the number of antibodies.", 2)
    clone_scale: int = option(60, "C of eq. 2; 1 leaves one mutant for each elite antibody.", 1)
    affinity: Affinity = option("1/rank", "How a value to be minimised becomes an affinity.")
    split: bool = option(True, "Divide the population at its mean affinity; if not, all are elite.")
    shape: float = option(1.0, "β of eq. 6: the weight of Gaussian beside Cauchy noise.", 0, 1000)
    super_mutation: bool = option(True, "Move the antibodies below the mean by eqs. 8-9.")
    reach: float = option(1.0, "α of eq. 8 in the first generation.", 0, 1)
    narrowing: float = option(2.0, "α of eq. 8 falls as the remaining budget to this power.", 0, 100)
    jump_draws: Literal["gene", "antibody"] = option("gene", "Draw Rand of eqs. 8-9 per gene or antibody.")
    renewal: float = option(0.1, "The share of the population replaced by newcomers.", 0, 0.5)
    tour_move: TourMove = option("mixed", "How a clone of an ordering mutates.")
    borrowing: float = option(0.5, "The share of clones whose move is taken from other antibodies.", 0, 1)


class PIES(Strategy):
    options_class = PIESOptions
    options: PIESOptions
    spaces = (Box, Permutations)

    def step(self, progress: float) -> Steps:
        affinity = affinities(self.values, self.options.affinity)
        elite, rest = self.split(affinity)
        parents = elite[clone_parents(affinity[elite], self.options.clone_scale)]
        clones, steps = self.mutate_clones(parents, elite)
        jumped = self.super_mutate(rest, progress)
        values = yield np.concatenate([clones, jumped])  # the two operators work in parallel
        self.select(parents, clones, steps, values[: len(clones)])
        self.population[rest], self.values[rest] = jumped, values[len(clones) :]
        yield from self.renew()

    def split(self, affinity: Array) -> tuple[Array, Array]:
        o = self.options
        is_elite = affinity >= (affinity.sum() / len(affinity) * (1 - 1e-12) if o.split else 0)
        return is_elite.nonzero()[0], (~is_elite & o.super_mutation).nonzero()[0]

    def mutate_clones(self, parents: Array, elite: Array) -> tuple[Array, Array]:
        o, steps = self.options, self.steps.take(parents, axis=0)
        if isinstance(self.space, Permutations):
            rows = elite.searchsorted(parents)
            return mutate_tours(self.population[elite], rows, o.tour_move, o.borrowing, self.rng), steps
        clones = self.population.take(parents, axis=0)
        rows, genes = self.choose_genes(len(parents))
        noise = self.rng.standard_cauchy(len(rows)) + self.rng.normal(0, o.shape, len(rows))
        clones[rows, genes] += self.vary(steps, rows, genes) * noise * self.space.width[genes]
        return self.space.clip(clones), steps

    def select(self, parents: Array, clones: Array, steps: Array, values: Array) -> None:
        improved, best = best_clones(parents, values, self.values)
        self.population[improved], self.values[improved] = clones[best], values[best]
        self.steps[improved] = steps[best]

    def super_mutate(self, rest: Array, progress: float) -> Array:
        o, antibodies = self.options, self.population.take(rest, axis=0)
        alpha = o.reach * (1 - progress) ** o.narrowing
        if isinstance(self.space, Permutations):
            return scramble(antibodies, alpha, self.rng)
        side, length = self.rng.random((2, len(rest), self.space.size if o.jump_draws == "gene" else 1))
        delta = np.where(side < 0.5, self.space.low, self.space.high) - antibodies
        return self.space.clip(antibodies + delta * (alpha * length))

    def renew(self) -> Steps:
        number = math.ceil(self.options.renewal * len(self.values) - 1e-9)
        worst = best_first(self.values)[len(self.values) - number :]
        self.population[worst] = newcomers = self.space.sample(self.rng, number)
        self.steps[worst] = self.options.step
        self.values[worst] = yield newcomers

    @classmethod
    def default_generations(cls, space: Any) -> int:
        if isinstance(space, Permutations):
            return min(200 * space.size, 30_000_000 // (space.size + 300))
        return super().default_generations(space)
