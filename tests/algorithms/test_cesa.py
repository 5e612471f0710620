import numpy as np

from immunelib import minimize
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
