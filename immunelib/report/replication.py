"""One paper's replication, as its notebook sees it: runs, verdicts, and the tables made of them."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

import pandas as pd
from matplotlib.figure import Figure

from immunelib.algorithms import method_class
from immunelib.report import plots, tables
from immunelib.report.display import say
from immunelib.report.parameters import FULL_RUNS, SHARED, resolve, varied_by
from immunelib.report.workspace import Workspace
from immunelib.study.calibration import Trial, read_trials
from immunelib.study.protocol import READINGS, Beats, Paper, Results
from immunelib.study.published import Published, published
from immunelib.study.repeats import time_cell
from immunelib.study.runs import Runs
from immunelib.study.verdicts import NUMBER_VERDICTS, VERDICTS, judge_paper

OTHER_PROTOCOL = "not the paper's protocol"
VERDICT_COLUMNS = ["id", "reading", "published", "ours", "low", "high", "verdict", "note"]


def headline_count(paper: Paper, verdicts: pd.DataFrame, reading: str) -> tuple[int, int]:
    """How many of the comparisons behind the paper's headline hold, and how many there are."""
    ids = [claim.id for claim in paper.claims if isinstance(claim, Beats) and claim.headline]
    rows = verdicts[(verdicts.reading == reading) & verdicts.id.isin(ids)]
    return int((rows.verdict == "holds").sum()), len(rows)


