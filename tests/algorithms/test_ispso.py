"""IS-PSO's operators, on five antibodies worked out from the paper's equations."""

from itertools import repeat

import numpy as np
import pytest
from scripted import Scripted

from immunelib.algorithms.operators import best_first
from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started

POINTS = np.array([[0.0, 1], [1, -1], [2, 0], [0, 3], [-5, 0]])  # values 1, 2, 4, 9 and 25


def five_antibodies(**options):
    settings = {"memory_share": 0.4, "recruit_share": 0.6, "inoculated_share": 0.4, "affinity": "value"}
    swarm = started("ispso", [(-10, 10)] * 2, sphere, population_size=5, **settings | options)
    swarm.population, swarm.velocity, swarm.own_best = POINTS.copy(), 10 * POINTS, POINTS.copy()
    swarm.values, swarm.own_best_values = sphere(POINTS), sphere(POINTS)
    swarm.swarm_best[:], swarm.swarm_best_value = POINTS[0], 1
    return swarm


def test_the_memory_is_the_best_share():
    np.testing.assert_equal(five_antibodies().memorise(np.array([4, 2, 0, 1, 3])), POINTS[[4, 2]])


@pytest.mark.parametrize(
    ("vaccine", "expected"), [("gene", [2, 5]), ("antibody", [[1.5], [5.5], [1.5]]), ("single", [0.5, 1])]
)
def test_eq_4_and_its_two_other_readings(vaccine, expected):
    swarm = five_antibodies(vaccine=vaccine, inoculated_share=0.6)
    np.testing.assert_equal(swarm.make_vaccine(np.array([[1.0, 2], [3, 8]])), expected)


def test_recruits_are_random_for_a_new_antigen_and_then_come_from_the_memory():
    swarm = five_antibodies()
    (recruits,) = drive(swarm.recruit(np.arange(5)), sphere)
    np.testing.assert_equal(swarm.own_best, np.vstack([POINTS, recruits]))
    assert len(swarm.velocity) == len(swarm.values) == len(swarm.own_best_values) == 8
    with pytest.raises(StopIteration) as ended:
        next(swarm.recruit(np.array([4, 3, 2, 1, 0])))
    assert ended.value.value.tolist() == [4, 4, 4, 3, 3, 2, 1, 0]


def test_the_antigen_can_be_new_after_each_new_best():
    swarm, evaluated = five_antibodies(new_antigen="improved"), []
    for swarm.swarm_best_value in (1, 1, 0.5, 0.5):
        evaluated.append(sum(map(len, drive(swarm.recruit(np.arange(5)), sphere))))
    assert evaluated == [3, 0, 3, 0]


@pytest.mark.parametrize(
    ("affinity", "values", "expected"),
    [
        ("value", [0, 1, 3], [1, 0.5, 0.25]),
        ("value", [-5, -4, np.inf], [1, 0.5, 1e-150]),
        ("value", [-1, 0, 2], [1, 0.5, 0.25]),
        ("value", [0, 1, np.inf], [1, 0.5, 1e-150]),  # never 0, for eq. 7 divides by the sum
        ("value", [0, 1e200], [1, 1e-200]),
        ("rank", [-7, 0, 1e9], [1, 1 / 2, 1 / 3]),
    ],
)
def test_eq_3(affinity, values, expected):
    found = five_antibodies(affinity=affinity).affinity(np.array(values, dtype=float))
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("affinity", "counts"), [([1, 0.9, 0.5, 0.3, 0.2, 0.1], [2, 2, 1, 3, 3, 3]), ([0.5] * 4, [4] * 4)]
)
def test_eq_5_counts_the_antibodies_in_each_interval(affinity, counts):
    assert five_antibodies(intervals=3).concentration(np.array(affinity)).tolist() == counts


@pytest.mark.parametrize(("balanced", "rarity"), [(False, [0.8, 0.6, 0.6]), (True, [0.4, 0.3, 0.3])])
def test_eqs_6_to_8(balanced, rarity):
    """Affinities 1, 1/2 and 1/4, in intervals that hold 1, 2 and 2 antibodies."""
    chances = five_antibodies(intervals=2, balanced=balanced).chances(np.array([0.0, 1, 3]))
    assert chances == pytest.approx(0.7 * np.array([4, 2, 1]) / 7 + 0.3 * np.array(rarity))


def test_the_roulette_draws_in_proportion_and_keeps_the_best_first():
    swarm, drawn = five_antibodies(alpha=1), []
    for _ in range(400):
        swarm.population, swarm.values = POINTS, sphere(POINTS)
        swarm.select(np.arange(5))
        assert best_first(swarm.values).tolist() == [0, 1, 2, 3, 4]
        drawn += swarm.values.tolist()
    affinity = 1 / (1 + sphere(POINTS))
    shares = np.unique(drawn, return_counts=True)[1] / len(drawn)
    assert shares == pytest.approx(affinity / affinity.sum(), abs=0.04)


