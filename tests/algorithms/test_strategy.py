"""What CESA, IMSA and PIES share, on cases worked from the equations."""

import numpy as np
import pytest

from immunelib.algorithms.strategy import affinities, clone_counts
from immunelib.problems.functions import sphere
from immunelib.report.demo import started


def strategy(size=8, **options):
    return started("imsa", [(-1, 1)] * size, sphere, **options)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("1/f", [1 / 3, 1, 1 / 9]),
        ("1/(1+f)", [1 / 4, 1 / 2, 1 / 10]),
        ("linear", [0.75, 1, 0]),
        ("1/rank", [1 / 2, 1, 1 / 3]),
    ],
)
def test_affinities(kind, expected):
    assert affinities(np.array([3.0, 1, 9]), kind) == pytest.approx(expected, abs=1e-5)


def test_clone_counts_are_rounded_up_but_whole_numbers_are_not():
    assert clone_counts(np.array([4.0, 2, 1]), 10).tolist() == [6, 3, 2]
    assert clone_counts(np.full(50, 0.1), 100).tolist() == [2] * 50
    assert clone_counts(np.array([1e150, 1e-150]), 1).tolist() == [1, 1]


@pytest.mark.parametrize(("always", "mean"), [(False, 0.8), (True, 0.8 + 0.9**8)])
def test_genes_mutate_with_the_stated_probability(always, mean):
    rows, genes = strategy(mutation_probability=0.1, always_mutate=always).choose_genes(8000)
    assert np.bincount(genes) / 8000 == pytest.approx(mean / 8, rel=0.12)
    assert (len(set(rows)) == 8000) == always


@pytest.mark.parametrize("always", [False, True])
def test_the_probability_may_be_that_of_a_whole_copy(always):
    method = strategy(mutation_probability=0.1, mutation_unit="copy", always_mutate=always)
    rows, genes = method.choose_genes(8000)
    per_copy = np.bincount(rows, minlength=8000)
    assert set(per_copy) == {int(always), 8}
    assert (per_copy == 8).mean() == pytest.approx(0.1, rel=0.12)
    assert np.bincount(genes) == pytest.approx(len(genes) / 8, rel=0.1)


def test_the_log_normal_rule_has_the_textbook_rates_and_spares_other_genes():
    steps = np.full((8000, 4), 1e-4)
    strategy(4, learning_rate=1).vary(steps, np.arange(8000).repeat(2), np.tile([0, 2], 8000))
    shared, own = 1 / (2 * 4), 1 / (2 * 4**0.5)
    expected = [[shared + own, shared], [shared, shared + own]]
    np.testing.assert_allclose(np.cov(np.log(steps[:, [0, 2]]).T), expected, atol=0.02)
    assert (steps[:, [1, 3]] == 1e-4).all()


def test_a_dwindled_step_starts_afresh():
    assert strategy(2, step=0.3, shrink=0.5).shrunk(np.array([0.1, 1.5e-13])).tolist() == [0.05, 0.3]


def test_selection_keeps_a_familys_best_clone_only_if_it_is_better():
    method = strategy(1, population_size=3, step=0.2, shrink=0.5)
    method.population[:, 0], method.values[:] = [10, 20, 30], 5
    clones, steps = np.array([[11.0], [12], [21], [22]]), np.array([[0.01], [0.02], [0.03], [0.04]])
    replaced = method.select(np.array([0, 0, 1, 1]), clones, steps, np.array([4.0, 3, 5, 6]))
    assert (method.population[:, 0].tolist(), method.values.tolist()) == ([12, 20, 30], [3, 5, 5])
    assert (method.steps[:, 0].tolist(), replaced.tolist()) == ([0.02, 0.1, 0.2], [[10]])
