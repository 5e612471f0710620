"""The terms in which a file in `papers/` states its protocol, readings and claims, and its numbers."""

import csv
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache
from typing import Any, Literal, NamedTuple

from immunelib.locations import BUNDLE, results_folder
from immunelib.problems.benchmark import Problem
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell

READINGS = ("printed", "closest")  # those in the paper's own tables
READING_NAMES = {"printed": "ours, from the text", "closest": "ours, fitted"}  # as readers see them
ALL_READINGS = {**READING_NAMES, "best": "ours, at its best"}
BEST_FILE = "best_reading.csv"  # what `immunelib tune` found, a row for each search
PROBLEMS = "problems"  # in a filling, the label of the choices that concern the problems

Setting = Mapping[str, Any]  # by option; a value may be a dict by task
Filling = Mapping[str, Setting]  # by contender, and PROBLEMS
Results = Mapping[tuple[str, str], Runs]  # by (contender, task), for one reading


@dataclass(frozen=True)
class Search:
    """Where `calibrate --defaults` looks. A key "a,b" moves several options together, by tuples."""

    choices: Mapping[str, Sequence[Any]]
    samples: int = 10  # random starting points
    passes: int = 2  # sweeps over the choices, one at a time, from the best start
    runs: int = 6  # per task while screening; finalists get four times as many


@dataclass(frozen=True)
class Open:
    """A choice that the paper leaves open. Its key names an option, or several ("a,b") moved by tuples."""

    values: Sequence[Any]  # what a competent reader might choose; the survey draws each equally often
    why: str
    shared: bool = False  # the paper gives one value to all the contenders that have this choice
    added: Sequence[Any] = ()  # values listed after the survey: the search tries them, the survey never
    tasks: Sequence[str] = ()  # the only tasks that it affects; empty for all
    tuned: bool = True  # false if it cannot affect the paper's main figures


class Range(NamedTuple):
    """Where the tuner looks for an open constant. If both ends are integers, so are its values."""

    low: float
    high: float
    why: str
    log: bool = False
    is_stated: bool = False  # the text sets both ends, so a value beyond them contradicts it


@dataclass(frozen=True)
class Contender:
    """A method as one paper runs it. Each of its options is either `stated` or `open`."""

    method: str
    printed: Setting
    closest: Setting = field(default_factory=dict)  # only what differs from `printed`
    stated: Mapping[str, str] = field(default_factory=dict)  # by option, or "a,b": the section, and its words
    open: Mapping[str, Open] = field(default_factory=dict)
    most_runs: int | None = None  # fewer than usual, where the paper gives no number for it
    ranges: Mapping[str, Range] = field(default_factory=dict)  # by option; the others have their lists
    tied: Callable[[Setting], Setting] = lambda setting: {}  # the values that follow from other options
    doubtful: Sequence[str] = ()  # options that keep their first value in the best reading

    @property
    def departures(self) -> tuple[str, ...]:
        """Only for notebooks of earlier releases. The stated options that `closest` changes."""
        return tuple(name for key in self.stated for name in key.split(",") if name in self.closest)

    def setting(self, reading: str) -> Setting:
        return {**self.printed, **(self.closest if reading == "closest" else {})}


@dataclass(frozen=True)
class Explanation:
    """A departure from the text that might give the tables. The search weighs each."""

    why: str
    changes: Filling  # the departure, and any open values that go with it
    refit: Sequence[str] = ()  # keys of open choices that are searched again under it
    added: bool = False  # the idea came after the survey


@dataclass(frozen=True)
class Task:
    """A problem with its budget. The fields it shares with `Cell` mean the same."""

    problem: Problem
    generations: int
    precision: float | None = None
    stop: bool = False
    trace: bool = True
    diversity: bool = False
    options: Mapping[str, Setting] = field(default_factory=dict)  # by contender: set by the paper per task
    contenders: Sequence[str] = ()  # who runs it; empty for all
    paper_runs: int | None = None  # where it differs from the paper's usual count
    bounded: bool = False  # the value is a score of at most 1, compared on a logit scale
    forms: Mapping[tuple[str, Any], Setting] = field(default_factory=dict)  # see `under`
    most_runs: int | None = None  # fewer than usual, where the paper gives no number for it

    def under(self, choices: Setting) -> "Task":
        """This task with the fields that `forms` gives it for each (option, value) of Paper.problems."""
        changes = (self.forms.get(choice, {}) for choice in choices.items())
        return replace(self, **{name: value for change in changes for name, value in change.items()})


@dataclass(frozen=True)
class Beats:
    """The claim that `winner` has smaller errors, or needs fewer generations, than `loser`."""

    id: str
    winner: str
    loser: str
    task: str
    measure: Literal["errors", "generations"] = "errors"
    headline: bool = False  # it is a part of the paper's main claim
    figure = "chance of winning"


