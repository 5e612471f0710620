"""How IBDESA joins the evolution strategy to the differential step."""

import numpy as np
import pytest

from immunelib import minimize
from immunelib.papers.ibdesa import protocol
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
        ({"acceptance": "greedy", "donors": "mu"}, [105, 15], 15),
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
    method = printed(donors=donors, scale=0.0, strategy="rand")  # a mutant is then a copy of a donor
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


@pytest.mark.parametrize(("cap", "whole"), [(1.0, False), (1e100, True)])
def test_only_an_uncapped_sigma_lands_on_whole_numbers(cap, whole):
    method = printed(sigma_max=cap)
    for _ in range(150):
        children, _ = drive(method.step(0), lambda x: np.zeros(len(x)))
    assert (children == children.round()).any() == whole


def test_the_closest_reading_finds_an_optimum_off_the_whole_numbers():
    options = protocol().cells("closest")["IBDESA", "Multimodal"].options
    problem = Benchmark("multimodal", 10, 1, 10, shifted=True)
    how = {"vectorized": True, "maximize": True, "max_generations": 150, "options": options}
    found = [minimize(problem.objective().fun, [(1, 10)] * 10, "ibdesa", rng=i, **how).x for i in range(3)]
    assert np.median(found, axis=0) == pytest.approx(problem.optimal_point(), abs=0.01)
