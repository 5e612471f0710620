"""`Comparison`: the runs of `compare` as tables, tests, a figure and files."""

import base64
import html
import json
import os
from collections.abc import Iterable, Mapping
from itertools import combinations, product
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.algorithms import METHODS, method_class
from immunelib.bias.faults import COPIES, are_copies, breakages, incidents
from immunelib.bias.solvers import SolverRun
from immunelib.engine.ask_tell import Result
from immunelib.locations import BUNDLE, results_folder
from immunelib.own.comparison_figure import DIGITS, distance_figure
from immunelib.papers import PAPERS, protocol_of
from immunelib.problems.spaces import Array
from immunelib.report import tables
from immunelib.report.style import encode, save_with_figure
from immunelib.study.protocol import READING_NAMES
from immunelib.study.statistics import are_too_few, bootstrap, duels


def _median(values: Array, axis: int) -> Array:
    return 2 * np.median(values / 2, axis=axis)  # halved, so that huge values cannot overflow


def _rounded(values: Iterable[float], digits: int = DIGITS) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _notes(name: str, runs: list[SolverRun], max_evals: int) -> list[str]:
    faults = list(breakages(runs))
    if are_copies(runs):
        faults.append(COPIES)
    return [fault.note(name) for fault in faults] + incidents(name, runs, max_evals)


def _origin(name: str, method: str | None, options: dict[str, Any] | None) -> str:
    """If these are options that `paper_options` gives: whose they are, and how near they came."""
    for paper, (reading, shown) in product((protocol_of(key)() for key in PAPERS), READING_NAMES.items()):
        for (label, _), cell in paper.cells(reading).items():
            kind = method_class(cell.method).options_class
            if cell.method == method and vars(kind.read(cell.options)) == options:
                rows = pd.read_csv(results_folder(BUNDLE, paper.key) / "tidy" / "verdicts.csv")
                found = rows.verdict[rows.counted & (rows.method == label) & (rows.reading == reading)]
                origin = f" {name} is our reading of {label} in the {paper.champion} paper ({shown})."
                record = f" It matched {sum(found == 'matches')} of the {len(found)} main figures there."
                return origin + record if len(found) else origin
    return ""


