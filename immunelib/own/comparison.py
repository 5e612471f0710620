"""`compare`: several methods on a user's function, at the same number of evaluations."""

import base64
import os
import zlib
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from immunelib.algorithms import METHODS
from immunelib.algorithms.driver import Optimizer, Result, own_generator
from immunelib.algorithms.minimize import minimize
from immunelib.checks import count, known, typed
from immunelib.locations import write_whole
from immunelib.problems.spaces import Array, as_space
from immunelib.report import tables
from immunelib.report.plots import band, shared_legend
from immunelib.report.style import colour, encode, line, panels, styled
from immunelib.study.progress import tracked
from immunelib.study.statistics import LEVEL, bootstrap, duels, holm, mann_whitney

DIGITS = 12  # values that agree to this many digits are tied: the rest is rounding


def _median(values: Array, axis: int) -> Array:
    return 2 * np.median(values / 2, axis=axis)  # halved, so that huge values cannot overflow


def _rounded(values: Iterable[float], digits: int = DIGITS) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


class Comparison:
    """What `compare` found. Print it, or end a notebook cell with it.

    results: each method's list of `Result`, one per run.
    table: per method, the best, median and worst run, and the median's 99 % bootstrap interval.
    tests: per pair, the better method by Mann-Whitney at 1 % after Holm's correction, and the chance
        `A` that a run of the first beats a run of the second, with its 99 % interval.
    """

    def __init__(self, results: dict[str, list[Result]], maximize: bool) -> None:
        self.results, self._sign = results, -1 if maximize else 1
        self._costs = {name: self._sign * np.array([r.fun for r in runs]) for name, runs in results.items()}
        self.table, self.tests = self._summarise(), self._test()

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

    def _curves(self, name: str, evaluations: Array) -> Array:
        """(runs, evaluations) of the least cost so far; infinite until generation 0 has ended."""
        return np.array([
            np.append(np.inf, self._sign * run.history)[run.history_nfev.searchsorted(evaluations, "right")]
            for run in self.results[name]
        ])  # fmt: skip

    @styled
    def figure(self) -> Figure:
        """The distance from the best value that any run found: over the budget, and each run's at its end."""
        budget = max(run.nfev for runs in self.results.values() for run in runs)
        evaluations = np.unique(np.linspace(1, budget, 200).round())
        best = min(costs.min() for costs in self._costs.values())
        with np.errstate(all="ignore"):  # decades, taken by hand: Matplotlib's log axis overflows
            halves = {name: self._curves(name, evaluations) / 2 - best / 2 for name in self.results}
            tie = abs(best) * 10.0**-DIGITS
            decades = {name: np.log10(h * (h > tie)) + np.log10(2) for name, h in halves.items()}
        finite = np.concatenate([d[np.isfinite(d)] for d in decades.values()])
        low, high = (np.floor(finite.min()), np.ceil(finite.max())) if len(finite) else (1, 0)
        zero = low - max(1, (high - low) // 10)  # where a distance of 0 is drawn

        figure, grid = panels(1, 2, size=(4.5, 3.8), sharey=True, width_ratios=(5, 1 + len(decades) / 2))
        left, right = grid[0]
        for place, (name, curves) in enumerate(decades.items()):
            curves = np.maximum(curves, zero)
            band(left, evaluations, curves, label=name, **line(name))
            right.plot(place + np.linspace(-0.25, 0.25, len(curves)), curves[:, -1], ".", color=colour(name))
        ticks = np.unique(np.round(MaxNLocator(6, integer=True).tick_values(low, high)))
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        left.set_yticks([zero, *ticks], ["0", *(f"$10^{{{tick:.0f}}}$" for tick in ticks + 0)])
        found = tables.number(float(self._sign * best), digits=6)
        label = (
            f"distance from the best value found\n({found})" if best < np.inf else "no finite value was seen"
        )
        left.set(
            xlabel="evaluations", ylabel=label, title="median and middle half of the runs", xlim=(0, budget)
        )
        right.set(title="each run at its end", xlim=(-0.6, len(decades) - 0.4))
        right.set_xticks(range(len(decades)), decades, rotation=45, ha="right", rotation_mode="anchor")
        left.grid(True)
        right.grid(True, axis="y")
        shared_legend(figure, 7)
        return figure

    def _parts(self) -> list[tuple[str, str, pd.DataFrame]]:
        """A file name, a caption and the table as text, with digits enough to tell the medians apart."""
        medians, runs = self.table["median"], next(iter(self.results.values()))
        digits = next(
            d for d in range(4, DIGITS + 1) if len({*_rounded(medians, d)}) >= len({*_rounded(medians)})
        )
        summary = self.table if self.table["failed"].any() else self.table.drop(columns="failed")
        better = "higher" if self._sign < 0 else "lower"
        of_runs = (
            f"{len(runs)} runs of {runs[0].nfev:,} evaluations each; {better} is better. "
            "Low to high is the median's 99 % interval."
        )
        of_tests = (
            "Mann-Whitney tests at 1 %, Holm-corrected. A is the chance that a run of the first beats a run "
            "of the second; low to high is its 99 % interval."
        )
        clearest = mann_whitney(np.arange(len(runs)), len(runs) + np.arange(len(runs)))
        if (holm([clearest] * len(self.tests)) >= LEVEL).any():
            of_tests += " These runs are too few to be sure of showing even the clearest difference."
        text = summary.map(lambda value: tables.number(value, digits=digits).replace("∞", "inf"))
        parts = [("table", of_runs, text.reset_index())]
        return parts + [("tests", of_tests, self.tests.map(tables.number))] * (len(self.tests) > 0)

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{caption}\n{table.to_string(index=False)}" for _, caption, table in self._parts()
        )

    def _repr_html_(self) -> str:
        alt = "Each method's distance from the best value found, over the budget and at each run's end."
        png = base64.b64encode(encode(self.figure())).decode()
        shown = "".join(f"<p>{caption}</p>{tables.to_html(table)}" for _, caption, table in self._parts())
        return f'{shown}<img alt="{alt}" src="data:image/png;base64,{png}">'

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write table and tests (.csv, .tex), figure (.png, .pdf) and runs.csv, replacing earlier ones."""
        root, figure = Path(folder).expanduser(), self.figure()
        runs = [(name, i, run.fun, *run.x) for name, rs in self.results.items() for i, run in enumerate(rs)]
        columns = ["method", "run", "fun", *(f"x{i}" for i in range(len(runs[0]) - 3))]
        write_whole(
            root / "runs.csv", pd.DataFrame(runs, columns=columns).to_csv(index=False, lineterminator="\n")
        )
        for name, _, table in self._parts():
            write_whole(root / f"{name}.csv", tables.to_csv(table))
            write_whole(root / f"{name}.tex", tables.to_latex(table))
        for kind in ("png", "pdf"):
            write_whole(root / f"figure.{kind}", encode(figure, kind))


def _checked_methods(methods: Any, options: Any) -> dict[str, Any]:
    """Each method's name, with its options."""
    listed = [methods] if isinstance(methods, str) else methods
    if isinstance(listed, Mapping) or not isinstance(listed, Iterable):
        raise ValueError(f"methods must be a list of names, such as ['pies', 'pso'], not {methods!r:.60}.")
    names = [known("method", name, METHODS) for name in listed]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"methods must name at least one method, and each only once, not {names}.")
    options = {} if options is None else options
    if not isinstance(options, Mapping) or not set(options) <= set(names):
        raise ValueError(
            f"options must be keyed by the methods compared, as in "
            f"{{'{names[0]}': {{'population_size': 30}}}}, not {options!r:.80}."
        )
    return {name: options.get(name) for name in names}


