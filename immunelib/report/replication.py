"""One paper's replication, as its notebook sees it: runs, verdicts, and the tables made of them."""

import io
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.checks import known
from immunelib.problems.benchmark import Benchmark
from immunelib.problems.moves import moved
from immunelib.report import agreement, evidence, plots, tables, tidy
from immunelib.report.display import say
from immunelib.report.parameters import FULL_RUNS, SHARED, check_unchanged, resolve, varied_by
from immunelib.report.workspace import Workspace
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell
from immunelib.runs.repeats import Repeater, time_cell
from immunelib.study.best import forms_of, with_controls
from immunelib.study.fillings import changed, departures
from immunelib.study.findings import SUBJECTS, Evidence, left_out
from immunelib.study.numbers import NUMBER_VERDICTS, counted_entries
from immunelib.study.protocol import (
    BEST_FILE,
    READING_NAMES,
    READINGS,
    Filling,
    Paper,
    Published,
    Results,
    published,
)
from immunelib.study.rows import gap_target
from immunelib.study.search import Trial, read_trials
from immunelib.study.survey import value_text
from immunelib.study.verdicts import headline_contests, judge_own_tables, judge_paper, judge_wrong_tables

OTHER_PROTOCOL = "not the paper's protocol"
SAYS_LITTLE = "match, but say little"
VERDICT_COLUMNS = ["id", "reading", "published", "ours", "low", "high", "verdict", "note"]


def run_all(
    paper: Paper, cells: Mapping[tuple[str, str], Cell], repeat: Callable[..., Any], runs: int
) -> Results:
    """Each cell gets `runs` runs, or fewer where the paper gives no number for it."""
    counts = {label: paper.run_count(*label, runs) for label in cells}
    made: dict[tuple[str, str], Runs] = {}
    for count in dict.fromkeys(counts.values()):
        made |= repeat({label: cells[label] for label in cells if counts[label] == count}, count)
    return {label: made[label] for label in cells}


def protocol_mark(changes: Sequence[str]) -> str:
    return f"{OTHER_PROTOCOL} ({', '.join(changes)})" if changes else "the paper's"


def verdict_table(paper: Paper, results: Mapping[str, Results], changes: Sequence[str]) -> pd.DataFrame:
    """A row per number or claim and reading, with the published table's labels."""
    rows = [
        (v.id, reading, v.published, *v.estimate, v.verdict, v.note, *v.distance, v.says_little)
        for reading in results
        for v in judge_paper(paper, results[reading])
    ]
    labels = pd.DataFrame(published(paper.key), columns=Published._fields).drop(columns="value")
    labels = labels.rename(columns={"note": "remark"})
    columns = [*VERDICT_COLUMNS, "distance", "distance_low", "distance_high", "says_little"]
    table = pd.DataFrame(rows, columns=columns).merge(labels, on="id", how="left")
    table["counted"] = table.id.isin([entry.id for entry in counted_entries(paper)])
    table["protocol"] = protocol_mark(changes)
    counts = {(r, *cell): f"{own.successes}/{len(own)}" for r in results for cell, own in results[r].items()}
    table["succeeded"] = [counts.get(key, "") for key in zip(table.reading, table.method, table.problem)]
    optima = {name: task.problem.objective(0).optimum for name, task in paper.tasks.items()}
    origin = table.problem.map(optima).where(table.statistic.isin(["mean", "best", "worst"]))
    return table.assign(origin=origin.fillna(0.0)).fillna(dict.fromkeys(labels.columns, ""))


def totals(numbers: pd.DataFrame) -> pd.DataFrame:
    """By reading, the verdicts on one number per method and problem. Matches that say little stand apart."""
    counted = numbers[numbers.counted]
    table = pd.crosstab(counted.reading, counted.verdict.mask(counted.says_little, SAYS_LITTLE))
    table = table.reindex(index=READINGS, columns=[*NUMBER_VERDICTS, SAYS_LITTLE], fill_value=0)
    return table.rename_axis(index=None, columns=None)


