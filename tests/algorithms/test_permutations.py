"""The tour operators, against plain list operations."""

from itertools import combinations, permutations

import numpy as np
import pytest
from scripted import Scripted

from immunelib.algorithms.permutations import borrowed, join, mutate_tours, relocate, scramble
from immunelib.problems.spaces import Permutations


def edges(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1))}


def test_relocate_agrees_with_cutting_and_pasting_a_list():
    tours = Permutations(6).sample(np.random.default_rng(0), 2)
    cases, expected = [], []
    for start, stop in combinations(range(7), 2):
        for gap in [*range(start + 1), *range(stop, 7)]:
            for row, backwards in ((0, False), (0, True), (1, False), (1, True)):
                tour = tours[row].tolist()
                stretch, others = tour[start:stop], tour[:start] + tour[stop:]
                at = gap if gap <= start else gap - len(stretch)
                expected.append(others[:at] + stretch[:: -1 if backwards else 1] + others[at:])
                cases.append((row, start, stop, gap, backwards))
    assert relocate(tours, *np.array(cases).T).tolist() == expected


def test_an_inversion_turns_the_stretch_between_two_cities():
    here, there = np.array([1, 4]), np.array([4, 1])
    joined = join(np.arange(6)[None], np.zeros(2, int), here, there, "inversion", None)
    assert joined.tolist() == [[0, 1, 4, 3, 2, 5], [0, 3, 2, 1, 4, 5]]


@pytest.mark.parametrize(("move", "most"), [("inversion", 2), ("mixed", 3)])
def test_join_makes_the_edge_asked_for_and_few_others(move, most):
    tour, (here, there) = np.arange(9), np.array([*permutations(range(9), 2)] * 10).T
    joined = join(tour[None], 0 * here, here, there, move, np.random.default_rng(0))
    assert (np.sort(joined) == tour).all()
    assert all({a, b} in edges(mutant) for a, b, mutant in zip(here, there, joined))
    assert max(len(edges(mutant) - edges(tour)) for mutant in joined) == most


def test_borrowed_finds_the_donors_neighbour():
    tours = np.array([[4, 3, 2, 1, 0], [3, 0, 2, 4, 1]])  # the donor has 3 between 1 and 0
    rows, here, donors = np.zeros(2, int), np.ones(2, int), np.ones(2, int)
    assert tours[0, borrowed(tours, rows, here, donors, np.array([1, -1]))].tolist() == [0, 1]


def test_borrowing_brings_in_the_other_tours_edges():
    rng = np.random.default_rng(0)
    tours = Permutations(60).sample(rng, 2)
    foreign = edges(tours[1]) - edges(tours[0])

    def share(borrowing):
        mutants = mutate_tours(tours, np.zeros(300, int), "mixed", borrowing, rng)
        return np.mean([bool(edges(mutant) & foreign) for mutant in mutants])

    assert share(0) < 0.15 < 0.4 < share(1)  # half of the donors drawn are the tour itself


def test_a_swap_exchanges_two_cities():
    mutants = mutate_tours(np.arange(7)[None], np.zeros(50, int), "swap", 0, np.random.default_rng(0))
    assert (np.sort(mutants) == np.arange(7)).all()
    assert ((mutants != np.arange(7)).sum(axis=1) == 2).all()


@pytest.mark.parametrize(("reach", "longest"), [(0, 2), (0.3, 4), (1, 10)])
def test_scramble_shuffles_one_stretch_within_its_reach(reach, longest):
    mutants = scramble(np.tile(np.arange(10), (500, 1)), reach, np.random.default_rng(0))
    assert (np.sort(mutants) == np.arange(10)).all()
    moved = [np.flatnonzero(mutant != np.arange(10)) for mutant in mutants]
    assert max(np.ptp(places) + 1 for places in moved if len(places)) == longest


@pytest.mark.parametrize(
    ("kind", "side", "direction", "reach", "expected"),
    [
        (0.5, 0.5, 0.4, 0.25, [0, 1, 6, 5, 4, 3, 2, 7, 8, 9]),  # an inversion
        (0.4, 0.4, 0.4, 0.25, [0, 1, 6, 7, 2, 3, 4, 5, 8, 9]),  # 6 and the next city go after 1
        (0.4, 0.5, 0.4, 0.25, [0, 7, 6, 1, 2, 3, 4, 5, 8, 9]),  # or before it
        (0.4, 0.4, 0.5, 0.25, [0, 1, 6, 5, 2, 3, 4, 7, 8, 9]),  # 6 and the previous city
        (0.4, 0.5, 0.5, 0.25, [0, 5, 6, 1, 2, 3, 4, 7, 8, 9]),
        (0.4, 0.5, 0.5, 0, [0, 2, 3, 4, 5, 6, 1, 7, 8, 9]),  # the longest stretch ends beside 1
    ],
)
def test_each_mixed_move_that_brings_city_6_to_city_1(kind, side, direction, reach, expected):
    rng = Scripted([[0.15], [0.5], [0], [0]], [[kind], [side], [direction], [reach]])
    assert mutate_tours(np.arange(10)[None], np.zeros(1, int), "mixed", 0, rng).tolist() == [expected]


@pytest.mark.parametrize(("size", "expected"), [(1, [0]), (2, [1, 0]), (5, [0, 2, 1, 3, 4])])
def test_the_second_city_of_a_swap_is_counted_round_the_tour_from_the_first(size, expected):
    rng = Scripted([[0.5], [0.99], [0], [0]])  # the middle city, and the last of the others
    assert mutate_tours(np.arange(size)[None], np.zeros(1, int), "swap", 0, rng).tolist() == [expected]


@pytest.mark.parametrize(
    ("chance", "donor", "expected"),
    [
        (0.4, 0.5, [0, 1, 3, 2, 4, 5]),  # the donor has 3 before 1
        (0.4, 0.9, [0, 1, 5, 4, 3, 2]),  # and 2 after it, which is no new edge: the random city 5 comes
        (0.5, 0.5, [0, 1, 5, 4, 3, 2]),
    ],
)
def test_an_edge_is_borrowed_by_chance_and_only_if_it_is_new(chance, donor, expected):
    tours, rng = np.array([range(6), [0, 3, 1, 2, 5, 4]]), Scripted([[0.2], [0.7], [chance], [donor]])
    assert mutate_tours(tours, np.zeros(1, int), "inversion", 0.5, rng).tolist() == [expected]


def test_a_scrambled_stretch_can_end_the_tour():
    rng = Scripted([[[0.5]], [[0.99]]], [np.linspace(0.9, 0, 10)])  # four cities, last place, falling keys
    assert scramble(np.arange(10)[None], 0.5, rng).tolist() == [[0, 1, 2, 3, 4, 5, 9, 8, 7, 6]]
