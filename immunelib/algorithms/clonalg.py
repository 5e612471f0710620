"""Clonal selection (de Castro and Von Zuben, 2002), as section 1 of Liu, Cai and Tang (2006) lists it.

That section has no equations, so the clone counts and the mutation are eqs. 4 to 6 of section 2.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import best_clones, best_first, gene_mask, nonnegative, shares
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class CLONALGOptions(Options):
    population_size: int = option(20, "N, the antibodies in the population.", 2)
    selected_share: float = option(0.5, "k / N: the best antibodies, which are cloned.", 0, 1)
    cloning: bool = option(True, "Clone by rank (eq. 4). If off, each gets a single copy.")
    clone_factor: float = option(0.5, "β of eq. 4.", 0, 10)
    mutation: bool = option(True, "Mutate the clones (eqs. 5 and 6).")
    mutation_scale: float = option(1.0, "c of eq. 5.", 0, 1e6)
    mutation_probability: float = option(0.1, "The chance that a gene mutates; one always does.", 0, 1)
    step_unit: Literal["absolute", "range"] = option("range", "The unit of ρ in eq. 6.")
    rate_from: Literal["value", "rank"] = option("rank", "What stands for f in eq. 5.")
    renewal_share: float = option(0.05, "d / N: the worst antibodies, drawn afresh.", 0, 1)


class CLONALG(Method):
    options_class = CLONALGOptions
    options: CLONALGOptions

    def start(self) -> Steps:
        yield from super().start()
        o = self.options
        selected = max(1, round(o.selected_share * o.population_size))
        counts = (o.cloning * o.clone_factor * o.population_size / np.arange(1, selected + 1)).astype(int)
        self.clone_ranks = np.arange(selected).repeat(np.maximum(counts, 1))
        self.deaths = min(round(o.renewal_share * o.population_size), o.population_size - selected)

    def step(self, progress: float) -> Steps:
        parents = self.clone()
        clones = self.mutate(parents)
        self.select(parents, clones, (yield clones))
        yield from self.renew()

    def clone(self) -> Array:
        return best_first(self.values)[self.clone_ranks]

    def mutate(self, parents: Array) -> Array:
        o, clones = self.options, self.population[parents]
        if o.mutation:
            f = nonnegative(self.values)[parents] if o.rate_from == "value" else self.clone_ranks + 1.0
            steps = o.mutation_scale * shares(f)[:, None] * self.rng.standard_normal(clones.shape)
            steps *= gene_mask(self.rng, clones.shape, o.mutation_probability)
            clones += steps * (self.space.span if o.step_unit == "range" else 1)
        return self.space.clip(clones)

    def select(self, parents: Array, clones: Array, clone_values: Array) -> tuple[Array, Array]:
        replaced, winners = best_clones(parents, clone_values, self.values)
        self.population[replaced], self.values[replaced] = clones[winners], clone_values[winners]
        return replaced, winners

    def renew(self) -> Steps:
        dead = best_first(self.values)[len(self.values) - self.deaths :]
        self.population[dead] = self.space.sample(self.rng, self.deaths)
        self.values[dead] = yield self.population[dead]
