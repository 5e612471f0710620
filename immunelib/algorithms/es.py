"""The self-adaptive (μ, λ) evolution strategy of section 2 of Xia and Zhou (2009).

An individual is a point and a step size σ per gene (eq. 1). σ is kept as a share of the gene's range.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import best_first, reflect
from immunelib.problems.spaces import Array

LEAST_SIGMA = 1e-100  # σ changes only by factors, so it would never recover from 0

LearningRates = Literal["one", "section 2", "textbook"]


@dataclass(frozen=True)
class ESOptions(Options):
    population_size: int = option(15, "μ, the number of parents.", 2)
    offspring_ratio: float = option(7.0, "λ / μ, the children per parent.", 0, 1000)
    recombination: bool = option(True, "Give each child two parents; otherwise it copies one.")
    sigma_weight: float = option(0.5, "The first parent's weight in a child's σ.", 0, 1)
    sigma_start: float = option(0.1, "σ(0), as a share of each variable's range.", 0, 10)
    sigma_max: float = option(1.0, "The cap on σ, as a share of each variable's range.", 1e-9, 1e100)
    learning_rates: LearningRates = option("section 2", "How fast σ changes: see `learning_rates`.")
    mutation_rate: float = option(1.0, "The chance that a gene takes its step; 0 for no mutation.", 0, 1)
    selection: Literal["comma", "plus"] = option("plus", "Parents die, or compete with their children.")
    one_draw: bool = option(False, "One N_i serves both lines of eq. 2; otherwise each line draws its own.")


def learning_rates(kind: LearningRates, n: int) -> tuple[float, float]:
    """Eq. 2's r' (shared by an individual's genes) and r (per gene). Section 2 swaps Schwefel's two."""
    slow, fast = (2 * n) ** -0.5, (2 * n**0.5) ** -0.5
    return {"one": (1.0, 1.0), "section 2": (fast, slow), "textbook": (slow, fast)}[kind]


class ES(Method):
    options_class = ESOptions
    options: ESOptions

    def start(self) -> Steps:
        yield from super().start()
        o = self.options
        self.sigma = np.full(self.population.shape, o.sigma_start)
        self.offspring = max(1, round(o.offspring_ratio * o.population_size))
        self.rates = learning_rates(o.learning_rates, self.space.size)

    def step(self, progress: float) -> Steps:
        children, sigma = self.mutate(*self.recombine())
        values = yield children
        self.select(children, sigma, values, self.options.population_size)

    def recombine(self) -> tuple[Array, Array]:
        """Eqs. 3 and 4: λ children take each gene from one of two parents, and a weighted mean of their σ."""
        o, size = self.options, len(self.population)
        pairs = (self.rng.random((2, self.offspring)) * np.array([[size], [size - 1.0]])).astype(int)
        pairs[1] = pairs[1] + (pairs[1] >= pairs[0]) if o.recombination else pairs[0]  # two different parents
        x, sigma = self.population.take(pairs, axis=0), self.sigma.take(pairs, axis=0)
        second = self.rng.random(x.shape[1:]).round()  # 0 or 1; np.where is slow on a random mask
        children = (1 - second) * x[0] + second * x[1]
        return children, o.sigma_weight * sigma[0] + (1 - o.sigma_weight) * sigma[1]

    def mutate(self, points: Array, sigma: Array) -> tuple[Array, Array]:
        """Eq. 2: σ' = σ exp(r' N + r N_i), then x' = x + σ' N_i, reflected into the box."""
        o, normal, (shared, own) = self.options, self.rng.standard_normal, self.rates
        common, by_gene = normal((len(points), 1)), normal(points.shape)
        sigma = sigma * np.exp(shared * common + own * by_gene)
        sigma.clip(LEAST_SIGMA, o.sigma_max, out=sigma)
        steps = sigma * self.space.span * (by_gene if o.one_draw else normal(points.shape))
        if o.mutation_rate < 1:
            steps *= self.rng.random(points.shape) < o.mutation_rate
        return reflect(points + steps, self.space), sigma

    def select(self, points: Array, sigma: Array, values: Array, number: int) -> None:
        """Keep the `number` best children. Parents compete under "plus", or if children are too few."""
        if self.options.selection == "plus" or len(points) < number:
            points, sigma = np.concatenate([points, self.population]), np.concatenate([sigma, self.sigma])
            values = np.concatenate([values, self.values])
        self.keep_best(points, sigma, values, number)

    def keep_best(self, points: Array, sigma: Array, values: Array, number: int) -> None:
        kept = best_first(values)[:number]
        self.population, self.sigma = points.take(kept, axis=0), sigma.take(kept, axis=0)
        self.values = values[kept]
