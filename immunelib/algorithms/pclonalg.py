"""PCLONALG (Liu, Cai and Tang, 2006): clonal selection whose clones also fly towards the best antibody."""

from dataclasses import dataclass

from immunelib.algorithms.base import Steps, option
from immunelib.algorithms.clonalg import CLONALG, CLONALGOptions


@dataclass(frozen=True)
class PCLONALGOptions(CLONALGOptions):
    inertia: float = option(0.4, "ω of eq. 3.", 0, 2)
    attraction: float = option(2.0, "c of eq. 3.", 0, 10)
    v_max: float = option(0.2, "Speed limit, as a share of each variable's range.", 0, 10)


class PCLONALG(CLONALG):
    options_class = PCLONALGOptions
    options: PCLONALGOptions

    def start(self) -> Steps:
        yield from super().start()
        self.limit = self.options.v_max * self.space.span
        self.velocity = self.rng.uniform(-1, 1, self.population.shape) * self.limit

    def step(self, progress: float) -> Steps:
        o, parents = self.options, self.clone()
        clones = self.mutate(parents)
        self.select(parents, clones, (yield clones))
        pull = o.attraction * self.rng.random(clones.shape) * (self.population[self.values.argmin()] - clones)
        velocity = (o.inertia * self.velocity[parents] + pull).clip(-self.limit, self.limit)
        clones = self.space.clip(clones + velocity)
        replaced, winners = self.select(parents, clones, (yield clones))
        self.velocity[replaced] = velocity[winners]
        yield from self.renew()
