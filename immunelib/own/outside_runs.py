"""The runs of a user's own program, for `judge`: made with their class, or read from their table."""

import warnings
from collections.abc import Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd

from immunelib.algorithms.base import Method
from immunelib.checks import count, known, typed, warn
from immunelib.engine import processes
from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell, Run, make_run
from immunelib.runs.progress import tracked
from immunelib.study.protocol import Beats, Paper, Results

ROUNDING = 1e-8  # how far beyond the optimum another program's arithmetic may take a value


def _run_with(solver: type[Method], cell: Cell, seed: int, number: int) -> tuple[Run, list[str]]:
    """A worker's warnings would not reach the user, so they come back with the run."""
    with warnings.catch_warnings(record=True) as caught:
        return make_run(cell, seed, "verdicts", number, solver), [str(each.message) for each in caught]


def repeat_with(solver: type[Method], seed: int, jobs: int, cells: Mapping[Any, Cell], runs: int) -> Results:
    work = (joblib.delayed(_run_with)(solver, cell, seed, n) for cell in cells.values() for n in range(runs))
    made, warned = zip(*tracked(processes.parallel(jobs, "generator")(work), len(cells) * runs))
    for message in dict.fromkeys(message for messages in warned for message in messages):
        warn(message)
    return {label: Runs(cells[label], made[i * runs : (i + 1) * runs]) for i, label in enumerate(cells)}


class Outcomes(Runs):
    """Runs of which only the ends are known. Their costs and curves raise an AttributeError."""

    def __init__(self, cell: Cell, runs: list[Run]) -> None:
        super().__init__(cell, runs)
        del self.nfev, self.nit

    def _padded(self, rows: list[list[float]]) -> Array:
        raise AttributeError("A table of results has no curves.")


def read_results(table: Any, paper: Paper, cells: Mapping[tuple[str, str], Cell]) -> Results:
    """The rows of `table` as runs of those `cells`, all of one method, that it has rows for."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise ValueError(f"results must be a data frame with a row for each run, not {table!r:.80}.")
    needs_hit = any(isinstance(claim, Beats) and claim.measure == "generations" for claim in paper.claims)
    for column in ("problem", "value", "hit") if needs_hit else ("problem", "value"):
        if column not in table:
            raise ValueError(f"results lacks the column {column!r}. It has {list(table)}.")
    for column in ("method", "reading"):
        if column in table and table[column].nunique() > 1:
            raise ValueError(f"results has the runs of more than one {column}. Keep the rows of one.")
    pairs, made = {pair[1]: pair for pair in cells}, dict[tuple[str, str], list[Run]]()
    for index, row in zip(table.index, table.to_dict("records")):
        try:
            pair = pairs[known("problem", row["problem"], pairs)]
            made.setdefault(pair, []).append(_run_of(row, cells[pair], len(made[pair])))
        except (TypeError, ValueError) as error:
            raise ValueError(f"Row {index!r} of results: {error}") from None
    most = max(map(len, made.values()))
    for pair, runs in made.items():
        if len(runs) < paper.run_count(*pair, most):
            raise ValueError(f"results has {len(runs)} rows for {pair[1]}, but {most} for another problem.")
    return {pair: Outcomes(cells[pair], runs) for pair, runs in made.items()}


def _run_of(row: Mapping[str, Any], cell: Cell, number: int) -> Run:
    value, objective = typed("value", float(row["value"]), float), cell.problem.objective(number)
    error = (value - objective.optimum) * (-1 if objective.maximize else 1)
    if error < -max(cell.precision or 0, ROUNDING):
        raise ValueError(f"value {value!r} is beyond the optimum, which is {objective.optimum!r}.")
    hit = 0 if cell.precision and error <= cell.precision else None
    if cell.precision and "hit" in row:
        if pd.isna(row["hit"]) != (hit is None):
            rule = f"given if value is within {cell.precision:g} of {objective.optimum:.12g}, and else empty"
            raise ValueError(f"value is {value!r} and hit is {row['hit']!r}. hit must be {rule}.")
        hit = None if hit is None else count("hit", float(row["hit"]), 0, cell.generations or np.inf)
    return Run(value, max(error, 0.0), 0, 0, hit, np.nan, [], [])
