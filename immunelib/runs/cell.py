"""A cell is one method on one problem under one protocol. This file makes a numbered run of it."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from immunelib.algorithms.base import Method
from immunelib.engine.ask_tell import Result
from immunelib.engine.minimize import minimize
from immunelib.problems.benchmark import Objective, Problem
from immunelib.problems.spaces import Array

CHECKPOINTS = 50
OPENING_GENERATIONS = 5
# No seed of one stream gives the runs of another.
STREAMS = ("verdicts", "calibration", "audit", "survey", "confirmation")


@dataclass(frozen=True)
class Cell:
    """`method` is a name in METHODS, or "module:function" for an outside solver (see `_solve`)."""

    method: str
    problem: Problem
    options: Mapping[str, Any] = field(default_factory=dict)
    generations: int | None = None
    max_evals: int | None = None
    precision: float | None = None  # an error this small is a success
    stop: bool = False  # end a run at its first success
    trace: bool = False  # keep the error at `checkpoints`
    diversity: bool = False  # keep the population's spread there too

    def checkpoints(self) -> Array:
        """Where traces are kept: generations, or evaluations if only `max_evals` is set."""
        if self.generations is None:
            return np.unique(np.geomspace(10, self.max_evals or 10, CHECKPOINTS // 2).round().astype(int))
        # Denser at the start, where most runs change fastest.
        return np.unique((self.generations * np.linspace(0, 1, CHECKPOINTS + 1) ** 1.5).round().astype(int))


class Run(NamedTuple):
    value: float
    error: float
    nfev: int
    nit: int
    hit: int | None  # the first generation within `precision`
    opening: float  # the best after OPENING_GENERATIONS, by which stored runs are spot-checked
    trace: list[float]  # repeats of the last entry are left off
    diversity: list[float]


def swarm_diversity(population: Array, diagonal: float) -> float:
    """Eq. 9 of the IS-PSO paper: mean distance to the population's centre, over the box's diagonal."""
    return float(np.linalg.norm(population - population.mean(axis=0), axis=1).mean() / diagonal)


def _solve(
    cell: Cell, objective: Objective, seed: int, stream: str, run: int, callback: Any, solver: Any = None
) -> Result:
    """An outside solver is called as `solver(objective, max_evals, rng)`, and returns a Result."""
    seeded_as = cell.method.replace("immunelib.bias.", "immunelib.study.")  # the name that released runs used
    key = (STREAMS.index(stream), zlib.crc32(seeded_as.encode()), run)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    if ":" in cell.method:
        module, name = cell.method.split(":")
        return getattr(import_module(module), name)(objective, cell.max_evals, rng)
    margin = (cell.precision or 0) * (-1 if objective.maximize else 1)
    return minimize(
        objective.fun, objective.bounds, solver or cell.method, vectorized=True, maximize=objective.maximize,
        max_evals=cell.max_evals, max_generations=cell.generations, rng=rng, options=cell.options,
        target=objective.optimum + margin if cell.stop else None, callback=callback,
    )  # fmt: skip


def _rounded(values: Any) -> list[float]:
    kept = [float(f"{value:.3g}") for value in values]
    while len(kept) > 1 and kept[-1] == kept[-2]:
        kept.pop()
    return kept


def make_run(cell: Cell, seed: int, stream: str, run: int, solver: type[Method] | None = None) -> Run:
    """A `solver` takes the place of the cell's method, whose name still gives the seeds."""
    objective, checkpoints = cell.problem.objective(run), cell.checkpoints()
    spreads: list[float] = []
    watch: Callable[[Result], None] | None = None
    if cell.diversity:
        diagonal, due = float(np.linalg.norm(np.diff(objective.bounds))), set(checkpoints.tolist())

        def watch(state: Result) -> None:
            if state.nit in due:
                spreads.append(swarm_diversity(state.population, diagonal))

    result = _solve(cell, objective, seed, stream, run, watch, solver)
    sign = -1 if objective.maximize else 1
    errors = np.maximum(sign * (result.history - objective.optimum), 0)
    threshold = sign * (objective.optimum + sign * (cell.precision or 0))  # rounded as the target is
    hits = np.flatnonzero((sign * result.history <= threshold) & (cell.precision is not None))
    if cell.generations is None:  # the first generation stands for the evaluations before its end
        checkpoints = np.maximum(result.history_nfev.searchsorted(checkpoints, side="right") - 1, 0)
    return Run(
        value=float(result.fun),
        error=float(f"{errors[-1]:.6g}"),
        nfev=result.nfev,
        nit=result.nit,
        hit=int(hits[0]) if len(hits) else None,
        opening=float(f"{result.history[: OPENING_GENERATIONS + 1][-1]:.8g}"),
        trace=_rounded(errors[np.minimum(checkpoints, len(errors) - 1)]) if cell.trace else [],
        diversity=_rounded(spreads),
    )
