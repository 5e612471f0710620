"""Interleaved CPU timing, and a run's floor: its objective and its random draws alone."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import immunelib
from immunelib.algorithms import driver

Workload = Callable[[int], float]  # seed: the value reached


def interleaved(workloads: Mapping[str, Workload], rounds: int) -> dict[str, tuple[float, float]]:
    """Median CPU milliseconds and median value of each workload, taken in turn after one warm-up."""
    measured: dict[str, list[tuple[float, float]]] = {name: [] for name in workloads}
    for seed in range(rounds + 1):
        for name, workload in workloads.items():
            began = time.process_time()
            value = workload(seed)
            measured[name].append((1000 * (time.process_time() - began), value))
    return {name: tuple(np.median(rows[1:], axis=0)) for name, rows in measured.items()}


class Recorder:
    """Stands in for a generator and notes every draw, so that it can be repeated without the method."""

    def __init__(self, source: Any, calls: list[Callable[[], Any]]) -> None:
        self._source, self._calls = source, calls

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self._source, name)
        if not callable(attribute):
            return Recorder(attribute, self._calls)

        def draw(*args: Any, **kwargs: Any) -> Any:
            self._calls.append(partial(attribute, *args, **kwargs))
            return self._calls[-1]()

        return draw


def with_floor(fun: Any, bounds: Any, method: str, **arguments: Any) -> dict[str, Workload]:
    """A run through the public `minimize`, and the same objective calls and draws with nothing else."""
    calls: list[Callable[[], Any]] = []

    def ours(seed: int, objective: Any = fun) -> float:
        return immunelib.minimize(objective, bounds, method, vectorized=True, rng=seed, **arguments).fun

    def recording(points: Any) -> Any:
        calls.append(partial(fun, points))
        return fun(points)

    with patch.object(driver, "own_generator", return_value=Recorder(driver.own_generator(0), calls)):
        ours(0, recording)

    def floor(seed: int) -> float:
        for call in calls:
            call()
        return np.nan

    return {"ours": ours, "floor": floor}
