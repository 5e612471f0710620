import numpy as np
import pytest
from scripted import Scripted

from immunelib import Permutations, minimize
from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started
from immunelib.tsp.cities import Cities


def test_the_best_of_parents_and_offspring_survive_with_their_own_steps():
    options = {"population_size": 8, "offspring": 3, "step": 0.2, "learning_rate": 0, "shrink": 0.5}
    cesa = started("cesa", [(-5, 5)] * 3, sphere, **options)
    parents = cesa.values.copy()
    (children,) = drive(cesa.step(0), sphere)
    assert len(children) == 24
    assert cesa.values.tolist() == sorted([*parents, *sphere(children)])[:8]
    np.testing.assert_allclose(sphere(cesa.population), cesa.values)
    is_parent = np.isin(cesa.values, parents)
    assert 0 < is_parent.sum() < 8
    assert (cesa.steps == np.where(is_parent, 0.1, 0.2)[:, None]).all()


def test_it_finds_the_shortest_tour_of_a_few_cities():
    objective = Cities(9).objective()
    how = {"vectorized": True, "target": objective.optimum, "rng": 0}
    assert minimize(objective.fun, objective.bounds, "cesa", **how).fun == objective.optimum


@pytest.mark.parametrize(
    ("move", "children"),
    [("inversion", [[0, 1, 4, 3, 2], [3, 1, 2, 4, 0]]), ("swap", [[0, 4, 2, 3, 1], [3, 2, 0, 4, 1]])],
)
def test_an_ordering_makes_its_own_move_and_borrows_no_edge(move, children):
    cesa = started("cesa", Permutations(5), sphere, population_size=2, offspring=1, tour_move=move)
    cesa.population = np.array([[0, 1, 2, 3, 4], [3, 1, 0, 4, 2]])
    cesa.rng = Scripted([[0.3] * 2, [0.6] * 2, [0] * 2, [0.5] * 2])  # positions 1 and 4
    assert drive(cesa.step(0), sphere)[0].tolist() == children
