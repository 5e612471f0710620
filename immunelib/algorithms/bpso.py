"""Binary particle swarm optimisation (Kennedy and Eberhart, 1997), as Qi et al. (2013) print it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import linear
from immunelib.problems.coding import MOST_BITS, Code, Coding, Grid
from immunelib.problems.spaces import Array, Bits, Box


@dataclass(frozen=True)
class BPSOOptions(Options):
    inertia_start: float = option(1.1, "ω in the first generation. Under 1, settled bits come loose.", 0, 2)
    inertia_end: float = option(1.1, "ω at the end of the budget.", 0, 2)
    c1: float = option(2.0, "Pull to the particle's own best.", 0, 10)
    c2: float = option(2.0, "Pull to the swarm's best.", 0, 10)
    v_max: float = option(0.0, "Speed limit; 0 sets it so that a settled string flips about 2 bits.", 0, 1000)
    v_max_from_box: bool = option(False, "On real bounds, take the largest absolute bound as the limit.")
    bits: int = option(20, "Bits per real variable.", 1, MOST_BITS)
    code: Code = option("gray", "How bits stand for a whole number.")
    grid: Grid = option("ends", "Whether a variable's grid holds both its bounds, or its centre.")


def raw_draws(rng: np.random.Generator, shape: tuple[int, ...], kind: type) -> Array:
    """Uniform whole numbers of type `kind`, cut from the generator's 64-bit words."""
    size = math.prod(shape)
    return (
        rng.bit_generator.random_raw(size * np.dtype(kind).itemsize // 8 + 1).view(kind)[:size].reshape(shape)
    )


def pull_draws(rng: np.random.Generator, shape: tuple[int, ...], strength: float) -> Iterator[Array]:
    """An endless supply of c·rand. A byte each is enough: these set the size of a push, not a chance."""
    while True:
        block = raw_draws(rng, (max(1, 2**15 // math.prod(shape)), *shape), np.uint8).astype(np.float32)
        block *= strength / 255
        yield from block


class BPSO(Method):
    options_class = BPSOOptions
    options: BPSOOptions
    spaces = (Box, Bits)

    def start(self) -> Steps:
        o = self.options
        self.coding = Coding(self.space, o.bits, o.code, o.grid) if isinstance(self.space, Box) else None
        self.strings = Bits((self.coding or self.space).size)
        self.population = self.strings.sample(self.rng, o.population_size)
        if self.x0 is not None:
            self.population[0] = self.coding.encode(self.x0) if self.coding else self.x0
        if self.x0 is not None and self.coding:  # x0 may lie off the grid, so it has a row of its own
            self.values = (yield np.vstack([self.x0, self.points()]))[1:]
        else:
            self.values = yield self.points()
        shape, limit = self.population.shape, self.speed_limit()
        self.speed_limits = np.asarray(-limit, np.float32), np.asarray(limit, np.float32)
        self.velocity = np.zeros(shape, np.float32)
        self.own_best, self.own_best_values = self.population.astype(np.float32), self.values.copy()
        self.swarm_best, self.swarm_best_value = self.own_best.copy(), np.inf
        self.remember_bests()
        self.own_draws, self.swarm_draws = (pull_draws(self.rng, shape, c) for c in (o.c1, o.c2))

    def step(self, progress: float) -> Steps:
        self.accelerate(progress)
        self.move()
        self.values = yield self.points()
        self.remember_bests()

    def speed_limit(self) -> float:
        if self.options.v_max_from_box and self.coding:
            return min(np.abs([self.space.lower, self.space.upper]).max(), 1e30)
        return self.options.v_max or math.log(1 + self.strings.size / 2)

    def accelerate(self, progress: float) -> None:
        o, x, v = self.options, self.population.view(np.uint8).astype(np.float32), self.velocity
        own_pull, swarm_pull = self.guidance(x), self.swarm_best - x
        own_pull *= next(self.own_draws)
        swarm_pull *= next(self.swarm_draws)
        v *= linear(o.inertia_start, o.inertia_end, progress)
        v += own_pull
        v += swarm_pull
        v.clip(*self.speed_limits, out=v)

    def guidance(self, x: Array) -> Array:
        return self.own_best - x

    def move(self) -> None:
        chance = np.tanh(0.5 * self.velocity)
        chance *= 2.0**31
        self.population = raw_draws(self.rng, chance.shape, np.int32).astype(np.float32) < chance

    def remember_bests(self) -> None:
        improved = (self.values < self.own_best_values).nonzero()[0]
        if len(improved):
            self.own_best[improved] = self.population[improved]
            self.own_best_values[improved] = self.values[improved]
        leader = self.values.argmin()
        if self.values[leader] < self.swarm_best_value:
            self.swarm_best[:], self.swarm_best_value = self.population[leader], self.values[leader]

    def points(self) -> Array:
        return self.decode(self.population)

    def decode(self, strings: Array) -> Array:
        return self.coding.decode(strings) if self.coding else strings
