"""The genetic algorithm's operators."""

import numpy as np
import pytest
from scripted import Scripted

from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started


def ga(**options):
    return started("ga", [(0, 10)] * 2, sphere, **{"population_size": 4, **options})


@pytest.mark.parametrize(
    ("fitness", "pressure", "weights"),
    [("value", 1, [0.9, 0, 1, 0.5]), ("rank", 1, [0.75, 0.25, 1, 0.5]), ("value", 2, [0.81, 0, 1, 0.25])],
)
def test_roulette_weights(fitness, pressure, weights):
    method = ga(fitness=fitness, pressure=pressure)
    method.values = np.array([-4.0, 5, -5, 0])
    assert method.weights() == pytest.approx(weights)


@pytest.mark.parametrize(
    ("kind", "reach", "levels", "on_the_line"),
    [("arithmetic", (4, 6), 2000, True), ("uniform", (4, 6), 2, False), ("blend", (3, 7), 4000, False)],
)
def test_each_crossover_fills_its_own_region(kind, reach, levels, on_the_line):
    children = ga(crossover=kind, crossover_rate=1.0).cross(np.full((2000, 2), 4.0), np.full((2000, 2), 6.0))
    assert (children.min(), children.max()) == pytest.approx(reach, abs=0.02)
    assert len(np.unique(children)) == levels
    assert (children[:, 0] == children[:, 1]).all() == on_the_line


def test_without_crossover_a_child_is_its_first_parent():
    assert (ga(crossover_rate=0.0).cross(np.full((9, 2), 4.0), np.full((9, 2), 6.0)) == 4).all()


@pytest.mark.parametrize(("progress", "mean_share"), [(0, 1 / 2), (0.5, 1 / 5)])
def test_mutations_shrink_over_the_run(progress, mean_share):
    """With e = (1 - t/T)^b, the mean of 1 - u^e is e / (1 + e)."""
    steps = ga(mutation_rate=0.5, shrink=2.0).mutate(np.full((4000, 2), 5.0), progress) - 5
    assert (steps != 0).mean() == pytest.approx(0.5, abs=0.02)
    assert np.abs(steps[steps != 0]).mean() / 5 == pytest.approx(mean_share, abs=0.02)


def test_the_elite_survives_without_being_evaluated_again():
    method = ga(population_size=10, elite_share=0.15)
    best_two = np.sort(method.values)[:2]
    (children,) = drive(method.step(0), sphere)
    assert len(children) == 8
    assert method.values[:2].tolist() == best_two.tolist()
    assert method.values == pytest.approx(sphere(method.population))


def test_each_child_has_its_own_chance_of_two_parents():
    method = ga(crossover="arithmetic", crossover_rate=0.6)
    method.rng = Scripted(0.25, [[0.5], [0.6]])
    assert method.cross(np.full((2, 2), 4.0), np.full((2, 2), 8.0)).tolist() == [[5, 5], [4, 4]]


def test_a_chosen_gene_moves_its_share_of_the_way_to_either_wall():
    """At half time and with b = 1 the share is 1 - √u."""
    method = ga(mutation_rate=0.2, shrink=1.0)
    method.rng = Scripted([[0.1, 0.2], [0.9, 0.1]], [[0.4, 0.5], [1 / 4, 1 / 16]])
    assert method.mutate(np.full((2, 2), 2.0), 0.5).tolist() == [[2 - 2 / 2, 2], [2, 2 + 8 * 3 / 4]]
