"""Each operator of PIES on a case worked from its equation, and what its defaults promise."""

from types import SimpleNamespace

import numpy as np
import pytest
from scripted import Scripted
from support import ROOT

import immunelib
from immunelib import Permutations, minimize
from immunelib.algorithms.pies import PIES
from immunelib.problems.functions import rosenbrock, sphere
from immunelib.report.demo import drive, started

TSPLIB = ROOT.parent / "shared" / "tsplib"


def pies(**options):
    return started("pies", [(0, 10), (0, 100)], sphere, **{"population_size": 4, **options})


@pytest.mark.parametrize(
    ("options", "affinity", "expected"),
    [
        ({}, [1, 8, 2, 5], [[1, 3], [0, 2]]),
        ({}, [0.1, 0.1, 0.1], [[0, 1, 2], []]),
        ({"split": False}, [1, 8, 2, 5], [[0, 1, 2, 3], []]),
        ({"super_mutation": False}, [1, 8, 2, 5], [[1, 3], []]),
    ],
)
def test_the_split_at_the_mean_affinity(options, affinity, expected):
    assert [group.tolist() for group in pies(**options).split(np.array(affinity))] == expected


def test_eq_6_by_hand():
    method = pies(step=0.01, shape=3, learning_rate=0, mutation_probability=1)
    method.rng = SimpleNamespace(
        random=np.zeros,
        standard_cauchy=lambda _: np.array([2, -1]),
        standard_normal=lambda _: np.array([1, 0.5]),
    )
    clones = np.array([[5.0, 50], [5, 50]])
    method.mean_mutation(clones, method.steps[:2], np.array([1]))
    np.testing.assert_allclose(clones, [[5, 50], [5 + 0.1 * (2 + 3 * 1), 50 + 1 * (-1 + 3 * 0.5)]])


def test_both_alpha_and_beta_adapt():
    method = pies(step=0.001, shape=2, mutation_probability=1, borrowing=0)
    _, steps = method.mutate(np.zeros(500, int), np.array([0]))
    alpha, beta = steps[:, 0], steps[:, 2] / steps[:, 0]
    assert np.median(alpha) == pytest.approx(0.001, rel=0.2)
    assert np.median(beta) == pytest.approx(2, rel=0.2)
    assert min(np.log(alpha).std(), np.log(beta).std()) > 0.5


def test_eqs_8_and_9_by_hand():
    method = pies(reach=0.8, narrowing=2)  # α is 0.2 at half time
    method.population[2] = 4, 30
    method.rng = SimpleNamespace(random=lambda _: np.array([[[0.49, 0.5]], [[0.5, 0.25]]]))
    expected = [[4 + (0 - 4) * 0.2 * 0.5, 30 + (100 - 30) * 0.2 * 0.25]]
    np.testing.assert_allclose(method.super_mutate(np.array([2]), 0.5), expected)


@pytest.mark.parametrize("draws", ["gene", "antibody"])
def test_one_draw_per_antibody_gathers_the_population_on_the_diagonal(draws):
    method = started("pies", [(-1, 1)] * 5, sphere, jump_draws=draws, reach=1)
    for _ in range(30):
        method.population = method.super_mutate(np.arange(len(method.values)), 0)
    assert (np.ptp(method.population, axis=1).max() < 1e-3) == (draws == "antibody")


@pytest.mark.parametrize(
    ("size", "share", "number"), [(50, 0.1, 5), (50, 0.14, 7), (50, 0.142, 8), (9, 0, 0)]
)
def test_renewal_replaces_the_worst(size, share, number):
    method = pies(population_size=size, renewal=share)
    before, worst = method.population.copy(), method.values.argsort()[size - number :]
    method.steps[:] = 0.5
    drive(method.renew(), sphere)
    assert set(np.flatnonzero((method.population != before).any(axis=1))) == set(worst)
    assert set(np.flatnonzero(method.steps[:, 0] != 0.5)) == set(worst)


def test_values_stay_true_and_the_best_is_never_lost():
    method = pies(population_size=12)
    for generation in range(30):
        best = method.values.min()
        drive(method.step(generation / 30), sphere)
        assert method.values.min() <= best
        np.testing.assert_allclose(method.values, sphere(method.population))


def test_with_every_operator_off_each_antibody_has_one_mutant():
    method = pies(split=False, clone_scale=1, super_mutation=False, renewal=0)
    assert sum(map(len, drive(method.step(0), sphere))) == 4


def test_borrowing_follows_a_curved_valley():
    def error(**options):
        how = {"vectorized": True, "max_evals": 25_000, "options": options}
        return np.median([minimize(rosenbrock, [(-5, 5)] * 4, rng=seed, **how).fun for seed in range(3)])

    assert error() < 1e-8 < 1e-4 < error(borrowing=0)


