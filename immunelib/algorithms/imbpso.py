"""Immune multi-direction binary particle swarm optimisation (Qi, Zhang, Yue and Ma, 2013).

BPSO, in which every particle follows the m best own bests, and a swarm that stands still is
renewed from its best members, a memory of past swarm bests, and random strings.
"""

from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.bpso import BPSO, BPSOOptions
from immunelib.algorithms.operators import best_first, normalised, roulette
from immunelib.problems.coding import MOST_BITS
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class IMBPSOOptions(BPSOOptions):
    # Five of BPSO's options, with the defaults that suit this method.
    population_size: int = option(10, "Particles in the swarm.", 2)
    inertia_start: float = option(1.1, "ω in the first generation. Under 1, settled bits come loose.", 0, 2)
    inertia_end: float = option(1.1, "ω at the end of the budget.", 0, 2)
    flips: float = option(4.0, "With v_max = 0: about how many bits a settled particle still flips.", 1e-3)
    bits: int = option(32, "Bits per real variable.", 1, MOST_BITS)

    multi_direction: bool = option(True, "Follow the m best own bests (eq. 7), not one's own (eq. 1).")
    directions: int = option(5, "m of eq. 7; no more than the population are used.", 1)
    averaged: bool = option(False, "Divide eq. 7's sum by m.")
    first_pool: int = option(1, "Choose the first swarm from this many swarms of random strings.", 1, 1000)
    renewal: bool = option(True, "Renew the swarm when its best stands still (Steps 7 and 8).")
    patience: int = option(30, "Generations without a better swarm best before a renewal.", 1)
    clone_rate: float = option(0.3, "α: the best share of the swarm, which a renewal keeps.", 0, 1)
    memory_rate: float = option(0.3, "The share recalled from memory, room allowing; the rest is new.", 0, 1)
    memory_size: int = option(100, "How many of the latest generations' swarm bests are kept.", 1, 100_000)
    renew_at_rest: bool = option(False, "A newcomer's velocity is 0, not that of the particle it replaces.")


def remoteness(values: Array) -> Array:
    """1 / D of eq. 5: each value's summed distance from all others, in units of their range.

    In sorted order the k-th value lies above k - 1 others and below the rest, so running sums do it.
    """
    order = best_first(values)
    f = normalised(values[order])
    running, result = f.cumsum(), np.empty(len(f))
    result[order] = f * np.arange(2 - len(f), len(f) + 1, 2) + running[-1] - 2 * running
    return result


class IMBPSO(BPSO):
    options_class = IMBPSOOptions
    options: IMBPSOOptions

    def start(self) -> Steps:
        yield from super().start()  # Steps 1 to 4
        self.memory = np.empty((self.options.memory_size, self.strings.size), self.population.dtype)
        self.memory_values = np.empty(self.options.memory_size)
        self.memorised = self.stalled = 0

    def first_particles(self) -> Steps:
        """Section 4.1: the first particles are antibodies. It does not say how they are made, so we
        choose them from a pool as Step 8 would: the best share α, and the others by eq. 6."""
        o = self.options
        yield from super().first_particles()
        if o.first_pool > 1:
            more = self.strings.sample(self.rng, (o.first_pool - 1) * o.population_size)
            pool = np.vstack([self.population, more])
            values = np.concatenate([self.values, (yield self.decode(more))])
            best, rest = np.split(best_first(values), [round(o.clone_rate * o.population_size)])
            rare = rest[roulette(self.rng, remoteness(values)[rest], o.population_size - len(best))]
            chosen = np.concatenate([best, rare])
            self.population, self.values = pool[chosen], values[chosen]

    def step(self, progress: float) -> Steps:
        before = self.swarm_best_value
        yield from super().step(progress)  # Step 5, then Steps 2 to 4
        self.memorise()  # Step 6
        self.stalled = 0 if self.swarm_best_value < before else self.stalled + 1
        if self.options.renewal and self.stalled >= self.options.patience:  # Step 7
            yield from self.renew()  # Step 8
            self.remember_bests()

    def guide_count(self) -> int:
        """How many own bests pull on a particle."""
        o = self.options
        return min(o.directions, o.population_size) if o.multi_direction else 1

    def guide_strength(self) -> float:
        return self.options.c1 * (1 if self.options.averaged else self.guide_count())

    def remember_bests(self) -> bool:
        improved = super().remember_bests()
        if improved and self.options.multi_direction:
            self.choose_guide()
        return improved

    def choose_guide(self) -> None:
        """Eq. 7: Σ c1 r1 (p_j - x) over the m best own bests is m c1 r1 (their mean - x)."""
        leaders = best_first(self.own_best_values)[: self.guide_count()]
        mean = self.own_best[leaders].sum(axis=0, keepdims=True) / len(leaders)
        self.guide = mean.repeat(len(self.own_best), axis=0)

    def memorise(self) -> None:
        """Step 6: file the swarm best, over the oldest entry once the memory is full."""
        slot = self.memorised % len(self.memory)
        self.memory[slot], self.memory_values[slot] = self.swarm_best[0], self.swarm_best_value
        self.memorised += 1

    def recall(self, number: int) -> Array:
        """Eq. 6: draw entries of the memory, the likelier the further their value is from the rest."""
        return roulette(self.rng, remoteness(self.memory_values[: self.memorised]), number)

    def renew(self) -> Steps:
        """Step 8: the best particles stay (c); the others become memories (b) or random strings (a)."""
        o = self.options
        replaced = best_first(self.values)[round(o.clone_rate * o.population_size) :]
        number = round(o.memory_rate * o.population_size)
        old, new = replaced[:number], replaced[number:]
        entries = self.recall(len(old))
        self.population[old], self.values[old] = self.memory[entries], self.memory_values[entries]
        if len(new):
            self.population[new] = self.strings.sample(self.rng, len(new))
            self.values[new] = yield self.decode(self.population[new])
        if o.renew_at_rest:
            self.velocity[replaced] = 0
        self.stalled = 0
