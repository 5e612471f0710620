"""A paper's options for `minimize`, and its experiment run again with one thing changed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from immunelib.algorithms import METHODS, method_class
from immunelib.checks import count, known, plain, typed
from immunelib.locations import BUNDLE, results_folder
from immunelib.own.stored_runs import first_rows, plain_name
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.parameters import Settings, check_size, protocol_under, varied_by
from immunelib.runs.cell import Cell
from immunelib.runs.repeats import Repeater
from immunelib.runs.store import Key, Store
from immunelib.study.fillings import changed, options_of
from immunelib.study.protocol import ALL_READINGS, PROBLEMS, Paper
from immunelib.study.verdicts import headline_contests

if TYPE_CHECKING:
    from immunelib.report.replication import Replication

SWEEP_RUNS = 10
MOVES = ("shifted", "rotated")


def paper_options(
    paper: "str | Replication",
    method: str | None = None,
    reading: str = "printed",
    problem: str | None = None,
) -> dict[str, Any]:
    """Every option of a method as a paper runs it, for the `options` of `minimize`.

    method: the paper's label or the library's name; None is the method that the paper proposes.
    reading: "printed" (ours, from the text), "best" (ours, at its best) or "closest" (ours, fitted).
    problem: the paper's label, where it sets options by problem; None is its first problem.
    """
    protocol = protocol_of(_key(paper))() if isinstance(paper, str) else _study(paper).paper
    label = protocol.champion if method is None else label_of(protocol, method)
    cells = protocol.cells(reading_of(reading))
    tasks = [task for contender, task in cells if contender == label]
    cell = cells[label, tasks[0] if problem is None else known("problem", problem, tasks)]
    return asdict(method_class(cell.method).options_class.read(cell.options))


def sweep(
    paper: "str | Replication",
    name: str,
    values: Iterable[object],
    runs: int | None = None,
    *,
    reading: str = "printed",
    methods: str | Sequence[str] | None = None,
    problems: str | Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
) -> pd.DataFrame:
    """Run a paper's experiment for each of `values`. Gives the rows of `load_runs`, with a column `name`.

    paper: a paper's name, or a notebook's `Replication`, whose parameters, profile and store then apply.
    name: a parameter of the notebook, an option of a method, "shifted" or "rotated".
        "a,b" moves several options together, by tuples.
    runs: for each value, method and problem; 10 by default. A `Replication` gives the default and the most.
    methods: by default the paper's own; or, if it lacks the option, those that have it.
    problems: by default those on which the paper rests its main claim.
    options: fixed changes, for each of the methods that has the option. "shifted" and "rotated" fit too.
    seed, jobs, out: as in the notebooks. New runs are kept in `out`/sweeps.
    """
    given = {n: v for n, v in {"seed": seed, "jobs": jobs, "out": out}.items() if v is not None}
    key, settings, repeat = setting_up(paper, given)
    runs = count("runs", runs, 1) if runs is not None else None
    if isinstance(paper, str):
        runs = runs or SWEEP_RUNS
    else:
        runs = min(runs or settings.run_count, settings.run_count)
    if isinstance(values, str) or not np.iterable(values) or not (values := list(values)):
        raise ValueError(
            f"values must be a list with at least one value, such as [0.3, 0.7], not {values!r}."
        )
    reading = reading_of(reading)
    values = [tuple(value) if isinstance(value, list) else value for value in plain(values)]

    def protocol(**varied: Any) -> Paper:
        return protocol_under(key, settings.profile, {**settings.varied, **varied})

    usual, is_parameter = protocol(), typed("name", name, str) in varied_by(key)
    labels = _labels(usual, methods, name, is_parameter)
    allowed = [*(o for label in labels for o in _options(usual, label)), *usual.problems.printed, *MOVES]
    options = checked_options(options, allowed)
    for part in name.split(","):
        known("parameter or option", part, dict.fromkeys([*varied_by(key), *allowed]))
        if part in options:
            raise ValueError(f"{part!r} is both swept and fixed. Take it out of options.")
    pairs = _pairs(usual, labels, problems)
    cells = {}
    for index, value in enumerate(values):
        if "," in name and not (isinstance(value, tuple | list) and len(value) == name.count(",") + 1):
            raise ValueError(
                f"Each value for {name!r} must be a tuple with an entry per option, not {value!r}."
            )
        varied = protocol(**{name: value}) if is_parameter else usual
        for label, task in pairs:
            is_pinned = reading == "closest" and name in usual.contenders[label].closest
            follows = is_parameter and not is_pinned  # else the option itself must be set
            changes = {**options, **({} if follows else options_of(name, value))}
            cells[index, label, task] = cell_with(varied, label, task, reading, changes)
    check_size(cells.values(), runs)
    rows = []
    for (index, label, task), made in repeat(cells, runs).items():
        stored = Key(made.cell, repeat.seed, repeat.stream)
        labels_of_run = {"paper": key, "method": label, "problem": task, "reading": reading}
        rows += [(row, values[index]) for row in first_rows(repeat.store, stored, runs, labels_of_run)]
    return _with_swept(pd.DataFrame([row for row, _ in rows]), name, [value for _, value in rows])


def reading_of(name: str) -> str:
    """A reading's name in the code, from that or from the name that tables show."""
    names = {each: key for key, shown in ALL_READINGS.items() for each in (key, shown.removeprefix("ours, "))}
    return names[known("reading", typed("reading", name, str).removeprefix("ours, "), names)]