@pytest.mark.parametrize("size", [1, 20, 1000, 5000, 10**6])
def test_the_default_budget_for_orderings_is_bounded(size):
    generations = PIES.default_generations(Permutations(size))
    assert 1 <= generations <= 50_000
    assert generations * size <= 3.2e7


@pytest.mark.skipif(not TSPLIB.is_dir(), reason="the TSPLIB files are not part of this repository")
@pytest.mark.parametrize(("name", "optimum"), [("berlin52", 7542), ("kroA100", 21282)])
def test_the_defaults_end_within_five_percent_on_tsplib(name, optimum):
    instance = immunelib.read_tsp(TSPLIB / f"{name}.tsp")
    for seed in range(2):
        result = minimize(instance.lengths, instance.space, "pies", vectorized=True, rng=seed)
        assert optimum <= instance.length(result.x) == result.fun <= 1.05 * optimum


def test_eq_6_takes_each_genes_own_two_steps():
    method = started("pies", [(0, 1)] * 2, sphere, learning_rate=0, mutation_probability=1)
    clones, steps = np.zeros((2, 2)), np.array([[1.0, 2, 3, 4], [5, 6, 7, 8]])  # α twice, then αβ twice
    method.rng = Scripted(0, [1, -1], [10, 100])
    method.mean_mutation(clones, steps, np.array([1]))
    assert clones.tolist() == [[0, 0], [5 + 7 * 10, -6 + 8 * 100]]


def test_a_clone_either_borrows_a_move_or_follows_eq_6():
    method = pies(borrowing=0.7, step=0.1, shape=0, learning_rate=0, mutation_probability=1)
    method.population, method.values = np.outer([1.0, 2, 4, 8], [1, 10]), np.array([3.0, 2, 1, 4])
    method.ancestors = np.array([[3.0, 30]])  # with the elite, best first, the pool is 4, 2, 1, 8 and 3
    guide, one, other, share = [0.9], [0.8], [0.9], [0.5]  # 2, the last of the guides; then 8 and 3
    method.rng = Scripted([0.6, 0.7], [guide, one, other, share], 0, 2, 0)
    clones, _ = method.mutate(np.array([0, 2]), np.arange(4))
    np.testing.assert_allclose(clones, np.outer([1 + 0.5 * (2 - 1 + 8 - 3), 4 + 0.1 * 10 * 2], [1, 10]))


def test_a_generation_clones_by_affinity_files_the_replaced_and_renews():
    """Only the best reaches 25/48, the mean of 1 / rank. Three would reach the mean of 1 / (1 + f)."""
    method = pies(affinity="1/rank", clone_scale=5, renewal=0.25, step=0.2, shape=1)
    method.values, first = np.array([1.2, 1, 1.1, 99]), method.population.copy()
    answers = iter([[0.5] * 5 + [7, 9, 8], [3]])
    batches = drive(method.step(0), lambda points: next(answers))
    assert list(map(len, batches)) == [5 + 3, 1]
    assert method.values.tolist() == [7, 0.5, 3, 8]
    assert method.steps[2].tolist() == [0.2] * 4
    np.testing.assert_equal(method.ancestors, first[[1, 0, 1, 2, 3, 0, 1, 2]])


def tours(**options):
    method = started("pies", Permutations(6), sphere, population_size=3, **options)
    method.population = np.array([[5, 4, 3, 2, 1, 0], [0, 1, 2, 3, 4, 5], [0, 3, 1, 2, 5, 4]])
    return method


@pytest.mark.parametrize(
    ("move", "expected"), [("inversion", [0, 1, 3, 2, 4, 5]), ("swap", [0, 5, 2, 3, 4, 1])]
)
def test_a_clone_of_an_ordering_makes_its_move_and_borrows_from_the_elite(move, expected):
    method = tours(tour_move=move, borrowing=0.5)
    method.rng = Scripted([[0.2], [0.7], [0.4], [0.5]])  # city 1 and city 5, or its neighbour 3 in the last
    assert method.mutate(np.array([1]), np.array([1, 2]))[0].tolist() == [expected]


def test_the_super_mutation_of_an_ordering_scrambles_less_as_alpha_narrows():
    method = tours(reach=1, narrowing=1)
    for progress, expected in ((0, [5, 4, 3, 2, 1, 0]), (0.75, [2, 1, 0, 3, 4, 5])):
        method.rng = Scripted([[[0.9]], [[0]]], [np.linspace(0.9, 0, 6)])
        assert method.super_mutate(np.array([1]), progress).tolist() == [expected]


def test_the_default_budget_grows_with_the_square_of_a_small_ordering_and_falls_for_a_large_one():
    assert [PIES.default_generations(Permutations(size)) for size in (10, 700)] == [400, 30_001]
    assert isinstance(PIES.default_generations(Permutations(700)), int)
