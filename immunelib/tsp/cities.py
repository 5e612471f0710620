"""Seeded random cities, with a shortest tour proven by integer programming."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from immunelib.checks import within
from immunelib.problems.benchmark import Objective
from immunelib.problems.spaces import Array
from immunelib.tsp.instance import Instance

SIDE = 1000


def shortest_tour(distances: Array) -> Array:
    """An optimal tour for symmetric distances (Dantzig, Fulkerson and Johnson, 1954).

    Choose the shortest set of edges that gives each city two. While they form several loops,
    forbid each loop and solve again. The first single loop is a shortest tour.
    """
    from scipy.optimize import LinearConstraint, milp  # slow to import
    from scipy.sparse.csgraph import connected_components, depth_first_order

    size = len(distances)
    a, b = np.triu_indices(size, 1)
    city = np.arange(size)[:, None]
    rules = [LinearConstraint((city == a) | (city == b), 2, 2)]
    while True:
        exact = {"mip_rel_gap": 0}
        used = milp(distances[a, b], integrality=1, bounds=(0, 1), constraints=rules, options=exact).x > 0.5
        graph = np.zeros((size, size))
        graph[a[used], b[used]] = 1
        loops, loop_of = connected_components(graph, directed=False)
        if loops == 1:
            return depth_first_order(graph, 0, directed=False)[0].astype(int)
        member = np.arange(loops)[:, None] == loop_of
        rules.append(LinearConstraint(member[:, a] & member[:, b], 0, member.sum(axis=1) - 1))


@dataclass(frozen=True)
class Cities:
    """Points with whole coordinates in a square of side 1,000. Distances are rounded, as in TSPLIB."""

    size: int = 20
    seed: int = 0
    sets: int = 1  # runs take turns among this many sets of cities, whose seeds count up from `seed`

    def __post_init__(self) -> None:
        within("The number of cities", self.size, 3, 100)  # beyond that, the proof is slow
        within("The seed of the cities", self.seed, 0)
        within("The number of sets of cities", self.sets, 1)

    def _of_run(self, run: int) -> "Cities":
        return Cities(self.size, self.seed + run % self.sets)

    def instance(self, run: int = 0) -> Instance:
        points = np.random.default_rng([self._of_run(run).seed, 4]).integers(SIDE, size=(self.size, 2))
        distances = np.linalg.norm(points[:, None] - points, axis=-1).round().astype(int)
        return Instance(f"cities{self.size}", distances, points)

    def best_tour(self, run: int = 0) -> Array:
        return np.array(_best_tour(self._of_run(run)))

    def objective(self, run: int = 0) -> Objective:
        instance = self.instance(run)
        return Objective(instance.lengths, instance.space, float(instance.length(self.best_tour(run))))


@cache
def _best_tour(cities: Cities) -> tuple[int, ...]:
    return tuple(shortest_tour(cities.instance().distances))