class Replication(Workspace):
    """Checks the notebook's parameters, then loads or computes both readings of the paper."""

    def __init__(self, key: str, **parameters: Any) -> None:
        settings, self.paper, self.changes = resolve(key, parameters)
        super().__init__(key, settings)
        cells = {(r, *label): cell for r in READINGS for label, cell in self.paper.cells(r).items()}
        self._runs = self.repeat(cells, settings.run_count)
        self.results: Mapping[str, Results] = {
            reading: {label[1:]: runs for label, runs in self._runs.items() if label[0] == reading}
            for reading in READINGS
        }

    @classmethod
    def of(cls, key: str, namespace: Mapping[str, Any]) -> Self:
        """Take the parameters from a notebook's `globals()`."""
        return cls(key, **{name: namespace[name] for name in (*SHARED, *varied_by(key))})

    def __getitem__(self, label: tuple[str, str, str]) -> Runs:
        """The runs of (reading, contender, task)."""
        return self._runs[label]

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row per number or claim and reading, with the published table's labels."""
        rows = [
            (v.id, reading, v.published, *v.estimate, v.verdict, v.note)
            for reading in READINGS
            for v in judge_paper(self.paper, self.results[reading])
        ]
        labels = pd.DataFrame(published(self.key), columns=Published._fields).drop(columns="value")
        labels = labels.rename(columns={"note": "remark"})
        table = pd.DataFrame(rows, columns=VERDICT_COLUMNS).merge(labels, on="id", how="left")
        optima = {name: task.problem.objective(0).optimum for name, task in self.paper.tasks.items()}
        origin = table.problem.map(optima).where(table.statistic.isin(["mean", "best", "worst"]))
        return table.assign(origin=origin.fillna(0.0)).fillna(dict.fromkeys(labels.columns, ""))

    def ours(self, reading: str, identifier: str) -> float:
        """Our figure for one published number or claim."""
        return float(self.verdicts.set_index(["reading", "id"]).ours[reading, identifier])

    def beside(self, table: str, index: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
        """A published table with our values. Lay it out by "method", "problem" and "statistic"."""
        return tables.beside(self.verdicts[self.verdicts.table == table], index, columns)

    def listing(self, *patterns: str) -> pd.DataFrame:
        """Verdicts whose id matches a glob pattern, a row each, with both readings and the reason."""
        rows = self.verdicts[[any(fnmatchcase(i, p) for p in patterns) for i in self.verdicts.id]]
        claims = {claim.id for claim in self.paper.claims}
        table = {
            "published": [
                r.published if r.id in claims else f"{r.method} on {r.problem}, {r.statistic}: {r.published}"
                for r in rows[rows.reading == READINGS[0]].itertuples()
            ]
        }
        for reading, group in rows.groupby("reading", sort=False):
            table[reading] = [f"{tables.number(r.ours, r.origin)} ({r.verdict})" for r in group.itertuples()]
        return pd.DataFrame(table | {"basis (closest)": group.note.to_list()})

    def counts(self) -> pd.DataFrame:
        """How many verdicts of each kind each reading has."""
        table = pd.crosstab(self.verdicts.reading, self.verdicts.verdict)
        table = table.reindex(index=READINGS, columns=[v for v in VERDICTS if v in table])
        return table.rename_axis(index=None, columns=None)

    def gaps(self) -> pd.DataFrame:
        """The numbers that are still worse in the closest reading, with the size of each gap."""
        rows = self.verdicts.query("reading == 'closest' and verdict == 'worse'")
        ours = [tables.number(row.ours, row.origin) for row in rows.itertuples()]
        table = rows[["method", "problem", "statistic", "published"]].assign(ours=ours, gap=rows.note)
        return table.reset_index(drop=True)

    def choices(self, contender: str) -> pd.DataFrame:
        """A method's options in both readings: those that have a reason, or that differ."""
        c = self.paper.contenders[contender]
        options = method_class(c.method).options_class
        printed, closest = (asdict(options.read(c.setting(reading))) for reading in READINGS)
        rows = {
            name: (
                str(printed[name]),
                str(closest[name]) + " (departs from the text)" * (name in c.departures),
                c.reasons.get(name, spec.metadata["doc"]),
            )
            for spec in fields(options)
            if (name := spec.name) in c.reasons or printed[name] != closest[name]
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=[*READINGS, "why, as printed"])

    @cached_property
    def trials(self) -> list[Trial]:
        """Every setting that `immunelib calibrate` tried."""
        return read_trials(self.stored("calibration.csv"))

    def convergence(self, tasks: Sequence[str], contenders: Sequence[str] = (), **how: Any) -> Figure:
        return plots.convergence(self.paper, self.results, tasks, contenders, **how)

    def open_choices(self, contenders: Sequence[str] = ()) -> Figure:
        return plots.open_choices(self.paper, self.trials, contenders)

    @cached_property
    def timings(self) -> pd.DataFrame:
        """CPU seconds per run and per generation, by (reading, contender, task), as last measured."""
        path, labels = self.stored("timings.csv"), ["reading", "contender", "task"]
        if self.settings.retime or not path.exists():
            rows = [(*label, *time_cell(runs.cell)) for label, runs in self._runs.items()]
            measured = pd.DataFrame(rows, columns=[*labels, "per_run", "per_generation"])
            text = measured.to_csv(index=False, lineterminator="\n", float_format="%.3g")
            if self.settings.retime:
                self.save("timings.csv", text)
        else:
            text = path.read_text(encoding="utf-8")
        return pd.read_csv(io.StringIO(text), index_col=labels).sort_index()

    def summary(self) -> None:
        """Say whether this is the paper's protocol, how it came out, and what a rerun costs."""
        if self.changes:
            say(
                f"> **This is no longer the paper's protocol** ({', '.join(self.changes)}). Tables and "
                "figures follow these settings; the conclusions typed in the text describe the paper's own."
            )
        lines = []
        for reading, row in self.counts().reindex(columns=VERDICTS, fill_value=0).iterrows():
            held, contests = headline_count(self.paper, self.verdicts, reading)
            lines.append(
                f"- **{reading.capitalize()} reading:** of {row[list(NUMBER_VERDICTS)].sum()} comparable "
                f"numbers, we match {row.matches}, do better on {row.better} and worse on {row.worse}. "
                f"The headline claim holds in {held} of its {contests} comparisons."
            )
        seconds = max(10, round(self.timings.per_run.sum() * FULL_RUNS, -1))
        rerun = f"Recomputing the paper's runs takes about {seconds:.0f} seconds of one core."
        say("\n".join([*lines, "", rerun]))

    def finish(self) -> None:
        """Write verdicts.csv, with the runs, tables and figures, under `out`."""
        rows = self.verdicts
        figures = {
            column: [tables.number(v, o, digits=6) for v, o in zip(rows[column], rows.origin)]
            for column in ("ours", "low", "high")
        }
        table = rows[VERDICT_COLUMNS].assign(**figures).replace({"–": "", "∞": "inf"})
        if self.changes:
            table["note"] += f"; {OTHER_PROTOCOL} ({', '.join(self.changes)})"
        self.save("verdicts.csv", tables.to_csv(table))
        super().finish()
