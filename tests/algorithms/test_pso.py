"""PSO's equations, on three particles worked out from them."""

from itertools import cycle

import numpy as np
import pytest
from scripted import Scripted

from immunelib.problems.functions import sphere
from immunelib.report.demo import drive, started

SCHEDULES = {"inertia_start": 0.8, "inertia_end": 0.2, "c1_start": 0, "c1_end": 4, "c2_start": 4, "c2_end": 0}


def three_particles(**options):
    """In the box ±10 with r1 = 0.5 and r2 = 0.25. The swarm's best is (1, 0)."""
    settings = SCHEDULES | {"v_max": 1} | options
    swarm = started("pso", [(-10, 10)] * 2, sphere, population_size=3, **settings)
    swarm.population = np.array([[1.0, 0], [4, 2], [-6, 8]])
    swarm.velocity = np.array([[2.0, 0], [0, -2], [-8, 6]])
    swarm.own_best = np.array([[1.0, 0], [2, 2], [-6, 4]])
    swarm.values, swarm.own_best_values = sphere(swarm.population), sphere(swarm.own_best)
    swarm.swarm_best[:], swarm.swarm_best_value = [1, 0], 1
    swarm.draws = cycle([0.5, 0.25])
    return swarm


@pytest.mark.parametrize(
    ("progress", "expected"),
    [
        (0, [[1.6, 0], [-3, -3.6], [0.6, -3.2]]),  # 0.8 v + (swarm best - x)
        (0.5, [[1, 0], [-3.5, -2], [-0.5, -5]]),  # 0.5 v + (own best - x) + 0.5 (swarm best - x)
    ],
)
def test_eq_1_follows_its_schedules(progress, expected):
    swarm = three_particles()
    swarm.accelerate(progress)
    np.testing.assert_allclose(swarm.velocity, expected)


@pytest.mark.parametrize(("v_max", "unit"), [(0.1, "range"), (2, "absolute")])
def test_the_speed_limit(v_max, unit):
    swarm = three_particles(v_max=v_max, v_max_unit=unit)
    swarm.accelerate(0.5)
    np.testing.assert_allclose(swarm.velocity, [[1, 0], [-2, -2], [-0.5, -2]])


@pytest.mark.parametrize(
    ("boundary", "evaluated", "position", "velocity"),
    [
        ("clip", [-10, 9], [-10, 9], [-8, 1]),
        ("reflect", [-6, 9], [-6, 9], [-8, 1]),
        ("stop", [-10, 9], [-10, 9], [0, 1]),
        ("bounce", [-10, 9], [-10, 9], [4, 1]),
        ("free", [-10, 9], [-14, 9], [-8, 1]),
    ],
)
def test_eq_2_and_the_walls(boundary, evaluated, position, velocity):
    swarm = three_particles(boundary=boundary)
    swarm.velocity[2] = -8, 1
    np.testing.assert_allclose(swarm.move(), [[3, 0], [4, 0], evaluated])
    np.testing.assert_allclose(swarm.points()[2], evaluated)
    np.testing.assert_allclose(swarm.population[2], position)
    np.testing.assert_allclose(swarm.velocity, [[2, 0], [0, -2], velocity])


def test_only_improvements_are_remembered():
    swarm = three_particles()
    (points,) = drive(swarm.step(0.5), sphere)
    np.testing.assert_allclose(points, [[2, 0], [0.5, 0], [-6.5, 3]])
    np.testing.assert_allclose(swarm.own_best, [[1, 0], [0.5, 0], [-6.5, 3]])
    np.testing.assert_allclose(swarm.own_best_values, [1, 0.25, 51.25])
    np.testing.assert_allclose(swarm.swarm_best, [[0.5, 0]] * 3)


@pytest.mark.parametrize(("draws", "parallel"), [("particle", True), ("gene", False)])
def test_one_draw_per_particle_points_straight_at_the_best(draws, parallel):
    swarm = started("pso", [(-10, 10)] * 4, sphere, inertia_start=0, v_max=9, draws=draws)
    followers = swarm.values > swarm.swarm_best_value
    swarm.accelerate(0)
    ratios = swarm.velocity[followers] / (swarm.swarm_best - swarm.population)[followers]
    assert np.allclose(ratios, ratios[:, :1]) == parallel


def test_first_velocities_fill_each_variables_limit():
    velocity = started("pso", [(0, 10), (0, 100)], sphere, population_size=2000, v_max=0.2).velocity
    np.testing.assert_allclose(np.quantile(velocity, [0, 1], axis=0), [[-2, -20], [2, 20]], rtol=0.02)


def test_a_particle_that_lands_exactly_on_a_wall_is_not_stopped():
    swarm = three_particles(boundary="stop")
    swarm.velocity[2] = -4, 2
    assert (swarm.move()[2].tolist(), swarm.velocity[2].tolist()) == ([-10, 10], [-4, 2])


def test_a_gene_that_leaves_the_box_may_be_drawn_afresh():
    swarm = three_particles(boundary="random")
    swarm.rng = Scripted([0.25, 0.5])
    assert swarm.move().tolist() == [[3, 0], [4, 0], [-5, 0]]


def test_an_equally_good_point_replaces_no_best():
    swarm = three_particles()
    swarm.population[0] = 0, 1
    swarm.remember_bests()
    assert swarm.own_best[0].tolist() == swarm.swarm_best[0].tolist() == [1, 0]
