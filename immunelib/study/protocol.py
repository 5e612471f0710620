"""The terms in which a file in `papers/` states its protocol, readings and claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from immunelib.problems.benchmark import Problem
from immunelib.study.cell import Cell
from immunelib.study.runs import Runs

READINGS = ("printed", "closest")

Setting = Mapping[str, Any]
Results = Mapping[tuple[str, str], Runs]  # by (contender, task), for one reading


@dataclass(frozen=True)
class Search:
    """Where `immunelib calibrate` looks. A key "a,b" moves several options together, by tuples."""

    choices: Mapping[str, Sequence[Any]]
    leads: Sequence[Setting] = ()  # starting points beside the printed reading
    samples: int = 10  # random starting points
    passes: int = 2  # sweeps over the choices, one at a time, from the best start
    runs: int = 6  # per task while screening; finalists get four times as many


@dataclass(frozen=True)
class Contender:
    """A method as one paper runs it. `closest` holds only what differs from `printed`."""

    method: str
    printed: Setting
    closest: Setting = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)  # by option: why `printed` has that value
    departures: Sequence[str] = ()  # the options in which `closest` contradicts the text
    search: Search | None = None
    reconstruction: bool = False  # the paper names the method without describing it

    def setting(self, reading: str) -> Setting:
        return {**self.printed, **(self.closest if reading == "closest" else {})}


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


@dataclass(frozen=True)
class Beats:
    """The claim that `winner` has smaller errors, or needs fewer generations, than `loser`."""

    id: str
    winner: str
    loser: str
    task: str
    measure: Literal["errors", "generations"] = "errors"
    headline: bool = False


@dataclass(frozen=True)
class Claim:
    """A statement in the prose. `test` returns whether it holds, and the figure that decides it.

    With the id of a row in the published table, the claim gives that row its verdict.
    """

    id: str
    text: str
    rule: str
    test: Callable[[Results], tuple[bool, float]]


@dataclass(frozen=True)
class Paper:
    key: str
    headline: str  # the main claim in one sentence, tested by the `Beats` marked headline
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

    def cell(self, contender: str, task: str, setting: Setting) -> Cell:
        t = self.tasks[task]
        return Cell(
            self.contenders[contender].method, t.problem, {**setting, **t.options.get(contender, {})},
            t.generations, precision=t.precision, stop=t.stop, trace=t.trace, diversity=t.diversity,
        )  # fmt: skip

    def cells(self, reading: str) -> dict[tuple[str, str], Cell]:
        return {
            (label, name): self.cell(label, name, self.contenders[label].setting(reading))
            for name, task in self.tasks.items()
            for label in task.contenders or self.contenders
        }