@pytest.mark.parametrize("inherit", ["all", "position"])
def test_what_follows_a_selected_antibody(inherit):
    swarm = five_antibodies(inherit=inherit)
    swarm.select(np.array([1, 1]))
    np.testing.assert_equal(swarm.population, POINTS[[1] * 5])
    np.testing.assert_equal(swarm.velocity, 10 * swarm.own_best)
    assert sorted(swarm.own_best_values) == ([2] * 5 if inherit == "all" else [1, 2, 4, 9, 25])


@pytest.mark.parametrize(("immune_selection", "fourth"), [(True, [0, 3]), (False, [4, 0])])
def test_a_harmful_inoculation_is_undone(immune_selection, fourth):
    swarm = five_antibodies(gene_share=1, immune_selection=immune_selection)
    drive(swarm.inoculate(np.array([4.0, 0])), sphere)
    np.testing.assert_equal(swarm.population, [*POINTS[:3], fourth, [4, 0]])
    np.testing.assert_equal(swarm.values, sphere(swarm.population))


@pytest.mark.parametrize(("early_bests", "best"), [(True, 0.25), (False, 1)])
def test_when_an_inoculation_reaches_the_bests(early_bests, best):
    swarm = five_antibodies(gene_share=1, early_bests=early_bests)
    drive(swarm.inoculate(np.array([0.5, 0])), sphere)
    assert swarm.swarm_best_value == swarm.own_best_values.min() == best


@pytest.mark.parametrize(("same_genes", "patterns"), [(True, 1), (False, 4)])
def test_exactly_half_of_the_genes_are_replaced(same_genes, patterns):
    swarm = started(
        "ispso", [(-1, 1)] * 30, sphere, population_size=20, gene_share=0.5, same_genes=same_genes
    )
    (trials,) = drive(swarm.inoculate(np.zeros(30)), sphere)
    assert (trials == 0).sum(axis=1).tolist() == [15] * 4
    assert len(np.unique(trials == 0, axis=0)) == patterns


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({}, [3, 2, 5, 2, 5]),
        ({"new_antigen": "always"}, [3, 2, 5, 3, 2, 5]),
        ({"regulation": False}, [2, 5, 2, 5]),
    ],
)
def test_what_two_generations_evaluate(options, sizes):
    swarm = five_antibodies(**options)
    assert [len(batch) for _ in range(2) for batch in drive(swarm.step(0), sphere)] == sizes


def test_with_the_immune_operators_off_the_particles_only_move():
    swarm = five_antibodies(regulation=False, inoculated_share=0, boundary="clip")
    np.testing.assert_equal(np.vstack(drive(swarm.step(0), sphere)), (11 * POINTS).clip(-10, 10))


def test_the_smallest_memory_is_the_best_alone():
    np.testing.assert_equal(five_antibodies(memory_share=0).memorise(np.arange(5)), POINTS[:1])


def test_a_random_recruit_has_a_velocity_within_the_limit():
    swarm = five_antibodies(recruit_share=0.2, v_max=0.2)
    swarm.rng = Scripted(0.5, [[0.25, 0.875]])
    drive(swarm.recruit(np.arange(5)), sphere)
    assert swarm.velocity[5].tolist() == [-2, 3]


def test_step_7_keeps_an_inoculation_that_is_just_as_good():
    swarm = five_antibodies(gene_share=1)
    drive(swarm.inoculate(np.array([3.0, 0])), sphere)
    assert swarm.population[3].tolist() == [3, 0]


def test_without_the_roulette_it_is_still_the_worst_that_are_inoculated():
    swarm = five_antibodies(regulation=False, gene_share=1)
    swarm.population, swarm.values, swarm.velocity[:] = POINTS[::-1].copy(), sphere(POINTS[::-1]), 0
    _, moved = drive(swarm.step(0), sphere)
    np.testing.assert_equal(moved, [*POINTS[:3], [0.5, 0], [0.5, 0]])


def test_steps_8_to_10_move_then_remember_and_then_accelerate():
    plain = {"regulation": False, "inoculated_share": 0, "early_bests": False}
    swarm = five_antibodies(inertia_start=0.5, c2_start=1, v_max=1, **plain)
    swarm.velocity[:], swarm.draws = [-2, 0], repeat(0.5)  # the third lands on the origin, a new best
    swarm.own_best_values[:] = np.inf  # so each own best is the new position, and does not pull
    drive(swarm.step(0), sphere)
    np.testing.assert_allclose(swarm.velocity, 0.5 * np.array([-2, 0]) - 0.5 * (POINTS - [2, 0]))
