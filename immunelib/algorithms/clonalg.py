"""Clonal selection (de Castro and Von Zuben, 2002), as section 1 of Liu, Cai and Tang (2006) lists it.

That section has no equations, so the clone counts and the mutation are eqs. 4 to 6 of section 2.
The memory set needs no option: only the k best are cloned and the d worst die, whatever its size.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import best_clones, best_first, gene_mask, nonnegative, shares
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class CLONALGOptions(Options):
    population_size: int = option(10, "N, the antibodies in the population.", 2)
    selected_share: float = option(0.25, "k / N: the share of the antibodies that is cloned.", 0, 1)
    cloning: bool = option(True, "Clone by rank (eq. 4). If off, each of the k best gets one copy.")
    clone_factor: float = option(0.25, "β of eq. 4: the best antibody gets βN clones.", 0, 10)
    mutation: bool = option(True, "Mutate the clones (eqs. 5 and 6).")
    mutation_scale: float = option(1.0, "c of eq. 5, in units of `step_unit`.", 0, 1e6)
    step_unit: Literal["range", "absolute"] = option("range", "Each variable's range, or the units of x.")
    rate_rule: Literal["population", "selected", "rank", "equal"] = option(
        "rank", "Eq. 5 sums f over the population or the k selected, has ranks for f, or gives all c / N."
    )
    mutation_decay: float = option(6.0, "Powers of ten by which c falls in a run. The paper has 0.", 0, 20)
    mutation_probability: float = option(0.1, "The chance that a gene mutates. One always does.", 0, 1)
    boundary: Literal["clip", "stay"] = option(
        "clip", "A gene that would leave the box stops at the wall, or stays where it was."
    )
    replacement: Literal["family", "overall"] = option(
        "family", "A parent is challenged by the best of its own clones, or the best of all clones."
    )
    renewal_share: float = option(0.05, "d / N: the share drawn afresh. 5 % of 10 rounds to none.", 0, 1)


class CLONALG(Method):
    options_class = CLONALGOptions
    options: CLONALGOptions

    def start(self) -> Steps:
        yield from super().start()
        o, size = self.options, self.options.population_size
        self.selected_count = max(1, round(o.selected_share * size))
        self.survivor_count = max(self.selected_count, size - round(o.renewal_share * size))
        self.clone_ranks = np.arange(self.selected_count).repeat(self.clone_counts())

    def step(self, progress: float) -> Steps:
        self.rank()  # step 2
        clones = self.mutate(self.clone(), progress)  # steps 3 and 4
        self.select(clones, (yield clones))  # step 5
        yield from self.renew()  # step 6

    def rank(self) -> None:
        """Find the k best antibodies, the d worst, and the parent of each clone to come."""
        order = best_first(self.values)
        self.selected, self.doomed = order[: self.selected_count], order[self.survivor_count :]
        self.parents = order[self.clone_ranks]

    def clone_counts(self) -> Array:
        """Eq. 4: the antibody of rank i gets βN / i clones, rounded. The best gets at least one."""
        o, rank = self.options, np.arange(1, self.selected_count + 1)
        if not o.cloning:
            return np.ones_like(rank)
        return (max(o.clone_factor * o.population_size, 1) / rank + 0.5).astype(int)

    def clone(self) -> Array:
        return self.population.take(self.parents, axis=0)

    def mutation_rates(self, progress: float) -> Array:
        """Eq. 5: ρ = c f / Σf for each clone, where f is its parent's value."""
        o = self.options
        scale = o.mutation_scale * 10 ** (-o.mutation_decay * progress)
        if o.rate_rule == "population":
            return scale * shares(nonnegative(self.values))[self.parents]
        if o.rate_rule == "selected":
            return scale * shares(nonnegative(self.values[self.selected]))[self.clone_ranks]
        if o.rate_rule == "equal":
            return np.full(len(self.parents), scale / o.population_size)
        return scale * shares(np.arange(1.0, self.selected_count + 1))[self.clone_ranks]

    def mutate(self, clones: Array, progress: float) -> Array:
        """Eq. 6: x' = x + ρ N(0, 1), for each gene that mutates."""
        o = self.options
        if not o.mutation:
            return clones
        steps = self.rng.standard_normal(clones.shape)
        steps *= self.mutation_rates(progress)[:, None]
        if o.mutation_probability < 1:
            steps *= gene_mask(self.rng, clones.shape, o.mutation_probability)
        return self.moved(clones, steps * self.space.span if o.step_unit == "range" else steps)

    def moved(self, points: Array, steps: Array) -> Array:
        """x + step, kept inside the box."""
        box, ends = self.space, points + steps
        if self.options.boundary == "clip":
            return box.clip(ends)
        return np.where((ends < box.low) | (ends > box.high), points, ends)

    def select(self, clones: Array, clone_values: Array) -> tuple[Array, Array]:
        """A better clone takes its parent's place. Returns the rows replaced, and the clone in each."""
        if self.options.replacement == "family":
            replaced, winners = best_clones(self.parents, clone_values, self.values)
        else:
            best = clone_values.argmin()
            replaced = self.selected[clone_values[best] < self.values[self.selected]]
            winners = best.repeat(len(replaced))
        self.population[replaced] = clones.take(winners, axis=0)
        self.values[replaced] = clone_values[winners]
        return replaced, winners

    def renew(self) -> Steps:
        """The d worst antibodies die, and random ones take their places."""
        if len(self.doomed):
            self.population[self.doomed] = newcomers = self.space.sample(self.rng, len(self.doomed))
            self.values[self.doomed] = yield newcomers
