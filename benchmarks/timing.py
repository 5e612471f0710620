"""CPU timing of several workloads, taken in turn so that a drift in speed meets them all alike."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import immunelib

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


def ours(fun: Any, bounds: Any, method: str, **arguments: Any) -> Workload:
    """A run through the public `minimize`, with all its checks."""
    return lambda seed: immunelib.minimize(fun, bounds, method, vectorized=True, rng=seed, **arguments).fun
