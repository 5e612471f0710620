"""Immune multi-direction binary particle swarm optimisation (Qi, Zhang, Yue and Ma, 2013)."""

from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.bpso import BPSO, BPSOOptions
from immunelib.algorithms.operators import best_first, normalised, roulette
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class IMBPSOOptions(BPSOOptions):
    multi_direction: bool = option(True, "Follow the best m own bests (eq. 7), not one's own (eq. 1).")
    directions: int = option(5, "m of eq. 7; at most the population is used.", 1)
    renewal: bool = option(True, "Renew the swarm when its best stands still (Steps 7 and 8).")
    patience: int = option(10, "Generations without a better swarm best before a renewal.", 1)
    clone_rate: float = option(0.3, "α: the share of a renewed swarm that is the best of the old.", 0, 1)
    memory_rate: float = option(
        0.7, "The share recalled from memory, as room allows. The rest is random.", 0, 1
    )
    memory_size: int = option(100, "The latest generations whose swarm best is remembered.", 1, 100_000)


def remoteness(values: Array) -> Array:
    order = best_first(values)
    f = normalised(values[order])
    below, result = f.cumsum(), np.empty(len(f))
    result[order] = f * (2 * np.arange(1, len(f) + 1) - len(f)) + below[-1] - 2 * below
    return result


class IMBPSO(BPSO):
    options_class = IMBPSOOptions
    options: IMBPSOOptions

    def start(self) -> Steps:
        yield from super().start()
        self.memory = np.empty((self.options.memory_size, self.strings.size), dtype=bool)
        self.memory_values = np.empty(self.options.memory_size)
        self.remembered = self.stalled = 0

    def step(self, progress: float) -> Steps:
        before = self.swarm_best_value
        yield from super().step(progress)
        self.memorise()
        self.stalled = 0 if self.swarm_best_value < before else self.stalled + 1
        if self.options.renewal and self.stalled >= self.options.patience:
            yield from self.renew()
            self.remember_bests()

    def guidance(self, x: Array) -> Array:
        if not self.options.multi_direction:
            return super().guidance(x)
        guides = self.own_best[best_first(self.own_best_values)[: self.options.directions]]
        return guides.sum(axis=0) - len(guides) * x

    def memorise(self) -> None:
        slot = self.remembered % len(self.memory)
        self.memory[slot], self.memory_values[slot] = self.swarm_best[0], self.swarm_best_value
        self.remembered += 1

    def renew(self) -> Steps:
        o, size = self.options, len(self.population)
        clones = best_first(self.values)[: round(o.clone_rate * size)]
        number = min(round(o.memory_rate * size), size - len(clones))
        recalled = roulette(self.rng, remoteness(self.memory_values[: self.remembered]), number)
        fresh = self.strings.sample(self.rng, size - len(clones) - number)
        fresh_values = yield self.decode(fresh)
        self.population = np.vstack([self.population[clones], self.memory[recalled], fresh])
        self.values = np.concatenate([self.values[clones], self.memory_values[recalled], fresh_values])
        self.stalled = 0
