"""CLONALG's operators, on cases worked from eqs. 4 to 6."""

import numpy as np
import pytest
from scripted import Scripted

from immunelib import minimize
from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started

PLAIN = {"step_unit": "absolute", "rate_rule": "population", "mutation_decay": 0.0, "renewal_share": 0.0}


def four(**options):
    """Antibodies with the values 4, 1, 3 and 2. Rows 1 and 3 are cloned, twice and once."""
    sizes = {"population_size": 4, "selected_share": 0.5, "clone_factor": 0.5}
    method = started("clonalg", [(-100, 100)] * 5, sphere, **PLAIN | sizes | options)
    method.population, method.values = np.arange(20.0).reshape(4, 5), np.array([4.0, 1.0, 3.0, 2.0])
    method.rank()
    return method


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"clone_factor": 0.5}, [10, 5, 3, 3, 2]),
        ({"clone_factor": 0.1}, [2, 1, 1, 1, 0]),
        ({"clone_factor": 0.0}, [1, 1, 0, 0, 0]),
        ({"cloning": False}, [1, 1, 1, 1, 1]),
    ],
)
def test_clone_counts_follow_eq_4(options, counts):
    method = started("clonalg", [(0, 1)], sphere, population_size=20, selected_share=0.25, **options)
    assert method.clone_counts().tolist() == counts


def test_clones_copy_the_best():
    method = four()
    assert np.array_equal(method.clone(), method.population[[1, 1, 3]])


@pytest.mark.parametrize(
    ("rule", "values", "rates"),
    [
        ("population", [4, 1, 3, 2], [0.6, 0.6, 1.2]),
        ("selected", [9, 1, 8, 5], [1, 1, 5]),
        ("rank", [9, 1, 8, 5], [2, 2, 4]),
        ("equal", [9, 1, 8, 5], [1.5, 1.5, 1.5]),
        ("population", [1, -2, 0, -1], [0, 0, 1]),  # raised to 3, 0, 2, 1
        ("population", [0, 0, 0, 0], [1.5, 1.5, 1.5]),
    ],
)
def test_mutation_rates_follow_eq_5(rule, values, rates):
    method = four(rate_rule=rule, mutation_scale=6.0)
    method.values = np.array(values, dtype=float)
    assert method.mutation_rates(0.5) == pytest.approx(rates)


def test_the_rates_decay_by_powers_of_ten():
    assert four(mutation_decay=4.0).mutation_rates(0.5) == pytest.approx(four().mutation_rates(0.5) / 100)


@pytest.mark.parametrize(("unit", "scale"), [("absolute", 10.0), ("range", 0.05)])
def test_steps_are_normal_with_deviation_rho(unit, scale):
    method = four(step_unit=unit, mutation_scale=scale, mutation_probability=1.0)
    steps = np.hstack([method.mutate(method.clone(), 0) - method.clone() for _ in range(400)])
    assert steps.std(axis=1) == pytest.approx([1, 1, 2], rel=0.08)
    assert np.abs(steps.mean(axis=1)).max() < 0.2


@pytest.mark.parametrize(
    ("options", "genes"),
    [({"mutation_probability": 0.0}, 1), ({"mutation_probability": 1.0}, 5), ({"mutation": False}, 0)],
)
def test_how_many_genes_mutate(options, genes):
    method = four(**options)
    assert (method.mutate(method.clone(), 0) != method.clone()).sum(axis=1).tolist() == [genes] * 3


@pytest.mark.parametrize(("boundary", "ends"), [("clip", [100, -100, 95]), ("stay", [90, -90, 95])])
def test_a_gene_that_would_leave_the_box(boundary, ends):
    moved = four(boundary=boundary).moved(np.array([[90.0, -90, 90]]), np.array([[20.0, -20, 5]]))
    assert moved.tolist() == [ends]


@pytest.mark.parametrize(
    ("replacement", "clone_values", "values", "first_genes"),
    [
        ("family", [0.7, 0.5, 1.5], [4, 0.5, 3, 1.5], [0, -2, 10, -3]),
        ("family", [1.0, 1.2, 2.5], [4, 1, 3, 2], [0, 5, 10, 15]),
        ("overall", [0.7, 0.5, 1.5], [4, 0.5, 3, 0.5], [0, -2, 10, -2]),
        ("overall", [1.2, 1.4, 2.5], [4, 1, 3, 1.2], [0, 5, 10, -1]),
        ("overall", [2.0, 2.2, 2.5], [4, 1, 3, 2], [0, 5, 10, 15]),
    ],
)
def test_only_a_better_clone_replaces_a_parent(replacement, clone_values, values, first_genes):
    method = four(replacement=replacement)
    method.select(np.outer([-1.0, -2, -3], np.ones(5)), np.array(clone_values))
    assert method.values.tolist() == values
    assert method.population[:, 0].tolist() == first_genes


@pytest.mark.parametrize(("share", "renewed"), [(0.0, []), (0.25, [0]), (1.0, [0, 2])])
def test_the_worst_are_renewed_and_never_the_selected(share, renewed):
    method = four(renewal_share=share)
    before = method.population.copy()
    drive(method.renew(), sphere)
    assert np.flatnonzero((method.population != before).any(axis=1)).tolist() == renewed
    assert method.values[renewed] == pytest.approx(sphere(method.population[renewed]))


def test_a_generation_evaluates_the_clones_and_the_newcomers():
    options = {"population_size": 20, "selected_share": 0.2, "clone_factor": 0.5, "renewal_share": 0.1}
    result = minimize(sphere, [(-1, 1)] * 2, "clonalg", max_generations=3, rng=0, options=options)
    assert result.nfev == 20 + 3 * (10 + 5 + 3 + 3 + 2)


def test_the_smallest_selection_is_the_best_alone():
    assert four(selected_share=0).selected.tolist() == [1]


def test_eq_6_moves_only_the_chosen_genes():
    method = four(mutation_scale=10.0, mutation_probability=0.5)  # ρ is 1, 1 and 2
    method.rng = Scripted(-1.5, [[0.1, 0.9, 0.9, 0.1, 0.9]] * 3, [])
    assert method.mutate(np.zeros((3, 5)), 0).tolist() == np.outer([-1.5, -1.5, -3], [1, 0, 0, 1, 0]).tolist()


def test_a_gene_may_land_exactly_on_a_wall():
    moved = four(boundary="stay").moved(np.array([[90.0, -90]]), np.array([[10.0, -10]]))
    assert moved.tolist() == [[100, -100]]