class Comparison:
    """What `compare` found. Print it, or end a notebook cell with it.

    results: each method's list of `Result`, one per run.
    best: the name of the method that made the best run of all, and that run.
    table: per method, the best, median and worst run, and the median's 99 % bootstrap interval.
    tests: per pair, the better method by Mann-Whitney at 1 % after Holm's correction, and the chance
        `A` that a run of the first beats a run of the second, with its 99 % interval.
    notes: a sentence for each fault of a solver, such as runs that raised, stopped early or were copies.
    options: every option of each method, as it was run.
    """

    def __init__(
        self,
        results: Mapping[str, Iterable[Result]],
        maximize: bool,
        methods: Mapping[str, str | None] | None = None,
        max_evals: int = 0,
        options: dict[str, dict[str, Any]] | None = None,
    ) -> None:
        """`methods` gives each name's entry of METHODS, or None for a user's own solver."""
        self._methods = methods or {name: name if name in METHODS else None for name in results}
        self.results = {name: [SolverRun(**vars(run)) for run in runs] for name, runs in results.items()}
        self.options, self._sign = options or {}, -1 if maximize else 1
        self._costs = {name: self._sign * np.array([r.fun for r in runs]) for name, runs in results.items()}
        winner = min(self._costs, key=lambda name: self._costs[name].min())
        self.best = winner, self.results[winner][self._costs[winner].argmin()]
        self.table, self.tests = self._summarise(), self._test()
        self.notes = [note for named in self.results.items() for note in _notes(*named, max_evals)]

    def _summarise(self) -> pd.DataFrame:
        rows = {}
        for name, costs in self._costs.items():
            median, low, high = bootstrap(self._sign * costs, _median, len(costs))
            best, worst = self._sign * costs.min(), self._sign * costs.max()
            rows[name] = (best, median, low, high, worst, int(np.isinf(costs).sum()))
        columns = ["best", "median", "low", "high", "worst", "failed"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("method")

    def _test(self) -> pd.DataFrame:
        pairs = list(combinations(self._costs, 2))
        outcomes = duels([(_rounded(self._costs[a]), _rounded(self._costs[b])) for a, b in pairs])
        rows = [
            (a, b, {"holds": a, "reversed": b}.get(duel.verdict, duel.verdict), *duel.effect, duel.p)
            for (a, b), duel in zip(pairs, outcomes)
        ]
        return pd.DataFrame(rows, columns=["first", "second", "better", "A", "low", "high", "p"])

    def _curves(self) -> tuple[Array, dict[str, Array]]:
        """Counts of evaluations, and each name's (runs, counts) of the least cost on record by then."""
        budget = max(1, *(run.nfev for runs in self.results.values() for run in runs))
        counts = np.unique(np.linspace(1, budget, 200).round().astype(int))

        def curve(run: Result) -> Array:
            return np.append(np.inf, self._sign * run.history)[run.history_nfev.searchsorted(counts, "right")]

        return counts, {name: np.array([*map(curve, runs)]) for name, runs in self.results.items()}

    def figure(self) -> Figure:
        """The distance from the best value that any run found: over the budget, and each run's at its end."""
        return distance_figure(*self._curves(), self._methods, self._sign)

    def _parts(self) -> list[tuple[str, str, pd.DataFrame]]:
        """A file name, a caption and the table as text, with digits enough to tell its numbers apart."""
        cells, runs = self.table.drop(columns="failed").to_numpy().ravel(), next(iter(self.results.values()))
        distinct = len({*_rounded(cells)})
        digits = next(d for d in range(4, DIGITS + 1) if len({*_rounded(cells, d)}) >= distinct)
        summary = self.table if self.table["failed"].any() else self.table.drop(columns="failed")
        better = "higher" if self._sign < 0 else "lower"
        spent = {run.nfev for each in self.results.values() for run in each}
        of_runs = (
            f"{len(runs)} runs of {'up to ' if len(spent) > 1 else ''}{max(spent):,} evaluations each; "
            f"{better} is better. Low to high is the median's 99 % interval."
        )
        origins = {name: _origin(name, key, self.options.get(name)) for name, key in self._methods.items()}
        of_runs += "".join(origins.values())
        if unlike := [name for name, key in self._methods.items() if key in PAPERS and not origins[name]]:
            of_runs += f" The options of {', '.join(unlike)} are ours, not as published: see paper_options."
        of_tests = (
            "Mann-Whitney tests at 1 %, Holm-corrected. A is the chance that a run of the first beats a run "
            "of the second; low to high is its 99 % interval."
        )
        samples = map(_rounded, self._costs.values())
        if any(are_too_few(a, b, len(self.tests)) for a, b in combinations(samples, 2)):
            of_tests += " These runs are too few to be sure of showing even the clearest difference."
        text = summary.map(lambda value: tables.number(value, digits=digits).replace("∞", "inf"))
        parts = [("table", of_runs, text.reset_index())]
        if len(self.tests):
            parts.append(("tests", of_tests, self.tests.map(tables.number)))
        return parts

    def __repr__(self) -> str:
        parts = [f"{fill(caption, 90)}\n{t.to_string(index=False)}" for _, caption, t in self._parts()]
        return "\n\n".join([*parts, *self.notes])

    def _repr_html_(self) -> str:
        alt = "Each method's distance from the best value found, over the budget and at each run's end."
        png = base64.b64encode(encode(self.figure())).decode()
        shown = "".join(tables.to_html(table, caption) for _, caption, table in self._parts())
        notes = "".join(f"<p>{html.escape(note).replace('$', '<span>$</span>')}</p>" for note in self.notes)
        return f'{shown}{notes}<img alt="{alt}" src="data:image/png;base64,{png}">'

    def _tidy(self) -> dict[str, pd.DataFrame]:
        """The tables for programs, with a row per observation."""
        runs = [
            (name, i, run.fun, run.nfev, run.outside, run.message)
            for name, each in self.results.items()
            for i, run in enumerate(each)
        ]
        counts, curves = self._curves()
        steps = [
            (name, i, count, self._sign * cost)
            for name, rows in curves.items()
            for i, row in enumerate(rows)
            for count, cost in zip(counts, row)
            if cost < np.inf
        ]
        return {
            "table": self.table.reset_index(),
            **({"tests": self.tests} if len(self.tests) else {}),
            "runs": pd.DataFrame(runs, columns=["method", "run", "fun", "nfev", "outside", "message"]),
            "figure": pd.DataFrame(steps, columns=["method", "run", "evaluations", "best"]),
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write table and tests (.csv, .tex), figure (.png, .pdf), runs.csv, options.json and tidy/."""
        runs = [(name, i, run.fun, *run.x) for name, rs in self.results.items() for i, run in enumerate(rs)]
        columns = ["method", "run", "fun", *(f"x{i}" for i in range(len(runs[0]) - 3))]
        exact = {f"tidy/{name}": table.reset_index(drop=True) for name, table in self._tidy().items()}
        exact["runs"] = pd.DataFrame(runs, columns=columns)
        files = {f"{name}.csv": tables.to_csv(table, digits=None) for name, table in exact.items()}
        files["options.json"] = json.dumps(self.options, indent=2, default=repr) + "\n"
        for name, caption, table in self._parts():
            files[f"{name}.csv"] = tables.to_csv(table)
            files[f"{name}.tex"] = tables.to_latex(table, caption=caption, with_key=False)
        save_with_figure(folder, files, self.figure())
