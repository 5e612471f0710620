"""The verdicts on a user's own reading of a paper: other options, or another program, for one method."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from immunelib.algorithms import method_class
from immunelib.algorithms.base import Method
from immunelib.checks import plain
from immunelib.own.experiments import cell_with, checked_options, label_of, options_on, reading_of, setting_up
from immunelib.own.outside_runs import read_results, repeat_with
from immunelib.problems.spaces import Permutations
from immunelib.report import tables, tidy
from immunelib.report.parameters import FULL_RUNS, SHARED, check_size, resolve
from immunelib.report.replication import Replication, protocol_mark, run_all, verdict_table
from immunelib.study.fillings import Departure, changed, changes_from_printed, choices, departures
from immunelib.study.numbers import counted_entries, judge_entry
from immunelib.study.protocol import ALL_READINGS, PROBLEMS, Beats, Claim, Filling, Paper, Results, published
from immunelib.study.verdicts import contest_samples

SIZE = "population_size"
OWN_CODE = (
    "We cannot tell whether your code keeps to the text. A pull towards the centre of the box can win "
    "every comparison here: immunelib.audit tests a Python solver for that."
)


@dataclass(frozen=True, repr=False)
class Judgement:
    """`table` has a row for each of the paper's numbers and claims, with the columns of tidy/verdicts.csv."""

    table: pd.DataFrame
    notes: list[str]
    _shown: dict[str, pd.DataFrame]
    answer: str

    def __repr__(self) -> str:
        parts = [f"{caption}\n{table.to_string()}" for caption, table in self._shown.items()]
        return "\n\n".join([self.answer, *parts, "\n".join(self.notes)])

    def _repr_html_(self) -> str:
        parts = [tables.to_html(table, caption) for caption, table in self._shown.items()]
        notes = (f"<p>{html.escape(note)}</p>" for note in self.notes)
        return "".join([f"<p><b>{html.escape(self.answer)}</b></p>", *parts, *notes])


