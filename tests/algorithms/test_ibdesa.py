"""How IBDESA joins the evolution strategy to the differential step."""

import numpy as np
import pytest
from scripted import Scripted

from immunelib import minimize
from immunelib.papers.ibdesa import NO_CAP, protocol
from immunelib.problems.benchmark import Benchmark
from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started

PRINTED = protocol().cells("printed")["IBDESA", "Sinc"].options  # μ = 15, λ = 105
BOX = [(1, 10)] * 3


def printed(**changes):
    return started("ibdesa", BOX, sphere, **PRINTED | changes)


@pytest.mark.parametrize(
    ("changes", "batches", "parents"),
    [
        ({}, [105, 105], 15),
        ({"donors": "mu"}, [105, 105], 15),
        ({"acceptance": "all"}, [105, 105], 105),
        ({"acceptance": "pooled"}, [105, 105], 15),
        ({"lambda_mutants": False, "donors": "mu"}, [105, 15], 15),
        ({"differential": False}, [105], 15),
        ({"offspring_ratio": 0.2}, [3, 15], 15),
    ],
)
def test_the_sizes_of_a_generation(changes, batches, parents):
    method = printed(**changes)
    for _ in range(2):
        assert [len(batch) for batch in drive(method.step(0), sphere)] == batches
        assert method.population.shape == method.sigma.shape == (parents, 3)
        assert method.values == pytest.approx(sphere(method.population))


@pytest.mark.parametrize(("donors", "number"), [("mu", 15), ("lambda", 105)])
def test_donors_are_the_best_children_and_parents_the_best_mutants(donors, number):
    method = printed(donors=donors, acceptance="best", scale=0.0, strategy="rand")  # mutants copy donors
    children, mutants = drive(method.step(0), sphere)
    places = np.argsort(sphere(children)).argsort()
    used = places[(mutants[:, None] == children).all(axis=2).argmax(axis=1)]
    assert number / 2 < used.max() < number
    assert method.values == pytest.approx(np.sort(sphere(mutants))[:15])


@pytest.mark.parametrize("best_ever", [False, True])
def test_the_guide_is_the_best_of_the_population_or_of_the_run(best_ever):
    method = printed(best_ever=best_ever, scale=0.0, strategy="best")  # a mutant is then the guide
    first_best = method.population[method.values.argmin()].copy()
    children, mutants = drive(method.step(0), lambda x: 1000 + sphere(x))
    assert (mutants == (first_best if best_ever else children[sphere(children).argmin()])).all()


def test_greedy_acceptance_never_loses_the_best_child():
    method = printed(acceptance="greedy")
    children, mutants = drive(method.step(0), sphere)
    assert method.values[0] == pytest.approx(min(sphere(children).min(), sphere(mutants).min()))


@pytest.mark.parametrize(
    ("acceptance", "values", "sigmas"),
    [
        ("best", [1, 2, 3, 35], [4, 0, 5, 7]),
        ("pooled", [1, 2, 3, 20], [4, 0, 5, 11]),
        ("greedy", [1, 3, 30, 35], [4, 5, 12, 7]),  # donor 0 meets only the better of trials 0 and 4
    ],
)
def test_who_survives_step_6_and_each_keeps_its_own_sigma(acceptance, values, sigmas):
    def rows(numbers):
        return np.outer(numbers, np.ones(3))

    method, trials = (
        printed(population_size=4, acceptance=acceptance),
        np.array([2.0, 50, 60, 70, 1, 3, 80, 35]),
    )
    method.values = np.array([25.0, 20, 30, 40])
    method.population, method.sigma = rows(method.values), rows([10, 11, 12, 13])
    method.accept(rows(trials), rows(range(8)), trials)
    assert method.values.tolist() == method.population[:, 0].tolist() == values
    assert method.sigma[:, 0].tolist() == sigmas


@pytest.mark.parametrize(
    ("source", "expected"), [("target", [0, 1, 0]), ("base", [3, 3, 1]), ("best", [2, 2, 2])]
)
def test_whose_sigma_a_mutant_inherits(source, expected):
    method = printed(population_size=4, sigma_from=source)
    method.sigma, method.values = np.outer(range(4), np.ones(3)), np.array([5.0, 6, 1, 7])
    assert method.inherited_sigma(np.array([0, 1, 0]), np.array([3, 3, 1]))[:, 0].tolist() == expected