def compare(
    fun: Callable[[Array], Any],
    bounds: Any,
    methods: Iterable[str],
    *,
    max_evals: int = 10_000,
    runs: int = 20,
    vectorized: bool = False,
    maximize: bool = False,
    options: Mapping[str, Any] | None = None,
    rng: Any = None,
    jobs: int = 1,
) -> Comparison:
    """Run each of `methods` `runs` times, with `max_evals` evaluations a run.

    fun, bounds, vectorized, maximize: as for `minimize`.
    options: each method's options under its name, as in {"pso": {"population_size": 30}}.
    rng: a seed or Generator. Run i of a method does not depend on the other methods, `runs` or `jobs`.
    jobs: processes that share the runs (-1 for all cores).
    """
    if not callable(fun):
        raise ValueError(f"fun must be a function, not {fun!r:.80}. Pass it without calling it.")
    chosen, space, runs = _checked_methods(methods, options), as_space(bounds), count("runs", runs, 2)
    jobs = -1 if jobs == -1 else count("jobs (or -1 for all cores)", jobs, 1)
    typed("vectorized", vectorized, bool)
    how = {"maximize": typed("maximize", maximize, bool), "max_evals": count("max_evals", max_evals, 1)}
    for name, settings in chosen.items():
        try:
            Optimizer(space, name, options=settings, rng=0, **how)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    root = int(own_generator(rng).integers(2**63))
    made = joblib.Parallel(jobs, return_as="generator", max_nbytes=None)(
        joblib.delayed(minimize)(
            fun, space, name, vectorized=vectorized, options=settings, **how,
            rng=np.random.SeedSequence(root, spawn_key=(zlib.crc32(name.encode()), run)),
        )
        for name, settings in chosen.items()
        for run in range(runs)
    )  # fmt: skip
    done = list(tracked(made, len(chosen) * runs))
    return Comparison({name: done[i * runs : (i + 1) * runs] for i, name in enumerate(chosen)}, maximize)