def judge(
    paper: str | Replication,
    options: Mapping[str, Any] | None = None,
    *,
    method: str | None = None,
    solver: type[Method] | None = None,
    results: pd.DataFrame | None = None,
    reading: str = "printed",
    runs: int = FULL_RUNS,
    seed: int = 0,
    jobs: int = -1,
    out: str | Path = "out",
) -> Judgement:
    """Run a paper's experiment with `options` changed for one method, and judge it by the notebooks' rules.

    paper: a paper's name, or a notebook's `Replication`, whose parameters and store then apply.
    method: the paper's label or the library's name; None is the method that the paper proposes.
    solver: a `Method` subclass that takes that method's place. It gets the reading's options if it
        extends that method, and otherwise only the population's size. Its runs are not stored.
    results: any program's runs, which take that method's place and set `runs`. A row for each, with the
        columns `problem`, `value` and, where the paper counts generations, `hit`.
    reading: where to start: "printed" (ours, from the text), "best" or "closest" (ours, fitted).
    runs, seed, jobs, out: as in the notebooks. New runs are kept in `out`/sweeps.
    """
    given = {"seed": seed, "jobs": jobs, "out": out}
    key, settings, repeat = setting_up(paper, {n: v for n, v in given.items() if v != SHARED[n]})
    runs = runs if isinstance(paper, str) else min(runs, settings.run_count)
    parameters = {name: getattr(settings, name) for name in SHARED} | dict(settings.varied)
    settings, protocol, changes = resolve(key, parameters | {"runs": runs})
    label, reading = protocol.champion if method is None else label_of(protocol, method), reading_of(reading)
    if solver is not None and not (isinstance(solver, type) and issubclass(solver, Method)):
        raise ValueError(f"solver must be a subclass of algorithms.base.Method, not {solver!r:.80}.")
    ours = method_class(protocol.contenders[label].method)
    program, is_related = solver or ours, results is None and issubclass(solver or ours, ours)
    is_outside = solver is not None or results is not None
    own = [spec.name for spec in fields(program.options_class)]
    options = plain(checked_options(options, [*own, *protocol.problems.printed]))
    forms = {name: value for name, value in options.items() if name not in own}
    mine = {name: value for name, value in options.items() if name in own}
    if results is not None and (solver or mine):
        raise ValueError("results are runs already made, so they take no solver, and no option of a method.")
    asked = {label: mine, PROBLEMS: forms}
    for choice in (choice for choice in choices(protocol) if is_related and label in choice.labels):
        for who in choice.labels:  # the paper gives all these one value
            asked[who] = asked.get(who, {}) | {n: mine[n] for n in choice.key.split(",") if n in mine}

    usual = {pair: cell_with(protocol, *pair, reading, forms) for pair in protocol.cells(reading)}
    yours, others = {}, {}
    for (who, task), cell in usual.items():
        kept = cell.options if is_related or who != label else {SIZE: cell.options[SIZE]}
        cell = replace(cell, options={**kept, **_options_for(protocol, who, task, asked)})
        if who != label:
            others[who, task] = cell
        elif not isinstance(cell.problem.objective(0).bounds, Permutations) or Permutations in program.spaces:
            program.options_class.read(cell.options)
            yours[who, task] = cell
    if results is not None:
        made = read_results(results, protocol, yours)
        settings, _, changes = resolve(key, parameters | {"runs": max(map(len, made.values()))})
    check_size([*others.values(), *(() if is_outside else yours.values())], settings.run_count)
    if results is None:
        repeat_yours = partial(repeat_with, solver, repeat.seed, settings.jobs) if solver else repeat
        made = run_all(protocol, yours, repeat_yours, settings.run_count)
    every = {**made, **run_all(protocol, others, repeat, settings.run_count)}
    name = "yours" if is_outside or options else reading
    verdicts = _verdicts(protocol, every, name, changes, "" if results is None or "hit" in results else label)
    shown = _for_the_eye(protocol, label, verdicts, made)
    main = [(who, task) for who, task in usual if who == label and not protocol.tasks[task].most_runs]
    if solver or mine:
        before = run_all(protocol, {p: usual[p] for p in main if p in made}, repeat, settings.run_count)
        costs = [[round(r.nfev.sum() / (r.nit + 1).sum()) for r in (made[p], before[p])] for p in before]
        tasks, columns = [task for _, task in before], ["yours", ALL_READINGS[reading]]
        shown["Evaluations in a generation."] = pd.DataFrame(costs, tasks, columns)

    notes = list(_what_ran(protocol, reading, label, asked))
    against = _against_the_text(protocol, reading, asked, "" if is_related else label)
    notes += [*against, OWN_CODE] if is_outside else against or ["No option contradicts the text."]
    if unrun := [task for who, task in main if (who, task) not in made]:
        notes.append(f"{'It cannot run' if solver else 'There are no rows for'} {'; '.join(unrun)}.")
    if changes:
        notes.append(f"This is {protocol_mark(changes)}.")
    return Judgement(tidy.numbers(verdicts), notes, shown, _answer(protocol, label, verdicts, made))


def _options_for(paper: Paper, who: str, task: str, asked: Filling) -> dict[str, Any]:
    """Where the paper makes an exception for one task, only a value for that very task replaces it."""
    usual, fixed = paper.parts[who].printed, paper.tasks[task].options.get(who, {})
    exceptions = [name for name, value in fixed.items() if usual.get(name, value) != value]
    given = {n: v for n, v in asked.get(who, {}).items() if isinstance(v, dict) or n not in exceptions}
    return options_on(paper, task, given)


def _verdicts(paper: Paper, results: Results, name: str, changes: list[str], no_hits: str) -> pd.DataFrame:
    """Whatever these runs cannot decide is not comparable. `no_hits` is a method without generations."""
    claims, lost = list(paper.claims), []
    for place, c in enumerate(claims):
        try:
            contest_samples(paper, c, results) if isinstance(c, Beats) else c.test(results)
        except (KeyError, AttributeError):  # it needs a problem, a cost or a curve that the runs lack
            text = f"{c.winner} beats {c.loser} on {c.task}" if isinstance(c, Beats) else c.text
            claims[place] = Claim(c.id, text, "not run", lambda _: (False, np.nan))
            lost.append(c.id)
    unrun = {e.id: "not run" for e in published(paper.key) if (e.method, e.problem) not in results}
    paper = replace(paper, claims=claims, incomparable={**unrun, **paper.incomparable})
    table = verdict_table(paper, {name: results}, changes)
    is_lost = table.id.isin(lost) | (table.method == no_hits) & table.statistic.str.contains("generations")
    table.loc[is_lost, "verdict"] = "not comparable"
    table.loc[is_lost, table.filter(regex="^(ours|low|high|distance)").columns] = np.nan
    return table


