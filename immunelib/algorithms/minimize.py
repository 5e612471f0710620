"""`minimize`: the driver's ask and tell, looped over a Python objective."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from immunelib.algorithms.base import Method
from immunelib.algorithms.driver import Optimizer, Result, as_values
from immunelib.checks import count, typed
from immunelib.problems.spaces import Array


def minimize(
    fun: Callable[[Array], Any],
    bounds: Any,
    method: str | type[Method] = "pies",
    *,
    vectorized: bool = False,
    maximize: bool = False,
    x0: Any = None,
    max_evals: int | None = None,
    max_generations: int | None = None,
    target: float | None = None,
    rng: Any = None,
    callback: Callable[[Result], Any] | None = None,
    options: Any = None,
    workers: int | Callable[..., Any] = 1,
    keep_populations: bool = False,
) -> Result:
    """Search `bounds` for the point where `fun` is least.

    fun: takes one point and returns a number; if `vectorized`, takes (points, dimensions) and
        returns one number per row. NaN and infinities count as the worst possible value.
    bounds: (low, high) pairs, a `scipy.optimize.Bounds`, `Bits(n)` or `Permutations(n)`.
    method: one of `METHODS`; `options` is a dict of its settings.
    x0: a point to evaluate first and place in the population.
    max_evals, max_generations: the budget, which schedules such as inertia span. With neither,
        the method sets a number of generations (1,000 for real bounds).
    target: stop once a value this good is seen.
    rng: a seed or `numpy.random.Generator`.
    callback: gets the `Result` so far after each generation, the first being 0. It stops the run
        by returning True or raising StopIteration.
    workers: processes that evaluate `fun` (-1 for all cores), or a callable like `map`.
    keep_populations: also return every generation's population.

    On Ctrl-C, the KeyboardInterrupt carries the best so far as its `result` attribute.
    """
    for name, given in (("fun", fun), ("callback", print if callback is None else callback)):
        if not callable(given):
            raise ValueError(f"{name} must be a function, not {given!r:.80}. Pass it without calling it.")
    typed("vectorized", vectorized, bool)
    optimizer = Optimizer(
        bounds, method, maximize=maximize, x0=x0, max_evals=max_evals, max_generations=max_generations,
        target=target, rng=rng, options=options, keep_populations=keep_populations,
    )  # fmt: skip
    known: list[float] = []  # the values so far of a batch that is evaluated point by point
    try:
        with _mapper(workers) as (apply, pieces):
            while not optimizer.done:
                generations, points = optimizer.generations, optimizer.ask()
                if not vectorized:
                    # Not map, which would swallow a StopIteration from `fun`.
                    for item in points if apply is map else apply(fun, points):
                        known.append(_one_value(fun(item) if apply is map else item))
                    values: Any = known
                elif pieces == 1:
                    values = fun(points)
                else:
                    parts = np.array_split(points, min(pieces, len(points)))
                    values = np.concatenate(list(map(as_values, apply(fun, parts), map(len, parts))))
                known = []
                optimizer.tell(values)
                if callback is not None and optimizer.generations > generations:
                    _report(optimizer, callback)
    except KeyboardInterrupt as interrupt:
        optimizer.stop("Interrupted.", known)
        interrupt.result = result = optimizer.result  # type: ignore[attr-defined]
        interrupt.add_note(f"Best so far: {result.fun}. The run is in this exception's `result` attribute.")
        raise
    return optimizer.result


def _one_value(value: Any) -> float:
    """What the objective returned for one point, checked at once and copied out of any buffer."""
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        return as_values(value.reshape(1), 1).item()
    if isinstance(value, np.ndarray) or (isinstance(value, list | tuple) and len(value) != 1):
        raise ValueError(
            f"The objective gave shape {getattr(value, 'shape', None) or (len(value),)} for one point. "
            "Return one number per point, such as a sum of squares."
        )
    return as_values([value], 1).item()


def _report(optimizer: Optimizer, callback: Callable[[Result], Any]) -> None:
    try:
        answer = callback(optimizer.result)
    except StopIteration:
        answer = True
    if answer is True or answer is np.True_:
        optimizer.stop("Stopped by the callback.")


@contextmanager
def _mapper(workers: Any) -> Iterator[tuple[Callable[..., Any], int]]:
    """A function like `map`, and the number of pieces into which to cut a vectorised batch."""
    if callable(workers):
        yield workers, 2**31
    elif workers != -1 and count("workers (or -1 for all cores)", workers, 1) == 1:
        yield map, 1
    else:
        import joblib

        with joblib.Parallel(int(workers), max_nbytes=None) as parallel:
            yield partial(_parallel_map, parallel), joblib.effective_n_jobs(int(workers))


def _parallel_map(parallel: Any, fun: Callable[[Array], Any], items: Any) -> Any:
    return parallel((fun, (item,), {}) for item in items)
