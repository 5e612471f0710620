"""Particle swarm optimisation with an inertia weight (Shi and Eberhart, 1998).

The baseline of three papers, which all print the velocity as eq. 1 and the move as eq. 2.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from immunelib.algorithms.base import Method, Options, Steps, option
from immunelib.algorithms.operators import confine, linear, uniform_draws
from immunelib.problems.spaces import Array


@dataclass(frozen=True)
class PSOOptions(Options):
    population_size: int = option(80, "Particles in the swarm.", 2)
    inertia_start: float = option(0.8, "ω in the first generation.", 0, 2)
    inertia_end: float = option(0.4, "ω at the end of the budget.", 0, 2)
    c1_start: float = option(2.5, "First pull to the particle's own best.", 0, 10)
    c1_end: float = option(0.5, "Last pull to the particle's own best.", 0, 10)
    c2_start: float = option(0.5, "First pull to the swarm's best.", 0, 10)
    c2_end: float = option(2.5, "Last pull to the swarm's best.", 0, 10)
    v_max: float = option(0.2, "Speed limit, in units of `v_max_unit`.", 0, 1e6)
    v_max_unit: Literal["range", "absolute"] = option("range", "Each variable's range, or the units of x.")
    draws: Literal["gene", "particle"] = option("gene", "Draw r1 and r2 per gene or per particle.")
    boundary: Literal["clip", "reflect", "random", "stop", "bounce", "free"] = option(
        "bounce",
        "A gene that leaves the box is put on the wall, mirrored, drawn afresh, put on the wall with its "
        "velocity zeroed or with it reversed and halved, or flies on and is evaluated at the wall.",
    )


class PSO(Method):
    options_class = PSOOptions
    options: PSOOptions

    def start(self) -> Steps:
        yield from super().start()
        limit = self.options.v_max * (self.space.span if self.options.v_max_unit == "range" else 1.0)
        self.speed_limits = np.asarray(-limit), np.asarray(limit)
        self.velocity = self.rng.uniform(-1, 1, self.population.shape) * limit
        self.own_best, self.own_best_values = self.population.copy(), self.values.copy()
        # The swarm's best is repeated in every row: subtracting equal shapes is the fastest.
        self.swarm_best, self.swarm_best_value = self.population.copy(), np.inf
        self.remember_bests()
        genes = self.space.size if self.options.draws == "gene" else 1
        self.draws = uniform_draws(self.rng, (self.options.population_size, genes))

    def step(self, progress: float) -> Steps:
        self.accelerate(progress)
        self.values = yield self.move()
        self.remember_bests()

    def accelerate(self, progress: float) -> None:
        """Eq. 1: v = ωv + c1 r1 (own best - x) + c2 r2 (swarm best - x), within ±V_max."""
        o, x, v = self.options, self.population, self.velocity
        own_pull, swarm_pull = self.own_best - x, self.swarm_best - x
        own_pull *= next(self.draws)
        own_pull *= linear(o.c1_start, o.c1_end, progress)
        swarm_pull *= next(self.draws)
        swarm_pull *= linear(o.c2_start, o.c2_end, progress)
        v *= linear(o.inertia_start, o.inertia_end, progress)
        v += own_pull
        v += swarm_pull
        v.clip(*self.speed_limits, out=v)

    def move(self) -> Array:
        """Eq. 2: x = x + v. Returns the points to evaluate."""
        x, box, boundary = self.population, self.space, self.options.boundary
        x += self.velocity
        if boundary == "free":
            return self.points()
        if boundary == "stop":
            self.velocity[(x < box.low) | (x > box.high)] = 0
            return box.clip(x)
        if boundary == "bounce":
            self.velocity[(x < box.low) | (x > box.high)] *= -0.5
            return box.clip(x)
        return confine(x, box, boundary, self.rng)

    def points(self) -> Array:
        is_free = self.options.boundary == "free"
        return self.space.clip(self.population.copy()) if is_free else self.population

    def remember_bests(self) -> None:
        improved = self.values < self.own_best_values
        np.copyto(self.own_best, self.population, where=improved[:, None])
        np.minimum(self.own_best_values, self.values, out=self.own_best_values)
        leader = self.values.argmin()
        if self.values[leader] < self.swarm_best_value:
            self.swarm_best[:], self.swarm_best_value = self.population[leader], self.values[leader]
