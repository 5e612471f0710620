"""IS-PSO: particle swarm optimisation with immune selection (Wei, Sun and Su, 2010).

Steps and equations are numbered as in the paper. Steps 1, 2 and 8 to 10 are those of PSO.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.operators import best_first, nonnegative, roulette
from immunelib.algorithms.pso import PSO, PSOOptions
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class ISPSOOptions(PSOOptions):
    population_size: int = option(150, "Antibodies; the roulette loses some in every generation.", 2)
    inertia_start: float = option(0.9, "ω in the first generation.", 0, 2)
    memory_share: float = option(
        0.2, "The best share of the swarm, kept as memory; 0 for the best alone.", 0, 1
    )
    vaccine: Literal["gene", "antibody", "single"] = option(
        "gene",
        "Average the memory per gene, as the paper says; or per antibody, which favours the diagonal; or "
        "divide its best antibody by its size, which favours the origin.",
    )
    regulation: bool = option(True, "Promote and suppress antibodies by roulette (step 5).")
    recruit_share: float = option(0.2, "m / n: antibodies added before the roulette; 0 for none.", 0, 1)
    new_antigen: Literal["first", "improved", "always"] = option(
        "first", "The generations with random recruits: the first, those after a new best, or all."
    )
    affinity: Literal["value", "rank"] = option("rank", "Put f, or its rank, into eq. 3.")
    intervals: int = option(10, "Intervals of affinity in which concentration is counted.", 1, 10_000)
    alpha: float = option(0.7, "Weight of affinity against concentration; 1 for affinity alone.", 0, 1)
    balanced: bool = option(False, "Scale eq. 6 to sum to 1, as eq. 7 does.")
    inherit: Literal["all", "position"] = option("all", "Whether velocity and own best follow a selection.")
    inoculated_share: float = option(0.2, "The worst share of the swarm, inoculated; 0 for none.", 0, 1)
    gene_share: float = option(0.8, "The share of genes that an inoculation replaces.", 0, 1)
    same_genes: bool = option(False, "Replace the same genes in all inoculated antibodies.")
    immune_selection: bool = option(True, "Undo an inoculation that does harm (step 7).")
    early_bests: bool = option(True, "Update the bests after step 7 too, before the particles move on.")


class ISPSO(PSO):
    options_class = ISPSOOptions
    options: ISPSOOptions

    def start(self) -> Steps:
        yield from super().start()
        o, size = self.options, self.options.population_size
        self.antigen_is_new, self.known_best = True, np.inf
        self.memory_size = max(1, round(o.memory_share * size))
        self.inoculated = round(o.inoculated_share * size)
        self.recruits = round(o.recruit_share * size)
        # The ranks in a pool of the swarm and its recruits, who are taken from the memory in turn.
        self.pool_ranks = np.sort(np.append(np.arange(size), np.arange(self.recruits) % self.memory_size))
        replaced = np.arange(self.space.size) < o.gene_share * self.space.size
        self.replaced = np.tile(replaced, (1 if o.same_genes else self.inoculated, 1))

    def step(self, progress: float) -> Steps:
        ranking = best_first(self.values)
        vaccine = self.make_vaccine(self.memorise(ranking))
        if self.options.regulation:
            pool = yield from self.recruit(ranking)
            self.select(pool)
        else:
            self.keep(ranking, ranking)
        yield from self.inoculate(vaccine)
        self.values = yield self.move()  # step 8
        self.remember_bests()  # step 9
        self.accelerate(progress)  # step 10

    def memorise(self, ranking: Array) -> Array:
        """Step 3: the memory is the best of the swarm."""
        return self.population.take(ranking[: self.memory_size], axis=0)

    def make_vaccine(self, memory: Array) -> Array:
        """Step 4, eq. 4: a row with a value per gene, or a column with one per antibody to inoculate."""
        if self.options.vaccine == "gene":
            return memory.sum(axis=0) / len(memory)
        if self.options.vaccine == "single":  # only the sum's last term; step 3 sorts the best last
            return memory[0] / len(memory)
        means = memory.sum(axis=1) / self.space.size
        return means.take(np.arange(self.inoculated), mode="wrap")[:, None]

    def recruit(self, ranking: Array) -> Generator[Array, Array, Array]:
        """Step 5: add m antibodies, random or from the memory. Returns the n + m rows, best first."""
        if self.options.new_antigen == "improved":
            self.antigen_is_new = self.swarm_best_value < self.known_best
            self.known_best = self.swarm_best_value
        if not self.antigen_is_new:
            return ranking[self.pool_ranks]
        self.antigen_is_new = self.options.new_antigen == "always"
        points = self.space.sample(self.rng, self.recruits)
        values = yield points
        velocity = self.rng.uniform(-1, 1, points.shape) * self.speed_limits[1]
        self.population = np.concatenate([self.population, points])
        self.values = np.concatenate([self.values, values])
        self.velocity = np.concatenate([self.velocity, velocity])
        self.own_best = np.concatenate([self.own_best, points])
        self.own_best_values = np.concatenate([self.own_best_values, values])
        return best_first(self.values)

    def affinity(self, values: Array) -> Array:
        """Eq. 3, of values that are sorted best first."""
        if self.options.affinity == "rank":
            return 1 / np.arange(1.0, len(values) + 1)
        is_ordinary = values[0] >= 0 and values[-1] < np.inf
        return 1 / (1 + (values if is_ordinary else nonnegative(values)))

    def concentration(self, affinity: Array) -> Array:
        """Eq. 5, up to a factor that cancels in eq. 6: how many antibodies share each one's interval."""
        highest, lowest = affinity.item(0), affinity.item(-1)
        width = (highest - lowest) / self.options.intervals * (1 + 1e-9)  # the lowest is in the last
        interval = ((highest - affinity) / (width or 1)).astype(int)
        return np.bincount(interval)[interval]

    def chances(self, values: Array) -> Array:
        """Eqs. 6 to 8: each antibody's weight in the roulette."""
        o, affinity = self.options, self.affinity(values)
        concentration = self.concentration(affinity)
        by_rarity = 1 - concentration / concentration.sum()  # eq. 6, which sums to len(values) - 1
        rarity_weight = (1 - o.alpha) / (len(values) - 1 if o.balanced else 1)
        return o.alpha * (affinity / affinity.sum()) + rarity_weight * by_rarity  # eqs. 7 and 8

    def select(self, pool: Array) -> None:
        """Step 5: draw n antibodies from the pool by roulette, with replacement."""
        size = self.options.population_size
        drawn = roulette(self.rng, self.chances(self.values[pool]), size)
        drawn.sort()  # best first, like the pool
        chosen = pool[drawn]
        self.keep(chosen, chosen if self.options.inherit == "all" else self.rng.permutation(size))

    def keep(self, rows: Array, past: Array) -> None:
        """The swarm becomes these `rows`, with the velocities and own bests of the rows `past`."""
        self.population, self.values = self.population.take(rows, axis=0), self.values[rows]
        self.velocity = self.velocity.take(past, axis=0)
        self.own_best, self.own_best_values = self.own_best.take(past, axis=0), self.own_best_values[past]

    def inoculate(self, vaccine: Array) -> Steps:
        """Steps 6 and 7: the last rows, the worst, try genes of the vaccine and keep them unless harmed."""
        first = len(self.values) - self.inoculated
        weak, weak_values = self.population[first:], self.values[first:]
        trials = np.where(self.rng.permuted(self.replaced, axis=1), vaccine, weak)
        values = yield self.space.clip(trials)
        accepted = values <= (weak_values if self.options.immune_selection else np.inf)
        np.copyto(weak, trials, where=accepted[:, None])
        np.copyto(weak_values, values, where=accepted)
        if self.options.early_bests:
            self.remember_bests()