class Replication(Workspace):
    """Checks the notebook's parameters, then loads or computes both readings of the paper."""

    def __init__(self, key: str, **parameters: Any) -> None:
        settings, self.paper, self.changes = resolve(key, parameters)
        super().__init__(key, settings)
        self.subject = f"From immunelib's replication of the {self.paper.champion} paper."
        if self.changes:
            self.warning = f"{self.paper.champion}: {protocol_mark(self.changes)}."
        self.results: Mapping[str, Results] = {
            reading: run_all(self.paper, self.paper.cells(reading), self.repeat, settings.run_count)
            for reading in READINGS
        }
        self._runs = {(r, *label): runs for r in READINGS for label, runs in self.results[r].items()}
        self._main_files = set(self.repeat.used)
        self._is_new = [is_new or settings.recompute for is_new in self.repeat.is_new.values()]

    @classmethod
    def of(cls, key: str, namespace: Mapping[str, Any]) -> Self:
        """Take the parameters from a notebook's `globals()`."""
        check_unchanged(namespace)
        return cls(key, **{name: namespace[name] for name in (*SHARED, *varied_by(key))})

    def __getitem__(self, label: tuple[str, str, str]) -> Runs:
        """The runs of (reading, contender, task)."""
        return self._runs[label]

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        return verdict_table(self.paper, self.results, self.changes)

    def ours(self, reading: str, identifier: str) -> float:
        """Our figure for one published number or claim."""
        return float(self.verdicts.set_index(["reading", "id"]).ours[reading, identifier])

    def beside(self, table: str, index: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
        """A published table with our values. Lay it out by "method", "problem" and "statistic"."""
        rows = self.verdicts[self.verdicts.table == table]
        return tidy.with_rows(tables.beside(rows, index, columns), tidy.numbers(rows))

    def listing(self, *patterns: str) -> pd.DataFrame:
        """Verdicts whose id matches a glob pattern, a row each, with both readings and the reason."""
        rows = self.verdicts[[any(fnmatchcase(i, p) for p in patterns) for i in self.verdicts.id]]
        claims = {claim.id: claim.figure for claim in self.paper.claims}
        table = {
            "published": [
                r.published if r.id in claims else f"{r.method} on {r.problem}, {r.statistic}: {r.published}"
                for r in rows[rows.reading == READINGS[0]].itertuples()
            ]
        }
        for reading in READINGS:
            table[reading] = [
                tables.entry(r, claims.get(r.id, "")) for r in rows[rows.reading == reading].itertuples()
            ]
        table["basis (ours, fitted)"] = rows.note[rows.reading == "closest"].to_list()
        listed = tidy.with_rows(pd.DataFrame(table), tidy.numbers(rows))
        listed.attrs["headings"] = {"published": "claim"}
        return listed

    def totals(self) -> pd.DataFrame:
        return totals(self.verdicts)

    def gaps(self) -> pd.DataFrame:
        """Only for notebooks of earlier releases: the numbers that differ even in the fitted reading."""
        rows = self.verdicts.query("reading == 'closest' and verdict in ['better', 'worse']")
        ours = [tables.entry(row) for row in rows.itertuples()]
        table = rows[["method", "problem", "statistic", "published"]].assign(ours=ours, gap=rows.note)
        return tidy.with_rows(table.reset_index(drop=True), tidy.numbers(rows))

    def choices(self, contender: str) -> pd.DataFrame:
        return evidence.choice_table(self.paper, contender)

    def departures(self) -> pd.DataFrame:
        """Only for notebooks of earlier releases."""
        found = departures(self.paper, self.paper.filling("closest"))
        rows = [(d.label, d.option, value_text(d.value), d.against) for d in found]
        table = pd.DataFrame(rows, columns=["method", "option", "closest", "what the paper says"])
        return tables.captioned(table, "Where our fitted setting departs from the text.")

    @cached_property
    def evidence(self) -> Evidence:
        """What `immunelib survey` and `immunelib calibrate` stored. It is of the paper's own protocol."""
        return Evidence.under(self.root, self.key)

    def _fresh(self) -> Repeater:
        """Gives runs that chose no setting, and that are behind no verdict of the paper's tables."""
        fresh = copy(self.repeat)
        fresh.stream = "confirmation"
        return fresh

    def at_its_best(self) -> pd.DataFrame:
        """The paper's main figures, the best reading, and its two controls."""
        paper, runs, found = self.paper, self.settings.run_count, pd.read_csv(self.stored(BEST_FILE))
        made = {forms: with_controls(paper, found, forms, self._fresh(), runs) for forms in forms_of(paper)}
        return evidence.best_table(paper, made)

    def save_appendix(self) -> None:
        """Write the referee's tables as files, and try the rule on a true table made from other runs."""
        paper = self.paper
        made = {"row_by_row": self.rows(), "rivals": self.explanations(), "left_out": self.left_out()}
        made |= {"contest_shares": self.contest_shares(), "confirmations": self.confirmations()}
        choices = pd.concat(
            {label: self.choices(label) for label, part in paper.parts.items() if part.printed}
        )
        made["choices"] = tables.captioned(choices, "Every option, stated or left open, with our values.")
        for name, table in made.items():
            self.table(name, table, shown=False)
        cells = gap_target(paper, paper.contenders).cells(paper.filling("closest"))
        others = self._fresh()(cells, min(paper.paper_runs, self.settings.run_count))
        own = [(v.id, v.verdict) for v in judge_own_tables(paper, self.results["closest"], others)]
        text = tidy.as_csv(pd.DataFrame(own, columns=["id", "verdict"]))
        self.save("tidy/own_tables.csv", tidy.marked(text, self.warning))

    def findings(self) -> None:
        say(evidence.findings_text(self.paper, self.evidence))

    def specification_curve(self, subject: str) -> Figure:
        """`subject` is "ranking" or "numbers"."""
        return evidence.specification_curve(self.paper, self.evidence, known("subject", subject, SUBJECTS))

    def contest_shares(self) -> pd.DataFrame:
        return evidence.contest_shares(self.paper, self.evidence)

    def confirmations(self) -> pd.DataFrame:
        return evidence.confirmations(self.evidence)

    def explanations(self) -> pd.DataFrame:
        return evidence.explanations(self.paper, self.evidence)

    def rows(self) -> pd.DataFrame:
        return evidence.row_table(self.evidence)

    def what_if(self, cells: Mapping[Any, Cell], most_runs: int = 20) -> pd.DataFrame:
        """A side experiment, with a row for each cell: the runs that converge, how soon, and all errors."""
        plain = {label: replace(cell, trace=False, diversity=False) for label, cell in cells.items()}
        rows = []
        for runs in self.repeat(plain, min(most_runs, self.settings.run_count)).values():
            hits, errors = pd.Series(runs.generations[np.isfinite(runs.generations)]), pd.Series(runs.errors)
            rows.append(
                (len(runs), runs.successes, hits.mean(), errors.min(), errors.mean(), errors.median())
            )
        columns = ["runs", "converged", "their generations", "best error", "mean error", "median error"]
        return pd.DataFrame(rows, pd.Index(list(cells)), columns)

    def cells_under(
        self, changes: Filling, reading: str = "printed", move: str = "unmoved"
    ) -> dict[tuple[str, str], Cell]:
        """The cells of a reading with some options changed, and each function's optimum moved."""
        cells = self.paper.cells(changed(self.paper.filling(known("reading", reading, READINGS)), changes))
        return {
            label: replace(cell, problem=moved(cell.problem, move))
            if isinstance(cell.problem, Benchmark)
            else cell
            for label, cell in cells.items()
        }

    def left_out(self) -> pd.DataFrame:
        table = left_out(self.evidence.survey, self.trials).set_index(["method", "left out"]).round(2)
        return tables.captioned(
            table, "The gap, in powers of ten, on a problem that the fit did not use.", True
        )

    @cached_property
    def trials(self) -> list[Trial]:
        """The finalists of `immunelib calibrate`, and the neighbours of its choice."""
        return read_trials(self.stored("calibration.csv"))

    def convergence(self, tasks: Sequence[str], contenders: Sequence[str] = (), **how: Any) -> Figure:
        return plots.convergence(self.paper, self.results, tasks, contenders, **how)

    def open_choices(self, contenders: Sequence[str] = ()) -> Figure:
        """Only for notebooks of earlier releases."""
        return plots.open_choices(self.paper, self.trials, contenders)

    @cached_property
    def timings(self) -> pd.DataFrame:
        """CPU seconds per run and per generation, by (reading, contender, task), as last measured."""
        path, labels = self.stored("timings.csv"), ["reading", "contender", "task"]
        if self.settings.retime or not path.exists():
            rows = [(*label, *time_cell(runs.cell)) for label, runs in self._runs.items()]
            measured = pd.DataFrame(rows, columns=[*labels, "per_run", "per_generation"])
            text = tables.to_csv(measured, digits=3)
            if self.settings.retime:
                self.save("timings.csv", text)
        else:
            text = path.read_text(encoding="utf-8")
        return pd.read_csv(io.StringIO(text), index_col=labels).sort_index()

    def _comparisons(self, reading: str) -> str:
        ids = [contest.id for contest in headline_contests(self.paper)]
        found = self.verdicts.set_index(["reading", "id"]).verdict[reading][ids].value_counts()
        words = {"holds": "does better in", "reversed": "does worse in", "no difference": "is level in"}
        parts = [f"{words[verdict]} {found[verdict]}" for verdict in words if verdict in found]
        if untold := len(ids) - sum(found.get(verdict, 0) for verdict in words):
            parts.append(f"has too few runs or generations to tell in {untold}")
        outcome = f"{self.paper.champion} {' and '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}"
        return f"Of {len(ids)} comparisons with our versions of its rivals, {outcome}."

    def _seconds(self) -> str:
        """What recomputing the notebook costs."""
        counts = [self.paper.run_count(who, task, FULL_RUNS) for _, who, task in self.timings.index]
        path = self.stored("side_timings.csv")
        seconds = self.timings.per_run @ counts + (pd.read_csv(path).seconds.sum() if path.exists() else 0)
        return f"{max(10, round(seconds, -1)):.0f}"

    @cached_property
    def agreement(self) -> dict[str, Any]:
        return agreement.compared(self.key, self.verdicts, self.changes)

    def summary(self) -> None:
        """Say whether this is the paper's protocol, how it came out, and whether the bundle agrees."""
        if self.changes:
            say(
                f"> **This is no longer the paper's protocol** ({', '.join(self.changes)}). Tables and "
                "figures follow these settings, except those that say they are from the stored survey. "
                "The conclusions typed in the text describe the paper's own protocol."
            )
        lines = []
        for reading, row in self.totals().iterrows():
            apart = f" Further matches that say little: {row[SAYS_LITTLE]}." if row[SAYS_LITTLE] else ""
            numbers = (
                f"of {row[list(NUMBER_VERDICTS)].sum()} comparable numbers (one per method and problem), we "
                f"match {row.matches}, do better on {row.better} and worse on {row.worse}, and cannot tell "
                f"for {row.inconclusive}.{apart}"
            )
            numbers = numbers if row.sum() else "no number can be compared with the paper's."
            lines.append(
                f"- **{READING_NAMES[reading].capitalize()}:** {numbers} {self._comparisons(reading)}"
            )
        cost = (
            f"Under the paper's protocol, recomputing this notebook and its side experiments takes about "
            f"{self._seconds()} seconds of one core."
        )
        say("\n".join([*lines, "", agreement.in_words(self.agreement, agreement.NO_COUNT), "", cost]))

    def _time_side_experiments(self) -> None:
        keys = [key for name, key in self.repeat.used.items() if name not in self._main_files]
        seconds = sum(time_cell(key.cell)[0] * len(self.store.load(key)) for key in keys)
        self.save("side_timings.csv", f"seconds\n{seconds:.0f}\n")

    def finish(self) -> None:
        """Write verdicts.csv, with the runs, tables and figures, under `out`."""
        rows = self.verdicts
        figures = {
            column: [tables.number(v, o, digits=6) for v, o in zip(rows[column], rows.origin)]
            for column in ("ours", "low", "high")
        }
        table = rows[VERDICT_COLUMNS].assign(**figures).replace({"–": "", "∞": "inf"})
        if self.changes:
            table["note"] += f"; {protocol_mark(self.changes)}"
        elif self.settings.retime:
            self._time_side_experiments()
        path = self.folder.results / agreement.RECORD
        self.save(path.name, agreement.record(self.settings, self.agreement, self._is_new, path))
        self.save("verdicts.csv", tables.to_csv(table))
        self.save("tidy/verdicts.csv", tidy.as_csv(tidy.numbers(rows)))
        wrong = [
            (reading, kind, v.id, v.verdict, is_seen)
            for reading in READINGS
            for kind, v, is_seen in judge_wrong_tables(self.paper, self.results[reading])
        ]
        trials = pd.DataFrame(wrong, columns=["reading", "fault", "id", "verdict", "seen"])
        self.save("tidy/wrong_tables.csv", tidy.marked(tidy.as_csv(trials), self.warning))
        super().finish()