def checked_options(options: Mapping[str, Any] | None, allowed: Sequence[str]) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise ValueError(f"options must be a dict, such as {{'population_size': 30}}, not {options!r}.")
    return {known("option", name, dict.fromkeys(allowed)): value for name, value in (options or {}).items()}


def _with_swept(table: pd.DataFrame, name: str, values: list[Any]) -> pd.DataFrame:
    """Put the swept values first. A column that has their name and says something else becomes run_NAME."""
    if name in table:
        displaced = table.pop(name)
        if displaced.tolist() != values:
            table[f"run_{name}"] = displaced
    table.insert(0, name, pd.Series(values))
    return table


def _key(paper: str) -> str:
    return known("paper", plain_name(paper) if plain_name(paper) in PAPERS else paper, PAPERS)


def _study(paper: Any) -> "Replication":
    if not hasattr(paper, "paper"):
        raise ValueError(f"paper must be one of {', '.join(PAPERS)}, or a Replication, not {paper!r:.80}.")
    return paper


def setting_up(paper: "str | Replication", given: Mapping[str, Any]) -> tuple[str, Settings, Repeater]:
    if not isinstance(paper, str):
        if given:
            raise ValueError(f"A Replication has its own {' and '.join(given)}. Set that in its parameters.")
        return _study(paper).key, paper.settings, paper.repeat
    key, settings = _key(paper), Settings(**given)
    archives = [results_folder(root, key) / "runs" for root in (BUNDLE, settings.root)]
    store = Store(settings.root / "sweeps" / key, archives)
    return key, settings, Repeater(store, settings.seed, "verdicts", settings.jobs)


def _options(paper: Paper, label: str) -> list[str]:
    return [spec.name for spec in fields(method_class(paper.contenders[label].method).options_class)]


def label_of(paper: Paper, method: str) -> str:
    """The paper's label for a method, from that label in any spelling or from the library's name."""
    if typed("method", method, str) in paper.contenders:
        return method
    found = [label for label in paper.contenders if plain_name(label) == plain_name(method)]
    found = found or [label for label, c in paper.contenders.items() if c.method == plain_name(method)]
    if len(found) > 1:
        raise ValueError(f"This paper runs {method!r} in several ways. Choose from: {', '.join(found)}.")
    names = [name for name in METHODS if any(c.method == name for c in paper.contenders.values())]
    return found[0] if found else known("method", method, [*paper.contenders, *names])


def _listed(kind: str, given: str | Sequence[str]) -> list[str]:
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not names:
        raise ValueError(f"{kind} is empty. Name at least one, or leave it out.")
    return names


def _labels(paper: Paper, methods: str | Sequence[str] | None, name: str, is_parameter: bool) -> list[str]:
    if methods is not None:
        return list(dict.fromkeys(label_of(paper, method) for method in _listed("methods", methods)))
    having = [label for label in paper.contenders if set(name.split(",")) <= set(_options(paper, label))]
    if is_parameter or name in (*MOVES, *paper.problems.printed) or paper.champion in having:
        return [paper.champion]
    return having or list(paper.contenders)  # a misspelt name is then compared with every option


def _pairs(paper: Paper, labels: list[str], problems: str | Sequence[str] | None) -> list[tuple[str, str]]:
    main = {contest.task for contest in headline_contests(paper)}
    tasks = [task for task in paper.tasks if task in main]
    if problems is not None:
        tasks = [known("problem", task, paper.tasks) for task in _listed("problems", problems)]
    pairs = [(m, t) for m in labels for t in tasks if m in (paper.tasks[t].contenders or paper.contenders)]
    if not pairs:
        raise ValueError(f"The paper does not run {' or '.join(labels)} on {' or '.join(tasks)}.")
    return pairs


def cell_with(paper: Paper, label: str, task: str, reading: str, changes: Mapping[str, Any]) -> Cell:
    forms = {name: value for name, value in changes.items() if name in paper.problems.printed}
    choices = [*paper.problems.printed.items(), *(form for t in paper.tasks.values() for form in t.forms)]
    for key, value in forms.items():
        if value not in (listed := list(dict.fromkeys(v for name, v in choices if name == key))):
            raise ValueError(f"{key} must be one of {listed}, not {value!r}.")
    filling = changed(paper.filling(reading), {PROBLEMS: forms})
    cell = paper.cell(label, task, filling[label], filling[PROBLEMS])
    moves: dict[str, Any] = {name: typed(name, changes[name], bool) for name in MOVES if name in changes}
    problem: Any = cell.problem
    if not all(hasattr(problem, name) for name in moves):
        raise ValueError(f"Problem {task!r} has no optimum that can be shifted or rotated.")
    own = {name: value for name, value in changes.items() if name in _options(paper, label)}
    options = {**cell.options, **options_on(paper, task, own)}
    return replace(cell, problem=replace(problem, **moves), options=options)


def options_on(paper: Paper, task: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options for one task. A dict gives a value for each problem that it names."""
    found = {}
    for name, value in options.items():
        by_task = value if isinstance(value, dict) else {task: value}
        if task in [known(f"problem for {name}", each, paper.tasks) for each in by_task]:
            found[name] = by_task[task]
    return found
