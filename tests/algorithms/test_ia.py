"""What the immune algorithm adds to the genetic algorithm."""

import numpy as np
import pytest

from immunelib import minimize
from immunelib.problems.functions import sphere
from immunelib.report.demo import started

BOX = [(0, 10)] * 2


def crowded(**options):
    ia = started("ia", BOX, sphere, population_size=4, alleles=10, fitness="value", **options)
    ia.population, ia.values = np.array([[1.1, 5.1], [1.5, 5.9], [1.9, 9.5], [5.5, 10]]), np.zeros(4)
    return ia


def test_concentration_is_the_mean_share_of_alleles_in_common():
    assert crowded().concentration() == pytest.approx([5 / 8, 5 / 8, 5 / 8, 3 / 8])


@pytest.mark.parametrize(("suppression", "advantage"), [(0, 1), (1, 5 / 3), (2, 25 / 9)])
def test_of_equally_good_antibodies_the_rare_one_breeds_more(suppression, advantage):
    weights = crowded(suppression=suppression).weights()
    assert weights[3] / weights[0] == pytest.approx(advantage)


def test_newcomers_take_their_share_of_the_children():
    ia = crowded(newcomer_share=0.25, crossover_rate=0.0, mutation_rate=0.0)
    is_copy = np.isin(ia.breed(20, 0), ia.population).all(axis=1)
    assert (len(is_copy), is_copy.sum()) == (20, 15)


def test_with_its_immune_operators_off_it_is_the_genetic_algorithm():
    how = {"vectorized": True, "max_generations": 10, "rng": 0}
    ia = minimize(sphere, BOX, "ia", options={"suppression": 0, "newcomer_share": 0, "elite_share": 0}, **how)
    ga = minimize(sphere, BOX, "ga", options={"elite_share": 0}, **how)
    assert np.array_equal(ia.population, ga.population)


def test_alleles_divide_each_variables_own_range_and_a_fixed_variable_has_one():
    ia = started("ia", [(2, 2.5), (3, 3)], sphere, population_size=4, alleles=2)
    ia.population = np.array([[2.0, 3], [2.3, 3], [2.4, 3], [2.5, 3]])
    assert ia.concentration() == pytest.approx([5 / 8, 7 / 8, 7 / 8, 7 / 8])
