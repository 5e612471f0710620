"""The seeded cities, and the proof of their shortest tour."""

from itertools import permutations

import numpy as np
import pytest
from support import ROOT

from immunelib.tsp.cities import Cities, shortest_tour


def held_karp(distances):
    """The shortest tour's length, by dynamic programming over sets of cities. The last city is home."""
    n = len(distances) - 1
    sets = np.arange(1 << n)
    sizes = sum((sets >> city) & 1 for city in range(n))
    cost = np.full((n, 1 << n), 10**8, dtype=np.int32)  # by last city and set visited
    cost[np.arange(n), 1 << np.arange(n)] = distances[n, :n]
    for size in range(1, n):
        layer = sets[sizes == size]
        known = cost[:, layer]
        for city in range(n):
            new = (layer >> city) & 1 == 0
            onward = (known + distances[:n, city, None].astype(np.int32)).min(axis=0)
            cost[city, layer[new] | 1 << city] = onward[new]
    return (cost[:, -1] + distances[:n, n]).min()


@pytest.mark.parametrize("size", range(3, 9))
def test_both_exact_methods_agree_with_trying_every_tour(size):
    cities = Cities(size, seed=size)
    instance = cities.instance()
    least = instance.lengths(np.array(list(permutations(range(size))))).min()
    assert cities.objective().optimum == held_karp(instance.distances) == least


def test_the_protocols_optimum_is_confirmed_by_a_second_method():
    cities = Cities()
    instance = cities.instance()
    assert instance.length(cities.best_tour()) == cities.objective().optimum == held_karp(instance.distances)


def test_separate_loops_are_not_taken_for_a_tour():
    place = np.array([0, 100, 1, 101, 2, 102])  # two triangles would measure 8
    distances = abs(place[:, None] - place)
    tour = shortest_tour(distances)
    assert sorted(tour) == list(range(6))
    assert distances[tour, np.roll(tour, 1)].sum() == 204


def test_the_committed_file_holds_the_seeded_cities():
    path = ROOT / "data" / "instances" / "cities20.csv"
    listed = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8")
    assert np.array_equal(listed, Cities().instance().coordinates)


def test_the_seed_and_not_the_run_chooses_the_cities():
    distances = Cities().instance().distances
    assert distances.dtype.kind == "i"
    assert np.array_equal(distances, Cities().instance(run=7).distances)
    assert not np.array_equal(distances, Cities(seed=1).instance().distances)


def test_runs_take_turns_among_several_sets_and_each_has_its_own_optimum():
    pooled = Cities(7, seed=2, sets=3)
    for run, seed in enumerate([2, 3, 4, 2]):
        distances, objective = Cities(7, seed).instance().distances, pooled.objective(run)
        assert np.array_equal(pooled.instance(run).distances, distances)
        assert objective.fun(pooled.best_tour(run)[None])[0] == objective.optimum == held_karp(distances)


@pytest.mark.parametrize("how", [{"size": 2}, {"size": 101}, {"seed": -1}, {"sets": 0}])
def test_impossible_instances_are_refused(how):
    with pytest.raises(ValueError, match="cities must be"):
        Cities(**how)
