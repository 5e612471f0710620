"""`minimize` and `Optimizer` as a caller meets them: what does not depend on the method."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds

from immunelib import METHODS, Bits, Optimizer, Permutations, minimize
from immunelib.algorithms import method_class
from immunelib.algorithms.base import Method
from immunelib.problems.spaces import as_space

BOX = [(-3, 5), (-1, 1)]
SMALL = {"rng": 0, "max_generations": 5, "options": {"population_size": 6}}


def bowl(x):
    return np.abs(x - 0.3).sum(axis=-1)


def never(x):
    raise AssertionError("evaluated before the arguments were checked")


def run(fun=bowl, bounds=BOX, method="pso", **how):
    return minimize(fun, bounds, method, **(SMALL | how))


def assert_same_run(a, b):
    for name in ("x", "nfev", "history", "population"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"fun": 3.5}, "fun must be a function.* without calling it"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\] is reversed.* lower bound first"),
        ({"bounds": []}, "bounds are empty. Give one"),
        ({"bounds": (0, 1)}, r"bounds have shape \(2,\). Give one \(low, high\) pair"),
        ({"bounds": ([0, 0, 0], [1, 1, 1])}, r"bounds have shape \(2, 3\)"),
        ({"bounds": {"a": (0, 1)}}, "bounds are not pairs of numbers"),
        ({"bounds": [(0, np.inf)]}, "bounds must be finite"),
        ({"bounds": [(None, 1)]}, "bounds must be finite"),
        ({"bounds": [(0, 1e200)]}, "limits within"),
        ({"bounds": Bounds([0, 0])}, "bounds must be finite"),
        ({"bounds": Permutations(4)}, "does not work on permutations. Choose from: .*pies"),
        ({"bounds": Bits(4)}, "does not work on bit strings. Choose from: .*imbpso"),
        ({"method": "PSOO"}, "Unknown method 'PSOO'. Did you mean 'pso'"),
        ({"method": None}, "Unknown method None. Choose from"),
        ({"options": [("population_size", 9)]}, "options must be a dict"),
        ({"options": {"popsize": 9}}, "Unknown option 'popsize'"),
        ({"options": {"population_size": 9.5}}, "population_size must be a whole number"),
        ({"options": {"inertia_end": np.nan}}, "inertia_end must be a finite number"),
        ({"options": {"inertia_end": -1}}, "inertia_end must be between 0 and 2"),
        ({"options": {"boundary": "clips"}}, "Did you mean 'clip'"),
        ({"x0": [0]}, r"x0 has shape \(1,\). Give 2 numbers"),
        ({"x0": [0, 7]}, "x0 = .* lies outside"),
        ({"x0": [0, np.nan]}, "x0 = .* lies outside"),
        ({"x0": "middle"}, "x0 is not a list of numbers"),
        ({"x0": [0, 2], "bounds": Bits(2), "method": "bpso"}, "outside the bit strings"),
        ({"x0": [1, 1], "bounds": Permutations(2), "method": "pies"}, "outside the permutations"),
        ({"max_evals": 0}, "max_evals must be at least 1"),
        ({"max_evals": np.inf}, "max_evals must be a whole number"),
        ({"max_generations": -1}, "max_generations must be at least 0"),
        ({"target": np.nan}, "target must be a finite number"),
        ({"rng": -1}, "rng must be a whole number from 0, or a Generator"),
        ({"rng": 0.5}, "rng must be a whole number from 0, or a Generator"),
        ({"callback": "print"}, "callback must be a function"),
        ({"workers": 0}, r"workers \(or -1 for all cores\) must be at least 1"),
        *(({flag: "no"}, f"{flag} must be True or False") for flag in ("maximize", "vectorized")),
        ({"keep_populations": "no"}, "keep_populations must be True or False"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(how, message):
    with pytest.raises(ValueError, match=message):
        run(**{"fun": never} | how)


@pytest.mark.parametrize("space", [Bits, Permutations])
@pytest.mark.parametrize("size", [0, 2.5, "3"])
def test_a_space_needs_a_whole_size(space, size):
    with pytest.raises(ValueError, match="The number of .* must be"):
        space(size)


@pytest.mark.parametrize(
    ("fun", "vectorized", "message"),
    [
        (lambda x: None, False, "one real number per point, but gave .*None"),
        (lambda x: "1", False, "one real number per point"),
        (lambda x: 1j, False, "one real number per point"),
        (lambda x: x, False, r"shape \(2,\) for one point"),
        (lambda x: (1.0, x), False, r"shape \(2,\) for one point"),
        (lambda x: x.sum(), True, r"shape \(\) for 6 points"),
        (lambda x: x.sum(axis=0), True, r"shape \(2,\) for 6 points.* axis=1"),
    ],
)
def test_a_wrong_return_is_refused_at_the_first_call(fun, vectorized, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        run(lambda x: calls.append(x) or fun(x), vectorized=vectorized)
    assert len(calls) == 1


@pytest.mark.parametrize("dress", [Fraction, np.array, lambda value: [value], np.atleast_2d])
def test_any_kind_of_one_real_number_is_taken(dress):
    assert_same_run(run(lambda x: dress(bowl(x))), run())


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_values_never_win(vectorized):
    result = run(lambda x: 1 + np.ma.sqrt(x[..., 0]), vectorized=vectorized)
    assert result.fun == 1 + np.sqrt(result.x[0])


def test_other_forms_of_the_arguments_give_the_same_run():
    usual = run()
    for bounds in (Bounds([-3, -1], [5, 1]), np.array(BOX), zip([-3, -1], [5, 1])):
        assert_same_run(run(bounds=bounds), usual)
    assert_same_run(run(rng=np.random.default_rng(0)), usual)
    assert_same_run(run(max_generations=5.0, options={"population_size": np.int8(6)}), usual)
    assert_same_run(run(lambda x: bowl(x)[:, None], vectorized=True), usual)
    assert_same_run(pickle.loads(pickle.dumps(usual)), usual)


def test_a_generator_moves_on_between_runs():
    rng = np.random.default_rng(0)
    assert run(rng=rng).fun != run(rng=rng).fun


def test_the_first_budget_to_run_out_stops_the_run():
    by_evaluations, by_generations = run(max_evals=10), run(max_evals=1000)
    assert (by_evaluations.nfev, by_generations.nfev, by_generations.nit) == (10, 36, 5)
    assert "evaluations" in by_evaluations.message
    assert "generations" in by_generations.message


def test_a_missed_target_is_no_success():
    result = run(target=-1)
    assert not result.success
    assert "target was not reached" in result.message


def test_the_callback_sees_each_generation_as_it_was():
    seen = []
    result = run(callback=seen.append, keep_populations=True)
    assert [state.nit for state in seen] == [0, 1, 2, 3, 4, 5]
    assert [state.fun for state in seen] == result.history.tolist()
    assert [state.nfev for state in seen] == result.history_nfev.tolist()
    assert [len(state.populations) for state in seen] == [1, 2, 3, 4, 5, 6]
    np.testing.assert_array_equal([state.population for state in seen], result.populations)
    assert not np.array_equal(result.populations[0], result.populations[-1])
    assert run().populations is None


def test_a_callback_that_overwrites_its_state_does_no_harm():
    def vandal(state):
        state.x[:] = state.population[:] = np.nan

    assert_same_run(run(callback=vandal), run())


@pytest.mark.parametrize("stop", [lambda: True, lambda: np.True_, lambda: next(iter(()))])
def test_the_callback_can_stop_the_run(stop):
    result = run(callback=lambda state: state.nit == 2 and stop())
    assert (result.nit, result.success) == (2, False)
    assert result.message.startswith("Stopped by the callback. It r")


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_give_the_same_run(vectorized):
    usual = run()
    assert_same_run(run(lambda x: np.abs(x - 0.3).sum(axis=-1), workers=2, vectorized=vectorized), usual)
    with ThreadPoolExecutor(3) as pool:
        assert_same_run(run(workers=pool.map, vectorized=vectorized), usual)


def test_a_workers_exception_arrives_as_its_own_kind():
    with pytest.raises(KeyError, match="mine"):
        run(lambda x: {}["mine"], workers=2)


@pytest.mark.parametrize("workers", [1, lambda fun, points: map(fun, points)])
def test_an_objective_may_reuse_its_buffer(workers):
    buffer = np.empty(1)
    assert_same_run(run(lambda x: np.add(bowl(x), 0, out=buffer), workers=workers), run())


@pytest.mark.parametrize(
    ("how", "nfev"),
    [({"vectorized": True}, 18), ({"workers": lambda fun, points: map(fun, points)}, 3)],
)
def test_ctrl_c_keeps_the_best_so_far(how, nfev):
    seen = []

    def fun(x):
        if len(seen) == 3:
            raise KeyboardInterrupt
        seen.append(bowl(x))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        run(fun, **how)
    result = caught.value.result
    assert (result.nfev, result.success, result.message) == (nfev, False, "Interrupted.")
    assert result.fun == np.min(seen) == bowl(result.x)
    assert "`result` attribute" in caught.value.__notes__[0]


def test_mistakes_in_ask_and_tell_are_named_and_change_nothing():
    optimizer = Optimizer(BOX, "pso", **SMALL)
    while not optimizer.done:
        with pytest.raises(ValueError, match=r"Call ask\(\) before each tell\(\)"):
            optimizer.tell([1.0] * 6)
        optimizer.ask()[:] = np.nan
        points = optimizer.ask()
        with pytest.raises(ValueError, match=r"shape \(5,\) for 6 points"):
            optimizer.tell(bowl(points)[1:])
        with pytest.raises(ValueError, match="or NaN where it has no value"):
            optimizer.tell([None] * 6)
        optimizer.tell(bowl(points))
    with pytest.raises(ValueError, match="The run has ended"):
        optimizer.ask()
    optimizer.result.history[:] = 0
    assert_same_run(optimizer.result, run())


def test_stopping_takes_the_values_known_so_far():
    optimizer = Optimizer(BOX, "pso", **SMALL)
    points = optimizer.ask()
    assert (optimizer.result.nfev, optimizer.result.success) == (0, False)
    with pytest.raises(ValueError, match="7 values, but only 6 points"):
        optimizer.stop(values=[1.0] * 7)
    optimizer.stop("Out of reagent.", [5.0, 2.0])
    result = optimizer.result
    assert optimizer.done
    assert (result.fun, result.nfev, result.success, result.message) == (2, 2, False, "Out of reagent.")
    np.testing.assert_array_equal(result.x, points[1])


def test_a_run_is_resumed_by_telling_its_values_again():
    first, told = Optimizer(BOX, "pies", **SMALL), []
    for _ in range(4):
        told.append(bowl(first.ask()))
        first.tell(told[-1])
    second = Optimizer(BOX, "pies", **SMALL)
    for values in told:
        second.ask()
        second.tell(values)
    np.testing.assert_array_equal(second.ask(), first.ask())


def test_solving_and_reading_load_no_heavy_package():
    code = (
        "import sys, immunelib, immunelib.commands.tsp; immunelib.minimize(sum, [(0, 1)], max_evals=9);"
        "print(*{'pandas', 'matplotlib', 'scipy', 'IPython', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []


@pytest.mark.parametrize("tour", [[0, 0, 0, 0], [0, 1, 2], [1, 2, 3, 4]])
def test_an_invalid_tour_is_never_evaluated(tour):
    class Shortcut(Method):
        spaces = (Permutations,)

        def step(self, progress):
            yield np.array([[3, 2, 1, 0][: len(tour)], tour])

    seen = []
    with pytest.raises(ValueError, match="Shortcut proposed an invalid tour") as caught:
        minimize(lambda x: seen.append(x) or 1.0, Permutations(4), Shortcut, rng=0)
    assert len(seen) == caught.value.result.nfev == 40 and not caught.value.result.success


def test_a_point_outside_the_bounds_gets_one_warning_and_the_run_goes_on():
    class Stray(Method):
        def step(self, progress):
            yield self.population - 5

    with pytest.warns(UserWarning, match="Stray proposed a point outside the real bounds") as caught:
        result = minimize(np.sum, [(0, 1)] * 3, Stray, max_generations=3, rng=0)
    assert len(caught) == 1 and result.nit == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", METHODS)
def test_a_subclass_of_one_of_ours_passes_the_check_of_its_points(name):
    kind = type("Mine", (method_class(name),), {"__module__": "mine"})
    for space in ([(-0.3, 0.1), (1, 7.7), (2, 2)], Bits(5), Permutations(5)):
        if isinstance(as_space(space), kind.spaces):
            mine, ours = (
                minimize(lambda x: x[0] - 2.0 * x[1], space, m, max_generations=20, rng=0)
                for m in (kind, name)
            )
            assert np.array_equal(mine.history, ours.history)
