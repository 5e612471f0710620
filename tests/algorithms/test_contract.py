"""One contract over every method, at its defaults and with any of its switches thrown."""

import tracemalloc
from dataclasses import fields
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from immunelib import METHODS, Bits, Optimizer, Permutations, minimize
from immunelib.algorithms import method_class

pytestmark = [
    pytest.mark.parametrize("method", METHODS),
    pytest.mark.filterwarnings("error", "ignore:bounds fix every variable"),
]

BOX = [(-3.0, 5.0), (-1.0, 1.0), (2.0, 9.0)]
seeds = st.integers(0, 2**32)
intervals = st.sampled_from(
    [(-5, 5), (0.1, 0.7), (2.5, 2.5), (0, 0), (1e-12, 3e-12), (-1e9, 1e12), (1e6, 1e6 + 1), (-1e150, 1e150)]
)
boxes = st.lists(intervals, min_size=1, max_size=4)


def bowl(x):
    return np.abs(x - 0.3).sum(axis=-1)


def wave(x):
    return np.sin(3 * x).sum(axis=-1)


AWKWARD = {
    "negative": lambda x: -100 - bowl(x),
    "mixed signs": wave,
    "constant": lambda x: 0 * bowl(x) + 7,
    "zero": lambda x: 0 * bowl(x),
    "ties": lambda x: np.round(wave(x)),
    "huge": lambda x: 1.7e308 * np.sin(bowl(x)),
    "tiny": lambda x: 1e-320 * np.abs(wave(x)),
    "NaN": lambda x: np.where(wave(x) > 0, np.nan, wave(x)),
    "+inf": lambda x: np.where(wave(x) > 0, np.inf, bowl(x)),
    "-inf": lambda x: np.where(wave(x) > 0, -np.inf, wave(x)),
}


class Spy:
    def __init__(self, fun):
        self.fun, self.batches = fun, []

    def __call__(self, points):
        self.batches.append(points.copy())
        return self.fun(points)

    @property
    def points(self):
        return np.vstack(self.batches)


def switches(method):
    """Any mixture of the method's flags and named choices, with a small population."""
    optional = {
        spec.name: st.booleans() if spec.type is bool else st.sampled_from(get_args(spec.type))
        for spec in fields(method_class(method).options_class)
        if spec.type is bool or get_origin(spec.type) is Literal
    }
    return st.fixed_dictionaries({}, optional=optional | {"population_size": st.integers(4, 12)})


def run(fun, bounds, method, **how):
    return minimize(fun, bounds, method, **{"vectorized": True, "rng": 0, **how})


@given(data=st.data(), bounds=boxes, seed=seeds, budget=st.integers(1, 600), maximize=st.booleans())
def test_any_box_objective_and_switches(method, data, bounds, seed, budget, maximize):
    fun = AWKWARD[data.draw(st.sampled_from(sorted(AWKWARD)))]
    spy, options = Spy(fun), data.draw(switches(method))
    result = run(spy, bounds, method, rng=seed, max_evals=budget, maximize=maximize, options=options)
    lower, upper = np.array(bounds, dtype=float).T
    assert ((lower <= spy.points) & (spy.points <= upper)).all()
    assert result.nfev == len(spy.points) == budget == result.history_nfev[-1]
    values = fun(spy.points)
    finite = values[np.isfinite(values)]
    assert result.success == (len(finite) > 0)
    if result.success:
        assert (
            fun(result.x) == result.fun == result.history[-1] == (finite.max() if maximize else finite.min())
        )
    costs = -result.history if maximize else result.history
    assert (costs[1:] <= costs[:-1]).all()
    assert len(result.history) == result.nit + 1


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_values_at_the_defaults(method, name):
    result = run(AWKWARD[name], BOX, method, max_generations=30)
    assert result.success
    assert np.isfinite(result.fun)
    assert AWKWARD[name](result.x) == result.fun


@pytest.mark.parametrize("penalty", [np.nan, np.inf, -np.inf])
def test_nothing_finite_is_reported(method, penalty):
    result = run(lambda x: np.full(len(x), penalty), BOX, method, max_generations=40)
    assert not result.success
    assert "No finite" in result.message


def test_a_long_run_on_a_plateau_stays_inside(method):
    spy = Spy(AWKWARD["constant"])
    run(spy, [(0.1, 0.7), (3, 3)], method, max_generations=1500, options={"population_size": 6})
    assert ((spy.points >= [0.1, 3]) & (spy.points <= [0.7, 3])).all()


@given(seed=seeds, budget=st.integers(1, 150), maximize=st.booleans())
def test_never_worse_than_x0(method, seed, budget, maximize):
    x0, sign = np.array([0.123456789, -0.7, np.pi]), -1 if maximize else 1
    how = {"x0": x0, "rng": seed, "max_evals": budget, "maximize": maximize}
    assert run(lambda x: sign * np.abs(x - x0).sum(axis=-1), BOX, method, **how).fun == 0


def test_maximize_with_a_target(method):
    result = run(lambda x: 10 - bowl(x), [(-2, 2)] * 2, method, maximize=True, target=9.9)
    assert result.success
    assert result.fun >= 9.9
    assert (result.history[:-1] < 9.9).all()


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (1, -1e3)])
def test_defaults_are_free_of_scale(method, scale, offset):
    upper = np.array([1e-9, 1.0, 1e9])
    result = run(lambda x: offset + scale * bowl(x / upper), [(0, u) for u in upper], method, max_evals=8000)
    assert np.abs(result.x / upper - 0.3).max() < 0.02


