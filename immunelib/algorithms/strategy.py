"""What the three evolution strategies of the PIES paper share: step sizes, affinity and cloning."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import gene_mask, nonnegative, normalised, ranks
from immunelib.problems.spaces import Array

Affinity = Literal["1/f", "1/(1+f)", "linear", "1/rank"]
STEP_LIMITS = np.asarray(1e-18), np.asarray(1.0)  # as shares of the range


def affinities(values: Array, kind: Affinity) -> Array:
    """Higher is better. Only "linear" and "1/rank" are free of the scale and offset of f."""
    if kind == "1/rank":
        return 1 / (1 + ranks(values))
    if kind == "linear":
        return 1.000001 - normalised(values)
    return 1 / (nonnegative(values) + (1e-150 if kind == "1/f" else 1))


def clone_parents(affinity: Array, clone_scale: int) -> Array:
    """Eqs. 2-5: antibody i is listed once per clone, ceil(C p_i) times; p_i is its share of affinity."""
    counts = np.ceil(affinity * (clone_scale / affinity.sum()) * (1 - 1e-12))
    return np.arange(len(affinity)).repeat(counts.astype(int))


@dataclass(frozen=True)
class StrategyOptions(Options):
    step: float = option(0.1, "The first step size, as a share of each variable's range.", 0, 1)
    learning_rate: float = option(1.0, "Scales the log-normal change of step sizes; 0 fixes them.", 0, 10)
    mutation_probability: float = option(0.2, "The chance that a gene mutates.", 0, 1)
    always_mutate: bool = option(True, "Mutate one gene of a copy in which chance chose none.")


class Strategy(Method):
    """Each gene of each individual carries a step size, which its mutants inherit and vary."""

    options: StrategyOptions

    def start(self) -> Steps:
        yield from super().start()
        self.steps = np.full(self.population.shape, self.options.step)

    def choose_genes(self, number: int) -> tuple[Array, Array]:
        """The rows and columns of the genes that mutate in `number` copies."""
        shape, probability = (number, self.space.size), self.options.mutation_probability
        always = self.options.always_mutate
        mask = gene_mask(self.rng, shape, probability) if always else self.rng.random(shape) < probability
        return np.divmod(mask.ravel().nonzero()[0], shape[1])

    def vary(self, steps: Array, rows: Array, genes: Array) -> Array:
        """Schwefel's log-normal rule, in place, for the genes that mutate. Returns their new step sizes."""
        varied, rate, n = steps[rows, genes], self.options.learning_rate, self.space.size
        if rate:
            common = self.rng.normal(0, rate / math.sqrt(2 * n), len(steps))[rows]
            varied *= np.exp(common + self.rng.normal(0, rate / math.sqrt(2 * math.sqrt(n)), len(rows)))
            steps[rows, genes] = varied.clip(*STEP_LIMITS, out=varied)
        return varied

    def gaussian_mutants(self, parents: Array) -> tuple[Array, Array]:
        """A mutant of each of `parents`, with its step sizes."""
        mutants, steps = self.population.take(parents, axis=0), self.steps.take(parents, axis=0)
        rows, genes = self.choose_genes(len(parents))
        noise = self.rng.standard_normal(len(rows))
        mutants[rows, genes] += self.vary(steps, rows, genes) * noise * self.space.width[genes]
        return self.space.clip(mutants), steps
