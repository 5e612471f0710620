"""IMBPSO's operators on small cases."""

import itertools
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from immunelib import Bits
from immunelib.algorithms.bpso import BPSOOptions
from immunelib.algorithms.imbpso import remoteness
from immunelib.report.demo import drive, started


def zeros_left(bits):
    return (~bits).sum(axis=-1)


def flat(bits):
    return np.ones(len(bits))


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=30))
def test_remoteness_by_sorting_is_eq_5_over_all_pairs(numbers):
    values = np.array(numbers, dtype=float)
    pairs = np.abs(values[:, None] - values).sum(axis=1)
    assert remoteness(values) * np.ptp(values) == pytest.approx(pairs)


def test_recall_follows_eq_6():
    swarm = started("imbpso", Bits(3), zeros_left)
    swarm.memory_values[:4], swarm.memorised = [9, 2, 1, 1], 4
    shares = np.bincount(swarm.recall(20_000)) / 20_000
    assert shares == pytest.approx(np.array([23, 9, 9, 9]) / 50, abs=0.015)


@pytest.mark.parametrize("m", [1, 3, 99])
def test_the_pull_to_the_mean_is_the_sum_of_eq_7(m):
    swarm = started("imbpso", Bits(12), zeros_left, population_size=6, directions=m, c1=2, c2=0, v_max=100)
    largest = max(draw.max() for draw in itertools.islice(swarm.own_draws, 100))  # r1 = 1
    swarm.own_draws = itertools.repeat(largest)
    swarm.accelerate(0)
    leaders = sorted(swarm.population, key=zeros_left)[:m]
    expected = sum(2 * (leader.astype(float) - swarm.population) for leader in leaders)
    assert swarm.velocity == pytest.approx(expected, abs=1e-5)


def test_the_memory_keeps_the_latest_swarm_bests():
    swarm, bests = started("imbpso", Bits(200), zeros_left, memory_size=4), []
    for _ in range(11):
        drive(swarm.step(0), zeros_left)
        bests.append(swarm.swarm_best_value)
    assert sorted(swarm.memory_values) == sorted(bests[-4:]) == sorted(zeros_left(swarm.memory))


@pytest.mark.parametrize(("memory_rate", "recalled"), [(0, 0), (0.3, 3), (0.7, 7), (1, 7)])
@pytest.mark.parametrize("at_rest", [False, True])
def test_renewal_keeps_the_best_recalls_some_and_draws_the_rest(memory_rate, recalled, at_rest):
    options = {"population_size": 10, "clone_rate": 0.3, "memory_rate": memory_rate, "renew_at_rest": at_rest}
    swarm = started("imbpso", Bits(60), zeros_left, **options)
    swarm.memory[0], swarm.memory_values[0], swarm.memorised, swarm.velocity[:] = True, 0, 1, 1
    before, best = swarm.population.copy(), sorted(swarm.values.argsort(kind="stable")[:3])
    batches = drive(swarm.renew(), zeros_left)
    assert np.flatnonzero((swarm.population == before).all(axis=1)).tolist() == best
    assert swarm.population.all(axis=1).sum() == recalled
    assert sum(map(len, batches)) == 7 - recalled  # only the new strings cost evaluations
    assert np.array_equal(swarm.values, zeros_left(swarm.population))
    assert np.flatnonzero(swarm.velocity.any(axis=1)).tolist() == (best if at_rest else list(range(10)))


def test_renewal_comes_after_patience_generations_without_progress():
    swarm = started("imbpso", Bits(8), flat, patience=3, memory_rate=0)
    assert [len(drive(swarm.step(0), flat)) for _ in range(7)] == [1, 1, 2, 1, 1, 2, 1]
    falling = itertools.count(0, -1)
    assert all(len(drive(swarm.step(0), lambda bits: flat(bits) * next(falling))) == 1 for _ in range(7))


def test_with_its_operators_off_it_is_bpso():
    options = asdict(BPSOOptions())
    plain = started("bpso", Bits(20), zeros_left, **options)
    immune = started(
        "imbpso", Bits(20), zeros_left, **options, multi_direction=False, renewal=False, patience=1
    )
    for _ in range(30):
        assert np.array_equal(drive(plain.step(0), zeros_left), drive(immune.step(0), zeros_left))