def errors_on_a_bowl(optimum, limits, method, runs, radius=np.inf, **how):
    """The bowl is NaN beyond `radius` from its optimum."""

    def squares(x):
        value = ((x - optimum) ** 2).sum(axis=-1)
        return np.where(value > radius**2, np.nan, value)

    return np.array([run(squares, [limits] * len(optimum), method, rng=i, **how).fun for i in range(runs)])


@pytest.mark.parametrize(
    ("optimum", "limits", "max_evals", "runs", "error"),
    [
        ([0.15, 6] * 5, (0, 10), 20_000, 4, 1e-3),
        ([80, -40] * 15, (-100, 100), 50_000, 2, 0.1),
        ([0, 10] * 3, (0, 10), 10_000, 2, 1e-3),
    ],
    ids=["near a wall", "30 variables", "in a corner"],
)
def test_an_optimum_near_the_walls_is_found(method, optimum, limits, max_evals, runs, error):
    assert errors_on_a_bowl(optimum, limits, method, runs, max_evals=max_evals).max() < error


def test_an_optimum_near_the_wall_of_a_very_wide_box_is_found(method):
    if method == "ia":
        pytest.skip("docs/choosing.md says to avoid it here.")
    assert errors_on_a_bowl([1, 2, 3, 4, 5], (0, 1e6), method, 2, max_evals=10_000).max() < 0.1


def test_x0_is_improved_where_nearly_all_of_the_box_is_nan(method):
    if method in ("pso", "ispso", "es", "de", "ibdesa", "ga", "ia"):
        pytest.skip("docs/choosing.md says to avoid it here.")
    how = {"radius": 0.1, "x0": [1.05, 2.05, 3.05], "max_evals": 5000}
    assert errors_on_a_bowl([1, 2, 3], (-5, 5), method, 4, **how).max() < 1e-4


def test_schedules_span_a_budget_of_evaluations(method):
    seen = []

    class Watched(method_class(method)):
        def step(self, progress):
            seen.append(progress)
            return super().step(progress)

    run(bowl, BOX, Watched, max_evals=20_000)
    assert seen == sorted(seen)
    assert seen[0] < 0.05
    assert 0.9 < seen[-1] < 1


@pytest.mark.parametrize("fun", [bowl, AWKWARD["ties"]])
def test_a_seed_repeats_however_the_objective_is_called(method, fun):
    def vandal(x):
        value = fun(x)
        x[...] = np.nan
        return value

    before = np.random.get_state()[1:3]  # noqa: NPY002
    spies = [Spy(fun), Spy(fun), Spy(vandal), Spy(vandal)]
    results = [run(s, BOX, method, max_evals=700, vectorized=v) for s, v in zip(spies, (True, False) * 2)]
    optimizer = Optimizer(BOX, method, max_evals=700, rng=0)
    while not optimizer.done:
        optimizer.tell([fun(x) for x in optimizer.ask()])
    assert all(np.array_equal(spy.points, spies[0].points) for spy in spies)
    assert all(np.array_equal(result.x, optimizer.result.x) for result in results)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002
    other = Spy(fun)
    run(other, BOX, method, max_evals=700, rng=1)
    assert not np.array_equal(other.points, spies[0].points)


@pytest.mark.parametrize("error", [KeyError("mine"), StopIteration("mine"), KeyboardInterrupt()])
def test_the_objectives_own_exception_arrives(method, error):
    seen = []

    def fun(x):
        if len(seen) == 137:
            raise error
        seen.append(bowl(x))
        return seen[-1]

    with pytest.raises(type(error)) as caught:
        minimize(fun, BOX, method, rng=0)
    assert caught.value is error
    assert (error.result.fun, error.result.nfev, error.result.success) == (min(seen), 137, False)


def test_too_small_a_population_or_an_unknown_option_is_refused(method):
    with pytest.raises(ValueError, match="population_size must be at least"):
        run(bowl, BOX, method, options={"population_size": 1})
    with pytest.raises(ValueError, match="Did you mean 'population_size'"):
        run(bowl, BOX, method, options={"populaton_size": 10})


def test_the_least_population_allowed_works(method):
    (spec,) = (s for s in fields(method_class(method).options_class) if s.name == "population_size")
    options = {"population_size": spec.metadata["range"][0]}
    assert run(bowl, BOX, method, max_generations=80, options=options).nit == 80


def test_memory_does_not_grow_with_generations(method):
    held = {}

    def note(state):
        if state.nit in (100, 500):
            held[state.nit] = tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        run(wave, BOX * 4, method, max_generations=500, callback=note, options={"population_size": 6})
    finally:
        tracemalloc.stop()
    assert held[500] - held[100] < 400 * 64  # the history takes 16 bytes a generation, and doubles


@given(data=st.data(), size=st.integers(1, 9), budget=st.integers(1, 500))
def test_bits_and_permutations_or_a_clear_refusal(method, data, size, budget):
    for space in (Bits(size), Permutations(size)):
        spy = Spy(lambda x: np.round(np.sin(x @ np.arange(1.0, size + 1)), 1))
        if not isinstance(space, method_class(method).spaces):
            with pytest.raises(ValueError, match=f"does not work on {space.kind}"):
                run(spy, space, method)
            continue
        x0 = space.sample(np.random.default_rng(1), 1)[0]
        result = run(spy, space, method, max_evals=budget, x0=x0, options=data.draw(switches(method)))
        assert all(space.contains(point) for point in spy.points)
        assert result.nfev == len(spy.points) == budget
        assert spy.fun(result.x) == result.fun <= spy.fun(x0)