@dataclass(frozen=True)
class Claim:
    """A statement in the prose. `test` returns whether it holds, and the figure that decides it.

    With the id of a published number, the claim gives that number its verdict.
    """

    id: str
    text: str
    rule: str
    test: Callable[[Results], tuple[bool, float]]
    figure: str = ""  # the name of that figure, in a few words


@dataclass(frozen=True)
class Paper:
    key: str
    headline: str  # the main claim in one sentence. Only notebooks of earlier releases show it
    champion: str  # the contender that the paper proposes
    paper_runs: int
    contenders: Mapping[str, Contender]  # by the labels of the published table's `method` column
    tasks: Mapping[str, Task]  # by the labels of its `problem` column
    claims: Sequence[Beats | Claim]
    operators: Mapping[str, Setting]  # the champion's immune operators, and what switches each off
    audit_tasks: Sequence[str]  # the tasks, all on a Benchmark, that the audit repeats
    incomparable: Mapping[str, str] = field(default_factory=dict)  # id or glob pattern: the reason
    precision: float = 1e-8  # errors under it are alike, for tasks that have none of their own
    tuning: Mapping[str, Search] = field(default_factory=dict)  # by method: the search for its defaults
    problems: Contender = field(default_factory=lambda: Contender("", {}))  # choices about the problems
    hunches: Sequence[Filling] = ()  # only for programs of earlier releases, as is `search_passes`
    explanations: Mapping[str, Explanation] = field(default_factory=dict)  # by a name of a few words
    fillings: int = 100  # how many the survey draws
    search_runs: int = 6  # per cell, for the neighbours of the closest reading
    search_passes: int = 2
    quoted: Sequence[str] = ()  # baselines that we cannot run, which take part by their published numbers
    as_published: "Paper | None" = None  # the paper's own protocol, if this one is changed
    figures: Sequence["Published"] = ()  # what the best reading must reach; by default the champion's means
    control: str = ""  # the contender that is the champion without the paper's idea
    easier: Setting = field(default_factory=dict)  # forms of the problems that get a best reading too
    is_costly: bool = False  # its runs are slow, so the tuner screens each trial with one run on each problem

    def is_cut_short(self, task: str) -> bool:
        """Whether a task has fewer generations than the paper gave it."""
        usual = (self.as_published or self).tasks.get(task, self.tasks[task])
        return self.tasks[task].generations < usual.generations

    @property
    def rivals(self) -> Mapping[str, Explanation]:
        """Only for notebooks of earlier releases."""
        return self.explanations

    @property
    def parts(self) -> dict[str, Contender]:
        """Everything that has options: the contenders and the problems."""
        return {**self.contenders, PROBLEMS: self.problems}

    def filling(self, reading: str) -> Filling:
        """The best reading is the tuner's. It changes a baseline only in the choices that are shared."""
        tuned = best_changes(self.key) if reading == "best" else {}
        return {
            label: {**part.setting(reading), **tuned.get(label, {})} for label, part in self.parts.items()
        }

    def cell(self, contender: str, task: str, setting: Setting, problems: Setting | None = None) -> Cell:
        t = self.tasks[task].under(self.problems.printed if problems is None else problems)
        own = {name: value[task] if isinstance(value, dict) else value for name, value in setting.items()}
        return Cell(
            self.contenders[contender].method, t.problem, {**own, **t.options.get(contender, {})},
            t.generations, precision=t.precision, stop=t.stop, trace=t.trace, diversity=t.diversity,
        )  # fmt: skip

    def run_count(self, contender: str, task: str, usual: int) -> int:
        return min(usual, self.contenders[contender].most_runs or usual, self.tasks[task].most_runs or usual)

    def cells(self, reading: str | Filling) -> dict[tuple[str, str], Cell]:
        filling = self.filling(reading) if isinstance(reading, str) else reading
        return {
            (label, name): self.cell(label, name, filling[label], filling[PROBLEMS])
            for name, task in self.tasks.items()
            for label in task.contenders or self.contenders
        }


class Published(NamedTuple):
    """One published number. `value` keeps the paper's digits; a success count reads like "45/50"."""

    id: str
    table: str
    method: str
    problem: str
    statistic: str
    value: str
    note: str


@cache
def published(key: str) -> tuple[Published, ...]:
    with (BUNDLE / "data" / "published" / f"{key}.csv").open(encoding="utf-8", newline="") as file:
        return tuple(Published(**entry) for entry in csv.DictReader(file))


def published_like(key: str, *patterns: str) -> list[Published]:
    return [entry for entry in published(key) if any(fnmatchcase(entry.id, each) for each in patterns)]


def best_changes(key: str) -> Filling:
    path = results_folder(BUNDLE, key) / BEST_FILE
    if not path.is_file():
        raise ValueError(
            f"{key} has no best reading yet. Run `immunelib tune {key} --out .` in the checkout."
        )
    with path.open(encoding="utf-8", newline="") as file:
        return json.loads(next(row for row in csv.DictReader(file) if row["search"] == "best")["changes"])