@pytest.mark.parametrize("draws", ["individual", "gene"])
def test_a_gene_copied_from_the_base_brings_its_sigma(draws):
    method = printed(sigma_from="base", draws=draws, acceptance="best", scale=0.0, strategy="rand")
    method.sigma, method.mutate = method.population / 10, lambda points, sigma: (points, points / 10)
    drive(method.step(0), sphere)
    assert method.sigma == pytest.approx(method.population / 10)


def test_without_the_differential_step_it_is_the_evolution_strategy():
    es = protocol().cells("printed")["ES", "Sinc"].options
    how = {"vectorized": True, "max_generations": 10, "rng": 0}
    halved = minimize(sphere, BOX, "ibdesa", options=PRINTED | es | {"differential": False}, **how)
    assert np.array_equal(halved.population, minimize(sphere, BOX, "es", options=es, **how).population)


def test_the_papers_fitness_gives_the_same_run_as_the_value():
    fun = Benchmark("sinc", 3, 1, 10).objective().fun
    how = {"vectorized": True, "maximize": True, "max_generations": 10, "rng": 0, "options": PRINTED}
    by_fitness = minimize(lambda x: 1 / (1 + np.abs(1 - fun(x))), BOX, "ibdesa", **how)
    assert np.array_equal(by_fitness.population, minimize(fun, BOX, "ibdesa", **how).population)


@pytest.mark.parametrize(("cap", "whole"), [(1.0, False), (NO_CAP, False), (1e100, True)])
def test_only_an_uncapped_sigma_lands_on_whole_numbers(cap, whole):
    method = printed(sigma_max=cap)
    for _ in range(150):
        children, _ = drive(method.step(0), lambda x: np.zeros(len(x)))
    assert (children == children.round()).any() == whole


def test_eq_4_weighs_sigma_by_the_golden_section():
    assert started("ibdesa", BOX, sphere).options.sigma_weight == pytest.approx((5**0.5 - 1) / 2, abs=1e-3)


def test_the_best_of_the_run_is_noted_after_each_mutation_and_kept_in_a_tie():
    method, levels = printed(best_ever=True, scale=0.0, strategy="best"), iter([-1, -2])
    children, mutants = drive(method.step(0), lambda x: np.full(len(x), next(levels)))
    assert (mutants == children[0]).all()
    assert method.best_value == -2
    method.population[:] = 5
    method.remember_best()
    assert (method.best == children[0]).all()


def test_a_trial_that_ties_with_its_donor_brings_its_sigma():
    method = printed(population_size=4)
    method.duel(np.full((4, 3), 5.0), np.full((4, 3), 0.25), method.values.copy())
    assert (method.population == 5).all() and (method.sigma == 0.25).all()


def four_donors(**options):
    """At 1, 2, 3 and 4 on the diagonal. Step 5 makes one poor child, and so leaves them as they are."""
    method = started("ibdesa", BOX, sphere, population_size=4, offspring_ratio=0, **options)
    method.population = np.outer([1.0, 2, 3, 4], np.ones(3))
    method.values = sphere(method.population)
    method.recombine = lambda: (np.full((1, 3), 9.0), np.ones((1, 3)))
    method.mutate = lambda points, sigma: (points, sigma)
    return method


def test_each_trial_has_a_guide_of_its_own_and_crosses_with_its_own_donor():
    method = four_donors(strategy="best", scale=0, dither=0, guide_share=0.5, crossover_rate=0.5)
    method.rng = Scripted([0.9, 0.1, 0.9, 0.1], 0, [[0.1, 0.9, 0.9]] * 4, [])
    _, trials = drive(method.step(0), sphere)
    assert trials.tolist() == [[2, 1, 1], [1, 2, 2], [2, 3, 3], [1, 4, 4]]


def test_each_mutant_has_a_dither_of_its_own():
    method = four_donors(strategy="rand", scale=1, dither=1, guide_share=0, crossover_rate=1)
    method.rng = Scripted(0, [[0], [0.25], [0.5], [1]])  # every mutant is 3 + F (1 - 2)
    assert drive(method.step(0), sphere)[1][:, 0].tolist() == [2, 2.25, 2.5, 3]


def test_while_no_value_is_finite_the_best_is_the_first_member():
    method = started("ibdesa", [(0, 1)], lambda x: np.full(len(x), np.inf))
    assert method.best == method.population[0]
