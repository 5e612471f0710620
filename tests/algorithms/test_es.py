"""The evolution strategy's operators, on cases worked from eqs. 2 to 4."""

from itertools import permutations

import numpy as np
import pytest
from scripted import Scripted

from immunelib.algorithms.es import learning_rates
from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started


def two_parents(**options):
    es = started("es", [(0, 10)] * 3, sphere, population_size=2, offspring_ratio=200, **options)
    es.population, es.sigma = np.array([[1.0, 2, 3], [7, 8, 9]]), np.array([[0.1] * 3, [0.2] * 3])
    return es


def test_section_2_swaps_the_textbook_learning_rates():
    assert learning_rates("textbook", 16) == pytest.approx((32**-0.5, 8**-0.5))
    assert learning_rates("section 2", 16) == pytest.approx((8**-0.5, 32**-0.5))
    assert learning_rates("one", 16) == (1, 1)


def test_recombination_swaps_genes_and_weighs_sigma_of_two_different_parents():
    children, sigma = two_parents(sigma_weight=0.618).recombine()
    assert len(children) == 400
    assert np.isin(children - [1, 2, 3], (0, 6)).all()
    assert len(np.unique(children, axis=0)) == 8
    assert np.unique(sigma.round(9)) == pytest.approx([0.1382, 0.1618])


def test_without_recombination_a_child_copies_one_parent():
    children, sigma = two_parents(recombination=False).recombine()
    assert np.unique(np.column_stack([children, sigma[:, 0]]), axis=0).tolist() == [
        [1, 2, 3, 0.1],
        [7, 8, 9, 0.2],
    ]


def test_the_point_moves_by_the_new_sigma_and_is_reflected():
    es = two_parents(learning_rates="one")
    es.rng = Scripted(0.5, 0.5, 0.5)
    points, sigma = es.mutate(np.array([[1.0, 9.5, 1.0]]), np.array([[0.1, 0.1, 0.9]]))
    assert sigma[0] == pytest.approx([0.1 * np.e, 0.1 * np.e, 1])  # the last is capped
    assert points[0] == pytest.approx([1 + np.e / 2, 20 - (9.5 + np.e / 2), 6])


@pytest.mark.parametrize("rate", [0, 0.1, 1])
def test_the_mutation_rate_is_the_share_of_genes_that_move(rate):
    es = two_parents(mutation_rate=rate)
    children, sigma = es.recombine()
    assert (es.mutate(children, sigma)[0] != children).mean() == pytest.approx(rate, abs=0.03)


@pytest.mark.parametrize(
    ("selection", "values", "kept"),
    [
        ("comma", [5, 3, 4], [3, 4]),
        ("plus", [5, 3, 4], [1, 3]),
        ("comma", [5], [1, 5]),
        ("comma", [5, 3], [3, 5]),
    ],
)
def test_selection_keeps_points_with_their_sigma(selection, values, kept):
    es = two_parents(selection=selection)
    es.values, es.sigma = np.array([1.0, 7.0]), es.population / 10
    children = np.outer(values, np.ones(3))
    es.select(children, children / 10, children[:, 0], 2)
    assert es.values.tolist() == es.population[:, 0].tolist() == kept
    assert es.sigma == pytest.approx(es.population / 10)


def test_sigma_adapts_as_the_optimum_nears():
    es = started("es", [(-5, 5)] * 5, sphere, selection="comma")
    for _ in range(60):
        drive(es.step(0), sphere)
    assert es.values.min() < 1e-8
    assert es.sigma.max() < 1e-3


@pytest.mark.parametrize("one_draw", [False, True])
def test_one_draw_can_serve_both_lines_of_eq_2(one_draw):
    es = two_parents(one_draw=one_draw)
    es.rates = (0.0, 1.0)  # σ' / σ is then exp(N_i)
    points, sigma = es.mutate(np.full((50, 3), 5.0), np.full((50, 3), 1e-4))
    assert np.allclose((points - 5) / (10 * sigma), np.log(sigma / 1e-4)) == one_draw


def test_every_ordered_pair_of_different_parents_is_equally_likely():
    es = started("es", [(0, 10)], sphere, population_size=3, offspring_ratio=2, sigma_weight=0.75)
    es.sigma = np.array([[0.0], [4], [40]])
    es.rng = Scripted([[0.1, 0.1, 0.5, 0.5, 0.9, 0.9], [0.4, 0.6] * 3], 0)
    expected = [0.75 * first + 0.25 * second for first, second in permutations([0, 4, 40], 2)]
    assert es.recombine()[1][:, 0].tolist() == expected


def test_a_sigma_of_zero_can_recover():
    assert (two_parents().mutate(np.ones((1, 3)), np.zeros((1, 3)))[1] > 0).all()


def test_a_generation_of_one_child_by_hand():
    options = {"offspring_ratio": 0, "sigma_start": 0.2, "mutation_rate": 0.5}
    es = started("es", [(0, 10)] * 2, sphere, population_size=2, **options)
    es.population, es.values = np.array([[3.0, 4], [6, 2]]), np.array([25.0, 40])
    es.rng = Scripted(0, [[0.1, 0.9]], 0, 0, -1, [[0.4, 0.5]])  # the child is (3, 2); its first gene moves
    drive(es.step(0), sphere)
    assert es.population.tolist() == [[3 - 0.2 * 10, 2], [3, 4]]
    assert (es.values.tolist(), es.sigma.tolist()) == ([5, 25], [[0.2, 0.2]] * 2)
