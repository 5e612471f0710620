"""PCLONALG (Liu, Cai and Tang, 2006, section 2): clones mutate, and then fly towards the best point seen.

Cloning, mutation, selection and renewal are those of clonalg.py.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.clonalg import CLONALG, CLONALGOptions
from immunelib.algorithms.operators import best_clones
from immunelib.problems.spaces import Array


def inherited(name: str, default: Any) -> Any:
    """An option of CLONALG, with another default."""
    return field(default=default, metadata=CLONALGOptions.__dataclass_fields__[name].metadata)


@dataclass(frozen=True)
class PCLONALGOptions(CLONALGOptions):
    population_size: int = inherited("population_size", 20)
    clone_factor: float = inherited("clone_factor", 0.5)
    mutation_scale: float = inherited("mutation_scale", 10.0)
    mutation_decay: float = inherited("mutation_decay", 8.0)
    mutation_probability: float = inherited("mutation_probability", 0.3)
    inertia: float = option(0.2, "ω of eq. 3.", 0, 2)
    inertia_fall: float = option(0.0, "How far ω falls over the budget, in a straight line.", 0, 2)
    attraction: float = option(2.5, "c of eq. 3: the pull to the best point seen.", 0, 10)
    v_max: float = option(0.2, "Speed limit, as a share of each variable's range.", 0, 10)
    draws: Literal["gene", "antibody"] = option("gene", "Draw r of eq. 3 per gene or per antibody.")
    mutants_compete: bool = option(True, "A clone may also replace its parent before its flight.")
    velocity_update: Literal["on a win", "always"] = option(
        "on a win", "A parent takes its best clone's velocity only if that clone replaces it, or always."
    )
    flight: bool = option(True, "Let the clones fly (step 8). If off, the method is CLONALG.")


class PCLONALG(CLONALG):
    options_class = PCLONALGOptions
    options: PCLONALGOptions

    def start(self) -> Steps:
        yield from super().start()  # steps 1 and 2
        limit = self.options.v_max * self.space.span
        self.speed_limits = np.asarray(-limit), np.asarray(limit)
        self.velocity = self.random_velocities(self.options.population_size)
        self.best, self.best_value = self.population[0].copy(), np.inf

    def step(self, progress: float) -> Steps:
        if not self.options.flight:
            yield from super().step(progress)
            return
        self.rank()  # step 4
        self.remember_best(self.population, self.values)
        clones = self.mutate(self.clone(), progress)  # steps 5 and 6
        clone_values = yield clones  # step 7
        self.remember_best(clones, clone_values)
        if self.options.mutants_compete:
            self.select(clones, clone_values)
        clones, velocities = self.fly(clones, progress)  # step 8
        clone_values = yield clones
        if self.options.velocity_update == "always":
            parents, best = best_clones(self.parents, clone_values, np.full_like(self.values, np.inf))
            self.velocity[parents] = velocities.take(best, axis=0)
        replaced, winners = self.select(clones, clone_values)  # step 9
        self.velocity[replaced] = velocities.take(winners, axis=0)
        yield from self.renew()  # step 10
        self.velocity[self.doomed] = self.random_velocities(len(self.doomed))

    def fly(self, clones: Array, progress: float = 0) -> tuple[Array, Array]:
        """Eq. 3: v = ωv + c r (best - x), from the parent's v and within ±V_max. Eq. 2: x = x + v."""
        o = self.options
        r = self.rng.random(clones.shape if o.draws == "gene" else (len(clones), 1))
        velocities = o.attraction * r * (self.best - clones)
        velocities += (o.inertia - o.inertia_fall * progress) * self.velocity.take(self.parents, axis=0)
        velocities.clip(*self.speed_limits, out=velocities)
        return self.moved(clones, velocities), velocities

    def remember_best(self, points: Array, values: Array) -> None:
        """P_g of eq. 3, which may be a mutant that never joined the population."""
        leader = values.argmin()
        if values[leader] < self.best_value:
            self.best, self.best_value = points[leader].copy(), values[leader]

    def random_velocities(self, number: int) -> Array:
        return self.rng.uniform(-1, 1, (number, self.space.size)) * self.speed_limits[1]