def _answer(paper: Paper, label: str, verdicts: pd.DataFrame, made: Results) -> str:
    """By the numbers that the front pages quote. A problem counts if all of its numbers do."""
    figures = [e for e in paper.figures if e.method == label]
    figures = figures or [e for e in counted_entries(paper) if e.method == label]
    if not (problems := {e.problem for e in figures}):
        return f"The paper reports no number for {label}."
    rows = verdicts[verdicts.id.isin([e.id for e in figures])]
    untold = set(rows.problem[rows.verdict == "not comparable"])
    judged = [e for e in figures if e.problem not in untold]
    worse = {e.problem for e in judged if not judge_entry(paper, e, made[label, e.problem]).is_as_good}
    good = problems - untold - worse
    matching = problems - set(rows.problem[(rows.verdict != "matches") | rows.says_little])
    return (
        f"Your {label} is as good as reported on {len(good)} of the paper's {len(problems)} main problems, "
        f"and matches on {len(matching)}{f'; on {len(untold)} it is not comparable' if untold else ''}."
    )


def _what_ran(paper: Paper, reading: str, label: str, asked: Filling) -> Iterator[str]:
    start = f"“{ALL_READINGS[reading]}”"
    yield f"This starts from {start}." + (
        " Only the paper's own method is tuned there." if reading == "best" else ""
    )
    unasked = {**changes_from_printed(paper, paper.filling(reading)), label: {}}
    for words, changes in ((f"{start} also changes", unasked), ("You changed", asked)):
        for who, setting in changes.items():
            if setting:
                yield f"{words} {who}: {', '.join(f'{n} = {value!r}' for n, value in setting.items())}."


def _against_the_text(paper: Paper, reading: str, asked: Filling, replaced: str) -> list[str]:
    """Of a method that another program has `replaced`, only the population's size keeps its meaning."""
    found = []
    for name, task in paper.tasks.items():
        free = {who: _options_for(paper, who, name, asked) for who in asked}
        for who, setting in free.items():
            for option, stated in task.options.get(who, {}).items():
                if (value := setting.pop(option, stated)) != stated:
                    found.append(Departure(who, option, value, f"On {name}, the paper has {stated!r}."))
        free[replaced] = {n: v for n, v in free.get(replaced, {}).items() if n == SIZE}
        found += departures(paper, changed(paper.filling(reading), free))
    words = {True: "contradicts the text", False: "may or may not keep to the text: we cannot tell"}
    lines = (
        f"{d.label}'s {d.option} = {d.value!r} {words[d.is_certain]}. {d.against}"
        for d in found
        if d.label != replaced or d.option == SIZE
    )
    return list(dict.fromkeys(lines))


def _for_the_eye(paper: Paper, label: str, verdicts: pd.DataFrame, made: Results) -> dict[str, pd.DataFrame]:
    """The method's rows in each of the paper's tables, and then its comparisons with the other methods."""
    shown, claimed = {}, [claim.id for claim in paper.claims]
    own = verdicts[(verdicts.method == label) & verdicts.ours.notna() & ~verdicts.id.isin(claimed)]
    for name, rows in own.assign(reading="yours").groupby("table", sort=False):
        caption = f"{label} in {f'Table {name}' if name.isdigit() else f'the paper ({name})'}, beside yours."
        shown[caption] = table = tables.beside(rows, ["problem"], ["statistic"])
        for row in rows[rows.statistic == "successes"].itertuples():  # as counted, and not scaled
            runs = made[label, row.problem]
            table.loc[(row.problem, "yours"), "successes"] = f"{runs.successes}/{len(runs)} ({row.verdict})"
    ids = [c.id for c in paper.claims if isinstance(c, Beats) and label in (c.winner, c.loser)]
    comparisons = verdicts[verdicts.id.isin(ids)].set_index("published")[["verdict", "note"]]
    caption = "Tests at 1 % against our versions of the other methods. A is the chance that the first wins."
    return shown | {caption: comparisons.rename_axis("claim")}
