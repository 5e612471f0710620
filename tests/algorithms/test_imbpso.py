"""IMBPSO's operators on small cases."""

import itertools
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scripted import Scripted

from immunelib import Bits
from immunelib.algorithms.bpso import BPSOOptions
from immunelib.algorithms.imbpso import remoteness
from immunelib.problems.functions import sphere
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


def test_the_first_swarm_is_the_best_share_of_a_pool_and_draws_from_the_rest_by_eq_6():
    pool, size = [], 1000

    def scripted(bits):  # 300 zeros, 1,600 ones and 100 nines
        pool.append(bits.copy())
        return np.repeat([1, 9], [900, 100]) if len(pool) == 1 else np.repeat([1, 0], [700, 300])

    swarm = started("imbpso", Bits(40), scripted, population_size=size, first_pool=2, clone_rate=0.3)
    assert len(swarm.population) == size
    assert np.array_equal(swarm.population[:300], pool[1][700:])
    assert np.array_equal(swarm.own_best, swarm.population)
    one, nine = 1600 * (300 * 1 + 100 * 8), 100 * (300 * 9 + 1600 * 8)
    assert np.mean(swarm.values[300:] == 9) == pytest.approx(nine / (one + nine), abs=0.06)
    assert swarm.values[300:].min() == 1


def test_an_averaged_eq_7_pulls_one_mth_as_hard():
    summed, averaged = (
        started("imbpso", Bits(12), zeros_left, directions=4, c2=0, v_max=100, averaged=it)
        for it in (False, True)
    )
    summed.accelerate(0)
    averaged.accelerate(0)
    assert summed.velocity.any()
    assert summed.velocity == pytest.approx(4 * averaged.velocity)


def test_real_valued_particles_are_remembered_and_renewed_as_real_values():
    swarm = started("imbpso", [(2, 3)] * 2, sphere, real_valued=True, patience=1, first_pool=2)
    for _ in range(10):
        drive(swarm.step(0), sphere)
        drive(swarm.renew(), sphere)
        assert np.array_equal(swarm.values, sphere(swarm.points()))


def test_a_better_swarm_best_restarts_the_whole_wait():
    swarm = started("imbpso", Bits(8), flat, patience=3, memory_rate=0)
    batches = [drive(swarm.step(0), lambda bits: 0 * flat(bits)) for _ in range(4)]  # only the first gains
    assert list(map(len, batches)) == [1, 1, 1, 2]


def test_an_improvement_resets_the_count_of_stalled_generations():
    swarm, renewed = started("imbpso", Bits(8), flat, patience=3, memory_rate=0), []
    for value in (1, 1, 0, 0, 0, 0):  # two stalled generations, a gain, and three more
        renewed.append(len(drive(swarm.step(0), lambda bits, value=value: value * flat(bits))) == 2)
    assert renewed == [False] * 5 + [True]


def test_a_newcomer_can_be_the_swarms_best_at_once():
    swarm, values = started("imbpso", Bits(8), flat, patience=1), iter([1, -5])
    drive(swarm.step(0), lambda bits: flat(bits) * next(values))
    assert swarm.swarm_best_value == -5


def test_each_recalled_particle_has_a_draw_of_its_own():
    swarm = started("imbpso", Bits(3), flat, population_size=3, clone_rate=0, memory_rate=1)
    swarm.memory_values[:2], swarm.memorised, swarm.rng = [7, 8], 2, Scripted([0.9, 0.1, 0.9])
    drive(swarm.renew(), flat)
    assert swarm.values.tolist() == [8, 7, 8]
